"""The method for small networks: the lanes take their events from a `step` that was compiled for the network."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ffs.backends.native import simd
from ffs.backends.native.batch import RUNNING, Batch
from ffs.backends.native.bias import Factors, make_factors
from ffs.backends.native.emitting import SPAN
from ffs.backends.native.guards import Guards
from ffs.backends.native.jit import inline, kernel
from ffs.backends.native.scheduler import (
    COUNTS,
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
from ffs.backends.native.simd import WIDTH, get, put
from ffs.backends.native.step import Shape, compile_step
from ffs.backends.native.tracking import LANES, Tracker, follow_forms, leaves_band, make_tracker
from ffs.model.expr import Floats


def direct_kernel(shape: Shape, guards: Guards, biased: bool) -> Callable[[Batch], None]:
    """For one thread. A trial that meets anything unusual is left running, for the general method to finish."""
    step, steps, count = compile_step(shape, biased), guards.units.steps[:-1], len(shape.variables)
    factors = make_factors(steps, np.where(steps.any(axis=(1, 2)), 0.0, np.inf))
    scratch = make_tracker(guards), factors, make_lanes(np.zeros(count), counts=count)
    return lambda batch: _run(step.code.address, step.tables, guards, *scratch, batch)


@kernel
def _run(
    step: int, tables: Floats, guards: Guards, tracker: Tracker, factors: Factors, lanes: Lanes, batch: Batch
) -> None:
    waiting, active, alarms, forms = 0, LANES, 2**LANES - 1, tracker.forms.shape[2]
    vacate(lanes)
    while True:
        if alarms:
            while alarms:
                waiting = _attend(guards, tracker, factors, lanes, batch, simd.lowest_bit(alarms), waiting)
                alarms &= alarms - 1
            if waiting == len(batch.states):
                active = compact(tracker, factors, lanes, active)
            if active == 0 or batch.cancelled[0]:
                return
        for first in range(0, active, SPAN):
            alarms |= simd.call(step, lanes.whole, lanes.real, factors.lanes, tables, first) << first
        # Given constants, the compiler unrolls the inner loops.
        if forms == WIDTH and len(guards.units.weights) == 1:
            alarms |= _follow(guards, tracker, lanes, active, WIDTH, 1)
        elif forms == WIDTH and len(guards.units.weights) == 0:
            alarms |= _follow(guards, tracker, lanes, active, WIDTH, 0)
        else:
            alarms |= _follow(guards, tracker, lanes, active, forms, len(guards.units.weights))
        alarms &= (1 << active) - 1


@inline
def _follow(guards: Guards, tracker: Tracker, lanes: Lanes, active: int, forms: int, routes: int) -> int:
    alarms = 0
    for lane in range(active):
        reaction = get(lanes.whole, REACTION + lane)
        alarm = follow_forms(guards.forms.steps, tracker.forms, forms, lane, reaction)
        for route in range(routes):
            alarm |= leaves_band(guards, tracker, route, lane, reaction)
        alarms |= alarm << lane
    return alarms


@inline
def _attend(
    guards: Guards, tracker: Tracker, factors: Factors, lanes: Lanes, batch: Batch, lane: int, waiting: int
) -> int:
    """Test a lane's stop rule, and while it is idle give it the next trial that waits."""
    while True:
        if get(lanes.whole, TRIAL + lane) != IDLE:
            for i in range(batch.states.shape[1]):
                put(lanes.registers, i, get(lanes.real, COUNTS + LANES * i + lane))
        elif waiting == len(batch.states):
            return waiting
        else:
            begin(guards, tracker, factors, lanes, batch, lane, waiting)
            for i in range(batch.states.shape[1]):
                put(lanes.real, COUNTS + LANES * i + lane, get(lanes.registers, i))
            waiting += 1
        outcome = review(guards, tracker, factors, lanes, batch, lane)
        if outcome == RUNNING and get(lanes.whole, LEFT + lane) > 0 and not get(lanes.whole, ODD + lane):
            return waiting
        write_back(factors, lanes, batch, lane, outcome)
