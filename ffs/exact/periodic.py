"""The mean time of a passage in a model with a fixed period, from the distribution that one period leaves as it is.

The rate is the arrivals in a period over the time spent on the way there. Each leg is iterated by itself, and gets
back what it loses in the pattern in which the other leg feeds it. So the two need not come to balance by flipping.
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
_AIM, _COSTLY_AIM, _COSTLY = 1e-8, 1e-5, 1.0  # the error to reach: the second, after this much work
_ROUGH, _FINE = (
    1e-2,
    1e-2,
)  # the change in a period at which iteration ends: while sets grow, and then of the aim
_ROUNDING = 1e-10  # the least error that is claimed
_UNVISITED = 1e-3  # of the aim: the visits to all the states that are dropped, for each arrival
_FEWEST_ITERATIONS = 60  # before the map is written out and solved at once
_WAY_BACK, _LEAST_WAY_BACK = 3, 3000  # the most states for the way back: times those for the way there
_TAIL = 1e-16  # of the arrivals, for each sum of uniformisation
_FINEST = 8  # level of time steps


@dataclass
class Solution:
    """Flows are for one period, and for one trajectory on the way there."""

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
    """`report` is called after each round. Raises `TooLarge` if not even one can be afforded."""
    solver, solution = _Solver(network, first, second, origin, budget), None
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
    def __init__(self, network: Network, first: Expr, second: Expr, origin: Floats, budget: Budget) -> None:
        timetable, self._budget = Timetable(network, origin, started=True), budget
        check_fixed(network, timetable, [first, second])
        dates, begins = timetable.cycle
        if begins is None:
            raise TooLarge("its timetable has no period")
        regions = apply("and", first, apply("not", second)), second, apply("and", first, second)
        self._stretches = [Stretch(network, timetable, d, d.span, regions, budget) for d in dates[begins:-1]]
        self._dates, space = dates[begins + 1 :], self._stretches[0].space
        none, start = np.zeros(0, np.int64), self._stretches[0].add(origin)
        self._legs: list[Legs] = [(none, none)] * len(self._stretches)
        # By leg and by state of the first stretch: the distribution, and where what leaks starts again.
        self._chances, self._restart = np.zeros((2, len(space))), np.zeros(len(space))
        self._chances[THERE if space.within(A)[start] else BACK, start] = 1.0
        self._widen([[leg, *[np.zeros(0)] * (len(self._legs) - 1)] for leg in self._chances], 0.0, 0.0)
        if space.invalid[start]:
            raise space.error_at(start)
        self._period = Period(self._stretches, self._dates, self._legs)
        self._history: list[tuple[int, float, float]] = []
        self._accuracy, self._is_rough, self._at_once, self._is_pruned = (
            Accuracy(SMALLEST, 0),
            True,
            False,
            False,
        )
        self._coarser = math.nan  # the mean time at the level before
        self.is_done = False

    def round(self, aim: float) -> Solution:
        """Solve on the sets as they are, and then make ready a better round."""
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
        solution.error += self._is_rough  # a change in one period says little of those to come
        self._history.append((solution.states, solution.mean_time, solution.error))
        solution.history = list(self._history)

        room = sum(len(back) - _WAY_BACK * len(there) for there, back in self._legs) < _LEAST_WAY_BACK
        begun = balance.there.any()
        wants_back = (truncation < NOTICEABLE and open_back > aim / 2 and room) or not begun
        if pruned := truncation < 0.1 and not self._is_pruned:
            self._prune(balance.visits(), _UNVISITED * aim * arrived / solution.states)
        if pruned | self._widen(
            leaks, aim / 4 * max(arrived, PATIENCE), aim / 4 * arrived if wants_back else math.inf
        ):
            self._period, self._coarser = Period(self._stretches, self._dates, self._legs), math.nan
        elif self._is_rough:
            self._is_rough = False
        elif arrived and balance.stepped and not stepping <= _COSTLY_AIM and level < _FINEST:
            self._accuracy, self._coarser = self._accuracy._replace(level=level + 1), solution.mean_time
        else:
            self.is_done = True
        return solution

    def _prune(self, visits: list[Floats], least: float) -> None:
        """The search knows nothing of divisions, and so has run off toward counts that they never allow."""
        for number, (part, seen) in enumerate(zip(self._period, visits, strict=True)):
            if seen.any():
                outward, inward = np.split(seen > least, [part.split])
                self._legs[number] = part.legs[THERE][outward], part.legs[BACK][inward]
        self._is_pruned = True

    def _widen(self, leaks: list[list[Floats]], there_allowed: float, back_allowed: float) -> bool:
        """The way back holds what the way there has outside A, so that it shows where A is entered."""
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
        losses = balance.sweeps[THERE].losses
        ends = solution.arrived + solution.leaked if balance.there.any() else 0.0
        if losses.fault and losses.faulty > NOTICEABLE * ends:
            raise losses.fault()
        own = leaks[THERE if balance.there.any() else BACK]
        for stretch, leaked, arrivals in zip(self._stretches, own, solution.arrivals, strict=True):
            space = stretch.space
            faults, overlap = (
                leaked * space.invalid[: len(leaked)],
                arrivals * space.within(_BOTH)[: len(arrivals)],
            )
            if faults.sum() > NOTICEABLE * ends:
                raise space.error_at(int(faults.argmax()))
            if overlap.sum() > NOTICEABLE * ends:
                raise InputError(
                    f"The two states overlap: both conditions hold at ({space.describe(int(overlap.argmax()))}). "
                    "Tighten one of them, so that no state of the model meets both."
                )


class _Balance:
    """`there` and `back` are each leg's distribution as a period begins. Each adds up to 1, or is empty."""

    def __init__(
        self, period: Period, there: Floats, back: Floats, restart: Floats, accuracy: Accuracy, budget: Budget
    ) -> None:
        self._period, self._accuracy, self._budget = period, accuracy, budget
        self.there, self.back, self.restart = there, back, restart
        self.error, self._trapped = 0.0, 0.0
        self.sweeps = self._sweeps()

    def settle(self, tolerance: float, at_once: bool) -> bool:
        """Returns whether the map had to be solved at once, since something in it is slow."""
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
        """The share of the ways back that leave their set."""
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
        """How much the mean time seems to depend on where A is entered: by the passages before that is forgotten."""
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
        sweep = self.sweeps[leg]
        crossed = np.split(sweep.chances, [self._period.split])[1 - leg].sum()
        return float(crossed + sweep.leaked(THERE) + sweep.leaked(BACK))

    def _feeds(self) -> tuple[Floats, Floats]:
        """The patterns in which the two legs are entered. What leaks starts again."""
        split, (outward, inward) = self._period.split, self.sweeps
        if not self.restart.any():
            self.restart = _scaled(self.there if self.there.any() else inward.chances[:split])
        crossing, returning = outward.chances[split:], inward.chances[:split]
        returned = _scaled(returning + (inward.leaked(THERE) + inward.leaked(BACK) + PATIENCE) * self.restart)
        leaked = outward.leaked(THERE) + outward.leaked(BACK) + PATIENCE
        return _scaled(crossing.sum() * returned + leaked * self.restart), _scaled(crossing)

    def _weighted(self) -> list[tuple[float, Sweep]]:
        """Each leg's sweep, weighted so that as much leaves the way back as enters it."""
        crossing, lost = self.sweeps[THERE].chances[self._period.split :].sum(), self._lost(BACK)
        weight = float(crossing / lost if lost else 0.0) if self.there.any() else 1.0
        return [(1.0, self.sweeps[THERE]), (weight, self.sweeps[BACK])]

    def _mixed(self, of: Callable[[Sweep], list[Floats]]) -> list[Floats]:
        (_, outward), (weight, inward) = self._weighted()
        return [a + weight * b for a, b in zip(of(outward), of(inward), strict=True)]

    def _step(self) -> float:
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
        """By elimination, which costs a sweep from every state but does not mind how slowly they mix."""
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
    """A chain that moves once a period, and ends with the chances `exits`."""

    def __init__(self, moves: Floats, exits: Floats, budget: Budget) -> None:
        sources, ends = np.nonzero(moves)
        self._open = kept = Chain(len(exits), sources, ends, moves[sources, ends]).leading_to(exits > 0)
        self._falls = moves[kept][:, ~kept].sum(axis=1)
        if kept.any():
            inner = sparse.csr_array(moves[kept][:, kept])
            self._elimination = Elimination(inner, exits[kept] + self._falls + PATIENCE, budget)

    def occupation(self, start: Floats) -> tuple[Floats, float]:
        """The distribution of those that have not fallen where it never ends, and the share that do."""
        if not start[self._open].any():
            return start, 1.0
        found = np.zeros(len(start))
        found[self._open] = self._elimination.occupation(start[self._open])
        return _scaled(found), float(start[~self._open].sum() + found[self._open] @ self._falls)


def _scaled(chances: Floats) -> Floats:
    return chances / (chances.sum() or 1.0)
