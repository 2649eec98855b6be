"""A search for ways out of a basin that its paths of least action overlook. It can find one, but not rule all out."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ffs.action.routes import Route, is_within
from ffs.model.expr import Floats
from ffs.states.basins import same
from ffs.states.flow import flow

_MARGIN = 3.0  # in action: a way out that is so much higher takes under a twentieth of the passages
_LOOKS = 128  # points on each ray
_PROBES = 3  # points to which the action is computed, for each question
_BEYOND = 2, 3  # an excursion is new beyond so many times the known ones, plus so many standard deviations


class Fluctuations:
    """The likeliest way for each species to rise, and to fall, from the stable point at which some routes begin.

    Each is a ray from that point, a little longer than a fluctuation that is as likely as the best of the routes.
    """

    def __init__(self, routes: Sequence[Route]) -> None:
        self._drift = drift = routes[0].path.drift
        self._point = routes[0].path.nodes[0]
        self._limit = min(route.barrier for route in routes) + _MARGIN
        self._covariance = drift.link.T @ drift.covariance(self._point) @ drift.link

        deviations = np.tile(np.sqrt(np.diag(self._covariance)[drift.moving]), 2)
        rising = drift.reduced(self._covariance[drift.moving])
        rays = np.vstack([rising, -rising]) / deviations[:, None] ** 2  # for each molecule gained or lost
        # Tails are often fatter than the Gaussian's, and that of a rare species is nearly exponential.
        shifts = np.linspace(0, math.sqrt(8 * self._limit) * deviations + self._limit, _LOOKS)
        self._points = self._point + shifts[..., None] * rays  # [look, ray, species]
        self._possible = (drift.full(self._points)[..., drift.moving] > 0).all(axis=-1)
        self._order = shifts / deviations  # in which points are worth a look

        moves = (np.vstack([route.path.middles for route in routes]) - self._point) @ drift.link[
            :, drift.moving
        ]
        known = np.hstack([moves, -moves]).max(axis=0).clip(0)
        self._is_new = shifts > _BEYOND[0] * known + _BEYOND[1] * deviations

    def may_lose(self, names: Sequence[str]) -> bool:
        """Return whether these species may all die out about as easily as a saddle is passed."""
        lost = np.isin(self._drift.network.variables, names) & self._drift.moving
        distance = self._drift.full(self._point)[lost].sum()
        # Under a cubic potential, the barrier is a third of what the Gaussian at its foot gives.
        return bool(distance**2 < 6 * self._limit * (lost @ self._covariance @ lost))

    def may_meet(self, holds: Callable[[Floats], np.ndarray]) -> bool:
        """Return whether a condition on points can be met within the basin about as easily."""
        hits = holds(self._points) & self._possible
        rays = np.flatnonzero(hits.any(axis=0))
        return self._is_easy(hits.argmax(axis=0)[rays], rays)

    def may_leave(self) -> bool:
        """Return whether the basin can be left about as easily, by an excursion that no known route makes."""
        open_ = self._is_new & self._possible
        rays = np.flatnonzero(open_.any(axis=0))
        near, far = open_.argmax(axis=0)[rays], _LOOKS - 1 - open_[::-1].argmax(axis=0)[rays]
        crossed = ~self._returns(far, rays)
        crossed[crossed] = self._returns(near[crossed], rays[crossed])
        rays, near, far = rays[crossed], near[crossed], far[crossed]
        while (far - near > 1).any():
            middle = (near + far) // 2
            inside = self._returns(middle, rays)
            near, far = np.where(inside, middle, near), np.where(inside, far, middle)
        return self._is_easy(near, rays)

    def _returns(self, looks: np.ndarray, rays: np.ndarray) -> np.ndarray:
        return same(self._drift, self._point, flow(self._drift, self._points[looks, rays], stride=0.3).rest)

    def _is_easy(self, looks: np.ndarray, rays: np.ndarray) -> bool:
        points = self._points[looks, rays][np.argsort(self._order[looks, rays])[:_PROBES]]
        return any(is_within(self._drift, self._point, point, self._limit) for point in points)
