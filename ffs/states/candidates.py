"""Where the mean drift says that states should be. Simulation then decides which of them are."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffs.model.expr import Floats, names, var
from ffs.model.network import Network
from ffs.model.reduction import relevant_part
from ffs.problem.drift import Drift
from ffs.states.clouds import cloud_around, span
from ffs.states.equations import RateEquations
from ffs.states.flow import flow

Mask = NDArray[np.bool_]

_DISCRETE = 3  # a species that never has more copies is a site, such as a promoter
_SLOW = 0.2  # the most jumps, in one relaxation time, out of a slow discrete state
_QUIET = 0.02  # the most reactions, in one relaxation time, at a point that counts as a state by itself
_MOST_CANDIDATES = 24  # of each discrete kind


class Candidate(NamedTuple):
    """A place that may be a state."""

    draws: Floats  # whole counts, from the linear noise approximation
    relaxation: float  # the time in which a disturbance dies away
    discrete: bool  # whether slow jumps hold it, and not the whole drift
    slow_input: float = 0.0  # the relaxation time of an input to every state, if that is much longer


def read_species(network: Network) -> Mask:
    """Return which species anything reads. Others, such as a product that piles up, have no bearing on the rest."""
    read = names(*(r.propensity for r in network.reactions), *(event.trigger for event in network.events))
    found = np.isin(network.variables, [name for name in read if name in network.species])
    return found if found.any() else np.isin(network.variables, network.species)


class _HeldDrift(Drift):
    """A drift in which the reactions that change any of the `sites` have no effect.

    The sites stay among its coordinates, so that one flow serves for all their configurations.
    """

    def __init__(self, network: Network, origin: Floats, sites: list[str]) -> None:
        super().__init__(network, origin)
        self.jumps = np.array([any(name in sites for name, _ in r.change) for r in network.reactions])
        self.changes = self.changes * ~self.jumps[:, None]


class Candidates:
    """The stable points of the rate equations, and the places where slow jumps hold the model.

    Attributes:
        sites: The species of very few copies, such as a promoter's forms.
        core: The species that decide where a trajectory is.
    """

    def __init__(self, equations: RateEquations, starts: Floats) -> None:
        """The `starts` are scattered states. They show which species are sites, and which merely follow others."""
        self._equations, self._starts, self._stable = equations, starts, equations.stable
        self._network = network = equations.network
        self._read, self._changes = read_species(network), network.changes.toarray()
        highest = np.max([*starts, *(found.state for found in self._stable)], axis=0)
        self.sites = self._changes.any(axis=0) & (highest <= _DISCRETE)
        self.core = self._core() if equations.apply else self._read

    def all(self, random: np.random.Generator) -> list[Candidate]:
        """Return the candidates. Slow discrete states come first, since the whole drift sees only their average."""
        if not self._equations.apply:
            return []
        held = list(itertools.islice(self._held(random), _MOST_CANDIDATES))
        free = list(self._free(random))
        pace = min((candidate.relaxation for candidate in held + free), default=np.inf)
        quiet = self._starts[self._network.usable_rates(self._starts).sum(axis=1) < _QUIET / pace]
        _, first = np.unique(quiet[:, self.core], axis=0, return_index=True)
        resting = [Candidate(point[None], pace, True) for point in quiet[first[:_MOST_CANDIDATES]]]
        return held + resting + free

    def _core(self) -> Mask:
        """Return the species that are read, less those that act on nothing else and on themselves linearly."""
        network, core = self._network, self._read.copy()
        reads = np.array([np.isin(network.variables, names(r.propensity)) for r in network.reactions])
        while True:
            for species in np.flatnonzero(core & ~self.sites):
                unit = np.arange(len(core)) == species
                if not self._changes[reads[:, species]][:, core & ~unit].any():
                    low, middle, high = (network.usable_rates(self._starts + n * unit) for n in range(3))
                    if np.allclose(low + high, 2 * middle, rtol=1e-12, atol=0):
                        core[species] = False
                        break
            else:
                return core if (core & ~self.sites).any() else self._read

    def _inputs(self) -> Mask:
        """Return the species on which nothing acts that differs between the stable points, if anything does."""
        network, points = self._network, np.array([found.state for found in self._stable])
        differs = self.core & ~np.isclose(points, points[0], rtol=1e-3, atol=0.01).all(axis=0)
        differing = set(itertools.compress(network.variables, differs))
        causes = (relevant_part(network, [var(name)]).species for name in network.variables)
        return np.array([bool(differing) and differing.isdisjoint(found) for found in causes])

    def _free(self, random: np.random.Generator) -> Iterator[Candidate]:
        """Yield the stable points of the whole drift."""
        # An input that is alike in every state may be slower than they last, so it sets the pace of none.
        own = self.core & ~self._inputs() if self._stable else self.core
        times = [
            [self._relaxation(s.drift, s.point, part) for part in (own, self.core)] for s in self._stable
        ]
        # For where nothing moves.
        pace = min((relaxation for relaxation, _ in times if relaxation), default=1.0)
        for found, (relaxation, whole) in zip(self._stable, times, strict=True):
            draws = cloud_around(self._network, found.drift, found.point, self._equations.origin, random)
            if len(draws):
                yield Candidate(draws, relaxation or pace, False, whole * (0 < 2 * relaxation < whole))

    def _held(self, random: np.random.Generator) -> Iterator[Candidate]:
        """Yield the stable points with the sites held fixed, if their jumps are slow there. The slowest come first."""
        network, whole = self._network, self._equations.drift
        drift = _HeldDrift(
            whole.network, whole.origin, list(itertools.compress(network.variables, self.sites))
        )
        if not drift.jumps.any() or not drift.changes.any():
            return
        starts = drift.reduced(network.project(self._starts, drift.network))
        ends = flow(drift, starts, deadline=self._equations.deadline).rest
        rows = np.flatnonzero(np.isfinite(ends).all(axis=1))
        leaving, core = drift.rates(ends) @ drift.jumps, self._within(self.core, drift)
        seen = np.zeros((0, core.sum()))
        for row in rows[np.argsort(leaving[rows], kind="stable")]:
            point, counts = ends[row], drift.full(ends[row])[core]
            if np.isclose(seen, counts, rtol=1e-3, atol=0.01).all(axis=1).any():
                continue
            seen = np.vstack([seen, counts])
            relaxation = self._relaxation(drift, point, self.core)
            is_stable = self._relaxation(drift, point, self._read) > 0
            if is_stable and relaxation and leaving[row] * relaxation < _SLOW:
                draws = cloud_around(network, drift, point, self._starts[row], random)
                if len(draws):
                    yield Candidate(draws, relaxation, True)

    def _within(self, species: Mask, drift: Drift) -> Mask:
        return species[[self._network.index[name] for name in drift.network.variables]]

    def _relaxation(self, drift: Drift, point: Floats, species: Mask) -> float:
        """Return the time in which a disturbance of the species dies away. It is 0 if one does not, or none moves."""
        part = self._within(species, drift)[drift.free]
        basis = span(drift.changes[:, part])
        if not basis.size:
            return 0.0
        rates = -np.linalg.eigvals(basis.T @ drift.jacobian(point)[np.ix_(part, part)] @ basis).real
        return float(1 / rates.min()) if rates.min() > 1e-14 * np.abs(rates).max() else 0.0
