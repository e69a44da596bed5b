"""The README's example and links."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
EXTRAS = ["matplotlib", "ipywidgets", "IPython", "PIL", "nbformat", "distributed", "dask"]


def test_the_example_runs_without_the_extras(tmp_path):
    (example,) = re.findall(r"```python\n(.*?)```", README, re.DOTALL)
    hide = f"import sys; sys.modules.update(dict.fromkeys({EXTRAS}))\n"
    done = subprocess.run(
        [sys.executable, "-c", hide + example], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    throughput, frame_errors = (float(line.split()[0]) for line in done.stdout.splitlines())
    assert 0.78 < throughput <= 813 / 1024
    # Four standard deviations of 1000 frames around AFF3CT's rate.
    assert frame_errors == pytest.approx(0.019, abs=4 * (0.019 / 1000) ** 0.5)


def test_every_link_leads_to_a_file():
    targets = re.findall(r'(?:\]\(|src=")([^)"]+)', README)
    assert targets and [target for target in targets if not (ROOT / target).exists()] == []
