"""Time is divided here into windows in which the laws are smooth, so that time steps cannot miss a pulse or a jump.

Values at a few times cannot show that. So each operation that could make a sharp feature has a *gauge*, a formula
that moves by about 1 across that feature, and interval arithmetic bounds how far it moves in a window.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ffs.backends.diagnosis import unbounded
from ffs.backends.native.bytecode import Assembler
from ffs.backends.native.intervals import enclose
from ffs.backends.native.jit import kernel
from ffs.exact.budget import Budget
from ffs.exact.search import Array
from ffs.model.expr import Expr, Floats, apply, names, var, walk
from ffs.model.network import CLOCK, Network, Reaction

_RESOLUTION = 1e-14  # the narrowest window, as a share of the last time
# An exponent is not followed beyond this size, so that a long, smooth tail does not need many windows.
_SATURATED = 60.0
_CALL = 1e-5  # the cost of a call of the kernel, in nominal seconds
_INSTRUCTION = 2e-8  # and of one instruction at one state


class Windows:
    """This finds the windows of time in which the laws of the given `reactions` are smooth."""

    def __init__(self, network: Network, reactions: Sequence[Reaction], budget: Budget) -> None:
        self._network = network
        self._reactions = reactions
        self._budget = budget
        laws = [reaction.propensity for reaction in reactions]
        gauges = list(dict.fromkeys(_gauges(laws)))
        assembler = Assembler({var(name): i for name, i in network.index.items()}, len(network.variables))
        self._gauges = np.array(assembler.emit(*gauges), np.int64)
        self._split = len(assembler)
        self._laws = np.array(assembler.emit(*laws), np.int64)
        self._code, registers = assembler.program()
        self._ends = np.tile(registers, (2, 1))
        self._read = [network.index[name] for name in names(var(CLOCK), *gauges)]

    def edges(self, states: Floats, start: float, end: float) -> Floats:
        """Return the edges of the windows from `start` to `end`.

        Raises `InputError` if a law has no bound at one of the `states`.
        """
        distinct = states[np.unique(states[:, self._read], axis=0, return_index=True)[1]]
        edges = [start]
        pending = [end]
        while pending:
            low = edges[-1]
            high = pending[-1]
            if self._is_smooth(distinct, low, high):
                if len(edges) > 1 and self._is_smooth(distinct, edges[-2], high):
                    edges.pop()
            elif high - low > _RESOLUTION * end:
                pending.append((low + high) / 2)
                continue
            else:
                self._check_bounded(states, low, high)
            edges.append(pending.pop())
        return np.array(edges)

    def _is_smooth(self, states: Floats, start: float, end: float) -> bool:
        return self._first_wide(self._code[: self._split], self._gauges, states, start, end, 1.0) < 0

    def _check_bounded(self, states: Floats, start: float, end: float) -> None:
        found = self._first_wide(
            self._code[self._split :], self._laws, states, start, end, np.finfo(float).max
        )
        if found >= 0:
            state = states[found // len(self._laws)].copy()
            state[self._read[0]] = start
            raise unbounded(self._network, self._reactions[found % len(self._laws)], state)

    def _first_wide(
        self, code: Array, results: Array, states: Floats, start: float, end: float, most: float
    ) -> int:
        self._budget.spend(_CALL + _INSTRUCTION * len(code) * len(states))
        return _first_wide(code, results, states, self._read[0], start, end, most, *self._ends)


def _gauges(laws: Sequence[Expr]) -> Iterator[Expr]:
    """Yield a gauge for each operation in the laws that depends on the time and could make a sharp feature."""
    timed = {var(CLOCK)}
    for node in walk(laws):
        if timed.isdisjoint(node.args):
            continue
        timed.add(node)
        first = node.args[0]
        last = node.args[-1]
        if node.op in ("floor", "lt", "le", "eq"):
            yield 2 * node
        elif node.op in ("min", "max", "abs"):
            yield 2 * apply("lt", first, 0.0 if node.op == "abs" else last)
        elif node.op in ("sin", "cos"):
            yield first
        elif node.op == "tan":
            yield from (first, _size(apply("cos", first)))
        elif node.op in ("exp", "sinh", "cosh", "tanh"):
            yield _saturating(first)
        elif node.op in ("arctan", "arcsinh"):
            yield apply("arcsinh", first)
        elif node.op in ("arcsin", "arccos", "arctanh", "arccosh"):
            yield _size(apply("abs", first) - 1.0)
        elif node.op in ("ln", "sqrt") or (node.op == "div" and last in timed):
            yield _size(last)
        elif node.op == "factorial" or (node.op == "pow" and last.value not in (2, 3, 4)):
            yield _saturating(_size(node))
            if node.op == "pow" and first in timed:
                yield _size(first)


def _size(formula: Expr) -> Expr:
    return apply("ln", apply("abs", formula))


def _saturating(formula: Expr) -> Expr:
    return apply("max", apply("min", formula, _SATURATED), -_SATURATED) / 2


@kernel
def _first_wide(
    code: Array,
    results: Array,
    states: Floats,
    clock: int,
    start: float,
    end: float,
    most: float,
    low: Floats,
    high: Floats,
) -> int:
    """Return the first result, counting through the states, whose bounds are more than `most` apart, or -1."""
    for state in range(len(states)):
        for i in range(states.shape[1]):
            low[i] = high[i] = states[state, i]
        low[clock] = start
        high[clock] = end
        enclose(code, 0, len(code), low, high)
        for i in range(len(results)):
            if high[results[i]] - low[results[i]] > most:
                return state * len(results) + i
    return -1
