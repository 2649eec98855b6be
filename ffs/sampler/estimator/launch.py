"""How a batch's trials start, and the time by which their successes are divided."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints, Outcome
from ffs.model.expr import Floats
from ffs.problem.clocked import ClockedTransition
from ffs.problem.start_draws import leaning_starts
from ffs.sampler.estimator.flux import run_flux
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.population import Population, populate, resample
from ffs.sampler.estimator.simulator import Simulator

_CANDIDATES = 64  # for each start. A few of them then lie at any given depth of a draw's tail


class Launch(NamedTuple):
    starts: Population
    entry_times: Floats  # [replicate], as in a batch's result
    direct: Floats
    entered: Floats  # [replicate, variable]: where that time ended
    excursion_times: Floats  # so far
    timed: int  # trials of later stages add their own time
    flux_events: int
    entry_segments: Ints  # [replicate]: the journal's last segment of the entry time


def launch(simulator: Simulator, plan: Plan, entries: Floats) -> Launch:
    if isinstance(simulator.transition, ClockedTransition):
        return _at_time_zero(simulator.transition, plan, simulator.random)
    return _from_basin(simulator, plan, entries)


def _at_time_zero(deadline: ClockedTransition, plan: Plan, random: np.random.Generator) -> Launch:
    count, none = plan.replicates * plan.excursions, np.zeros(plan.replicates)
    if plan.learned and deadline.draws:
        starts = _promising_starts(deadline, plan, count, random)
    else:
        starts = _populated(deadline, plan, deadline.starts(count, random), np.ones(count))
    entered = np.tile(deadline.origin, (plan.replicates, 1))
    return Launch(
        starts, none, none, entered, none + plan.excursions, len(plan.trials), 0, np.zeros(0, np.int64)
    )


def _promising_starts(
    deadline: ClockedTransition, plan: Plan, count: int, random: np.random.Generator
) -> Population:
    """Return about `count` starts of that total weight, chosen by their importance from many more."""
    assert plan.importance is not None
    states, weights = leaning_starts(
        deadline.network, deadline.origin, _CANDIDATES * count, deadline.draws, random
    )
    candidates = _populated(deadline, plan, states, weights / _CANDIDATES)
    importance = plan.importance(candidates.levels)
    worth = candidates.weights * np.exp(importance - importance.max())
    starts = resample(candidates, count * worth / worth.sum(), random)
    return populate(*starts[:4])


def _populated(deadline: ClockedTransition, plan: Plan, states: Floats, weights: Floats) -> Population:
    return populate(
        states, deadline.levels(plan.order, states), weights, np.arange(len(states)) % plan.replicates
    )


def _from_basin(simulator: Simulator, plan: Plan, entries: Floats) -> Launch:
    transition = simulator.transition
    tips = np.full(len(entries), -1)
    entry = simulator.finish(entries, plan.patience, tips=tips, core=plan.core)
    entered = tips.copy()
    fresh = simulator.random.choice(plan.basin, plan.replicates)
    settled = simulator.step(entry.states, plan.burn_in, tips=tips).states
    before = simulator.events
    ended = transition.holds(transition.end, settled)
    flux = run_flux(simulator, np.where(ended[:, None], fresh, settled), plan, np.where(ended, -1, tips))
    direct = (entry.outcomes == Outcome.TARGET).astype(float)
    return Launch(
        flux.starts,
        entry.elapsed,
        direct,
        entry.states,
        flux.times,
        plan.timed,
        simulator.events - before,
        entered,
    )
