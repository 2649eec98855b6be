"""The faces of a network: the sets of species that stay absent once they are absent, known as siphons."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ffs.model.conservation import conserved_totals
from ffs.model.expr import Floats, const, names, substitute, var
from ffs.model.laws import is_zero
from ffs.model.network import Network
from ffs.problem.drift import Drift
from ffs.states.flow import conserved_weights

_RANDOM_SETS = 32  # of species, that are tried as the seed of a face
_MOST_FACES = 16  # n species that each make only themselves have 2^n faces


def live_part(network: Network, origin: Floats) -> Network:
    """Return the network without the reactions that a setting or an empty conserved total switches off for good."""
    values = {var(name): const(origin[network.index[name]]) for name in network.settings}
    for total in conserved_totals(network):
        places = [network.index[name] for name in total.weights]
        if min(total.weights.values()) > 0 and not origin[places].any():
            values |= {var(name): const(0) for name in total.weights}
    live = (
        reaction for reaction in network.reactions if not is_zero(substitute(reaction.propensity, values))
    )
    return replace(network, reactions=tuple(live))


class Faces:
    """The faces that the conserved totals of a drift allow. A set of species is given by their places in a state."""

    def __init__(self, drift: Drift) -> None:
        self._drift, network = drift, drift.network
        self._moving = frozenset(np.flatnonzero(drift.moving).tolist())
        self._reads = [
            self._moving.intersection(network.index[name] for name in names(reaction.propensity))
            for reaction in network.reactions
        ]
        self._changes = [{network.index[name] for name, _ in r.change} for r in network.reactions]
        self._readers = defaultdict(list)
        for reaction, read in enumerate(self._reads):
            for species in read:
                self._readers[species].append(reaction)
        self._can_fire = functools.cache(self._fires_without)

    def absent_at(self, state: Floats) -> frozenset[int]:
        """Return the species that have no molecules in a state, and never get any."""
        return self._siphon(np.flatnonzero(state > 0).tolist())

    def drifts(self, random: np.random.Generator) -> Iterator[Drift]:
        """Yield the whole drift, and then the drift within each face.

        A face may have conserved totals of its own, and so a continuum of steady states. Such a face is left out,
        unless the origin lies on it and gives those totals.
        """
        whole = self._drift
        yield whole
        weights, own = conserved_weights(whole), self.absent_at(whole.origin)
        points = {own: whole.origin}
        for seed, corner in self._seeds(weights, random):
            points.setdefault(self._siphon(seed), corner)
        points.pop(frozenset(), None)
        # The origin's own face comes first, and then those that the loss of the fewest species leads to.
        for absent in sorted(points, key=lambda absent: (absent != own, len(absent)))[:_MOST_FACES]:
            drift = Drift(self._network_without(absent), points[absent])
            present = sorted(self._moving - absent)
            totals = np.linalg.matrix_rank(weights[:, present]) if len(weights) and present else 0
            if absent == own or len(drift.free) == len(present) - totals:
                yield drift

    def _seeds(self, weights: Floats, random: np.random.Generator) -> Iterator[tuple[set[int], Floats]]:
        """Yield sets of species that can be present alone, each with a state that holds no others."""
        from scipy.optimize import nnls  # slow to import

        origin, moving = self._drift.origin, sorted(self._moving)
        extras = [set(), *({species} for species in moving), *(set(moving) - {species} for species in moving)]
        extras += [{s for s in moving if random.random() < share} for share in random.random(_RANDOM_SETS)]
        for extra in extras:
            corner = np.where(self._drift.moving, 0.0, origin)
            if len(weights):  # least squares with no negative count uses as few species as there are totals
                scales = np.exp(random.uniform(0, 3, len(moving)))
                corner[moving] = nnls(weights[:, moving] * scales, weights @ origin)[0] * scales
                corner[moving] = corner[moving].round(6)
            yield extra.union(np.flatnonzero(corner > 0).tolist()), corner

    def _siphon(self, present: Iterable[int]) -> frozenset[int]:
        """Return the species that no sequence of reactions makes from those that are present."""
        absent, pending = set(self._moving.difference(present)), list(range(len(self._changes)))
        while pending and absent:
            reaction = pending.pop()
            made = self._changes[reaction] & absent
            if made and self._can_fire(reaction, self._reads[reaction] & absent):
                absent -= made
                pending += [reader for species in made for reader in self._readers[species]]
        return frozenset(absent)

    def _fires_without(self, reaction: int, absent: frozenset[int]) -> bool:
        network = self._drift.network
        law = network.reactions[reaction].propensity
        fixed = {name: self._drift.origin[network.index[name]] for name in names(law)}
        values = {
            var(name): const(0 if network.index[name] in absent else value)
            for name, value in fixed.items()
            if network.index[name] in absent or network.index[name] not in self._moving
        }
        return not is_zero(substitute(law, values))

    def _network_without(self, absent: frozenset[int]) -> Network:
        network = self._drift.network
        live = (r for i, r in enumerate(network.reactions) if self._can_fire(i, self._reads[i] & absent))
        return replace(network, reactions=tuple(live))
