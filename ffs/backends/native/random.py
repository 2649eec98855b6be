"""Random numbers from xoroshiro128++ (Blackman and Vigna 2021), with 128 bits of state for each trial.

There are no branches or library calls here, so a loop over lanes becomes vector code.
"""

from __future__ import annotations

import math

import numpy as np

from ffs.backends.contract import Ints, Stream
from ffs.backends.native.jit import inline
from ffs.backends.native.simd import as_bits, as_float

_ONE = 1023 << 52  # the bits of 1.0
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))


def seeds(stream: Stream, count: int) -> Ints:
    return stream.generator().bit_generator.random_raw((count, 2)).view(np.int64)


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
    return as_float(_ONE | bits) - 1.0, a, b


@inline
def exponential(u: float) -> float:
    """`-ln(1 - u)` to double precision, by the series of artanh for a mantissa near 1."""
    bits = as_bits(1.0 - u)
    exponent = (bits - _ROOT_HALF) >> 52
    mantissa = as_float(bits - (exponent << 52))
    s = (mantissa - 1.0) / (mantissa + 1.0)
    x = s * s
    y = x * x
    even = 1 + y * (1 / 5 + y * (1 / 9 + y * (1 / 13 + y * (1 / 17))))
    odd = 1 / 3 + y * (1 / 7 + y * (1 / 11 + y * (1 / 15 + y * (1 / 19))))
    return -(float(np.int32(exponent)) * math.log(2.0) + 2 * s * (even + x * odd))
