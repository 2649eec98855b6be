"""The dates of a network's events and switches, as far as chance has no say in them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ffs.backends.events.firing import empty_cycle, settle, triggers
from ffs.model.draws import draws_in
from ffs.model.expr import FALSE, Floats, names
from ffs.model.network import Event, Network
from ffs.model.timers import timed_events

Moment = tuple[float, bool]  # a time, and whether it is just after that, as in `Switch`
MOST_DATES = 2000  # in which a cycle must recur
_ALIKE = 1e-11
_MOST_INSTANTS = 100  # dates in a row with no time between them


class Date(NamedTuple):
    """The states are of the timetable's variables."""

    moment: Moment
    before: Floats  # with the timers advanced and the switches turned, but no event fired
    after: Floats
    span: float  # until the next date, perhaps infinite


class Timetable:
    """The *clockwork* of a network is the settings that depend on no species and no draw."""

    def __init__(self, network: Network, origin: Floats, started: bool = False) -> None:
        """`origin` is the state at time zero: before that instant's events, unless it has `started`."""
        free = _left_to_chance(network)
        self.variables = tuple(name for name in network.settings if name not in free)
        self.columns = [network.index[name] for name in self.variables]
        events = [event for event in network.events if free.isdisjoint(names(event.trigger))]
        self.is_fixed = free.isdisjoint(network.timers) and all(
            network.events[i] in events for i in timed_events(network)
        )  # whether it has every date
        self.has_every_trigger = len(events) == len(network.events)
        self._started, self._origin = started, np.array(origin, np.float64)[self.columns]
        self._clockwork = Network(
            (),
            tuple(self._origin),
            (),
            self.variables,
            tuple(_without(event, free) for event in events),
            network.switches,
            tuple(name for name in network.ages if name not in free),
        )

    def dates(self) -> Iterator[Date]:
        """From time zero, which is the first. They may be endless."""
        network, random, state = self._clockwork, np.random.default_rng(0), self._origin.copy()
        turns = sorted((s.time, s.strict, network.index[s.variable]) for s in network.switches)
        moment, instants = (0.0, False), 0
        was = np.array([[event.initially_true for event in network.events]], bool)
        if self._started:
            was = triggers(network, state[None])
        while True:
            state[[column for *turn, column in turns if tuple(turn) <= moment]] = 1
            turns = [turn for turn in turns if turn[:2] > moment]
            after = settle(network, state[None], was, random)[0]
            span = self._wait(after, max(turns[0][0] - moment[0], 0.0) if turns else math.inf)
            following = (moment[0] + span, False)
            if turns and turns[0][0] <= following[0] * (1 + _ALIKE):
                following = turns[0][:2]
            yield Date(moment, state, after, span)
            if span == math.inf:
                return
            was, state = triggers(network, after[None]), after.copy()
            state[network.running] += span
            if network.clock is not None and turns and following == turns[0][:2]:
                # The time as it was written, and not as the spans add up, unless a trigger needs the little more.
                state[network.clock] = following[0] + max(span - (following[0] - moment[0]), 0.0)
            instants = instants + 1 if span <= max(1e-14 * moment[0], 1e-200) else 0
            if instants > _MOST_INSTANTS:
                raise empty_cycle(network, network.events[(triggers(network, state) & ~was).argmax()], after)
            moment = following

    @cached_property
    def cycle(self) -> tuple[list[Date], int | None]:
        """The dates up to the first that repeats another, and which that is. Else, None and all that were seen."""
        dates: list[Date] = []
        afters = np.empty((MOST_DATES, len(self.variables)))
        last = max(((s.time, s.strict) for s in self._clockwork.switches), default=(0.0, False))
        for date in itertools.islice(self.dates(), MOST_DATES):
            count, scale = len(dates), np.abs(date.after)
            dates.append(date)
            scale[self._clockwork.running] += np.abs(date.before[self._clockwork.running])
            afters[count] = date.after if date.moment >= last else np.nan
            alike = (np.abs(afters[:count] - date.after) <= _ALIKE * scale).all(axis=1)
            # Dates that differ only by rounding, or by the strictness of a trigger, are no period apart.
            for first in np.flatnonzero(alike)[::-1].tolist():
                if date.moment[0] - dates[first].moment[0] > max(100 * _ALIKE * date.moment[0], 1e-200):
                    return dates, first
        return dates, None

    def _wait(self, state: Floats, horizon: float) -> float:
        if not timed_events(self._clockwork):
            return horizon
        from ffs.backends.events.dates import date_after  # numba is slow to import

        return float(date_after(self._program, state, horizon))

    @cached_property
    def _program(self) -> object:
        from ffs.backends.events.program import compile_events

        return compile_events(self._clockwork)


def _left_to_chance(network: Network) -> set[str]:
    """So is all that events set if their order is drawn, or depends on the state."""
    priorities = [event.priority for event in network.events if event.priority]
    ordered = len(set(priorities)) == len(priorities) and all(p.op == "const" for p in priorities)
    free, count = {*network.species, *(name for delay in network.delays for name in delay.causes)}, -1
    while len(free) > count:
        count = len(free)
        for event in network.events:
            for name, value in event.assignments:
                read = names(event.trigger, value, dict(event.sizes).get(name, FALSE))
                if (event.priority and not ordered) or draws_in(value) or not free.isdisjoint(read):
                    free.add(name)
    return free


def _without(event: Event, free: set[str]) -> Event:
    assignments = tuple(item for item in event.assignments if item[0] not in free)
    sizes = tuple(item for item in event.sizes if item[0] not in free)
    return replace(
        event, assignments=assignments, sizes=sizes, priority=event.priority if assignments else None
    )
