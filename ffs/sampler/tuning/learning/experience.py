"""Experience is what a route's committor is fitted to, out of all the trials that were run for it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Outcome
from ffs.sampler.estimator.genealogy import Genealogy
from ffs.sampler.tuning import constants

# A pilot may overrate the rate by far. So its rate is divided by the first factor, and by the second in each round.
_PILOT_DOUBT, _PILOT_DECAY = 30, 10


class _Sample(NamedTuple):
    rate: float
    trees: list[Genealogy]


class Experience:
    """This holds the genealogies of a route's latest rounds, at first its pilot's, and states that trials visited."""

    def __init__(self, pilot_rate: float, pilot: list[Genealogy]) -> None:
        self._pilot, self._samples = pilot, [_Sample(pilot_rate / _PILOT_DOUBT, pilot)]
        self.visited = pilot[0].states[:0]  # by recent rounds, whether anything arrived from there or not

    @property
    def trees(self) -> list[Genealogy]:
        """Return the genealogies, with the latest last. Each has trials that arrived."""
        return [tree for sample in self._samples for tree in sample.trees]

    @property
    def shortfalls(self) -> list[float]:
        """Return how far ln of each genealogy's rate lies below the highest, beyond what chance explains."""
        gaps = ((math.log(self._highest / (s.rate + 1e-300)), s.trees) for s in self._samples)
        return [max(gap - 1, 0.0) for gap, trees in gaps for _ in trees]

    def falls_short(self, rate: float, by: float = constants.FAR_SHORT) -> bool:
        """Return whether ln of the rate lies that far below the highest so far."""
        return not rate > self._highest * math.exp(-by)

    def visit(self, trees: list[Genealogy]) -> None:
        """Note where a round's trials went."""
        passed = (tree.states[tree.outcomes == Outcome.ROSE] for tree in trees)
        self.visited = np.concatenate([self.visited[::3], *passed])
        self._samples = [
            s._replace(rate=s.rate / _PILOT_DECAY) if s.trees is self._pilot else s for s in self._samples
        ]

    def add(self, rate: float, trees: list[Genealogy]) -> None:
        """Add genealogies that reached the target. Any that fall far short are fitted to once, to mend the cause."""
        self._samples.append(_Sample(rate, [tree for tree in trees if tree.arrivals.any()]))
        earlier = [sample for sample in self._samples[:-1] if not self.falls_short(sample.rate)]
        self._samples[:-1] = earlier[1 - constants.KEPT_ROUNDS :]

    @property
    def _highest(self) -> float:
        return max(sample.rate for sample in self._samples)
