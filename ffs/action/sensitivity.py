"""How a rate of escape responds to a small change in the model.

The change is given as the drift of the model read again with another parameter, so rules, initial amounts and
coarse-graining need no derivatives of their own. It must have the same reactions and independent species.
"""

from __future__ import annotations

import numpy as np

from ffs.action.minimise import descend
from ffs.action.path import NoPath, Path, interpolate
from ffs.action.prefactor import log_prefactor
from ffs.action.routes import Crossing
from ffs.problem.drift import Drift


def barrier_change(path: Path, changed: Drift) -> float:
    """Return the change in the action, to first order. It is minus the integral of the change in H over time."""
    return float(-path.durations @ ((changed.rates(path.middles) - path.rates) * path.excess).sum(axis=1))


def log_rate_change(crossing: Crossing, changed: Drift) -> float:
    """Return the change in ln(rate), to first order, with that of the prefactor. Raises `NoPath`."""
    changes = [
        log_prefactor(_moved(path, changed), like=path) - log_prefactor(path) - barrier_change(path, changed)
        for path in (route.path for route in crossing.routes)
    ]
    return float(crossing.shares @ changes)


def _moved(path: Path, changed: Drift) -> Path:
    """Return the path of least action under the changed drift, on the same mesh."""
    ends = [changed.root(end) for end in path.nodes[[0, -1]]]
    if any(end is None for end in ends):
        raise NoPath
    shifts = interpolate(path.spent, np.array([0.0, 1.0]), np.array(ends) - path.nodes[[0, -1]])
    return descend(Path.through(changed, path.nodes + shifts, path.durations, path.momenta)).path
