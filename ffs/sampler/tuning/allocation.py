"""Optimal allocation (Neyman 1934; for forward flux, Borrero and Escobedo 2008).

A stage with variance v and cost c for each trial gets trials in proportion to sqrt(v / c), which makes the product
of the whole cost and the whole variance least. Both are measured in batches that ran under the same plan.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ffs.model.expr import Floats
from ffs.sampler.estimator.batch import EVENTS, SEGMENTS, TRIALS, BatchResult
from ffs.sampler.estimator.plan import REPLICATES, Plan
from ffs.sampler.tuning.constants import CONSTANTS
from ffs.sampler.tuning.pilot import Pilot

_BATCH_BYTES = 2**26  # of the states at which a batch's trials start
_STRANDED = 0.05  # of the worth that arrives


class Stages(NamedTuple):
    """Of one trial at each stage, and last of one cycle of the flux run."""

    variance: Floats
    cost: Floats
    leak: float = 0.0  # ln of the most worth in any stage, over what arrived: how much the model overrates
    surprise: float = 0.0  # ln of what arrived, over the worth at the first interface: how much it underrates
    cycle_events: float = math.inf

    @classmethod
    def of_pilot(cls, pilot: Pilot) -> Stages:
        """A first guess."""
        tree = pilot.tree
        passed = np.bincount(tree.stages)
        costs = (
            np.append((np.bincount(tree.stages, tree.events) / passed.clip(1))[1:], 0)
            + CONSTANTS.segment_cost
        )
        return cls(np.ones(len(costs)), costs)

    @property
    def path(self) -> float:
        """The cost of one trial through all the stages."""
        return float(self.cost[:-1].sum())

    @property
    def least_cost(self) -> float:
        """Events times relative variance, under the best allocation."""
        return float(np.sqrt(self.variance * self.cost).sum() ** 2)


def allocate(plan: Plan, stages: Stages) -> Plan:
    root = np.sqrt(stages.least_cost)
    shares, usual = np.sqrt(stages.variance / stages.cost), root / CONSTANTS.batch_variance
    for_cycles = min(CONSTANTS.usual_cycles * REPLICATES / shares[-1], 1.7 * usual)
    sizes = shares * max(usual, CONSTANTS.batch_events / root, for_cycles)
    sizes = np.clip(sizes, 2 * REPLICATES, max(256, _BATCH_BYTES // plan.basin[0].nbytes // len(sizes)))
    cycles = int(np.clip(np.ceil(sizes[-1] / REPLICATES), 3, 100))
    sizes[-1] = cycles * REPLICATES
    trials = np.ceil(sizes[:-1]).astype(np.int64)
    return replace(
        plan,
        trials=trials,
        replicates=REPLICATES,
        cycles=cycles,
        cycle_events=stages.cycle_events,
        spare=0,
        variance=float((stages.variance / sizes).sum()),
    )


def measure(plan: Plan, batches: Sequence[BatchResult]) -> Stages:
    counts = np.sum([batch.counts for batch in batches], axis=0)
    trials = np.maximum(counts[:, TRIALS], 1)
    first, second = sum(batch.moments for batch in batches) / trials[:, None]

    fruitful = np.append(np.zeros(len(trials), bool), True)  # whether anything from a landing arrived
    for stage in reversed(range(len(trials))):
        fruitful[stage] = first[stage] @ fruitful > 0

    # A stage at which nothing succeeded is taken to be as hard as the batches could have missed.
    for stage in np.flatnonzero((first.sum(axis=1) == 0) & (counts[:, TRIALS] > 0)).tolist():
        first[stage, stage + 1] = second[stage, stage + 1] = 0.5 / trials[stage]
    untried = np.flatnonzero(counts[:, TRIALS] == 0)
    first[untried, untried + 1] = second[untried, untried + 1] = 1.0
    value = np.ones(len(trials) + 1)  # what a worth of 1 at each landing brings to the target
    for stage in reversed(range(len(trials))):
        value[stage] = max(first[stage] @ value, 1e-300)
    inflow = np.eye(1, len(value))[0]
    for stage in range(len(trials)):
        inflow += inflow[stage] * first[stage]
    share = inflow[:-1] * value[:-1] / value[0]  # of the passages that stop at each stage
    gain = np.where(second > 0, value / value[:-1, None], 0.0)
    variance = share**2 * _smooth(np.maximum((second * gain**2).sum(axis=1) - 1, CONSTANTS.least_variance))
    events = counts[:, EVENTS] * (CONSTANTS.biased_cost if plan.biased else 1.0)
    cost = (events + CONSTANTS.segment_cost * np.maximum(counts[:, SEGMENTS], 1)) / trials
    tried = np.flatnonzero(counts[:, TRIALS])
    cost[untried] = np.interp(untried, tried, cost[tried])

    # Worth that comes to nothing at all may stand for passages that the bias makes impossible to see.
    stranded = inflow[~fruitful].max(initial=0) > _STRANDED * value[0]
    leak = math.inf if stranded else math.log(inflow.max() / value[0])
    times = np.concatenate([batch.cycle_times for batch in batches])
    flux_variance = plan.cycles * np.var(times / times.mean()) + 0.5
    flux_cost = sum(batch.flux_events for batch in batches) / (len(times) * (plan.cycles + 1))
    surprise = math.log(value[0] / max(first[0].sum(), 1e-300))
    return Stages(
        np.append(variance, flux_variance),
        np.append(cost, flux_cost + 25 * CONSTANTS.segment_cost),
        leak,
        surprise,
        flux_cost,
    )


def _smooth(variance: Floats) -> Floats:
    """A rare large jump is seen at one stage by chance, and could as well have come at its neighbours."""
    padded = np.pad(variance, 1, mode="edge")
    return np.maximum((padded[:-2] + padded[1:-1] + padded[2:]) / 3, variance / 2)
