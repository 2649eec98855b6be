"""Weighted states, and their resampling."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints, Outcome, Trials
from ffs.model.expr import Floats


class Population(NamedTuple):
    states: Floats
    levels: Floats  # the order parameter, or infinity in the target
    weights: Floats
    replicates: Ints  # that each belongs to
    ancestors: Ints  # the trial that each descends from, among those that left the core
    origins: Ints  # and among those that began the present stage
    nodes: Ints  # its place in the genealogy

    def take(self, which: np.ndarray) -> Population:
        rows = which.nonzero()[0] if which.dtype == bool else which
        return Population._make([column.take(rows, axis=0) for column in self])

    def after(self, trials: Trials) -> Population:
        levels = np.where(trials.outcomes == int(Outcome.TARGET), math.inf, trials.levels)
        return Population(trials.states, levels, self.weights * trials.weights, *self[3:])


def populate(states: Floats, levels: Floats, weights: Floats, replicates: Ints | None = None) -> Population:
    rows = np.arange(len(states))
    return Population(
        states, levels, weights, 0 * rows if replicates is None else replicates, rows, rows, rows
    )


def join(populations: Sequence[Population]) -> Population:
    return Population(*map(np.concatenate, zip(*populations, strict=True)))


def resample(population: Population, copies: Floats, random: np.random.Generator) -> Population:
    """Each state `copies` times on average, with its expected weight unchanged.

    Resampling is systematic within a replicate and independent between replicates, so these stay uncorrelated.
    """
    order = np.lexsort((population.levels, population.replicates))
    edges = np.concatenate([[0.0], copies[order]]).cumsum()
    replicates = population.replicates[order]
    shift = random.random(replicates[-1] + 1 if len(order) else 1)[replicates]
    rows = order.repeat((edges[1:] + shift).astype(np.int64) - (edges[:-1] + shift).astype(np.int64))
    chosen = population.take(rows)
    return chosen._replace(weights=chosen.weights / copies[rows])
