"""In a model with a fixed period, the mean time follows from the distribution that one period leaves unchanged.

The rate is the probability that arrives in B in a period, over the time spent on the way there. Each of the two
legs, there and back, is iterated by itself. What a leg loses is put back into it, distributed as the other leg feeds
it. So the iteration need not wait for the two to come to balance by flipping.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ffs.backends.events.timetable import Timetable
from ffs.exact.budget import Budget, TooLarge
from ffs.exact.chain import PATIENCE, Chain
from ffs.exact.cycle import A, B
from ffs.exact.elimination import Elimination
from ffs.exact.growth import NOTICEABLE, widen
from ffs.exact.period import BACK, THERE, Legs, Period, Sweep
from ffs.exact.stretch import Stretch, check_fixed
from ffs.exact.transient import SMALLEST, Accuracy, unsettled
from ffs.model.errors import InputError
from ffs.model.expr import Expr, Floats, apply
from ffs.model.network import Network

_BOTH = 2  # the region in which both conditions hold
_AIM = 1e-8  # the relative error that is sought while the solve is cheap
_COSTLY_AIM = 1e-5  # the relative error that is sought afterward
_COSTLY = 1.0  # the nominal seconds of work that divide the two
_ROUGH = 1e-2  # while the sets grow, iteration ends at this relative change in a period
_FINE = 1e-2  # afterward it ends at this share of the error that is sought
_ROUNDING = 1e-10  # the least error that is claimed
_UNVISITED = 1e-3  # the share of the error sought that dropping seldom visited states may cause
_FEWEST_ITERATIONS = 60  # periods that are tried before the map is written out and solved by elimination
# The way back stops growing at `_WAY_BACK` times the states of the way there, plus `_LEAST_WAY_BACK`.
_WAY_BACK = 3
_LEAST_WAY_BACK = 3000
_TAIL = 1e-16  # the share of the arrivals that each sum of uniformisation may leave out
_FINEST = 8  # the most times that the time steps are halved


@dataclass
class Solution:
    """This is one round of a periodic solve. Flows are for one period, and for one trajectory on the way there."""

    period: Period
    chances: Floats  # as the period begins, on the way there
    accuracy: Accuracy
    mean_time: float = math.inf
    error: float = math.inf
    arrivals: list[Floats] = field(default_factory=list)  # by stretch and state
    leaked: float = 0.0
    trapped: float = 0.0  # the share of passages that come to states from which the sets hold no way on
    returns: bool = False  # whether a way back was found
    way_back_open: bool = False  # whether any leaves its set
    history: list[tuple[int, float, float]] = field(default_factory=list)  # states, mean time, error
    limit: TooLarge | None = None  # what ended the solve early

    @property
    def states(self) -> int:
        return sum(part.size for part in self.period)

    @property
    def arrived(self) -> float:
        return float(sum(by_state.sum() for by_state in self.arrivals))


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
        self._chances, self._restart = np.zeros((2, len(space))), np.zeros(len(space))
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
        period, legs = self._period, self._legs[0]
        own = np.pad(self._chances, ((0, 0), (0, len(self._stretches[0].space) - self._chances.shape[1])))
        restart = np.pad(self._restart, (0, own.shape[1] - len(self._restart)))[legs[THERE]]
        balance = _Balance(
            period, own[THERE, legs[THERE]], own[BACK, legs[BACK]], restart, self._accuracy, self._budget
        )
        self._at_once = balance.settle(_ROUGH if self._is_rough else _FINE * aim, self._at_once)
        self._chances, self._restart = np.zeros_like(own), np.zeros(own.shape[1])
        self._chances[THERE, legs[THERE]], self._chances[BACK, legs[BACK]] = balance.there, balance.back
        self._restart[legs[THERE]] = balance.restart

        solution, leaks = balance.solution(), balance.leaks()
        self._check(balance, solution, leaks)
        arrived, level = solution.arrived, self._accuracy.level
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
            self._period, self._coarser = Period(self._stretches, self._dates, self._legs), math.nan
        elif self._is_rough:
            self._is_rough = False
        elif arrived and balance.stepped and not stepping <= _COSTLY_AIM and level < _FINEST:
            self._accuracy, self._coarser = self._accuracy._replace(level=level + 1), solution.mean_time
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
        earlier, self._legs = self._legs, []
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

    def _check(self, balance: _Balance, solution: Solution, leaks: list[list[Floats]]) -> None:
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


class _Balance:
    """This finds the distributions that one period leaves unchanged, on given sets.

    `there` and `back` are each leg's distribution as a period begins. Each adds up to 1, or is all zeros. What leaks
    starts again from the distribution `restart`.
    """

    def __init__(
        self, period: Period, there: Floats, back: Floats, restart: Floats, accuracy: Accuracy, budget: Budget
    ) -> None:
        self._period, self._accuracy, self._budget = period, accuracy, budget
        self.there, self.back, self.restart = there, back, restart
        self.error, self._trapped = 0.0, 0.0
        self.sweeps = self._sweeps()

    def settle(self, tolerance: float, at_once: bool) -> bool:
        """Iterate until a period changes less than `tolerance`. Return whether that was too slow, and elimination
        was used.
        """
        change = math.inf
        for _ in range(0 if at_once else max(self._period.size, _FEWEST_ITERATIONS)):
            before, change = change, self._step()
            if change <= tolerance and (self.there.any() or self.sweeps[BACK].leaked(BACK) > tolerance):
                self.error = _ROUNDING + (change and 10 * change / max(1 - change / before, 1e-3))
                return False
        self._solve()
        return True

    @property
    def stepped(self) -> bool:
        return self.sweeps[THERE].losses.stepped

    @property
    def back_leak(self) -> float:
        """Return the share of the ways back that leave their set."""
        split, (outward, inward) = self._period.split, self.sweeps
        ended = inward.chances[:split].sum() + inward.leaked(BACK)
        later = inward.leaked(BACK) / ended if ended else 0.0
        return min(outward.leaked(BACK) / (outward.arrived or 1.0) + later, 1.0)

    def solution(self) -> Solution:
        time = sum(weight * sweep.time for weight, sweep in self._weighted())
        found = Solution(self._period, self.there, self._accuracy, trapped=self._trapped)
        found.arrivals = self._mixed(lambda sweep: sweep.arrivals)
        found.leaked = sum(w * (sweep.leaked(THERE) + sweep.losses.faulty) for w, sweep in self._weighted())
        found.mean_time = time / found.arrived if found.arrived else math.inf
        found.returns = bool(self.sweeps[BACK].chances[: self._period.split].any() or not self.back.any())
        found.way_back_open = self.back_leak > 0
        return found

    def leaks(self) -> list[list[Floats]]:
        return [self._mixed(lambda sweep, leg=leg: sweep.leaks[leg]) for leg in (THERE, BACK)]  # type: ignore[misc]

    def visits(self) -> list[Floats]:
        return self._mixed(lambda sweep: sweep.visits)

    def start_effect(self) -> float:
        """Return an estimate of how much the mean time depends on where A is entered.

        It is twice the share of passages that happen before the entry is forgotten.
        """
        period, entries = self._period, self.sweeps[BACK].chances[: self._period.split]
        chances, arrived = _scaled(entries) + self.restart, 0.0
        for _ in range(max(period.size, _FEWEST_ITERATIONS)):
            sweep = period.sweep(
                np.pad(chances, (0, period.size - period.split)), self._accuracy._replace(level=0)
            )
            chances, arrived = sweep.chances[: period.split], arrived + sweep.arrived
            if sweep.arrived <= 2 * chances.sum() * self.sweeps[THERE].arrived and (
                np.abs(_scaled(chances) - self.there).sum() < _ROUGH
            ):
                break
        return min(2 * arrived + 10 * self.sweeps[THERE].arrived, 1.0)

    def _sweeps(self) -> list[Sweep]:
        starts = np.append(self.there, 0 * self.back), np.append(0 * self.there, self.back)
        return [self._period.sweep(start, self._accuracy) for start in starts]

    def _lost(self, leg: int) -> float:
        """Return the probability that leaves a leg in one period, for the other leg or by a leak."""
        sweep = self.sweeps[leg]
        crossed = np.split(sweep.chances, [self._period.split])[1 - leg].sum()
        return float(crossed + sweep.leaked(THERE) + sweep.leaked(BACK))

    def _feeds(self) -> tuple[Floats, Floats]:
        """Return the distributions in which the two legs are entered. What leaks starts again."""
        split, (outward, inward) = self._period.split, self.sweeps
        if not self.restart.any():
            self.restart = _scaled(self.there if self.there.any() else inward.chances[:split])
        crossing, returning = outward.chances[split:], inward.chances[:split]
        returned = _scaled(returning + (inward.leaked(THERE) + inward.leaked(BACK) + PATIENCE) * self.restart)
        leaked = outward.leaked(THERE) + outward.leaked(BACK) + PATIENCE
        return _scaled(crossing.sum() * returned + leaked * self.restart), _scaled(crossing)

    def _weighted(self) -> list[tuple[float, Sweep]]:
        """Return each leg's sweep, with weights under which as much leaves the way back as enters it."""
        crossing, lost = self.sweeps[THERE].chances[self._period.split :].sum(), self._lost(BACK)
        weight = float(crossing / lost if lost else 0.0) if self.there.any() else 1.0
        return [(1.0, self.sweeps[THERE]), (weight, self.sweeps[BACK])]

    def _mixed(self, of: Callable[[Sweep], list[Floats]]) -> list[Floats]:
        """Return the weighted sum, over the two legs, of what `of` takes from a sweep."""
        (_, outward), (weight, inward) = self._weighted()
        return [a + weight * b for a, b in zip(of(outward), of(inward), strict=True)]

    def _step(self) -> float:
        """Advance both legs by one period, and return how much that changed the way there."""
        split, before, (outward, inward) = self._period.split, self.there, self.sweeps
        there, back = self._feeds()
        self.there = _scaled(
            outward.chances[:split] + (self._lost(THERE) or 1.0 * (not before.any())) * there
        )
        back = back if before.any() else self.back  # until the first state is found, what leaks starts again
        self.back = _scaled(inward.chances[split:] + (self._lost(BACK) or 1.0 * (not self.back.any())) * back)
        self.sweeps = self._sweeps()
        return unsettled(before, self.there, self._lost(THERE))

    def _solve(self) -> None:
        """Find both distributions by elimination. That costs a sweep from every state, however slowly they mix."""
        period, began = self._period, self._budget.spent
        self._budget.check(memory=40 * period.size**2)
        rows, exits = np.zeros((period.size, period.size)), np.zeros(period.size)
        for state in range(period.size):
            sweep = period.sweep(1.0 * (np.arange(period.size) == state), self._accuracy)
            rows[state], exits[state] = sweep.chances, sweep.leaked(THERE) + sweep.leaked(BACK)
            if state == 8:
                self._budget.check((self._budget.spent - began) / 9 * (period.size - 9))
        np.fill_diagonal(rows, 0.0)
        there, back = slice(period.split), slice(period.split, None)
        legs = [
            _Leg(rows[a, a], rows[a, b].sum(axis=1) + exits[a], self._budget)
            for a, b in ((there, back), (back, there))
        ]
        for _ in range(_FEWEST_ITERATIONS):
            before, feeds = self.there, self._feeds()
            if feeds[THERE].any():
                self.there, self._trapped = legs[THERE].occupation(feeds[THERE])
            self.back = legs[BACK].occupation(feeds[BACK] if self.there.any() else self.back)[0]
            self.sweeps = self._sweeps()
            self.error = unsettled(before, self.there, self._lost(THERE)) + _ROUNDING
            if self.error < 2 * _ROUNDING and before.any():
                return


class _Leg:
    """This is a chain that moves once a period, and ends with the chances `exits`."""

    def __init__(self, moves: Floats, exits: Floats, budget: Budget) -> None:
        sources, ends = np.nonzero(moves)
        self._open = kept = Chain(len(exits), sources, ends, moves[sources, ends]).leading_to(exits > 0)
        self._falls = moves[kept][:, ~kept].sum(axis=1)
        if kept.any():
            inner = sparse.csr_array(moves[kept][:, kept])
            self._elimination = Elimination(inner, exits[kept] + self._falls + PATIENCE, budget)

    def occupation(self, start: Floats) -> tuple[Floats, float]:
        """Return the distribution over the states from which the chain can end, and the share that is trapped
        elsewhere.
        """
        if not start[self._open].any():
            return start, 1.0
        found = np.zeros(len(start))
        found[self._open] = self._elimination.occupation(start[self._open])
        return _scaled(found), float(start[~self._open].sum() + found[self._open] @ self._falls)


def _scaled(chances: Floats) -> Floats:
    """Return the chances divided by their sum, unless that is 0."""
    return chances / (chances.sum() or 1.0)
