"""The flux run measures, by plain simulation, how often trajectories set out from the first state.

The *core* is the part of the first state below a level of the order parameter. An *excursion* starts in the core,
crosses the first interface, and ends back in the core or in the target. Excursions start from the core, and not from
the state's edge, so that splitting can begin inside a state that was drawn wide or that hides a slow variable.

Where only a rare reaction moves the order parameter, the first interface is too rare to wait for. An excursion may
then also end before it, after a random number of events. That number is geometric, so the rule does not depend on
the past, and trials can follow it too.

A trajectory counts the excursions that begin within a fixed *window* of events. A fixed number of excursions would
overweigh those values of a slow variable under which excursions are long. The window is exact for a stationary
trajectory (Campbell's theorem), and also for one that is not yet stationary if its excursions are independent
(Wald's identity). A state between the core and the interface does not show whether it is on its way out or back, so
the window opens only after the events of one typical excursion.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints, Outcome, Trials
from ffs.model.expr import FALSE, Floats
from ffs.model.notices import Code
from ffs.sampler.estimator.journal import BEYOND_BASIN, IN_BASIN
from ffs.sampler.estimator.obstacle import Obstacle
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.population import Population, join, populate
from ffs.sampler.estimator.simulator import Simulator

# Times in a row that a trajectory may miss the core, before the first state is declared not metastable.
_MOST_RESTARTS = 200


class Flux(NamedTuple):
    """This is what a flux run measured."""

    starts: Population  # the states in which the excursions began, each of weight 1
    times: Floats  # [replicate]: the time of its excursions, each up to the interface `plan.timed`


def run_flux(simulator: Simulator, chains: Floats, plan: Plan, tips: Ints | None = None) -> Flux:
    """Follow each of the states `chains` to the end of every excursion that begins within its window.

    `tips` are the journal's segments that led to them.
    """
    tips = np.full(len(chains), -1) if tips is None else tips.copy()
    starts = []
    times = np.zeros(len(chains))
    live = np.arange(len(chains))
    back = simulator.finish(chains, plan.patience, tips=tips, core=plan.core)
    # Events are counted in units of a typical excursion. The window runs from 1 to `end`.
    spent = back.events / plan.excursion_events
    end = 1 + plan.excursions
    while len(live):
        back = _restart_lost(simulator, back, chains, plan, tips)
        began = tips.copy()
        if plan.wait:
            waits = simulator.random.geometric(1 / plan.wait, len(live))
            out = simulator.step(back.states, waits, tips=tips, upper=plan.interface(0))
        else:
            out = simulator.finish(back.states, plan.patience, home=False, tips=tips, upper=plan.interface(0))
        crossed = tips.copy()
        beyond = _continue_crossed(simulator, out, plan, plan.interface(plan.timed), tips)
        counted = (spent >= 1) & (spent < end)
        setting_out = populate(back.states, back.levels, np.ones(len(live)), live)._replace(segments=began)
        starts.append(setting_out.take(counted))
        if simulator.journal:
            simulator.journal.credit(began, crossed, counted.astype(float), live, IN_BASIN)
            simulator.journal.credit(crossed, tips, counted.astype(float), live, BEYOND_BASIN)
        times[live] += counted * (out.elapsed + beyond.elapsed)

        spent += (
            1 if plan.excursion_events == math.inf else (out.events + beyond.events) / plan.excursion_events
        )
        going = spent < end
        live, tips = live[going], tips[going]
        back = _continue_crossed(
            simulator, Trials._make(column[going] for column in beyond), plan, math.inf, tips
        )
        spent = spent[going] + back.events / plan.excursion_events
    return Flux(join(starts), times)


def _continue_crossed(simulator: Simulator, out: Trials, plan: Plan, upper: float, tips: Ints) -> Trials:
    """Continue the trials that crossed an interface, until the core or the level `upper`.

    The others stay where they are. The times and events that are returned are those of the continuation alone.
    """
    rest = Trials._make(
        column.copy() for column in out._replace(elapsed=0 * out.elapsed, events=0 * out.events)
    )
    if (rose := out.outcomes == Outcome.ROSE).any():
        own = tips[rose]
        onward = simulator.finish(out.states[rose], plan.patience, tips=own, core=plan.core, upper=upper)
        tips[rose] = own
        for column, new in zip(rest, onward, strict=True):
            column[rose] = new
    return rest


def _restart_lost(simulator: Simulator, back: Trials, fresh: Floats, plan: Plan, tips: Ints) -> Trials:
    """Replace each trajectory that ended outside the core by one from `fresh` that has reached the core."""
    transition = simulator.transition
    for _ in range(_MOST_RESTARTS):
        lost = back.outcomes == Outcome.TARGET
        if transition.avoid is not FALSE:
            lost |= transition.holds(transition.avoid, back.states)
        if not lost.any():
            return back
        own = np.full(lost.sum(), -1)
        again = simulator.finish(
            simulator.random.choice(fresh, len(own)), plan.patience, tips=own, core=plan.core
        )
        tips[lost] = own
        back.states[lost], back.outcomes[lost], back.levels[lost] = again[:3]
    raise Obstacle(
        Code.NOT_METASTABLE,
        "Trajectories reach the second state without ever settling in the first. Leave out the interfaces, so "
        "that plain simulation is used; `python -m ffs states` says which states are metastable.",
    )
