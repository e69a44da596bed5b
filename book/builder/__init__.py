"""The steps behind ``build.py``: execute the notebooks, gather the findings, run Jupyter Book."""
