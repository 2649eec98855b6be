"""Importance sampling: the weighted SSA of Kuwahara and Mura (2008), with factors from the order parameter.

Each propensity is multiplied by a *factor*, about `exp(the rise that its reaction causes)`. A trial's weight is its
path's probability without the factors over that with them. This is exact for any factors that are fixed before the
event, so they need only be renewed now and then.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffs.backends.contract import WINDOW
from ffs.backends.native import simd
from ffs.backends.native.batch import CAUTION, CEILING, FLOOR, STRENGTH, Batch
from ffs.backends.native.guards import UNITS, Guards
from ffs.backends.native.jit import inline
from ffs.backends.native.simd import aligned, get, load, put
from ffs.backends.native.tracking import LANES, Tracker, log_add, terms_of
from ffs.model.expr import Floats

# Where the order parameter is wrong, these two bound what one event can add to a weight. No reaction is slowed by
# more than the first, as a logarithm, or made faster than the second times the true total propensity.
_SLOWEST, FASTEST = -3.0, 4.0
_JUMP = 3.0  # what a rise has beyond this is always heeded: splitting cannot wait for a rare reaction
_FAR = 8.0  # below the ceiling, it changes the importance too little to be worth computing
STALE = 1.4  # the change of weight after which factors are renewed

# Where each field starts in `Factors.lanes`. The factors follow, a row for each channel.
WEIGHT, LIGHT, HEAVY, ORIGIN, FACTORS = range(0, 5 * LANES, LANES)


class Factors(NamedTuple):
    steps: NDArray[np.float32]  # as in `ChannelSteps`
    slack: Floats
    lanes: Floats  # [field, lane]


def make_factors(steps: NDArray[np.float32], slack: Floats) -> Factors:
    return Factors(steps, slack, aligned(FACTORS + len(steps) * LANES))


@inline
def importance(batch: Batch, level: float) -> float:
    level, ceiling = max(level, get(batch.bias, FLOOR)), get(batch.bias, CEILING)
    if level > ceiling - _FAR:
        level = -log_add(-level, -ceiling)
    return get(batch.bias, STRENGTH) * level


@inline
def rise_of(
    guards: Guards,
    tracker: Tracker,
    batch: Batch,
    lane: int,
    here: float,
    steps: NDArray[np.float32],
    row: int,
) -> float:
    """The gain in importance from a row of `steps`, as far as it is heeded.

    The lane must just have been judged, and `here` is its importance.
    """
    routes, after = len(guards.units.weights), 0.0
    for route in range(routes):
        z = load(tracker.units, UNITS * (LANES * route + lane))
        there = terms_of(guards, route, simd.add(z, load(steps, UNITS * (routes * row + route))))
        change = simd.total(simd.add(there, load(tracker.judged, UNITS * route)))
        moved = get(tracker.levels, route) + change
        after = log_add(after, moved) if route else moved
    rise = importance(batch, after) - here
    return rise - get(batch.bias, CAUTION) * min(max(rise, -_JUMP), _JUMP)


@inline
def limited(rise: float) -> float:
    return min(max(rise, _SLOWEST), 600.0)


@inline
def factor_of(rise: float) -> float:
    return math.exp(limited(rise))


@inline
def channel_rise(
    factors: Factors, guards: Guards, tracker: Tracker, batch: Batch, lane: int, here: float, channel: int
) -> float:
    """The logarithm of its factor."""
    slack = get(factors.slack, channel)
    if slack == math.inf:
        return 0.0
    rise = rise_of(guards, tracker, batch, lane, here, factors.steps, channel)
    return limited(rise * rise * rise / (rise * rise + slack * slack + 1e-30))


@inline
def renew(
    factors: Factors, guards: Guards, tracker: Tracker, batch: Batch, lane: int, level: float, new: bool
) -> bool:
    """Renew a lane's factors, or return False if its trial has strayed."""
    lanes, weight, here = factors.lanes, get(factors.lanes, WEIGHT + lane), importance(batch, level)
    if new:
        put(lanes, ORIGIN + lane, here)
    if abs(math.log(weight) + here - get(lanes, ORIGIN + lane)) > WINDOW:
        return False
    put(lanes, LIGHT + lane, weight / STALE)
    put(lanes, HEAVY + lane, weight * STALE)
    for channel in range(len(factors.steps)):
        rise = channel_rise(factors, guards, tracker, batch, lane, here, channel)
        put(lanes, FACTORS + LANES * channel + lane, math.exp(rise) if rise else 1.0)
    return True


@inline
def move_factors(factors: Factors, source: int, lane: int) -> None:
    for field in range(0, len(factors.lanes), LANES):
        put(factors.lanes, field + lane, get(factors.lanes, field + source))
