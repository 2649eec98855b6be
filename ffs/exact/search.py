"""These compiled loops enumerate a network's states, the likeliest first."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffs.backends.native.bytecode import execute
from ffs.backends.native.jit import kernel, routine
from ffs.model.expr import Floats

Array = NDArray[Any]

STATES, JUMPS, QUEUED, TAKEN, EXPANDED = range(5)  # the entries of `Tables.counters`
UNSEEN, INVALID = -1, -2  # in place of a state's first jump
DONE, FULL = -1, -2  # what `search` returns, unless it is a state whose jumps trigger events


class Rules(NamedTuple):
    """These arrays describe a network, and the conditions that mark its states, for the compiled loops."""

    code: Array  # for the marks, and from `split` on for the propensities
    split: int
    registers: Floats  # the variables come first
    bits: Array  # the same memory, as integers
    marks: Array  # registers: of the regions, then of the triggers
    regions: int
    propensities: Array  # registers
    starts: Array  # of each reaction in `species` and `steps`
    species: Array
    steps: Floats
    direction: Array  # the first reaction with the same change
    opposite: Array  # the first with the opposite change, or -1
    rates: Floats  # scratch: by reaction
    totals: Floats  # scratch: by direction
    turnover: Floats  # scratch: [variable, falling or rising]


class Tables(NamedTuple):
    """These arrays hold the states and jumps that have been met, and the search that is under way."""

    counters: Array
    slots: Array  # a hash table of states
    states: Floats
    marks: Array
    first: Array  # each state's jumps run from `first` to `last`
    last: Array
    ends: Array  # by jump
    rates: Floats
    reactions: Array
    costs: Array
    inside: Array  # by state, for the search under way
    distance: Floats
    keys: Floats  # its binary heap
    queue: Array


@routine
def _slot(tables: Tables, values: Floats, bits: Array) -> int:
    """Return the slot of the hash table that holds the state, or the empty one where it belongs."""
    width = tables.states.shape[1]
    digest = np.uint64(0)
    for i in range(width):
        digest = (digest ^ (digest >> np.uint64(32)) ^ np.uint64(bits[i])) * np.uint64(0x9E3779B97F4A7C15)
    digest = (digest ^ (digest >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    slot = np.int64(digest >> np.uint64(33)) & (len(tables.slots) - 1)
    while tables.slots[slot] >= 0:
        state = tables.slots[slot]
        i = 0
        while i < width and tables.states[state, i] == values[i]:
            i += 1
        if i == width:
            break
        slot = (slot + 1) & (len(tables.slots) - 1)
    return int(slot)


@kernel
def rehash(tables: Tables, bits: Array) -> None:
    """Enter every state into the empty hash table."""
    for state in range(tables.counters[STATES]):
        tables.slots[_slot(tables, tables.states[state], bits[state])] = state


@kernel
def intern(rules: Rules, tables: Tables) -> int:
    """Return the number of the state that the registers hold, and add the state if it is new."""
    slot = _slot(tables, rules.registers, rules.bits)
    if tables.slots[slot] < 0:
        state = tables.slots[slot] = tables.counters[STATES]
        tables.counters[STATES] += 1
        for i in range(tables.states.shape[1]):
            tables.states[state, i] = rules.registers[i]
        execute(rules.code, 0, rules.split, rules.registers)
        for i in range(len(rules.marks)):
            tables.marks[state, i] = rules.registers[rules.marks[i]] != 0
    return tables.slots[slot]


@kernel
def intern_all(rules: Rules, tables: Tables, states: Floats, numbers: Array) -> None:
    """Fill in the number of each state, and add those that are new."""
    for row in range(len(states)):
        for i in range(states.shape[1]):
            rules.registers[i] = states[row, i] + 0.0
        numbers[row] = intern(rules, tables)


@kernel
def evaluate(code: Array, registers: Floats) -> None:
    execute(code, 0, len(code), registers)


@routine
def _cost(rules: Rules, reaction: int) -> float:
    """Return a guess at how far -ln(probability) rises with a jump, as if it were in balance with what undoes it."""
    along = against = 0.0
    if rules.opposite[reaction] >= 0:
        along, against = rules.totals[rules.direction[reaction]], rules.totals[rules.opposite[reaction]]
    if against == 0:
        along = 0.0
        for k in range(rules.starts[reaction], rules.starts[reaction + 1]):
            rising = int(rules.steps[k] > 0)
            along += rules.turnover[rules.species[k], rising]
            against += rules.turnover[rules.species[k], 1 - rising]
    return math.log(against / along) if against > along else 0.0


@routine
def _expand(rules: Rules, tables: Tables, state: int) -> bool:
    """List the state's jumps, and return whether one of them triggers an event."""
    registers = rules.registers
    width = tables.states.shape[1]
    tables.counters[EXPANDED] += 1
    for i in range(width):
        registers[i] = tables.states[state, i]
        rules.turnover[i, 0] = rules.turnover[i, 1] = 0.0
    execute(rules.code, rules.split, len(rules.code), registers)
    for reaction in range(len(rules.rates)):
        rate = rules.rates[reaction] = registers[rules.propensities[reaction]]
        if not 0 <= rate < math.inf:
            tables.first[state] = INVALID
            return False
        rules.totals[reaction] = 0.0
        rules.totals[rules.direction[reaction]] += rate
        for k in range(rules.starts[reaction], rules.starts[reaction + 1]):
            rules.turnover[rules.species[k], int(rules.steps[k] > 0)] += rate * abs(rules.steps[k])

    jump = tables.counters[JUMPS]
    triggered = False
    tables.first[state] = jump
    for reaction in range(len(rules.rates)):
        if rules.rates[reaction] > 0:
            for k in range(rules.starts[reaction], rules.starts[reaction + 1]):
                registers[rules.species[k]] += rules.steps[k]
            end = intern(rules, tables)
            for k in range(rules.starts[reaction], rules.starts[reaction + 1]):
                registers[rules.species[k]] = tables.states[state, rules.species[k]]
            for i in range(rules.regions, len(rules.marks)):
                triggered |= tables.marks[end, i] and not tables.marks[state, i]
            tables.ends[jump] = end
            tables.rates[jump] = rules.rates[reaction]
            tables.reactions[jump] = reaction
            tables.costs[jump] = _cost(rules, reaction)
            jump += 1
    tables.last[state] = tables.counters[JUMPS] = jump
    return triggered


@routine
def _push(tables: Tables, state: int, key: float) -> None:
    """Add a state to the heap."""
    at = tables.counters[QUEUED]
    tables.counters[QUEUED] += 1
    while at and tables.keys[(at - 1) // 2] > key:
        parent = (at - 1) // 2
        tables.keys[at], tables.queue[at] = tables.keys[parent], tables.queue[parent]
        at = parent
    tables.keys[at] = key
    tables.queue[at] = state


@routine
def _pop(tables: Tables) -> None:
    """Remove the state with the least key from the heap."""
    size = tables.counters[QUEUED] = tables.counters[QUEUED] - 1
    key = tables.keys[size]
    state = tables.queue[size]
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and tables.keys[child + 1] < tables.keys[child]:
            child += 1
        if tables.keys[child] >= key:
            break
        tables.keys[at], tables.queue[at] = tables.keys[child], tables.queue[child]
        at = child
    tables.keys[at] = key
    tables.queue[at] = state


@kernel
def search(rules: Rules, tables: Tables, stop: int, most: int, furthest: float, toll: float) -> int:
    """Take states `inside` by Dijkstra's search, until there are `most` or the next is further than `furthest`.

    A jump's length is its `_cost` plus the `toll`. No state is taken that is invalid or in the region `stop`.

    Returns `DONE`, or `FULL` if the tables need more room, or a state whose jumps trigger events. Once the caller
    has dealt with either of the last two, it can call again to go on.
    """
    counters = tables.counters
    while counters[QUEUED] and counters[TAKEN] < most and tables.keys[0] <= furthest:
        state, distance = tables.queue[0], tables.keys[0]
        if (
            tables.inside[state]
            or tables.first[state] == INVALID
            or (stop >= 0 and tables.marks[state, stop])
        ):
            _pop(tables)
        elif tables.first[state] == UNSEEN:
            if min(len(tables.states) - counters[STATES], len(tables.ends) - counters[JUMPS]) < len(
                rules.rates
            ):
                return FULL
            if _expand(rules, tables, state):
                return state
        else:
            _pop(tables)
            tables.inside[state] = True
            counters[TAKEN] += 1
            for jump in range(tables.first[state], tables.last[state]):
                end = tables.ends[jump]
                further = distance + tables.costs[jump] + toll
                if further < tables.distance[end] and not tables.inside[end]:
                    tables.distance[end] = further
                    _push(tables, end, further)
    return DONE
