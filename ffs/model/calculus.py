"""Exact derivatives of formulas, and their values at many points at once."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ffs.model.expr import FALSE, OPERATIONS, TRUE, Expr, Floats, apply, look_up, names, var, walk

_MOST_VALUES = 2**21  # nodes times points that are held at once

# The derivative of each function of one argument, given that argument `x` and the function's value `f`.
_SLOPES: dict[str, Callable[[Expr, Expr], Expr]] = {
    "abs": lambda x, f: apply("if", apply("lt", x, 0), -1, 1),
    "sqrt": lambda x, f: apply("div", 0.5, f),
    "exp": lambda x, f: f,
    "ln": lambda x, f: TRUE / x,
    "sin": lambda x, f: apply("cos", x),
    "cos": lambda x, f: -apply("sin", x),
    "tan": lambda x, f: 1 + f * f,
    "arcsin": lambda x, f: apply("pow", 1 - x * x, -0.5),
    "arccos": lambda x, f: -apply("pow", 1 - x * x, -0.5),
    "arctan": lambda x, f: TRUE / (1 + x * x),
    "sinh": lambda x, f: apply("cosh", x),
    "cosh": lambda x, f: apply("sinh", x),
    "tanh": lambda x, f: 1 - f * f,
    "arcsinh": lambda x, f: apply("pow", x * x + 1, -0.5),
    "arccosh": lambda x, f: apply("pow", x * x - 1, -0.5),
    "arctanh": lambda x, f: TRUE / (1 - x * x),
    "factorial": lambda x, f: f * _digamma(x + 1),
}


def _digamma(z: Expr) -> Expr:
    """Return the digamma function, to 1e-12, from its asymptotic series at z + 16. No operation gives it."""
    far = z + 16
    series = ((1, 2), (2, 12), (4, -120), (6, 252), (8, -240))
    tail = apply("add", *(apply("pow", far, -power) / divisor for power, divisor in series))
    return apply("ln", far) - tail - apply("add", *(TRUE / (z + k) for k in range(16)))


def derivative(formula: Expr, name: str) -> Expr:
    """Return the derivative of a formula for one variable.

    Comparisons, `floor` and tables are steps, so their derivative is 0. At a kink it is that of one side.
    """
    slopes = {var(name): TRUE}
    for node in walk([formula]):
        inner = [slopes.get(operand, FALSE) for operand in node.args]
        if any(slope is not FALSE for slope in inner):
            slopes[node] = _chain_rule(node, inner)
    return slopes.get(formula, FALSE)


def _chain_rule(node: Expr, inner: Sequence[Expr]) -> Expr:
    """Return the derivative of a node, given those of its operands."""
    op, args = node.op, node.args
    if op == "add":
        return apply("add", *inner)
    if op == "mul":
        return apply(
            "add", *(apply("mul", *args[:i], slope, *args[i + 1 :]) for i, slope in enumerate(inner))
        )
    if op == "div":
        return (inner[0] - node * inner[1]) / args[1]
    if op == "pow":
        base, exponent = args
        return inner[0] * exponent * apply("pow", base, exponent - 1) + inner[1] * node * apply("ln", base)
    if op in ("min", "max"):
        low, high = args if op == "min" else args[::-1]
        return apply("if", apply("le", low, high), *inner)
    if op == "if":
        return inner[1] if inner[1] is inner[2] else apply("if", args[0], inner[1], inner[2])
    return inner[0] * _SLOPES[op](args[0], node) if op in _SLOPES else FALSE


class Formulas:
    """Formulas that are evaluated again and again, as `formulas(points[..., variable])[..., formula]`.

    All nodes of one depth and operation take one call of NumPy, so a large network takes as few calls as a small one.
    """

    def __init__(self, formulas: Iterable[Expr], variables: Sequence[str]) -> None:
        self.formulas, self.variables = tuple(formulas), tuple(variables)
        depths: dict[Expr, int] = {}
        groups: dict[tuple[Any, ...], list[Expr]] = defaultdict(list)
        for node in walk(self.formulas):
            depths[node] = 1 + max((depths[operand] for operand in node.args), default=-1)
            if node.args:
                groups[depths[node], node.op, len(node.args), node.value or b""].append(node)
        constants = [node for node in depths if node.op == "const"]
        self._constants = np.array([node.value for node in constants])[:, None]
        rows = {node: row for row, node in enumerate([*map(var, self.variables), *constants])}
        self._steps = []
        for _, nodes in sorted(groups.items(), key=lambda group: group[0]):
            first = nodes[0]
            operation = functools.partial(look_up, first) if first.op == "table" else OPERATIONS[first.op]
            operands = np.array([[rows[operand] for operand in node.args] for node in nodes]).T
            results = slice(len(rows), len(rows) + len(nodes))
            rows.update(zip(nodes, range(results.start, results.stop), strict=True))
            self._steps.append((operation, operands, results))
        self._size = len(rows)
        self._results = np.array([rows[formula] for formula in self.formulas], np.intp)

    def __call__(self, points: Floats) -> Floats:
        flat = points.reshape(-1, len(self.variables))
        chunk = _MOST_VALUES // self._size + 1
        result = np.empty((len(flat), len(self.formulas)))
        for start in range(0, len(flat), chunk):
            result[start : start + chunk] = self._evaluate(flat[start : start + chunk])
        return result.reshape(*points.shape[:-1], len(self.formulas))

    def _evaluate(self, points: Floats) -> Floats:
        count = len(self.variables)
        values = np.empty((self._size, len(points)))
        values[:count] = points.T
        values[count : count + len(self._constants)] = self._constants
        with np.errstate(all="ignore"):
            for operation, operands, results in self._steps:
                values[results] = operation(*values[operands])
        return values[self._results].T


class Derivatives(Formulas):
    """The first derivatives of some formulas that are not plainly 0.

    Entry `i` is the derivative of formula `of[i]` for variable `by[i]`. The `Derivatives` of these are the
    second derivatives.
    """

    def __init__(self, parent: Formulas) -> None:
        places = {name: place for place, name in enumerate(parent.variables)}
        found = [
            (row, places[name], slope)
            for row, formula in enumerate(parent.formulas)
            for name in names(formula)
            if (slope := derivative(formula, name)) is not FALSE
        ]
        super().__init__((slope for _, _, slope in found), parent.variables)
        self.of = np.array([row for row, _, _ in found], np.intp)
        self.by = np.array([place for _, place, _ in found], np.intp)
