"""Whole counts around a stable point of the mean drift, from the linear noise approximation."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ffs.model.algebra import linear
from ffs.model.expr import Floats, walk
from ffs.model.network import Network
from ffs.problem.drift import Drift
from ffs.states.steady import steady_states

_DRAWS = 2000
_MOST_WORK = 3e4  # species times the size of the laws. Beyond that, a search of the drift takes seconds


def stable_clouds(network: Network, origin: Floats, random: np.random.Generator) -> list[Floats]:
    """Return a cloud around each stable point that the origin can reach, or none if that would not be quick."""
    laws = walk(reaction.propensity for reaction in network.reactions)
    if (
        network.events
        or len(network.species) * len(laws) > _MOST_WORK
        or any(node.op == "table" for node in laws)
        or all(linear(reaction.propensity) for reaction in network.reactions)
    ):
        return []
    points = (found for found in steady_states(network, origin).stable if found.reachable)
    clouds = (cloud_around(network, found.drift, found.point, origin, random) for found in points)
    return [cloud for cloud in clouds if len(cloud)]


def cloud_around(
    network: Network,
    drift: Drift,
    point: Floats,
    start: Floats,
    random: np.random.Generator,
    width: float = 1.0,
) -> Floats:
    """Return states of `network` with the mean and covariance of the linear noise approximation at a stable point.

    Each is a whole number of firings away from `start`, and so has its conserved totals. Those with a negative count
    or an invalid law are left out, which may leave none.

    Args:
        network: The whole network.
        drift: The drift of a part of it.
        point: A stable point of that drift.
        start: A state of the whole network.
        random: The source of the draws.
        width: A factor on every standard deviation.
    """
    places = [network.index[name] for name in drift.network.variables]
    wanted = _rounded_counts(drift, point, random, width)
    changes = network.changes.toarray()
    changes = changes[np.argsort(np.abs(changes[:, places]).sum(axis=1), kind="stable")]
    changes = changes[_first_independent(changes[:, places])]
    firings = np.round((wanted - start[places]) @ np.linalg.pinv(changes[:, places]))
    cloud = start + firings @ changes
    # A count that no law reads records only the way here.
    unread = np.setdiff1d(np.arange(len(network.species)), places)
    cloud[:, unread] = cloud[:, unread].clip(0)
    laws = network.propensities(cloud)
    valid = (cloud[:, : len(network.species)] >= 0).all(axis=1) & ((laws >= 0) & (laws < np.inf)).all(axis=1)
    return cloud[valid]


def most_typical(cloud: Floats, allowed: np.ndarray) -> Floats:
    """Return the state that is nearest to the cloud's mean, among those that are `allowed`."""
    offsets = np.abs((cloud - cloud.mean(axis=0)) / (cloud.std(axis=0) + 1)).sum(axis=1)
    return cloud[np.argmin(np.where(allowed, offsets, np.inf))]


def span(changes: Floats) -> Floats:
    """Return an orthonormal basis, as columns, of the directions in which `changes[reaction, species]` move."""
    return linalg.orth(changes.T) if changes.any() else np.zeros((changes.shape[1], 0))


def _rounded_counts(drift: Drift, point: Floats, random: np.random.Generator, width: float) -> Floats:
    """Draw the scarcest species, from lognormal distributions so that none is negative. The totals give the rest."""
    means, basis = drift.full(point), span(drift.changes)
    if not basis.size:
        return np.tile(means, (_DRAWS, 1))
    jacobian, noise = (basis.T @ matrix @ basis for matrix in (drift.jacobian(point), drift.noise(point)))
    variances, axes = np.linalg.eigh(linalg.solve_continuous_lyapunov(jacobian, -noise))
    directions, order = basis.T @ drift.link, np.argsort(means, kind="stable")
    drawn = order[_first_independent(directions.T[order])]
    factors = width * np.sqrt(variances.clip(0))[:, None] * (axes.T @ directions[:, drawn])
    deviations, centre = np.linalg.norm(factors, axis=0) + 1e-100, means[drawn].clip(1e-9)
    normal = random.normal(size=(_DRAWS // 2, len(axes))) @ (factors / deviations)
    sigma = np.sqrt(np.log1p((deviations / centre) ** 2))
    # Draws come in opposite pairs, so that their mean is close to the point.
    counts = centre * np.exp(sigma * np.vstack([normal, -normal]) - sigma**2 / 2)
    counts = np.floor(counts + random.random(counts.shape))
    return means + (counts - means[drawn]) @ np.linalg.solve(directions[:, drawn], directions)


def _first_independent(rows: Floats) -> list[int]:
    """Return the places of the rows that are no linear combination of those before them."""
    rows, chosen = rows.astype(float), []
    for place, row in enumerate(rows):
        if (length := np.linalg.norm(row)) > 1e-8:
            chosen.append(place)
            rows[place + 1 :] -= np.outer(rows[place + 1 :] @ row, row) / length**2
    return chosen
