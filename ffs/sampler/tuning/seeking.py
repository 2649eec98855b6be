"""The first way to the target, found from nothing but its condition."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ffs.backends.contract import Backend, Stream
from ffs.model.expr import Expr, var
from ffs.model.network import CLOCK
from ffs.problem.clocked import ClockedTransition
from ffs.problem.transition import Transition
from ffs.sampler.estimator.batch import GENEALOGY, run_batch
from ffs.sampler.estimator.genealogy import Genealogy
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning.basin import Basin
from ffs.sampler.tuning.beam import beam_committor
from ffs.sampler.tuning.constants import CONSTANTS
from ffs.sampler.tuning.cycles import across_events
from ffs.sampler.tuning.distance import nearness
from ffs.sampler.tuning.ensemble import ensemble_order
from ffs.sampler.tuning.pilot import PILOT, SMALLEST, Pilot, run_pilot
from ffs.sampler.tuning.plans import committor_plan
from ffs.sampler.tuning.relaxation import anticipated

_URGENCIES = (0.0, 0.3, 1.0)  # what the whole time is worth to a pilot, beside the whole distance
_ROUGH = 100  # how much a climbing pilot may overrate a probability


def seek_target(
    backend: Backend,
    transition: Transition,
    basin: Basin,
    earlier: Genealogy | None,
    least: float,
    stream: Stream,
) -> Pilot:
    """From the basin, or on from where an `earlier` pilot stopped. Only a route above the rate `least` is wanted."""
    effort = PILOT._replace(least=hopeless(basin, least))
    order = nearness(transition.network, transition.target, basin.states)
    order = across_events(transition.network, order, basin.states)
    if not isinstance(transition, ClockedTransition):
        effort = effort._replace(leeway=CONSTANTS.pilot_leeway)
        pilot = run_pilot(backend, transition, basin, order, earlier, effort, stream)
        if shows_rate(pilot, effort.least) or not (ahead := anticipated(transition, basin.states, order)):
            return pilot
        # It lost its way, as where the target's species is bound or used up as soon as it is made.
        other = run_pilot(backend, transition, basin, ahead, earlier, effort, stream.child(0, 0))
        return (other if other.rate else pilot)._replace(events=pilot.events + other.events)

    # Each of these fails somewhere: a climb in choosing its moment, the ensemble at a rare reaction, the beam on a
    # long way.
    hurried = (order - urgency / transition.time * var(CLOCK) for urgency in _URGENCIES)
    pilots = [
        run_pilot(backend, transition, basin, order, earlier, effort, stream.child(0, i))
        for i, order in enumerate(hurried)
    ]
    best, events = max(pilots, key=lambda pilot: pilot.rate), sum(pilot.events for pilot in pilots)
    if earlier is None:
        table, spent = ensemble_order(backend, transition, basin, stream.child(1))
        beam = None if table else beam_committor(transition, order, stream.child(2).generator())
        if first := beam.formula(transition.network) if beam else table:
            guided = _guided(backend, transition, basin, first, stream.child(3))._replace(committor=beam)
            best, spent = guided if _ROUGH * guided.rate > best.rate else best, spent + guided.events
        events += spent
    return best._replace(events=events)


def seek_targets(
    tasks: Tasks,
    basin: Basin,
    starts: Sequence[tuple[Transition, Genealogy | None]],
    least: float,
    stream: Stream,
) -> list[Pilot]:
    calls = [(goal, basin, earlier, least, stream.child(i)) for i, (goal, earlier) in enumerate(starts)]
    return list(tasks.map(seek_target, calls))


def shows_rate(pilot: Pilot, floor: float) -> bool:
    """Return whether a pilot arrived, or was still climbing when its rate fell below `floor`."""
    return bool(pilot.rate or (len(pilot.reached) and pilot.reached[-1] <= floor))


def hopeless(basin: Basin, least: float) -> float:
    """The rate below which even a pilot that took a poor way shows a route to be below `least`."""
    tries = basin.pace / basin.memory
    return max(tries * min(least / tries, 1e-10) ** CONSTANTS.pilot_power, SMALLEST)


def _guided(
    backend: Backend, deadline: ClockedTransition, basin: Basin, order: Expr, stream: Stream
) -> Pilot:
    """One batch under an order parameter that is about ln q."""
    plan = committor_plan(deadline, basin, order, basin.states)
    trials = np.full(len(plan.interfaces) + 1, CONSTANTS.pilot_trials * (1 + 3 * (basin.pace < 1e4)))
    batch = run_batch(backend, deadline, replace(plan, trials=trials), GENEALOGY, stream)
    assert batch.genealogy is not None
    tree = batch.genealogy._replace(weights=batch.genealogy.weights / plan.replicates)
    reached = batch.flows.sum(axis=1)[:-1] / plan.replicates
    return Pilot(tree, plan.interfaces, reached, float(batch.successes.mean()), batch.events)
