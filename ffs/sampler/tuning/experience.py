"""What a route's committor is fitted to, out of all the trials that were run for it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Outcome
from ffs.sampler.estimator.genealogy import Genealogy
from ffs.sampler.tuning.constants import CONSTANTS

_PILOT_DOUBT, _PILOT_DECAY = 30, 10  # a pilot may overrate the rate by far, so its word counts ever less
_MARKED = 0.1  # of a pilot's states


class _Sample(NamedTuple):
    rate: float
    trees: list[Genealogy]


class Experience:
    def __init__(self, pilot_rate: float, pilot: list[Genealogy]) -> None:
        self._pilot, self._samples = pilot, [_Sample(pilot_rate / _PILOT_DOUBT, pilot)]
        self.visited = pilot[0].states[:0]  # by recent rounds, whether they arrived or not

    @property
    def trees(self) -> list[Genealogy]:
        """Each has trials that arrived. The latest come last."""
        return [tree for sample in self._samples for tree in sample.trees]

    @property
    def shortfalls(self) -> list[float]:
        """How far ln of each tree's rate lies below the highest, beyond what chance explains."""
        gaps = ((math.log(self._highest / (s.rate + 1e-300)), s.trees) for s in self._samples)
        return [max(gap - 1, 0.0) for gap, trees in gaps for _ in trees]

    def falls_short(self, rate: float, by: float = CONSTANTS.far_short) -> bool:
        return not rate > self._highest * math.exp(-by)

    def visit(self, trees: list[Genealogy]) -> None:
        passed = (tree.states[tree.outcomes == Outcome.ROSE] for tree in trees)
        self.visited = np.concatenate([self.visited[::3], *passed])
        self._samples = [
            s._replace(rate=s.rate / _PILOT_DECAY) if s.trees is self._pilot else s for s in self._samples
        ]

    def add(self, rate: float, trees: list[Genealogy]) -> None:
        """A round that fell far short is learned from once, to mend its cause."""
        self._samples.append(_Sample(rate, [tree for tree in trees if tree.arrivals.any()]))
        earlier = [sample for sample in self._samples[:-1] if not self.falls_short(sample.rate)]
        earlier = earlier[1 - CONSTANTS.kept_rounds :]
        if not _follows(trees, self._pilot[0]):  # without the pilot, the next fit would forget its way
            own = [sample.rate for sample in earlier if sample.trees is self._pilot]
            others = [sample for sample in earlier if sample.trees is not self._pilot]
            earlier = [_Sample(max([rate, *own]), self._pilot), *others]
        self._samples[:-1] = earlier

    @property
    def _highest(self) -> float:
        return max(sample.rate for sample in self._samples)


def _follows(trees: list[Genealogy], pilot: Genealogy) -> bool:
    """Not if a count that marks the pilot's way never changed: the trials then arrived by another route."""
    states = np.concatenate([tree.states for tree in trees])
    marks = (pilot.states != states[0]).mean(axis=0) > _MARKED
    return not (marks & (states == states[0]).all(axis=0)).any()
