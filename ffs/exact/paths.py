"""This module solves for the committor, and draws transition paths from the chain conditioned on arriving."""

from __future__ import annotations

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

    def draw(self, random: np.random.Generator) -> Paths:
        """Return paths from their last state in A to their first in B.

        Each jump is drawn in proportion to its rate times the committor at its end (Doob's transform).
        """
        cycle = self._cycle
        chain = self._cycle.chain
        space = self._cycle.space
        committor = np.ones(len(space))  # a path meets no state outside the set but its last
        committor[cycle.there] = self.committor
        known = cycle.outward[chain.sources] & (cycle.arriving | (chain.ends >= 0))
        weights = np.where(known, chain.rates * committor[cycle.reached], 0.0)
        totals = sums(chain.sources, weights, chain.size)
        starts = np.searchsorted(chain.sources, np.arange(chain.size + 1))
        stays = 1 / np.maximum(sums(chain.sources, chain.rates, chain.size), 1e-300)
        ends = np.where(cycle.arriving, -1, chain.ends)

        leaving = (cycle.times * totals)[: len(cycle.there)] * ~self.outside
        firsts = random.choice(len(leaving), _PATHS, p=leaving / leaving.sum())
        visited = np.full((_PATHS, _STEPS), -1)
        times = np.full((_PATHS, _STEPS), np.nan)
        seed = random.integers(2**64, dtype=np.uint64)
        count, jumps = _walk(
            starts, weights, totals, stays, ends, cycle.reached, firsts, seed, visited, times
        )
        visited[:, 0] = cycle.there[firsts]
        kept = np.s_[:count, : np.isfinite(times[:count]).sum(axis=1).max(initial=0)]
        padding = np.where(np.isnan(times[kept]), np.nan, 0.0)
        return Paths(
            space.states[visited[kept]] + padding[..., None],
            times[kept],
            committor[visited[kept]] + padding,
            jumps,
        )


@kernel
def _walk(
    starts: Array,
    weights: Floats,
    totals: Floats,
    stays: Floats,
    ends: Array,
    reached: Array,
    firsts: Array,
    seed: np.uint64,
    visited: Array,
    times: Floats,
) -> tuple[int, int]:
    """Draw a path from each of `firsts` into `visited` and `times`. Return how many arrived, and the jumps drawn.

    Of a long path, every second step is kept, or every fourth, and so on.
    """
    left = _JUMPS
    bits = np.uint64(seed)
    for path in range(len(firsts)):
        state = firsts[path]
        time = 0.0
        jumps = 0
        stride = 1
        kept = 1
        times[path, 0] = 0.0
        while state >= 0:
            if jumps == left:
                return path, _JUMPS
            bits += np.uint64(0x9E3779B97F4A7C15)  # SplitMix64
            mixed = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            rest = (mixed >> np.uint64(11)) * 2.0**-53 * totals[state]
            jump = starts[state]
            for other in range(starts[state], starts[state + 1]):
                if weights[other] > 0 and rest >= 0:
                    jump = other
                    rest = rest - weights[other]
            time += stays[state]
            state = ends[jump]
            jumps = jumps + 1
            if kept == _STEPS:
                kept = _STEPS // 2
                stride = 2 * stride
                for step in range(_STEPS):
                    times[path, step] = times[path, 2 * step] if step < kept else np.nan
                    visited[path, step] = visited[path, 2 * step] if step < kept else -1
            if state < 0 or not jumps & (stride - 1):
                visited[path, kept] = reached[jump]
                times[path, kept] = time
                kept += 1
        left -= jumps
    return len(firsts), _JUMPS - left
