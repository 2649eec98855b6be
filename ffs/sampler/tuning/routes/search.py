"""The search learns a route for each clause of the target's condition, and then any that those overlook."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ffs.backends.contract import Stream
from ffs.model.expr import Expr, apply, names, walk
from ffs.model.notices import Code
from ffs.problem.transition import Transition
from ffs.sampler.estimator.obstacle import Obstacle, with_rough_rate
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.basin.survey import Basin
from ffs.sampler.tuning.distance import clauses
from ffs.sampler.tuning.learning.loop import initial_route, learn
from ffs.sampler.tuning.learning.rounds import Round, Route, run_round
from ffs.sampler.tuning.pilots.climb import SMALLEST, Pilot
from ffs.sampler.tuning.pilots.seeking import hopeless, not_reached, seek_targets, shows_rate
from ffs.sampler.tuning.routes import detours
from ffs.sampler.tuning.routes.climbs import explore
from ffs.sampler.tuning.routes.overlooked import combined_plan, is_new, overlooked
from ffs.sampler.tuning.routes.probes import let_go

_EXPLORE, _AROUND, _INITIAL, _BETTER, _LET_GO, _LEARN, _OVERLOOKED = range(7)  # streams
_SEARCHES = 4  # in a row, for another route or for a way around a block. Each costs some probes and pilots
_TRIES = 8  # the pilots from climbs, and from rare reactions, in one search for a way around a block
_BETTER_BY = 10  # the factor in the rate for which a pilot's route is given up before it is learned


def learn_committor(
    tasks: Tasks, transition: Transition, basin: Basin, stream: Stream, least: float = 0.0
) -> Round:
    """Return a round under the sum of the committors of all routes that matter.

    Raises `Obstacle` if the target is not reached, or if its rate is below `least`.
    """
    routes = _find_routes(tasks, transition, basin, least, stream.child(0))
    plan, first = combined_plan(transition, basin, routes), routes[0]
    if first.transition is transition and first.round.plan.order is plan.order:
        return first.round
    rounds = [route.round for route in routes]
    dearest = max((one.stages for one in rounds), key=lambda stages: stages.least_cost)
    with with_rough_rate(lambda: _total_rate(routes)):
        last = run_round(tasks, transition, plan, dearest, stream.child(1))
    return last._replace(
        least_rate=max(one.least_rate for one in (last, *rounds)), misfit=max(one.misfit for one in rounds)
    )


def _find_routes(
    tasks: Tasks, transition: Transition, basin: Basin, least: float, stream: Stream
) -> list[Route]:
    """Return the routes to all clauses of the target. The clause with the likeliest pilot is taken first."""
    parts = clauses(transition.target)
    goals = [_toward(transition, part) for part in parts] if len(parts) > 1 else [transition]
    pilots = seek_targets(tasks, basin, [(goals[0], None)], least, stream.child(0))
    wanted = max(least, constants.NEGLIGIBLE * pilots[0].rate)
    pilots += seek_targets(tasks, basin, [(goal, None) for goal in goals[1:]], wanted, stream.child(2))
    if not all(shows_rate(pilot, hopeless(basin, least)) for pilot in pilots):
        least = 0.0  # a pilot that lost its way says nothing of how rare the target is
    routes, unreached = list[Route](), list[Pilot]()
    for i in np.argsort([-pilot.rate for pilot in pilots], kind="stable").tolist():
        wanted = max(least, _negligible_rate(routes))
        with with_rough_rate(functools.partial(_total_rate, routes)):
            found = _routes_to(tasks, goals[i], basin, pilots[i], wanted, stream.child(1, i))
        if found and found[0].round.plain_is_cheaper(basin):  # plain simulation takes every route by itself
            return found
        routes.extend(found)
        if not found:
            unreached.append(pilots[i])

    if _total_rate(routes) < least:
        raise Obstacle(Code.NEGLIGIBLE, f"Its rate is below {least:.1g}, which is too low to matter.")
    if not _negligible_rate(routes):
        remedy = "That does not prove it out of reach. Check its condition, or try another seed"
        raise not_reached(transition, pilots, remedy)
    if stalled := [pilot for pilot in unreached if pilot.onward > _negligible_rate(routes)]:
        remedy = (
            "Another part was, but a time that left this one out might be far too long. Try another seed, or ask "
            "for each part by itself"
        )
        raise not_reached(transition, stalled, remedy, "A part of the second state")
    return _distinct(routes)


def _routes_to(
    tasks: Tasks, goal: Transition, basin: Basin, pilot: Pilot, least: float, stream: Stream
) -> list[Route]:
    """Return the routes to one clause of the target that may have a rate above `least`, given the direct pilot."""
    climbs = explore(tasks, goal, basin, pilot, least, stream.child(_EXPLORE))
    if not pilot.rate > hopeless(basin, least):
        pilot = _around(tasks, goal, basin, pilot, climbs, least, stream.child(_AROUND))
    if not pilot.rate > hopeless(basin, least):
        return []

    # An initial fit is cheap beside learning, so the best pilot is sought first.
    route = initial_route(tasks, goal, basin, pilot, stream.child(_INITIAL, 0, 0))
    for search in range(_SEARCHES):
        better = overlooked(
            tasks, basin, [route], climbs, pilot.rate, pilot.rate, stream.child(_BETTER, search)
        )
        if better is None or better.rate < _BETTER_BY * pilot.rate:
            break
        pilot = better
        route = initial_route(tasks, goal, basin, pilot, stream.child(_INITIAL, 1, search))
    tasks.run(let_go, goal, route.round.plan, stream.child(_LET_GO))
    routes = [learn(tasks, basin, route, [], least, stream.child(_LEARN, 0))]
    if routes[0].round.plain_is_cheaper(basin):
        return routes

    with with_rough_rate(lambda: _total_rate(routes)):
        for search in range(1, _SEARCHES + 1):
            # A climb whose way has been learned no longer counts as having arrived.
            climbs = [climb._replace(rate=0.0) if climb is pilot else climb for climb in climbs]
            least = max(least, _negligible_rate(routes))
            doubtful = least / constants.PILOT_SHORTFALL
            other = overlooked(
                tasks, basin, routes, climbs, least, doubtful, stream.child(_OVERLOOKED, search)
            )
            if other is None:
                break
            pilot = other
            route = initial_route(tasks, goal, basin, pilot, stream.child(_INITIAL, 2, search))
            route = learn(tasks, basin, route, routes, least, stream.child(_LEARN, search))
            routes = _distinct([*routes, route])
            if not any(kept is route for kept in routes) and not any(climb is pilot for climb in climbs):
                break  # the same probes would only find it again
    return routes


def _around(
    tasks: Tasks,
    goal: Transition,
    basin: Basin,
    direct: Pilot,
    climbs: Sequence[Pilot],
    least: float,
    stream: Stream,
) -> Pilot:
    """Return the best pilot that gets around what blocked the `direct` one: after a climb, or after rare reactions.

    Several rare reactions in a row are tried only if the direct pilot never arrived. If it was merely hopeless, one is
    enough, as in the search beside a known route.
    """
    stuck, least = [direct, *climbs], max(least, SMALLEST)
    best = max(stuck, key=lambda pilot: pilot.rate)
    places = [detours.at_rest(basin)]
    starts = [tree for climb in climbs for tree in detours.cuts(climb.tree)[::2]][:_TRIES]
    for search in range(1 if direct.rate else _SEARCHES):
        places += [tree for pilot in stuck for tree in detours.cuts(pilot.tree)]
        if places:
            starts += detours.forced(goal, basin, places, least, stream.child(search, 0).generator())[:_TRIES]
        stuck = seek_targets(tasks, basin, [(goal, tree) for tree in starts], least, stream.child(search, 1))
        best = max([best, *stuck], key=lambda pilot: pilot.rate)
        if best.rate > hopeless(basin, least):
            break
        places, starts = [], []
    return best


def _toward(transition: Transition, clause: Expr) -> Transition:
    """Return the transition to one clause. A trial has failed once all that bears on that clause is back home."""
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


def _distinct(routes: Sequence[Route]) -> list[Route]:
    """Return the routes without those that are negligible, or whose states the others already value rightly."""
    kept: list[Route] = []
    for route in sorted(routes, key=lambda route: -route.round.rate):
        if route.round.rate > _negligible_rate(routes) / 4 and is_new(route, kept):
            kept.append(route)
    return kept


def _total_rate(routes: Sequence[Route]) -> float:
    return sum(route.round.rate for route in routes)


def _negligible_rate(routes: Sequence[Route]) -> float:
    return constants.NEGLIGIBLE * _total_rate(routes)
