"""A route is learned by policy iteration: run trials under a committor, fit it to them, and run trials again."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ffs.backends.contract import Outcome, Stream
from ffs.model.notices import Code
from ffs.problem.transition import Transition
from ffs.sampler.committor.fit import fit
from ffs.sampler.committor.model import Committor, formula_of, log_q
from ffs.sampler.committor.settings import FitSettings
from ffs.sampler.estimator.obstacle import Obstacle, with_rough_rate
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.allocation import Stages
from ffs.sampler.tuning.basin.survey import Basin
from ffs.sampler.tuning.learning import verdicts
from ffs.sampler.tuning.learning.experience import Experience
from ffs.sampler.tuning.learning.rounds import Round, Route, run_round, typical_states
from ffs.sampler.tuning.learning.shortcuts import find_shortcut
from ffs.sampler.tuning.pilots.climb import Pilot
from ffs.sampler.tuning.pilots.seeking import seek_target
from ffs.sampler.tuning.plans import committor_plan

_FIT, _ROUND, _COMPLETION, _SHORTCUT = range(4)  # streams
_SHORTCUT_BY = 3  # the round after which a shortcut is looked for, if none was sound before


def initial_route(tasks: Tasks, transition: Transition, basin: Basin, pilot: Pilot, stream: Stream) -> Route:
    """Return the route that a pilot took, with the committor that guided the pilot, or else with a fit to it."""
    stages, committor = Stages.guessed(pilot.tree), pilot.committor
    if committor is None:
        settings = replace(fit_settings(transition, stages, sound=False), sweeps=constants.INITIAL_SWEEPS)
        committor = tasks.run(
            fit, transition, [pilot.tree], [0.0], pilot.tree.states[:0], None, settings, (), stream
        )
    plan = committor_plan(
        transition, basin, committor.formula(transition.network), typical_states([pilot.tree])
    )
    return Route(transition, (committor,), Round(plan, stages, pilot.rate, math.inf, [pilot.tree]))


def learn(
    tasks: Tasks, basin: Basin, initial: Route, known: Sequence[Route], least: float, stream: Stream
) -> Route:
    """Return the route with its best committor, once its rate has settled or has stayed below `least`.

    Args:
        tasks: The workers.
        basin: The survey of the first state.
        initial: The route as a pilot found it.
        known: The routes that were learned before. A shortcut that one of them has is not learned again.
        least: The rate below which the route is negligible.
        stream: The source of random numbers.
    """
    transition, others, began = initial.transition, least / constants.NEGLIGIBLE, tasks.events
    fewest = constants.FEWEST_ROUNDS_WITH_AGES if transition.network.ages else constants.FEWEST_ROUNDS
    experience, rounds = Experience(initial.round.rate, initial.round.trees), list[Round]()
    best, committors, plan, stages = initial, initial.committors, initial.round.plan, initial.round.stages
    effort, is_sound, sought_shortcut = 1.0, False, False
    with with_rough_rate(lambda: best.round.rate + others if rounds else 0.0):
        for number in range(constants.MOST_ROUNDS):
            tasks.report("learning", number / constants.MOST_ROUNDS)
            own = stream.child(number)
            # The fit starts from the best committor, since one that went wrong must not be built on.
            if rounds:
                settings = fit_settings(transition, stages, is_sound)
                committors, plan = _refitted(tasks, basin, best, experience, settings, own.child(_FIT))

            plan = plan if is_sound else _cautious(plan)
            last = run_round(tasks, transition, plan, stages, own.child(_ROUND), effort)
            last = last._replace(misfit=committors[0].misfit)
            if not rounds or not verdicts.is_worse(last, best.round):
                best = Route(transition, committors, last)
            rounds.append(last._replace(trees=[]))
            if last.plain_is_cheaper(basin):
                break

            spent, rates = tasks.events - began, [initial.round.rate, *(one.rate for one in rounds)]
            is_sound = verdicts.is_sound(last) and not experience.falls_short(last.rate)
            is_done = verdicts.stays_below(least, rates) or verdicts.is_learned(rounds, spent, others, fewest)
            is_due = is_done or is_sound or len(rounds) >= _SHORTCUT_BY
            if is_due and not sought_shortcut and best.round.rate > least / 4:
                sought_shortcut = True
                if shortcut := find_shortcut(tasks, basin, best, known, own.child(_SHORTCUT)):
                    best = best._replace(committors=(*best.committors, shortcut))
                    is_sound = is_done = False
            if is_done:
                break

            _remember(tasks, basin, transition, experience, last, own.child(_COMPLETION))
            stages = last.stages if last.rate else stages
            effort = verdicts.next_effort(effort, rounds, spent)
    _check_not_lost(initial.round.rate, best.round, least)
    return best._replace(round=best.round._replace(least_rate=max(one.least_rate for one in rounds)))


def fit_settings(transition: Transition, stages: Stages, sound: bool) -> FitSettings:
    """Return the settings of a fit, which is the larger the dearer a path is. After a `sound` round they are milder."""
    # With the milder bounds, one seed in five missed a route by which a division loses a plasmid.
    wary = (
        bool(transition.network.events)
        or len(transition.causes(transition.target)) > constants.WARY_VARIABLES
    )
    rows = int(np.clip(30 * math.sqrt(stages.path), constants.FIT.rows, constants.MOST_ROWS))
    settings = constants.SOUND_FIT if sound and not wary else constants.FIT
    return replace(settings, rows=rows, path=stages.path, wary=wary)


def _refitted(
    tasks: Tasks, basin: Basin, route: Route, experience: Experience, settings: FitSettings, stream: Stream
) -> tuple[tuple[Committor, ...], Plan]:
    """Return the route's committors, with its own fitted anew beside that of any shortcut, and their plan."""
    transition, (before, *shortcuts) = route.transition, route.committors
    evidence = experience.trees, experience.shortfalls, experience.visited
    committors = (tasks.run(fit, transition, *evidence, before, settings, shortcuts, stream), *shortcuts)
    order = formula_of(committors, transition.network)
    return committors, committor_plan(transition, basin, order, typical_states(experience.trees[-1:]))


def _cautious(plan: Plan) -> Plan:
    return replace(plan, bias=plan.bias and replace(plan.bias, caution=constants.CAUTION))


def _remember(
    tasks: Tasks, basin: Basin, transition: Transition, experience: Experience, last: Round, stream: Stream
) -> None:
    """Add a round to the experience. If its trials died out, a pilot goes on from where they seemed best placed."""
    experience.visit(last.trees)
    if last.rate:
        experience.add(last.rate, last.trees)
        return
    tree = max(last.trees, key=lambda tree: tree.stages[-1])
    rose = tree.outcomes == Outcome.ROSE
    chances = np.exp(log_q(transition.levels(last.plan.order, tree.states[rose] * 1.0)))
    expected = np.bincount(tree.stages[rose], tree.weights[rose] * chances)
    summit = np.flatnonzero(expected >= expected.max() / 3)[-1]
    pilot = tasks.run(seek_target, transition, basin, tree.until(summit), 0.0, stream)
    rate = pilot.rate / last.time * len(last.trees)
    if not experience.falls_short(rate, constants.USELESS):
        experience.add(rate, [pilot.tree])


def _check_not_lost(pilot_rate: float, best: Round, least: float) -> None:
    """Raise `Obstacle` if a route only seems negligible because its committor is poor. It would be left out."""
    is_poor = best.rate <= least and (best.stages.overrating > constants.OVERRATING or best.misfits)
    is_lost = pilot_rate > least and (is_poor or best.rate < pilot_rate / constants.PILOT_EXCESS)
    if is_lost or not best.rate:
        raise Obstacle(
            Code.POOR_ORDER_PARAMETER,
            "Pilots found a way to the target, but no order parameter could be learned for it, and a result that "
            "left it out might be far off. Try another seed, give an order parameter, or use --method exact.",
        )
