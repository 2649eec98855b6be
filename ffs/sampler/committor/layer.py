"""The model and its derivatives, compiled: a fit evaluates them after every reaction that each state can fire."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints
from ffs.backends.native import simd
from ffs.backends.native.jit import inline, kernel
from ffs.backends.native.simd import WIDTH, get, load, put, store
from ffs.model.expr import Floats
from ffs.model.ridge import MAX_BENDS

UNITS = MAX_BENDS + 1
_FAR = -20.0  # a logit below which it is ln q


class Derivatives(NamedTuple):
    values: Floats  # [row]
    by_units: Floats  # [row, unit]
    by_heights: Floats  # [row, unit], of which unit 0 has no height


class Moves(NamedTuple):
    """The reactions that each of some states can fire."""

    firsts: Ints  # [state and one more]: where its moves begin
    reactions: Ints  # [move]
    log_chances: Floats
    arrives: Ints  # 1 if in the target


def layer(z: Floats, heights: Floats) -> Derivatives:
    """ln q, given the units."""
    result = Derivatives(np.empty(len(z)), np.empty(z.shape), np.empty(z.shape))
    _layer(z, np.zeros(UNITS), _mix(heights), result)
    return result


def backward_equation(z: Floats, steps: Floats, heights: Floats, moves: Moves) -> tuple[Derivatives, Floats]:
    """`ln(sum(p * q(after)) / q)` at each state, and its derivative by the step of each move."""
    result, by_steps = layer(z, heights), np.empty((len(moves.reactions), UNITS))
    most = int(np.diff(moves.firsts).max(initial=0))
    scratch = Derivatives(np.empty(most), np.empty((most, UNITS)), np.empty((most, UNITS)))
    _equation(z, steps, _mix(heights), moves, scratch, result, by_steps)
    return result, by_steps


def _mix(heights: Floats) -> Floats:
    """The factor of each unit's hyperbola, and then that of the unit itself."""
    mix = np.zeros(2 * UNITS)
    mix[1:UNITS], mix[UNITS] = heights, 1.0
    return mix


@inline
def _finish(mix: Floats, z: Floats, start: int, steps: Floats, step: int, out: Derivatives, row: int) -> None:
    """Fill a row, for the units at `start` in `z` plus those at `step` in `steps`."""
    at, value = UNITS * row, get(z, start) + get(steps, step)
    for block in range(0, UNITS, WIDTH):
        units, height = simd.add(load(z, start + block), load(steps, step + block)), load(mix, block)
        bends = simd.hyperbola(units)
        store(out.by_heights, at + block, bends)
        slopes = simd.divide(simd.multiply(height, units), bends)
        store(out.by_units, at + block, simd.add(slopes, load(mix, UNITS + block)))
        value += simd.total(simd.multiply(height, bends))
    if value > _FAR:  # from the logit to ln q
        odds = math.exp(-abs(value))
        slope = (odds if value > 0 else 1.0) / (1.0 + odds)
        value = min(value, 0.0) - math.log1p(odds)
        _scale(out, at, slope)
    put(out.values, row, value)


@inline
def _scale(out: Derivatives, at: int, factor: float) -> None:
    for block in range(at, at + UNITS, WIDTH):
        store(out.by_units, block, simd.multiply(load(out.by_units, block), factor))
        store(out.by_heights, block, simd.multiply(load(out.by_heights, block), factor))


@kernel
def _layer(z: Floats, none: Floats, mix: Floats, out: Derivatives) -> None:
    for row in range(len(z)):
        _finish(mix, z, UNITS * row, none, 0, out, row)


@kernel
def _equation(
    z: Floats,
    steps: Floats,
    mix: Floats,
    moves: Moves,
    after: Derivatives,
    out: Derivatives,
    by_steps: Floats,
) -> None:
    for row in range(len(z)):
        at, first, top, total = UNITS * row, moves.firsts[row], -math.inf, 0.0
        count = moves.firsts[row + 1] - first
        for i in range(count):
            _finish(mix, z, at, steps, UNITS * get(moves.reactions, first + i), after, i)
            there = 0.0 if get(moves.arrives, first + i) else get(after.values, i)
            put(after.values, i, get(moves.log_chances, first + i) + there)
            top = max(top, get(after.values, i))
        for i in range(count):
            put(after.values, i, math.exp(get(after.values, i) - top))
            total += get(after.values, i)
        out.values[row] = top + math.log(total) - out.values[row]
        _scale(out, at, -1.0)
        for i in range(count):
            share = 0.0 if get(moves.arrives, first + i) else get(after.values, i) / total
            for block in range(0, UNITS, WIDTH):
                slopes = load(after.by_units, UNITS * i + block)
                store(by_steps, UNITS * (first + i) + block, simd.multiply(slopes, share))
                simd.add_scaled(out.by_units, at + block, slopes, share)
                simd.add_scaled(out.by_heights, at + block, load(after.by_heights, UNITS * i + block), share)
