"""This module finds, on given sets of states, the distributions that one period leaves unchanged."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ffs.exact.budget import Budget, TooLarge
from ffs.exact.chain import PATIENCE, Chain
from ffs.exact.elimination import Elimination
from ffs.exact.period import BACK, THERE, Period, Sweep
from ffs.exact.transient import Accuracy, unsettled
from ffs.model.expr import Floats

ROUGH = 1e-2  # while the sets grow, iteration ends at this relative change in a period
_ROUNDING = 1e-10  # the least error that is claimed
_FEWEST_ITERATIONS = 60  # periods that are tried before the map is written out and solved by elimination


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


class Balance:
    """This finds the distributions that one period leaves unchanged, on given sets.

    `there` and `back` are each leg's distribution as a period begins. Each adds up to 1, or is all zeros. What leaks
    starts again from the distribution `restart`.
    """

    def __init__(
        self, period: Period, there: Floats, back: Floats, restart: Floats, accuracy: Accuracy, budget: Budget
    ) -> None:
        self._period = period
        self._accuracy = accuracy
        self._budget = budget
        self.there = there
        self.back = back
        self.restart = restart
        self.error, self._trapped = 0.0, 0.0
        self.sweeps = self._sweeps()

    def settle(self, tolerance: float, at_once: bool) -> bool:
        """Iterate until a period changes less than `tolerance`. Return whether that was too slow, and elimination
        was used.
        """
        change = math.inf
        for _ in range(0 if at_once else max(self._period.size, _FEWEST_ITERATIONS)):
            before = change
            change = self._step()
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
        split = self._period.split
        outward, inward = self.sweeps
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
        period = self._period
        entries = self.sweeps[BACK].chances[: self._period.split]
        chances = _scaled(entries) + self.restart
        arrived = 0.0
        for _ in range(max(period.size, _FEWEST_ITERATIONS)):
            sweep = period.sweep(
                np.pad(chances, (0, period.size - period.split)), self._accuracy._replace(level=0)
            )
            chances = sweep.chances[: period.split]
            arrived = arrived + sweep.arrived
            if sweep.arrived <= 2 * chances.sum() * self.sweeps[THERE].arrived and (
                np.abs(_scaled(chances) - self.there).sum() < ROUGH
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
        split = self._period.split
        outward, inward = self.sweeps
        if not self.restart.any():
            self.restart = _scaled(self.there if self.there.any() else inward.chances[:split])
        crossing = outward.chances[split:]
        returning = inward.chances[:split]
        returned = _scaled(returning + (inward.leaked(THERE) + inward.leaked(BACK) + PATIENCE) * self.restart)
        leaked = outward.leaked(THERE) + outward.leaked(BACK) + PATIENCE
        return _scaled(crossing.sum() * returned + leaked * self.restart), _scaled(crossing)

    def _weighted(self) -> list[tuple[float, Sweep]]:
        """Return each leg's sweep, with weights under which as much leaves the way back as enters it."""
        crossing = self.sweeps[THERE].chances[self._period.split :].sum()
        lost = self._lost(BACK)
        weight = float(crossing / lost if lost else 0.0) if self.there.any() else 1.0
        return [(1.0, self.sweeps[THERE]), (weight, self.sweeps[BACK])]

    def _mixed(self, of: Callable[[Sweep], list[Floats]]) -> list[Floats]:
        """Return the weighted sum, over the two legs, of what `of` takes from a sweep."""
        (_, outward), (weight, inward) = self._weighted()
        return [a + weight * b for a, b in zip(of(outward), of(inward), strict=True)]

    def _step(self) -> float:
        """Advance both legs by one period, and return how much that changed the way there."""
        split = self._period.split
        before = self.there
        outward, inward = self.sweeps
        there, back = self._feeds()
        self.there = _refilled(outward.chances[:split], self._lost(THERE), there, was_empty=not before.any())
        back = back if before.any() else self.back  # until the first state is found, what leaks starts again
        self.back = _refilled(inward.chances[split:], self._lost(BACK), back, was_empty=not self.back.any())
        self.sweeps = self._sweeps()
        return unsettled(before, self.there, self._lost(THERE))

    def _solve(self) -> None:
        """Find both distributions by elimination. That costs a sweep from every state, however slowly they mix."""
        period = self._period
        began = self._budget.spent
        self._budget.check(memory=40 * period.size**2)
        rows = np.zeros((period.size, period.size))
        exits = np.zeros(period.size)
        for state in range(period.size):
            sweep = period.sweep(1.0 * (np.arange(period.size) == state), self._accuracy)
            rows[state] = sweep.chances
            exits[state] = sweep.leaked(THERE) + sweep.leaked(BACK)
            if state == 8:
                self._budget.check((self._budget.spent - began) / 9 * (period.size - 9))
        np.fill_diagonal(rows, 0.0)
        there = slice(period.split)
        back = slice(period.split, None)
        legs = [
            _Leg(rows[a, a], rows[a, b].sum(axis=1) + exits[a], self._budget)
            for a, b in ((there, back), (back, there))
        ]
        for _ in range(_FEWEST_ITERATIONS):
            before = self.there
            feeds = self._feeds()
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


def _refilled(kept: Floats, lost: float, feed: Floats, was_empty: bool) -> Floats:
    """Return a leg's distribution with what it `lost` put back as `feed`. An empty leg is filled from that."""
    if was_empty and not lost:
        lost = 1.0
    return _scaled(kept + lost * feed)


def _scaled(chances: Floats) -> Floats:
    """Return the chances divided by their sum, unless that is 0."""
    return chances / (chances.sum() or 1.0)
