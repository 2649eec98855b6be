"""Trials are allotted to the stages optimally (Neyman 1934; for forward flux, Borrero and Escobedo 2008).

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
from ffs.sampler.estimator.genealogy import Genealogy
from ffs.sampler.estimator.plan import REPLICATES, Plan
from ffs.sampler.tuning import constants

_BATCH_BYTES = 2**26  # the most that the states may take at which a batch's trials start
# Importance weight that comes to nothing may stand for passages that the bias hides. It counts from this share of what
# arrives.
_STRANDED = 0.05


class Stages(NamedTuple):
    """These are the variance and the cost of one trial in each stage, and last of one excursion of the flux run."""

    variance: Floats
    cost: Floats  # in plain events
    overrating: float = 0.0  # ln of the largest importance weight in any stage, over the weight that arrived
    # This is ln of the weight that arrived, over the importance weight at the first interface.
    underrating: float = 0.0
    excursion_events: float = math.inf

    @classmethod
    def guessed(cls, pilot: Genealogy) -> Stages:
        """Return a first guess, from the lengths of a pilot's trials."""
        costs = np.append(pilot.segment_events[1:], 0) + constants.SEGMENT_COST
        return cls(np.ones(len(costs)), costs)

    @property
    def path(self) -> float:
        """Return the cost of one trial through all the stages."""
        return float(self.cost[:-1].sum())

    @property
    def least_cost(self) -> float:
        """Return the cost times the relative variance, under the best allocation."""
        return float(np.sqrt(self.variance * self.cost).sum() ** 2)


def allocate(plan: Plan, stages: Stages, most_cost: float = math.inf) -> Plan:
    """Return the plan with the trials and the excursions of one batch of production, within about `most_cost`."""
    root = np.sqrt(stages.least_cost)
    shares = np.sqrt(stages.variance / stages.cost)
    for_variance = root / constants.BATCH_VARIANCE
    for_excursions = min(constants.USUAL_EXCURSIONS * REPLICATES / shares[-1], 1.7 * for_variance)
    sizes = shares * min(max(for_variance, constants.BATCH_EVENTS / root, for_excursions), most_cost / root)
    sizes = np.clip(sizes, 2 * REPLICATES, max(256, _BATCH_BYTES // plan.basin[0].nbytes // len(sizes)))
    excursions = int(np.clip(np.ceil(sizes[-1] / REPLICATES), 3, 100))
    sizes[-1] = excursions * REPLICATES
    return replace(
        plan,
        trials=np.ceil(sizes[:-1]).astype(np.int64),
        replicates=REPLICATES,
        excursions=excursions,
        excursion_events=stages.excursion_events,
        variance=float((stages.variance / sizes).sum()),
    )


def measure(plan: Plan, batches: Sequence[BatchResult]) -> Stages:
    """Return what the batches show of each stage. They must all have run under the plan, or an enlargement of it."""
    counts = np.sum([batch.counts for batch in batches], axis=0)
    trials = counts[:, TRIALS]
    variance, overrating, underrating = _variances(
        np.sum([batch.moments for batch in batches], axis=0), trials
    )
    events = counts[:, EVENTS] * (constants.BIASED_COST if plan.biased else 1.0)
    cost = (events + constants.SEGMENT_COST * counts[:, SEGMENTS].clip(1)) / trials.clip(1)
    tried = np.flatnonzero(trials)
    cost = np.interp(np.arange(len(cost)), tried, cost[tried])

    times = np.concatenate([batch.excursion_times for batch in batches])
    flux_variance = plan.excursions * np.var(times / times.mean()) + 0.5
    excursion_events = sum(batch.flux_events for batch in batches) / (len(times) * (plan.excursions + 1))
    return Stages(
        np.append(variance, flux_variance),
        np.append(cost, excursion_events + 25 * constants.SEGMENT_COST),
        overrating,
        underrating,
        excursion_events,
    )


def _variances(moments: Floats, trials: Floats) -> tuple[Floats, float, float]:
    """Return the variance of a trial in each stage, and by how much the importance overrates and underrates.

    `moments` are as in `BatchResult`. The stages and the target form a Markov chain, whose steps they give.
    """
    first, second = moments / trials.clip(1)[:, None]
    count = len(trials)
    fruitful = np.append(np.zeros(count, bool), True)  # whether anything from a landing arrived
    for stage in reversed(range(count)):
        fruitful[stage] = first[stage] @ fruitful > 0

    # A stage in which nothing succeeded is taken to be as hard as the batches could have missed.
    for stage in np.flatnonzero(first.sum(axis=1) == 0).tolist():
        first[stage, stage + 1] = second[stage, stage + 1] = 0.5 / trials[stage] if trials[stage] else 1.0
    value = np.ones(count + 1)  # what an importance weight of 1 at each landing brings to the target
    for stage in reversed(range(count)):
        value[stage] = max(first[stage] @ value, 1e-300)
    inflow = np.eye(1, count + 1)[0]  # the importance weight at each landing
    for stage in range(count):
        inflow += inflow[stage] * first[stage]

    share = inflow[:-1] * value[:-1] / value[0]  # of the passages that stop at each stage
    gain = np.where(second > 0, value / value[:-1, None], 0.0)
    variance = np.maximum((second * gain**2).sum(axis=1) - 1, constants.LEAST_VARIANCE)
    stranded = inflow[~fruitful].max(initial=0) > _STRANDED * value[0]
    overrating = math.inf if stranded else math.log(inflow.max() / value[0])
    return share**2 * _smoothed(variance), overrating, math.log(value[0] / max(first[0].sum(), 1e-300))


def _smoothed(variance: Floats) -> Floats:
    """Spread each variance over the neighbouring stages, since a rare large gain could as well have come there."""
    padded = np.pad(variance, 1, mode="edge")
    return np.maximum((padded[:-2] + padded[1:-1] + padded[2:]) / 3, variance / 2)
