"""Hold the known routes together against detours, and against a further route, for what they underrate."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ffs.backends.contract import Stream
from ffs.model.expr import Floats
from ffs.model.ridge import log_sum_exp
from ffs.problem.transition import Transition
from ffs.sampler.committor.model import log_q, log_total
from ffs.sampler.estimator.genealogy import Genealogy
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning import detours
from ffs.sampler.tuning.basin import Basin
from ffs.sampler.tuning.constants import CONSTANTS
from ffs.sampler.tuning.learning import draft
from ffs.sampler.tuning.pilot import Pilot
from ffs.sampler.tuning.plans import committor_plan
from ffs.sampler.tuning.rounds import Route, typical_states
from ffs.sampler.tuning.seeking import seek_targets

_PART = 0.85  # a quantile: the rest is a good part of a route's states
_PROBED_EVENTS, _FEWEST_PROBED = 4e5, 16  # the detours of one task: their memories in all, and their number


def combined_plan(transition: Transition, basin: Basin, routes: Sequence[Route]) -> Plan:
    order = log_sum_exp([c.formula(transition.network) for route in routes for c in route.committors])
    reference = np.concatenate([typical_states(route.round.trees)[:: len(routes)] for route in routes])
    return committor_plan(transition, basin, order, reference)


def overlooked(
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
    away = [tree for tree in (*away, *detours.sooner(transition, along)) if detours.rate_of(tree) > least]
    plan = combined_plan(transition, basin, routes)
    pilots = [e for e in excursions if e.rate > doubtful and _underrates(transition, plan, e)]
    if (found := [*forced, *away]) and not any(pilot.rate > least for pilot in pilots):
        expected, rates = _probe(tasks, transition, plan, found, stream.child(1))
        # The plan may value rightly where a rare reaction leads, and still underrate where it can fire.
        before = [
            _worth(transition, plan, tree.until(tree.stages[-1] - 1), plan.interface(0)) for tree in forced
        ]
        expected[: len(forced)] = np.minimum(expected[: len(forced)], before)
        starts = [(transition, found[i]) for i in _most_promising(expected, rates, least)]
        pilots += seek_targets(tasks, basin, starts, least, stream.child(2))
        # A detour that merely overrates a known route can have the highest rate, so the most underrated comes first.
        if starts and doubtful < least < pilots[-1].rate:
            pilots = pilots[-1:]
    pilot = max(pilots, key=lambda pilot: pilot.rate, default=None)
    return (
        draft(tasks, transition, basin, pilot, stream.child(3)) if pilot and pilot.rate > doubtful else None
    )


def _most_promising(expected: Floats, found: Floats, least: float) -> list[int]:
    """Return two of the detours that may have more than the rate `least`: the largest, and then the most underrated."""
    surplus = _surplus(expected, found)
    by_size = [int(i) for i in np.argsort(-surplus, kind="stable") if surplus[i] > least]
    sure = [i for i in by_size if found[i] > least] or by_size[:2]
    underrated = min(sure, key=lambda i: expected[i] / found[i], default=None)
    return [] if underrated is None else [*[i for i in by_size if i != underrated][:1], underrated]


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


def is_new(route: Route, others: Sequence[Route]) -> bool:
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
