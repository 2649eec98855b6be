"""Compiles the installed GillesPy2's solver with our driver: once, for all models."""

from __future__ import annotations

import atexit
import functools
import hashlib
import os
import platform
import shutil
import subprocess
import tempfile
from pathlib import Path

from ffs.backends.contract import Outcome
from ffs.backends.gillespy2.encoding import CODES
from ffs.backends.outside import require_extra
from ffs.model.errors import InputError

_FLAGS = (
    "-std=c++17",
    "-O2",
    "-ffp-contract=off",  # rounds as NumPy does
    f"-DFFS_CODES={','.join(f'op_{code}' for code in CODES)}",
    f"-DFFS_OUTCOMES={','.join(f'{outcome.name}={outcome.value}' for outcome in Outcome)}",
)


def build_solver() -> Path:
    """The executable, from the user's cache if it is there."""
    theirs = require_extra("gillespy2") / "solvers" / "cpp" / "c_base"
    if os.name != "posix":
        raise InputError("The gillespy2 backend needs Linux or macOS. Use WSL, or another backend.")
    ours = Path(__file__).parent
    sources = [ours / "driver.cpp", theirs / "model.cpp", theirs / "ssa_cpp_solver" / "SSASolver.cpp"]
    includes = [theirs, theirs / "template", theirs / "ssa_cpp_solver"]
    digest = hashlib.sha256(repr((_FLAGS, platform.machine(), platform.libc_ver())).encode())
    try:
        for path in [*sources, ours / "formulas.h", theirs / "model.h"]:
            digest.update(path.read_bytes())
    except FileNotFoundError as error:
        raise _unsuitable(f"{error.filename} is missing") from None
    executable = _cache() / f"gillespy2-ssa-{digest.hexdigest()[:16]}"
    if not executable.exists():
        _compile(sources, includes, executable)
    return executable


def _compile(sources: list[Path], includes: list[Path], executable: Path) -> None:
    compiler = shutil.which("g++") or shutil.which("clang++")
    if compiler is None:
        raise InputError(
            "The gillespy2 backend needs a C++ compiler, and g++ is not on PATH. "
            "On Debian or Ubuntu run: sudo apt install g++. On macOS run: xcode-select --install"
        )
    with tempfile.TemporaryDirectory(dir=executable.parent) as folder:
        draft = Path(folder, executable.name)
        command = [
            compiler,
            *_FLAGS,
            *(f"-I{path}" for path in includes),
            *map(str, sources),
            "-o",
            str(draft),
        ]
        result = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
        if result.returncode:
            raise _unsuitable(f"{compiler} said:\n{result.stderr.strip()[:1000]}\n")
        draft.replace(executable)  # in one step, since another process may be doing the same


def _unsuitable(cause: str) -> InputError:
    return InputError(
        f"GillesPy2's solver could not be built ({cause}). It needs a compiler for C++17, and the "
        'version of GillesPy2 that this command installs in a clone: pip install ".[gillespy2]"'
    )


def _cache() -> Path:
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "ffs")
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return _cache_of_this_process()
    return folder if os.access(folder, os.W_OK) else _cache_of_this_process()


@functools.cache
def _cache_of_this_process() -> Path:
    folder = tempfile.mkdtemp(prefix="ffs-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
