"""Paths from which the search for the least action starts."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ffs.action.minimise import mesh, pushed, travelled
from ffs.action.path import NoPath, Path, between, interpolate
from ffs.model.expr import Floats
from ffs.problem.drift import Drift

_NEAR = 1e-3  # of the way between the two fixed points
_PATIENCE = 1e3  # the longest descent, in units of the slowest time scale at the two fixed points
_MOST_STEPS = 2000  # of an ascent, which may circle for ever
_MOST_BENDS = 2  # directions in which a path is bent, each both ways


def first_guess(drift: Drift, stable: Floats, saddle: Floats, segments: int) -> Path:
    """Return whichever of two simple paths from the stable point to the saddle has less action. Raises `NoPath`."""
    paths = []
    for guess in (_gentlest_ascent, _reversed_descent):
        with suppress(NoPath):
            paths.append(guess(drift, stable, saddle, segments))
    if not paths:
        raise NoPath
    return min(paths, key=lambda path: path.action)


def _gentlest_ascent(drift: Drift, stable: Floats, saddle: Floats, segments: int) -> Path:
    """Return the path on which noise pushes only as it does at the saddle, just enough to reverse the drift that way.

    Every species follows its causes as it should, which matters where some are fast and abundant. The push keeps one
    direction, so it may miss a saddle that is far away. Compare E and Zhou (2011).
    """
    from scipy.integrate import LSODA  # slow to import

    normal = _unstable_direction(drift.jacobian(saddle).T)
    jumps = drift.changes @ normal

    def velocity(_: float, y: Floats) -> Floats:
        rates = drift.rates(y)
        push = -2 * (rates @ jumps) / (rates @ jumps**2)
        return (rates * np.exp(push * jumps)) @ drift.changes

    jacobian, spread = drift.jacobian(stable), drift.noise(stable) @ normal
    away = _unstable_direction(jacobian - 2 * np.outer(spread, normal @ jacobian) / (normal @ spread))
    away *= np.sign((normal @ away) * (normal @ (saddle - stable)))
    start = stable + away * _NEAR / _distance(drift, stable + away, stable, saddle)
    if not np.isfinite(start).all():
        raise NoPath
    solver = LSODA(velocity, 0, start, _patience(drift, stable, saddle), rtol=1e-5, atol=1e-9)
    times, points = [0.0], [stable]
    while solver.status == "running" and len(times) < _MOST_STEPS:
        solver.step()
        times.append(solver.t)
        if _distance(drift, solver.y, saddle, stable) < _NEAR:
            return _meshed(drift, np.array(times), np.array([*points, saddle]), segments)
        points.append(solver.y)
    raise NoPath


def _reversed_descent(drift: Drift, stable: Floats, saddle: Floats, segments: int) -> Path:
    """Return the descent from the saddle to the stable point, backward. With detailed balance it is the answer."""
    unstable = _unstable_direction(drift.jacobian(saddle))
    unstable *= _NEAR / _distance(drift, saddle + unstable, saddle, stable)
    sides = sorted((saddle + unstable, saddle - unstable), key=lambda y: _distance(drift, y, stable, saddle))
    run = next(filter(None, (descent(drift, side, stable, saddle) for side in sides)), None)
    if run is None:
        raise NoPath
    times, points = run
    return backward(drift, times, np.vstack([saddle, points[1:-1], stable]), segments)


def backward(drift: Drift, times: Floats, points: Floats, segments: int) -> Path:
    """Return the path that runs backward through the points of a descent."""
    return _meshed(drift, times[-1] - times[::-1], points[::-1], segments)


def _meshed(drift: Drift, known: Floats, points: Floats, segments: int) -> Path:
    """Return the path that passes the points at the `known` times."""
    progress = travelled(np.sqrt(drift.full(points)[:, drift.moving].clip(0)))
    times = mesh(drift, points, known, progress**2 * (3 - 2 * progress), segments)
    return Path.through(drift, interpolate(times, known, points), np.diff(times))


def descent(drift: Drift, start: Floats, stable: Floats, saddle: Floats) -> tuple[Floats, Floats] | None:
    """Return the times and points of the drift from `start` to the stable point, or None if it leads elsewhere."""

    def away(_: float, y: Floats) -> float:
        return _distance(drift, y, stable, saddle) - _NEAR

    away.terminal = True  # type: ignore[attr-defined]
    run = drift.flow(start, _patience(drift, stable, saddle), events=away)
    return (run.t, run.y.T) if run.status == 1 else None


def bent(path: Path) -> Iterator[Path]:
    """Yield the path bent to either side, as far as a fluctuation that is about as unlikely as the passage itself.

    There may be several paths to one saddle, as where either of two genes can change first.
    """
    drift, size = path.drift, path.nodes.shape[1]
    variances, axes = np.linalg.eigh(drift.covariance(path.nodes[0]))
    widths = axes * np.sqrt(np.abs(variances))
    chord = np.linalg.lstsq(widths, path.nodes[-1] - path.nodes[0], rcond=None)[0]
    draws = np.random.default_rng(0).normal(size=(size, min(size - 1, _MOST_BENDS)))
    sideways = np.linalg.qr(np.column_stack([chord, draws]))[0][:, 1:]
    pushes = np.linalg.lstsq(widths.T, sideways, rcond=None)[0].T
    bulge = np.sin(np.pi * path.spent[1:-1]) * np.diff(between(path.spent))
    if len(pushes):
        yield from pushed(path, np.vstack([pushes, -pushes])[:, None] * bulge[:, None])


def _unstable_direction(jacobian: Floats) -> Floats:
    growths, directions = np.linalg.eig(jacobian)
    return directions[:, growths.real.argmax()].real


def _patience(drift: Drift, *points: Floats) -> float:
    return float(_PATIENCE / (np.abs(np.linalg.eigvals(drift.jacobian(np.array(points))).real).min() + 1e-30))


def _distance(drift: Drift, point: Floats, origin: Floats, other: Floats) -> float:
    """Return the distance of a point from `origin`, as a share of that of `other`. Each species has its own scale."""
    scales = np.sqrt((drift.full(origin) + drift.full(other))[drift.moving].clip(1e-300))
    near, far = (np.linalg.norm(((y - origin) @ drift.link)[drift.moving] / scales) for y in (point, other))
    return float(near / far)
