"""A population is a set of weighted states. Resampling changes their number, and keeps their expected weights."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints, Outcome, Trials
from ffs.model.expr import Floats


class Population(NamedTuple):
    """Each field has one entry for each state."""

    states: Floats
    levels: Floats  # the order parameter, or infinity in the target
    weights: Floats
    replicates: Ints  # the replicate that it belongs to
    ancestors: Ints  # the trial that it descends from, among those that left the core
    origins: Ints  # the trial that it descends from, among those that began the present stage
    nodes: Ints  # its place in the genealogy
    segments: Ints  # the segment of the journal that it ends, or -1

    def take(self, which: np.ndarray) -> Population:
        """Return the states that `which` selects, as a mask or as row numbers."""
        rows = which.nonzero()[0] if which.dtype == bool else which
        return Population._make([column.take(rows, axis=0) for column in self])

    def after(self, trials: Trials) -> Population:
        """Return the population where its `trials` ended, with the weights multiplied by their likelihood ratios."""
        levels = np.where(trials.outcomes == int(Outcome.TARGET), math.inf, trials.levels)
        return Population(trials.states, levels, self.weights * trials.weights, *self[3:])


def populate(states: Floats, levels: Floats, weights: Floats, replicates: Ints | None = None) -> Population:
    """Return a population in which each state is its own ancestor. By default all are in one replicate."""
    rows = np.arange(len(states))
    return Population(
        states,
        levels,
        weights,
        0 * rows if replicates is None else replicates,
        rows,
        rows,
        rows,
        0 * rows - 1,
    )


def join(populations: Sequence[Population]) -> Population:
    """Return the states of all the populations as one."""
    return Population(*map(np.concatenate, zip(*populations, strict=True)))


def resample(population: Population, copies: Floats, random: np.random.Generator) -> Population:
    """Return `copies[i]` copies of state i on average, each with its weight divided by `copies[i]`.

    Resampling is systematic within a replicate and independent between replicates, so these stay uncorrelated.
    """
    order = np.lexsort((population.levels, population.replicates))
    edges = np.concatenate([[0.0], copies[order]]).cumsum()
    replicates = population.replicates[order]
    shift = random.random(replicates[-1] + 1 if len(order) else 1)[replicates]
    rows = order.repeat((edges[1:] + shift).astype(np.int64) - (edges[:-1] + shift).astype(np.int64))
    chosen = population.take(rows)
    return chosen._replace(weights=chosen.weights / copies[rows])
