"""The method for a large factored network: several trials in step, with no branch on the path of an event.

Each phase of an event runs over all lanes, so the processor overlaps them and memory has time to answer.
Whatever is rare sets the lane's bit in a mask, and `nodes` deals with it between phases.
"""

from __future__ import annotations

import math

from ffs.backends.native import bias, simd
from ffs.backends.native.batch import RUNNING, Batch
from ffs.backends.native.bias import CHOSEN, FACTORS, FASTEST, Factors, make_factors, reweigh
from ffs.backends.native.bias_groups import CHANNELS, BiasGroups
from ffs.backends.native.emitting import SPAN
from ffs.backends.native.factoring import Factored
from ffs.backends.native.graph import COIN, UNKNOWN, Graph, is_full, make_graph
from ffs.backends.native.guards import UNITS, Guards
from ffs.backends.native.jit import inline, kernel
from ffs.backends.native.nodes import attend, explore, record, retire, start_afresh
from ffs.backends.native.random import exponentials, random_bits, uniform
from ffs.backends.native.scheduler import (
    CHANNEL,
    CLOCK,
    DEADLINE,
    EDGE,
    LEFT,
    NODE,
    ORIGIN,
    PICK,
    REACTION,
    TOSS,
    TOTAL,
    A,
    B,
    Lanes,
    compact,
    make_lanes,
    vacate,
)
from ffs.backends.native.simd import WIDTH, get, load, prefetch, put, store
from ffs.backends.native.tracking import LANES, Tracker, follow_forms, leaves_band, make_tracker, step_units

_KEPT_TRACKERS = 8
_SPARE = 3 * LANES  # nodes that one round of events can add


class Runner:
    """One thread's cache and scratch space."""

    def __init__(self, groups: BiasGroups) -> None:
        self.groups, self.graph = groups, make_graph(groups.factored, _SPARE)
        self._factors = make_factors(groups.steps, groups.slack)
        self._lanes = make_lanes(groups.factored.laws.program.registers, groups.factored.tables.shape[2])
        self._trackers: dict[int, tuple[Guards, Tracker]] = {}  # holding the guards keeps their id theirs

    def run(self, guards: Guards, batch: Batch) -> None:
        """`guards` must follow the free species as its first forms.

        A trial that meets anything unusual is left running, for the general method to finish.
        """
        if id(guards) not in self._trackers:
            if len(self._trackers) >= _KEPT_TRACKERS:
                self._trackers.clear()
            self._trackers[id(guards)] = guards, make_tracker(guards)
        _run(self.groups.factored, self.graph, *self._trackers[id(guards)], self._factors, self._lanes, batch)


@kernel
def _run(
    factored: Factored,
    graph: Graph,
    guards: Guards,
    tracker: Tracker,
    factors: Factors,
    lanes: Lanes,
    batch: Batch,
) -> None:
    channels, forms, timed = graph.rates.shape[1], tracker.forms.shape[2], len(batch.times) > 0
    free = len(factored.free)
    waiting, active, alarms, lost = 0, LANES, 2**LANES - 1, 0
    vacate(lanes)
    while True:
        if alarms | lost:
            while lost:
                alarms |= explore(factored, graph, tracker, lanes, batch, simd.lowest_bit(lost))
                lost &= lost - 1
            while alarms:
                waiting = attend(
                    factored, graph, guards, tracker, factors, lanes, batch, simd.lowest_bit(alarms), waiting
                )
                alarms &= alarms - 1
            if waiting == len(batch.states):
                active = compact(tracker, factors, lanes, active)
            if active == 0 or batch.cancelled[0]:
                return
            if is_full(graph, _SPARE):
                start_afresh(factored, graph, tracker, lanes, batch, active)
        in_use = (1 << active) - 1

        _draw(lanes, active)
        # Given constants, the compiler unrolls the inner loops.
        if channels == WIDTH and free == 1:
            _weigh(factored, graph, tracker, lanes, active, WIDTH, 1)
        elif channels == WIDTH and free == 2:
            _weigh(factored, graph, tracker, lanes, active, WIDTH, 2)
        elif channels == WIDTH and free == 4:
            _weigh(factored, graph, tracker, lanes, active, WIDTH, 4)
        elif channels == CHANNELS and free == 4:
            _weigh(factored, graph, tracker, lanes, active, CHANNELS, 4)
        else:
            _weigh(factored, graph, tracker, lanes, active, channels, free)
        if channels == WIDTH and not batch.biased:
            odd = _choose_channels(factors, lanes, active, WIDTH, False) & in_use
        elif channels == WIDTH:
            odd = _choose_channels(factors, lanes, active, WIDTH, True) & in_use
        elif channels == CHANNELS and batch.biased:
            odd = _choose_channels(factors, lanes, active, CHANNELS, True) & in_use
        else:
            odd = _choose_channels(factors, lanes, active, channels, batch.biased) & in_use
        _choose_columns(graph, lanes, active)
        if odd:
            for lane in range(active):
                if odd >> lane & 1:
                    put(lanes.real, TOTAL + lane, math.inf)  # no time passes
        due = _wait(lanes, timed) & in_use & ~odd
        while odd | due:
            lane = simd.lowest_bit(odd | due)
            outcome = record(factored, graph, tracker, lanes, batch, lane) if due >> lane & 1 else RUNNING
            if outcome != RUNNING or odd >> lane & 1:
                retire(factored, graph, tracker, factors, lanes, batch, lane, outcome)
            odd, due = odd & ~(1 << lane), due & ~(1 << lane)

        if channels == WIDTH:
            alarms, lost = _take_edges(graph, lanes, active, WIDTH)
        elif channels == CHANNELS:
            alarms, lost = _take_edges(graph, lanes, active, CHANNELS)
        else:
            alarms, lost = _take_edges(graph, lanes, active, channels)
        if batch.biased:
            alarms |= reweigh(factors, lanes.real, TOTAL, active)
        if forms == WIDTH:
            alarms |= _follow(guards, tracker, lanes, active, WIDTH)
        else:
            alarms |= _follow(guards, tracker, lanes, active, forms)
        for route in range(len(guards.units.weights)):
            alarms |= _follow_route(guards, tracker, lanes, active, route)
        alarms, lost = alarms & in_use, lost & in_use


@inline
def _draw(lanes: Lanes, active: int) -> None:
    if active > SPAN:
        _draw_in(lanes, LANES)
    else:
        _draw_in(lanes, SPAN)


@inline
def _draw_in(lanes: Lanes, count: int) -> None:
    whole = lanes.whole
    for lane in range(count):
        toss, a, b = random_bits(get(whole, A + lane), get(whole, B + lane), COIN)
        pick, a, b = uniform(a, b)
        put(whole, TOSS + lane, toss)
        put(lanes.real, PICK + lane, pick)
        put(whole, A + lane, a)
        put(whole, B + lane, b)


@inline
def _weigh(
    factored: Factored, graph: Graph, tracker: Tracker, lanes: Lanes, active: int, channels: int, free: int
) -> None:
    """The propensity of each channel."""
    tables, stride = factored.tables, 3 * tracker.forms.shape[2]
    for lane in range(active):
        for block in range(0, channels, WIDTH):
            shares = load(graph.rates, channels * get(lanes.whole, NODE + lane) + block)
            for i in range(free):
                row = tables.shape[1] * i + int(get(tracker.forms, stride * lane + i))
                shares = simd.multiply(shares, load(tables, channels * row + block))
            store(lanes.shares, channels * lane + block, shares)


@inline
def _choose_channels(factors: Factors, lanes: Lanes, active: int, channels: int, biased: bool) -> int:
    """Returns the lanes with nothing to choose: their total propensity is zero or invalid."""
    odd = 0
    for first in range(0, active, WIDTH):  # from here on, a vector holds one channel of eight lanes
        for block in range(0, channels, WIDTH):
            simd.transpose(lanes.shares, channels * first + block, channels, lanes.sums, WIDTH * block)
        total = true = load(lanes.sums, 0)
        most = true
        if biased:
            for channel in range(1, channels):
                true = simd.add(true, load(lanes.sums, WIDTH * channel))
            most = simd.multiply(true, FASTEST)
            total = simd.minimum(simd.multiply(total, load(factors.lanes, FACTORS + first)), most)
            store(lanes.sums, 0, total)
        for channel in range(1, channels):
            share = load(lanes.sums, WIDTH * channel)
            if biased:
                share = simd.multiply(share, load(factors.lanes, FACTORS + LANES * channel + first))
                share = simd.minimum(share, most)
            total = simd.add(total, share)
            store(lanes.sums, WIDTH * channel, total)
        point = simd.multiply(total, load(lanes.real, PICK + first))
        chosen = simd.not_above(load(lanes.sums, 0), point)
        for channel in range(1, channels - 1):
            chosen = simd.add(chosen, simd.not_above(load(lanes.sums, WIDTH * channel), point))
        store(lanes.whole, CHANNEL + first, chosen)
        if biased:
            store(factors.lanes, bias.TOTAL + first, total)
        store(lanes.real, TOTAL + first, true if biased else total)
        odd |= (simd.above(total, point) ^ 0xFF) << first
    if biased:
        for lane in range(active):
            taken = get(lanes.whole, CHANNEL + lane)
            limit = FASTEST * get(lanes.real, TOTAL + lane) / get(lanes.shares, channels * lane + taken)
            put(factors.lanes, CHOSEN + lane, min(get(factors.lanes, FACTORS + LANES * taken + lane), limit))
    return odd


@inline
def _choose_columns(graph: Graph, lanes: Lanes, active: int) -> None:
    """The high bits of a toss choose a column of the channel's alias table, and the rest are kept."""
    whole = lanes.whole
    for lane in range(active):
        span = 2 * (graph.rates.shape[1] * get(whole, NODE + lane) + get(whole, CHANNEL + lane))
        spot = get(whole, TOSS + lane) * get(graph.spans, span + 1)
        column = get(graph.spans, span) + (spot >> COIN)
        prefetch(graph.edges, 2 * column)
        put(whole, TOSS + lane, spot & (2**COIN - 1))
        put(whole, EDGE + lane, column)


@inline
def _wait(lanes: Lanes, timed: bool) -> int:
    """Advance the clocks. Returns the lanes that passed a time to be recorded."""
    real, whole, due = lanes.real, lanes.whole, 0
    if not timed:
        for lane in range(0, LANES, WIDTH):
            store(
                real, CLOCK + lane, simd.add(load(real, CLOCK + lane), simd.inverse(load(real, TOTAL + lane)))
            )
        return 0
    for lane in range(LANES):
        u, a, b = uniform(get(whole, A + lane), get(whole, B + lane))
        put(whole, A + lane, a)
        put(whole, B + lane, b)
        put(real, PICK + lane, u)
    for lane in range(0, LANES, WIDTH):
        wait = simd.divide(exponentials(load(real, PICK + lane)), load(real, TOTAL + lane))
        clock = simd.add(load(real, CLOCK + lane), wait)
        store(real, CLOCK + lane, clock)
        due |= simd.above(clock, load(real, DEADLINE + lane)) << lane
    return due


@inline
def _take_edges(graph: Graph, lanes: Lanes, active: int, channels: int) -> tuple[int, int]:
    """Returns the lanes whose events have run out, and those whose edge was never taken before."""
    whole, edges = lanes.whole, graph.edges
    for lane in range(active):
        edge = get(whole, EDGE + lane)
        passed = (get(edges, 2 * edge) - get(whole, TOSS + lane) - 1) >> 63  # `if` would become a branch
        edge += ((get(edges, 2 * edge + 1) & 0xFFFF) - 2**15) & passed
        link = get(edges, 2 * edge + 1)
        for block in range(0, channels, WIDTH):
            prefetch(graph.rates, channels * (link >> 32) + block)
            prefetch(graph.spans, 2 * (channels * (link >> 32) + block))
        put(whole, EDGE + lane, edge)
        put(whole, REACTION + lane, (link >> 16) & 0xFFFF)
        put(whole, ORIGIN + lane, get(whole, NODE + lane))
        put(whole, NODE + lane, link >> 32)
    going = lost = 0
    for first in range(0, LANES, WIDTH):
        left = simd.add(load(whole, LEFT + first), -1)
        store(whole, LEFT + first, left)
        going |= simd.above(left, 0) << first
        lost |= simd.above(load(whole, NODE + first), UNKNOWN - 1) << first
    return ~going, lost


@inline
def _follow(guards: Guards, tracker: Tracker, lanes: Lanes, active: int, forms: int) -> int:
    alarms = 0
    for lane in range(active):
        reaction = get(lanes.whole, REACTION + lane)
        alarms |= follow_forms(guards.forms.steps, tracker.forms, forms, lane, reaction) << lane
    return alarms


@inline
def _follow_route(guards: Guards, tracker: Tracker, lanes: Lanes, active: int, route: int) -> int:
    """Returns the lanes in which the route has left its band."""
    if active <= SPAN:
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
