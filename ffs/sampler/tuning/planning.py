"""The way from a passage to a frozen plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Stream
from ffs.model.expr import Expr, Floats
from ffs.model.notices import Code, Notice
from ffs.model.ridge import as_routes
from ffs.problem.transition import Transition, check_apart
from ffs.sampler.estimator.obstacle import Obstacle, with_rough_rate
from ffs.sampler.estimator.plan import REPLICATES, Plan, Tuned
from ffs.sampler.estimator.production import produce
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning.allocation import Stages, allocate
from ffs.sampler.tuning.basin import Basin, survey
from ffs.sampler.tuning.constants import CONSTANTS
from ffs.sampler.tuning.cycles import ticking
from ffs.sampler.tuning.overlooked import combined_plan
from ffs.sampler.tuning.pilot import Effort, run_pilot
from ffs.sampler.tuning.plans import committor_plan, given_plan, plain_is_cheaper, plain_plan
from ffs.sampler.tuning.recrossing import share_recrossing
from ffs.sampler.tuning.rounds import Round, run_round, typical_states
from ffs.sampler.tuning.routes import find_routes, not_reached, total_rate
from ffs.sampler.tuning.starts import approach, barrier_states, find_entries

_APPROACH, _SURVEY, _LEARN, _GIVEN, _ENTRIES, _SECOND, _RECROSSING = range(7)  # streams
_STALLED = (Code.TARGET_NOT_REACHED, Code.THIRD_STATE, Code.NO_FLUX, Code.POOR_ORDER_PARAMETER)
_MISJUDGED = Notice(
    Code.POOR_ORDER_PARAMETER,
    "The learned order parameter greatly misjudges some states, so the paths through them may be missing and the "
    "event more frequent than it seems. Try another seed, or --method exact.",
)


class Surveyed(NamedTuple):
    """A point in the first state, and the first survey of its basin."""

    origin: Floats
    basin: Basin


def first_survey(tasks: Tasks, transition: Transition, origin: Floats, stream: Stream) -> Surveyed:
    """Survey the first state. If `origin` lies outside it, begin at a point that trajectories reach from there."""
    tasks.report("surveying", 0.0)
    if not transition.holds(transition.home, origin):
        origin = tasks.run(approach, transition, origin, stream.child(_APPROACH)).states[0]
    check_apart(transition, origin[None])
    basin = tasks.run(survey, transition, origin, CONSTANTS.longest_memory, stream.child(_SURVEY, 0, _SURVEY))
    return Surveyed(origin, basin)


def tune(
    tasks: Tasks,
    transition: Transition,
    surveyed: Surveyed,
    order: Expr | None,
    interfaces: Sequence[float] | None,
    stream: Stream,
    plain: bool = False,
    lasting: bool = False,
    least: float = 0.0,
) -> Tuned:
    """Return a plan for the passage. It does not depend on the error target.

    Args:
        surveyed: The first survey.
        order: The user's order parameter, or None to learn one.
        interfaces: The user's levels of that, or None to place them.
        plain: Whether plain simulation is demanded.
        lasting: Whether the second state is meant to last, unlike a mere threshold. It is then checked for that.
        least: A rate below which no plan is wanted. An `Obstacle` then says that the passage is negligible.
    """
    origin, basin = surveyed
    longest, doubts = CONSTANTS.longest_memory, []
    for attempt in (stream.child(_SURVEY, i) for i in range(2)):
        if longest != CONSTANTS.longest_memory:
            basin = tasks.run(survey, transition, origin, longest, attempt.child(_SURVEY))
        last, rough_rate = None, basin.pace / basin.passage_cost
        if not plain and (interfaces is not None or not plain_is_cheaper(basin, basin.passage_cost)):
            # Trials do not wait for slow switches, of which the way may need several. A long survey does.
            slow = basin.pace * basin.slower.times < 10 * CONSTANTS.longest_wait
            hurried = order is None and bool(slow.any()) and longest == CONSTANTS.longest_memory
            try:
                if order is None:
                    timed = ticking(transition, basin.pace)
                    last = learned_round(
                        tasks, timed, basin._replace(hurried=hurried), attempt.child(_LEARN), least
                    )
                else:
                    last = _given(tasks, transition, basin, order, interfaces, attempt.child(_GIVEN))
            except Obstacle as obstacle:
                if not hurried or obstacle.notice.code not in _STALLED:
                    obstacle.rough_rate = obstacle.rough_rate or rough_rate
                    raise
                longest = 10 * CONSTANTS.longest_wait
                continue
            rough_rate = last.rate or rough_rate
        far = basin.exits if last is None else barrier_states(transition, last.trees)
        if last and interfaces is None and last.plain_is_cheaper(basin):
            last = None
        overlooked = _overlooked_memory(transition, basin, last) if last else 0.0
        doubts = [_too_slow(overlooked / basin.pace)] if overlooked else []
        if not 0 < overlooked <= CONSTANTS.longest_wait:
            break
        longest = 2 * overlooked

    with with_rough_rate(lambda: rough_rate):
        entries = tasks.run(find_entries, transition, basin, far, stream.child(_ENTRIES)).states
        entries = entries if len(entries) else origin[None]
        if last is None:
            plan = replace(
                plain_plan(basin), entries=entries, replicates=2 * REPLICATES, variance=0.25 / REPLICATES
            )
            tuned = Tuned(plan)
        else:
            tuned = checked_against(last, _frozen(basin, last, entries))
            if order is not None and _may_be_blind(transition, order):
                opinion = _second_opinion(tasks, transition, basin, entries, stream.child(_SECOND))
                tuned = tuned._replace(second_opinion=opinion)
        if lasting:
            share = share_recrossing(tasks, transition, basin, last, stream.child(_RECROSSING))
            tuned = tuned._replace(recrossing=share)
    return tuned._replace(
        events=tasks.events,
        rough_rate=rough_rate,
        doubts=(*doubts, *tuned.doubts),
        correlation_time=basin.memory / basin.pace,
    )


def is_frequent(tasks: Tasks, transition: Transition, origin: Floats, stream: Stream) -> bool:
    """Return whether a survey shows passages so frequent that `tune` would leave them to plain simulation."""
    basin = first_survey(tasks, transition, origin, stream).basin
    return plain_is_cheaper(basin, basin.passage_cost)


def _frozen(basin: Basin, last: Round, entries: Floats) -> Plan:
    return replace(
        allocate(last.plan, last.stages),
        entries=entries,
        burn_in=CONSTANTS.burn_in * basin.memory,
        patience=basin.patience,
    )


def learned_round(
    tasks: Tasks, transition: Transition, basin: Basin, stream: Stream, least: float = 0.0
) -> Round:
    routes = find_routes(tasks, transition, basin, least, stream.child(0))
    plan, first = combined_plan(transition, basin, routes), routes[0]
    if first.transition is transition and first.round.plan.order is plan.order:
        return first.round
    dearest = max((route.round.stages for route in routes), key=lambda stages: stages.least_cost)
    with with_rough_rate(lambda: total_rate(routes)):
        last = run_round(tasks, transition, plan, dearest, stream.child(1))
    rounds = [route.round for route in routes]
    return last._replace(
        least_rate=max(one.least_rate for one in (last, *rounds)), misfit=max(one.misfit for one in rounds)
    )


def checked_against(last: Round, plan: Plan) -> Tuned:
    """Return the plan with what its last round says of a learned committor: the rates to expect, and any doubt."""
    if not plan.learned:
        return Tuned(plan)
    misjudges = last.misfits or (last.rate and last.stages.leak > 2 * CONSTANTS.leak)
    return Tuned(plan, expected_rates=last.expected_rates, doubts=(_MISJUDGED,) if misjudges else ())


def _given(
    tasks: Tasks,
    transition: Transition,
    basin: Basin,
    order: Expr,
    interfaces: Sequence[float] | None,
    stream: Stream,
) -> Round:
    effort = Effort(2 * CONSTANTS.pilot_trials, 1.0, untilted=99)
    pilots = list(
        tasks.map(run_pilot, [(transition, basin, order, None, effort, stream.child(0, i)) for i in range(2)])
    )
    arrivals = [pilot for pilot in pilots if pilot.rate]
    if not arrivals:
        raise not_reached(
            transition, pilots, "Check its condition, and that the order parameter rises toward it"
        )
    if interfaces is None and _was_learned(order):
        plan = replace(
            committor_plan(transition, basin, order, typical_states([arrivals[0].tree])), learned=False
        )
    else:
        plan = given_plan(transition, basin, order, arrivals, interfaces)
    return run_round(tasks, transition, plan, Stages.of_pilot(arrivals[0]), stream.child(1))


def _was_learned(order: Expr) -> bool:
    """By an earlier run, to judge by its shape."""
    return any(len(route.bends) > 4 for route in as_routes(order))


def _may_be_blind(transition: Transition, order: Expr) -> bool:
    """Its own trials cannot show that an order parameter misses a route. In one dimension there is no other."""
    changes = transition.network.changes[:, transition.causes(transition.target)[:256]].toarray()
    return not _was_learned(order) and np.linalg.matrix_rank(changes) > 1


def _second_opinion(
    tasks: Tasks, transition: Transition, basin: Basin, entries: Floats, stream: Stream
) -> tuple[float, float] | None:
    try:
        last = learned_round(tasks, ticking(transition, basin.pace), basin, stream.child(0))
    except Obstacle as obstacle:
        if obstacle.notice.code == Code.TARGET_NOT_REACHED:  # the user knew better
            return None
        raise
    summary = produce(tasks, transition, Tuned(_frozen(basin, last, entries)), 0.25, stream.child(1)).summary
    return summary and (summary.mean_time, summary.error)


def _overlooked_memory(transition: Transition, basin: Basin, last: Round) -> float:
    """The longest relaxation, in events, that the survey did not wait for and should have; or 0.

    It does no harm if it seldom begins before a passage, or if it begins with a jump that trials take and time.
    """
    network, plan, modes = transition.network, last.plan, basin.slower
    states = basin.states[:: len(basin.states) // 64 + 1]
    rates, missed = network.propensities(states), np.zeros(len(network.reactions))
    for reaction in np.flatnonzero(modes.drivers.any(axis=0)):
        after = states + network.steps([reaction])
        taken = (transition.levels(plan.order, after) >= plan.interface(plan.timed)) & (plan.biased > 0)
        missed[reaction] = np.average(
            ~(taken | transition.holds(transition.target, after)), weights=rates[:, reaction] + 1e-300
        )
    begins = modes.drivers @ missed
    matters = (begins > CONSTANTS.negligible * 3 * last.rate) & (begins * modes.times > CONSTANTS.negligible)
    return float(basin.pace * modes.times[matters].max(initial=0))


def _too_slow(time: float) -> Notice:
    return Notice(
        Code.SLOW_VARIABLE,
        f"Something in the first state takes a time of about {time:.1g} to settle, which is too long to simulate, and "
        "it may change before a passage. The result holds only while it stays as it starts. Make it part of the "
        "states' conditions, and compute the passages between those; or use --method exact.",
    )
