"""The laws of `ffs.model.draws`, compiled. Each is drawn by inversion, which is exact within any bounds.

Arguments that a law cannot take give NaN, which is an error only if an assignment uses it.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address

from ffs.backends.native.jit import kernel, routine
from ffs.model.draws import DISCRETE
from ffs.model.expr import Floats
from ffs.model.network import COUNT_LIMIT

BINOMIAL, BERNOULLI, POISSON, UNIFORM, NORMAL, LOGNORMAL = range(6)
EXPONENTIAL, GAMMA, CHISQUARE, LAPLACE, CAUCHY, RAYLEIGH = range(6, 12)
_UNSEEN = 1e-18  # of the likeliest count's chance: no uniform number tells less from nothing
_NEGLIGIBLE = 1e-280


def _special(name: str, count: int) -> Any:
    """A function of SciPy's, linked by name so that kernels can be cached. Its last argument is Cython's own."""
    add_symbol(f"ffs_{name}", get_cython_function_address("scipy.special.cython_special", name))
    return types.ExternalFunction(f"ffs_{name}", types.float64(*[types.float64] * count, types.intc))


_ndtri = _special("ndtri", 1)
_gammainc, _gammaincc, _gammaincinv, _gammainccinv = (
    _special(name, 2) for name in ("gammainc", "gammaincc", "gammaincinv", "gammainccinv")
)


class Distribution(NamedTuple):
    law: int
    a: float
    b: float
    low: float
    high: float


def inverses(law: int, operands: Floats, uniforms: Floats) -> Floats:
    """For each row of `operands`, the draw that a uniform number gives."""
    values = np.array(uniforms, np.float64)
    _sample(law, np.ascontiguousarray(operands, np.float64), values)
    return values


def outcomes(law: int, operands: Floats) -> tuple[Floats, Floats]:
    """The values of a discrete draw, and their chances. The one value is NaN if the operands are in error."""
    operands, chances = np.array(operands, np.float64), np.empty(256)
    while (found := _outcomes(law, operands, chances))[1] > len(chances):
        chances = np.empty(found[1])
    return found[0] + np.arange(found[1]), chances[: found[1]]


def extremes(law: int, operands: Floats) -> Floats:
    """Return the least and the greatest value of a continuous draw, but for a negligible chance."""
    return np.array(_extremes(law, operands))


def chances_between(law: int, operands: Floats, edges: Floats) -> Floats:
    """Return the chances of a continuous draw in each range into which the rising `edges` cut its values."""
    a, b, low, high = operands
    cuts = np.concatenate([[low], edges.clip(low, high), [high]])
    if law == UNIFORM:
        return np.diff(cuts.clip(a, b)) / (b - a)
    below, above = np.empty((2, len(cuts)))
    _all_tails(*((GAMMA, a / 2, 2.0) if law == CHISQUARE else (law, a, b)), cuts, below, above)
    # Each is taken from the nearer tail, to keep its digits.
    chances = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
    return chances / chances.sum()


@kernel
def _extremes(law: int, operands: Floats) -> tuple[float, float]:
    given = Distribution(law, operands[0], operands[1], operands[2], operands[3])
    return quantile(given, _NEGLIGIBLE, 1.0), quantile(given, 1.0, _NEGLIGIBLE)


@kernel
def _all_tails(law: int, a: float, b: float, values: Floats, below: Floats, above: Floats) -> None:
    for i in range(len(values)):
        below[i], above[i] = _tails(law, a, b, values[i])


@kernel
def _sample(law: int, operands: Floats, values: Floats) -> None:
    for i in range(len(values)):
        given = Distribution(law, operands[i, 0], operands[i, 1], operands[i, 2], operands[i, 3])
        values[i] = invert(given, values[i])


@kernel
def _outcomes(law: int, operands: Floats, chances: Floats) -> tuple[float, int]:
    return tabulate(Distribution(law, operands[0], operands[1], operands[2], operands[3]), chances)


@routine
def invert(given: Distribution, u: float) -> float:
    """The draw for a uniform number in [0, 1)."""
    if given.law >= DISCRETE:
        return quantile(given, u + 2.0**-54, 1 - u - 2.0**-54)
    counted = _counted(given)
    count, last, weight, total = _support(counted, _UNSEEN)
    left = u * total - weight
    while left >= 0 and count < last:
        weight *= _ratio(counted, count)
        count, left = count + 1, left - weight
    return count


@routine
def tabulate(given: Distribution, chances: Floats) -> tuple[float, int]:
    """A discrete law's first value and number of values. Their chances are filled in, if there is room."""
    counted = _counted(given)
    first, last, weight, total = _support(counted, _NEGLIGIBLE)
    size = 1 if math.isnan(first) else int(last - first) + 1
    for i in range(size if size <= len(chances) else 0):
        chances[i] = weight / total
        weight *= _ratio(counted, first + i)
    return first, size


@routine
def _counted(given: Distribution) -> Distribution:
    """A binomial or Poisson law whose bounds are its first and last values. They cross if it is in error."""
    law, a, b, low, high = given
    if law == BERNOULLI:
        law, a, b = BINOMIAL, 1.0, a
    if law == BINOMIAL:
        n = np.rint(a)  # a concentration times a volume is whole only to rounding
        valid = abs(a - n) <= 1e-9 + 1e-12 * n and 0 <= n < COUNT_LIMIT and 0 <= b <= 1
        a, least, most = n, n if b == 1 else 0.0, 0.0 if b == 0 else n
    else:
        valid, least, most = 0 <= a < COUNT_LIMIT, 0.0, COUNT_LIMIT if a else 0.0
    if not (valid and low <= high):
        return Distribution(law, a, b, 1.0, 0.0)
    return Distribution(law, a, b, max(np.ceil(low), least) + 0.0, min(np.floor(high), most))


@routine
def _ratio(counted: Distribution, count: float) -> float:
    """The chance of `count + 1` over that of `count`."""
    if counted.law == POISSON:
        return counted.a / (count + 1)
    return (counted.a - count) * counted.b / ((count + 1) * (1 - counted.b))


@routine
def _support(counted: Distribution, least: float) -> tuple[float, float, float, float]:
    """The values at which weights fall to `least` of the likeliest, the weight of the first, and that of all."""
    if counted.low > counted.high:
        return math.nan, math.nan, 1.0, 1.0
    mode = np.floor(counted.a if counted.law == POISSON else (counted.a + 1) * counted.b)
    first = last = min(max(mode, counted.low), counted.high)
    total = weight = 1.0
    while last < counted.high and weight >= least:
        weight *= _ratio(counted, last)
        last, total = last + 1, total + weight
    weight = 1.0
    while first > counted.low and weight >= least:
        lower = weight / _ratio(counted, first - 1)
        if not lower > _NEGLIGIBLE:  # the others are computed from the first, which must keep its digits
            break
        first, weight, total = first - 1, lower, total + lower
    return first, last, weight, total


@routine
def quantile(given: Distribution, below: float, above: float) -> float:
    """The value of a continuous law with these shares below and above it. Both are given, for the far tails."""
    law, a, b, low, high = given
    if law == CHISQUARE:
        law, a, b = GAMMA, a / 2, 2.0
    if law == UNIFORM:
        return a * above + b * below if -math.inf < a < b < math.inf else a if a == b else math.nan
    positive = a if law in (EXPONENTIAL, RAYLEIGH) else min(a, b) if law == GAMMA else 1.0
    if not (low <= high and positive > 0 and b >= 0 and abs(a) + b < math.inf):
        return math.nan
    if law in (NORMAL, LOGNORMAL, LAPLACE, CAUCHY) and b == 0:
        only = math.exp(a) if law == LOGNORMAL else a
        return only if low <= only <= high else math.nan
    if low == high:
        return low
    (under, rest), (most, over) = _tails(law, a, b, low), _tails(law, a, b, high)
    inside = most - under if under < 0.5 else rest - over
    if not inside > 0:
        return math.nan
    return min(max(_inverse(law, a, b, under + below * inside, over + above * inside), low), high)


@routine
def _tails(law: int, a: float, b: float, x: float) -> tuple[float, float]:
    """The chances of less than `x`, and of more."""
    if x == math.inf:
        return 1.0, 0.0
    if x == -math.inf or (x <= 0 and law not in (NORMAL, LAPLACE, CAUCHY)):
        return 0.0, 1.0
    if law == GAMMA:
        return _gammainc(a, x / b, 0), _gammaincc(a, x / b, 0)
    if law in (EXPONENTIAL, RAYLEIGH):
        depth = a * x if law == EXPONENTIAL else (x / a) ** 2 / 2
        return -math.expm1(-depth), math.exp(-depth)
    z = ((math.log(x) if law == LOGNORMAL else x) - a) / b
    if law == LAPLACE:
        tail = math.exp(-abs(z)) / 2
    else:
        tail = math.atan2(1.0, abs(z)) / math.pi if law == CAUCHY else math.erfc(abs(z) / math.sqrt(2)) / 2
    return (tail, 1 - tail) if z < 0 else (1 - tail, tail)


@routine
def _inverse(law: int, a: float, b: float, below: float, above: float) -> float:
    if law == GAMMA:
        return b * (_gammaincinv(a, below, 0) if below < above else _gammainccinv(a, above, 0))
    if law in (EXPONENTIAL, RAYLEIGH):
        depth = -math.log1p(-below) if below < above else -math.log(above)
        return depth / a if law == EXPONENTIAL else a * math.sqrt(2 * depth)
    tail = min(below, above)
    if law == LAPLACE:
        distance = -math.log(2 * tail)
    else:
        distance = 1 / math.tan(math.pi * tail) if law == CAUCHY else -_ndtri(tail, 0)
    x = a - b * distance if below < above else a + b * distance
    return math.exp(x) if law == LOGNORMAL else x
