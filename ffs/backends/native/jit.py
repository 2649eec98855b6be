"""How the kernels are compiled: without the interpreter lock or reference counts, and cached on disk."""

from __future__ import annotations

import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from ffs.backends.native.stamp import stamp

njit: Any = numba.njit  # its declared signature lacks the options below
config: Any = numba.config  # its settings are made at run time

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_VERSIONS = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__


class _Cache(NullCache):
    """Keeps each compiled kernel in a file that is named after all that went into it, so none can be stale.

    The cache only saves time, so a full disk or a damaged file must not end a run.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for path in self._paths(signature, context):
            with suppress(Exception):  # a damaged pickle can raise anything
                return CompileResult._rebuild(context, *pickle.loads(path.read_bytes()))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # it holds addresses of this process
            return
        for path in self._paths(signature, compiled.target_context):
            with suppress(Exception):
                _write_whole(path, dumps(compiled._reduce()))
                return

    def _paths(self, signature: Any, context: Any) -> list[Path]:
        settings = _OPTIONS, config.BOUNDSCHECK, context.codegen().magic_tuple()
        name = f"{self._function.__name__}-{stamp(self._function, signature, settings, _VERSIONS)}.nbc"
        return [folder / name for folder in self._folders()]

    def _folders(self) -> list[Path]:
        """Return the places for the cache, the preferred one first."""
        if config.CACHE_DIR:
            return [Path(config.CACHE_DIR, "ffs")]
        folders = [Path(inspect.getfile(self._function)).parent / "__pycache__"]
        with suppress(RuntimeError):  # the user has no home
            folders.insert(
                0, Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "ffs", "kernels")
            )
        return folders


def _write_whole(path: Path, content: bytes) -> None:
    """Write a file that other processes see either complete or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that Python calls."""
    dispatcher = njit(**_OPTIONS)(function)
    dispatcher._cache = _Cache(function)
    return dispatcher


def routine(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that only kernels call."""
    return njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A routine on the path of every event."""
    return njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
