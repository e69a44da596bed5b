format: jb-book
root: book/index
parts:
  - caption: Five papers
    chapters:
      - file: notebooks/polar_aloha
      - file: notebooks/linked_loop
      - file: notebooks/collision
      - file: notebooks/polar_gmac
      - file: notebooks/two_layer
  - caption: Results
    chapters:
      - file: book/findings
