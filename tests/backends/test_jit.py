"""The cache of compiled kernels is a convenience: no state of it ends a run, or runs code that is out of date."""

import errno
import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

KERNEL = '''
from ffs.backends.native.jit import kernel
from toy import parts
from toy.parts import Pair, scaled

@kernel
def compute(pair):
    """Adds things up."""
    return scaled(pair.first) + parts.OFFSET
'''
PARTS = """
from typing import NamedTuple
from ffs.backends.native.jit import routine

FACTOR = 2
OFFSET = 0
UNREAD = 7

class Pair(NamedTuple):
    first: int
    second: int

@routine
def scaled(x):
    return FACTOR * x
"""


@pytest.fixture
def run_anew(tmp_path, monkeypatch):
    """Calls a small kernel as a new checkout would. Returns its result, and whether it came from the cache."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))

    def run(old="", new=""):
        package = tmp_path / f"checkout{len(list(tmp_path.iterdir()))}" / "toy"
        package.mkdir(parents=True)
        for name, text in {"__init__": "", "main": KERNEL, "parts": PARTS}.items():
            (package / f"{name}.py").write_text(text.replace(old, new))
        monkeypatch.syspath_prepend(package.parent)
        try:
            main = importlib.import_module("toy.main")
            return main.compute(main.Pair(first=21, second=5)), bool(main.compute.stats.cache_hits)
        finally:
            for name in ("toy", "toy.main", "toy.parts"):
                sys.modules.pop(name, None)

    return run


def fill_the_disk(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", refuse)


@pytest.mark.parametrize("kept", [0, 40])
def test_a_damaged_cache_is_replaced(run_anew, tmp_path, kept):
    assert run_anew() == (42, False)
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(file.read_bytes()[:kept])
    assert run_anew() == (42, False)
    assert run_anew() == (42, True)


@pytest.mark.parametrize(
    ("old", "new", "result"),
    [
        ("+ parts.OFFSET", "+ parts.OFFSET + 1", 43),
        ("FACTOR * x", "FACTOR + x", 23),
        ("FACTOR = 2", "FACTOR = 3", 63),
        ("OFFSET = 0", "OFFSET = 8", 50),
        ("first: int\n    second: int", "second: int\n    first: int", 42),
    ],
)
def test_changed_code_runs_even_if_the_cache_cannot_be_written(run_anew, monkeypatch, old, new, result):
    assert run_anew() == (42, False)
    fill_the_disk(monkeypatch)
    assert run_anew(old, new) == (result, False)
    assert run_anew(old, new) == (result, False)


def test_words_and_unread_code_cost_no_compilation(run_anew):
    assert run_anew() == (42, False)
    assert run_anew("Adds things up.", "Return\n\n    the sum.") == (42, True)
    assert run_anew("\n@", "\n# A comment\n\n@") == (42, True)
    assert run_anew("UNREAD = 7", "UNREAD = 8") == (42, True)


STAMPS = """
import importlib, pathlib, ffs
from ffs.backends.native.stamp import stamp
root = pathlib.Path(ffs.__file__).parent
for path in sorted(root.rglob("*.py")):
    if "@kernel" in path.read_text(encoding="utf-8"):
        module = importlib.import_module(".".join(path.relative_to(root.parent).with_suffix("").parts))
        print([stamp(value.py_func) for value in vars(module).values() if hasattr(value, "py_func")])
"""


@pytest.mark.long
def test_every_kernel_has_the_same_stamp_in_every_process():
    first, second = (
        subprocess.check_output([sys.executable, "-c", STAMPS], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert first and first == second
