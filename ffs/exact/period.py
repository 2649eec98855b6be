"""This module carries a distribution through one period, on given sets of states. Every term is positive.

As in `Cycle`, there are two legs: the way *there* ends on arrival in B, and the way *back* on entry into A.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from ffs.backends.events.timetable import Date
from ffs.exact.chain import Chain, places, sums
from ffs.exact.cycle import A, B
from ffs.exact.epoch import Losses
from ffs.exact.search import Array
from ffs.exact.stretch import Course, Piece, Stretch
from ffs.exact.transient import Accuracy, Transient
from ffs.model.expr import Floats

THERE, BACK = range(2)
# The rates of a time step are kept for the next period only up to this many jumps times steps, to save memory.
_MOST_KEPT = 20_000
Legs = tuple[Array, Array]  # the members of each


class Sweep:
    """This records what became of a distribution in one period.

    `arrivals`, and each leg's `leaks`, hold an array by state for each stretch.
    """

    def __init__(self, parts: list[Part]) -> None:
        self.chances = np.zeros(0)  # at the end, over both legs
        self.time = 0.0  # spent on the way there
        self.visits = [np.zeros(part.size) for part in parts]  # by member: about how often it is come to
        self.arrivals, *self.leaks = ([np.zeros(len(part.stretch.space)) for part in parts] for _ in range(3))
        self.losses = Losses()  # to where a law or an event is in error

    @property
    def arrived(self) -> float:
        return float(sum(by_state.sum() for by_state in self.arrivals))

    def leaked(self, leg: int) -> float:
        return float(sum(by_state.sum() for by_state in self.leaks[leg]))


class Part:
    """This is one stretch of the period with its sets. Arrays by member run over the way there, and then the way
    back.
    """

    def __init__(self, stretch: Stretch, legs: Legs) -> None:
        self.stretch = stretch
        self.legs = legs
        space = stretch.space
        self.split = len(legs[THERE])
        self.size = len(legs[THERE]) + len(legs[BACK])
        self.course = Course(stretch, np.concatenate(legs))
        sources, reached, rates, _ = self.course.jumps
        outward = sources < self.split
        self._onward = np.where(outward, ~space.within(B)[reached], space.within(A)[reached])
        there = places(legs[THERE], len(space))
        back = places(legs[BACK], len(space), self.split)
        ends = np.where(self._onward, there[reached], back[reached])
        self.transient = Transient(Chain(self.size, sources, ends, rates), space.budget)
        self._kept: tuple[object, list[Piece]] = None, []
        self._rates = sums(sources, rates, self.size)
        self.arriving = outward & ~self._onward
        self._leaving = ends < 0
        self._noted = np.flatnonzero(self.arriving | self._leaving)

    def pieces(self, start: float, end: float, level: int) -> Iterable[Piece]:
        """Return the time steps from `start` to `end`, with their rates. The latest are kept, unless they are large."""
        if self._kept[0] != (start, end, level):
            pieces = self.course.pieces(start, end, level, self.stretch.end - self.stretch.start)
            if len(self.course.jumps.rates) << level > _MOST_KEPT:
                return pieces
            self._kept = (start, end, level), list(pieces)
        return self._kept[1]

    def carry(
        self, chances: Floats, start: float, end: float, accuracy: Accuracy, sweep: Sweep, number: int
    ) -> Floats:
        """Return the distribution carried from `start` to `end`, and record its flows in `sweep` as stretch
        `number`.
        """
        noted = self._noted
        jumps = self.course.jumps
        count = len(self.stretch.space)
        flows = np.zeros(len(noted))
        sources = jumps.sources[noted]
        for piece in self.pieces(start, end, accuracy.level):
            if len(piece.wrong):
                sweep.losses.blame(chances[piece.wrong], partial(self.course.law_error, piece))
            chances, occupation, stepped = self.transient.carry(chances, *piece[:2], accuracy)
            sweep.visits[number] += occupation * self._rates + chances
            flows += occupation[sources] * piece.rates[noted]
            sweep.time += float(occupation[: self.split].sum())
            sweep.losses.stepped |= stepped or self.course.varies
        arriving = self.arriving[noted]
        leaving = self._leaving[noted]
        onward = self._onward[noted]
        sweep.arrivals[number] += sums(jumps.ends[noted], flows * arriving, count)
        for leg, leaks in zip((onward, ~onward), sweep.leaks, strict=True):
            leaks[number] += sums(jumps.ends[noted], flows * (leaving & leg), count)
        return chances

    def enter(self, there: Floats, back: Floats, sweep: Sweep, number: int) -> Floats:
        """Return the distribution by member, given what the events bring to each state of the space from each leg."""
        first, second = self.stretch.space.within(A), self.stretch.space.within(B)
        sweep.arrivals[number] += there * second
        found = []
        for leg, chances in enumerate((there * ~second + back * first, there * second + back * ~first)):
            found.append(chances[self.legs[leg]])
            chances[self.legs[leg]] = 0.0
            sweep.leaks[leg][number] += chances
        return np.concatenate(found)


class Period:
    """This is the map of one whole period. `dates` are those at which the stretches end, the last of them a repeat."""

    def __init__(self, stretches: list[Stretch], dates: list[Date], legs: list[Legs]) -> None:
        following = [*stretches[1:], stretches[0]]
        self.exits = [
            [after.entered(date, stretch.space.states[members]) for members in own]
            for stretch, after, date, own in zip(stretches, following, dates, legs, strict=True)
        ]
        self.parts = [Part(stretch, own) for stretch, own in zip(stretches, legs, strict=True)]
        self.split, self.size = self.parts[0].split, self.parts[0].size

    def sweep(self, chances: Floats, accuracy: Accuracy) -> Sweep:
        """Carry `chances` from just after the events of the first date until the same moment of the next period."""
        sweep = Sweep(self.parts)
        for number, part in enumerate(self.parts):
            if part.stretch.end > part.stretch.start and chances.any():
                chances = part.carry(chances, part.stretch.start, part.stretch.end, accuracy, sweep, number)
            chances = self.leave(number, chances, sweep)
        sweep.chances = chances
        return sweep

    def leave(self, number: int, chances: Floats, sweep: Sweep) -> Floats:
        """Return the distribution after the events that end the stretch `number`."""
        legs = np.split(chances, [self.parts[number].split])
        following = (number + 1) % len(self.parts)
        sweep.losses.blame(legs[THERE] * self.exits[number][THERE].failures, self.exits[number][THERE].error)
        there, back = (instant.carry(leg) for instant, leg in zip(self.exits[number], legs, strict=True))
        return self.parts[following].enter(there, back, sweep, following)

    def __iter__(self) -> Iterator[Part]:
        return iter(self.parts)
