"""A *shortcut* is a brief excursion of a fast variable into the target, on a background that moves slowly.

ln q is then flat in that variable but for its rare values, which a route's own trials hardly see and its model cannot
follow. So pilots climb that variable from along the route, and a shortcut gets a committor of its own.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ffs.backends.contract import Outcome, Stream
from ffs.model.expr import Expr
from ffs.sampler.committor.fit import fit
from ffs.sampler.committor.model import Committor, log_total
from ffs.sampler.estimator.genealogy import Genealogy, rooted
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.basin.survey import Basin
from ffs.sampler.tuning.distance import nearness
from ffs.sampler.tuning.learning.rounds import Route
from ffs.sampler.tuning.moves import diffusion_events, recoil_events
from ffs.sampler.tuning.pilots.climb import Effort, Pilot, run_pilot

_BRIEF = 4  # how many times as fast as the basin the distance to the target must relax, for a shortcut to be sought
_PLACES = 10  # along the route, from which pilots start
_EFFORT = Effort(trials=64, step=2.0, unbiased=0, retries=2)


def find_shortcut(
    tasks: Tasks, basin: Basin, route: Route, known: Sequence[Route], stream: Stream
) -> Committor | None:
    """Return the committor of a shortcut from the route, if it has one that neither it nor a `known` route foresees."""
    transition = route.transition
    order = nearness(transition.network, transition.target, basin.states)
    events, longest = diffusion_events(transition, order, basin.states), basin.correlation_events / _BRIEF
    if events > longest and recoil_events(transition, order, basin.states) > longest:
        return None
    climbs = _climb_from_route(tasks, basin, route, order, min(events, longest), stream.child(0))
    committors = [committor for one in (route, *known) for committor in one.committors]
    rate = sum(pilot.rate * tries for pilot, tries in climbs if _is_unforeseen(committors, pilot))
    if not rate > constants.NEGLIGIBLE * route.round.rate:
        return None

    def fitted(trees: list[Genealogy], before: Committor | None, stream: Stream) -> Committor:
        settings, beside = replace(constants.FIT, from_basin=False), route.committors if before else ()
        evidence = trees, [0.0] * len(trees), trees[0].states[:0]
        return tasks.run(fit, transition, *evidence, before, settings, beside, stream)

    # Where the pilots were not, the first fit may be far too high. The route's own trials put that right.
    trees = [pilot.tree for pilot, _ in climbs if pilot.rate]
    return fitted([*trees, route.as_pilot()], fitted(trees, None, stream.child(1)), stream.child(2))


def _climb_from_route(
    tasks: Tasks, basin: Basin, route: Route, order: Expr, events: float, stream: Stream
) -> list[tuple[Pilot, float]]:
    """Return brief pilots from places along the route, each with the tries that a passage has at such a place.

    `order` is what they climb, and `events` is how long it takes to relax.
    """
    tree, random, brief = route.as_pilot(), stream.child(0).generator(), int(3 * events) + 10
    stages = np.unique(tree.stages[(tree.outcomes == Outcome.ROSE) & (tree.stages < tree.stages[-1])])
    stride = len(stages) // _PLACES + 1
    calls, tries = [], []
    for number, stage in enumerate(stages[::-stride]):
        length = tree.events[tree.stages == stage + 1].sum() / route.round.plan.trials[stage + 1]
        tries.append(stride * max(length / events, 1))
        front = tree.until(stage).front()
        total = front.weights.sum()
        roots = rooted(random.choice(front.states, _EFFORT.trials, p=front.weights / total), total)
        effort = _EFFORT._replace(least=1e-6 * route.round.rate / tries[-1])
        own = basin._replace(correlation_events=brief)
        calls.append((route.transition, own, order, roots, effort, stream.child(1, number)))
    return list(zip(tasks.map(run_pilot, calls), tries, strict=True))


def _is_unforeseen(known: Sequence[Committor], pilot: Pilot) -> bool:
    """Return whether the committors expect far less than the pilot found, even from its last interface."""
    tree = pilot.tree
    front = tree.until(tree.stages[tree.outcomes == Outcome.ROSE].max()).front()
    found = tree.weights[tree.arrivals & (tree.stages >= tree.stages[front.nodes[0]])].sum()
    expected = front.weights @ np.exp(log_total(known, front.states))
    return bool(found > math.exp(constants.UNDERRATED) * expected)
