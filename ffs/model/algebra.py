"""Structure inside formulas: linear forms and factors."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ffs.model.expr import Expr, Floats, apply, const, var, walk


class Linear(NamedTuple):
    """`offset + sum(weight * variable)`."""

    weights: Mapping[str, float]
    offset: float = 0.0

    def expr(self) -> Expr:
        return apply("add", self.offset, *(w * var(name) for name, w in self.weights.items()))


def coefficients(forms: Sequence[Linear], index: Mapping[str, int], columns: int) -> Floats:
    """Return the forms' weights as `[variable, form]`, with the offsets in a last row. Any further columns are 0."""
    matrix = np.zeros((len(index) + 1, columns))
    for i, form in enumerate(forms):
        matrix[[index[name] for name in form.weights], i] = list(form.weights.values())
        matrix[-1, i] = form.offset
    return matrix


def linear_forms(roots: Iterable[Expr]) -> dict[Expr, Linear]:
    """Every node under `roots` that is linear in the variables, with its form."""
    forms: dict[Expr, Linear] = {}
    for node in walk(roots):
        if node.op == "const":
            forms[node] = Linear({}, node.value)
        elif node.op == "var":
            forms[node] = Linear({node.value: 1.0})
        elif not all(a in forms for a in node.args):
            continue
        elif node.op == "add":
            forms[node] = _combine((1.0, forms[a]) for a in node.args)
        elif node.op == "mul" and len(node.args) == 2 and node.args[0].op == "const":
            forms[node] = _combine([(node.args[0].value, forms[node.args[1]])])
        elif node.op == "div" and node.args[1].op == "const" and node.args[1].value:
            forms[node] = _combine([(1 / node.args[1].value, forms[node.args[0]])])
    return forms


@functools.lru_cache(maxsize=4)
def forms_in(order: Expr) -> Mapping[Expr, Linear]:
    """Those of a large formula that is taken apart again and again, as an order parameter is for each stop rule."""
    return linear_forms([order])


def linear(node: Expr) -> Linear | None:
    return linear_forms([node]).get(node)


def _combine(terms: Iterable[tuple[float, Linear]]) -> Linear:
    weights: dict[str, float] = {}
    offset = 0.0
    for scale, form in terms:
        offset += scale * form.offset
        for name, weight in form.weights.items():
            weights[name] = weights.get(name, 0.0) + scale * weight
    return Linear({name: w for name, w in weights.items() if w}, offset)


def whole(value: float) -> float | None:
    """The whole number that `value` is, but for rounding errors."""
    near = math.isfinite(value) and abs(value - round(value)) <= 1e-9 + 1e-12 * abs(value)
    return float(round(value)) if near else None


def in_whole_numbers(form: Linear) -> tuple[float, Linear] | None:
    """A positive unit, and `form / unit` if its weights are whole. An offset that is nearly whole is made so."""
    unit = min(map(abs, form.weights.values()), default=0.0)
    if not 0 < unit < math.inf:
        return None
    weights = {name: n for name, weight in form.weights.items() if (n := whole(weight / unit))}
    offset = form.offset / unit
    return (unit, Linear(weights, whole(offset) or offset)) if len(weights) == len(form.weights) else None


def factors(node: Expr) -> tuple[float, list[Expr]]:
    """A constant, and formulas that are not products, whose product is `node`."""
    constant = 1.0
    parts: list[Expr] = []
    pending = [node]
    while pending and len(parts) + len(pending) < 256:  # shared products can hide very many factors
        part = pending.pop()
        if part.op == "const":
            constant *= part.value
        elif part.op == "mul":
            pending.extend(reversed(part.args))
        elif part.op == "div" and part.args[0] is not const(1):
            pending += [apply("div", 1.0, part.args[1]), part.args[0]]
        else:
            parts.append(part)
    return constant, parts + pending
