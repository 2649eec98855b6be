"""These functions identify the code that made a number, so that results can be traced and checkpoints not mixed."""

from __future__ import annotations

import functools
import hashlib
import platform
from importlib import metadata
from pathlib import Path

_LIBRARIES = ("ffs-switch", "numpy", "scipy", "numba", "llvmlite", "python-libsbml", "antimony")
_SOLVERS = {"roadrunner": "libroadrunner", "gillespy2": "gillespy2"}
# These files only draw, print or parse options. Any other may change a result, so a new one counts until it is listed.
_PRESENTATION = (
    "cli/*",
    "parallel/progress.py",
    "results/*plot*.py",
    "results/card.py",
    "results/figures.py",
    "results/markup.py",
    "results/*report.py",
    "results/text.py",
    "api/sweeps/plot.py",
)


def decisive_sources() -> list[Path]:
    """Return the package's source files that can change a digit of a result."""
    root = Path(__file__).parents[1]
    sources = {path for suffix in ("py", "cpp", "h") for path in root.rglob(f"*.{suffix}")}
    return sorted(sources.difference(*map(root.glob, _PRESENTATION)), key=Path.as_posix)


def _source_digest() -> str:
    """Return a hash of those files, which does not depend on their line endings."""
    texts = (path.read_bytes().replace(b"\r\n", b"\n") for path in decisive_sources())
    return hashlib.sha256(b"".join(texts)).hexdigest()[:12]


# This is computed on import, since an upgrade during a run does not change the code that is running.
SOURCE = _source_digest()


@functools.cache
def versions(backend: str) -> dict[str, str]:
    """Return the versions of Python, of the libraries that `backend` uses, and of this package's source."""

    def version(name: str) -> str:
        try:
            return metadata.version(name)
        except metadata.PackageNotFoundError:
            return "unknown"

    names = [*_LIBRARIES, *([_SOLVERS[backend]] if backend in _SOLVERS else [])]
    return {**{name: version(name) for name in names}, "python": platform.python_version(), "sampler": SOURCE}


def fingerprint(backend: str) -> str:
    """Return a hash of all the code that decides the digits. Checkpoints are reused only under the same one."""
    deciding = ("sampler", "numpy", "scipy", "numba", *_SOLVERS.values())
    return hashlib.sha256(repr([versions(backend).get(name) for name in deciding]).encode()).hexdigest()[:12]
