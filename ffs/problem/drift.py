"""The mean drift of a network, in the coordinates of its independent species."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from ffs.model.calculus import Derivatives, Formulas
from ffs.model.expr import FALSE, Floats
from ffs.model.network import Network
from ffs.model.smoothing import smooth_law

_TRACE = 1e-30  # the count at which derivatives are taken for a species at 0, where a law may divide by it
_NEWTON_STEPS = 60


class Drift:
    """The rate equations dy/dt = sum of a(y) * change over the reactions, for the conserved totals of `origin`.

    A point `y` holds the real counts of the independent species. Every method but `flow` and `root` takes
    any number of points at once, as `y[..., species]`. The laws are those of `smooth_law`. Events are ignored, and
    settings keep their values in `origin`. A species that only piles up never comes to rest, so take the
    network's `relevant_part` first.

    Attributes:
        free: The places of the independent species among the network's variables.
        changes: `[reaction, independent species]`
        link: `[independent species, variable]`, how each variable moves with each independent species.
        moving: Whether any reaction changes each variable.
    """

    def __init__(self, network: Network, origin: ArrayLike | None = None, rarest: bool = False) -> None:
        """With `rarest`, the independent species are those that have the fewest molecules at the origin."""
        self.network = network
        self.origin = np.array(network.initial if origin is None else origin, float)
        species = set(network.species)
        self._laws = Formulas((smooth_law(r, species) for r in network.reactions), network.variables)
        changes = network.changes.toarray()
        changes[[law is FALSE for law in self._laws.formulas]] = 0  # a reaction that is switched off
        self.moving = changes.any(axis=0)
        self.free = _independent(changes / np.sqrt(1 + np.abs(self.origin)) if rarest else changes)
        self.changes = changes[:, self.free]
        link = np.linalg.lstsq(self.changes, changes, rcond=None)[0]
        self.link = np.where(np.abs(link - link.round()) < 1e-9, link.round(), link)
        self._offset = self.origin - self.origin[self.free] @ self.link

    def full(self, y: Floats) -> Floats:
        """Return every variable of the network."""
        return self._offset + y @ self.link

    def reduced(self, states: ArrayLike) -> Floats:
        """Return the independent species of whole states."""
        return np.asarray(states, float)[..., self.free]

    def rates(self, y: Floats) -> Floats:
        """Return the propensities `[..., reaction]`, with 0 for any that is negative or has no value."""
        return self.rates_at(self.full(y))

    def rates_at(self, states: Floats) -> Floats:
        """Return the same for whole states, which need not have the conserved totals."""
        rates = self._laws(np.maximum(states, self._floors[0]))
        return np.where((rates > 0) & (rates < np.inf), rates, 0.0)

    def drift(self, y: Floats) -> Floats:
        """Return dy/dt."""
        return self.rates(y) @ self.changes

    def jacobian(self, y: Floats, weights: Floats | None = None) -> Floats:
        """Return `[..., i, j]`, the derivative of drift `i` for species `j`. `weights` multiply the propensities."""
        slopes = self._values(self._slopes, y)
        if weights is not None:
            slopes = slopes * weights[..., self._slopes.of]
        return self._matrices(slopes, self._jacobian_terms)

    def gradient(self, y: Floats, weights: Floats) -> Floats:
        """Return the first derivatives of the sum of `weights[..., reaction]` times the propensities."""
        slopes = self._values(self._slopes, y) * weights[..., self._slopes.of]
        return slopes @ self.link.T[self._slopes.by]

    def hessian(self, y: Floats, weights: Floats) -> Floats:
        """Return the second derivatives of the sum of `weights[..., reaction]` times the propensities."""
        bends = self._values(self._bends, y) * weights[..., self._slopes.of[self._bends.of]]
        return self._matrices(bends, self._hessian_terms)

    def noise(self, y: Floats) -> Floats:
        """Return the covariance that the reactions add in a unit of time."""
        return self.spread(self.rates(y))

    def spread(self, rates: Floats) -> Floats:
        """Return the sum of `rates[..., reaction]` times the outer product of each reaction's change."""
        return self._matrices(rates, self._noise_terms)

    def covariance(self, y: Floats) -> Floats:
        """Return the covariance of the linear noise approximation at one fixed point."""
        return linalg.solve_continuous_lyapunov(self.jacobian(y), -self.noise(y))

    def flow(self, y: Floats, until: float, **options: Any) -> Any:
        """Integrate the drift from one point. The `options` and the result are those of SciPy's `solve_ivp`."""
        from scipy.integrate import solve_ivp  # slow to import

        options = {"method": "LSODA", "rtol": 1e-7, "atol": 1e-9} | options
        return solve_ivp(
            lambda _, y: self.drift(y), (0, until), y, jac=lambda _, y: self.jacobian(y), **options
        )

    def root(self, y: Floats) -> Floats | None:
        """Return the fixed point that Newton's method finds from `y`, or None. It keeps counts from going negative."""
        for _ in range(_NEWTON_STEPS):
            try:
                step = -np.linalg.solve(self.jacobian(y), self.drift(y))
            except np.linalg.LinAlgError:
                return None
            if not np.isfinite(step).all():
                return None
            counts = self.full(y)[self.moving]
            moves = (step @ self.link)[self.moving]
            rounding = 1e-12 * (1 + np.abs(counts).max(initial=0))
            if (np.abs(moves) <= 1e-9 * np.abs(counts) + rounding).all():
                return y + step
            crossing = (counts + moves < -rounding) & (moves < 0)
            y = y + step * (counts[crossing].clip(0) / -moves[crossing]).min(initial=1 / 0.99) * 0.99
        return None

    @cached_property
    def _floors(self) -> Floats:
        """The least value of each variable, for the laws and for their derivatives. Settings have none."""
        counted = np.arange(len(self.origin)) < len(self.network.species)
        return np.where(counted, [[0.0], [_TRACE]], -np.inf)

    @cached_property
    def _slopes(self) -> Derivatives:
        return Derivatives(self._laws)

    @cached_property
    def _bends(self) -> Derivatives:
        return Derivatives(self._slopes)

    @cached_property
    def _noise_terms(self) -> sparse.csr_array:
        return _outer_products(self.changes, self.changes)

    @cached_property
    def _jacobian_terms(self) -> sparse.csr_array:
        return _outer_products(self.changes[self._slopes.of], self.link.T[self._slopes.by])

    @cached_property
    def _hessian_terms(self) -> sparse.csr_array:
        return _outer_products(self.link.T[self._slopes.by[self._bends.of]], self.link.T[self._bends.by])

    def _values(self, derivatives: Derivatives, y: Floats) -> Floats:
        values = derivatives(np.maximum(self.full(y), self._floors[1]))
        return np.where(np.isfinite(values), values, 0.0)

    def _matrices(self, factors: Floats, terms: sparse.csr_array) -> Floats:
        points = factors.shape[:-1]
        size = len(self.free)
        flat = factors.reshape(int(np.prod(points)), factors.shape[-1])
        return (terms @ flat.T).T.reshape(*points, size, size)


def _independent(changes: Floats) -> np.ndarray:
    """Return the places of as many columns as are linearly independent."""
    if not changes.any():
        return np.zeros(0, np.intp)
    triangle, order = linalg.qr(changes, mode="r", pivoting=True)
    sizes = np.abs(np.diag(triangle))
    return np.sort(order[: np.count_nonzero(sizes > 1e-10 * sizes[0])])


def _outer_products(left: Floats, right: Floats) -> sparse.csr_array:
    """Return a matrix whose column `k` is the outer product of `left[k]` and `right[k]`, flattened."""
    size = left.shape[1]
    terms, rows = np.nonzero(left)
    products = sparse.coo_array(sparse.csr_array(right)[terms])
    entry = products.row
    columns = products.col
    values = left[terms, rows][entry] * products.data
    return sparse.csr_array((values, (rows[entry] * size + columns, terms[entry])), (size * size, len(left)))
