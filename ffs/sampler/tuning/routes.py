"""Find the routes to the target: one for each clause of its condition, and then any that those overlook."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ffs.backends.contract import Outcome, Stream
from ffs.model.expr import Expr, apply, names, walk
from ffs.model.notices import Code
from ffs.problem.transition import Transition
from ffs.sampler.estimator.obstacle import Obstacle, with_rough_rate
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning import detours
from ffs.sampler.tuning.basin import Basin
from ffs.sampler.tuning.constants import CONSTANTS
from ffs.sampler.tuning.cycles import rare_draws
from ffs.sampler.tuning.distance import clauses
from ffs.sampler.tuning.learning import draft, learn
from ffs.sampler.tuning.overlooked import is_new, overlooked
from ffs.sampler.tuning.pilot import SMALLEST, Effort, Pilot, run_pilot
from ffs.sampler.tuning.rounds import Route
from ffs.sampler.tuning.seeking import hopeless, seek_targets, shows_rate

_SEARCHES, _TRIES, _RAREST = 4, 8, 3


def find_routes(
    tasks: Tasks, transition: Transition, basin: Basin, least: float, stream: Stream
) -> list[Route]:
    """Return the routes that matter. Raises `Obstacle` if there is none, or if their rate is below `least`."""
    parts = clauses(transition.target)
    goals = [_toward(transition, part) for part in parts] if parts[1:] else [transition]
    pilots = seek_targets(tasks, basin, [(goals[0], None)], least, stream.child(0))
    wanted = max(least, CONSTANTS.negligible * pilots[0].rate)
    pilots += seek_targets(tasks, basin, [(goal, None) for goal in goals[1:]], wanted, stream.child(2))
    if not all(shows_rate(pilot, hopeless(basin, least)) for pilot in pilots):
        least = 0.0  # a pilot that lost its way says nothing of how rare the target is
    routes, unreached = list[Route](), list[Pilot]()
    for i in np.argsort([-pilot.rate for pilot in pilots], kind="stable").tolist():
        wanted = max(least, _negligible(routes))
        with with_rough_rate(functools.partial(total_rate, routes)):
            found = _routes_to(tasks, goals[i], basin, pilots[i], wanted, stream.child(1, i))
        if found and found[0].round.plain_is_cheaper(basin):  # which takes every route by itself
            return found
        routes.extend(found)
        if not found:
            unreached.append(pilots[i])
    if total_rate(routes) < least:
        raise Obstacle(Code.NEGLIGIBLE, f"Its rate is below {least:.1g}, which is too low to matter.")
    if not _negligible(routes):
        raise not_reached(
            transition,
            pilots,
            "That does not prove it out of reach. Check its condition, or try another seed",
        )
    if stalled := [pilot for pilot in unreached if pilot.onward > _negligible(routes)]:
        raise not_reached(
            transition,
            stalled,
            "Another part was, but a time that left this one out might be far too long. Try another seed, or ask "
            "for each part by itself",
            "A part of the second state",
        )
    return _distinct(routes)


def _toward(transition: Transition, clause: Expr) -> Transition:
    """A trial has failed once all that bears on the clause is back home, however slow the rest may be."""
    variables, home = transition.network.variables, transition.home
    causes = {variables[i] for i in transition.causes(clause)}
    parts = [part for part in walk([home], lambda node: node.op != "and") if part.op != "and"]
    own = [part for part in parts if causes.intersection(names(part))]
    return replace(
        transition,
        home=functools.reduce(lambda a, b: apply("and", a, b), own or [home]),
        target=clause,
        avoid=transition.end,
    )


def _routes_to(
    tasks: Tasks, goal: Transition, basin: Basin, pilot: Pilot, least: float, stream: Stream
) -> list[Route]:
    excursions = _excursions(tasks, goal, basin, pilot, least, stream.child(0))
    if not pilot.rate > hopeless(basin, least):
        pilot = _around(tasks, goal, basin, [pilot, *excursions], least, stream.child(1))
        if not pilot.rate > hopeless(basin, least):
            return []
    # Drafts are cheap beside learning, so the best is sought first.
    first = draft(tasks, goal, basin, pilot, stream.child(2))
    for search in range(_SEARCHES):
        rate = first.round.rate
        better = overlooked(tasks, goal, basin, [first], rate, rate, excursions, stream.child(3, search))
        if better is None or better.round.rate < 10 * first.round.rate:
            break
        first = better
    excursions = _unfollowed(excursions, first)

    tasks.run(detours.let_go, goal, first.round.plan, stream.child(7))
    routes = [learn(tasks, basin, first, [], least, stream.child(4))]
    if routes[0].round.plain_is_cheaper(basin):  # which takes every route by itself
        return routes
    for search in range(_SEARCHES if routes[0].round.rate else 0):
        least = max(least, _negligible(routes))
        doubtful = least / CONSTANTS.pilot_shortfall
        with with_rough_rate(functools.partial(total_rate, routes)):
            other = overlooked(
                tasks, goal, basin, routes, least, doubtful, excursions, stream.child(5, search)
            )
            if other is None:
                break
            probed = all(excursion.tree is not other.round.trees[0] for excursion in excursions)
            excursions = _unfollowed(excursions, other)
            other = learn(tasks, basin, other, routes, least, stream.child(6, search))
        routes = _distinct([*routes, other])
        if probed and not any(route is other for route in routes):  # the same probes would only find it again
            break
    return routes


def _unfollowed(excursions: Sequence[Pilot], draft: Route) -> list[Pilot]:
    """An excursion that has been drafted no longer counts as having arrived."""
    return [e._replace(rate=0.0) if e.tree is draft.round.trees[0] else e for e in excursions]


def not_reached(
    transition: Transition, pilots: Sequence[Pilot], remedy: str, what: str = "The target"
) -> Obstacle:
    tree = max((pilot.tree for pilot in pilots), key=lambda tree: tree.stages[-1])
    top = np.flatnonzero(tree.outcomes == Outcome.ROSE)[-1]
    return Obstacle(
        Code.TARGET_NOT_REACHED,
        f"{what} was never reached. Pilots got to ({transition.describe(tree.states[top])}). {remedy}.",
    )


def total_rate(routes: Sequence[Route]) -> float:
    return sum(route.round.rate for route in routes)


def _negligible(routes: Sequence[Route]) -> float:
    return CONSTANTS.negligible * total_rate(routes)


def _excursions(
    tasks: Tasks, transition: Transition, basin: Basin, pilot: Pilot, least: float, stream: Stream
) -> list[Pilot]:
    """Along the slow directions; and toward the target, from rare draws and from the basin's rarest reactions."""
    least = max(least, CONSTANTS.negligible * pilot.rate)
    orders = detours.directions(transition, basin)
    events = CONSTANTS.excursion_memories / max(len(orders), 4) * basin.memory + 1e5
    effort = Effort(CONSTANTS.excursion_trials, CONSTANTS.excursion_step, 0, 1, max(least, SMALLEST), events)
    calls = [(transition, basin, order, None, effort, stream.child(i)) for i, order in enumerate(orders)]
    starts = rare_draws(transition, basin, least)
    if pilot.rate and pilot.events * len(transition.network.reactions) < CONSTANTS.cheap_pilot:
        forced = detours.forced(
            transition, basin, [detours.at_rest(basin)], least, stream.child(len(calls) + 1).generator()
        )
        starts += forced[-_RAREST:]
    onward = [(transition, tree) for tree in starts]
    return [
        *tasks.map(run_pilot, calls),
        *seek_targets(tasks, basin, onward, least, stream.child(len(calls))),
    ]


def _around(
    tasks: Tasks, goal: Transition, basin: Basin, stuck: Sequence[Pilot], least: float, stream: Stream
) -> Pilot:
    """The direct climb is blocked: try it again after each excursion, and after rare reactions in a row.

    One that was only hopeless gets a single search, since the search beside a route also fires one reaction only.
    """
    best, trees, least = (
        max(stuck, key=lambda pilot: pilot.rate),
        [detours.at_rest(basin)],
        max(least, SMALLEST),
    )
    starts = [tree for pilot in stuck[1:] for tree in detours.stops(pilot.tree)[::2]][:_TRIES]
    for search in range(1 if stuck[0].rate else _SEARCHES):
        trees += [tree for pilot in stuck for tree in detours.stops(pilot.tree)]
        starts += (
            detours.forced(goal, basin, trees, least, stream.child(search, 0).generator())[:_TRIES]
            if trees
            else []
        )
        stuck = seek_targets(tasks, basin, [(goal, tree) for tree in starts], least, stream.child(search, 1))
        best = max([best, *stuck], key=lambda pilot: pilot.rate)
        if best.rate > hopeless(basin, least):
            break
        trees, starts = [], []
    return best


def _distinct(routes: Sequence[Route]) -> list[Route]:
    """Without those that are negligible, or whose states the others already value rightly."""
    kept: list[Route] = []
    for route in sorted(routes, key=lambda route: -route.round.rate):
        if route.round.rate > _negligible(routes) / 4 and is_new(route, kept):
            kept.append(route)
    return kept
