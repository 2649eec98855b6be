"""Many points at once are scattered, carried along the mean drift, or brought to a zero of it.

A point holds the independent species of a `Drift`. Every step is measured by the largest relative change of any
count, so neither the number of molecules nor the spread of the time scales matters much.
"""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from ffs.model.expr import Floats
from ffs.problem.drift import Drift

_TRACE = 0.01  # molecules. Below that, a change counts by its size and not by its ratio
_RUNAWAY = 1e15  # molecules
_STILL = 1e-6  # a relative change that counts as none
_TREMBLING = 0.1  # a relative change, over the last steps, that may be mere rounding
_CALM_STEPS = 12  # that change nothing, each ten times as long as the last, show that a point is at rest
_FLOW_STEPS, _NEWTON_STEPS, _PROJECTION_STEPS = 300, 40, 80


class Ends(NamedTuple):
    """Where trajectories of the drift come to rest, and where they come closest to a saddle. NaN means nowhere."""

    rest: Floats
    passes: Floats


def conserved_weights(drift: Drift) -> Floats:
    """Return `[total, variable]`, the weights of the conserved totals of the species that reactions change."""
    identity = np.eye(len(drift.origin))
    dependent = np.setdiff1d(np.flatnonzero(drift.moving), drift.free)
    return identity[dependent] - drift.link[:, dependent].T @ identity[drift.free]


def scales(drift: Drift, points: Floats) -> Floats:
    """Return the amount of each variable against which its changes are measured."""
    # A species that is computed from a large total carries that total's rounding error.
    rounding = 1e-8 * np.abs(drift.full(np.zeros(len(drift.free)))) * drift.moving
    return np.abs(drift.full(points)) + _TRACE + rounding


def with_totals(drift: Drift, amounts: Floats, fixed: np.ndarray | bool = False) -> Floats:
    """Return the points that have the drift's conserved totals, and the ratios of `amounts[point, variable]`.

    Each amount is multiplied by one factor for each total that it is part of, so that none turns negative. The
    factors are found by Newton's method. A point for which that fails is NaN. The variables that are `fixed` change
    only where no others can meet a total.
    """
    weights, mobility = conserved_weights(drift), np.where(fixed, 1e-9, 1.0)
    for _ in range(_PROJECTION_STEPS if len(weights) else 0):
        curvature = (weights * mobility * amounts[:, None]) @ weights.T
        curvature = curvature * (1 + 1e-12 * np.eye(len(weights))) + 1e-30 * np.eye(len(weights))
        logs = _solve(curvature, (drift.origin - amounts) @ weights.T)[0] @ weights * mobility
        largest = np.abs(logs).max(axis=1, keepdims=True)
        amounts = amounts * np.exp(logs / np.maximum(largest / 2, 1))
        if not (largest > 1e-9).any():
            break
    points = drift.reduced(amounts)
    return np.where(_is_possible(drift, points)[:, None], points, np.nan)


def flow(drift: Drift, points: Floats, stride: float = 1.0, deadline: float = math.inf) -> Ends:
    """Carry the points along the drift until they come to rest.

    A rare species that is computed from a large total has that total's rounding error, and can keep a point
    trembling. Such points are finished in coordinates in which the abundant species are the computed ones.
    """
    ends, trembling = _flow(drift, points, stride, deadline)
    rows = np.flatnonzero(np.isfinite(trembling).all(axis=1))
    if len(rows) and len(drift.free) < drift.moving.sum():
        states = drift.full(trembling[rows])
        own = Drift(drift.network, states[0], rarest=True)
        ends.rest[rows] = drift.reduced(own.full(_flow(own, own.reduced(states), stride, deadline)[0].rest))
    return ends


def _flow(drift: Drift, points: Floats, stride: float, deadline: float) -> tuple[Ends, Floats]:
    """Return the ends, and the last place of each point that hardly moves but has not come to rest, or else NaN.

    The steps are those of the implicit Euler method, (1/h - J) dy = f. Each changes the logarithm of no count by more
    than `stride`, and near rest they lengthen until they are Newton's. A step that is longer than the time in which a
    disturbance grows would be drawn to a saddle. It shows by the sign of the determinant, and is refused. The
    reactions of a species that nothing is changing are left out of J, so that a point on a face comes to rest there.
    """
    points, (passes, earlier) = points.copy(), np.full((2, *points.shape), np.nan)
    nearest, calm = np.full(len(points), np.inf), np.zeros(len(points), int)
    identity, rows = np.eye(points.shape[1]), np.flatnonzero(np.isfinite(points).all(axis=1))
    affects = 1.0 * (np.abs(drift.changes @ drift.link) > 1e-9)  # [reaction, variable]
    speeds = np.abs(drift.drift(points) @ drift.link) / scales(drift, points)
    spans = stride / 2 / (speeds.max(axis=1, initial=0) + 1e-30)
    for step in range(_FLOW_STEPS):
        if step == _FLOW_STEPS - 2 * _CALM_STEPS:
            earlier[rows] = points[rows]
        if not len(rows) or time.monotonic() > deadline:
            break
        here = points[rows]
        rates = drift.rates(here)
        idle = rates @ affects == 0  # the species that no reaction is changing
        matrices = identity / spans[rows, None, None] - drift.jacobian(here, 1.0 * (idle @ affects.T == 0))
        moves, signs = _solve(matrices, rates @ drift.changes)
        there = np.maximum(here + moves, here / 100)
        sizes = np.abs(np.log1p(moves @ drift.link / scales(drift, here))).max(axis=1)
        closer = (signs < 0) & (sizes < nearest[rows])
        nearest[rows[closer]], passes[rows[closer]] = sizes[closer], here[closer]
        taken = (signs > 0) & (sizes <= stride) & _is_possible(drift, there)
        points[rows[taken]] = there[taken]
        spans[rows] *= np.where(taken, np.clip(0.7 * stride / (sizes + 1e-9), 0.7, 10), 0.3)
        calm[rows] = np.where(taken & (sizes < _STILL), calm[rows] + 1, 0)
        rows = rows[(calm[rows] < _CALM_STEPS) & (here.max(axis=1, initial=0) < _RUNAWAY)]
    is_calm = calm[:, None] >= _CALM_STEPS
    is_near = (np.abs((points - earlier) @ drift.link) < _TREMBLING * scales(drift, points)).all(axis=1)
    return Ends(np.where(is_calm, points, np.nan), passes), np.where(
        is_near[:, None] & ~is_calm, points, np.nan
    )


def zeros(drift: Drift, points: Floats, deadline: float = math.inf) -> Floats:
    """Return the steady states, stable or not, that Newton's method finds from the points. It may find none."""
    points, found = points[np.isfinite(points).all(axis=1)], [points[:0]]
    for _ in range(_NEWTON_STEPS):
        if not len(points) or time.monotonic() > deadline:
            break
        moves = -_solve(drift.jacobian(points), drift.drift(points))[0]
        changes = moves @ drift.link / scales(drift, points)
        excess = np.maximum(changes / 3, changes / -0.8).max(axis=1)  # no count may change over fivefold
        points = np.maximum(points + moves / np.maximum(excess, 1)[:, None], points / 100)
        found.append(points[(excess < _STILL) & _is_possible(drift, points)])
        points = points[(excess >= _STILL) & (points.max(axis=1) < _RUNAWAY)]
    return np.vstack(found)


def _is_possible(drift: Drift, points: Floats) -> np.ndarray:
    """Return whether no count is negative, other than by rounding."""
    return np.all(drift.full(points) > -_STILL * scales(drift, points), axis=1, where=drift.moving)


def _solve(matrices: Floats, vectors: Floats) -> tuple[Floats, Floats]:
    """Return the solution of each linear system, or NaN if it has none, and the sign of its determinant."""
    signs = np.nan_to_num(np.linalg.slogdet(matrices)[0])
    solutions, regular = np.full_like(vectors, np.nan), signs != 0
    solutions[regular] = np.linalg.solve(matrices[regular], vectors[regular, :, None])[..., 0]
    return solutions, signs
