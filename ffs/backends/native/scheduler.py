"""Trials in lanes: how one begins, is tested and ends."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints, Outcome
from ffs.backends.native.batch import MAX_EVENTS, RUNNING, Batch, first_after, next_test
from ffs.backends.native.bias import WEIGHT, Factors, move_factors, renew
from ffs.backends.native.guards import Guards
from ffs.backends.native.jit import inline
from ffs.backends.native.simd import aligned, get, put
from ffs.backends.native.tracking import LANES, Tracker, judge, move_tracker, set_forms
from ffs.model.expr import Floats

# Where each field starts, in `Lanes.whole` and in `Lanes.real`. `KINDS` and `COUNTS` have many rows.
A, B, LEFT, TRIAL, CURSOR, ODD, REACTION, COLUMN, SPANS, TOSS, SIZE, KINDS = range(0, 12 * LANES, LANES)
CLOCK, ARRIVAL, DEADLINE, PICK, COUNTS = range(0, 5 * LANES, LANES)
IDLE, _STRAYED = -1, int(Outcome.STRAYED)


class Lanes(NamedTuple):
    """An idle lane has no events left, so that a step leaves it alone."""

    whole: Ints  # [field, lane]
    real: Floats
    registers: Floats  # a state; scratch, as is the rest
    sums: Floats  # [slot]


def make_lanes(counts: int, slots: int, registers: int) -> Lanes:
    whole, real = aligned(KINDS + (slots + 1) * LANES, np.int64), aligned(COUNTS + counts * LANES)
    return Lanes(whole, real, aligned(registers), np.zeros(slots))


@inline
def vacate(lanes: Lanes) -> None:
    for lane in range(LANES):
        _free(lanes, lane)


@inline
def _free(lanes: Lanes, lane: int) -> None:
    put(lanes.whole, TRIAL + lane, IDLE)
    put(lanes.whole, LEFT + lane, 0)


@inline
def copy_state(source: Floats, target: Floats, count: int) -> None:
    for i in range(count):
        put(target, i, get(source, i))


@inline
def begin(
    guards: Guards, tracker: Tracker, factors: Factors, lanes: Lanes, batch: Batch, lane: int, trial: int
) -> None:
    """Its state goes into the registers."""
    copy_state(batch.states[trial], lanes.registers, batch.states.shape[1])
    set_forms(guards, tracker, lane, lanes.registers)
    whole, cursor = lanes.whole, first_after(batch.times, batch.clocks[trial])
    whole[A + lane], whole[B + lane] = batch.streams[trial, 0], batch.streams[trial, 1]
    whole[TRIAL + lane], whole[CURSOR + lane] = trial, cursor
    lanes.real[CLOCK + lane] = batch.clocks[trial]
    lanes.real[ARRIVAL + lane] = math.nan  # until a wait is drawn
    lanes.real[DEADLINE + lane] = batch.times[cursor] if cursor < len(batch.times) else -math.inf
    put(factors.lanes, WEIGHT + lane, 1.0)


@inline
def review(guards: Guards, tracker: Tracker, factors: Factors, lanes: Lanes, batch: Batch, lane: int) -> int:
    """Test the stop rule at the state in the registers, renew the factors, and set the events until the next test."""
    trial = get(lanes.whole, TRIAL + lane)
    outcome = judge(guards, tracker, lane, lanes.registers, batch, trial)
    events = get(batch.events, trial) - get(lanes.whole, LEFT + lane)  # they are counted in advance
    if batch.biased and outcome == RUNNING:
        within = renew(factors, guards, tracker, batch, lane, get(batch.levels, trial), events == 0)
        outcome = RUNNING if within else _STRAYED
    left = int(min(next_test(batch, events), get(batch.limits, 4 * trial + MAX_EVENTS) - events))
    put(batch.events, trial, events + left)
    put(lanes.whole, LEFT + lane, left)
    return outcome


@inline
def write_back(factors: Factors, lanes: Lanes, batch: Batch, lane: int, outcome: int) -> None:
    """End a trial at the state in the registers."""
    whole, trial = lanes.whole, lanes.whole[TRIAL + lane]
    copy_state(lanes.registers, batch.states[trial], batch.states.shape[1])
    batch.outcomes[trial], batch.clocks[trial] = outcome, lanes.real[CLOCK + lane]
    batch.weights[trial] = factors.lanes[WEIGHT + lane]
    batch.events[trial] -= whole[LEFT + lane]
    batch.streams[trial, 0], batch.streams[trial, 1] = whole[A + lane], whole[B + lane]
    _free(lanes, lane)


@inline
def compact(tracker: Tracker, factors: Factors, lanes: Lanes, active: int) -> int:
    """Move the last trials into the idle lanes, and return how many are left."""
    for lane in range(active - 1, -1, -1):
        if get(lanes.whole, TRIAL + lane) == IDLE:
            active -= 1
            for field in range(0, len(lanes.real), LANES):
                put(lanes.real, field + lane, get(lanes.real, field + active))
            for field in range(0, len(lanes.whole), LANES):
                put(lanes.whole, field + lane, get(lanes.whole, field + active))
            move_tracker(tracker, active, lane)
            move_factors(factors, active, lane)
            _free(lanes, active)
    return active
