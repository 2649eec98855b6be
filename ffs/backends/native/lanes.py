"""The fast method, for a factored network: several trials in step, with no branch on the path of an event.

Each phase of an event runs over all lanes, so the processor overlaps them and memory has time to answer.
Whatever is rare sets the lane's bit in a mask and is dealt with between phases. A trial that meets anything
unusual is left running, for the general method to finish.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints
from ffs.backends.native import simd
from ffs.backends.native.batch import MAX_EVENTS, RECORDED, RUNNING, Batch, first_after, record_until
from ffs.backends.native.factoring import Factored
from ffs.backends.native.gauges import (
    HIGH,
    LOW,
    REFRESH,
    VALUE,
    Gauges,
    follow_forms,
    follow_units,
    judge,
    make_gauges,
    move_gauges,
    set_forms,
)
from ffs.backends.native.graph import UNKNOWN, Graph, clear, find, is_full, make_graph, unpack
from ffs.backends.native.guards import Guards
from ffs.backends.native.jit import inline, kernel
from ffs.backends.native.random import exponential, uniform
from ffs.backends.native.reactions import fire
from ffs.backends.native.simd import WIDTH, aligned, as_bits, get, load, prefetch, put, store
from ffs.model.expr import Floats

LANES = 16
_SPARE = 3 * LANES  # nodes that one round of events can add
# Where each field starts, in `Lanes.real` and in `Lanes.whole`.
_PICK, _COIN, _TOTAL, _CLOCK, _DEADLINE = range(0, 5 * LANES, LANES)
_A, _B, _NODE, _ORIGIN, _EDGE, _LEFT, _TRIAL, _CURSOR = range(0, 8 * LANES, LANES)
_IDLE = -1


class Lanes(NamedTuple):
    real: Floats
    whole: Ints
    shares: Floats  # [2, channel], scratch: propensities and their running sum
    registers: Floats  # scratch; a state comes first


def make_cache(factored: Factored) -> Graph:
    return make_graph(factored, _SPARE)


def run_lanes(factored: Factored, graph: Graph, guards: Guards, batch: Batch) -> None:
    """`guards` must follow the free species as its first forms."""
    lanes = Lanes(
        aligned(5 * LANES),
        aligned(8 * LANES, np.int64),
        aligned((2, graph.rates.shape[1])),
        factored.laws.program.registers.copy(),
    )
    lanes.whole[_TRIAL : _TRIAL + LANES] = _IDLE
    _run(factored, graph, guards, make_gauges(guards, LANES), lanes, batch)


@kernel
def _run(
    factored: Factored, graph: Graph, guards: Guards, gauges: Gauges, lanes: Lanes, batch: Batch
) -> None:
    whole, timed = lanes.whole, len(batch.times) > 0
    waiting, active, alarms = 0, LANES, 2**LANES - 1
    while True:
        if alarms:
            while alarms:
                lane = simd.lowest_bit(alarms)
                alarms &= alarms - 1
                waiting = _attend(factored, graph, guards, gauges, lanes, batch, lane, waiting)
            if waiting == len(batch.states):
                active = _close_ranks(gauges, lanes, active)
            if active == 0 or batch.cancelled[0]:
                return
            if is_full(graph, _SPARE):
                _start_afresh(factored, graph, gauges, lanes, batch, active)

        _draw(lanes)
        if graph.rates.shape[1] == WIDTH:  # a constant lets the compiler drop the loops over vectors
            odd = _choose(factored, graph, gauges, lanes, active, WIDTH)
        else:
            odd = _choose(factored, graph, gauges, lanes, active, graph.rates.shape[1])
        while odd:
            _retire(factored, graph, gauges, lanes, batch, simd.lowest_bit(odd), RUNNING)
            odd &= odd - 1
        due = _wait(lanes, timed) & ((1 << active) - 1)
        while due:
            _record(factored, graph, gauges, lanes, batch, simd.lowest_bit(due))
            due &= due - 1
        if gauges.forms.shape[2] == WIDTH:
            alarms = _take(graph, guards, gauges, lanes, active, WIDTH)
        else:
            alarms = _take(graph, guards, gauges, lanes, active, gauges.forms.shape[2])
        if len(guards.units.weights):
            for lane in range(active):
                reaction = (get(graph.edges, 2 * get(whole, _EDGE + lane) + 1) >> 16) & 0xFFFF
                alarms |= follow_units(guards, gauges, lane, reaction) << lane


@inline
def _draw(lanes: Lanes) -> None:
    real, whole = lanes.real, lanes.whole
    for lane in range(LANES):
        pick, a, b = uniform(get(whole, _A + lane), get(whole, _B + lane))
        coin, a, b = uniform(a, b)
        put(real, _PICK + lane, pick)
        put(real, _COIN + lane, coin)
        put(whole, _A + lane, a)
        put(whole, _B + lane, b)


@inline
def _choose(
    factored: Factored, graph: Graph, gauges: Gauges, lanes: Lanes, active: int, channels: int
) -> int:
    """Choose a channel, and a column of its alias table. Returns the lanes that have nothing to choose."""
    real, whole, tables, odd = lanes.real, lanes.whole, factored.tables, 0
    free, size, stride = len(factored.free), tables.shape[1], 3 * gauges.forms.shape[2]
    for lane in range(active):
        node, total = get(whole, _NODE + lane), 0.0
        shares = running = load(graph.rates, 0)
        for block in range(0, channels, WIDTH):
            shares = load(graph.rates, channels * node + block)
            for i in range(free):
                row = size * i + int(get(gauges.forms, stride * lane + i))
                shares = simd.multiply(shares, load(tables, channels * row + block))
            running = simd.running_sum(shares)
            if channels > WIDTH:
                running = simd.add(running, total)
                store(lanes.shares, block, shares)
                store(lanes.shares, channels + block, running)
            total = simd.last(running)
        point, eligible = get(real, _PICK + lane) * total, 0
        for block in range(0, channels, WIDTH):
            if channels > WIDTH:
                shares, running = load(lanes.shares, block), load(lanes.shares, channels + block)
            eligible |= (simd.above(running, point) & simd.above(shares, 0.0)) << block
        if eligible == 0:
            odd |= 1 << lane
            continue
        span = 2 * (channels * node + simd.lowest_bit(eligible))
        spot = get(real, _COIN + lane) * get(graph.spans, span + 1)
        column = get(graph.spans, span) + int(spot)
        prefetch(graph.edges, 2 * column)
        put(real, _COIN + lane, spot - np.floor(spot))
        put(real, _TOTAL + lane, total)
        put(whole, _EDGE + lane, column)
    return odd


@inline
def _wait(lanes: Lanes, timed: bool) -> int:
    """Advance the clocks. Returns the lanes that passed a time to be recorded."""
    real, whole, due = lanes.real, lanes.whole, 0
    if not timed:
        for lane in range(LANES):
            put(real, _CLOCK + lane, get(real, _CLOCK + lane) + 1.0 / get(real, _TOTAL + lane))
        return 0
    for lane in range(LANES):
        u, a, b = uniform(get(whole, _A + lane), get(whole, _B + lane))
        put(whole, _A + lane, a)
        put(whole, _B + lane, b)
        put(real, _CLOCK + lane, get(real, _CLOCK + lane) + exponential(u) / get(real, _TOTAL + lane))
    for lane in range(0, LANES, WIDTH):
        due |= simd.above(load(real, _CLOCK + lane), load(real, _DEADLINE + lane)) << lane
    return due


@inline
def _take(graph: Graph, guards: Guards, gauges: Gauges, lanes: Lanes, active: int, forms: int) -> int:
    """Take the chosen edges. Returns the lanes that need attention."""
    whole, edges, channels, alarms = lanes.whole, graph.edges, graph.rates.shape[1], 0
    for lane in range(active):
        edge = get(whole, _EDGE + lane)
        # Positive floats order as their bits do. A comparison here would be compiled into a branch.
        passed = (get(edges, 2 * edge) - as_bits(get(lanes.real, _COIN + lane)) - 1) >> 63
        edge += ((get(edges, 2 * edge + 1) & 0xFFFF) - 2**15) & passed
        link = get(edges, 2 * edge + 1)
        node, left = link >> 32, get(whole, _LEFT + lane) - 1
        prefetch(graph.rates, channels * node)
        prefetch(graph.spans, 2 * channels * node)
        put(whole, _EDGE + lane, edge)
        put(whole, _LEFT + lane, left)
        alarm = follow_forms(guards.forms.steps, gauges.forms, forms, lane, (link >> 16) & 0xFFFF)
        put(whole, _ORIGIN + lane, get(whole, _NODE + lane))
        put(whole, _NODE + lane, node)
        alarms |= (alarm | (left == 0) | (node == UNKNOWN)) << lane
    return alarms


@inline
def _attend(
    factored: Factored,
    graph: Graph,
    guards: Guards,
    gauges: Gauges,
    lanes: Lanes,
    batch: Batch,
    lane: int,
    waiting: int,
) -> int:
    """Test a lane's stop rule, and while it is idle give it the next trial that waits."""
    whole, state = lanes.whole, lanes.registers
    while True:
        trial, new_edge = get(whole, _TRIAL + lane), 0
        if trial == _IDLE:
            if waiting == len(batch.states):
                return waiting
            trial, waiting = waiting, waiting + 1
            _seat(guards, gauges, lanes, batch, lane, trial)
        elif get(whole, _NODE + lane) == UNKNOWN:
            new_edge = get(whole, _EDGE + lane)
            unpack(graph, get(whole, _ORIGIN + lane), state, batch.states.shape[1])
            fire(factored.changes, (graph.edges[new_edge, 1] >> 16) & 0xFFFF, state)
            _add_free(factored, gauges, lane, state)
            put(whole, _NODE + lane, 0)
        elif len(guards.units.weights):
            _read_state(factored, graph, gauges, lanes, batch, lane)

        outcome = judge(guards, gauges, lane, state, batch, trial)
        events = get(batch.events, trial) - get(whole, _LEFT + lane)  # they are counted in advance
        left = int(min(REFRESH, get(batch.limits, 4 * trial + MAX_EVENTS) - events))
        put(batch.events, trial, events + left)
        put(whole, _LEFT + lane, left)
        if outcome == RUNNING and left > 0 and _fits(factored, gauges, lane):
            node = get(whole, _NODE + lane) or find(factored, graph, state)
            if node:
                if new_edge:
                    graph.edges[new_edge, 1] = node << 32 | (graph.edges[new_edge, 1] & 0xFFFFFFFF)
                put(whole, _NODE + lane, node)
                return waiting
        _retire(factored, graph, gauges, lanes, batch, lane, outcome)


@inline
def _seat(guards: Guards, gauges: Gauges, lanes: Lanes, batch: Batch, lane: int, trial: int) -> None:
    for i in range(batch.states.shape[1]):
        put(lanes.registers, i, batch.states[trial, i])
    set_forms(guards, gauges, lane, lanes.registers)
    whole, cursor = lanes.whole, first_after(batch.times, batch.clocks[trial])
    whole[_A + lane], whole[_B + lane] = batch.streams[trial, 0], batch.streams[trial, 1]
    whole[_TRIAL + lane], whole[_CURSOR + lane], whole[_NODE + lane], whole[_LEFT + lane] = (
        trial,
        cursor,
        0,
        0,
    )
    lanes.real[_CLOCK + lane] = batch.clocks[trial]
    lanes.real[_DEADLINE + lane] = batch.times[cursor] if cursor < len(batch.times) else -math.inf


@inline
def _fits(factored: Factored, gauges: Gauges, lane: int) -> bool:
    """Whether the tables hold the free species. Their ranges are narrowed to keep that so."""
    fits, top = True, factored.tables.shape[1] - 1.0
    for i in range(len(factored.free)):
        fits &= 0 <= gauges.forms[lane, VALUE, i] <= top
        gauges.forms[lane, LOW, i] = max(gauges.forms[lane, LOW, i], 0.0)
        gauges.forms[lane, HIGH, i] = min(gauges.forms[lane, HIGH, i], top)
    return fits


@inline
def _add_free(factored: Factored, gauges: Gauges, lane: int, state: Floats) -> None:
    for i in range(len(factored.free)):
        put(state, get(factored.free, i), gauges.forms[lane, VALUE, i])


@inline
def _read_state(
    factored: Factored, graph: Graph, gauges: Gauges, lanes: Lanes, batch: Batch, lane: int
) -> None:
    """Put a lane's state into the registers. Without a node, it is there already."""
    node = get(lanes.whole, _NODE + lane)
    if node != 0:
        unpack(graph, node, lanes.registers, batch.states.shape[1])
        _add_free(factored, gauges, lane, lanes.registers)


@inline
def _retire(
    factored: Factored, graph: Graph, gauges: Gauges, lanes: Lanes, batch: Batch, lane: int, outcome: int
) -> None:
    """Write a trial back. Its lane takes the edge that changes nothing, and then asks for attention."""
    whole, trial = lanes.whole, lanes.whole[_TRIAL + lane]
    _read_state(factored, graph, gauges, lanes, batch, lane)
    for i in range(batch.states.shape[1]):
        put(batch.states, batch.states.shape[1] * trial + i, get(lanes.registers, i))
    batch.outcomes[trial], batch.clocks[trial] = outcome, lanes.real[_CLOCK + lane]
    batch.events[trial] -= whole[_LEFT + lane]
    batch.streams[trial, 0], batch.streams[trial, 1] = whole[_A + lane], whole[_B + lane]
    whole[_TRIAL + lane], whole[_EDGE + lane], whole[_LEFT + lane] = _IDLE, 0, 1
    lanes.real[_DEADLINE + lane] = math.inf


@inline
def _record(factored: Factored, graph: Graph, gauges: Gauges, lanes: Lanes, batch: Batch, lane: int) -> None:
    whole = lanes.whole
    _read_state(factored, graph, gauges, lanes, batch, lane)
    cursor = record_until(
        batch, whole[_TRIAL + lane], whole[_CURSOR + lane], lanes.real[_CLOCK + lane], lanes.registers
    )
    if cursor == len(batch.times):
        _retire(factored, graph, gauges, lanes, batch, lane, RECORDED)
    else:
        whole[_CURSOR + lane], lanes.real[_DEADLINE + lane] = cursor, batch.times[cursor]


@inline
def _close_ranks(gauges: Gauges, lanes: Lanes, active: int) -> int:
    """Move the last trials into the idle lanes, and return how many are left."""
    for lane in range(active - 1, -1, -1):
        if get(lanes.whole, _TRIAL + lane) == _IDLE:
            active -= 1
            for field in range(0, len(lanes.real), LANES):
                put(lanes.real, field + lane, get(lanes.real, field + active))
            for field in range(0, len(lanes.whole), LANES):
                put(lanes.whole, field + lane, get(lanes.whole, field + active))
            move_gauges(gauges, active, lane)
    return active


@inline
def _start_afresh(
    factored: Factored, graph: Graph, gauges: Gauges, lanes: Lanes, batch: Batch, active: int
) -> None:
    """Empty the cache but for the nodes in use, whose states wait in the batch meanwhile."""
    count = batch.states.shape[1]
    for lane in range(active):
        unpack(graph, lanes.whole[_NODE + lane], batch.states[lanes.whole[_TRIAL + lane]], count)
    clear(graph)
    for lane in range(active):
        for i in range(count):
            lanes.registers[i] = batch.states[lanes.whole[_TRIAL + lane], i]
        lanes.whole[_NODE + lane] = find(factored, graph, lanes.registers)
