"""In a model with a fixed period, the mean time follows from the distribution that one period leaves unchanged.

The rate is the probability that arrives in B in a period, over the time spent on the way there. Each of the two
legs, there and back, is iterated by itself. What a leg loses is put back into it, distributed as the other leg feeds
it. So the iteration need not wait for the two to come to balance by flipping.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ffs.backends.events.timetable import Timetable
from ffs.exact.balance import ROUGH, Balance, Solution
from ffs.exact.budget import Budget, TooLarge
from ffs.exact.chain import PATIENCE
from ffs.exact.cycle import A, B
from ffs.exact.growth import NOTICEABLE, widen
from ffs.exact.period import BACK, THERE, Legs, Period
from ffs.exact.stretch import Stretch, check_fixed
from ffs.exact.transient import SMALLEST, Accuracy
from ffs.model.errors import InputError
from ffs.model.expr import Expr, Floats, apply
from ffs.model.network import Network

_BOTH = 2  # the region in which both conditions hold
_AIM = 1e-8  # the relative error that is sought while the solve is cheap
_COSTLY_AIM = 1e-5  # the relative error that is sought afterward
_COSTLY = 1.0  # the nominal seconds of work that divide the two
_FINE = 1e-2  # once the sets are final, iteration ends at this share of the error that is sought
_UNVISITED = 1e-3  # the share of the error sought that dropping seldom visited states may cause
# The way back stops growing at `_WAY_BACK` times the states of the way there, plus `_LEAST_WAY_BACK`.
_WAY_BACK = 3
_LEAST_WAY_BACK = 3000
_TAIL = 1e-16  # the share of the arrivals that each sum of uniformisation may leave out
_FINEST = 8  # the most times that the time steps are halved


def solve_periodic(
    network: Network,
    first: Expr,
    second: Expr,
    origin: Floats,
    budget: Budget,
    error: float,
    report: Callable[[Solution], None] = lambda solution: None,
) -> Solution:
    """Return the mean time of a passage from `first` to `second`, averaged over the model's period.

    The arguments are those of `solve_passage`. Raises `TooLarge` if not even one round can be afforded.
    """
    solver = _Solver(network, first, second, origin, budget)
    solution = None
    try:
        while True:
            solution = solver.round(min(error, _AIM if budget.spent < _COSTLY else _COSTLY_AIM))
            report(solution)
            if solver.is_done:
                return solution
    except TooLarge as limit:
        if solution is None:
            raise
        solution.limit = limit.with_traceback(None)
        return solution


class _Solver:
    """This holds the sets of each stretch of the period, and improves them and the time steps round by round."""

    def __init__(self, network: Network, first: Expr, second: Expr, origin: Floats, budget: Budget) -> None:
        self._budget = budget
        timetable = Timetable(network, origin, started=True)
        check_fixed(network, timetable, [first, second])
        dates, begins = timetable.cycle
        if begins is None:
            raise TooLarge("its timetable has no period")
        regions = apply("and", first, apply("not", second)), second, apply("and", first, second)
        self._stretches = [Stretch(network, timetable, d, d.span, regions, budget) for d in dates[begins:-1]]
        self._dates = dates[begins + 1 :]
        space = self._stretches[0].space
        start = self._stretches[0].add(origin)
        none = np.zeros(0, np.int64)
        self._legs: list[Legs] = [(none, none)] * len(self._stretches)
        # By leg and by state of the first stretch: the distribution, and where what leaks starts again.
        self._chances = np.zeros((2, len(space)))
        self._restart = np.zeros(len(space))
        self._chances[THERE if space.within(A)[start] else BACK, start] = 1.0
        self._widen([[leg, *[np.zeros(0)] * (len(self._legs) - 1)] for leg in self._chances], 0.0, 0.0)
        if space.invalid[start]:
            raise space.error_at(start)
        self._period = Period(self._stretches, self._dates, self._legs)
        self._history: list[tuple[int, float, float]] = []
        self._accuracy = Accuracy(SMALLEST, 0)
        self._is_rough = True  # whether the sets are still growing
        self._at_once = False  # whether the map is solved by elimination
        self._is_pruned = False
        self._coarser = math.nan  # the mean time at the level before
        self.is_done = False

    def round(self, aim: float) -> Solution:
        """Return the solution on the present sets, and prepare a better round unless the error `aim` is met."""
        period = self._period
        legs = self._legs[0]
        own = np.pad(self._chances, ((0, 0), (0, len(self._stretches[0].space) - self._chances.shape[1])))
        restart = np.pad(self._restart, (0, own.shape[1] - len(self._restart)))[legs[THERE]]
        balance = Balance(
            period, own[THERE, legs[THERE]], own[BACK, legs[BACK]], restart, self._accuracy, self._budget
        )
        self._at_once = balance.settle(ROUGH if self._is_rough else _FINE * aim, self._at_once)
        self._chances = np.zeros_like(own)
        self._restart = np.zeros(own.shape[1])
        self._chances[THERE, legs[THERE]], self._chances[BACK, legs[BACK]] = balance.there, balance.back
        self._restart[legs[THERE]] = balance.restart

        solution, leaks = balance.solution(), balance.leaks()
        self._check(balance, solution, leaks)
        arrived = solution.arrived
        level = self._accuracy.level
        self._accuracy = Accuracy(max(_TAIL * arrived, SMALLEST), level)
        truncation = 2 * solution.leaked / arrived if arrived else math.inf
        start_effect = balance.start_effect() if truncation < NOTICEABLE and solution.way_back_open else 1.0
        open_back = start_effect * balance.back_leak
        stepping = abs(solution.mean_time / self._coarser - 1) if balance.stepped else 0.0
        solution.error = (
            truncation + open_back + balance.error + solution.trapped + np.nan_to_num(stepping, nan=1.0)
        )
        if self._is_rough:  # a change in one period says little of those to come
            solution.error += 1
        self._history.append((solution.states, solution.mean_time, solution.error))
        solution.history = list(self._history)

        room = sum(len(back) - _WAY_BACK * len(there) for there, back in self._legs) < _LEAST_WAY_BACK
        begun = balance.there.any()
        wants_back = (truncation < NOTICEABLE and open_back > aim / 2 and room) or not begun
        if pruned := truncation < 0.1 and not self._is_pruned:
            self._prune(balance.visits(), _UNVISITED * aim * arrived / solution.states)
        back_allowed = aim / 4 * arrived if wants_back else math.inf
        widened = self._widen(leaks, aim / 4 * max(arrived, PATIENCE), back_allowed)
        if pruned or widened:
            self._period = Period(self._stretches, self._dates, self._legs)
            self._coarser = math.nan
        elif self._is_rough:
            self._is_rough = False
        elif arrived and balance.stepped and not stepping <= _COSTLY_AIM and level < _FINEST:
            self._accuracy = self._accuracy._replace(level=level + 1)
            self._coarser = solution.mean_time
        else:
            self.is_done = True
        return solution

    def _prune(self, visits: list[Floats], least: float) -> None:
        """Drop the states with no more than `least` visits.

        The search knows nothing of divisions, and so takes counts that they never allow.
        """
        for number, (part, seen) in enumerate(zip(self._period, visits, strict=True)):
            if seen.any():
                outward, inward = np.split(seen > least, [part.split])
                self._legs[number] = part.legs[THERE][outward], part.legs[BACK][inward]
        self._is_pruned = True

    def _widen(self, leaks: list[list[Floats]], there_allowed: float, back_allowed: float) -> bool:
        """Grow the sets where they leak, and return whether any grew.

        The way back also takes all that the way there has outside A, so that it shows where A is entered.
        """
        earlier = self._legs
        self._legs = []
        count = len(earlier)
        for stretch, (there, back), outward, inward in zip(self._stretches, earlier, *leaks, strict=True):
            space = stretch.space
            there = widen(space, there, outward, there_allowed / count, B)
            back = widen(space, back, inward, back_allowed / count, A)
            self._legs.append((there, np.union1d(back, there[~space.within(A)[there]])))
        return any(
            len(a) > len(b)
            for new, old in zip(self._legs, earlier, strict=True)
            for a, b in zip(new, old, strict=True)
        )

    def _check(self, balance: Balance, solution: Solution, leaks: list[list[Floats]]) -> None:
        """Raise `InputError` if a noticeable share of trajectories meets a fault, or a state in both A and B."""
        losses = balance.sweeps[THERE].losses
        ends = solution.arrived + solution.leaked if balance.there.any() else 0.0
        if losses.fault and losses.faulty > NOTICEABLE * ends:
            raise losses.fault()
        own = leaks[THERE if balance.there.any() else BACK]
        for stretch, leaked, arrivals in zip(self._stretches, own, solution.arrivals, strict=True):
            space = stretch.space
            faults = leaked * space.invalid[: len(leaked)]
            overlap = arrivals * space.within(_BOTH)[: len(arrivals)]
            if faults.sum() > NOTICEABLE * ends:
                raise space.error_at(int(faults.argmax()))
            if overlap.sum() > NOTICEABLE * ends:
                raise InputError(
                    f"The two states overlap: both conditions hold at ({space.describe(int(overlap.argmax()))}). "
                    "Tighten one of them, so that no state of the model meets both."
                )
