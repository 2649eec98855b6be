"""A network's events as arrays, for the kernel that fires them itself."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffs.backends.contract import Ints
from ffs.backends.events.draws import Distribution, invert
from ffs.backends.native.bytecode import Assembler, execute
from ffs.backends.native.jit import inline, routine
from ffs.model.draws import draws_in, law_number
from ffs.model.expr import TRUE, Expr, Floats, const, var
from ffs.model.network import COUNT_LIMIT, Network
from ffs.model.timers import cyclic_events, timed_events

START, STOP, RESULT = range(3)  # of a formula
PRIORITY, PERSISTENT, EARLY, CYCLIC, ASSIGNMENTS, DRAWS, PRIORITY_DRAWS = range(7)  # of an event
COLUMN, VALUE, SIZE, KIND = range(4)  # of an assignment
SETTING, COUNT, ROUNDED = range(3)  # kinds
# Of a draw. The later draws up to the row `COUPLED` share a formula with it, so its effect may depend on theirs.
LAW, REGISTER, COUPLED, OPERANDS = range(4)


class Program(NamedTuple):
    """The first formulas are the triggers, and then the conditions that were given."""

    code: NDArray[np.int32]
    formulas: Ints  # [formula, START...]
    # [event and one more, PRIORITY...]. Its assignments and draws end where the next one's begin.
    events: Ints
    assignments: Ints  # [assignment, COLUMN...]
    draws: Ints  # [draw, LAW...], with four operands
    timed: Ints  # the triggers and conditions that read a timer
    timers: Ints  # their places in a state
    registers: Floats  # the variables, the draws and the rest. Scratch, as are those below
    low: Floats  # the ends of each register over a stretch of time
    high: Floats
    was: Floats  # [trigger or condition]

    def copy(self) -> Program:
        return self._replace(**{name: getattr(self, name).copy() for name in self._fields[-4:]})


def compile_events(network: Network, conditions: Sequence[Expr] = ()) -> Program:
    """`conditions` are further formulas whose dates of change are wanted."""
    values = [[value for _, value in event.assignments] for event in network.events]
    priorities = [event.priority or const(-math.inf) for event in network.events]
    inputs = [
        *map(var, network.variables),
        *draws_in(*(value for own in values for value in own), *priorities),
    ]
    places = {node: i for i, node in enumerate(inputs)}
    assembler, formulas = Assembler(places, len(inputs)), list[tuple[int, int, int]]()

    def number(formula: Expr) -> int:
        start, (result,) = len(assembler), assembler.emit(formula)
        formulas.append((start, len(assembler), result))
        return len(formulas) - 1

    draws: list[tuple[int, ...]] = []

    def add_draws(*roots: Expr) -> int:
        """Append the draws of the formulas to the table, and return the row of the first."""
        first, nodes, formulas = len(draws), draws_in(*roots), [draws_in(root) for root in roots]
        for node in nodes:
            last = max(nodes.index(other) for own in formulas if node in own for other in own)
            draws.append((law_number(node), places[node], first + last + 1, *map(number, node.args)))
        return first

    tests = [number(formula) for formula in (*(event.trigger for event in network.events), *conditions)]
    events, assignments, cyclic = [], list[tuple[int, ...]](), cyclic_events(network)
    starts = [*map(add_draws, priorities), len(draws)]  # these come first in the table
    for i, event in enumerate(network.events):
        flags = event.persistent, event.values_from_trigger_time, i in cyclic
        events.append((number(priorities[i]), *flags, len(assignments), add_draws(*values[i]), starts[i]))
        for name, value in event.assignments:
            column, size = network.index[name], dict(event.sizes).get(name)
            kind = SETTING if column >= len(network.species) else ROUNDED if size and event.rounds else COUNT
            assignments.append((column, number(value), number(size or TRUE), kind))
    events.append((0, False, False, False, len(assignments), len(draws), starts[-1]))
    code, registers = assembler.program()
    return Program(
        code,
        np.array(formulas, np.int64).reshape(-1, 3),
        np.array(events, np.int64),
        np.array(assignments, np.int64).reshape(-1, 4),
        np.array(draws, np.int64).reshape(-1, 7),
        np.array([*timed_events(network), *tests[len(network.events) :]], np.int64),
        network.running,
        registers,
        registers.copy(),
        registers.copy(),
        np.zeros(len(tests)),
    )


@inline
def copy(source: Floats, target: Floats) -> None:
    for i in range(min(len(source), len(target))):
        target[i] = source[i]


@routine
def value_of(program: Program, formula: int) -> float:
    """At the state that the registers hold."""
    execute(
        program.code, program.formulas[formula, START], program.formulas[formula, STOP], program.registers
    )
    return program.registers[program.formulas[formula, RESULT]]


@routine
def distribution(program: Program, row: int) -> Distribution:
    """Return the law of a draw, at the state and the earlier draws that the registers hold."""
    a = value_of(program, program.draws[row, OPERANDS])
    b = value_of(program, program.draws[row, OPERANDS + 1])
    low = value_of(program, program.draws[row, OPERANDS + 2])
    high = value_of(program, program.draws[row, OPERANDS + 3])
    return Distribution(program.draws[row, LAW], a, b, low, high)


@routine
def draw_medians(program: Program, first: int, last: int) -> None:
    """Put the median of each of those rows of draws in its register."""
    for row in range(first, last):
        program.registers[program.draws[row, REGISTER]] = invert(distribution(program, row), 0.5)


@routine
def note_triggers(program: Program, state: Floats) -> None:
    copy(state, program.registers)
    for i in range(len(program.was)):
        program.was[i] = value_of(program, i) != 0


@routine
def assign(program: Program, event: int, sizes: Floats, state: Floats) -> int:
    """Make an event's assignments in `state`, from the registers. Returns one that is not valid, or -1."""
    invalid = -1
    for row in range(program.events[event, ASSIGNMENTS], program.events[event + 1, ASSIGNMENTS]):
        value, kind = (
            value_of(program, program.assignments[row, VALUE]) * sizes[row],
            program.assignments[row, KIND],
        )
        valid = not math.isnan(value)
        if kind != SETTING:
            whole = np.floor(value + 0.5) if kind == ROUNDED else np.rint(value) + 0.0
            valid = 0 <= whole < COUNT_LIMIT and (
                kind == ROUNDED or abs(value - whole) <= 1e-9 + 1e-12 * whole
            )
            value = whole if valid else value
        state[program.assignments[row, COLUMN]] = value
        if not valid and invalid < 0:
            invalid = row
    return invalid
