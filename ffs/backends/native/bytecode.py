"""Formulas as instructions over an array of registers, so that one compiled kernel serves every model."""

# ruff: noqa: E701
from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffs.backends.native.jit import routine
from ffs.backends.native.simd import get, put
from ffs.model.expr import OPERATIONS, Expr, Floats, const, entries, walk

_NAMES = (*OPERATIONS, "table")
ADD, MUL, DIV, POW, MIN, MAX, LT, LE, EQ, AND, OR, NOT, IF, ABS, FLOOR, SQRT, EXP, LN = range(18)
SIN, COS, TAN, ARCSIN, ARCCOS, ARCTAN, SINH, COSH, TANH, ARCSINH, ARCCOSH, ARCTANH = range(18, 30)
FACTORIAL, TABLE = range(30, 32)


class Program(NamedTuple):
    code: NDArray[np.int32]  # rows of (operation, result, a, b, c)
    registers: Floats  # their values at the start: inputs first, then constants, tables and results


class Assembler:
    def __init__(self, inputs: Mapping[Expr, int], count: int) -> None:
        """The first `count` registers are inputs. `inputs` says which nodes they hold."""
        self._inputs = inputs
        self._places = dict(inputs)
        self._tables: dict[bytes, int] = {}
        self._registers = [0.0] * count
        self._code: list[tuple[int, ...]] = []

    def __len__(self) -> int:
        return len(self._code)

    def emit(self, *roots: Expr) -> list[int]:
        """Append code that computes `roots` from the inputs alone, and return their registers."""
        for node in walk(roots, self._inputs.__contains__):
            if node not in self._places:
                self._places[node] = len(self._registers)
                self._registers.append(node.value if node.op == "const" else 0.0)
            if node.args and node not in self._inputs:
                self._emit(node)
        return [self._places[root] for root in roots]

    def _emit(self, node: Expr) -> None:
        operation, result = _NAMES.index(node.op), self._places[node]
        a, *others = (self._places[arg] for arg in node.args)
        if operation == TABLE:
            if node.value not in self._tables:
                self._tables[node.value] = len(self._registers)
                self._registers += entries(node).tolist()
            self._code.append((TABLE, result, a, self._tables[node.value], len(entries(node))))
        elif operation == POW and node.args[1] in (const(2), const(3), const(4)):
            others = [a] * int(node.args[1].value - 1)
            self._code += [(MUL, result, result if i else a, b, 0) for i, b in enumerate(others)]
        elif operation == IF:
            self._code.append((IF, result, a, *others))
        else:
            self._code += [(operation, result, result if i else a, b, 0) for i, b in enumerate(others or [a])]

    def program(self) -> Program:
        return Program(np.array(self._code, np.int32).reshape(-1, 5), np.array(self._registers))


@routine
def execute(code: NDArray[np.int32], start: int, stop: int, registers: Floats) -> None:
    for at in range(5 * start, 5 * stop, 5):
        operation, c = get(code, at), get(code, at + 4)
        a, b = get(registers, get(code, at + 2)), get(registers, get(code, at + 3))
        if operation == ADD:
            result = a + b
        elif operation == MUL:
            result = a * b
        elif operation == DIV:
            result = a / b
        elif operation == MIN:
            result = np.minimum(a, b)
        elif operation == MAX:
            result = np.maximum(a, b)
        elif operation == LT:
            result = 1.0 if a < b else 0.0
        elif operation == LE:
            result = 1.0 if a <= b else 0.0
        elif operation == EQ:
            result = 1.0 if a == b else 0.0
        elif operation == AND:
            result = 1.0 if (a != 0) & (b != 0) else 0.0
        elif operation == OR:
            result = 1.0 if (a != 0) | (b != 0) else 0.0
        elif operation == NOT:
            result = 1.0 if a == 0 else 0.0
        elif operation == IF:
            result = b if a != 0 else get(registers, c)
        elif operation == TABLE:
            result = get(registers, get(code, at + 3) + int(a)) if 0 <= a < c else math.nan
        else:
            result = _function(operation, a, b)
        put(registers, get(code, at + 1), result)


@routine
def _function(operation: int, a: float, b: float) -> float:
    # fmt: off
    if operation == POW: return a**b
    if operation == LN: return np.log(a)
    if operation == EXP: return np.exp(a)
    if operation == SQRT: return np.sqrt(a)
    if operation == ABS: return abs(a)
    if operation == FLOOR: return np.floor(a)
    if operation == SIN: return np.sin(a)
    if operation == COS: return np.cos(a)
    if operation == TAN: return np.tan(a)
    if operation == ARCSIN: return np.arcsin(a)
    if operation == ARCCOS: return np.arccos(a)
    if operation == ARCTAN: return np.arctan(a)
    if operation == SINH: return np.sinh(a)
    if operation == COSH: return np.cosh(a)
    if operation == TANH: return np.tanh(a)
    if operation == ARCSINH: return np.arcsinh(a)
    if operation == ARCCOSH: return np.arccosh(a)
    if operation == ARCTANH: return np.arctanh(a)
    if operation == FACTORIAL: return math.gamma(a + 1.0)
    # fmt: on
    return math.nan
