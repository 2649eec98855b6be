"""The path of least action between two fixed points, by Newton's method on a mesh that follows the path."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded

from ffs.action.path import NoPath, Path, between, interpolate, running_sum
from ffs.model.expr import Floats
from ffs.problem.drift import Drift

_ROUNDS = 12  # of laying a new mesh and minimising on it
_NEWTON_STEPS = 25  # on one mesh
_HALVINGS = 20  # of one step
_MOST_BENT = 4  # the action of a bent path, over that of the straight one
_CORRECTIONS = 20  # of one step for curvature
_ASTRAY = 0.1  # the share of the action that a damped step must promise, to be taken before Newton's


class Minimum(NamedTuple):
    path: Path
    converged: bool  # whether a new mesh no longer changes it, and every small change raises its action


def least_action(start: Path, segments: int, is_enough: Callable[[Path], bool] = lambda _: False) -> Minimum:
    """Return the nearest path of least action with the same ends, in so many segments. Raises `NoPath`.

    The true path takes an infinite time. Here the first and last segments stand for its two tails. The search ends
    early, and unconverged, at a path that `is_enough`.
    """
    path = start
    for _ in range(_ROUNDS):
        before, tolerance = path.action, segments**-2  # about the relative error of the mesh itself
        settled = descend(_remeshed(path, segments), tolerance / 10).path
        path = settled.retimed()
        if max(abs(before - path.action), settled.action - path.action) < tolerance * path.action:
            return descend(path)
        if is_enough(path):
            break
    return Minimum(path, False)


def mesh(drift: Drift, points: Floats, times: Floats, spent: Floats, segments: int) -> Floats:
    """Return the times of the nodes for a path through `points`, which has `spent` that share of its action at each.

    Nodes are spread by distance, in the square roots and in the logarithms of the counts. They also crowd toward
    both ends, where the distance from the fixed point, and so the root of the action, changes exponentially in time.
    """
    counts = drift.full(points)[:, drift.moving].clip(1e-300)
    nearest = 0.25 / segments
    ends = np.arcsinh(np.sqrt(spent.clip(0)) / nearest) - np.arcsinh(np.sqrt((1 - spent).clip(0)) / nearest)
    measure = (
        2 * (ends - ends[0]) / (ends[-1] - ends[0]) + travelled(np.sqrt(counts)) + travelled(np.log(counts))
    )
    return np.interp(np.linspace(0, measure[-1], segments + 1), measure, times)


def travelled(points: Floats) -> Floats:
    """Return the share of a curve's length that lies before each of its points."""
    lengths = running_sum(np.linalg.norm(np.diff(points, axis=0), axis=1))
    return lengths / lengths[-1]


def _remeshed(path: Path, segments: int) -> Path:
    """Lay a new mesh through the middles of the segments."""
    points, known = path.points, path.point_times
    spent = np.interp(known, path.times, path.spent)
    times = mesh(path.drift, points, known, spent, segments)
    momenta = interpolate(between(times), known[1:-1], path.momenta)
    return Path.through(path.drift, interpolate(times, known, points), np.diff(times), momenta)


def descend(path: Path, tolerance: float = 1e-11) -> Minimum:
    """Minimise the action over the inner nodes, with the durations fixed, until a step gains under that share of it."""
    path = _into_valley(path)
    pinned = path.fastest
    for _ in range(_NEWTON_STEPS):
        newton = _Newton(path, pinned)
        if newton.gain < tolerance * path.action:
            return Minimum(path, newton.is_convex)
        lower = newton.line_search(newton.step, below=path.action)
        if lower is None:  # rounding may hide a small gain
            return Minimum(path, newton.is_convex and newton.gain < 1e-7 * path.action)
        path = lower
    return Minimum(path, False)


def _into_valley(path: Path) -> Path:
    """Return the path after the damped steps that remove much of its action.

    Fast reactions hold a path in a narrow valley, and a guess or a new mesh lies beside it. The action and its
    curvature then show only that, and Newton's steps would throw the slow species far off.
    """
    for _ in range(_NEWTON_STEPS):
        damped = _Newton(path, pinned=None)
        if damped.gain < _ASTRAY * path.action or not (lower := damped.line_search(damped.step, path.action)):
            break
        path = lower
    return path


def pushed(path: Path, forces: Floats) -> Iterator[Path]:
    """Yield the path as each of `forces[way, inner node, species]` bends it, until its action is about doubled.

    It gives way where that is cheapest, and so keeps to the valley that its fast reactions make.
    """
    newton = _Newton(path, path.fastest)
    for force in forces:
        move = newton.response(force)
        move *= np.sqrt(2 * path.action / (move[1:-1] * force).sum())
        if bent := newton.line_search(move, below=_MOST_BENT * path.action):
            yield bent


class _Newton:
    """Newton's `step` from a path, the `gain` in action that it promises, and whether the action `is_convex` there.

    The Hessian is block tridiagonal. Without its term in d2H/dx2 it is that of Gauss and Newton, which is always
    positive, so that term is weakened where the action is not convex. The `pinned` node may not move along the
    path, or the whole passage would slide in time to where the mesh is coarse. With no such node, the step is that of
    Levenberg and Marquardt: it leaves that term out, and moves no species by much of its range.
    """

    def __init__(self, path: Path, pinned: int | None) -> None:
        self._path, self._h_px = path, path.h_px()
        durations = path.durations[:, None, None]
        pull = path.h_x() * durations[:, 0] / 2
        gradient = (path.momenta - pull)[:-1] - (path.momenta + pull)[1:]

        # How the velocity, less dH/dp, changes with the node at the start of a segment and with that at its end.
        unit = np.eye(path.nodes.shape[1]) / durations
        start, end = -unit - self._h_px / 2, unit - self._h_px / 2
        try:
            weight = np.linalg.inv(path.h_pp()) * durations
        except LinAlgError:
            raise NoPath from None
        self._on_start, self._on_end = start.mT @ weight, end.mT @ weight
        diagonal = (self._on_end @ end)[:-1] + (self._on_start @ start)[1:]
        below = (self._on_end @ start)[1:-1]

        if pinned is None:
            diagonal += np.diag(path.action / np.ptp(path.nodes, axis=0).clip(1) ** 2)
            bend = np.zeros_like(weight)
        else:
            normal, along = path.momenta[pinned], path.velocities[pinned]
            stiffness = along @ diagonal[pinned - 1] @ along / (normal @ along) ** 2
            diagonal[pinned - 1] += 1e4 * stiffness * np.outer(normal, normal)
            bend = path.h_xx() * durations / 4
        self._factor, self.is_convex = _factorised(diagonal, below, bend)
        self.step = -self.response(gradient)
        self.gain = float(-(self.step[1:-1] * gradient).sum() / 2)

    def line_search(self, step: Floats, below: float) -> Path | None:
        """Return a path whose action is `below` a value, after a whole step or the longest part that gives one."""
        path = self._path
        for share in 0.5 ** np.arange(_HALVINGS):
            with suppress(NoPath):
                move = self._curved(share * step, tolerance=share * self.gain / 10)
                trial = Path.through(path.drift, path.nodes + move, path.durations, path.momenta)
                if trial.action < below:
                    return trial
        return None

    def _curved(self, straight: Floats, tolerance: float) -> Floats:
        """Return a move that makes up for the curvature of dH/dp, until what is left costs under `tolerance` of action.

        Fast reactions hold the path in a narrow curved valley, which any long straight step would leave.
        """
        path, move, forces, left = self._path, straight, 0.0, math.inf
        for _ in range(_CORRECTIONS):
            shifts = between(move)
            gains = (path.drift.rates(path.middles + shifts) - path.rates) * (path.excess + 1)
            curved = (gains @ path.drift.changes)[..., None] - self._h_px @ shifts[..., None]
            new = (self._on_end @ curved)[:-1, :, 0] + (self._on_start @ curved)[1:, :, 0] - forces
            correction = self.response(new)
            before, left = left, (correction[1:-1] * new).sum() / 2
            if not left < before:
                break
            move, forces = move + correction, forces + new
            if left < tolerance:
                break
        return move

    def response(self, forces: Floats) -> Floats:
        """Return the move of every node under forces on the inner ones."""
        moves = cho_solve_banded((self._factor, True), forces.ravel(), check_finite=False)
        return np.pad(moves.reshape(forces.shape), ((1, 1), (0, 0)))


def _factorised(diagonal: Floats, below: Floats, bend: Floats) -> tuple[Floats, bool]:
    """Return the Hessian's Cholesky factor with as much of its `bend` as keeps it positive, and if that is all."""
    for share in (1.0, 0.8, 0.0):
        bands = _bands(diagonal - share * (bend[:-1] + bend[1:]), below - share * bend[1:-1])
        with suppress(LinAlgError, ValueError):
            return cholesky_banded(bands, lower=True, overwrite_ab=True), share == 1
    raise NoPath


def _bands(diagonal: Floats, below: Floats) -> Floats:
    """Return a symmetric block tridiagonal matrix in LAPACK's storage of its lower bands."""
    count, size, _ = diagonal.shape
    columns = np.zeros((count, 3 * size, size))
    columns[:, :size], columns[:-1, size : 2 * size] = diagonal, below
    within = np.arange(size)[:, None]
    return columns[:, within + np.arange(2 * size), within].reshape(count * size, 2 * size).T
