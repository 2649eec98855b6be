"""This module solves for the committor, and draws transition paths from the chain conditioned on arriving."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ffs.backends.native.jit import kernel
from ffs.exact.chain import Chain, places, sums
from ffs.exact.cycle import A, Cycle
from ffs.exact.elimination import Elimination
from ffs.exact.search import Array
from ffs.model.expr import Floats

_PATHS = 64  # the most paths that are drawn
_STEPS = 128  # the most states that are kept of each
_JUMPS = 10**7  # the most jumps of all paths together, which limits the time that drawing takes


class Paths(NamedTuple):
    """These are transition paths. The arrays run over paths and steps, and are padded with NaN."""

    states: Floats
    times: Floats
    committor: Floats
    jumps: int  # the number of jumps that were drawn


class Excursions:
    """This describes what happens between leaving A and reaching A or B.

    Attributes:
        outside: A mask of the states of the way there that are not in A.
        committor: For each state of the way there, the chance of reaching B before A.
        durations: For each, the mean time until either.
    """

    def __init__(self, cycle: Cycle) -> None:
        self._cycle = cycle
        chain = cycle.chain
        self.outside = ~cycle.space.within(A)[cycle.there]
        members = np.flatnonzero(self.outside)
        place = places(members, chain.size + 1)  # the last entry serves an end of -1
        own = place[chain.sources] >= 0
        between = Chain(len(members), place[chain.sources[own]], place[chain.ends[own]], chain.rates[own])
        self.committor = np.zeros(len(cycle.there))
        self.durations = np.zeros(len(cycle.there))
        if len(members):
            elimination = Elimination(between.matrix, between.exits, cycle.space.budget)
            self.committor[members] = elimination.total(cycle.arrival_rates[members])
            self.durations[members] = elimination.total(cycle.hopeful[members])

    @cached_property
    def committor_by_state(self) -> Floats:
        """Return the committor for each state of the space. A path meets no state outside the set but its last."""
        committor = np.ones(len(self._cycle.space))
        committor[self._cycle.there] = self.committor
        return committor

    @cached_property
    def stays(self) -> Floats:
        """Return the mean wait in each state of the chain."""
        chain = self._cycle.chain
        return 1 / np.maximum(sums(chain.sources, chain.rates, chain.size), 1e-300)

    def walk(self, random: np.random.Generator, count: int, most_jumps: int) -> Iterator[Array]:
        """Yield the jumps of `count` paths from their last state in A to their first in B, or of as many as fit in
        `most_jumps`.

        Each jump is drawn in proportion to its rate times the committor at its end (Doob's transform).
        """
        cycle, chain = self._cycle, self._cycle.chain
        known = cycle.outward[chain.sources] & (cycle.arriving | (chain.ends >= 0))
        weights = np.where(known, chain.rates * self.committor_by_state[cycle.reached], 0.0)
        totals = sums(chain.sources, weights, chain.size)
        starts = np.searchsorted(chain.sources, np.arange(chain.size + 1))
        ends = np.where(cycle.arriving, -1, chain.ends)

        leaving = (cycle.times * totals)[: len(cycle.there)] * ~self.outside
        firsts = random.choice(len(leaving), count, p=leaving / leaving.sum())
        jumps = np.empty(_JUMPS, np.int32)
        for first, seed in zip(firsts, random.integers(2**64, size=count, dtype=np.uint64), strict=True):
            if not (length := _walk(starts, weights, totals, ends, first, seed, jumps[:most_jumps])):
                return
            most_jumps -= length
            yield jumps[:length].copy()

    def follow(self, jumps: Array) -> tuple[Array, Floats]:
        """Return the states of the space that a path visits, and the time at which it reaches each."""
        cycle = self._cycle
        sources = cycle.chain.sources[jumps]
        return np.append(cycle.states[sources[0]], cycle.reached[jumps]), np.append(
            0.0, self.stays[sources].cumsum()
        )

    def draw(self, random: np.random.Generator) -> Paths:
        """Return some paths. Of a long one, only evenly spaced steps are kept."""
        visited = np.full((_PATHS, _STEPS), -1)
        times = np.full((_PATHS, _STEPS), np.nan)
        count = total = 0
        for jumps in self.walk(random, _PATHS, _JUMPS):
            states, clock = self.follow(jumps)
            steps = np.append(np.arange(0, len(jumps), math.ceil(len(jumps) / (_STEPS - 1))), len(jumps))
            visited[count, : len(steps)] = states[steps]
            times[count, : len(steps)] = clock[steps]
            count += 1
            total += len(jumps)
        kept = np.s_[:count, : np.isfinite(times).sum(axis=1).max()]
        padding = np.where(np.isnan(times[kept]), np.nan, 0.0)
        return Paths(
            self._cycle.space.states[visited[kept]] + padding[..., None],
            times[kept],
            self.committor_by_state[visited[kept]] + padding,
            total,
        )


@kernel
def _walk(
    starts: Array, weights: Floats, totals: Floats, ends: Array, state: int, seed: np.uint64, jumps: Array
) -> int:
    """Draw a path from `state` into `jumps`. Return its length, or 0 if it does not fit."""
    bits = np.uint64(seed)
    for length in range(len(jumps)):
        bits += np.uint64(0x9E3779B97F4A7C15)  # SplitMix64
        mixed = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        rest = (mixed >> np.uint64(11)) * 2.0**-53 * totals[state]
        jump = starts[state]
        for other in range(starts[state], starts[state + 1]):
            if weights[other] > 0 and rest >= 0:
                jump = other
                rest = rest - weights[other]
        jumps[length] = jump
        state = ends[jump]
        if state < 0:
            return length + 1
    return 0
