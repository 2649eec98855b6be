"""An epoch is a stretch of time between timed events, with the set of states on which it is solved."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ffs.backends.events.timetable import Date
from ffs.exact.chain import Chain, places, sums
from ffs.exact.growth import widen
from ffs.exact.instant import Instant
from ffs.exact.stretch import Course, Stretch
from ffs.exact.transient import Accuracy, Transient
from ffs.model.errors import InputError
from ffs.model.expr import Floats

_TARGET = 0  # the number of the state space's only region
_FIRST_SIZE = 100  # states in an epoch's first set, beside those in which it starts


class Losses:
    """This counts the probability that has left the sets, by where it went."""

    def __init__(self) -> None:
        self.reached = 0.0  # the target
        self.leaked = 0.0  # to states that are not in a set yet
        self.faulty = 0.0  # to where the model is in error
        self.recent = np.zeros(3)  # the three since this was last cleared, which may be far less
        self.stepped = False  # whether these have an error of time steps
        self.fault: Callable[[], InputError] | None = None  # makes the error of the likeliest fault
        self._likeliest = 0.0

    def add(self, reached: float, leaked: float, faulty: float) -> None:
        self.reached += reached
        self.leaked += leaked
        self.faulty += faulty
        self.recent += reached, leaked, faulty

    def blame(self, chances: Floats, explain: Callable[[int], InputError]) -> None:
        """Count `chances` as lost to faults of the model. `explain` makes the error for an entry of it."""
        self.add(0.0, 0.0, float(chances.sum()))
        if chances.max(initial=0.0) > self._likeliest:
            self._likeliest = chances.max()
            self.fault = partial(explain, int(chances.argmax()))


class Epoch:
    """This carries a distribution through one stretch of time. In a model that repeats, it serves every period."""

    def __init__(self, stretch: Stretch) -> None:
        self.stretch = stretch
        self._space = stretch.space
        self._members = np.zeros(0, np.int64)
        self._entries: dict[Epoch | None, Instant] = {}  # by the epoch before
        self._prepared = -1
        self.chances = np.zeros(0)  # by member, at the time reached
        self.outside = np.zeros(0)  # and by state, for the others, in all its periods

    @property
    def size(self) -> int:
        return len(self._members)

    @property
    def is_closed(self) -> bool:
        """Return whether nothing leads out of the set, and so nothing to the target."""
        return self.size == len(self._space) and not any(e.failures.any() for e in self._entries.values())

    def begin(self, origin: Floats, losses: Losses) -> None:
        """Start at time zero, from the state `origin`."""
        if new := None not in self._entries:
            self._entries[None] = self.stretch.begun(origin)
        self._enter(self._entries[None], np.ones(1), new, losses)

    def follow(self, earlier: Epoch, date: Date, losses: Losses) -> None:
        """Start with the distribution that the `earlier` epoch ended with, after the events of `date`."""
        entry = self._entries.get(earlier)
        if new := entry is None or len(entry.failures) != earlier.size:
            self._entries[earlier] = self.stretch.entered(date, earlier._space.states[earlier._members])
        # What comes round again is left to `grow`, or a draw that adds molecules would make the set endless.
        self._enter(self._entries[earlier], earlier.chances, new and not len(self.outside), losses)

    def advance(self, start: float, end: float, accuracy: Accuracy, losses: Losses) -> None:
        """Carry the distribution from `start` to `end`, which are counted from the start of the epoch."""
        start, end = (min(self.stretch.start + time, self.stretch.end) for time in (start, end))
        if not (end > start and self.chances.any()):
            return
        self._prepare()
        course = self._course
        exits = self._exits
        flows = np.zeros(len(self._exits))
        for piece in course.pieces(start, end, accuracy.level):
            if len(piece.wrong):
                losses.blame(self.chances[piece.wrong], partial(course.law_error, piece))
                self.chances[piece.wrong] = 0.0
            self.chances, occupation, stepped = self._transient.carry(self.chances, *piece[:2], accuracy)
            flows += occupation[course.jumps.sources[exits]] * piece.rates[exits]
            losses.stepped |= stepped or course.varies
        self._lose(sums(course.jumps.ends[exits], flows, len(self._space)), losses)

    def grow(self, allowed: float) -> bool:
        """Add states to the set if more than `allowed` leaked from it. Return whether any state or fault was found."""
        space = self._space
        size = self.size
        invalid = self._space.invalid.sum()
        self._members = widen(space, self._members, self.outside, allowed, _TARGET)
        return bool(self.size > size or space.invalid.sum() > invalid)

    def _enter(self, entry: Instant, chances: Floats, admit: bool, losses: Losses) -> None:
        """Carry `chances` through the events of `entry`. With `admit`, the states that they reach join the set."""
        space = self._space
        arrived = entry.carry(chances)
        losses.blame(chances * entry.failures, entry.error)
        if admit:
            seeds = np.where(space.within(_TARGET), 0.0, arrived.clip(max=1.0))
            seeds[self._members] = 0.0
            most = np.count_nonzero(seeds) + (0 if self.size else _FIRST_SIZE)
            self._members = space.grow(self._members, seeds, int(most), _TARGET)[0]
            arrived = np.pad(arrived, (0, len(space) - len(arrived)))
        self.chances = arrived[self._members]
        arrived[self._members] = 0.0
        self._lose(arrived, losses)

    def _lose(self, chances: Floats, losses: Losses) -> None:
        """Count the probability that went to each state outside the set."""
        target = self._space.within(_TARGET)
        invalid = self._space.invalid
        self.outside = np.pad(self.outside, (0, len(chances) - len(self.outside))) + chances
        losses.add(float(chances[target].sum()), float(chances[~target & ~invalid].sum()), 0.0)
        losses.blame(chances * invalid, self._space.error_at)

    def _prepare(self) -> None:
        """Build the chain on the set, unless the set is unchanged."""
        if self._prepared != self.size:
            self._course = Course(self.stretch, self._members)
            jumps = self._course.jumps
            chain = Chain(
                self.size, jumps.sources, places(self._members, len(self._space))[jumps.ends], jumps.rates
            )
            self._exits = np.flatnonzero(chain.ends < 0)
            self._transient = Transient(chain, self._space.budget)
            self._prepared = self.size
