"""The general method: a dependency graph, and a tree of sums with eight branches at each node.

An event costs about the logarithm of the network's size. Sums are recomputed, so none drifts.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import WINDOW, Ints, Outcome
from ffs.backends.native import simd
from ffs.backends.native.batch import (
    MAX_EVENTS,
    RECORDED,
    RUNNING,
    Batch,
    first_after,
    next_test,
    record_until,
    write_entry,
)
from ffs.backends.native.bias import FASTEST, STALE, factor_of, importance, rise_of
from ffs.backends.native.guards import Guards
from ffs.backends.native.jit import inline, kernel
from ffs.backends.native.random import exponential, uniform
from ffs.backends.native.reactions import Laws, changes, compile_laws, evaluate, fire, ragged
from ffs.backends.native.simd import WIDTH, aligned, get, load, padded, put, store
from ffs.backends.native.tracking import Tracker, follow_forms, judge, leaves_band, make_tracker, set_forms
from ffs.model.expr import Floats, names
from ffs.model.network import Network

_INVALID, _STUCK = int(Outcome.INVALID), int(Outcome.STUCK)
_TIRED, _STRAYED = int(Outcome.TIRED), int(Outcome.STRAYED)


class Tree(NamedTuple):
    laws: Laws
    changes: Ints
    readers: Ints  # for each variable, ragged: the laws that read it
    tiers: Ints  # where each tier of sums starts, from the propensities up to the last eight


class _Scratch(NamedTuple):
    registers: Floats  # the state comes first
    sums: Floats
    biased: Floats  # a second tree, of the propensities times their factors
    factors: Floats
    dirty: Ints
    running: Floats


def compile_tree(network: Network) -> Tree:
    readers: list[list[int]] = [[] for _ in network.variables]
    for i, reaction in enumerate(network.reactions):
        for name in names(reaction.propensity):
            readers[network.index[name]].append(i)
    tiers, size = [0], padded(len(network.reactions))
    while size > WIDTH:
        tiers.append(tiers[-1] + size)
        size = padded(size // WIDTH)
    laws = compile_laws(network, (r.propensity for r in network.reactions))
    return Tree(laws, changes(network), ragged(readers), np.array(tiers))


def tree_kernel(tree: Tree, guards: Guards) -> Callable[[Batch], None]:
    """For one thread. It finishes each trial of a batch that is still running."""
    dirty = np.empty(len(tree.readers) + len(tree.laws.terms), np.int64)
    sums, biased = (aligned(tree.tiers[-1] + WIDTH) for _ in range(2))
    factors = np.ones(len(tree.laws.terms))
    scratch = _Scratch(tree.laws.program.registers.copy(), sums, biased, factors, dirty, aligned(WIDTH))
    return functools.partial(_run, tree, guards, make_tracker(guards), scratch)


@kernel
def _run(tree: Tree, guards: Guards, tracker: Tracker, scratch: _Scratch, batch: Batch) -> None:
    state = scratch.registers
    for trial in range(len(batch.states)):
        if batch.outcomes[trial] == RUNNING:
            for i in range(batch.states.shape[1]):
                state[i] = batch.states[trial, i]
            batch.outcomes[trial] = _trial(tree, guards, tracker, scratch, batch, trial)
            for i in range(batch.states.shape[1]):
                batch.states[trial, i] = state[i]


@inline
def _trial(tree: Tree, guards: Guards, tracker: Tracker, scratch: _Scratch, batch: Batch, trial: int) -> int:
    state, timed = scratch.registers, len(batch.times) > 0
    a, b = batch.streams[trial, 0], batch.streams[trial, 1]
    clock, events, allowed = batch.clocks[trial], batch.events[trial], batch.limits[trial, MAX_EVENTS]
    cursor = first_after(batch.times, clock)
    set_forms(guards, tracker, 0, state)
    dirty = _mark_all(tree, scratch)
    weight = renewed = batch.weights[trial]

    outcome, alarm, due, total, origin = RUNNING, True, events, 0.0, math.nan
    while True:
        valid = _update(tree, scratch, dirty, batch.biased, total)
        total = simd.total(load(scratch.sums, tree.tiers[-1]))
        if alarm or events == due or not (valid and 0 < total < math.inf and events < allowed):
            outcome, due = judge(guards, tracker, 0, state, batch, trial), events + next_test(batch, events)
            if outcome == RUNNING and not (valid and 0 < total < math.inf):
                outcome = _STUCK if valid and total == 0 else _INVALID
            if outcome == RUNNING and batch.biased:
                worth = math.log(weight) + importance(batch, batch.levels[trial])
                origin = worth if math.isnan(origin) else origin
                outcome = _STRAYED if abs(worth - origin) > WINDOW else RUNNING
            if outcome == RUNNING and (events >= allowed or batch.cancelled[0]):
                outcome = _TIRED
            if outcome != RUNNING:
                break
            if batch.biased:
                _renew(tree, guards, tracker, scratch, batch, batch.levels[trial], total)
                renewed = weight
        if timed:
            u, a, b = uniform(a, b)
            clock += exponential(u) / total
            if cursor == len(batch.times) or clock >= get(batch.times, cursor):
                cursor = record_until(batch, trial, cursor, clock, state)
                if cursor == len(batch.times):
                    outcome = RECORDED
                    break
        else:
            clock += 1.0 / total
        sums = scratch.biased if batch.biased else scratch.sums
        reaction, whole = -1, simd.total(load(sums, tree.tiers[-1]))
        while reaction < 0:
            u, a, b = uniform(a, b)
            reaction = _descend(tree, scratch, sums, u * whole)
        if batch.biased:
            weight *= whole / total * (get(scratch.sums, reaction) / get(sums, reaction))
        fire(tree.changes, reaction, state)
        events += 1
        if len(batch.log.cursors):
            write_entry(batch.log, trial, clock, reaction, 0.0)
        dirty = _mark(tree, scratch, reaction)
        alarm = follow_forms(guards.forms.steps, tracker.forms, tracker.forms.shape[2], 0, reaction)
        alarm |= not renewed / STALE <= weight <= renewed * STALE
        for route in range(len(guards.units.weights)):
            alarm |= leaves_band(guards, tracker, route, 0, reaction)

    if outcome == _STUCK:
        record_until(batch, trial, cursor, math.inf, state)
    batch.clocks[trial], batch.events[trial], batch.weights[trial] = clock, events, weight
    return outcome


@inline
def _renew(
    tree: Tree, guards: Guards, tracker: Tracker, scratch: _Scratch, batch: Batch, level: float, total: float
) -> None:
    here = importance(batch, level)
    for reaction in guards.units.moving:
        rise = rise_of(guards, tracker, batch, 0, here, guards.units.steps, reaction)
        put(scratch.factors, reaction, factor_of(rise))
    for law in range(len(scratch.factors)):
        put(scratch.biased, law, min(get(scratch.sums, law) * get(scratch.factors, law), FASTEST * total))
    for tier in range(len(tree.tiers) - 1):
        first, above = get(tree.tiers, tier), get(tree.tiers, tier + 1)
        for parent in range((above - first) // WIDTH):
            put(scratch.biased, above + parent, simd.total(load(scratch.biased, first + WIDTH * parent)))


@inline
def _mark_all(tree: Tree, scratch: _Scratch) -> int:
    for law in range(len(tree.laws.terms)):
        put(scratch.dirty, law, law)
    return len(tree.laws.terms)


@inline
def _mark(tree: Tree, scratch: _Scratch, reaction: int) -> int:
    """List the laws that a reaction affects."""
    count = 0
    for at in range(get(tree.changes, reaction), get(tree.changes, reaction + 1), 2):
        species = get(tree.changes, at)
        for reader in range(get(tree.readers, species), get(tree.readers, species + 1)):
            put(scratch.dirty, count, get(tree.readers, reader))
            count += 1
    return count


@inline
def _update(tree: Tree, scratch: _Scratch, count: int, biased: bool, total: float) -> bool:
    """Recompute the listed laws and the sums above them, and say whether the laws are valid. `total` is the last."""
    sums, dirty, valid = scratch.sums, scratch.dirty, True
    for i in range(count):
        propensity = evaluate(tree.laws, get(dirty, i), scratch.registers)
        valid &= propensity >= 0
        put(sums, get(dirty, i), propensity)
        if biased:
            raised = propensity * get(scratch.factors, get(dirty, i))
            put(scratch.biased, get(dirty, i), min(raised, FASTEST * (total + propensity)))
    for tier in range(len(tree.tiers) - 1):
        kept, previous = 0, -1
        for i in range(count):
            parent = get(dirty, i) >> 3
            put(dirty, kept, parent)
            kept += parent != previous
            previous = parent
        count = kept
        for i in range(count):
            children = get(tree.tiers, tier) + WIDTH * get(dirty, i)
            parent = get(tree.tiers, tier + 1) + get(dirty, i)
            put(sums, parent, simd.total(load(sums, children)))
            if biased:
                put(scratch.biased, parent, simd.total(load(scratch.biased, children)))
    return valid


@inline
def _descend(tree: Tree, scratch: _Scratch, sums: Floats, point: float) -> int:
    """The reaction whose share of the total holds `point`, or -1 if rounding left it just outside."""
    node = 0
    for tier in range(len(tree.tiers) - 1, -1, -1):
        at = get(tree.tiers, tier) + WIDTH * node
        shares = load(sums, at)
        running = simd.running_sum(shares)
        branch = simd.lowest_bit(simd.above(running, point) & simd.above(shares, 0.0))
        if branch >= WIDTH:
            return -1
        store(scratch.running, 0, running)
        point -= get(scratch.running, branch) - get(sums, at + branch)
        node = WIDTH * node + branch
    return node
