"""The chance of reaching a target by a deadline is solved by finite state projection (Munsky and Khammash 2006).

The distribution is carried forward in time on finite sets of states, one for each *epoch* between timed events. What
reaches the target within the sets is a lower bound. With all that leaks out of them added, it is an upper bound.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ffs.backends.events.timetable import Date, Timetable
from ffs.exact.budget import Budget, TooLarge
from ffs.exact.epoch import Epoch, Losses
from ffs.exact.growth import NOTICEABLE
from ffs.exact.stretch import Stretch, check_fixed
from ffs.exact.transient import SMALLEST, Accuracy, unsettled
from ffs.model.expr import Expr, Floats
from ffs.model.network import Network
from ffs.model.reduction import relevant_part
from ffs.model.timers import timed_events
from ffs.problem.periodic import Undated

FLOOR = 1e-250  # no smaller chance is resolved
_AIM = 1e-6  # the error that is sought while that is cheap
_CHEAP_SETS = 1.5  # the nominal seconds for which the sets grow toward that aim
_CHEAP_STEPS = 4.0  # the nominal seconds, in all, for which time steps are halved toward it
_ROUNDING = 1e-8  # the relative error that is allowed for rounding
_TAIL = 1e-16  # the share of the answer that each sum of uniformisation may leave out
_FINEST = 12  # the most levels of time steps, each half as long as the last
_MANY_PERIODS = 16  # with more periods of an input than this, one period is solved and then reused
_SETTLED = 1e-10  # the change in a period with which the later ones are taken to be alike
_SIMULTANEOUS = 1e-11  # a date that rounding puts this share after a deadline comes before it


class Chance(NamedTuple):
    """This is the probability of having reached the target by one deadline, with what limits its accuracy."""

    reached: float = 0.0
    missing: float = 1.0  # the probability that left the sets, and may have reached the target too
    drift: float = 0.0  # the relative error of time steps and of rounding
    proved: bool = False  # whether the probability is exactly `reached`, which is then 0 or 1

    @property
    def error(self) -> float:
        """Return the relative error, which is infinite if the probability is too small to resolve."""
        if self.proved:
            return 0.0
        return self.missing / self.reached + self.drift if self.reached > FLOOR else math.inf

    @property
    def bounds(self) -> tuple[float, float]:
        """Return a lower and an upper bound of the probability."""
        if self.proved:
            return self.reached, self.reached
        low = self.reached * (1 - self.drift) if self.drift < 1 and self.reached > FLOOR else 0.0
        return low, min(max(self.reached + self.missing, FLOOR) * (1 + self.drift), 1.0)


class Solution(NamedTuple):
    chances: dict[float, Chance]  # by deadline
    states: int
    limit: TooLarge | None  # what ended the solve early


def solve_deadlines(
    network: Network,
    target: Expr,
    origin: Floats,
    deadlines: Sequence[float],
    budget: Budget,
    error: float,
    report: Callable[[float], None] = lambda error: None,
) -> Solution:
    """Return the probability that the condition `target` has held by each of the deadlines.

    Args:
        network: The reactions and events, which may depend on time.
        target: The condition.
        origin: The state before the events of time zero.
        deadlines: Times, in any order.
        budget: The limits on work, time and memory. When one is reached, what is known so far is returned.
        error: The largest relative error to seek. A smaller one is sought while that is cheap.
        report: It is told the largest error after each round.
    """
    part = relevant_part(network, [target])
    part = replace(part, switches=tuple(s for s in network.switches if s.variable in part.index))
    origin = network.project(origin, part)
    if part.clock is not None:
        undated = Undated(part)
        repeats = timed_events(part) or (undated.period or math.inf) * _MANY_PERIODS < max(deadlines)
        if repeats and undated.network and undated.formula(target) is target:
            part = undated.network
            origin = np.array(undated.point(origin.tolist()))
    solver = _Solver(origin, sorted(set(deadlines)), budget, error, report)
    limit = None
    try:
        solver.divide_time(part, target)
        solver.grow_sets()
        solver.refine_steps()
    except TooLarge as reached:
        limit = reached
    return Solution(solver.chances, sum(epoch.size for epoch in solver.epochs), limit)


class _Solver:
    """This holds the epochs of a solve, and the best `chances` so far."""

    def __init__(
        self,
        origin: Floats,
        deadlines: list[float],
        budget: Budget,
        error: float,
        report: Callable[[float], None],
    ) -> None:
        self._origin = origin
        self._budget = budget
        self._error = error
        self._report = report
        self.epochs: list[Epoch] = []
        self._dates: list[Date] = []  # of the epochs; and in a cycle, one more that repeats the date `_first`
        self._first: int | None = None
        self._slack = 0.0
        self.chances = dict.fromkeys(deadlines, Chance())
        self._leaked: dict[float, float] = {}

    def divide_time(self, network: Network, target: Expr) -> None:
        """Make the epochs up to the last deadline, or those of one period if the timetable repeats."""
        timetable = Timetable(network, self._origin)
        last = max(self.chances)
        check_fixed(network, timetable, [target])
        self._slack = _SIMULTANEOUS if timed_events(network) else 0.0
        if self._slack and network.clock is None:
            self._dates, self._first = timetable.cycle
        dates: Iterable[Date] = self._dates[:-1]
        if self._first is None or self._dates[-1].moment[0] > last:
            self._first = None
            dates = itertools.takewhile(lambda date: self._comes_by(date.moment, last), timetable.dates())
            self._dates = []
        for date in dates:
            span = date.span if self._first is not None else max(min(date.span, last - date.moment[0]), 0.0)
            self.epochs.append(Epoch(Stretch(network, timetable, date, span, [target], self._budget)))
        self._dates = self._dates or [epoch.stretch.date for epoch in self.epochs]

    def _comes_by(self, moment: tuple[float, bool], deadline: float) -> bool:
        """Return whether the events at `moment` come before the deadline. A strict moment is just after its time."""
        return moment[0] < deadline if moment[1] else moment[0] <= deadline * (1 + self._slack)

    def grow_sets(self) -> None:
        """Grow the sets until little leaks. The last deadline comes first, as its sets mostly serve the others too."""
        pending = list(self.chances)
        while pending:
            self._sweep(pending, 0)
            if self._leaks(pending[-1]):
                used = [
                    epoch for epoch in self.epochs if self._comes_by(epoch.stretch.date.moment, pending[-1])
                ]
                allowed = self._tolerance(_CHEAP_SETS) * self.chances[pending[-1]].reached / len(used)
                if sum(epoch.grow(allowed) for epoch in used):
                    continue
            pending = [deadline for deadline in pending[:-1] if self._leaks(deadline)]

    def refine_steps(self) -> None:
        """Halve the steps until that changes nothing. The last change is taken as the error."""
        deadlines = [deadline for deadline, chance in self.chances.items() if chance.drift == math.inf]
        for level in range(1, _FINEST):
            if all(self.chances[deadline].drift <= self._tolerance(_CHEAP_STEPS) for deadline in deadlines):
                return
            self._sweep(deadlines, level)

    def _tolerance(self, cheap: float) -> float:
        return min(_AIM, self._error / 3) if self._budget.spent < cheap else self._error / 3

    def _leaks(self, deadline: float) -> bool:
        """Return whether too much leaks from the sets before this deadline."""
        allowed = self._tolerance(_CHEAP_SETS) * self.chances[deadline].reached
        return not self.chances[deadline].proved and self._leaked[deadline] > max(allowed, _AIM * FLOOR)

    def _sweep(self, deadlines: list[float], level: int) -> None:
        """Carry the distribution from time zero through `deadlines`."""
        least = min(
            (c.reached for c in map(self.chances.__getitem__, deadlines) if not c.proved), default=0.0
        )
        accuracy = Accuracy(max(_TAIL * least, SMALLEST), level)
        losses = Losses()
        closed = True
        for epoch in self.epochs:
            epoch.outside = np.zeros(0)
        dates = self._dates
        first = self._first
        epoch = self.epochs[0]
        epoch.begin(self._origin, losses)
        certain = not (epoch.chances.any() or losses.leaked or losses.faulty)
        # Each deadline, and what is left of it when the periods that are done are taken off.
        waiting = [(deadline, deadline) for deadline in deadlines[::-1]]
        number = 0
        period = None
        while True:
            began = dates[number].moment[0]
            now = 0.0
            closed = closed and epoch.is_closed
            following = dates[number + 1].moment if number + 1 < len(dates) else (math.inf, True)
            while waiting and not self._comes_by(following, waiting[-1][1]):
                deadline, left = waiting.pop()
                epoch.advance(now, left - began, accuracy, losses)
                now = max(left - began, 0.0)
                never = (closed or deadline == 0) and not (losses.reached or losses.faulty or losses.leaked)
                self._note(deadline, losses, level, certain or never)
            if not waiting:
                break
            epoch.advance(now, math.inf, accuracy, losses)
            earlier = epoch
            number += 1
            date = dates[number]
            if wraps := number == len(self.epochs):
                number = first or 0
            epoch = self.epochs[number]
            epoch.follow(earlier, date, losses)
            if wraps:
                length = date.moment[0] - dates[number].moment[0]
                room = max(waiting[-1][1] - date.moment[0], 0.0)
                skipped = period.repeat(room // length) if period else 0.0
                least = dates[number].moment[0] + (room % length if skipped else 0.0)
                waiting = [(d, max(left - (1 + skipped) * length, least)) for d, left in waiting]
                waiting[-1] = (waiting[-1][0], least) if skipped else waiting[-1]
                period = _Period(self.epochs[number:], losses)
        self._report(
            max(c.error if c.drift < math.inf else c._replace(drift=0).error for c in self.chances.values())
        )

    def _note(self, deadline: float, losses: Losses, level: int, proved: bool) -> None:
        """Record the chance at a deadline, or raise the model's fault if too many trajectories meet it."""
        if losses.fault and losses.faulty > min(
            NOTICEABLE, self._error / 3 * (losses.reached + losses.leaked)
        ):
            raise losses.fault()
        missing = losses.leaked + losses.faulty
        drift = _ROUNDING
        if losses.stepped and not level:
            drift = math.inf
        elif level:
            drift += abs(losses.reached - self.chances[deadline].reached) / max(losses.reached, FLOOR)
        self._leaked[deadline] = losses.leaked
        self.chances[deadline] = (
            Chance(round(losses.reached) * 1.0, 0.0, 0.0, True)
            if proved
            else Chance(losses.reached, missing, drift)
        )


class _Period:
    """This remembers the distribution as a period began, in the first of its `epochs`."""

    def __init__(self, epochs: list[Epoch], losses: Losses) -> None:
        self._epochs = epochs
        self._losses = losses
        self._chances = epochs[0].chances.copy()
        self._outsides = [epoch.outside for epoch in epochs]
        losses.recent = np.zeros(3)

    def repeat(self, count: float) -> float:
        """Skip `count` more periods, if this one left the distribution's shape unchanged. Return how many were
        skipped.

        Each of them loses the same share of the probability, so their losses are a geometric series.
        """
        losses = self._losses
        epoch = self._epochs[0]
        lost = self._losses.recent
        share = min(lost.sum() / (self._chances.sum() or 1.0), 1 - 1e-16)
        if (
            not count
            or len(self._chances) != epoch.size
            or unsettled(self._chances, epoch.chances, share) > _SETTLED
        ):
            return 0.0
        decay = count * math.log1p(-share)
        times = -math.expm1(decay) * (1 - share) / share if share else 0.0
        epoch.chances *= math.exp(decay)
        losses.add(*(lost * times).tolist())
        for one, outside in zip(self._epochs, self._outsides, strict=True):
            one.outside += times * (one.outside - np.pad(outside, (0, len(one.outside) - len(outside))))
        return count
