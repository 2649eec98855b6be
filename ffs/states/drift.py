"""Where the mean drift says that states should be. Simulation then decides which of them are."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffs.model.algebra import linear
from ffs.model.expr import Floats, names, var, walk
from ffs.model.network import Network
from ffs.model.reduction import relevant_part
from ffs.problem.scatter import scatter

Mask = NDArray[np.bool_]

_STEPS = 150  # of the flow toward a fixed point
_MOST_WORK = 3e4  # species times the size of the laws: beyond that, Jacobians cost more than simulation
_DISCRETE = 3  # a species that never has more copies is a site, such as a promoter
_SLOW = 0.2  # the most jumps, in one relaxation time, out of a slow discrete state
_QUIET = 0.02  # the most reactions, in one relaxation time, at a point that counts as a state by itself
_DRAWS, _MOST_CANDIDATES, _QUICK_STARTS = 400, 24, 96


class Candidate(NamedTuple):
    draws: Floats  # whole counts, from the linear noise approximation
    relaxation: float  # the time in which a disturbance dies away
    discrete: bool  # whether slow jumps hold it, and not the whole drift
    slow_input: float = 0.0  # the relaxation time of an input to every state, if that is much longer


def read_species(network: Network) -> Mask:
    """A species that nothing reads, such as a product that piles up, has no bearing on where the rest settle."""
    read = names(*(r.propensity for r in network.reactions), *(event.trigger for event in network.events))
    found = np.isin(network.variables, [name for name in read if name in network.species])
    return found if found.any() else np.isin(network.variables, network.species)


def stable_clouds(network: Network, origin: Floats, random: np.random.Generator) -> list[Floats]:
    """A cloud about each stable point of the whole drift. It is quick, and simulates nothing."""
    if not _is_usable(network) or all(linear(reaction.propensity) for reaction in network.reactions):
        return []

    def scattered(ceilings: Floats) -> Floats:
        return scatter(network, np.tile(origin, (len(ceilings), 1)), ceilings, random)

    # Far starts show how high the states lie. Then many below that, since a middle one may have a narrow basin.
    far = scattered(max(origin.max(), 20) * np.geomspace(1, 1000, _QUICK_STARTS // 4))
    top = np.nanmax([origin, *Drift(network, far).ends(far)], axis=0)[read_species(network)].max()
    drift = Drift(network, np.vstack([far, scattered(max(top, 20) * np.linspace(0.2, 2, _QUICK_STARTS))]))
    return [
        candidate.draws for candidate in drift.stable_points(np.zeros(len(network.reactions), bool), random)
    ]


def _is_usable(network: Network) -> bool:
    """A table has no value between whole counts, and the drift knows nothing of events."""
    laws = walk(reaction.propensity for reaction in network.reactions)
    smooth = not network.events and all(node.op != "table" for node in laws)
    return smooth and read_species(network).sum() * len(laws) <= _MOST_WORK


class Drift:
    """`starts` are scattered states. They show which species are sites, and which merely follow others."""

    def __init__(self, network: Network, starts: Floats) -> None:
        self._network, self._starts, self._read = network, starts, read_species(network)
        reactions, species, steps = network.stoichiometry
        self._changes = np.zeros((len(network.reactions), len(network.variables)))
        self._changes[reactions, species] = steps
        self._usable = _is_usable(network)
        self.sites = self._changes.any(axis=0) & (starts.max(axis=0) <= _DISCRETE)
        self.core = self._core() if self._usable else self._read

    def candidates(self, random: np.random.Generator) -> list[Candidate]:
        """Slow discrete states come first: the whole drift sees only their average."""
        if not self._usable:
            return []
        jumps = np.count_nonzero(self._changes[:, self.sites], axis=1) > 0
        held = list(self.stable_points(jumps, random)) if jumps.any() else []
        free = list(self.stable_points(np.zeros_like(jumps), random))
        pace = min((candidate.relaxation for candidate in held + free), default=np.inf)
        quiet = self._starts[self._rates(self._starts).sum(axis=1) < _QUIET / pace]
        _, first = np.unique(quiet[:, self.core], axis=0, return_index=True)
        resting = [Candidate(np.tile(point, (_DRAWS, 1)), pace, True) for point in quiet[first]]
        return held[:_MOST_CANDIDATES] + resting[:_MOST_CANDIDATES] + free[:_MOST_CANDIDATES]

    def ends(self, states: Floats) -> Floats:
        """Where the drift takes each state, or NaN if it comes to no rest."""
        return self._flow(states, self._changes) if self._usable else np.full_like(states, np.nan)

    def _core(self) -> Mask:
        """The species that are read, less the reporters: those that act on nothing else, and on themselves linearly."""
        network, core = self._network, self._read.copy()
        reads = np.array([np.isin(network.variables, names(r.propensity)) for r in network.reactions])
        while True:
            for species in np.flatnonzero(core & ~self.sites):
                unit = np.arange(len(core)) == species
                if not self._changes[reads[:, species]][:, core & ~unit].any():
                    low, middle, high = (self._rates(self._starts + step * unit) for step in range(3))
                    if np.allclose(low + high, 2 * middle, rtol=1e-12, atol=0):
                        core[species] = False
                        break
            else:
                return core if (core & ~self.sites).any() else self._read

    def _inputs(self, points: Floats) -> Mask:
        """The species on which nothing acts that differs between the points, if anything does."""
        network = self._network
        differs = self.core & ~np.isclose(points, points[0], rtol=1e-3, atol=0.01).all(axis=0)
        differing = set(itertools.compress(network.variables, differs))
        causes = (relevant_part(network, [var(name)]).species for name in network.variables)
        return np.array([bool(differing) and differing.isdisjoint(found) for found in causes])

    def _rates(self, states: Floats) -> Floats:
        return self._network.usable_rates(states)

    def _linearise(self, states: Floats, changes: Floats) -> tuple[Floats, Floats]:
        """The drift of the species that are read, and its Jacobian."""
        units = np.eye(len(self._read))[self._read]
        steps = 1e-7 * (1 + states[:, self._read, None])
        points = np.concatenate([states[:, None], states[:, None] + steps * units], axis=1)
        rates, changes = self._rates(points), changes[:, self._read]
        return rates[:, 0] @ changes, np.swapaxes((rates[:, 1:] - rates[:, :1]) @ changes / steps, 1, 2)

    def _flow(self, states: Floats, changes: Floats) -> Floats:
        """Implicit Euler steps, which lengthen until they are Newton's (pseudo-transient continuation)."""
        states, basis = states.copy(), _span(changes[:, self._read])
        spans = 1 / (self._rates(states).sum(axis=1) + 1e-100)
        calm = np.zeros(len(states), int)  # steps in a row that were ever longer, and changed nothing
        for _ in range(_STEPS):
            rows = np.flatnonzero(calm < 12)
            if not len(rows):
                break
            drift, jacobian = self._linearise(states[rows], changes)
            matrix = np.eye(basis.shape[1]) / spans[rows, None, None] - basis.T @ jacobian @ basis
            try:
                moves = np.linalg.solve(matrix, (drift @ basis)[..., None])[..., 0] @ basis.T
            except np.linalg.LinAlgError:
                spans[rows] *= 0.37
                continue
            counts = states[rows][:, self._read]
            size = (np.abs(moves) / (1 + counts / 2)).max(axis=1)
            fit = (size <= 1) & ((counts + moves).min(axis=1) > -1e-3)
            states[np.ix_(rows[fit], self._read)] = (counts + moves)[fit].clip(0)
            spans[rows] *= np.where(fit, np.clip(0.7 / (size + 1e-9), 1, 10), 0.3)
            calm[rows] = np.where(fit & (size < 1e-5), calm[rows] + 1, 0)
        return np.where(calm[:, None] >= 12, states, np.nan)

    def stable_points(self, frozen: Mask, random: np.random.Generator) -> Iterator[Candidate]:
        """Of the drift without the reactions that are `frozen`, if those are slow there. The slowest first."""
        changes = self._changes * ~frozen[:, None]
        if not changes[:, self.core].any():
            return
        ends = self._flow(self._starts, changes)
        rows = np.flatnonzero(np.isfinite(ends).all(axis=1))
        leaving = self._rates(ends) @ frozen
        # An input that is alike in every state may be slower than they last, so it sets the pace of none.
        own = self.core & ~self._inputs(ends[rows]) if len(rows) and not frozen.any() else self.core
        seen = np.zeros((0, self.core.sum()))
        for row in rows[np.argsort(leaving[rows], kind="stable")]:
            point = ends[row]
            if np.isclose(seen, point[self.core], rtol=1e-3, atol=0.01).all(axis=1).any():
                continue
            seen = np.vstack([seen, point[self.core]])
            jacobian = self._linearise(point[None], changes)[1][0]
            if _slowest(jacobian, changes[:, self._read]) <= 0:
                continue
            relaxation, whole = (
                1 / _slowest(jacobian[np.ix_(part[self._read], part[self._read])], changes[:, part])
                for part in (own, self.core)
            )
            if leaving[row] * relaxation < _SLOW:
                draws = self._draw(point, jacobian, changes, self._starts[row], random)
                if len(draws):
                    yield Candidate(draws, relaxation, bool(frozen.any()), whole * (whole > 2 * relaxation))

    def _draw(
        self, point: Floats, jacobian: Floats, changes: Floats, start: Floats, random: np.random.Generator
    ) -> Floats:
        """Gaussian about `point`, and whole numbers of reactions away from `start`, so that totals are kept."""
        from scipy.linalg import solve_continuous_lyapunov  # slow to import

        moves = changes[:, self._read]
        basis = _span(moves)
        noise = (moves @ basis).T * self._rates(point) @ (moves @ basis)
        variances, axes = np.linalg.eigh(solve_continuous_lyapunov(basis.T @ jacobian @ basis, -noise))
        offsets = random.normal(size=(_DRAWS, len(axes))) * np.sqrt(variances.clip(0)) @ (basis @ axes).T
        chosen: list[int] = []
        for reaction in np.argsort(np.abs(moves).sum(axis=1), kind="stable").tolist():
            if np.linalg.matrix_rank(moves[[*chosen, reaction]]) > len(chosen):
                chosen.append(reaction)
        firings = ((point - start)[self._read] + offsets) @ np.linalg.pinv(moves[chosen])
        draws = start + np.floor(firings + random.uniform(0.01, 0.99, (_DRAWS, 1))) @ changes[chosen]
        spent = ~self._read & changes.any(axis=0)  # a count that nothing reads records only the way here
        draws[:, spent] = draws[:, spent].clip(0)
        laws = self._network.propensities(draws)
        return draws[(draws[:, self._read] >= 0).all(axis=1) & (np.isfinite(laws) & (laws >= 0)).all(axis=1)]


def _span(changes: Floats) -> Floats:
    """An orthonormal basis, as columns, of the directions in which reactions move the counts."""
    _, sizes, directions = np.linalg.svd(changes, full_matrices=False)
    return directions[sizes > 1e-9].T


def _slowest(jacobian: Floats, changes: Floats) -> float:
    """The least rate at which a disturbance dies away. It is 0 if one does not."""
    basis = _span(changes)
    rates = -np.linalg.eigvals(basis.T @ jacobian @ basis).real
    return float(rates.min()) if rates.min() > 1e-12 * np.abs(rates).max() else 0.0
