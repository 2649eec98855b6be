"""How a batch's trials start, and the time by which their successes are divided."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Outcome
from ffs.model.expr import Floats
from ffs.problem.clocked import ClockedTransition
from ffs.sampler.estimator.flux import run_flux
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.population import Population, populate
from ffs.sampler.estimator.simulator import Simulator


class Launch(NamedTuple):
    starts: Population
    entry_times: Floats  # [replicate], as in a batch's result
    direct: Floats
    entered: Floats  # [replicate, variable]: where that time ended
    cycle_times: Floats  # so far
    timed: int  # trials of later stages add their own time
    flux_events: int


def launch(simulator: Simulator, plan: Plan, entries: Floats) -> Launch:
    if isinstance(simulator.transition, ClockedTransition):
        return _at_time_zero(simulator.transition, plan, simulator.random)
    return _from_basin(simulator, plan, entries)


def _at_time_zero(deadline: ClockedTransition, plan: Plan, random: np.random.Generator) -> Launch:
    states, none = deadline.starts(plan.replicates * plan.cycles, random), np.zeros(plan.replicates)
    replicates = np.arange(len(states)) % plan.replicates
    starts = populate(states, deadline.levels(plan.order, states), np.ones(len(states)), replicates)
    return Launch(starts, none, none, states[: plan.replicates], none + plan.cycles, len(plan.trials), 0)


def _from_basin(simulator: Simulator, plan: Plan, entries: Floats) -> Launch:
    transition = simulator.transition
    entry = simulator.finish(entries, plan.patience, core=plan.core)
    fresh = simulator.random.choice(plan.basin, plan.replicates)
    settled = simulator.step(entry.states, plan.burn_in).states
    before = simulator.events
    flux = run_flux(
        simulator, np.where(transition.holds(transition.end, settled)[:, None], fresh, settled), plan
    )
    direct = (entry.outcomes == Outcome.TARGET).astype(float)
    return Launch(
        flux.starts, entry.elapsed, direct, entry.states, flux.times, plan.timed, simulator.events - before
    )
