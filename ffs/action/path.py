"""A path of straight segments, and its action under the Hamiltonian H(x, p) = sum of a(x) (exp(p . change) - 1)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ffs.model.expr import Floats
from ffs.problem.drift import Drift

_LEGENDRE_STEPS = 100
_RETIMING_STEPS = 6


class NoPath(ArithmeticError):
    """The reactions cannot follow a path, so its action is infinite."""


@dataclass(frozen=True, eq=False)
class Path:
    """A path in the independent species of `drift`. Each segment is judged at its middle.

    Attributes:
        nodes: `[segment + 1, species]`, the ends of the segments.
        durations: The time that each segment takes.
        momenta: `[segment, species]`, the p at which dH/dp is the segment's velocity.
        rates: `[segment, reaction]`, the propensities.
    """

    drift: Drift
    nodes: Floats
    durations: Floats
    momenta: Floats
    rates: Floats

    @classmethod
    def through(cls, drift: Drift, nodes: Floats, durations: Floats, guess: Floats | None = None) -> Path:
        """Make the path through some nodes. `guess` is near its momenta. Raises `NoPath`."""
        middles = between(nodes)
        if not (drift.full(middles)[:, drift.moving] > 0).all() or not (durations > 0).all():
            raise NoPath
        rates, velocities = drift.rates(middles), np.diff(nodes, axis=0) / durations[:, None]
        guess = np.zeros_like(middles) if guess is None else guess
        return cls(drift, nodes, durations, _momenta(drift, rates, velocities, guess), rates)

    @cached_property
    def middles(self) -> Floats:
        return between(self.nodes)

    @cached_property
    def velocities(self) -> Floats:
        return np.diff(self.nodes, axis=0) / self.durations[:, None]

    @cached_property
    def times(self) -> Floats:
        """The time at each node."""
        return running_sum(self.durations)

    @property
    def points(self) -> Floats:
        """The first node, the middles and the last node. In a stiff model the other nodes zigzag about these."""
        return np.vstack([self.nodes[0], self.middles, self.nodes[-1]])

    @property
    def point_times(self) -> Floats:
        return np.concatenate([[0], between(self.times), self.times[-1:]])

    @cached_property
    def excess(self) -> Floats:
        """`[segment, reaction]`: exp(p . change) - 1, by how much of its propensity a reaction fires too often."""
        return np.expm1(self.momenta @ self.drift.changes.T)

    @cached_property
    def energies(self) -> Floats:
        """H on each segment. It is 0 on a path that takes its most likely time."""
        return (self.rates * self.excess).sum(axis=1)

    @cached_property
    def costs(self) -> Floats:
        """The action of each segment."""
        return np.maximum(((self.momenta * self.velocities).sum(axis=1) - self.energies) * self.durations, 0)

    @cached_property
    def action(self) -> float:
        return float(self.costs.sum())

    @cached_property
    def spent(self) -> Floats:
        """The share of the action that lies before each node."""
        return running_sum(self.costs) / self.action

    @cached_property
    def fastest(self) -> int:
        """The inner node at which the action grows fastest."""
        return int(between(self.costs / self.durations).argmax()) + 1

    def h_x(self) -> Floats:
        """Return dH/dx on each segment. The three methods that follow return the second derivatives of H."""
        return self.drift.gradient(self.middles, self.excess)

    def h_xx(self) -> Floats:
        return self.drift.hessian(self.middles, self.excess)

    def h_px(self) -> Floats:
        return self.drift.jacobian(self.middles, self.excess + 1)

    def h_pp(self) -> Floats:
        return self.drift.spread(self.rates * (self.excess + 1))

    def retimed(self) -> Path:
        """Return the path with the duration that makes each segment most likely, which is where H = 0."""
        path = self
        for _ in range(_RETIMING_STEPS):
            speeds = (path.velocities * _solve(path.h_pp(), path.velocities)).sum(axis=1) + 1e-300
            # This is exact if H is quadratic in p.
            factors = np.clip(1 - 2 * path.energies / speeds, 1 / 4, 4) ** -0.5
            path = Path.through(self.drift, self.nodes, path.durations * factors, path.momenta)
            if np.abs(factors - 1).max() < 0.01:
                break
        return path


def between(values: Floats) -> Floats:
    """Return the mean of each row and the next."""
    return (values[1:] + values[:-1]) / 2


def running_sum(values: Floats) -> Floats:
    """Return the sums of the first 0, 1, 2, ... values."""
    return np.concatenate([[0.0], np.cumsum(values)])


def interpolate(wanted: Floats, known: Floats, rows: Floats) -> Floats:
    """Return the rows at the places `wanted`, by linear interpolation between the places `known`."""
    return np.column_stack([np.interp(wanted, known, column) for column in rows.T])


def _solve(matrices: Floats, vectors: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.solve(matrices, vectors[..., None])[..., 0], float)
    except np.linalg.LinAlgError:
        raise NoPath from None


def _momenta(drift: Drift, rates: Floats, velocities: Floats, guess: Floats) -> Floats:
    """Solve dH/dp = velocity on each segment, by Newton steps that change no reaction's rate more than e-fold."""
    momenta, unsettled = guess.copy(), np.arange(len(guess))
    for _ in range(_LEGENDRE_STEPS):
        fluxes = rates[unsettled] * np.exp(momenta[unsettled] @ drift.changes.T)
        steps = _solve(drift.spread(fluxes), velocities[unsettled] - fluxes @ drift.changes)
        sizes = np.abs(steps @ drift.changes.T).max(axis=1)
        if not np.isfinite(sizes).all():
            break
        momenta[unsettled] += steps / np.maximum(sizes, 1)[:, None]
        unsettled = unsettled[sizes > 1e-6]  # the error that is left is the square of the last step
        if not len(unsettled):
            return momenta
    raise NoPath
