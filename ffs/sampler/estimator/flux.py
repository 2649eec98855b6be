"""The flux out of the first state, by plain simulation.

A *cycle* starts in the state's *core*, its part below a level of the order parameter. It crosses the first
interface, and ends back in the core or in the target. Cycles from the core, rather than from the state's edge,
let splitting begin inside a state that was drawn wide or that hides a slow variable.

Where nothing moves the order parameter but a rare reaction, the first interface is too rare to wait for. So a cycle
may also end before it, after a geometric number of events. That has no memory, so trials can follow the same rule.

A chain counts the cycles that begin within a fixed *window* of events. A fixed number of cycles would overweigh those
values of a slow variable under which cycles are long. The window is exact for a stationary chain (Campbell's theorem),
and also for one that is not yet stationary if its cycles are independent (Wald's identity). Between the core and the
interface a state does not say whether it is on its way out or back, so the window opens after a usual cycle's events.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Outcome, Trials
from ffs.model.expr import FALSE, Floats
from ffs.model.notices import Code
from ffs.problem.transition import Obstacle
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.population import Population, join, populate
from ffs.sampler.estimator.simulator import Simulator

_MOST_RESTARTS = 200


class Flux(NamedTuple):
    starts: Population  # of the cycles, each of weight 1
    times: Floats  # [replicate]: of its cycles, each up to the plan's interface `timed`


def run_flux(simulator: Simulator, chains: Floats, plan: Plan) -> Flux:
    """Follow each chain to the end of every cycle that begins within its window."""
    starts, times, live = [], np.zeros(len(chains)), np.arange(len(chains))
    back = simulator.finish(chains, plan.patience, core=plan.core)
    spent, end = back.events / plan.cycle_events, 1 + plan.cycles  # in usual cycles
    while len(live):
        back = _restart_lost(simulator, back, chains, plan)
        if plan.wait:
            waits = simulator.random.geometric(1 / plan.wait, len(live))
            out = simulator.step(back.states, waits, upper=plan.interface(0))
        else:
            out = simulator.finish(back.states, plan.patience, home=False, upper=plan.interface(0))
        on = _return(simulator, out, plan, plan.interface(plan.timed))
        counted = (spent >= 1) & (spent < end)
        starts.append(populate(back.states, back.levels, np.ones(len(live)), live).take(counted))
        times[live] += counted * (out.elapsed + on.elapsed)

        spent += 1 if plan.cycle_events == math.inf else (out.events + on.events) / plan.cycle_events
        going = spent < end
        back = _return(simulator, Trials._make(column[going] for column in on), plan, math.inf)
        live, spent = live[going], spent[going] + back.events / plan.cycle_events
    return Flux(join(starts), times)


def _return(simulator: Simulator, out: Trials, plan: Plan, upper: float) -> Trials:
    """Those that crossed an interface go on, to the core or to `upper`."""
    rest = Trials._make(
        column.copy() for column in out._replace(elapsed=0 * out.elapsed, events=0 * out.events)
    )
    if (rose := out.outcomes == Outcome.ROSE).any():
        onward = simulator.finish(out.states[rose], plan.patience, core=plan.core, upper=upper)
        for column, new in zip(rest, onward, strict=True):
            column[rose] = new
    return rest


def _restart_lost(simulator: Simulator, back: Trials, fresh: Floats, plan: Plan) -> Trials:
    """A chain that did not get back to the core starts again from one of `fresh`."""
    transition = simulator.transition
    for _ in range(_MOST_RESTARTS):
        lost = back.outcomes == Outcome.TARGET
        if transition.avoid is not FALSE:
            lost |= transition.holds(transition.avoid, back.states)
        if not lost.any():
            return back
        again = simulator.finish(simulator.random.choice(fresh, lost.sum()), plan.patience, core=plan.core)
        back.states[lost], back.outcomes[lost], back.levels[lost] = again[:3]
    raise Obstacle(
        Code.NOT_METASTABLE,
        "Trajectories reach the second state without ever settling in the first. Leave out the interfaces, so "
        "that plain simulation is used; `python -m ffs states` says which states are metastable.",
    )
