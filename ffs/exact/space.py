"""A state space holds the states of a network that have been met so far, and the jumps between them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ffs.backends.diagnosis import diagnose
from ffs.backends.events.firing import settle
from ffs.backends.native.bytecode import Assembler
from ffs.exact import search
from ffs.exact.budget import Budget, TooLarge
from ffs.exact.chain import Chain, places
from ffs.exact.events import Cascades, Point, event_formulas
from ffs.exact.search import EXPANDED, INVALID, JUMPS, QUEUED, STATES, TAKEN, Array, Rules, Tables
from ffs.model.draws import at_centre
from ffs.model.errors import InputError
from ffs.model.expr import Expr, Floats, var
from ffs.model.network import Network

_DEEPEST = 650.0  # -ln of the smallest weight that is worth following: near the end of floating point
# The tolls along a path through all the layers that one search can add come to this much, in -ln(weight). More makes
# the set rounder, and less lets it follow the guessed probabilities further.
_TOTAL_TOLL = 10.0
# These are costs, in nominal seconds.
_INSTRUCTION = 3e-9  # of one instruction of the laws
_JUMP = 6e-8  # of listing a jump
_VARIABLE = 4e-9  # of each variable of the state that it reaches
_CASCADE = 4e-5  # of a state whose jumps trigger events


class Jumps(NamedTuple):
    """There is one jump for each reaction that can fire in a state, and each outcome of the events that it triggers."""

    sources: Array
    ends: Array
    rates: Floats
    reactions: Array


class StateSpace:
    """States are numbered as they are met, and marked with the `regions` that they lie in.

    A *set* of states is a sorted array of their numbers.
    """

    def __init__(self, network: Network, regions: Sequence[Expr], budget: Budget) -> None:
        if network.delays:
            raise TooLarge("it has a delay, so its future depends on its past")
        self.network = network
        self.budget = budget
        self._rules = _rules(network, regions)
        self._tables = _tables(256, 1024, len(network.variables), len(self._rules.marks))
        budget.holders.add(self)
        assembler = _assembler(network)
        self._event_registers = assembler.emit(*map(at_centre, event_formulas(network)))
        self._event_program = assembler.program()
        self.cascades = Cascades(network, self._event_values, budget)

    def __len__(self) -> int:
        return int(self._tables.counters[STATES])

    @property
    def states(self) -> Floats:
        return self._tables.states[: len(self)]

    @property
    def invalid(self) -> Array:
        """Return a mask of the states at which the model was found to be in error."""
        return self._tables.first[: len(self)] == INVALID

    @property
    def memory(self) -> int:
        return sum(array.nbytes for array in self._tables)

    def within(self, region: int) -> Array:
        """Return a mask of the states that lie in the region with this number."""
        return self._tables.marks[: len(self), region]

    def add(self, state: Floats | Point) -> int:
        """Return the number of the state, and add it if it is new."""
        self._reserve(1)
        self._rules.registers[: len(state)] = np.add(state, 0.0)
        return search.intern(self._rules, self._tables)

    def add_all(self, states: Floats) -> Array:
        """Return the number of each state, and add those that are new."""
        self._reserve(len(states))
        numbers = np.empty(len(states), np.int64)
        search.intern_all(self._rules, self._tables, np.ascontiguousarray(states), numbers)
        return numbers

    def jumps(self, members: Array) -> Jumps:
        """Return the jumps out of a set that `grow` gave. Their `sources` are places in it, and `ends` are states."""
        tables = self._tables
        first = tables.first[members]
        counts = tables.last[members] - tables.first[members]
        sources = np.repeat(np.arange(len(members), dtype=np.int32), counts)
        at = np.arange(len(sources)) + (first - np.cumsum(counts) + counts)[sources]
        return Jumps(sources, tables.ends[at], tables.rates[at], tables.reactions[at])

    def chain(self, members: Array) -> tuple[Chain, Array]:
        """Return the chain on a set, and the state that each of its jumps reaches."""
        sources, reached, rates, _ = self.jumps(members)
        return Chain(len(members), sources, places(members, len(self))[reached], rates), reached

    def grow(
        self,
        members: Array,
        weights: Floats,
        most: int,
        stop: int = -1,
        least: int = 0,
        faintest: float = 0.0,
    ) -> tuple[Array, Floats]:
        """Return the set with up to `most` more states, and a guess at the weight of each state left outside.

        The search sets out from the states that have `weights`, and takes the heaviest first, but none in the region
        `stop`. Once it has added `least`, it takes none that weighs less than `faintest`.
        """
        tables = self._tables
        seeds = np.flatnonzero(weights > 0)
        seeds = seeds[np.argsort(-weights[seeds], kind="stable")]  # a sorted array is a heap
        tables.inside[:] = False
        tables.distance[:] = math.inf
        tables.inside[members] = True
        tables.distance[seeds] = tables.keys[: len(seeds)] = -np.log(weights[seeds])
        tables.queue[: len(seeds)] = seeds
        tables.counters[QUEUED] = len(seeds)
        tables.counters[TAKEN] = 0
        # The cost of a jump is only a guess. Without a toll, the search would run off along whatever seems free.
        toll = min(_TOTAL_TOLL * len(seeds) / max(most, 1), 1.0)
        self._search(stop, min(least, most), _DEEPEST, toll)
        self._search(stop, most, min(-math.log(faintest), _DEEPEST) if faintest else _DEEPEST, toll)
        inside, distance = self._tables.inside[: len(self)], self._tables.distance[: len(self)]
        return np.flatnonzero(inside), np.where(inside, 0.0, np.exp(-distance))

    def error_at(self, state: int) -> InputError:
        """Return the error that says what is wrong with the model at an invalid state."""
        network = self.network
        point = self.states[state]
        propensities = network.propensities(point)
        if (np.isfinite(propensities) & (propensities >= 0)).all():
            # Events are at fault, perhaps only in some of the orders in which they can fire.
            ends = np.tile(point, (len(network.reactions), 1))
            reactions, species, steps = network.stoichiometry
            ends[reactions, species] += steps
            ends = np.repeat(ends[propensities > 0], 64, axis=0)
            before = np.tile(self._tables.marks[state, self._rules.regions :], (len(ends), 1))
            try:
                settle(network, ends, before, np.random.default_rng(0))
            except InputError as error:
                return error
        return diagnose(network, point)

    def describe(self, state: int) -> str:
        """Return the state's values as text. If there are many variables, those that are zero are left out."""
        values = dict(zip(self.network.variables, self.states[state], strict=True))
        present = [f"{name} = {x:.12g}" for name, x in values.items() if x or len(values) <= 12]
        return ", ".join(present[:12]) + (", ..." if len(present) > 12 else "")

    def _search(self, stop: int, most: int, furthest: float, toll: float) -> None:
        """Run the compiled search to its end, applying events and making room whenever it asks."""
        rules = self._rules
        per_state = _INSTRUCTION * (len(rules.code) + len(rules.steps))
        per_jump = _JUMP + _VARIABLE * len(self.network.variables)
        while True:
            before = self._tables.counters.tolist()
            found = search.search(rules, self._tables, stop, most, furthest, toll)
            after = self._tables.counters.tolist()
            expanded = after[EXPANDED] - before[EXPANDED]
            work = per_state * expanded + per_jump * (after[JUMPS] - before[JUMPS])
            if found >= 0:
                self._apply_events(found)
                work += _CASCADE
            self.budget.spend(work)
            if found == search.DONE:
                return
            self._reserve(len(rules.rates))

    def _apply_events(self, state: int) -> None:
        """Rewrite the jumps of the state that was expanded last, to end where the events leave them."""
        tables = self._tables
        regions = self._rules.regions
        first = tables.first[state]
        before = tables.marks[state, regions:]
        rows: list[tuple[Any, Any]] = []  # for each jump, its new ends and their chances
        last = tables.last[state]
        tables.first[state] = INVALID  # until every event is found to be sound
        for jump in range(first, last):
            end = tables.ends[jump]
            if not (tables.marks[end, regions:] > before).any():
                rows.append(([end], [1.0]))
            elif outcomes := self.cascades.outcomes(tables.states[end], before):
                rows.append((self.add_all(outcomes[0]), outcomes[1]))
            else:
                return
        ends, chances = map(np.concatenate, zip(*rows, strict=True))
        origins = np.repeat(np.arange(first, last), [len(row[0]) for row in rows])
        self._reserve(len(ends))
        tables = self._tables
        last = first + len(ends)
        for column in (tables.rates, tables.reactions, tables.costs):
            column[first:last] = column[origins]
        tables.ends[first:last] = ends
        tables.rates[first:last] *= chances
        tables.first[state] = first
        tables.last[state] = last
        tables.counters[JUMPS] = last

    def _event_values(self, point: Point) -> list[float]:
        code, registers = self._event_program
        registers[: len(point)] = point
        search.evaluate(code, registers)
        return registers[self._event_registers].tolist()

    def _reserve(self, count: int) -> None:
        """Make room for this many more states and jumps."""
        old = self._tables
        states, jumps = len(old.states), len(old.ends)
        while states < old.counters[STATES] + count:
            states *= 2
        while jumps < old.counters[JUMPS] + count:
            jumps *= 2
        if (states, jumps) == (len(old.states), len(old.ends)):
            return
        self.budget.check(memory=2 * self.memory)
        self._tables = new = _tables(states, jumps, old.states.shape[1], old.marks.shape[1])
        for fresh, kept in zip(new, old, strict=True):
            fresh[: len(kept)] = kept
        if states > len(old.states):
            new.slots[:] = -1
            search.rehash(new, new.states.view(np.uint64))


def _tables(states: int, jumps: int, variables: int, marks: int) -> Tables:
    return Tables(
        counters=np.zeros(5, np.int64),
        slots=np.full(2 * states, -1, np.int32),
        states=np.empty((states, variables)),
        marks=np.empty((states, marks), bool),
        first=np.full(states, search.UNSEEN, np.int64),
        last=np.empty(states, np.int64),
        ends=np.empty(jumps, np.int32),
        rates=np.empty(jumps),
        reactions=np.empty(jumps, np.int32),
        costs=np.empty(jumps, np.float32),
        inside=np.zeros(states, bool),
        distance=np.full(states, math.inf),
        keys=np.empty(states + jumps),  # a search queues a state as a seed, and once for each jump to it
        queue=np.empty(states + jumps, np.int32),
    )


def _assembler(network: Network) -> Assembler:
    return Assembler({var(name): i for name, i in network.index.items()}, len(network.variables))


def _rules(network: Network, regions: Sequence[Expr]) -> Rules:
    assembler = _assembler(network)
    marks = assembler.emit(*regions, *(event.trigger for event in network.events))
    split = len(assembler)
    propensities = assembler.emit(*(reaction.propensity for reaction in network.reactions))
    code, registers = assembler.program()
    reactions, species, steps = network.stoichiometry
    changes = [frozenset(reaction.change) for reaction in network.reactions]
    first = {change: i for i, change in reversed(list(enumerate(changes)))}
    opposite = [first.get(frozenset((name, -step) for name, step in change), -1) for change in changes]
    return Rules(
        code=code,
        split=split,
        registers=registers,
        bits=registers.view(np.uint64),
        marks=np.array(marks, np.int64),
        regions=len(regions),
        propensities=np.array(propensities, np.int64),
        starts=np.searchsorted(reactions, np.arange(len(changes) + 1)),
        species=species.copy(),
        steps=steps.astype(float),
        direction=np.array([first[change] for change in changes], np.int64),
        opposite=np.array(opposite, np.int64),
        rates=np.zeros(len(changes)),
        totals=np.zeros(len(changes)),
        turnover=np.zeros((len(network.variables), 2)),
    )
