"""A continuous draw has countable outcomes if it is only rounded, or only compared.

A geometric burst is `floor(exponential(r))` or `floor(ln(uniform(0, 1))/ln(p))`, and a coin is `uniform(0, 1) < p`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ffs.exact.budget import TooLarge
from ffs.model.draws import draws_in, law_number
from ffs.model.expr import Expr, Floats, apply, evaluate, substitute, var, walk

_STEPS = ("floor", "lt", "le")
_MOST_VALUES = 10**6
_DRAW, _LEVEL = "<draw>", "<level>"


class RoundedDraw:
    """A draw with the one `step` that reads it: a `floor` or a comparison, of a formula that is monotonic in it."""

    def __init__(self, draw: Expr, formulas: Sequence[Expr]) -> None:
        """Raises `TooLarge` if the formulas read the draw in any other way."""
        self._draw = draw
        self._endless = TooLarge(f"it draws from {draw.value[0]}(), which has endless values")
        readers: dict[Expr, list[Expr]] = defaultdict(list)
        for node in walk(formulas):
            for operand in node.args:
                readers[operand].append(node)
        path = [draw]
        while path[-1].op not in _STEPS:
            if path[-1] in formulas or len(readers[path[-1]]) > 1:
                raise self._endless
            path += readers[path[-1]]
        self.step, argument = path[-1], path[-2]
        if len(draws_in(self.step)) > 1:
            raise self._endless
        # The draw at which the step's argument reaches a level: a whole number, or what it is compared with.
        self._edge = next((other for other in self.step.args if other is not argument), var(_LEVEL))
        for node, operand in zip(path[-2:0:-1], path[-3::-1], strict=False):
            self._edge = self._undone(node, operand, self._edge)
        self._at_draw = [substitute(node, {draw: var(_DRAW)}) for node in (argument, self.step)]

    def _undone(self, node: Expr, operand: Expr, value: Expr) -> Expr:
        """Return what the operand is where the node has this value."""
        others = [other for other in node.args if other is not operand]
        match node.op:
            case "add":
                return value - apply("add", *others)
            case "mul":
                return value / apply("mul", *others)
            case "div" if operand is node.args[0]:
                return value * node.args[1]
            case "ln":
                return apply("exp", value)
            case "exp":
                return apply("ln", value)
            case "sqrt":
                return value * value
        raise self._endless

    def outcomes(self, state: Mapping[str, float]) -> tuple[Floats, Floats]:
        """Return the values of the step, and their chances. The one value is NaN if the draw is in error."""
        from ffs.backends.events.draws import chances_between, extremes

        law, operands = law_number(self._draw), np.array(evaluate(self._draw.args, state))
        ends = extremes(law, operands)
        if np.isnan(ends).any():
            return np.array([np.nan]), np.ones(1)
        arguments, (first, last) = evaluate(self._at_draw, {**state, _DRAW: ends})
        if np.isnan(arguments).any() or not abs(last - first) < _MOST_VALUES:
            raise self._endless
        if first == last:
            return np.array([first]), np.ones(1)
        values = first + np.sign(last - first) * np.arange(abs(last - first) + 1)
        (edges,) = evaluate([self._edge], {**state, _LEVEL: np.maximum(values[1:], values[:-1])})
        chances = chances_between(law, operands, np.atleast_1d(edges))
        return values[chances > 0], chances[chances > 0]
