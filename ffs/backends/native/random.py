"""Random numbers from xoroshiro128++ (Blackman and Vigna 2021), with 128 bits of state for each trial.

There are no branches or library calls here, so a loop over lanes becomes vector code.
"""

from __future__ import annotations

import hashlib
import math
from typing import Any

import numpy as np

from ffs.backends.contract import Ints, Stream
from ffs.backends.native import simd
from ffs.backends.native.jit import inline
from ffs.backends.native.simd import add, as_float, multiply

ONE = 1023 << 52  # the bits of 1.0


def seeds(stream: Stream, count: int) -> Ints:
    """From an extendable hash of the stream's name, which takes a tenth of the time of starting a generator."""
    name = " ".join(map(str, (stream.seed, *stream.key)))
    return (
        np.frombuffer(hashlib.shake_128(name.encode()).digest(16 * count), "<i8")
        .reshape(-1, 2)
        .astype(np.int64)
    )


@inline
def _shift_right(word: int, count: int) -> int:
    return np.int64(np.uint64(word) >> np.uint64(count))  # type: ignore[return-value]


@inline
def _rotate(word: int, count: int) -> int:
    return (word << count) | _shift_right(word, 64 - count)


@inline
def random_bits(a: int, b: int, count: int) -> tuple[int, int, int]:
    """`count` bits, and the next state."""
    word = _rotate(a + b, 17) + a
    b ^= a
    return _shift_right(word, 64 - count), _rotate(a, 49) ^ b ^ (b << 21), _rotate(b, 28)


@inline
def uniform(a: int, b: int) -> tuple[float, int, int]:
    """A number in [0, 1), and the next state."""
    bits, a, b = random_bits(a, b, 52)
    return as_float(ONE | bits) - 1.0, a, b


@inline
def exponentials(u: Any) -> Any:
    """`-ln(1 - u)` for a vector, to double precision, by the series of artanh for a mantissa near 1."""
    rest = add(multiply(u, -1.0), 1.0)
    m = simd.mantissa(rest)
    s = simd.divide(add(m, -1.0), add(m, 1.0))
    x = multiply(s, s)
    series = add(multiply(x, 1 / 19), 1 / 17)
    for k in range(15, 0, -2):
        series = add(multiply(series, x), 1 / k)
    return add(multiply(simd.exponent(rest), -math.log(2.0)), multiply(multiply(s, -2.0), series))


@inline
def exponential(u: float) -> float:
    return -math.log(1.0 - u)
