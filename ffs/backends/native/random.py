"""Random numbers from xoroshiro128++ (Blackman and Vigna 2021), with 128 bits of state for each trial.

Each is here twice: for numba, and as instructions on vectors for a compiled step.
"""

from __future__ import annotations

import hashlib
import math
from typing import Any

import numpy as np

from ffs.backends.contract import Ints, Stream
from ffs.backends.native.emitting import INDICES, Emitter, real, whole
from ffs.backends.native.jit import inline
from ffs.backends.native.simd import as_float

ONE = 1023 << 52  # the bits of 1.0
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
Words = tuple[Any, ...]  # the state of a stream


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
def exponential(u: float) -> float:
    return -math.log(1.0 - u)


def emit_bits(emit: Emitter, stream: Words, count: int) -> tuple[Any, Words]:
    def rotate(word: Any, count: int) -> Any:
        return emit.or_(emit.shl(word, whole(count)), emit.lshr(word, whole(64 - count)))

    a, b = stream
    bits, b = emit.lshr(emit.add(rotate(emit.add(a, b), 17), a), whole(64 - count)), emit.xor(a, b)
    return bits, (emit.xor(emit.xor(rotate(a, 49), b), emit.shl(b, whole(21))), rotate(b, 28))


def emit_uniform(emit: Emitter, stream: Words) -> tuple[Any, Words]:
    bits, stream = emit_bits(emit, stream, 52)
    return emit.fsub(emit.bitcast(emit.or_(bits, whole(ONE)), real(0).type), real(1)), stream


def emit_exponential(emit: Emitter, u: Any) -> Any:
    """To double precision, by the series of artanh for a mantissa between sqrt(1/2) and sqrt(2)."""
    bits = emit.bitcast(emit.fsub(real(1), u), whole(0).type)
    power = emit.ashr(emit.sub(bits, whole(_ROOT_HALF)), whole(52))
    mantissa = emit.bitcast(emit.sub(bits, emit.shl(power, whole(52))), u.type)
    s = emit.fdiv(emit.fsub(mantissa, real(1)), emit.fadd(mantissa, real(1)))
    square, series = emit.fmul(s, s), real(1 / 19)
    for k in range(17, 0, -2):
        series = emit.fadd(emit.fmul(series, square), real(1 / k))
    halvings = emit.sitofp(emit.trunc(power, INDICES), u.type)
    return emit.fadd(emit.fmul(halvings, real(-math.log(2))), emit.fmul(emit.fmul(s, real(-2)), series))
