"""Find the routes to the target: one for each clause of its condition, and then any that those overlook."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ffs.backends.contract import Outcome, Stream
from ffs.committor.model import log_q, log_total
from ffs.model.expr import Expr, Floats, apply, names, walk
from ffs.model.ridge import log_sum_exp
from ffs.sampling.genealogy import Genealogy
from ffs.sampling.plan import Plan
from ffs.sampling.tasks import Tasks
from ffs.sampling.transition import Obstacle, Transition
from ffs.tuning import detours
from ffs.tuning.basin import Basin
from ffs.tuning.constants import CONSTANTS
from ffs.tuning.cycles import rare_draws
from ffs.tuning.distance import clauses
from ffs.tuning.learning import draft, learn
from ffs.tuning.pilot import SMALLEST, Effort, Pilot, run_pilot
from ffs.tuning.plans import committor_plan
from ffs.tuning.rounds import Route, typical_states
from ffs.tuning.seeking import hopeless, seek_target

_SEARCHES, _TRIES, _RAREST = 4, 8, 3
_PART = 0.85  # a quantile: the rest is a good part of a route's states
_PROBED_EVENTS, _FEWEST_PROBED = 4e5, 16  # the detours of one task: their memories in all, and their number


def find_routes(tasks: Tasks, transition: Transition, basin: Basin, stream: Stream) -> list[Route]:
    parts = clauses(transition.target)
    goals = [_toward(transition, part) for part in parts] if parts[1:] else [transition]
    pilots = _pilots(tasks, basin, [(goal, None) for goal in goals], 0.0, stream.child(0))
    routes, unreached = list[Route](), list[Pilot]()
    for i in np.argsort([-pilot.rate for pilot in pilots], kind="stable").tolist():
        found = _routes_to(tasks, goals[i], basin, pilots[i], _negligible(routes), stream.child(1, i))
        routes, unreached = routes + found, unreached + [pilots[i]] * (not found)
    if not _negligible(routes):
        raise not_reached(
            transition, pilots, "Check its condition; if that is right, give an order parameter"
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
        better = _overlooked(tasks, goal, basin, [first], rate, rate, excursions, stream.child(3, search))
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
        other = _overlooked(tasks, goal, basin, routes, least, doubtful, excursions, stream.child(5, search))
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


def combined_plan(transition: Transition, basin: Basin, routes: Sequence[Route]) -> Plan:
    order = log_sum_exp([c.formula(transition.network) for route in routes for c in route.committors])
    reference = np.concatenate([typical_states(route.round.trees)[:: len(routes)] for route in routes])
    return committor_plan(transition, basin, order, reference)


def not_reached(
    transition: Transition, pilots: Sequence[Pilot], remedy: str, what: str = "The second state"
) -> Obstacle:
    tree = max((pilot.tree for pilot in pilots), key=lambda tree: tree.stages[-1])
    top = np.flatnonzero(tree.outcomes == Outcome.ROSE)[-1]
    return Obstacle(
        "target-not-reached",
        f"{what} was never reached. Pilots got to ({transition.describe(tree.states[top])}). {remedy}.",
    )


def _negligible(routes: Sequence[Route]) -> float:
    return CONSTANTS.negligible * sum(route.round.rate for route in routes)


def _pilots(
    tasks: Tasks,
    basin: Basin,
    starts: Sequence[tuple[Transition, Genealogy | None]],
    least: float,
    stream: Stream,
) -> list[Pilot]:
    calls = [(goal, basin, earlier, least, stream.child(i)) for i, (goal, earlier) in enumerate(starts)]
    return list(tasks.map(seek_target, calls))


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
    return [*tasks.map(run_pilot, calls), *_pilots(tasks, basin, onward, least, stream.child(len(calls)))]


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
        stuck = _pilots(tasks, basin, [(goal, tree) for tree in starts], least, stream.child(search, 1))
        best = max([best, *stuck], key=lambda pilot: pilot.rate)
        if best.rate > hopeless(basin, least):
            break
        trees, starts = [], []
    return best


def _overlooked(
    tasks: Tasks,
    transition: Transition,
    basin: Basin,
    routes: Sequence[Route],
    least: float,
    doubtful: float,
    excursions: Sequence[Pilot],
    stream: Stream,
) -> Route | None:
    """A draft along the most important detour that the routes underrate, if one has a rate above `least`.

    A pilot may fall far short, so the rate of one that has arrived need only exceed `doubtful`.
    """
    tasks.report("looking for other routes", 0.0)
    random = stream.child(0).generator()
    away = [tree for excursion in excursions for tree in detours.stops(excursion.tree)]
    along = [tree for route in routes for tree in detours.stops(route.as_rates())]
    peaks = [tree for excursion in excursions for tree in detours.peaks(transition, excursion.tree)]
    forced = detours.forced(transition, basin, [detours.at_rest(basin), *along, *away, *peaks], least, random)
    away, plan = (
        [tree for tree in away if detours.rate_of(tree) > least],
        combined_plan(transition, basin, routes),
    )
    pilots = [e for e in excursions if e.rate > doubtful and _underrates(transition, plan, e)]
    if (found := [*forced, *away]) and not any(pilot.rate > least for pilot in pilots):
        expected, rates = _probe(tasks, transition, plan, found, stream.child(1))
        # The plan may value rightly where a rare reaction leads, and still underrate where it can fire.
        before = [
            _worth(transition, plan, tree.until(tree.stages[-1] - 1), plan.interface(0)) for tree in forced
        ]
        expected[: len(forced)] = np.minimum(expected[: len(forced)], before)
        surplus = _surplus(expected, rates)
        best = [found[i] for i in np.argsort(-surplus, kind="stable")[:2] if surplus[i] > least]
        pilots += _pilots(tasks, basin, [(transition, tree) for tree in best], least, stream.child(2))
    pilot = max(pilots, key=lambda pilot: pilot.rate, default=None)
    return (
        draft(tasks, transition, basin, pilot, stream.child(3)) if pilot and pilot.rate > doubtful else None
    )


def _probe(
    tasks: Tasks, transition: Transition, plan: Plan, trees: Sequence[Genealogy], stream: Stream
) -> Floats:
    """The rate through each detour: as the plan expects it, and as probes find it."""
    size = max(int(_PROBED_EVENTS / plan.memory), _FEWEST_PROBED)
    random, parts = stream.child(0).generator(), (trees[at : at + size] for at in range(0, len(trees), size))
    calls = [
        (transition, plan, detours.starts_of(part, random), stream.child(1, i))
        for i, part in enumerate(parts)
    ]
    return np.hstack([probes[:2] for probes in tasks.map(detours.probe, calls)])


def _surplus(expected: Floats, found: Floats) -> Floats:
    """The rate that each underrated detour may have, and 0 for the others.

    Probes run under the very bias that they refute: the more they gain, the further they fall short.
    """
    gains = found / (expected + 1e-300)
    shortfalls = np.minimum(gains**CONSTANTS.probe_shortfall, CONSTANTS.pilot_shortfall)
    return np.where(gains > math.exp(CONSTANTS.underrated), found * shortfalls, 0.0)


def _worth(transition: Transition, plan: Plan, tree: Genealogy, floor: float = -math.inf) -> float:
    """The rate that the plan expects through the last interface of a pilot."""
    front = tree.front()
    return float(front.weights @ np.exp(log_q(transition.levels(plan.order, front.states).clip(floor))))


def _underrates(transition: Transition, plan: Plan, excursion: Pilot) -> bool:
    """Whether an excursion that reached the target by itself passed where the plan expects far less."""
    expected = [_worth(transition, plan, tree) for tree in detours.stops(excursion.tree)]
    return bool(expected and excursion.rate > math.exp(CONSTANTS.underrated) * min(expected))


def _distinct(routes: Sequence[Route]) -> list[Route]:
    """Without those that are negligible, or whose states the others already value rightly."""
    kept: list[Route] = []
    for route in sorted(routes, key=lambda route: -route.round.rate):
        if route.round.rate > _negligible(routes) / 4 and _is_new(route, kept):
            kept.append(route)
    return kept


def _is_new(route: Route, others: Sequence[Route]) -> bool:
    """Whether the `others` underrate a good part of its way, or any of it by much.

    Its arrivals count too: all that is new about it may be one last, rare reaction.
    """
    theirs, trees = [committor for other in others for committor in other.committors], route.round.trees
    way, ends = typical_states(trees), np.concatenate([tree.states[tree.arrivals] for tree in trees]) * 1.0
    gaps = np.minimum(log_total(route.committors, way) - log_total(theirs, way), 1e3)
    last = np.quantile(np.minimum(-log_total(theirs, ends), 1e3), _PART)
    return bool(
        np.quantile(gaps, _PART) > CONSTANTS.underrated / 2 or max(*gaps, last) > 2 * CONSTANTS.underrated
    )
