"""The rate at which a stable point is left over one saddle, summed over the distinct paths to that saddle."""

from __future__ import annotations

import enum
import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ffs.action.error import approximation_error
from ffs.action.guesses import backward, bent, descent, first_guess
from ffs.action.minimise import Minimum, least_action, travelled
from ffs.action.path import NoPath, Path, interpolate
from ffs.action.prefactor import log_prefactor
from ffs.model.expr import Floats
from ffs.problem.drift import Drift

_FIRST_MESH, _FINEST_MESH = 50, 1600  # segments
_MOST_ENTRIES = 4e6  # segments times the square of the species, which sets the memory
_MESH_ERROR = 0.01, 1e-4  # at which a mesh is fine enough: in ln(rate), or as a share of the barrier
_DISTINCT = 0.05  # the distance between two paths, as a share of their length, from which they are two
_NEGLIGIBLE = 10.0  # in ln(rate), beside the best path
_UNSETTLED = 3.0  # the further error of ln(rate) on a path that is no proper minimum, and so has no prefactor
_FAR_OFF = 10  # rounds of a search at its last pace, beyond which a limit is out of its reach
_TRACE = 1e-6  # molecules


class Refusal(enum.Enum):
    """Why least action gives no rate. Each value ends the sentence "Least action does not apply, because ..."."""

    EVENTS = "the model has events or a cycle, which the mean drift knows nothing of"
    PILING_UP = "a condition reads a species that only piles up"
    NO_STABLE_POINT = "the first state holds no stable point of the mean drift"
    NO_SADDLE = "no saddle of the mean drift leads from the first state toward the second"
    NOT_A_BASIN = "a state's condition can be met from outside its basin, without passing a saddle"
    NO_REST = "beyond a saddle the mean drift oscillates or grows for ever, outside the second state"
    TRAPPED = "a stable point on the way has no way out, so the second state may never be reached"
    EMPTY_SPECIES = "a species has next to no molecules at a stable point or a saddle"
    EXTINCTION = "a species may die out for good before the switch flips"
    OTHER_ROUTE = (
        "an excursion of one species leads out of a basin about as easily as the paths that were found"
    )
    NO_PATH = "no path of least action was found to a saddle"


class Route(NamedTuple):
    """One path of least action. Its rate is exp(log_prefactor - barrier). The errors are those of ln(rate)."""

    path: Path
    barrier: float
    log_prefactor: float
    mesh_error: float
    approximation_error: float

    @property
    def log_rate(self) -> float:
        return self.log_prefactor - self.barrier


class Crossing(NamedTuple):
    """The passages from a stable point over one saddle.

    Attributes:
        routes: The distinct paths, likeliest first.
        is_direct: False if the least action leads through another basin. The rate then belongs to no single step.
    """

    routes: tuple[Route, ...]
    is_direct: bool = True

    @property
    def log_rate(self) -> float:
        return float(np.logaddexp.reduce([route.log_rate for route in self.routes]))

    @property
    def shares(self) -> Floats:
        return np.exp([route.log_rate - self.log_rate for route in self.routes])

    @property
    def barrier(self) -> float:
        return min(route.barrier for route in self.routes)

    @property
    def error(self) -> float:
        """The standard error of `log_rate`."""
        raised = [route.log_rate + route.mesh_error + route.approximation_error for route in self.routes]
        return float(np.logaddexp.reduce(raised) - self.log_rate)


def cross(drift: Drift, stable: Floats, saddle: Floats) -> Crossing | Refusal:
    """Return the rate of passage from a stable point over a saddle on the edge of its basin, or why there is none.

    Both points are fixed points of `drift`, in its independent species.
    """
    ends = np.array([stable, saddle])
    if drift.full(ends)[:, drift.moving].min() < _TRACE:
        return Refusal.EMPTY_SPECIES
    if (np.linalg.eigvals(drift.jacobian(ends)).real >= 0).sum(axis=1).tolist() != [0, 1]:
        return Refusal.NO_SADDLE
    try:
        with np.errstate(all="ignore"):
            minima = _minima(drift, stable, saddle)
            direct = [minimum for minimum in minima if _stays_in_basin(minimum.path)]
            routes = _routes(direct or minima[:1])
    except (NoPath, np.linalg.LinAlgError):
        return Refusal.NO_PATH
    return Crossing(routes, bool(direct))


def is_within(drift: Drift, stable: Floats, point: Floats, limit: float) -> bool:
    """Return whether a point lies in the basin of a stable point, and is reached with an action below `limit`."""
    run, actions = descent(drift, point, stable, point), [math.inf]

    def is_decided(path: Path) -> bool:
        actions.append(path.action)
        return path.action < limit or actions[-2] - path.action < (path.action - limit) / _FAR_OFF

    with suppress(NoPath), np.errstate(all="ignore"):
        if run is not None:
            return (
                least_action(backward(drift, *run, _FIRST_MESH), _FIRST_MESH, is_decided).path.action < limit
            )
    return False


def _minima(drift: Drift, stable: Floats, saddle: Floats) -> list[Minimum]:
    """Return the distinct minima of the action on a coarse mesh, lowest first."""
    first = least_action(first_guess(drift, stable, saddle, _FIRST_MESH), _FIRST_MESH)
    found = [first]

    def is_known(path: Path) -> bool:
        return any(minimum.converged and not _differ(path, minimum.path) for minimum in found)

    for guess in bent(first.path):
        with suppress(NoPath):
            found.append(least_action(guess, _FIRST_MESH, is_known))
    found.sort(key=lambda minimum: minimum.path.action)
    # A search that has not converged is no route of its own, but it counts if it got lower than all that have.
    lowest = min((minimum.path.action for minimum in found if minimum.converged), default=math.inf)
    found = [minimum for minimum in found if minimum.converged] + found[
        : found[0].path.action < 0.99 * lowest
    ]
    distinct: list[Minimum] = []
    for minimum in found:
        if all(_differ(minimum.path, other.path) for other in distinct):
            distinct.append(minimum)
    return sorted(distinct, key=lambda minimum: minimum.path.action)


def _routes(minima: list[Minimum]) -> tuple[Route, ...]:
    """Refine the minima that matter. Two that a coarse mesh kept apart may turn out to be one."""
    routes: list[Route] = []
    for minimum in minima:
        if 0.99 * minimum.path.action < minima[0].path.action + _NEGLIGIBLE:
            route = _refined(minimum)
            if all(_differ(route.path, other.path) for other in routes):
                routes.append(route)
    return tuple(sorted(routes, key=lambda route: -route.log_rate))


def _refined(minimum: Minimum) -> Route:
    """Double the mesh until the rate settles. The error of the action falls as the square of the segments."""
    coarse, coarse_prefactor = minimum.path, log_prefactor(minimum.path)
    finest = min(_FINEST_MESH, _MOST_ENTRIES / coarse.nodes.shape[1] ** 2)
    while True:
        path, converged = least_action(coarse, 2 * len(coarse.durations))
        prefactor, correction = log_prefactor(path), (path.action - coarse.action) / 3
        error = abs(correction) + abs(prefactor - coarse_prefactor)
        if not math.isfinite(error):
            raise NoPath
        is_fine = converged and error < max(_MESH_ERROR[0], _MESH_ERROR[1] * path.action)
        if is_fine or 2 * len(path.durations) > finest:
            error += 0.0 if converged else _UNSETTLED
            return Route(path, path.action + correction, prefactor, error, approximation_error(path))
        coarse, coarse_prefactor = path, prefactor


def _stays_in_basin(path: Path) -> bool:
    """Return whether the drift leads back to the stable point from where nearly all the action is spent."""
    late = path.middles[np.searchsorted(path.spent, 0.95) - 1]
    return descent(path.drift, late, path.nodes[0], path.nodes[-1]) is not None


def _differ(one: Path, other: Path) -> bool:
    curves = []
    for path in (one, other):
        roots = np.sqrt(path.drift.full(path.nodes)[:, path.drift.moving].clip(0))
        curves.append(interpolate(np.linspace(0, 1, _FIRST_MESH), travelled(roots), roots))
    length = np.linalg.norm(np.diff(curves[0], axis=0), axis=1).sum()
    return bool(np.linalg.norm(curves[0] - curves[1], axis=1).max() > _DISTINCT * length)
