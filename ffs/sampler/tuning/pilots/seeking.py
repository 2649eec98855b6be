"""This finds a first way to the target, by pilots that know nothing but its condition."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ffs.backends.contract import Backend, Outcome, Stream
from ffs.model.expr import Expr, var
from ffs.model.network import CLOCK
from ffs.model.notices import Code
from ffs.problem.clocked import ClockedTransition
from ffs.problem.transition import Transition
from ffs.sampler.estimator.batch import GENEALOGY, run_batch
from ffs.sampler.estimator.genealogy import Genealogy
from ffs.sampler.estimator.obstacle import Obstacle
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.basin.relaxation import anticipated
from ffs.sampler.tuning.basin.survey import Basin
from ffs.sampler.tuning.distance import nearness
from ffs.sampler.tuning.pilots.beam import beam_committor
from ffs.sampler.tuning.pilots.climb import SMALLEST, Effort, Pilot, run_pilot
from ffs.sampler.tuning.pilots.ensemble import ensemble_order
from ffs.sampler.tuning.pilots.events import across_events
from ffs.sampler.tuning.plans import committor_plan

# What the whole time until a deadline counts for, where the whole distance counts 1.
_URGENCIES = 0.0, 0.3, 1.0
_ROUGH = 100  # the factor by which a climbing pilot may overrate a probability


def seek_target(
    backend: Backend,
    transition: Transition,
    basin: Basin,
    earlier: Genealogy | None,
    least: float,
    stream: Stream,
) -> Pilot:
    """Return a pilot toward the target, from the basin or on from where an `earlier` one stopped.

    It gives up once it shows that its route has a rate below `least`.
    """
    effort = Effort(least=hopeless(basin, least))
    order = nearness(transition.network, transition.target, basin.states)
    order = across_events(transition.network, order, basin.states)
    if isinstance(transition, ClockedTransition):
        return _before_deadline(backend, transition, basin, order, earlier, effort, stream)
    effort = effort._replace(window=constants.PILOT_WINDOW)
    pilot = run_pilot(backend, transition, basin, order, earlier, effort, stream)
    if shows_rate(pilot, effort.least) or not (ahead := anticipated(transition, basin.states, order)):
        return pilot
    # It lost its way, as where the target's species is bound or used up as soon as it is made.
    other = run_pilot(backend, transition, basin, ahead, earlier, effort, stream.child(0, 0))
    return (other if other.rate else pilot)._replace(events=pilot.events + other.events)


def seek_targets(
    tasks: Tasks,
    basin: Basin,
    starts: Sequence[tuple[Transition, Genealogy | None]],
    least: float,
    stream: Stream,
) -> list[Pilot]:
    """Run `seek_target` for each pair of a transition and an earlier pilot, side by side."""
    calls = [(goal, basin, earlier, least, stream.child(i)) for i, (goal, earlier) in enumerate(starts)]
    return list(tasks.map(seek_target, calls))


def shows_rate(pilot: Pilot, floor: float) -> bool:
    """Return whether a pilot arrived, or was still climbing when its rate fell below `floor`."""
    return bool(pilot.rate or (len(pilot.reached) and pilot.reached[-1] <= floor))


def hopeless(basin: Basin, least: float) -> float:
    """Return the rate below which even a pilot that took a poor way shows its route to be below `least`."""
    return max(basin.tries * min(least / basin.tries, 1e-10) ** constants.PILOT_POWER, SMALLEST)


def not_reached(
    transition: Transition, pilots: Sequence[Pilot], remedy: str, what: str = "The target"
) -> Obstacle:
    """Return the obstacle that says how far the pilots got."""
    tree = max((pilot.tree for pilot in pilots), key=lambda tree: tree.stages[-1])
    top = np.flatnonzero(tree.outcomes == Outcome.ROSE)[-1]
    return Obstacle(
        Code.TARGET_NOT_REACHED,
        f"{what} was never reached. Pilots got to ({transition.describe(tree.states[top])}). {remedy}.",
    )


def _before_deadline(
    backend: Backend,
    deadline: ClockedTransition,
    basin: Basin,
    order: Expr,
    earlier: Genealogy | None,
    effort: Effort,
    stream: Stream,
) -> Pilot:
    """Return the best of several kinds of pilot, each of which fails somewhere.

    A climb fails in choosing its moment, the weighted ensemble at a rare reaction, and the beam search on a long way.
    """
    hurried = (order - urgency / deadline.time * var(CLOCK) for urgency in _URGENCIES)
    climbs = [
        run_pilot(backend, deadline, basin, own, earlier, effort, stream.child(0, i))
        for i, own in enumerate(hurried)
    ]
    best, events = max(climbs, key=lambda pilot: pilot.rate), sum(pilot.events for pilot in climbs)
    if earlier is not None:
        return best._replace(events=events)
    table, spent = ensemble_order(backend, deadline, basin, stream.child(1))
    events += spent
    beam = None if table else beam_committor(deadline, order, stream.child(2).generator())
    if guide := beam.formula(deadline.network) if beam else table:
        guided = _guided(backend, deadline, basin, guide, stream.child(3))._replace(committor=beam)
        events += guided.events
        if _ROUGH * guided.rate > best.rate:
            best = guided
    return best._replace(events=events)


def _guided(
    backend: Backend, deadline: ClockedTransition, basin: Basin, order: Expr, stream: Stream
) -> Pilot:
    """Return one batch under an order parameter that is about ln q, as a pilot. Short trajectories get more trials."""
    plan = committor_plan(deadline, basin, order, basin.states)
    trials = np.full(len(plan.interfaces) + 1, constants.PILOT_TRIALS * (4 if basin.pace < 1e4 else 1))
    batch = run_batch(backend, deadline, replace(plan, trials=trials), GENEALOGY, stream)
    assert batch.genealogy is not None
    tree = batch.genealogy._replace(weights=batch.genealogy.weights / plan.replicates)
    reached = batch.flows.sum(axis=1)[:-1] / plan.replicates
    return Pilot(tree, plan.interfaces, reached, float(batch.successes.mean()), batch.events)
