"""This holds the known routes against detours, and against one another, to see what they underrate."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ffs.backends.contract import Stream
from ffs.model.expr import Floats
from ffs.problem.transition import Transition
from ffs.sampler.committor.model import formula_of, log_q, log_total
from ffs.sampler.estimator.genealogy import Genealogy
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.basin.survey import Basin
from ffs.sampler.tuning.learning.rounds import Route, typical_states
from ffs.sampler.tuning.pilots.climb import Pilot
from ffs.sampler.tuning.pilots.seeking import seek_targets
from ffs.sampler.tuning.plans import committor_plan
from ffs.sampler.tuning.routes import detours
from ffs.sampler.tuning.routes.probes import probe_detours

_MOST = 0.85  # a quantile. What lies above it is still a good part of a route's states


def combined_plan(transition: Transition, basin: Basin, routes: Sequence[Route]) -> Plan:
    """Return the plan whose committor is the sum of the routes'."""
    order = formula_of([committor for route in routes for committor in route.committors], transition.network)
    reference = np.concatenate([typical_states(route.round.trees)[:: len(routes)] for route in routes])
    return committor_plan(transition, basin, order, reference)


def overlooked(
    tasks: Tasks,
    basin: Basin,
    routes: Sequence[Route],
    climbs: Sequence[Pilot],
    least: float,
    doubtful: float,
    stream: Stream,
) -> Pilot | None:
    """Return a pilot along the most important way that the routes underrate, or None if there is none.

    Args:
        tasks: The workers.
        basin: The survey of the first state.
        routes: The known routes to one part of the target.
        climbs: The exploratory climbs. One that reached the target is itself such a pilot.
        least: The rate that a way must have to matter.
        doubtful: The rate that its pilot must have found, which is less since a pilot may fall far short.
        stream: The source of random numbers.
    """
    tasks.report("looking for other routes", 0.0)
    transition = routes[0].transition
    plan = combined_plan(transition, basin, routes)
    pilots = [climb for climb in climbs if climb.rate > doubtful and _underrates(transition, plan, climb)]
    if not any(pilot.rate > least for pilot in pilots):
        promising = _promising_detours(tasks, basin, routes, plan, climbs, least, stream.child(0))
        starts = [(transition, tree) for tree, _ in promising]
        followed = seek_targets(tasks, basin, starts, least, stream.child(1))
        # Of a hundred probes some gain by chance, so the pilot too must find more than the plan expects.
        confirmed = [p for p, (_, expected) in zip(followed, promising, strict=True) if p.rate > expected]
        # A detour that merely overrates a known route can have the highest rate, so the most underrated comes first.
        if confirmed and doubtful < least < confirmed[-1].rate:
            return confirmed[-1]
        pilots += confirmed
    return max(
        (pilot for pilot in pilots if pilot.rate > doubtful), key=lambda pilot: pilot.rate, default=None
    )


def is_new(route: Route, others: Sequence[Route]) -> bool:
    """Return whether the `others` underrate a good part of the route's way, or any of it by much.

    Its arrivals count too, since all that is new about it may be one last, rare reaction.
    """
    theirs, trees = [committor for other in others for committor in other.committors], route.round.trees
    way, ends = typical_states(trees), np.concatenate([tree.states[tree.arrivals] for tree in trees]) * 1.0
    gaps = np.minimum(log_total(route.committors, way) - log_total(theirs, way), 1e3)
    last = np.quantile(np.minimum(-log_total(theirs, ends), 1e3), _MOST)
    in_good_part = np.quantile(gaps, _MOST) > constants.UNDERRATED / 2
    return bool(in_good_part or max(*gaps, last) > 2 * constants.UNDERRATED)


def _promising_detours(
    tasks: Tasks,
    basin: Basin,
    routes: Sequence[Route],
    plan: Plan,
    climbs: Sequence[Pilot],
    least: float,
    stream: Stream,
) -> list[tuple[Genealogy, float]]:
    """Make detours and probe them. Return up to two that may have a rate above `least`, each with the rate expected."""
    transition = routes[0].transition
    away = [tree for climb in climbs for tree in detours.cuts(climb.tree)]
    along = [tree for route in routes for tree in detours.cuts(route.as_pilot())]
    peaks = [tree for climb in climbs for tree in detours.peaks(transition, climb.tree)]
    places = [detours.at_rest(basin), *along, *away, *peaks]
    forced = detours.forced(transition, basin, places, least, stream.child(0).generator())
    unforced = [tree for tree in (*away, *detours.sooner(transition, along)) if detours.rate_of(tree) > least]
    if not (probed := [*forced, *unforced]):
        return []
    expected, found = probe_detours(tasks, transition, plan, probed, stream.child(1))
    # The plan may value rightly where a rare reaction leads, and still underrate where it can fire.
    for i, tree in enumerate(forced):
        before = _expected_rate(transition, plan, tree.until(tree.stages[-1] - 1), plan.interface(0))
        expected[i] = min(expected[i], before)
    return [(probed[i], expected[i]) for i in _largest_and_most_underrated(expected, found, least)]


def _largest_and_most_underrated(expected: Floats, found: Floats, least: float) -> list[int]:
    """Return those two of the underrated detours that may have a rate above `least`, in that order."""
    gains = found / (expected + 1e-300)
    # Probes run under the very bias that they refute, so the more they gain, the further they fall short.
    shortfalls = np.minimum(gains**constants.PROBE_SHORTFALL, constants.PILOT_SHORTFALL)
    possible = np.where(gains > math.exp(constants.UNDERRATED), found * shortfalls, 0.0)
    by_size = [int(i) for i in np.argsort(-possible, kind="stable") if possible[i] > least]
    if not by_size:
        return []
    most_underrated = max([i for i in by_size if found[i] > least] or by_size[:2], key=lambda i: gains[i])
    by_size.remove(most_underrated)
    return [*by_size[:1], most_underrated]


def _expected_rate(transition: Transition, plan: Plan, tree: Genealogy, floor: float = -math.inf) -> float:
    """Return the rate that the plan expects through the end of a detour, taking no level to be below `floor`."""
    front = tree.front()
    return float(front.weights @ np.exp(log_q(transition.levels(plan.order, front.states).clip(floor))))


def _underrates(transition: Transition, plan: Plan, climb: Pilot) -> bool:
    """Return whether a climb that reached the target passed where the plan expects far less."""
    expected = [_expected_rate(transition, plan, tree) for tree in detours.cuts(climb.tree)]
    return bool(expected and climb.rate > math.exp(constants.UNDERRATED) * min(expected))
