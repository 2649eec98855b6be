"""Follow a compiled watch through a trial. See `guards` for the idea."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffs.backends.contract import Outcome
from ffs.backends.native import simd
from ffs.backends.native.batch import CORE, LOWER, RUNNING, STRENGTH, UPPER, Batch
from ffs.backends.native.bytecode import execute
from ffs.backends.native.guards import HOME, TARGET, UNITS, Guards
from ffs.backends.native.jit import inline, routine
from ffs.backends.native.simd import WIDTH, aligned, get, load, put, store
from ffs.model.expr import Floats

_ROUNDING = 2.0**-18  # of units, which are followed in float32 and recomputed near an interface
# Of that margin, and about what float32 resolves. A route next to an interface is judged again once it moves so far.
_STILL = 1 / 16
_DRIFT = 0.5  # the change of importance after which a biased trial is judged again
_NO_SHARE = 37.0  # exp(-37) is lost beside 1
LANES = UNITS  # the terms of all lanes make a square
VALUE, LOW, HIGH = range(3)
_TARGET, _HOME, _ROSE, _FELL = (int(o) for o in (Outcome.TARGET, Outcome.HOME, Outcome.ROSE, Outcome.FELL))


class Tracker(NamedTuple):
    forms: Floats  # [lane, VALUE..., form]
    units: NDArray[np.float32]  # [route, lane, unit]
    bands: NDArray[np.float32]  # [route, 2, lane]: the range within which the stop rule cannot be met
    terms: NDArray[np.float32]  # [lane, unit]; scratch, as are the rest
    judged: NDArray[np.float32]  # [route, unit]: the terms of the lane that was judged last, negated
    registers: Floats
    exact: Floats  # [unit]
    levels: Floats  # [route], of the lane that was judged last
    margins: Floats  # [route]: how far float32 may stray from those


def make_tracker(guards: Guards) -> Tracker:
    forms = aligned((LANES, 3, guards.forms.steps.shape[1]))
    routes = len(guards.units.weights)
    units, bands = (aligned((routes, rows, UNITS), np.float32) for rows in (LANES, 2))
    terms, registers = aligned((LANES, UNITS), np.float32), guards.program.registers.copy()
    judged, exact = np.zeros((routes, UNITS), np.float32), np.zeros(UNITS)
    return Tracker(forms, units, bands, terms, judged, registers, exact, np.zeros(routes), np.zeros(routes))


@routine
def set_forms(guards: Guards, tracker: Tracker, lane: int, state: Floats) -> None:
    terms = guards.forms.terms
    for form in range(terms[0] - 1):
        value = 0.0
        for at in range(terms[form], terms[form + 1], 2):
            value += get(state, get(terms, at)) * get(terms, at + 1)
        tracker.forms[lane, VALUE, form] = value


@inline
def move_tracker(tracker: Tracker, source: int, lane: int) -> None:
    size = 3 * tracker.forms.shape[2]
    for block in range(0, size, WIDTH):
        store(tracker.forms, size * lane + block, load(tracker.forms, size * source + block))
    for route in range(len(tracker.units)):
        at = LANES * route
        store(tracker.units, UNITS * (at + lane), load(tracker.units, UNITS * (at + source)))
        for side in range(2):
            tracker.bands[route, side, lane] = tracker.bands[route, side, source]


@inline
def follow_forms(steps: Floats, forms: Floats, count: int, lane: int, reaction: int) -> bool:
    """Apply a reaction to the `count` forms, and say whether one left its range."""
    outside = 0
    for block in range(0, count, WIDTH):
        at = 3 * count * lane + block
        values = simd.add(load(forms, at), load(steps, count * reaction + block))
        store(forms, at, values)
        outside |= simd.above(load(forms, at + count), values) | simd.above(
            values, load(forms, at + 2 * count)
        )
    return outside != 0


@inline
def step_units(guards: Guards, tracker: Tracker, route: int, lane: int, reaction: int) -> Any:
    """Apply a reaction to a route's units, and return its terms."""
    at, routes = UNITS * (LANES * route + lane), len(guards.units.weights)
    z = simd.add(load(tracker.units, at), load(guards.units.steps, UNITS * (routes * reaction + route)))
    store(tracker.units, at, z)
    return terms_of(guards, route, z)


@inline
def leaves_band(guards: Guards, tracker: Tracker, route: int, lane: int, reaction: int) -> bool:
    """Apply a reaction to a route's units, and say whether it must be judged."""
    level, at = simd.total(step_units(guards, tracker, route, lane, reaction)), 2 * LANES * route + lane
    return not (get(tracker.bands, at) < level) & (level < get(tracker.bands, at + LANES))


@inline
def terms_of(guards: Guards, route: int, z: Any) -> Any:
    bends = simd.multiply(simd.hyperbola(z), load(guards.units.mix, 2 * UNITS * route))
    return simd.add(bends, simd.multiply(z, load(guards.units.mix, 2 * UNITS * route + UNITS)))


@inline
def log_add(a: float, b: float) -> float:
    return max(a, b) if abs(a - b) > _NO_SHARE else max(a, b) + math.log1p(math.exp(-abs(a - b)))


@inline
def judge(guards: Guards, tracker: Tracker, lane: int, state: Floats, batch: Batch, trial: int) -> int:
    """Test the stop rule exactly, and set the ranges anew. Only units read `state`."""
    registers, count = tracker.registers, guards.forms.terms[0] - 1
    width = tracker.forms.shape[2]
    for block in range(0, width, WIDTH):
        store(registers, block, load(tracker.forms, 3 * width * lane + block))
    execute(guards.program.code, 0, len(guards.program.code), registers)
    level = get(registers, guards.order)
    for route in range(len(guards.units.weights)):
        _set_units(guards, tracker, route, lane, state)
        level = log_add(level, get(tracker.levels, route)) if route else get(tracker.levels, route)
    put(batch.levels, trial, level)

    lower, upper = get(batch.limits, 4 * trial + LOWER), get(batch.limits, 4 * trial + UPPER)
    core, home, target = (
        get(batch.limits, 4 * trial + CORE),
        get(registers, guards.home),
        get(registers, guards.target),
    )
    if target > 0:
        return _TARGET
    if home > 0 and level < core:
        return _HOME
    if level >= upper:
        return _ROSE
    if level < lower:
        return _FELL

    if level >= core:  # until that ends, the first state does not matter
        lower, home = max(lower, core), math.inf
    drift = _DRIFT / get(batch.bias, STRENGTH) if batch.biased else math.inf
    _set_bands(tracker, lane, level, max(lower, level - drift), min(upper, level + drift))
    lows, highs = (3 * lane + LOW) * width, (3 * lane + HIGH) * width
    for form in range(count):
        value = low = high = get(registers, form)
        if not get(guards.forms.touchy, form):
            low, high = -math.inf, math.inf
            if form == guards.order_form:  # forms are whole, so a quarter covers rounding and `>=`
                low, high = value + lower - level + 0.25, value + upper - level - 0.25
        put(tracker.forms, lows + form, min(low, value))
        put(tracker.forms, highs + form, max(high, value))
    for at in range(len(guards.forms.cuts)):
        cut, form, owner = (
            get(guards.forms.cuts, at),
            get(guards.forms.owners, 2 * at),
            get(guards.forms.owners, 2 * at + 1),
        )
        away, margin = cut - get(registers, form), abs(home if owner == HOME else target * (owner == TARGET))
        put(
            tracker.forms,
            lows + form,
            max(get(tracker.forms, lows + form), cut if away <= -margin else -math.inf),
        )
        put(
            tracker.forms,
            highs + form,
            min(get(tracker.forms, highs + form), cut if away >= margin else math.inf),
        )
    return RUNNING


@inline
def _set_units(guards: Guards, tracker: Tracker, route: int, lane: int, state: Floats) -> None:
    """Compute a route's units, level and margin exactly."""
    weights, exact = guards.units.weights, tracker.exact
    variables = weights.shape[1] - 1
    first = route * (variables + 1)
    for unit in range(UNITS):
        put(exact, unit, get(weights, UNITS * (first + variables) + unit))
    for i in range(variables):
        count = get(state, i)
        if count != 0:
            for block in range(0, UNITS, WIDTH):
                term = simd.multiply(load(weights, UNITS * (first + i) + block), count)
                store(exact, block, simd.add(load(exact, block), term))
    level = get(exact, 0)
    size = abs(level) + get(guards.units.strides, route)
    for unit in range(UNITS):
        z = get(exact, unit)
        put(tracker.units, UNITS * (LANES * route + lane) + unit, np.float32(z))
        term = get(guards.units.heights, UNITS * route + unit) * math.sqrt(1.0 + z * z)
        level, size = level + term, size + abs(term)
    terms = terms_of(guards, route, load(tracker.units, UNITS * (LANES * route + lane)))
    store(tracker.judged, UNITS * route, simd.multiply(terms, np.float32(-1.0)))
    put(tracker.levels, route, level)
    put(tracker.margins, route, _ROUNDING * size)


@inline
def _set_bands(tracker: Tracker, lane: int, level: float, lower: float, upper: float) -> None:
    """Routes add, so each gets an equal part of what their sum may lose or gain."""
    routes = len(tracker.levels)
    for route in range(routes):
        low, high = lower, upper
        if routes > 1:
            share = math.exp(get(tracker.levels, route) - level)
            low = level + np.log(max(share + math.expm1(lower - level) / routes, 0.0))
            high = level + np.log(share + math.expm1(min(upper - level, 700.0)) / routes)
        own, margin = get(tracker.levels, route), get(tracker.margins, route)
        low, high = min(low + margin, own - _STILL * margin), max(high - margin, own + _STILL * margin)
        put(tracker.bands, LANES * 2 * route + lane, np.float32(low))
        put(tracker.bands, LANES * (2 * route + 1) + lane, np.float32(high))
