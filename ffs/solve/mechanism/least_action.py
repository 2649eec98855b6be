"""The routes of a passage by least action: one for each way over the saddles, along its most likely path."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ffs.action.chain import Steps
from ffs.action.path import Path
from ffs.model.expr import Floats
from ffs.model.mechanism import Route, TransitionPaths, stacked
from ffs.problem.counting import Groups, reaction_groups
from ffs.problem.passage import Passage
from ffs.solve.mechanism.quantities import Quantities
from ffs.solve.mechanism.routes import route_of
from ffs.solve.saddles import SaddleChain, Way
from ffs.states.steady import SteadyState

# The most likely path takes for ever to leave a stable point and to reach a saddle. A real one is carried by ordinary
# noise for this much action, which is one standard deviation, at each end.
_NOISE = 0.5


def action_routes(passage: Passage, chain: SaddleChain) -> tuple[Route, ...]:
    """Return the routes, the largest first. The transition state of each is a saddle of the mean drift."""
    network, home = chain.network, chain.wells[chain.start].state
    quantities, groups = Quantities(passage, network, home[None], np.ones(1)), reaction_groups(network)
    # Moves are measured against the noise of Poisson counts.
    nudged = home + np.diag(np.sqrt(np.abs(home)))[: len(network.species)]
    quantities.variances = ((quantities(nudged) - quantities.means) ** 2).sum(axis=0)
    total, routes = sum(way.share for way in chain.ways), []
    for way in chain.ways:
        share, error = way.share / total, math.hypot(*(step.error for step, _ in way.legs))
        path = stacked([_most_likely(chain, way, groups)])
        route = route_of(
            path, quantities, list(groups), share, min(math.sqrt(2) * error * share * (1 - share), 0.5)
        )
        routes.append(route)
    return tuple(routes)


def _most_likely(chain: SaddleChain, way: Way, groups: Groups) -> TransitionPaths:
    """Return the path of one way, as a set of paths without its first axis. Pauses on the way take no time."""
    deciding = next(i for i, (step, _) in enumerate(way.legs) if _committor(chain, step.destination) >= 0.5)
    times, states, clock = [], [], 0.0
    counts = np.zeros((2, len(chain.network.reactions)))
    numbers = {reaction.id: i for i, reaction in enumerate(chain.network.reactions)}
    for i, (step, route) in enumerate(way.legs):
        path = route.path
        durations = _durations(path)
        shortened = replace(path, durations=durations)
        times += [clock + shortened.point_times, clock + durations.sum() + step.descent[0][1:]]
        states += [chain.states(path), step.descent[1][1:]]
        if i <= deciding:
            own = [numbers[reaction.id] for reaction in path.drift.network.reactions]
            expected = durations @ path.rates
            counts[:, own] += expected + path.durations @ (path.rates * path.excess), expected
            middle, saddle = clock + durations.sum(), states[-2][-1]
        clock += durations.sum() + step.descent[0][-1]
    fired, expected = np.transpose(
        [counts[:, group].sum(axis=1) for group in map(list, groups.values())]
    ).clip(0)
    return TransitionPaths(
        weights=np.array(1.0),
        families=np.array(0),
        states=np.vstack(states),
        times=np.concatenate(times) - middle,
        halfway=saddle[None],
        halfway_weights=np.ones(1),
        fired=fired,
        expected=expected,
        expected_variances=np.zeros_like(expected),
    )


def _durations(path: Path) -> Floats:
    """Return the durations of the segments, with those at the ends cut to the speed that noise gives them."""
    margin = min(_NOISE / path.action, 0.1)
    first, last = np.searchsorted(path.spent, [margin, 1 - margin]).clip(1, len(path.durations)) - 1
    durations = path.durations.copy()
    # Near a fixed point the distance to it goes as the root of the action, and the speed as the distance.
    distances = np.sqrt(path.spent), np.sqrt((1 - path.spent).clip(0))
    for distance, edge, beyond in zip(
        distances, (first, last), (np.s_[:first], np.s_[last + 1 :]), strict=True
    ):
        lengths = np.abs(np.diff(distance))
        durations[beyond] = np.minimum(durations, lengths * durations[edge] / (lengths[edge] + 1e-300))[
            beyond
        ]
    return durations


def _committor(chain: SaddleChain, place: SteadyState | int) -> float:
    """Return the chance of reaching the second state before the first, from a stable point or an exit."""
    if isinstance(place, int):
        return 1.0
    if (well := chain.wells.index(place)) < chain.homes:
        return 0.0
    rates = chain.rates
    ends = np.where(rates.ends < chain.homes, rates.wells + rates.exits, rates.ends)
    shares = Steps(rates.sources, ends, rates.log_rates, rates.wells, rates.exits + 1).first_passage(well)[1]
    return 1 - math.exp(shares[-1])
