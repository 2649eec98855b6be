"""Paths from which the search for the least action starts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ffs.action.minimise import mesh, travelled
from ffs.action.path import NoPath, Path, interpolate
from ffs.model.expr import Floats
from ffs.problem.drift import Drift

_NEAR = 1e-3  # of the way between the two fixed points
_PATIENCE = 1e3  # the longest descent, in units of the slowest time scale at the two fixed points
_MOST_BENDS = 2  # directions in which a path is bent, each both ways


def reversed_descent(drift: Drift, stable: Floats, saddle: Floats, segments: int) -> Path:
    """Return the descent from the saddle to the stable point, backward. With detailed balance it is the answer."""
    growths, directions = np.linalg.eig(drift.jacobian(saddle))
    unstable = directions[:, growths.real.argmax()].real
    unstable *= _NEAR / _distance(drift, saddle + unstable, saddle, stable)
    sides = sorted((saddle + unstable, saddle - unstable), key=lambda y: _distance(drift, y, stable, saddle))
    run = next(filter(None, (descent(drift, side, stable, saddle) for side in sides)), None)
    if run is None:
        raise NoPath
    times, points = run
    return ascent(drift, times, np.vstack([saddle, points[1:-1], stable]), segments)


def ascent(drift: Drift, times: Floats, points: Floats, segments: int) -> Path:
    """Return the path that runs backward through the points of a descent."""
    known, points = times[-1] - times[::-1], points[::-1]
    progress = travelled(np.sqrt(drift.full(points)[:, drift.moving].clip(0)))
    times = mesh(drift, points, known, progress**2 * (3 - 2 * progress), segments)
    return Path.through(drift, interpolate(times, known, points), np.diff(times))


def descent(drift: Drift, start: Floats, stable: Floats, saddle: Floats) -> tuple[Floats, Floats] | None:
    """Return the times and points of the drift from `start` to the stable point, or None if it leads elsewhere."""

    def away(_: float, y: Floats) -> float:
        return _distance(drift, y, stable, saddle) - _NEAR

    away.terminal = True  # type: ignore[attr-defined]
    slowest = np.abs(np.linalg.eigvals(drift.jacobian(np.array([stable, saddle]))).real).min() + 1e-30
    run = drift.flow(start, _PATIENCE / slowest, events=away)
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
    counts = drift.full(path.nodes)[:, drift.moving].clip(0)
    bulge = np.sin(np.pi * travelled(np.sqrt(counts)))[:, None] * np.sqrt(2 * path.action)
    for direction in (*(widths @ sideways).T, *(-widths @ sideways).T):
        offsets = bulge * direction
        losses = (-(offsets @ drift.link)[:, drift.moving] / (counts + 1e-300))[1:-1].max(
            axis=1, keepdims=True
        )
        offsets[1:-1] /= np.maximum(losses / 0.8, 1)  # no count loses more than 80%
        offsets[-1] = 0
        try:
            yield Path.through(drift, path.nodes + offsets, path.durations, path.momenta)
        except NoPath:
            continue


def _distance(drift: Drift, point: Floats, origin: Floats, other: Floats) -> float:
    """Return the distance of a point from `origin`, as a share of that of `other`. Each species has its own scale."""
    scales = np.sqrt((drift.full(origin) + drift.full(other))[drift.moving].clip(1e-300))
    near, far = (np.linalg.norm(((y - origin) @ drift.link)[drift.moving] / scales) for y in (point, other))
    return float(near / far)
