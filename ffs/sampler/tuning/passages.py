"""This is the schedule of tuning for a rate, from the survey of the first state to the plan for production."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Stream
from ffs.model.expr import Expr, Floats
from ffs.model.notices import Code, Notice
from ffs.problem.transition import Transition, check_apart
from ffs.sampler.estimator.obstacle import Obstacle, with_rough_rate
from ffs.sampler.estimator.plan import REPLICATES, Plan, Tuned
from ffs.sampler.estimator.production import produce
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.allocation import allocate
from ffs.sampler.tuning.basin.starts import approach, barrier_states, find_entries
from ffs.sampler.tuning.basin.survey import Basin, survey
from ffs.sampler.tuning.given import may_miss_a_route, round_under_given
from ffs.sampler.tuning.learning.rounds import Round
from ffs.sampler.tuning.pilots.events import ticking
from ffs.sampler.tuning.plans import plain_is_cheaper, plain_plan
from ffs.sampler.tuning.recrossing import share_recrossing
from ffs.sampler.tuning.routes.search import learn_committor

_APPROACH, _SURVEY, _LEARN, _GIVEN, _ENTRIES, _SECOND, _RECROSSING = range(7)  # streams
_STALLED = (Code.TARGET_NOT_REACHED, Code.THIRD_STATE, Code.NO_FLUX, Code.POOR_ORDER_PARAMETER)
_MISJUDGED = Notice(
    Code.POOR_ORDER_PARAMETER,
    "The learned order parameter greatly misjudges some states, so the paths through them may be missing and the "
    "event more frequent than it seems. Try another seed, or --method exact.",
)


class Surveyed(NamedTuple):
    """This is a point in the first state, and the first survey of its basin."""

    origin: Floats
    basin: Basin


class _Choice(NamedTuple):
    """This is how a passage is to be sampled."""

    last: Round | None  # the last round of splitting, or None for plain simulation
    rough_rate: float
    far: Floats  # states from which trajectories turn back and enter the first state


def first_survey(tasks: Tasks, transition: Transition, origin: Floats, stream: Stream) -> Surveyed:
    """Survey the first state. If `origin` lies outside it, begin at a point that trajectories reach from there."""
    tasks.report("surveying", 0.0)
    if not transition.holds(transition.home, origin):
        origin = tasks.run(approach, transition, origin, stream.child(_APPROACH)).states[0]
    check_apart(transition, origin[None])
    basin = tasks.run(survey, transition, origin, constants.FIRST_WAIT, stream.child(_SURVEY, 0, _SURVEY))
    return Surveyed(origin, basin)


def is_frequent(tasks: Tasks, transition: Transition, origin: Floats, stream: Stream) -> bool:
    """Return whether a survey shows passages so frequent that `tune` would leave them to plain simulation."""
    basin = first_survey(tasks, transition, origin, stream).basin
    return plain_is_cheaper(basin, basin.passage_cost)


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
        tasks: The workers.
        transition: The two states.
        surveyed: The first survey.
        order: The user's order parameter, or None to learn one.
        interfaces: The user's levels of that, or None to place them.
        stream: The source of random numbers.
        plain: Whether plain simulation is demanded.
        lasting: Whether the second state is meant to last, unlike a mere threshold. It is then checked for that.
        least: A rate below which no plan is wanted. An `Obstacle` then says that the passage is negligible.
    """
    origin, basin = surveyed

    def choose(basin: Basin, stream: Stream) -> _Choice:
        return _choose(tasks, transition, basin, order, interfaces, plain, least, stream)

    # The first survey does not wait for slow switches within the basin. If one matters, all is done once more.
    has_slow_switch = (basin.pace * basin.slower.times < 10 * constants.LONGEST_WAIT).any()
    hurried = order is None and bool(has_slow_switch)
    try:
        choice = choose(basin._replace(hurried=hurried), stream.child(_SURVEY, 0))
        unsettled = _unsettled_events(transition, basin, choice.last)
        wait = 2 * unsettled if unsettled <= constants.LONGEST_WAIT else 0.0
    except Obstacle as obstacle:
        if not hurried or obstacle.notice.code not in _STALLED:
            raise
        # Trials do not wait for slow switches, of which the way may need several.
        wait = 10 * constants.LONGEST_WAIT
    if wait:
        basin = tasks.run(survey, transition, origin, wait, stream.child(_SURVEY, 1, _SURVEY))
        choice = choose(basin, stream.child(_SURVEY, 1))
        unsettled = _unsettled_events(transition, basin, choice.last)

    with with_rough_rate(lambda: choice.rough_rate):
        entries = tasks.run(find_entries, transition, basin, choice.far, stream.child(_ENTRIES)).states
        entries = entries if len(entries) else origin[None]
        if choice.last is None:
            tuned = Tuned(
                replace(
                    plain_plan(basin), entries=entries, replicates=2 * REPLICATES, variance=0.25 / REPLICATES
                )
            )
        else:
            tuned = with_checks(_for_production(basin, choice.last, entries), choice.last)
            if order is not None and may_miss_a_route(transition, order):
                opinion = _second_opinion(tasks, transition, basin, entries, stream.child(_SECOND))
                tuned = tuned._replace(second_opinion=opinion)
        if lasting:
            share = share_recrossing(tasks, transition, basin, choice.last, stream.child(_RECROSSING))
            tuned = tuned._replace(recrossing=share)
    return tuned._replace(
        events=tasks.events,
        rough_rate=choice.rough_rate,
        doubts=(_too_slow(unsettled / basin.pace), *tuned.doubts) if unsettled else tuned.doubts,
        correlation_time=basin.correlation_time,
        refits=_pays_to_refit(transition, choice.last),
    )


def with_checks(plan: Plan, last: Round) -> Tuned:
    """Return the plan with what its last round says of a learned committor: the rates to expect, and any doubt."""
    if not plan.learned:
        return Tuned(plan)
    misjudges = last.misfits or (last.rate and last.stages.overrating > 2 * constants.OVERRATING)
    return Tuned(plan, expected_rates=last.expected_rates, doubts=(_MISJUDGED,) if misjudges else ())


def _choose(
    tasks: Tasks,
    transition: Transition,
    basin: Basin,
    order: Expr | None,
    interfaces: Sequence[float] | None,
    plain: bool,
    least: float,
    stream: Stream,
) -> _Choice:
    """Tune splitting, unless the survey shows plain simulation to be cheaper. The rounds may yet show that too."""
    rate_seen = basin.pace / basin.passage_cost
    if plain or (interfaces is None and plain_is_cheaper(basin, basin.passage_cost)):
        return _Choice(None, rate_seen, basin.exits)
    with with_rough_rate(lambda: rate_seen):
        if order is None:
            last = learn_committor(tasks, ticking(transition, basin.pace), basin, stream.child(_LEARN), least)
        else:
            last = round_under_given(tasks, transition, basin, order, interfaces, stream.child(_GIVEN))
    splits = interfaces is not None or not last.plain_is_cheaper(basin)
    return _Choice(last if splits else None, last.rate or rate_seen, barrier_states(transition, last.trees))


def _for_production(basin: Basin, last: Round, entries: Floats) -> Plan:
    return replace(
        allocate(last.plan, last.stages),
        entries=entries,
        burn_in=constants.BURN_IN * basin.correlation_events,
        patience=basin.patience,
    )


def _pays_to_refit(transition: Transition, last: Round | None) -> bool:
    """Return whether production is to go on learning. A fit with timers needs more of the survey than a plan holds."""
    if last is None or not last.plan.learned or transition.network.timers:
        return False
    return last.stages.least_cost > constants.REFIT_COST


def _second_opinion(
    tasks: Tasks, transition: Transition, basin: Basin, entries: Floats, stream: Stream
) -> tuple[float, float] | None:
    """Return a rough mean time and its relative error, by a learned committor."""
    try:
        last = learn_committor(tasks, ticking(transition, basin.pace), basin, stream.child(0))
    except Obstacle as obstacle:
        if obstacle.notice.code == Code.TARGET_NOT_REACHED:  # the user knew better
            return None
        raise
    tuned = Tuned(_for_production(basin, last, entries))
    summary = produce(tasks, transition, tuned, 0.25, stream.child(1)).summary
    return summary and (summary.mean_time, summary.error)


def _unsettled_events(transition: Transition, basin: Basin, last: Round | None) -> float:
    """Return the longest relaxation, in events, that the survey did not wait for and should have, or else 0.

    One does no harm if it seldom begins before a passage, or if it begins with a jump that trials take and time.
    """
    if last is None:
        return 0.0
    network, plan, modes = transition.network, last.plan, basin.slower
    states = basin.states[:: len(basin.states) // 64 + 1]
    rates, missed = network.propensities(states), np.zeros(len(network.reactions))
    for reaction in np.flatnonzero(modes.drivers.any(axis=0)):
        after = states + network.steps([reaction])
        taken = (transition.levels(plan.order, after) >= plan.interface(plan.timed)) & (plan.biased > 0)
        taken |= transition.holds(transition.target, after)
        missed[reaction] = np.average(~taken, weights=rates[:, reaction] + 1e-300)
    begins = modes.drivers @ missed
    matters = (begins > 3 * constants.NEGLIGIBLE * last.rate) & (begins * modes.times > constants.NEGLIGIBLE)
    return float(basin.pace * modes.times[matters].max(initial=0))


def _too_slow(time: float) -> Notice:
    return Notice(
        Code.SLOW_VARIABLE,
        f"Something in the first state takes a time of about {time:.1g} to settle, which is too long to simulate, and "
        "it may change before a passage. The result holds only while it stays as it starts. Make it part of the "
        "states' conditions, and compute the passages between those; or use --method exact.",
    )
