"""A smooth function of time as a formula: polynomials on many short pieces, whose coefficients stand in tables."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ffs.model.expr import FALSE, Expr, Floats, apply, table

_DEGREE = 5
_PIECES = [2**power for power in range(3, 15)]  # the numbers of pieces that are tried
# Within a piece, from 0 to 1: Chebyshev's points, ends included so that pieces meet, and those where errors peak.
_NODES = (1 - np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)) / 2
_CHECKS = (_NODES[1:] + _NODES[:-1]) / 2


def interpolate(
    curves: Callable[[Floats], Floats], steps: Floats, allowed: Callable[[Floats], Floats], time: Expr
) -> list[Expr] | None:
    """Return a formula for each curve, or None if they are too rough. Past the last step, the formulas are NaN.

    Args:
        curves: Gives the values `[curve, time]`.
        steps: The times, from 0 up, at which an integrator stepped. Pieces are shorter where those are dense.
        allowed: Gives the error that is allowed in such values, at times in rising order.
        time: What stands for the time in the formulas.
    """
    # Pieces are of equal length in ln(1 + time / knee), so that they can lengthen as a transient dies away.
    knee = min(steps[-1] * 2.0 ** np.arange(4, -120, -1), key=lambda knee: _crowding(steps, knee))
    length = np.log1p(steps[-1] / knee)

    def values(count: int, within: Floats) -> Floats:
        places = (np.arange(count)[:, None] + within).ravel()
        return curves(np.minimum(knee * np.expm1(places / count * length), steps[-1]))

    for count in _PIECES:
        known = values(count, _NODES).reshape(-1, count, len(_NODES))
        coefficients = known @ np.linalg.inv(np.vander(_NODES)).T
        true = values(count, _CHECKS)
        fitted = (coefficients @ np.vander(_CHECKS, len(_NODES)).T).reshape(true.shape)
        if (abs(fitted - true) <= allowed(true)).all():
            # The last step itself must fall inside the tables, however it is rounded.
            place = apply("ln", 1 + apply("max", time, 0) / knee) * (count / length * (1 - 1e-14))
            return [_polynomials(one, place) for one in coefficients]
    return None


def _crowding(steps: Floats, knee: float) -> int:
    """Return the most steps that fall in a sixteenth of the stretched time."""
    return int(np.histogram(np.log1p(steps / knee), 16)[0].max())


def _polynomials(coefficients: Floats, place: Expr) -> Expr:
    """`coefficients[piece]` go from the highest power down. `place` is the piece's number and a fraction."""
    piece = apply("floor", place)
    # The limits change no value. They narrow the bounds that a simulator finds over a span of time.
    within = apply("min", apply("max", place - piece, 0), 1)
    formula = FALSE
    for column in coefficients.T:
        formula = formula * within + table(column, piece)
    return formula
