"""This module solves for the passages from A to B and back, on given sets of states.

The mean time counts the time during which A was the region visited last. So the chain has two legs: the way
`there`, which ends on arrival in B, and the way `back`, which ends on entry into A. A trajectory that leaves its
leg's set *leaks*, and starts again in A.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ffs.exact.chain import PATIENCE, Chain, places, sums
from ffs.exact.elimination import Elimination
from ffs.exact.search import Array
from ffs.exact.space import StateSpace
from ffs.model.expr import Floats

A, B = range(2)  # the regions of the state space. They must not overlap
_LONGEST = 1e300  # a limit on the mean time, which keeps it finite
_ENDING = 1e-12  # the chance that a trajectory ends on arrival, so that it ends even if nothing leaks


class Cycle:
    """This is the chain of both legs, solved for the mean time spent in each of its states.

        mean time = (time spent on the way there) / (number of arrivals in B)

    Arrays by state run over `there` and then `back`. Times and flows are for each passage that is begun.

    Attributes:
        outward: A mask of the states of the way there.
        hopeful: A mask of those from which the set holds a way to B.
        times: The mean time spent in each state.
        reached: For each jump, the state of the space at which it ends.
        onward: A mask of the jumps that end on the way there.
        arriving: A mask of the jumps that arrive in B.
        flows: The mean number of times that each jump is taken.
        arrivals: The share of passages that arrive within the set.
        returns: The share of the ways back that reach A within theirs.
        abandoned: The share of passages that last so long that they are given up.
        leaks_there: For each state of the space, the chance that the way there leaks into it.
        leaks_back: The same for the way back.
    """

    def __init__(self, space: StateSpace, there: Array, back: Array, origin: int) -> None:
        self.space = space
        self.there = there
        self.back = back
        self.states = np.concatenate([there, back])
        self.outward = np.arange(len(self.states)) < len(there)
        sources, self.reached, rates, self.reactions = space.jumps(self.states)
        self.onward = np.where(
            self.outward[sources], ~space.within(B)[self.reached], space.within(A)[self.reached]
        )
        self.arriving = self.outward[sources] & ~self.onward
        self._entering = ~self.outward[sources] & self.onward
        on_the_way = places(there, len(space)), places(back, len(space), len(there))
        ends = np.where(self.onward, on_the_way[0][self.reached], on_the_way[1][self.reached])
        self.chain = chain = Chain(len(self.states), sources, ends, rates)
        self.arrival_rates = chain.rate_of(self.arriving)
        self.hopeful = chain.leading_to(self.arrival_rates > 0, self.onward & ~self._entering)
        self._elimination = Elimination(
            chain.matrix, chain.exits + _ENDING * self.arrival_rates, space.budget
        )
        self._run(on_the_way[0 if space.within(A)[origin] else 1][origin])

    def _run(self, origin: int) -> None:
        """Solve from the origin, and then twice more from the distribution in which A was entered."""
        chain = self.chain
        count = len(self.space)
        start = np.zeros(chain.size)
        start[origin] = 1
        self.leaks_back = np.zeros(count)
        self.returns = 0.0
        estimates = []
        for _ in range(3):
            self.start = start
            self.times = self._elimination.occupation(start)
            self.flows = self.times[chain.sources] * chain.rates
            arrivals, entries = self.flows[self.arriving].sum(), self.flows[self._entering].sum()
            if arrivals:
                estimates.append(min(float(self.times[self.hopeful].sum()) / float(arrivals), _LONGEST))
            if turned := arrivals + start[~self.outward].sum():
                self.leaks_back = np.maximum(self.leaks_back, self._leaks(~self.onward) / turned)
                self.returns = entries / turned
            landed = self._entering & (chain.ends >= 0)
            if not (total := self.flows[landed].sum()):
                break
            start = sums(chain.ends[landed], self.flows[landed], chain.size) / total

        self.begun = float(entries + self.start[self.outward].sum())  # passages, from one start until the end
        self.times, self.flows = self.times / (self.begun or 1), self.flows / (self.begun or 1)
        self.leaks_there = self._leaks(self.onward)
        self.arrivals = float(self.flows[self.arriving].sum())
        self.abandoned = float(PATIENCE * self.times[self.outward].sum())
        self.mean_time = float(estimates[-1]) if self.arrivals else np.inf
        self._last_change = abs(estimates[-1] / estimates[-2:][0] - 1) if self.arrivals else 0.0

    @property
    def memory(self) -> int:
        return self._elimination.memory

    def _leaks(self, jumps: Array) -> Floats:
        """Return, for each state of the space, the flow into it by those of the `jumps` that leave the set."""
        jumps = jumps & (self.chain.ends < 0)
        return sums(self.reached[jumps], self.flows[jumps], len(self.space))

    @cached_property
    def _reward(self) -> Floats:
        return self.hopeful / self.mean_time - self.arrival_rates

    @cached_property
    def delays(self) -> Floats:
        """Return how much later all passages come from each state than from the start, in mean times."""
        return self._elimination.total(self._reward)

    @cached_property
    def stake(self) -> float:
        """Return the most by which a leak, or any fresh start, can shift the passages that follow, in mean times.

        Nothing is known of the states outside, so this takes twice the worst of those inside.
        """
        return 2 * (1 + float(np.abs(self.delays).max())) if self.arrivals > PATIENCE else 2.0

    @property
    def start_effect(self) -> float:
        """Return an estimate of how much the mean time depends on where A is entered, from the entries found."""
        return float(4 * self.start @ np.abs(self.delays) + 2 * self._last_change)

    @property
    def ending_effect(self) -> float:
        """Return the relative error from ending trajectories that did not leak."""
        jumps = self.arriving & (self.chain.ends >= 0)
        ended = _ENDING * self.flows[jumps] @ np.abs(self.delays[self.chain.ends[jumps]])
        return float(2 * ended + self.stake * PATIENCE * self.times[self.hopeful].sum()) / self.arrivals

    def elasticities(self) -> Floats:
        """Return d ln(mean time) / d ln(rate) for each jump, from the adjoint equation."""
        gains = self._elimination.differences(self._reward, self.chain.sources, self.chain.ends)
        return self.flows * (gains - self.arriving) / self.arrivals
