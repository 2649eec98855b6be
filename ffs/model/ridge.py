"""A learned order parameter is a sum of ridge functions, each of which depends on one linear form of the counts.

A backend that recognises this shape can update it cheaply from one event to the next.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ffs.model.algebra import Linear, forms_in, linear
from ffs.model.expr import TRUE, Expr, apply, const

# With the linear part, these fill one vector of 16 float32. More would fit better, but slow every event.
MAX_BENDS = 15


class Ridges(NamedTuple):
    """This is the function `straight + sum(height * sqrt(1 + form^2))` over the `bends`.

    It is smooth, and grows only linearly far from where it was fitted.
    """

    straight: Linear
    bends: tuple[tuple[float, Linear], ...] = ()

    def expr(self) -> Expr:
        """Return the function as a formula."""
        terms = (h * apply("sqrt", 1.0 + apply("pow", form.expr(), 2.0)) for h, form in self.bends)
        return apply("add", self.straight.expr(), *terms)


def log_sum_exp(routes: Sequence[Expr]) -> Expr:
    """Return `ln(sum(exp(route)))`. The chances of separate routes add, so this combines their logarithms."""
    return routes[0] if len(routes) == 1 else apply("ln", apply("add", *(apply("exp", r) for r in routes)))


def as_routes(formula: Expr) -> list[Ridges]:
    """Return the routes of `formula` if it is a `log_sum_exp` of ridges, and an empty list if it has another shape."""
    terms = [formula]
    if formula.op == "ln" and formula.args[0].op == "add":
        terms = [term.args[0] if term.op == "exp" else formula for term in formula.args[0].args]
    routes = [ridges for term in terms if (ridges := _as_ridges(term))]
    return routes if len(routes) == len(terms) else []


def _as_ridges(formula: Expr) -> Ridges | None:
    """Return the formula as ridges, or None if it has another shape or too many bends."""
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
    """Return `z` if the node is `sqrt(1 + z^2)`, and else the node itself."""
    if node.op == "sqrt" and node.args[0].op == "add" and len(node.args[0].args) == 2:
        one, square = node.args[0].args
        if one is TRUE and square.op == "pow" and square.args[1] is const(2):
            return square.args[0]
    return node
