"""These compiled loops evaluate the committor model and its derivatives.

They are compiled because a fit evaluates the model after every reaction that each of its states can fire.
"""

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

UNITS = MAX_BENDS + 1  # the linear unit, and one for each bend
_FAR = -20.0  # below this logit, ln q equals the logit to within 2e-9, and the conversion is skipped


class Derivatives(NamedTuple):
    """These are a function's values at some states, and its derivatives by the units and by their heights."""

    values: Floats  # [row]
    by_units: Floats  # [row, unit]
    by_heights: Floats  # [row, unit], of which unit 0 has no height


class Moves(NamedTuple):
    """A move is one reaction that one state can fire. The moves of a state are adjacent."""

    firsts: Ints  # [state]: where its moves begin, with one more entry for the end
    reactions: Ints  # [move]
    log_chances: Floats  # [move]: ln of the chance that it is the state's next reaction
    arrives: Ints  # [move]: 1 if it ends in the target, and else 0


def layer(z: Floats, heights: Floats) -> Derivatives:
    """Return ln q and its derivatives, given the values `z[state, unit]` of the units."""
    result = Derivatives(np.empty(len(z)), np.empty(z.shape), np.empty(z.shape))
    _layer(z, np.zeros(UNITS), _mix(heights), result)
    return result


def backward_equation(z: Floats, steps: Floats, heights: Floats, moves: Moves) -> tuple[Derivatives, Floats]:
    """Return the residual of the backward equation at each state, with its derivatives.

        residual = ln(sum over moves of (chance x q after the move) / q)

    Args:
        z: The values of the units, as `[state, unit]`.
        steps: The change that each reaction makes in them, as `[reaction, unit]`.
        heights: The heights of the bends.
        moves: The reactions that each state can fire.

    Returns:
        The residuals, and their derivatives by each move's step, as `[move, unit]`.
    """
    result = layer(z, heights)
    by_steps = np.empty((len(moves.reactions), UNITS))
    most = int(np.diff(moves.firsts).max(initial=0))
    scratch = Derivatives(np.empty(most), np.empty((most, UNITS)), np.empty((most, UNITS)))
    _equation(z, steps, _mix(heights), moves, scratch, result, by_steps)
    return result, by_steps


def _mix(heights: Floats) -> Floats:
    """Return the coefficient of each unit's `sqrt(1 + z^2)`, followed by the coefficient of each unit's z."""
    mix = np.zeros(2 * UNITS)
    mix[1:UNITS] = heights
    mix[UNITS] = 1.0
    return mix


@inline
def _evaluate_row(
    mix: Floats, z: Floats, start: int, steps: Floats, step: int, out: Derivatives, row: int
) -> None:
    """Write ln q and its derivatives to `row` of `out`, for the units at `start` in `z` plus `step` in `steps`."""
    at = UNITS * row
    value = get(z, start) + get(steps, step)
    for block in range(0, UNITS, WIDTH):
        units = simd.add(load(z, start + block), load(steps, step + block))
        height = load(mix, block)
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
    """Multiply the derivatives of the row that begins at `at` by `factor`."""
    for block in range(at, at + UNITS, WIDTH):
        store(out.by_units, block, simd.multiply(load(out.by_units, block), factor))
        store(out.by_heights, block, simd.multiply(load(out.by_heights, block), factor))


@kernel
def _layer(z: Floats, no_step: Floats, mix: Floats, out: Derivatives) -> None:
    for row in range(len(z)):
        _evaluate_row(mix, z, UNITS * row, no_step, 0, out, row)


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
    """Turn `out` from ln q into the residual of the backward equation. `after` is working space."""
    for row in range(len(z)):
        at = UNITS * row
        first = moves.firsts[row]
        top = -math.inf  # the largest term, which is taken out of the sum so that nothing underflows
        total = 0.0
        count = moves.firsts[row + 1] - first
        for i in range(count):
            _evaluate_row(mix, z, at, steps, UNITS * get(moves.reactions, first + i), after, i)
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
