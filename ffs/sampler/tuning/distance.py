"""The first order parameters are made from nothing but the target's condition."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ffs.model.delays import Echo, Wait
from ffs.model.expr import Expr, Floats, apply, substitute, var, walk
from ffs.model.network import Network

_COMPARISONS = ("lt", "le", "eq")
_MOST_CLAUSES = 16
_CORNER, _BEYOND = 1e-4, 0.02  # of the whole distance: how much a kink is rounded, and how far it is moved


def clauses(region: Expr) -> list[Expr]:
    """Return conditions of which any one is enough for `region`: its disjunctive normal form, unless that is long."""
    forms: dict[Expr, list[Expr]] = {}
    for node in walk([region], lambda n: n.op not in ("and", "or")):
        found = [node]
        if node.op == "or":
            found = [clause for part in node.args for clause in forms[part]]
        elif node.op == "and" and math.prod(len(forms[part]) for part in node.args) <= _MOST_CLAUSES:
            found = [
                apply("and", *parts) for parts in itertools.product(*(forms[part] for part in node.args))
            ]
        elif node.op in ("lt", "le"):
            found = [
                apply(node.op, a, b)
                for a in _operands("min", node.args[0])
                for b in _operands("max", node.args[1])
            ]
        forms[node] = found if len(found) <= _MOST_CLAUSES else [node]
    return [clause for clause in dict.fromkeys(forms[region]) if clause.op != "const"] or [region]


def _operands(op: str, root: Expr) -> list[Expr]:
    return [node for node in walk([root], lambda n: n.op != op) if node.op != op]


def nearness(network: Network, region: Expr, states: Floats) -> Expr:
    """Return a formula that rises to about 0 on the way from `states` into `region`, by about 1 for each comparison.

    For a clause of linear comparisons it has the shape of `Ridges`, so it can guide a bias.
    """
    alone = region.op in ("lt", "le")  # then it can stay linear, which is cheaper to follow
    toward: dict[Expr, tuple[Expr, Expr]] = {}  # each condition's nearness to true, and to false
    for node in walk([region], lambda n: n.op not in ("and", "or", "not")):
        if node.op == "not":
            toward[node] = toward[node.args[0]][::-1]
        elif node.op in ("and", "or"):
            true, false = zip(*(toward[a] for a in node.args), strict=True)
            both, either = ("add", "max") if node.op == "and" else ("max", "add")
            toward[node] = apply(both, *true), apply(either, *false)
        else:
            slack = node.args[1] - node.args[0] if node.op in _COMPARISONS else node - 0.5
            slack = _once_delivered(network, slack)
            values = np.nan_to_num(network.evaluate([slack], states), posinf=0.0, neginf=0.0)
            slack = slack / (float(np.sqrt(np.mean(values**2))) or 1.0)
            if node.op == "eq":
                toward[node] = -_size(slack), -node
            elif alone:
                toward[node] = slack, -slack
            else:
                toward[node] = _shortfall(slack), _shortfall(-slack)
    return toward[region][0]


def _once_delivered(network: Network, formula: Expr) -> Expr:
    """Return the formula as it will be when all that is pending has arrived. Chance has a say only before a delay."""
    for delay in reversed(network.delays):
        if isinstance(delay, Echo):
            formula = substitute(formula, {var(delay.variable): var(delay.source)})
        elif isinstance(delay, Wait):
            (end,) = network.stand_ins(delay)
            formula = substitute(formula, {var(s): var(s) + n * var(delay.variable) for s, n in end.change})
    return formula


def _size(x: Expr) -> Expr:
    return _CORNER * apply("sqrt", 1.0 + apply("pow", x / _CORNER, 2.0))


def _shortfall(slack: Expr) -> Expr:
    """Return a smooth `min(slack, 0)`, which still rises where the comparison turns."""
    return 0.5 * slack - 0.5 * _size(slack - _BEYOND)
