"""The direct method: sixteen trials in lanes take their events from a `step` that was compiled for the network."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ffs.backends.native import simd
from ffs.backends.native.batch import RECORDED, RUNNING, Batch, record_until, write_entry
from ffs.backends.native.bias import Factors, make_factors
from ffs.backends.native.channel_bias import ChannelSteps, of_reactions
from ffs.backends.native.emitting import SPAN
from ffs.backends.native.guards import UNITS, Guards
from ffs.backends.native.jit import inline, kernel
from ffs.backends.native.layout import Tables
from ffs.backends.native.particles import load_state, read_state, take_partner
from ffs.backends.native.scheduler import (
    ARRIVAL,
    CLOCK,
    CURSOR,
    DEADLINE,
    IDLE,
    LEFT,
    ODD,
    REACTION,
    TRIAL,
    Lanes,
    begin,
    compact,
    make_lanes,
    review,
    vacate,
    write_back,
)
from ffs.backends.native.simd import WIDTH, get, load, put, store
from ffs.backends.native.step import Shape, compile_step
from ffs.backends.native.tilts import tilt, weigh
from ffs.backends.native.tracking import LANES, Tracker, follow_forms, leaves_band, make_tracker, step_units
from ffs.model.expr import Floats

_FEW_LANES = 4  # whose terms are added up sooner one by one than as a square


def direct_kernel(
    shape: Shape, tables: Tables, guards: Guards, channels: ChannelSteps | None, biased: bool, timed: bool
) -> Callable[[Batch], None]:
    """For one thread. A trial that meets anything unusual is left running, for the general method to finish."""
    step, tables, tracker = compile_step(shape, biased, timed), tables.copy(), make_tracker(guards)
    factors = make_factors(*(channels or of_reactions(guards.units)))
    lanes = make_lanes(len(tables.free), tables.slots, len(tables.free) + len(tables.species))
    rises, stack = np.zeros(tables.channels), np.zeros(len(tables.terms), np.int64)
    if step.react:
        weigh(tables, stack)

    def run(batch: Batch) -> None:
        if step.react and biased:
            tilt(tables, guards, tracker, factors, batch, rises)
            weigh(tables, stack)
        react = step.react.address if step.react else 0
        _run(step.choose.address, react, step.tables, tables, guards, tracker, factors, lanes, batch)

    return run


@kernel
def _run(
    choose: int,
    react: int,
    laws: Floats,
    tables: Tables,
    guards: Guards,
    tracker: Tracker,
    factors: Factors,
    lanes: Lanes,
    batch: Batch,
) -> None:
    waiting, active, alarms, forms = 0, LANES, 2**LANES - 1, tracker.forms.shape[2]
    whole, real, routes = lanes.whole, lanes.real, len(guards.units.weights)
    vacate(lanes)
    while True:
        if alarms:
            while alarms:
                waiting = _attend(
                    tables, guards, tracker, factors, lanes, batch, simd.lowest_bit(alarms), waiting
                )
                alarms &= alarms - 1
            if waiting == len(batch.states):
                active = compact(tracker, factors, lanes, active)
            if active == 0 or batch.cancelled[0]:
                return
        for first in range(0, active, SPAN):
            alarms |= simd.call(choose, whole, real, factors.lanes, laws, tables.rows, first) << first
        if react:
            paired = alarms >> LANES
            while paired:
                take_partner(tables, lanes, simd.lowest_bit(paired))
                paired &= paired - 1
            for first in range(0, active, SPAN):
                rest = tables.rows, tables.spans, tables.terms, tables.values
                alarms |= simd.call(react, whole, real, factors.lanes, *rest, first) << first
        if len(batch.log.cursors):
            _log_reactions(lanes, batch, active)
        if forms == WIDTH:  # given a constant, the compiler unrolls the inner loop
            alarms |= _follow_forms(guards, tracker, lanes, active, WIDTH)
        else:
            alarms |= _follow_forms(guards, tracker, lanes, active, forms)
        if routes == 1:
            alarms |= _follow_route(guards, tracker, lanes, active, 0)
        else:
            for route in range(routes):
                alarms |= _follow_route(guards, tracker, lanes, active, route)
        alarms &= (1 << active) - 1


@inline
def _log_reactions(lanes: Lanes, batch: Batch, active: int) -> None:
    for lane in range(active):
        if not get(lanes.whole, ODD + lane):
            trial, reaction = get(lanes.whole, TRIAL + lane), get(lanes.whole, REACTION + lane)
            write_entry(batch.log, trial, get(lanes.real, CLOCK + lane), reaction, 0.0)


@inline
def _follow_forms(guards: Guards, tracker: Tracker, lanes: Lanes, active: int, forms: int) -> int:
    """Returns the lanes in which one has left its range."""
    alarms = 0
    for lane in range(active):
        reaction = get(lanes.whole, REACTION + lane)
        alarms |= follow_forms(guards.forms.steps, tracker.forms, forms, lane, reaction) << lane
    return alarms


@inline
def _follow_route(guards: Guards, tracker: Tracker, lanes: Lanes, active: int, route: int) -> int:
    """Returns the lanes in which the route has left its band."""
    if active <= _FEW_LANES:
        alarms = 0
        for lane in range(active):
            alarms |= leaves_band(guards, tracker, route, lane, get(lanes.whole, REACTION + lane)) << lane
        return alarms
    for lane in range(active):
        terms = step_units(guards, tracker, route, lane, get(lanes.whole, REACTION + lane))
        store(tracker.terms, UNITS * lane, terms)
    levels, at = simd.row_totals(tracker.terms, UNITS), 2 * LANES * route
    return ~(
        simd.above(levels, load(tracker.bands, at)) & simd.above(load(tracker.bands, at + LANES), levels)
    )


@inline
def _attend(
    tables: Tables,
    guards: Guards,
    tracker: Tracker,
    factors: Factors,
    lanes: Lanes,
    batch: Batch,
    lane: int,
    waiting: int,
) -> int:
    """Record a lane or test its stop rule, and while it is idle give it the next trial that waits."""
    while True:
        if get(lanes.whole, TRIAL + lane) != IDLE:
            read_state(tables, lanes, lane)
        elif waiting == len(batch.states):
            return waiting
        else:
            begin(guards, tracker, factors, lanes, batch, lane, waiting)
            put(lanes.whole, ODD + lane, int(not load_state(tables, lanes, lane)))
            waiting += 1
        odd = get(lanes.whole, ODD + lane)
        if not odd and get(lanes.real, ARRIVAL + lane) >= get(lanes.real, DEADLINE + lane):
            outcome = _record(lanes, batch, lane)
        else:
            outcome = review(guards, tracker, factors, lanes, batch, lane)
        if outcome == RUNNING and get(lanes.whole, LEFT + lane) > 0 and not odd:
            return waiting
        write_back(factors, lanes, batch, lane, outcome)


@inline
def _record(lanes: Lanes, batch: Batch, lane: int) -> int:
    """Note the state in the registers, at the times before the lane's next event."""
    whole, arrival = lanes.whole, lanes.real[ARRIVAL + lane]
    cursor = record_until(batch, whole[TRIAL + lane], whole[CURSOR + lane], arrival, lanes.registers)
    if cursor == len(batch.times):
        lanes.real[CLOCK + lane] = arrival
        return RECORDED
    whole[CURSOR + lane], lanes.real[DEADLINE + lane] = cursor, batch.times[cursor]
    return RUNNING
