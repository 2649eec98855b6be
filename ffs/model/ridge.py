"""The shape of a learned order parameter, which solvers can follow cheaply from event to event."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ffs.model.algebra import Linear, forms_in, linear
from ffs.model.expr import TRUE, Expr, apply, const

MAX_BENDS = 15  # with the straight part, one vector of float32


class Ridges(NamedTuple):
    """`straight + sum(height * sqrt(1 + form^2))`: smooth, and linear far from where it was fitted."""

    straight: Linear
    bends: tuple[tuple[float, Linear], ...] = ()

    def expr(self) -> Expr:
        terms = (h * apply("sqrt", 1.0 + apply("pow", form.expr(), 2.0)) for h, form in self.bends)
        return apply("add", self.straight.expr(), *terms)


def log_sum_exp(routes: Sequence[Expr]) -> Expr:
    """The chances of separate routes add, so this combines their logarithms."""
    return routes[0] if len(routes) == 1 else apply("ln", apply("add", *(apply("exp", r) for r in routes)))


def as_routes(formula: Expr) -> list[Ridges]:
    """The terms of `formula` if it is a `log_sum_exp` of ridges, and none if it has another shape."""
    terms = [formula]
    if formula.op == "ln" and formula.args[0].op == "add":
        terms = [term.args[0] if term.op == "exp" else formula for term in formula.args[0].args]
    routes = [ridges for term in terms if (ridges := _as_ridges(term))]
    return routes if len(routes) == len(terms) else []


def _as_ridges(formula: Expr) -> Ridges | None:
    forms = forms_in(formula)
    straight: list[Expr] = []
    bends: list[tuple[float, Linear]] = []
    pending = [(1.0, formula)]
    while pending and len(bends) <= MAX_BENDS:
        scale, node = pending.pop()
        if node in forms:
            straight.append(scale * node)
        elif node.op == "add":
            pending += [(scale, term) for term in reversed(node.args)]
        elif node.op == "mul" and len(node.args) == 2 and node.args[0].op == "const":
            pending.append((scale * node.args[0].value, node.args[1]))
        elif (inner := _under_hyperbola(node)) in forms:
            bends.append((scale, forms[inner]))
        else:
            return None
    form = linear(apply("add", *straight))
    return Ridges(form, tuple(bends)) if form and len(bends) <= MAX_BENDS else None


def _under_hyperbola(node: Expr) -> Expr:
    """`z` if the node is `sqrt(1 + z^2)`, or else the node."""
    if node.op == "sqrt" and node.args[0].op == "add" and len(node.args[0].args) == 2:
        one, square = node.args[0].args
        if one is TRUE and square.op == "pow" and square.args[1] is const(2):
            return square.args[0]
    return node
