"""A genealogy records which trial came from which. Transition paths are read from it, and committors fitted to it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints, Outcome, Trials
from ffs.model.expr import Floats
from ffs.sampler.estimator.population import Population, populate

# With more variables than this, states are stored as small integers at once: slower, but in less memory.
_FEW = 8


class Genealogy(NamedTuple):
    """A genealogy is a forest, in which each node is a root or the end of one segment of a trial.

    A *segment* runs until the trial succeeds, fails or leaves its weight window. Segments that ran in one call of
    the backend are adjacent, and come after their parents.
    """

    states: np.ndarray  # [node, variable], as small integers where that loses nothing
    parents: Ints  # the node that the segment started from, or -1
    outcomes: Ints  # why the segment ended, as an `Outcome`
    factors: Floats  # the segment's likelihood ratio
    weights: Floats  # the trial's weight at the segment's end
    elapsed: Floats  # the segment's duration, in the model's time
    events: Ints
    stages: Ints  # the stage in which the segment ran. Stage 0 starts in the core
    calls: Ints  # the first node of those that ran in the same call of the backend

    @property
    def arrivals(self) -> np.ndarray:
        """Return a mask of the nodes that are in the target."""
        return self.outcomes == Outcome.TARGET

    @property
    def arrived(self) -> float:
        """Return the weight that reached the target."""
        return float(self.weights[self.arrivals].sum())

    @property
    def segment_events(self) -> Floats:
        """Return the mean events of a segment in each stage."""
        return np.bincount(self.stages, self.events) / np.bincount(self.stages).clip(1)

    def until(self, stage: int) -> Genealogy:
        """Return the genealogy without the stages after `stage`."""
        count = np.searchsorted(self.stages, stage, side="right")
        return Genealogy._make(column[:count] for column in self)

    def front(self) -> Population:
        """Return the states that passed the last stage. Their levels are not known here, and are set to 0."""
        nodes = np.flatnonzero((self.stages == self.stages[-1]) & (self.outcomes == Outcome.ROSE))
        passed = populate(self.states[nodes] * 1.0, np.zeros(len(nodes)), self.weights[nodes])
        return passed._replace(nodes=nodes)

    def path(self, node: int) -> tuple[Floats, Floats]:
        """Return the states in which a node's ancestors passed an interface, and their times."""
        nodes = [node]
        while self.parents[nodes[-1]] >= 0:
            nodes.append(self.parents[nodes[-1]])
        line = np.array(nodes[-2::-1])
        passed = np.isin(self.outcomes[line], (Outcome.ROSE, Outcome.TARGET))
        times = np.cumsum(self.elapsed[line])[passed]
        return self.states[line[passed]].astype(np.float64), times - times[0]


def rooted(states: Floats, weight: float) -> Genealogy:
    """Return a genealogy of roots alone, at `states`, which share `weight` equally."""
    recorder = Recorder()
    weights = np.full(len(states), weight / len(states))
    recorder.roots(populate(states, 0 * weights, weights), 0)
    return recorder.genealogy()


class Recorder:
    """A recorder builds a genealogy as the trials run, and may continue an `earlier` one."""

    def __init__(self, earlier: Genealogy | None = None) -> None:
        self._parts = [] if earlier is None else [earlier]
        self._count = 0 if earlier is None else len(earlier.parents)

    def roots(self, population: Population, stage: int) -> Population:
        """Record the population as roots, and return it with its new nodes."""
        zeros = np.zeros(len(population.weights))
        trials = Trials(
            population.states, np.full(len(zeros), Outcome.ROSE), zeros, zeros, zeros.astype(int), zeros + 1
        )
        return self.add(population._replace(nodes=np.full(len(zeros), -1)), trials, stage)

    def add(self, ends: Population, trials: Trials, stage: int) -> Population:
        """Record the segments `trials`, and return the population at their `ends` with its new nodes."""
        count = len(ends.weights)
        numbers = np.full(count, stage), np.full(count, self._count)
        states = _compact(trials.states) if trials.states.shape[1] > _FEW else trials.states.copy()
        by_trial = trials.outcomes, trials.weights, ends.weights, trials.elapsed, trials.events
        self._parts.append(Genealogy(states, ends.nodes, *by_trial, *numbers))
        self._count += count
        return ends._replace(nodes=np.arange(self._count - count, self._count))

    def mark(self) -> tuple[int, int]:
        """Return the present position, for `rewind`."""
        return len(self._parts), self._count

    def rewind(self, mark: tuple[int, int]) -> None:
        """Forget what was added since `mark`."""
        self._parts = self._parts[: mark[0]]
        self._count = mark[1]

    def genealogy(self) -> Genealogy:
        """Return all that was recorded."""
        states, *rest = zip(*self._parts, strict=True)
        return Genealogy(_compact(np.concatenate(states)), *map(np.concatenate, rest))


def _compact(states: Floats) -> np.ndarray:
    """Return the states as 16-bit integers if that loses nothing, and else as they are."""
    if states.dtype == np.int16:
        return states
    with np.errstate(invalid="ignore"):
        small = states.astype(np.int16)
    return small if np.array_equal(small, states) else states
