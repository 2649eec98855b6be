"""The events of one instant, compiled: a dividing cell has too many for `firing`, whose rules these are."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints
from ffs.backends.events import firing
from ffs.backends.events.draws import invert
from ffs.backends.events.firing import CASCADE_LIMIT
from ffs.backends.events.program import (
    ASSIGNMENTS,
    COLUMN,
    CYCLIC,
    DRAWS,
    EARLY,
    PERSISTENT,
    PRIORITY,
    PRIORITY_DRAWS,
    REGISTER,
    SIZE,
    Program,
    assign,
    copy,
    distribution,
    draw_medians,
    value_of,
)
from ffs.backends.events.tilting import Cells, Firing, Trial, make_cells, next_uniform, tilted
from ffs.backends.native.jit import inline, routine
from ffs.model.errors import InputError
from ffs.model.expr import Floats
from ffs.model.network import Network

# What `settle` returns, unless it is the assignment that is not valid.
QUIET, FIRED, EMPTY_CYCLE, _ENDLESS, _NO_PRIORITY = range(-5, 0)


class Queue(NamedTuple):
    """A thread's own."""

    events: Ints  # those that wait, the earliest first
    states: Floats  # as they were when each was triggered
    sizes: Floats  # [assignment]
    cells: Cells
    later: Cells  # of a draw that depends on another
    last: Ints  # one entry: the event that was dealt with last


def make_queue(program: Program, variables: int) -> Queue:
    room, sizes = 4 * len(program.events) + 64, np.ones(len(program.assignments))
    last = np.zeros(1, np.int64)
    cells = make_cells(variables), make_cells(variables)
    return Queue(np.zeros(room, np.int64), np.zeros((room, variables)), sizes, *cells, last)


def fault(network: Network, program: Program, queue: Queue, code: int, state: Floats) -> InputError:
    """The error for what `settle` returned, and the state that it left."""
    event = network.events[queue.last[0]]
    if code == EMPTY_CYCLE:
        return firing.empty_cycle(network, event, state)
    if code < 0:
        return firing.endless_cascade(event) if code == _ENDLESS else firing.invalid_priority(event)
    column = program.assignments[code, COLUMN]
    return firing.invalid_assignment(
        network, event, network.variables[column], state[column], program.registers
    )


@routine
def settle(program: Program, queue: Queue, state: Floats, trial: Trial) -> int:
    """Fire every event whose trigger has turned true since `program.was`, cascades included."""
    count, waiting = len(program.events) - 1, 0
    for step in range(CASCADE_LIMIT + count):
        copy(state, program.registers)
        for event in range(count):
            now = value_of(program, event) != 0
            if now and not program.was[event]:
                if waiting == len(queue.events):
                    return _ENDLESS
                queue.events[waiting] = event
                copy(state, queue.states[waiting])
                waiting += 1
            program.was[event] = now
        for place in range(waiting - 1, -1, -1):
            if not (program.events[queue.events[place], PERSISTENT] or program.was[queue.events[place]]):
                waiting = _remove(queue, place, waiting)
        if not waiting:
            for event in range(count):
                if program.events[event, CYCLIC] and program.was[event]:
                    queue.last[0] = event
                    return EMPTY_CYCLE
            return FIRED if step else QUIET

        turn, best, ties = 0, -math.inf, 0
        for place in range(waiting):
            priority = _priority(program, queue.events[place], trial)
            if math.isnan(priority):
                queue.last[0] = queue.events[place]
                return _NO_PRIORITY
            if priority > best:
                turn, best, ties = place, priority, 1
            elif priority == best > -math.inf:
                ties += 1
                turn = place if next_uniform(trial) * ties < 1 else turn
        queue.last[0] = queue.events[turn]
        invalid = _fire(program, queue, turn, state, trial)
        if invalid >= 0:
            return invalid
        waiting = _remove(queue, turn, waiting)
    return _ENDLESS


@inline
def _priority(program: Program, event: int, trial: Trial) -> float:
    for row in range(program.events[event, PRIORITY_DRAWS], program.events[event + 1, PRIORITY_DRAWS]):
        program.registers[program.draws[row, REGISTER]] = invert(
            distribution(program, row), next_uniform(trial)
        )
    return value_of(program, program.events[event, PRIORITY])


@inline
def _remove(queue: Queue, place: int, waiting: int) -> int:
    for later in range(place + 1, waiting):
        queue.events[later - 1] = queue.events[later]
        copy(queue.states[later], queue.states[later - 1])
    return waiting - 1


@inline
def _fire(program: Program, queue: Queue, turn: int, state: Floats, trial: Trial) -> int:
    event = queue.events[turn]
    for row in range(program.events[event, ASSIGNMENTS], program.events[event + 1, ASSIGNMENTS]):
        queue.sizes[row] = value_of(program, program.assignments[row, SIZE])
    if program.events[event, EARLY]:
        copy(queue.states[turn], program.registers)
    first, last = program.events[event, DRAWS], program.events[event + 1, DRAWS]
    if trial.batch.biased and last - first > 1:  # each is tilted as if the later ones gave their medians
        draw_medians(program, first, last)
    for row in range(first, last):
        if trial.batch.biased:
            value = tilted(row, Firing(program, event, queue.sizes, state, trial), queue.cells, queue.later)
        else:
            value = invert(distribution(program, row), next_uniform(trial))
        program.registers[program.draws[row, REGISTER]] = value
    return assign(program, event, queue.sizes, state)
