"""From transition paths to routes: their shares, transition states, moves and unusual firings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ffs.model.expr import Floats, names
from ffs.model.mechanism import Firing, Move, Route, TransitionPaths
from ffs.problem.counting import Groups, many_forms
from ffs.solve.mechanism.clusters import clusters, surprise
from ffs.solve.mechanism.description import describe
from ffs.solve.mechanism.quantities import Quantities

FEWEST_FAMILIES = 10  # independent paths, from which errors can be told
_POINTS = 40  # of a profile, on each side of the transition state
_MOST_MOVES, _MOST_FIRINGS = 5, 6
_SIGNIFICANT = 3.0  # standard errors
_LEAST_SIZE = 0.5  # standard deviations, for a move or an unusual firing to be worth a mention
# An extreme is given in place of the transition state's level if it is this many times as far out.
_RETURNED = 1.5
_SAME = 0.98  # the correlation from which an observable stands for a species that it reads
_STEADY = 0.05  # the variance below which a count hardly ever changes
_BLOCKS = 10  # of the jackknife


def find_routes(paths: TransitionPaths, quantities: Quantities, groups: Groups) -> tuple[Route, ...]:
    """Sort a sample of paths into routes, and return those, the largest first.

    Paths differ in route if different things are improbable about their approach: which reactions fired more or less
    often than their propensities would have it, and which species were far from their levels in the first state.
    """
    fired = paths.fired + _earlier_firings(paths.states[:, 0], quantities, groups)
    paths, reactions = paths._replace(weights=paths.weights / paths.weights.sum(), fired=fired), list(groups)
    approach = np.diff(np.minimum(paths.times, 0.0), axis=1)[..., None] + 1e-300
    values = quantities(paths.states)
    levels = (approach * (values[:, 1:] + values[:, :-1])).sum(axis=1) / (2 * approach.sum(axis=1))
    fano = np.maximum(quantities.variances / (np.abs(quantities.means) + 1e-300), 1.0)
    species = (surprise(levels, quantities.means) / np.sqrt(fano))[
        :, quantities.is_species & quantities.is_cause
    ]
    features = np.hstack([surprise(paths.fired, _likeliest_expected(paths)), species])
    # A route that no path took may still have the share of one.
    least_error = float(paths.weights @ paths.weights)
    routes = []
    for rows in clusters(features, paths.weights, paths.families):
        share, error = _mean(paths, np.isin(np.arange(len(features)), rows)[:, None].astype(float))
        routes.append(route_of(paths.take(rows), quantities, reactions, share[0], max(error[0], least_error)))
    return tuple(sorted(routes, key=lambda route: -route.share))


def _likeliest_expected(paths: TransitionPaths) -> Floats:
    """Return the expected firings of each path, without what only the gaps between its frames make surprising.

    A reaction that fires in brief bursts may do so between two frames. Its difference from the expected count is
    then mostly the estimate's noise, and only the part that Poisson's variance has in the whole variance is kept.
    """
    poisson = paths.weights @ paths.expected + 1e-300
    kept = poisson / (poisson + paths.weights @ paths.expected_variances)
    return kept * paths.expected + (1 - kept) * paths.fired


def _earlier_firings(starts: Floats, quantities: Quantities, groups: Groups) -> Floats:
    """Return by path and group the rare firings that must have come just before the path left the first state.

    A species that hardly ever changes there, and yet has changed, was changed by the likeliest reaction that can do
    so. Without this, a route would be cut in two by whether that came before the path's start or after it.
    """
    network, firings = quantities.network, np.zeros((len(starts), len(groups)))
    group_of = {reaction: number for number, group in enumerate(groups.values()) for reaction in group}
    reactions, species, steps = network.stoichiometry
    for i in np.flatnonzero(quantities.is_species & (quantities.variances < _STEADY)):
        place = network.index[quantities.names[i]]
        changes = np.round(starts[:, place] - quantities.means[i])
        for sign in np.unique(np.sign(changes[changes != 0])):
            rows = np.flatnonzero(np.sign(changes) == sign)
            candidates = reactions[(species == place) & (np.sign(steps) == sign)]
            before = starts[rows[0]] - network.steps(candidates)
            rates = network.usable_rates(before)[np.arange(len(candidates)), candidates]
            if rates.any() and (likeliest := candidates[rates.argmax()]) in group_of:
                firings[rows, group_of[likeliest]] = 1
    return firings


def route_of(
    paths: TransitionPaths, quantities: Quantities, reactions: Sequence[str], share: float, error: float
) -> Route:
    """Return the route that all these paths take. A single path is taken as the most likely one, with no errors."""
    paths = paths._replace(weights=paths.weights / paths.weights.sum())
    halfway = np.einsum("pk,pkn->pn", paths.halfway_weights, quantities(paths.halfway))
    state, errors = _mean(paths, halfway)
    if paths.halfway.shape[1] > 2:
        # The sampler sees only frames. What it misses between two is like a rounding error, which no mean lessens.
        gaps = np.diff(quantities(paths.halfway), axis=1)
        errors = np.sqrt(errors**2 + paths.weights @ (gaps**2).mean(axis=1) / 12)
    times, profiles = _profiles(paths, quantities)
    profiles[:, _POINTS] = halfway
    moves = sorted(_moves(paths, quantities, times, profiles), key=lambda move: -move.lead)
    exits = quantities.exits_taken(paths.states[:, -1]) @ paths.weights
    unknown = dict.fromkeys(quantities.all_names)
    route = Route(
        share=float(share),
        error=float(error),
        transition_state=unknown | dict(zip(quantities.names, map(_number, state), strict=True)),
        transition_state_errors=unknown | dict(zip(quantities.names, map(_number, errors), strict=True)),
        moves=tuple(moves),
        firings=tuple(_firings(paths, reactions)),
        exits=dict(zip(quantities.passage.exits, exits.tolist(), strict=True)),
        description="",
        times=times,
        means=dict(zip(quantities.names, np.tensordot(paths.weights, profiles, 1).T, strict=True)),
        quartiles={
            move.name: _quantile(paths, profiles[..., quantities.names.index(move.name)], [0.25, 0.75])
            for move in moves
        },
    )
    return route._replace(description=describe(route, quantities.passage.model))


def _mean(paths: TransitionPaths, values: Floats) -> tuple[Floats, Floats]:
    """Return the weighted mean of `values[path, column]`, and its standard error from the scatter of the families."""
    mean = paths.weights @ values
    _, family = np.unique(paths.families, return_inverse=True)
    if not (freedom := family.max()):
        return mean, np.nan * mean
    sums = np.zeros((freedom + 1, len(mean)))
    np.add.at(sums, family, paths.weights[:, None] * (values - mean))
    return mean, np.sqrt((sums**2).sum(axis=0) * (freedom + 1) / freedom)


def _quantile(paths: TransitionPaths, values: Floats, levels: float | list[float]) -> Floats:
    return np.quantile(values, levels, axis=0, weights=paths.weights, method="inverted_cdf")


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _profiles(paths: TransitionPaths, quantities: Quantities) -> tuple[Floats, Floats]:
    """Return times around the transition state, and `[path, time, name]` at those.

    They reach back to where nine paths in ten have not yet begun, and on to where half have arrived.
    """
    before, after = _quantile(paths, -paths.times[:, 0], 0.9), _quantile(paths, paths.times[:, -1], 0.5)
    times = np.append(np.linspace(-1.05 * before, 0, _POINTS + 1), np.linspace(0, after, _POINTS + 1)[1:])
    values = quantities(paths.states)
    profiles = np.empty((len(values), len(times), len(quantities.names)))
    for profile, clock, frames in zip(profiles, paths.times, values, strict=True):
        places = np.interp(times, clock, np.arange(len(clock)))
        earlier = np.minimum(places.astype(np.int64), len(clock) - 2)
        part = (places - earlier)[:, None]
        profile[:] = (1 - part) * frames[earlier] + part * frames[earlier + 1]
        profile[times < clock[0]] = quantities.means
    return times, profiles


def _moves(paths: TransitionPaths, quantities: Quantities, times: Floats, profiles: Floats) -> Iterator[Move]:
    """Yield the quantities that change most up to the transition state, in units of their own scatter."""
    times, changes = times[: _POINTS + 1], profiles[:, : _POINTS + 1] - quantities.means
    mean = np.tensordot(paths.weights, changes, 1)
    distances = np.abs(mean)
    ends = np.where(distances.max(axis=0) > _RETURNED * distances[-1], distances.argmax(axis=0), _POINTS)
    at_ends = changes[:, ends, np.arange(len(ends))]
    change, error = _mean(paths, at_ends)
    sizes = np.abs(change) / np.sqrt(quantities.variances + paths.weights @ (at_ends - change) ** 2 + 1e-300)
    is_clear = quantities.is_cause & (sizes > _LEAST_SIZE) & ~(np.abs(change) < _SIGNIFICANT * error)
    ranked = [i for i in np.argsort(-sizes, kind="stable") if is_clear[i]]
    forms = many_forms(quantities.network)
    ranked = [i for i in ranked if quantities.names[i] not in forms] or ranked
    blocks = np.unique(paths.families, return_inverse=True)[1] % _BLOCKS
    for i in [i for i in ranked if not _is_repeated(i, ranked, quantities, profiles)][:_MOST_MOVES]:
        progress = changes[:, :, i] / change[i]
        others = [
            _lead(times, np.average(progress, 0, paths.weights * (blocks != block)), ends[i])
            for block in range(blocks.max() + 1)
            if blocks.any()
        ]
        lead_error = float(np.std(others) * np.sqrt(len(others) - 1)) if others else None
        start, lead = float(quantities.means[i]), _lead(times, paths.weights @ progress, ends[i])
        yield Move(quantities.names[i], start, start + float(change[i]), lead, lead_error)


def _is_repeated(i: int, ranked: list[int], quantities: Quantities, profiles: Floats) -> bool:
    """Return whether quantity `i` is a species that says the same as a `ranked` observable, such as its total."""
    name, own = quantities.names[i], profiles[..., i].ravel()
    readers = [
        k
        for k in ranked
        if not quantities.is_species[k] and name in names(quantities.formulas[quantities.names[k]])
    ]
    return any(np.corrcoef(own, profiles[..., k].ravel())[0, 1] > _SAME for k in readers)


def _lead(times: Floats, progress: Floats, end: int) -> float:
    """Return how long before time 0 the `progress` first came to half of what it is at the point `end`."""
    highest = np.maximum.accumulate(progress[: end + 1])
    return abs(float(np.interp(progress[end] / 2, highest, times[: end + 1])))


def _firings(paths: TransitionPaths, reactions: Sequence[str]) -> Iterator[Firing]:
    """Yield the reactions whose counts differ most from what their propensities give."""
    fired, expected = paths.weights @ paths.fired, paths.weights @ paths.expected
    excess, errors = _mean(paths, paths.fired - paths.expected)
    sizes = np.abs(surprise(fired, expected))
    is_clear = (sizes > _LEAST_SIZE) & ~(np.abs(excess) < _SIGNIFICANT * errors)
    for i in [i for i in np.argsort(-sizes, kind="stable") if is_clear[i]][:_MOST_FIRINGS]:
        yield Firing(reactions[i], float(fired[i]), float(expected[i]), _number(errors[i]))
