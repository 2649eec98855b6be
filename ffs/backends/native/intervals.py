"""Bytecode run on intervals (Moore 1966): bounds that hold for every input in a range, however narrow a peak.

A bound may be wider than the true range, by less as the inputs narrow. The bounds cover the values that are
numbers, and are NaN only where no value is.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ffs.backends.native import bytecode as op
from ffs.backends.native.bytecode import execute
from ffs.backends.native.jit import routine
from ffs.model.expr import Floats

Range = tuple[float, float]
_LEAST_FACTORIAL, _FACTORIAL_TURNS = 0.8856, 0.4617  # above -1, it falls to the first at about the second


@routine
def enclose(code: NDArray[np.int32], start: int, stop: int, low: Floats, high: Floats) -> None:
    """Like `execute`, on the lower and the upper ends of each register."""
    for row in range(start, stop):
        operation, result, i, j, k = code[row, 0], code[row, 1], code[row, 2], code[row, 3], code[row, 4]
        a, b, c, d = low[i], high[i], low[j], high[j]
        if operation == op.IF:
            true, false = a > 0 or b < 0, a == 0 and b == 0
            low[result] = c if true else low[k] if false else np.fmin(c, low[k])
            high[result] = d if true else high[k] if false else np.fmax(d, high[k])
        elif operation == op.MUL and i == j:
            least, most = _size(a, b)
            low[result], high[result] = least * least, most * most
        elif operation == op.TABLE and 0 <= a < b < k:
            low[result], high[result] = math.nan, math.nan
            for entry in range(j + int(a), j + int(b) + 1):
                low[result], high[result] = (
                    np.fmin(low[result], low[entry]),
                    np.fmax(high[result], low[entry]),
                )
        else:
            # The values at the ends, which are the answer where the operation rises or nothing varies.
            execute(code, row, row + 1, low)
            execute(code, row, row + 1, high)
            if a < b or (c < d and operation != op.TABLE):
                low[result], high[result] = _range(operation, a, b, c, d, low[result], high[result])


@routine
def _range(operation: int, a: float, b: float, c: float, d: float, first: float, last: float) -> Range:
    """For operands in `a..b` and `c..d`, given the values at `(a, c)` and at `(b, d)`."""
    if operation == op.ADD:
        return -math.inf if math.isnan(first) else first, math.inf if math.isnan(last) else last
    if operation == op.MUL:
        return _product(a, b, c, d)
    if operation == op.DIV:
        if c < 0 < d:
            return _product(a, b, -math.inf, math.inf)
        return _product(a, b, 1 / d if d else -math.inf, 1 / c if c else math.inf)
    if operation == op.POW:
        return _power(a, b, c, d)
    if operation == op.LT:
        return 1.0 * (b < c), 1.0 * (a < d)
    if operation == op.LE:
        return 1.0 * (b <= c), 1.0 * (a <= d)
    if operation == op.EQ:
        return 0.0, 1.0 * (a <= d and c <= b)
    if operation == op.AND:
        return 1.0 * ((a > 0 or b < 0) and (c > 0 or d < 0)), 1.0 * (
            (a != 0 or b != 0) and (c != 0 or d != 0)
        )
    if operation == op.OR:
        return 1.0 * (a > 0 or b < 0 or c > 0 or d < 0), 1.0
    if operation == op.NOT:
        return 0.0, 1.0 * (a <= 0 <= b)
    if operation == op.ABS:
        return _size(a, b)
    if operation == op.COSH:
        return 1.0 if a < 0 < b else min(first, last), max(first, last)
    if operation == op.SIN or operation == op.COS:
        peak = math.pi / 2 if operation == op.SIN else 0.0
        least = -1.0 if _meets(a, b, peak + math.pi, 2 * math.pi) else min(first, last)
        return least, 1.0 if _meets(a, b, peak, 2 * math.pi) else max(first, last)
    if operation == op.TAN and _meets(a, b, math.pi / 2, math.pi):
        return -math.inf, math.inf
    if operation == op.FACTORIAL and a < _FACTORIAL_TURNS:
        return (_LEAST_FACTORIAL, max(first, last)) if a > -1 else (-math.inf, math.inf)
    if operation == op.TABLE:
        return -math.inf, math.inf
    # The rest are monotonic, but the range may stick out of their domain.
    if operation == op.SQRT and a < 0 <= b:
        return 0.0, last
    if operation == op.LN and a < 0 <= b:
        return -math.inf, last
    if operation == op.ARCCOSH and a < 1 <= b:
        return 0.0, last
    if operation == op.ARCSIN and a <= 1 and b >= -1:
        return -math.pi / 2 if a < -1 else first, math.pi / 2 if b > 1 else last
    if operation == op.ARCCOS and a <= 1 and b >= -1:
        return 0.0 if b > 1 else last, math.pi if a < -1 else first
    if operation == op.ARCTANH and a <= 1 and b >= -1:
        return -math.inf if a < -1 else first, math.inf if b > 1 else last
    return first, last


@routine
def _size(a: float, b: float) -> Range:
    return 0.0 if a < 0 < b else min(abs(a), abs(b)), max(abs(a), abs(b))


@routine
def _meets(a: float, b: float, phase: float, period: float) -> bool:
    return not np.ceil((a - phase) / period) > (b - phase) / period


@routine
def _times(x: float, y: float) -> float:
    """An infinite end stands for numbers that are large, and those times zero are zero."""
    return 0.0 if (x == 0 and math.isinf(y)) or (y == 0 and math.isinf(x)) else x * y


@routine
def _extremes(w: float, x: float, y: float, z: float) -> Range:
    return np.fmin(np.fmin(w, x), np.fmin(y, z)), np.fmax(np.fmax(w, x), np.fmax(y, z))


@routine
def _product(a: float, b: float, c: float, d: float) -> Range:
    return _extremes(_times(a, c), _times(a, d), _times(b, c), _times(b, d))


@routine
def _power(a: float, b: float, c: float, d: float) -> Range:
    if a < 0 and c == d and c % 2 == 1:
        return (-math.inf, math.inf) if c < 0 <= b else (min(a**c, b**c), max(a**c, b**c))
    if a < 0 and c == d and c % 2 == 0:
        a, b = _size(a, b)
    elif a < 0 and c < d and np.ceil(c) <= d:  # a negative base has a value at each whole exponent
        a, b = _size(a, b)
        most = _extremes(a**c, a**d, b**c, b**d)[1]
        return -most, most
    elif a < 0 <= b:
        a = 0.0
    return _extremes(a**c, a**d, b**c, b**d)
