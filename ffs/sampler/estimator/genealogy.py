"""Which trial came from which: the source of transition paths, and all that a committor is fitted to."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints, Outcome, Trials
from ffs.model.expr import Floats
from ffs.sampler.estimator.population import Population, populate

_FEW = 8  # variables, whose states are made compact only at the end


class Genealogy(NamedTuple):
    """A node is the end of a trial segment, or a root. Segments that ran together are adjacent, and come after
    their parents.
    """

    states: np.ndarray  # [node, variable], as small integers where that loses nothing
    parents: Ints  # the node that the segment started from, or -1
    outcomes: Ints
    factors: Floats  # the segment's likelihood ratio
    weights: Floats  # at its end
    elapsed: Floats
    events: Ints
    stages: Ints  # in which it ran. Stage 0 starts in the core
    calls: Ints  # numbers the groups that ran together

    @property
    def arrivals(self) -> np.ndarray:
        """Which nodes are in the target."""
        return self.outcomes == Outcome.TARGET

    @property
    def arrived(self) -> float:
        """Their weight."""
        return float(self.weights[self.arrivals].sum())

    def until(self, stage: int) -> Genealogy:
        """Without the later stages."""
        count = np.searchsorted(self.stages, stage, side="right")
        return Genealogy._make(column[:count] for column in self)

    def front(self) -> Population:
        """The states that passed the last stage, without their levels."""
        nodes = np.flatnonzero((self.stages == self.stages[-1]) & (self.outcomes == Outcome.ROSE))
        return populate(self.states[nodes] * 1.0, np.zeros(len(nodes)), self.weights[nodes])._replace(
            nodes=nodes
        )

    def path(self, node: int) -> tuple[Floats, Floats]:
        """The states in which a node's forebears passed an interface, and their times."""
        nodes = [node]
        while self.parents[nodes[-1]] >= 0:
            nodes.append(self.parents[nodes[-1]])
        line = np.array(nodes[-2::-1])
        passed = np.isin(self.outcomes[line], (Outcome.ROSE, Outcome.TARGET))
        times = np.cumsum(self.elapsed[line])[passed]
        return self.states[line[passed]].astype(np.float64), times - times[0]


def rooted(states: Floats, weight: float) -> Genealogy:
    """One that only begins, at states which share the `weight`."""
    recorder, weights = Recorder(), np.full(len(states), weight / len(states))
    recorder.roots(populate(states, 0 * weights, weights), 0)
    return recorder.genealogy()


class Recorder:
    def __init__(self, earlier: Genealogy | None = None) -> None:
        self._parts = [] if earlier is None else [earlier]
        self._count = 0 if earlier is None else len(earlier.parents)

    def roots(self, population: Population, stage: int) -> Population:
        none = np.zeros(len(population.weights))
        trials = Trials(
            population.states, np.full(len(none), Outcome.ROSE), none, none, none.astype(int), none + 1
        )
        return self.add(population._replace(nodes=np.full(len(none), -1)), trials, stage)

    def add(self, ends: Population, trials: Trials, stage: int) -> Population:
        """`ends`, with their new nodes."""
        count = len(ends.weights)
        numbers = np.full(count, stage), np.full(count, self._count)
        states = _compact(trials.states) if trials.states.shape[1] > _FEW else trials.states.copy()
        by_trial = trials.outcomes, trials.weights, ends.weights, trials.elapsed, trials.events
        self._parts.append(Genealogy(states, ends.nodes, *by_trial, *numbers))
        self._count += count
        return ends._replace(nodes=np.arange(self._count - count, self._count))

    def mark(self) -> tuple[int, int]:
        return len(self._parts), self._count

    def rewind(self, mark: tuple[int, int]) -> None:
        """Forget what was added since `mark`."""
        self._parts, self._count = self._parts[: mark[0]], mark[1]

    def genealogy(self) -> Genealogy:
        states, *rest = zip(*self._parts, strict=True)
        return Genealogy(_compact(np.concatenate(states)), *map(np.concatenate, rest))


def _compact(states: Floats) -> np.ndarray:
    if states.dtype == np.int16:
        return states
    with np.errstate(invalid="ignore"):
        small = states.astype(np.int16)
    return small if np.array_equal(small, states) else states
