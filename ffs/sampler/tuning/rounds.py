"""A round of tuning: two small batches under one plan, and what they show."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Outcome, Stream
from ffs.model.expr import Floats
from ffs.problem.transition import Transition
from ffs.sampler.committor.model import Committor
from ffs.sampler.estimator.batch import GENEALOGY, TRIALS, BatchResult, run_batch
from ffs.sampler.estimator.genealogy import Genealogy
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning.allocation import Stages, measure
from ffs.sampler.tuning.basin import Basin
from ffs.sampler.tuning.constants import CONSTANTS
from ffs.sampler.tuning.plans import plain_is_cheaper

# What plain simulation may cost beside splitting: it needs no more tuning, and has no heavy tail.
_PLAINER = 3
_BATCHES, _REFERENCE = 2, 48


class Round(NamedTuple):
    plan: Plan
    stages: Stages
    rate: float  # 0 if no trial arrived
    variance: float  # relative, of that rate
    trees: list[Genealogy]
    time: float = 1.0  # of all cycles
    least_rate: float = 0.0  # that it, or a round before it, shows beyond chance
    misfit: float = 0.0  # these two are those of the committor that it ran under
    widening: float = 0.0

    @property
    def misfits(self) -> bool:
        return self.misfit > CONSTANTS.misfit

    @property
    def expected_rates(self) -> tuple[float, float]:
        """The range outside which a longer run under its plan would be a surprise."""
        most = self.rate * math.exp(min(3 * math.sqrt(self.variance) + CONSTANTS.shortfall, 50))
        return self.least_rate, most or math.inf

    def plain_is_cheaper(self, basin: Basin) -> bool:
        """Also where a passage takes little longer than the way over the barrier, which nothing shortens."""
        cost = basin.pace / self.rate if self.rate else math.inf
        return plain_is_cheaper(basin, cost) or cost < min(
            _PLAINER * self.stages.least_cost, 10 * self.stages.path
        )


class Route(NamedTuple):
    transition: Transition  # to its part of the target
    committors: tuple[Committor, ...]  # that add up: its own, and that of any shortcut
    round: Round  # that ran under them, or for a draft the pilot that it was fitted to
    brought: bool = False  # whether that pilot brought the committor

    def as_rates(self) -> Genealogy:
        """Its best genealogy, with the weights of a pilot's. Those of a batch count cycles."""
        tree = max(self.round.trees, key=lambda tree: tree.arrived)
        return tree._replace(weights=tree.weights / tree.arrived * self.round.rate)


def run_round(
    tasks: Tasks, transition: Transition, plan: Plan, before: Stages, stream: Stream, effort: float = 1.0
) -> Round:
    """Small batches. Stages get trials by their costs in the round `before`, stretched to the present interfaces."""
    count = len(plan.interfaces) + 1
    variance, costs = (
        np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(x) - 1), x[:-1]) for x in before[:2]
    )
    costs *= (len(before.cost) - 1) / count
    events = CONSTANTS.round_events * (1 + (len(transition.causes(transition.target)) / 60) ** 2)
    events = max(events, CONSTANTS.usual_trials * costs.sum()) * effort
    shares = np.sqrt(variance.clip(0.3, 10) / costs)
    most = CONSTANTS.most_trials * effort
    trials = np.clip(events / (shares @ costs) * shares, CONSTANTS.fewest_trials, most)
    replicates = int(np.clip(trials[0] / 8, 6, 32))
    plan = replace(plan, trials=trials.astype(np.int64), replicates=replicates, cycles=1, spare=int(events))
    calls = [(transition, plan, GENEALOGY, stream.child(i)) for i in range(_BATCHES)]
    batches: list[BatchResult] = list(tasks.map(run_batch, calls))
    stages = measure(plan, batches)
    time = float(sum(batch.cycle_times.sum() for batch in batches))
    rate = sum(batch.successes.sum() for batch in batches) / time
    ran = np.maximum(sum(batch.counts[:, TRIALS] for batch in batches), _BATCHES * plan.trials)
    spread = float((stages.variance[:-1] / ran).sum())
    least = rate * math.exp(
        -3 * math.sqrt(spread + stages.variance[-1] / (_BATCHES * replicates)) - CONSTANTS.luck
    )
    trees = [batch.genealogy for batch in batches if batch.genealogy]
    return Round(plan, stages, float(rate), spread, trees, time, float(least))


def typical_states(trees: Sequence[Genealogy]) -> Floats:
    """A few states at which trials passed an interface, evenly along the way."""
    tree = max(trees, key=lambda tree: tree.stages[-1])
    nodes = np.flatnonzero(tree.outcomes == Outcome.ROSE)
    stages = tree.stages[nodes]
    weights = np.cumsum(1 / np.bincount(stages)[stages])
    return (
        tree.states[nodes[np.searchsorted(weights, np.linspace(0, weights[-1], _REFERENCE, endpoint=False))]]
        * 1.0
    )
