"""The time from one date of a timetable to the next, in which no trigger changes by itself."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ffs.backends.diagnosis import diagnose
from ffs.backends.events.firing import triggers
from ffs.backends.events.timetable import Date, Timetable
from ffs.exact.budget import Budget, TooLarge
from ffs.exact.inputs import Inputs, envelope, timed_reactions
from ffs.exact.instant import Instant
from ffs.exact.search import Array
from ffs.exact.space import Jumps, StateSpace
from ffs.exact.windows import Windows
from ffs.model.errors import InputError
from ffs.model.expr import Expr, Floats, names, substitute, var, walk
from ffs.model.network import CLOCK, Network

_FEWEST_STEPS = 16
_JUMP, _STRETCH, _STEP, _NODE, _VALUE = 1.5e-7, 1e-3, 2e-4, 2e-5, 4e-9  # nominal seconds
_NONE = np.zeros(0, np.int64)


def check_fixed(network: Network, timetable: Timetable, regions: Sequence[Expr]) -> None:
    """Raises `TooLarge` unless the states between two dates are countable."""
    if not timetable.is_fixed:
        raise TooLarge("the length of its cycle is not fixed")
    if not set(network.timers).isdisjoint(names(*regions)):
        raise TooLarge("a condition reads an age or a volume that grows")
    for event in network.events:
        read = names(
            *dict(event.assignments).values(), *dict(event.sizes).values(), event.priority or event.trigger
        )
        if set(names(event.trigger)) - set(timetable.variables) and set(network.timers).intersection(read):
            raise TooLarge(
                f"event {event.id} reads the time, and reactions can trigger it, so the states are endless"
            )


class Stretch:
    """Its states hold the timers as they are at its start. Its own `network` reads the time as `CLOCK`."""

    def __init__(
        self,
        network: Network,
        timetable: Timetable,
        date: Date,
        span: float,
        regions: Sequence[Expr],
        budget: Budget,
    ) -> None:
        budget.spend(_STRETCH)
        self._timetable, self.date = timetable, date
        self.start = 0.0 if network.clock is None else date.moment[0]
        self.end = self.start + span
        if network.ages:
            aged = {var(age): var(age) + (var(CLOCK) - self.start) for age in network.ages}
            laws = (replace(r, propensity=substitute(r.propensity, aged)) for r in network.reactions)
            network = replace(network, reactions=tuple(laws), ages=())
            if network.clock is None:
                network = replace(
                    network, settings=(*network.settings, CLOCK), initial=(*network.initial, 0.0)
                )
        self.network = network
        self.space = StateSpace(envelope(network, self.start, self.end), regions, budget)

    def begun(self, origin: Floats) -> Instant:
        """From a state before the events of time zero."""
        was = np.array([[event.initially_true for event in self.network.events]], bool)
        return Instant(
            self.space, self._timetable, self.date, self.date.after, self._padded(origin)[None], was
        )

    def entered(self, date: Date, states: Floats) -> Instant:
        """From states of the stretch before. In a cycle, `date` is a repeat of this one's own."""
        was = triggers(self.network, states)
        return Instant(self.space, self._timetable, date, self.date.after, states, was)

    def add(self, state: Floats) -> int:
        """The state with these counts at its start."""
        state = self._padded(state)
        state[self._timetable.columns] = self.date.after
        return self.space.add(state)

    def _padded(self, state: Floats) -> Floats:
        return np.pad(state, (0, len(self.network.variables) - len(state)))


class Piece(NamedTuple):
    rates: Floats  # by jump
    span: float
    time: float  # at which the laws were computed
    wrong: Array  # the places in the set at which one was in error


class Course:
    """The jumps out of a set of states, none to itself, and their rates along a stretch."""

    def __init__(self, stretch: Stretch, members: Array) -> None:
        self._stretch, self._members, space, network = stretch, members, stretch.space, stretch.network
        jumps = space.jumps(members)
        space.budget.spend(_JUMP * len(jumps.ends), 60 * len(jumps.ends))
        moves = jumps.ends != members[jumps.sources]
        self.jumps = Jumps(*(column[moves] for column in jumps))
        timed = [network.reactions[i] for i in timed_reactions(network)]
        self.varies = bool(timed)
        if timed:
            states, nodes = space.states[members], len(walk(reaction.propensity for reaction in timed))
            self._step_work = _STEP + nodes * (_NODE + _VALUE * len(states))
            self._inputs = Inputs(network, space.network, states, self.jumps)
            self._edges = Windows(network, timed, space.budget).edges(states, stretch.start, stretch.end)

    def pieces(self, start: float, end: float, level: int, whole: float = 0.0) -> Iterator[Piece]:
        """Constant rates, each with its span. At level 0 there are a few for the time up to `end`, or for `whole`."""
        if not self.varies:
            yield Piece(self.jumps.rates, end - start, start, _NONE)
            return
        edges, whole = (
            self._edges[(self._edges > start) & (self._edges < end)],
            whole or end - self._stretch.start,
        )
        for low, high in itertools.pairwise([start, *edges, end]):
            steps = math.ceil(_FEWEST_STEPS * (high - low) / whole) << level
            for first, last in itertools.pairwise(np.unique(np.linspace(low, high, steps + 1)).tolist()):
                self._stretch.space.budget.spend(self._step_work)
                for rates, time, wrong in self._inputs.halves(first, last):
                    yield Piece(rates, (last - first) / 2, time, wrong)

    def law_error(self, piece: Piece, which: int) -> InputError:
        network, state = (
            self._stretch.network,
            self._stretch.space.states[self._members[piece.wrong[which]]].copy(),
        )
        state[network.clock] = piece.time
        return diagnose(network, state)
