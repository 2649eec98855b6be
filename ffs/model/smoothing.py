"""Rate laws between whole numbers of molecules, where the mean drift and the path of least action need them."""

from __future__ import annotations

import functools
import math
from collections.abc import Container

import numpy as np

from ffs.model.algebra import linear, whole
from ffs.model.expr import FALSE, TRUE, Expr, apply, const, entries, rebuilt, substitute, table, var, walk
from ffs.model.laws import with_falling_factors
from ffs.model.network import Reaction


def smooth_law(reaction: Reaction, species: Container[str]) -> Expr:
    """Return the reaction's propensity as a continuous function of real counts.

    - The guards against too few molecules are left out.
    - `X*(X - 1)` turns into `X^2` below two molecules, which is its mean for a Poisson count, and is never negative.
    - A comparison of one species with a number rises linearly from one whole count to the next.
    - A table is interpolated by monotone cubics, and goes on in a straight line past its end.
    """
    guards = {apply("le", needed, var(name)): TRUE for name, needed in reaction.reactants if needed > 1}
    law = substitute(reaction.propensity, guards)
    new: dict[Expr, Expr] = {}
    shares: dict[Expr, Expr] = {}  # the conditions that became continuous, with values from 0 to 1
    for node in walk([law]):
        operands = [new[operand] for operand in node.args]
        if (share := _share(node, shares, operands, species)) is not None:
            new[node] = shares[node] = share
        elif node.op == "table":
            new[node] = _interpolated(node, operands[0])
        elif node.op == "if":
            new[node] = _branches(node, operands, node.args[0] in shares)
        elif node.op == "mul":
            new[node] = with_falling_factors(rebuilt(node, operands), _positive_factor)
        else:
            new[node] = rebuilt(node, operands)
    return new[law]


def _positive_factor(count: Expr, taken: float) -> Expr:
    """Return a rising function that is `count` near 0, and `count - taken` from about twice `taken` on."""
    return count - taken * (1 - apply("exp", count * count / -(taken**2)))


def _share(node: Expr, shares: Container[Expr], operands: list[Expr], species: Container[str]) -> Expr | None:
    """Return a condition as a continuous share, or None if the node stays as it is."""
    if node.op in ("lt", "le", "eq"):
        return _ramp(node, species)
    if node.op not in ("and", "or", "not") or not any(operand in shares for operand in node.args):
        return None
    truths = [
        new if old in shares else 1 - apply("not", new) for old, new in zip(node.args, operands, strict=True)
    ]
    if node.op == "and":
        return apply("mul", *truths)
    neither = apply("mul", *(1 - truth for truth in truths))
    return neither if node.op == "not" else 1 - neither


def _ramp(comparison: Expr, species: Container[str]) -> Expr | None:
    """Return a comparison of one species with a number, interpolated between whole counts."""
    form = linear(comparison.args[1] - comparison.args[0])
    if form is None or len(form.weights) != 1:
        return None
    ((name, weight),) = form.weights.items()
    threshold = -form.offset / weight
    if name not in species or not math.isfinite(threshold):
        return None
    count, met = var(name), whole(threshold)
    if comparison.op == "eq":
        return FALSE if met is None else apply("max", 1 - apply("abs", count - met), 0)
    if met is None:
        last_below = math.floor(threshold) * 1.0
    else:
        last_below = met - 1 if (comparison.op == "le") == (weight > 0) else met
    above = apply("min", apply("max", count - last_below, 0), 1)
    return above if weight > 0 else 1 - above


def _branches(node: Expr, operands: list[Expr], mixed: bool) -> Expr:
    """Return a piecewise formula without its guards, and with its branches `mixed` where the condition is a share."""
    condition, then, otherwise = operands
    test = node.args[0]
    rounds_to_zero = then is FALSE and test.op == "le" and test.args[0] is apply("abs", node.args[2])
    if then is const(math.nan) or rounds_to_zero:
        return otherwise
    if otherwise is const(math.nan):
        return then
    if not mixed:
        return apply("if", condition, then, otherwise)
    # A branch may have no value where it does not apply, so a weight of 0 does not remove it.
    between = apply(
        "if", apply("le", condition, 0), otherwise, condition * then + (1 - condition) * otherwise
    )
    return apply("if", apply("le", 1, condition), then, between)


@functools.lru_cache(maxsize=64)
def _interpolated(node: Expr, index: Expr) -> Expr:
    from scipy.interpolate import PchipInterpolator  # slow to import

    values = np.nan_to_num(entries(node))
    if len(values) < 2:
        return const(values[0])
    with np.errstate(all="ignore"):
        pieces = PchipInterpolator(np.arange(len(values)), values).c
    beyond = [0, 0, max(values[-1] - values[-2], 0), values[-1]]
    piece = apply("min", apply("floor", index), len(values) - 1)
    result = FALSE
    for coefficients in np.column_stack([pieces, beyond]):
        result = result * (index - piece) + table(coefficients, piece)
    return result
