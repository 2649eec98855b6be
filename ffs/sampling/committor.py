"""Learn the logarithm of the committor: the probability q of reaching the target before the core.

Whatever stopped a trial, q at its start is the mean of q at its end. So every trial of every pilot is an
equation for q, whichever order parameter drove it. They are solved by damped Newton steps, for a function of
the shape of `Ridges` on a few slow features.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints, Outcome
from ffs.model.expr import Floats
from ffs.model.ridge import MAX_BENDS

_CHUNK = 2048  # rows of the Jacobian that are held at once


class Surface(NamedTuple):
    """`u @ slopes + sqrt(1 + (u @ forms)^2) @ heights`, where the last feature in `u` is 1."""

    slopes: Floats
    heights: Floats
    forms: Floats  # [feature, bend]

    def __call__(self, u: Floats) -> Floats:
        return u @ self.slopes + np.sqrt(1 + (u @ self.forms) ** 2) @ self.heights

    def jacobian(self, u: Floats) -> Floats:
        z = u @ self.forms
        bends = np.sqrt(1 + z * z)
        inner = u[:, :, None] * (z / bends * self.heights)[:, None, :]
        return np.hstack([u, bends, inner.reshape(len(u), -1)])

    def moved(self, change: Floats) -> Surface:
        slopes, heights, forms = np.split(change, np.cumsum([len(self.slopes), len(self.heights)]))
        return Surface(self.slopes + slopes, self.heights + heights, self.forms + forms.reshape(self.forms.shape))

    def flat(self) -> Floats:
        return np.concatenate([self.slopes, self.heights, self.forms.ravel()])


def first_surface(u: Floats, values: Floats, random: np.random.Generator) -> Surface:
    """Bends at random places in the data, with heights fitted to `values`."""
    features = u.shape[1] - 1
    count = min(MAX_BENDS, 3 + 4 * features)
    directions = random.normal(size=(features, count))
    directions *= 1.5 / np.linalg.norm(directions, axis=0)
    offsets = -np.einsum("bf,fb->b", random.choice(u[:, :-1], count), directions)
    return refit(np.vstack([directions, offsets]), u, values)


def refit(forms: Floats, u: Floats, values: Floats) -> Surface:
    design = np.hstack([u, np.sqrt(1 + (u @ forms) ** 2)])
    solution = np.linalg.solve(design.T @ design + 1e-3 * len(u) * np.diag(np.arange(design.shape[1]) >= u.shape[1]) + 1e-9 * np.eye(design.shape[1]), design.T @ values)
    return Surface(solution[: u.shape[1]], solution[u.shape[1] :], forms)


def solve(surface: Surface, starts: Floats, ends: Floats, outcomes: Ints, iterations: int, P=dict(mu=0.1,lm=3.0,decay=0.05,cap=1.0,floor=0.7)) -> Surface:
    arrived, home = outcomes == Outcome.TARGET, outcomes == Outcome.HOME
    free = ~(arrived | home)
    shrunk = np.ones(len(surface.flat()))
    shrunk[: len(surface.slopes)] = 0
    for _ in range(iterations):
        before, after = surface(starts), np.minimum(surface(ends), 0.0)
        # q + c solves the same equations. This c keeps the logarithm finite in the core.
        floor = np.median(before[home]) - P['floor'] if home.any() else -np.inf
        ratio = np.exp(np.minimum(np.where(arrived, 0.0, np.where(home, floor, after)) - before, 5.0))
        carried = ratio * (free & (after < 0))
        size = len(shrunk)
        matrix, push = np.zeros((size, size)), np.zeros(size)
        for at in range(0, len(starts), _CHUNK):
            rows = slice(at, at + _CHUNK)
            here, there = surface.jacobian(starts[rows]), surface.jacobian(ends[rows])
            matrix += here.T @ ((ratio[rows] + P['mu'])[:, None] * here - carried[rows, None] * there)
            push += here.T @ (ratio[rows] - 1)
        push -= P['decay'] * shrunk * surface.flat()
        damping = P['lm']
        for _ in range(12):
            change = np.linalg.solve(matrix + np.diag(P['decay'] * shrunk + damping), push)
            moved = surface.moved(change)
            rows = slice(None, None, max(1, len(starts) // _CHUNK))
            surprise = moved(starts[rows]) - before[rows] - surface.jacobian(starts[rows]) @ change
            if np.sqrt(np.mean(surprise**2)) < 0.15 * P['cap']:
                surface = moved
                break
            damping *= 3
    return surface
