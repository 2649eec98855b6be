"""The limit of a formula as the time grows, found from its form and with no sampling of times.

Each part of the formula is written as (factor + o(1)) * exp(rate * t) * t^power. The factor stays bounded in time. It
may read the state, and may repeat with the time.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ffs.model import laws
from ffs.model.calculus import derivative
from ffs.model.expr import FALSE, TRUE, Expr, apply, const, names, substitute, var, walk
from ffs.model.network import CLOCK
from ffs.problem.periodic import repeating_parts

_BOUNDED = (0.0, 0.0)
_CONTINUOUS = ("sin", "cos", "arctan", "sinh", "cosh", "tanh", "arcsinh", "factorial")
_LOGICAL = ("lt", "le", "eq", "and", "or", "not")


class _Trend(NamedTuple):
    factor: Expr
    order: tuple[float, float] = _BOUNDED  # the rate and the power

    @property
    def sign(self) -> float:
        """The sign in the long run, or 0 if that is not known."""
        return 0.0 if self.factor.op != "const" else (self.factor.value > 0) - (self.factor.value < 0)

    def at(self, order: tuple[float, float]) -> Expr:
        """Return the factor that goes with an order that is no lower than its own."""
        return self.factor if order == self.order else FALSE


def limit(formula: Expr) -> Expr | None:
    """Return the constant or periodic formula that `formula` approaches at each state, or None if none is known."""
    steady = repeating_parts(formula)
    trends: dict[Expr, _Trend | None] = {var(CLOCK): _Trend(TRUE, (0.0, 1.0))}
    for node in walk([formula], steady.__contains__):
        if node in steady:
            trends[node] = _Trend(node)
        elif node.op == "if":
            trends[node] = _of_choice(node.args[0] in steady, *(trends[a] for a in node.args))
        elif node.args:
            known = [trend for a in node.args if (trend := trends[a])]
            found = _of_operation(node, known, steady) if len(known) == len(node.args) else None
            trends[node] = found if found and not any(map(math.isnan, found.order)) else None
    trend = trends[formula]
    return trend.at(_BOUNDED) if trend and trend.order <= _BOUNDED else None


def _of_choice(
    is_steady: bool, condition: _Trend | None, then: _Trend | None, otherwise: _Trend | None
) -> _Trend | None:
    if condition and condition.factor in (TRUE, FALSE) and condition.order == _BOUNDED:
        return then if condition.factor is TRUE else otherwise
    if not (is_steady and condition and then and otherwise):
        return None
    order = max(then.order, otherwise.order)
    return _Trend(apply("if", condition.factor, then.at(order), otherwise.at(order)), order)


def _of_operation(node: Expr, operands: Sequence[_Trend], steady: set[Expr]) -> _Trend | None:
    first, last = operands[0], operands[-1]
    match node.op:
        case "add" | "abs":
            return _together(node.op, operands)
        case "mul":
            rate, power = map(sum, zip(*(trend.order for trend in operands), strict=True))
            return _Trend(apply("mul", *(trend.factor for trend in operands)), (rate, power))
        case "div" if node.args[1] in steady or _never_zero(last.factor):
            order = first.order[0] - last.order[0], first.order[1] - last.order[1]
            return _Trend(first.factor / last.factor, order)
        case "sqrt":
            return _power(first, 0.5)
        case "pow" if node.args[1].op == "const":
            return _power(first, node.args[1].value)
        case "pow" if node.args[0].op == "const" and node.args[0].value > 0:
            scale = math.log(node.args[0].value)
            return _exponential(scale * node.args[1], last._replace(factor=scale * last.factor))
        case "exp":
            return _exponential(node.args[0], first)
        case "ln" if first.order == _BOUNDED and _never_zero(first.factor):
            return _Trend(apply("ln", first.factor))
        case "tanh" | "arctan" if first.order > _BOUNDED and first.sign:
            return _Trend(apply(node.op, first.sign * math.inf))
        case "min" | "max":
            if lead := _lead(first, last):
                return first if (lead > 0) == (node.op == "max") else last
            return _together(node.op, operands)
        case "lt" | "le" | "eq" if lead := _lead(first, last):
            return _Trend(const(lead < 0 and node.op != "eq"))
        case "and" | "or" | "not" if all(a.op in _LOGICAL or a in steady for a in node.args):
            return _together(node.op, operands)
        case op if op in _CONTINUOUS and first.order <= _BOUNDED:
            return _Trend(apply(op, first.at(_BOUNDED)))
    return None


def _together(op: str, operands: Sequence[_Trend]) -> _Trend:
    """Apply an operation that scales with its operands."""
    order = max(trend.order for trend in operands)
    return _Trend(apply(op, *(trend.at(order) for trend in operands)), order)


def _lead(first: _Trend, second: _Trend) -> float:
    """Return the sign of `first - second` in the long run, or 0 if that is not known."""
    return _together("add", [first, second._replace(factor=-second.factor)]).sign


def _power(base: _Trend, exponent: float) -> _Trend | None:
    if exponent <= 0 and not _never_zero(base.factor):
        return None
    return _Trend(apply("pow", base.factor, exponent), (base.order[0] * exponent, base.order[1] * exponent))


def _exponential(exponent: Expr, trend: _Trend) -> _Trend | None:
    if trend.order <= _BOUNDED:
        return _Trend(apply("exp", trend.at(_BOUNDED)))
    if not trend.sign:
        return None
    slope = derivative(exponent, CLOCK)
    has_steps = any(node.op in ("floor", "table", "lt", "le", "eq") for node in walk([exponent]))
    if slope.op == "const" and not has_steps:
        return _Trend(apply("exp", substitute(exponent, {var(CLOCK): FALSE})), (slope.value, 0.0))
    # Only what grows faster than the time outweighs every exponential. Two such cannot be compared.
    is_faster = trend.order > (0.0, 1.0)
    return _Trend(var("<unknown>"), (-math.inf, 0.0)) if is_faster and trend.sign < 0 else None


def _never_zero(factor: Expr) -> bool:
    """Return whether the factor is seen to keep away from zero, with no molecules too."""
    empty = dict.fromkeys(names(factor), 0.0)
    values = [*laws.probe(factor, {}).ravel(), *laws.probe(factor, empty).ravel()]
    return all(value > 0 for value in values) or all(value < 0 for value in values)
