"""What happens now and then in a lane that walks the graph: it takes a new edge, is tested, is recorded, or ends.

A lane on node 0 has its state in the registers, or in the batch if it has just lost its node.
"""

from __future__ import annotations

import math

from ffs.backends.native.batch import RECORDED, RUNNING, Batch, record_until
from ffs.backends.native.bias import Factors
from ffs.backends.native.factoring import Factored
from ffs.backends.native.graph import Graph, cached_after, clear, find, unpack
from ffs.backends.native.guards import Guards
from ffs.backends.native.jit import inline
from ffs.backends.native.reactions import fire
from ffs.backends.native.scheduler import (
    CLOCK,
    CURSOR,
    DEADLINE,
    EDGE,
    IDLE,
    LEFT,
    NODE,
    ORIGIN,
    REACTION,
    TRIAL,
    Lanes,
    begin,
    copy_state,
    review,
    write_back,
)
from ffs.backends.native.simd import get, put
from ffs.backends.native.tracking import HIGH, LOW, VALUE, Tracker
from ffs.model.expr import Floats


@inline
def explore(factored: Factored, graph: Graph, tracker: Tracker, lanes: Lanes, batch: Batch, lane: int) -> int:
    """Find where a lane's new edge leads. Returns the lane's bit if no node can hold that."""
    whole, state, edge = lanes.whole, lanes.registers, get(lanes.whole, EDGE + lane)
    origin, reaction = get(whole, ORIGIN + lane), get(whole, REACTION + lane)
    node = cached_after(factored, graph, origin, reaction)
    if not node:
        unpack(graph, origin, state, batch.states.shape[1])
        fire(factored.changes, reaction, state)
        node = find(factored, graph, state)
    put(whole, NODE + lane, node)
    if node:
        graph.edges[edge, 1] = node << 32 | (graph.edges[edge, 1] & 0xFFFFFFFF)
        return 0
    _add_free(factored, tracker, lane, state)
    copy_state(state, batch.states[whole[TRIAL + lane]], batch.states.shape[1])
    return 1 << lane


@inline
def attend(
    factored: Factored,
    graph: Graph,
    guards: Guards,
    tracker: Tracker,
    factors: Factors,
    lanes: Lanes,
    batch: Batch,
    lane: int,
    waiting: int,
) -> int:
    """Test a lane's stop rule, and while it is idle give it the next trial that waits."""
    whole, state = lanes.whole, lanes.registers
    while True:
        trial = get(whole, TRIAL + lane)
        if trial == IDLE:
            if waiting == len(batch.states):
                return waiting
            begin(guards, tracker, factors, lanes, batch, lane, waiting)
            waiting += 1
        elif get(whole, NODE + lane) == 0:
            copy_state(batch.states[trial], state, batch.states.shape[1])
        elif len(guards.units.weights):
            _read_state(factored, graph, tracker, lanes, batch, lane)

        outcome = review(guards, tracker, factors, lanes, batch, lane)
        if outcome == RUNNING and get(whole, LEFT + lane) > 0 and _fits(factored, tracker, lane):
            if get(whole, NODE + lane) == 0:
                put(whole, NODE + lane, find(factored, graph, state))
            if get(whole, NODE + lane):
                return waiting
        retire(factored, graph, tracker, factors, lanes, batch, lane, outcome)


@inline
def _fits(factored: Factored, tracker: Tracker, lane: int) -> bool:
    """Whether the tables hold the free species. Their ranges are narrowed to keep that so."""
    fits, top = True, factored.tables.shape[1] - 1.0
    for i in range(len(factored.free)):
        fits &= 0 <= tracker.forms[lane, VALUE, i] <= top
        tracker.forms[lane, LOW, i] = max(tracker.forms[lane, LOW, i], 0.0)
        tracker.forms[lane, HIGH, i] = min(tracker.forms[lane, HIGH, i], top)
    return fits


@inline
def _add_free(factored: Factored, tracker: Tracker, lane: int, state: Floats) -> None:
    for i in range(len(factored.free)):
        put(state, get(factored.free, i), tracker.forms[lane, VALUE, i])


@inline
def _read_state(
    factored: Factored, graph: Graph, tracker: Tracker, lanes: Lanes, batch: Batch, lane: int
) -> None:
    """Put a lane's state into the registers. Without a node, it is there already."""
    node = get(lanes.whole, NODE + lane)
    if node != 0:
        unpack(graph, node, lanes.registers, batch.states.shape[1])
        _add_free(factored, tracker, lane, lanes.registers)


@inline
def retire(
    factored: Factored,
    graph: Graph,
    tracker: Tracker,
    factors: Factors,
    lanes: Lanes,
    batch: Batch,
    lane: int,
    outcome: int,
) -> None:
    """Write a trial back. Its lane takes the edge that changes nothing, and then asks for attention."""
    _read_state(factored, graph, tracker, lanes, batch, lane)
    write_back(factors, lanes, batch, lane, outcome)
    lanes.whole[EDGE + lane], lanes.whole[LEFT + lane] = 0, 1
    lanes.real[DEADLINE + lane] = math.inf


@inline
def record(factored: Factored, graph: Graph, tracker: Tracker, lanes: Lanes, batch: Batch, lane: int) -> int:
    whole = lanes.whole
    _read_state(factored, graph, tracker, lanes, batch, lane)
    cursor = record_until(
        batch, whole[TRIAL + lane], whole[CURSOR + lane], lanes.real[CLOCK + lane], lanes.registers
    )
    if cursor == len(batch.times):
        return RECORDED
    whole[CURSOR + lane], lanes.real[DEADLINE + lane] = cursor, batch.times[cursor]
    return RUNNING


@inline
def start_afresh(
    factored: Factored, graph: Graph, tracker: Tracker, lanes: Lanes, batch: Batch, active: int
) -> None:
    """Empty the cache but for the nodes in use, whose states wait in the batch meanwhile."""
    count = batch.states.shape[1]
    for lane in range(active):
        unpack(graph, lanes.whole[NODE + lane], batch.states[lanes.whole[TRIAL + lane]], count)
    clear(graph)
    for lane in range(active):
        copy_state(batch.states[lanes.whole[TRIAL + lane]], lanes.registers, count)
        lanes.whole[NODE + lane] = find(factored, graph, lanes.registers)
