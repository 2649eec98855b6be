"""A digest of everything that goes into a kernel's machine code.

Numba freezes every function and constant that a kernel reads, from whatever file, but notices a change only in the
kernel's own file. This digest follows the names that the code reads. Comments, docstrings, line numbers, paths and
dates have no part in it, so rewording a file or checking it out again costs no compilation.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.types import BaseTuple
from numba.extending import _Intrinsic


def stamp(function: Callable[..., Any], *context: Any) -> str:
    """Return the digest of a function, of all that it reads within its own package, and of `context`."""
    package = function.__module__.partition(".")[0]
    parts = _Description({package, "ffs"}).of((function, context))
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:24]


class _Description:
    """Turns values into text. Functions, classes and modules of other packages are known by their names alone."""

    def __init__(self, packages: set[str]) -> None:
        self._packages = packages
        self._seen: dict[Any, int] = {}

    def of(self, value: Any) -> Iterator[str]:
        if isinstance(value, Dispatcher):
            yield from self.of((value.py_func, sorted(value.targetoptions.items())))
        elif isinstance(value, _Intrinsic):
            yield from self.of(value._defn)
        elif isinstance(value, FunctionType | type):
            yield from self._of_definition(value)
        elif isinstance(value, CodeType):
            yield from self._of_code(value)
        elif isinstance(value, ModuleType):
            yield value.__name__
        elif isinstance(value, BaseTuple):  # an argument's type, whose fields become places in memory
            members = list(value)  # type: ignore[call-overload]
            yield from self.of((str(type(value)), getattr(value, "fields", ()), members))
        elif isinstance(value, tuple | list):
            yield f"{len(value)} items"
            for item in value:
                yield from self.of(item)
        elif isinstance(value, dict):
            yield from self.of(list(value.items()))
        elif isinstance(value, set | frozenset):
            yield from sorted(map(repr, value))
        elif isinstance(value, np.ndarray):
            yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
        else:
            yield f"{type(value).__name__} {value}"

    def _of_definition(self, value: FunctionType | type) -> Iterator[str]:
        yield f"{value.__module__}.{value.__qualname__}"
        if value in self._seen:
            yield str(self._seen[value])
        elif self._is_own(value.__module__):
            self._seen[value] = len(self._seen)
            if isinstance(value, FunctionType):
                yield from self._of_function(value)
            elif issubclass(value, tuple):
                yield from self.of((getattr(value, "_fields", ()), getattr(value, "_field_defaults", {})))
            else:
                members = (item for item in vars(value).items() if item[0] != "__firstlineno__")
                yield from self.of(
                    [item for item in members if isinstance(item[1], FunctionType | int | float)]
                )

    def _of_function(self, function: FunctionType) -> Iterator[str]:
        yield from self._of_code(function.__code__, function.__doc__)
        yield from self.of(
            (function.__defaults__, [cell.cell_contents for cell in function.__closure__ or ()])
        )
        names = _names_in(function.__code__)
        read = {name: function.__globals__[name] for name in names if name in function.__globals__}
        yield from self.of(read)
        for module in read.values():
            if isinstance(module, ModuleType) and self._is_own(module.__name__):
                yield from self.of({name: vars(module)[name] for name in names if name in vars(module)})

    def _of_code(self, code: CodeType, docstring: str | None = None) -> Iterator[str]:
        constants = [None if constant == docstring else constant for constant in code.co_consts]
        yield from self.of((code.co_code.hex(), code.co_argcount, code.co_varnames, code.co_names, constants))

    def _is_own(self, module: str) -> bool:
        return module.partition(".")[0] in self._packages


def _names_in(code: CodeType) -> list[str]:
    """Return the global names and attributes that the code reads, its inner functions included."""
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *(name for constant in inner for name in _names_in(constant))]
