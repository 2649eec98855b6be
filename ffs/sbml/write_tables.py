"""Tables as formulas, since SBML has no arrays. Each is a balanced tree, and NaN past either end."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ffs.model.expr import Expr, Floats, apply, const

TOLERANCE = 1e-9  # relative, at every entry
_MOST_COEFFICIENTS = 12


def choose(index: Expr, options: Sequence[Expr]) -> Expr:
    """`options[index]`."""
    return _tree(index, len(options), lambda low, high: options[low] if high == low + 1 else None)


def compress(index: Expr, values: Floats) -> Expr:
    """`values[index]` to within `TOLERANCE`, for a whole `index`, with a polynomial for each smooth stretch.

    COPASI works out every branch at every event, so a branch for each entry would make it crawl.
    """

    def leaf(low: int, high: int) -> Expr | None:
        if high == low + 1:
            return const(values[low])
        coefficients = _fit(np.arange(low, high, dtype=np.float64), values[low:high])
        if coefficients is None:
            return None
        formula = const(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            formula = float(coefficient) + index * formula
        return formula

    return _tree(index, len(values), leaf)


def _fit(counts: Floats, values: Floats) -> Floats | None:
    """The shortest polynomial that is close enough, if there is one with half as many numbers."""
    if not (np.isfinite(values) & (np.abs(values) > 1e-100)).all():
        return None
    for degree in range(min(_MOST_COEFFICIENTS, len(values) // 2)):
        fit, _ = Chebyshev.fit(counts, values, degree, w=1 / np.abs(values), full=True)
        polynomial = fit.convert(kind=Polynomial)
        rounding = 1e-14 * Polynomial(np.abs(polynomial.coef))(counts)  # other tools keep 15 digits
        if (np.abs(polynomial(counts) - values) + rounding <= TOLERANCE * np.abs(values)).all():
            return polynomial.coef.astype(np.float64)
    return None


def _tree(index: Expr, size: int, leaf: Callable[[int, int], Expr | None]) -> Expr:
    def between(low: int, high: int) -> Expr:
        middle = (low + high) // 2
        whole = leaf(low, high)
        return whole or apply("if", apply("lt", index, middle), between(low, middle), between(middle, high))

    inside = apply("and", apply("le", 0, index), apply("lt", index, size))
    return apply("if", inside, between(0, size), math.nan)
