import shutil
import subprocess
import sys

import nbformat
import pytest

from builder import execute
from builder.settings import ROOT, BuildError, Settings

CLAIM = """
from codedaccess import present as pr
claims = pr.Claims()
claims.add("One is negative.", "one", 1, pr.below(0))
claims.show()
"""


@pytest.fixture
def write_notebook(tmp_path, monkeypatch):
    path = tmp_path / "toy.ipynb"
    monkeypatch.setattr(execute, "notebooks", lambda: {"toy": path})

    def write(source):
        head = nbformat.v4.new_code_cell("budget = seed = store = None")
        head.metadata.tags = ["parameters"]
        notebook = nbformat.v4.new_notebook(cells=[head, nbformat.v4.new_code_cell(source)])
        notebook.metadata.language_info = {"name": "python"}
        nbformat.write(notebook, path)

    return write


def test_a_wrong_expectation_is_caught_and_a_stale_copy_is_not_used(write_notebook, tmp_path):
    settings = Settings("smoke", output=tmp_path)
    write_notebook(CLAIM)
    execute.execute(["toy"], settings)
    (wrong,) = execute.contradictions(execute.load("toy", settings))
    assert (wrong["verdict"], wrong["expected"]) == ("differs", "reproduced")
    assert execute.load("toy", Settings("smoke", seed=2, output=tmp_path)) is None

    write_notebook("raise ValueError('the cause')")
    assert execute.load("toy", settings) is None
    with pytest.raises(BuildError, match=r"(?s)toy failed.*ValueError: the cause"):
        execute.execute(["toy"], settings)
    assert execute.load("toy", settings) is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--budget", "quick"], "smoke"),
        (["polar"], "chapter must be one of"),
        ([], "would be lost"),
    ],
)
def test_a_bad_command_is_explained_and_harms_nothing(arguments, message, tmp_path):
    (tmp_path / "src").mkdir()
    command = [sys.executable, ROOT / "book" / "build.py", "--output", tmp_path, *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode and message in done.stderr and "Traceback" not in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["src"]


def test_a_build_folder_stays_usable_when_its_caches_are_deleted(tmp_path):
    settings = Settings("smoke", output=tmp_path)
    settings.claim_output()
    settings.html.mkdir()
    shutil.rmtree(settings.executed.parent)
    settings.claim_output()
    assert settings.executed.is_dir()
