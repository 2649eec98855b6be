"""An estimate of what the limit of many molecules leaves out of ln(rate).

That limit keeps the barrier, which grows as the system size, and the Gaussian fluctuations about the path, which do
not. The next terms fall as 1 / size. They are not computed, but three measures of the same order stand for them.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from ffs.action.path import Path
from ffs.model.expr import Floats
from ffs.problem.drift import Drift

# The weights of the three measures. They were set on generated switches with exact answers, and are judged on others
# by benchmarks/action.py. Smaller ones give intervals that miss; larger ones leave more to the sampler.
_BARRIER, _ENDS, _COUNTS = 0.8, 0.1, 0.1
_STEP = 0.1  # of a finite difference, in standard deviations


def approximation_error(path: Path) -> float:
    """Return a standard error for the ln(rate) of a path of least action."""
    ends = sum(anharmonicity(path.drift, end) for end in path.nodes[[0, -1]])
    # A series in a measure above 1 no longer converges, and the true error then grows far more slowly than it.
    return _BARRIER / path.action + _ENDS * math.log1p(ends) + _COUNTS * _discreteness(path)


def fluctuations(drift: Drift, point: Floats) -> Floats:
    """Return the principal axes of the Gaussian fluctuations about a fixed point, each one standard deviation long.

    At a saddle the unstable mode is reversed, which gives the width of the zone in which the outcome is open.
    """
    jacobian = drift.jacobian(point)
    growths, modes = np.linalg.eig(jacobian)
    top = growths.real.argmax()
    if growths[top].real > 0:
        jacobian = jacobian - 2 * (growths[top] * np.outer(modes[:, top], np.linalg.pinv(modes)[top])).real
    variances, axes = np.linalg.eigh(solve_continuous_lyapunov(jacobian, -drift.noise(point)))
    return (axes * np.sqrt(np.abs(variances))).T


def anharmonicity(drift: Drift, point: Floats) -> float:
    """Return how much the restoring force varies over the fluctuations about a fixed point. It is 0 for linear laws.

    With f = ln |det Jacobian| and lengths in standard deviations, this is |gradient of f|^2 + |Laplacian of f|.
    """
    steps = _STEP * fluctuations(drift, point)
    above, below, middle = (
        np.linalg.slogdet(drift.jacobian(y))[1] for y in (point + steps, point - steps, point)
    )
    slopes = (above - below) / (2 * _STEP)
    bends = (above + below - 2 * middle) / _STEP**2
    return float(slopes @ slopes + abs(bends.sum()))


def _discreteness(path: Path) -> float:
    """Return the action that is missed by taking each law at a species' mean count, with a Gaussian correction.

    The mean of H over a Poisson count is compared with H + (count / 2) d2H/dcount2. The two agree for a law that is
    at most quadratic, however few the molecules, and differ where a few molecules pass through a steep response.
    """
    drift = path.drift
    states, missed = drift.full(path.middles), 0.0
    for species in np.flatnonzero(drift.moving):
        means = states[:, species]
        counts, weights = _poisson_quadrature(means)
        steps = _STEP * np.minimum(means, np.sqrt(means))
        stencil = means + steps * np.array([[-1], [0], [1]])
        curvature = np.array([[1], [-2], [1]]) / steps**2
        shifted = np.tile(states, (6, 1, 1))
        shifted[..., species] = np.vstack([counts, stencil])
        energies = (drift.rates_at(shifted) * path.excess).sum(axis=-1)
        energies -= energies[4]
        gaps = (np.vstack([weights, -curvature * means / 2]) * energies).sum(axis=0)
        missed += abs(gaps @ path.durations)
    return float(missed)


def _poisson_quadrature(means: Floats) -> tuple[Floats, Floats]:
    """Return three counts and their weights for each mean. They average a quintic exactly (Gauss and Charlier)."""
    recurrence = np.zeros((len(means), 3, 3))
    recurrence[:, [0, 1, 2], [0, 1, 2]] = [0, 1, 2]
    recurrence[:, [1, 2], [0, 1]] = np.sqrt(means[:, None] * [1, 2])
    offsets, vectors = np.linalg.eigh(recurrence)
    return means + offsets.T, vectors[:, 0].T ** 2
