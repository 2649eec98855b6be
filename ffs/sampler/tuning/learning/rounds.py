"""A round of learning runs two small batches under one plan. Its rate is unbiased, unlike a pilot's."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints, Outcome, Stream
from ffs.model.expr import Floats
from ffs.problem.transition import Transition
from ffs.sampler.committor.model import Committor
from ffs.sampler.estimator.batch import GENEALOGY, TRIALS, run_batch
from ffs.sampler.estimator.genealogy import Genealogy
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.allocation import Stages, measure
from ffs.sampler.tuning.basin.survey import Basin
from ffs.sampler.tuning.plans import plain_is_cheaper

# Plain simulation may cost this many times as much as splitting, since it needs no more tuning and has no heavy tail.
_PLAIN_PREMIUM = 3
_BATCHES = 2
_TYPICAL_STATES = 48


class Round(NamedTuple):
    """This is what the batches of one round showed."""

    plan: Plan
    stages: Stages
    rate: float  # 0 if no trial arrived
    variance: float  # of that rate, relative to its square
    trees: list[Genealogy]
    time: float = 1.0  # of all its excursions
    least_rate: float = 0.0  # that it, or a round before it, shows beyond chance
    misfit: float = 0.0  # of the committor that it ran under

    @property
    def misfits(self) -> bool:
        """Return whether its committor breaks the backward equation too often to be trusted."""
        return self.misfit > constants.MISFIT

    @property
    def expected_rates(self) -> tuple[float, float]:
        """Return the range outside which a longer run under its plan would be a surprise."""
        most = self.rate * math.exp(min(3 * math.sqrt(self.variance) + constants.ROUND_SHORTFALL, 50))
        return self.least_rate, most or math.inf

    def plain_is_cheaper(self, basin: Basin) -> bool:
        """Return whether plain simulation is to be preferred, as where a passage is hardly longer than its path."""
        cost = basin.pace / self.rate if self.rate else math.inf
        by_splitting = min(_PLAIN_PREMIUM * self.stages.least_cost, 10 * self.stages.path)
        return plain_is_cheaper(basin, cost) or cost < by_splitting


class Route(NamedTuple):
    """This is one way to the target, with its committor."""

    transition: Transition  # to its own part of the target
    committors: tuple[Committor, ...]  # that add up: its own, and that of any shortcut
    round: Round  # that ran under them. Before any has, it stands for the pilot that they were fitted to

    def as_pilot(self) -> Genealogy:
        """Return its best genealogy, with rates for weights as a pilot's has."""
        tree = max(self.round.trees, key=lambda tree: tree.arrived)
        return tree._replace(weights=tree.weights / tree.arrived * self.round.rate)


def run_round(
    tasks: Tasks, transition: Transition, plan: Plan, before: Stages, stream: Stream, effort: float = 1.0
) -> Round:
    """Run a round under the plan. Its trials are allotted by the stages `before`, and multiplied by `effort`."""
    trials = _trials(transition, len(plan.interfaces) + 1, before, effort)
    plan = replace(plan, trials=trials, replicates=int(np.clip(trials[0] / 8, 6, 32)), excursions=1)
    batches = list(
        tasks.map(run_batch, [(transition, plan, GENEALOGY, stream.child(i)) for i in range(_BATCHES)])
    )
    stages = measure(plan, batches)
    time = float(sum(batch.excursion_times.sum() for batch in batches))
    rate = float(sum(batch.successes.sum() for batch in batches) / time)
    ran = np.maximum(sum(batch.counts[:, TRIALS] for batch in batches), _BATCHES * trials)
    variance = float((stages.variance[:-1] / ran).sum())
    error = math.sqrt(variance + stages.variance[-1] / (_BATCHES * plan.replicates))
    trees = [batch.genealogy for batch in batches if batch.genealogy]
    return Round(
        plan, stages, rate, variance, trees, time, rate * math.exp(-3 * error - constants.ROUND_EXCESS)
    )


def typical_states(trees: Sequence[Genealogy]) -> Floats:
    """Return a few states at which trials passed an interface, spread evenly along the way."""
    tree = max(trees, key=lambda tree: tree.stages[-1])
    nodes = np.flatnonzero(tree.outcomes == Outcome.ROSE)
    stages = tree.stages[nodes]
    progress = np.cumsum(1 / np.bincount(stages)[stages])
    chosen = np.searchsorted(progress, np.linspace(0, progress[-1], _TYPICAL_STATES, endpoint=False))
    return tree.states[nodes[chosen]] * 1.0


def _trials(transition: Transition, count: int, before: Stages, effort: float) -> Ints:
    """Return the trials of each of `count` stages, from the variances and costs of those `before`."""

    def stretched(values: Floats) -> Floats:
        return np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(values) - 1), values[:-1])

    costs = stretched(before.cost) * (len(before.cost) - 1) / count
    shares = np.sqrt(stretched(before.variance).clip(0.3, 10) / costs)
    # A fit to more variables needs more trials, and takes longer itself.
    events = constants.ROUND_EVENTS * (1 + (len(transition.causes(transition.target)) / 60) ** 2)
    events = effort * max(events, constants.USUAL_TRIALS * costs.sum())
    trials = events / (shares @ costs) * shares
    return np.clip(trials, constants.FEWEST_TRIALS, effort * constants.MOST_TRIALS).astype(np.int64)
