"""The kernel cache, tried in fresh processes on a copy of the library."""

import os
import shutil
import subprocess
import sys

import pytest

from codedaccess import _source

HEAD = "from codedaccess._jit import kernel\n"
CALLEE = HEAD + "@kernel\ndef inner():\n    return {}\n"
CALLER = HEAD + "from codedaccess._callee import inner\n@kernel\ndef outer():\n    return inner()\n"
PROGRAM = "from codedaccess._caller import outer; print(outer(), len(outer.stats.cache_hits))"


@pytest.fixture
def library(tmp_path):
    package = tmp_path / "codedaccess"
    package.mkdir()
    for name in ("_jit.py", "_source.py"):
        shutil.copy(_source.ROOT / name, package)
    (package / "__init__.py").touch()
    (package / "_caller.py").write_text(CALLER)
    (package / "_callee.py").write_text(CALLEE.format(1))
    return package


def answer_and_cache_hits(library):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment["XDG_CACHE_HOME"] = str(library.parent / "user")
    output = subprocess.check_output(
        [sys.executable, "-B", "-c", PROGRAM], cwd=library.parent, env=environment
    )
    return tuple(map(int, output.split()))


def test_an_edit_to_a_callee_in_another_file_is_noticed(library):
    assert answer_and_cache_hits(library) == (1, 0)
    assert answer_and_cache_hits(library) == (1, 1)
    (library / "_callee.py").write_text(CALLEE.format(2))
    assert answer_and_cache_hits(library) == (2, 0)


def test_the_cache_moves_to_the_user_when_the_package_cannot_hold_it(library):
    (library / "__pycache__").touch()  # a file in the way stops even root
    assert answer_and_cache_hits(library) == (1, 0)
    assert list((library.parent / "user").rglob("*.nbc"))


def test_kernels_run_with_nowhere_to_cache(library):
    (library / "__pycache__").touch()
    (library.parent / "user").touch()
    assert answer_and_cache_hits(library) == (1, 0)
