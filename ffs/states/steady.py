"""Every stable point of the mean drift and the saddles between them, for given conserved totals."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ffs.model.expr import Floats
from ffs.model.network import Network
from ffs.model.reduction import relevant_part
from ffs.parallel.linear_algebra import single_threaded
from ffs.problem.drift import Drift
from ffs.problem.reach import possible_changes
from ffs.states.basins import NOWHERE, Basins, growth_rates, same
from ffs.states.faces import Faces, live_part

_NONE_LEFT = 1e-6  # molecules. A species with fewer is absent, if nothing that is left can make it


@dataclass(frozen=True, eq=False)
class SteadyState:
    """A point at which the mean drift vanishes.

    Attributes:
        state: The real value of each of the network's variables. A species that no law reads keeps that of the origin.
        absent: The species that have no molecules here and can never get any. If there are some, the point lies on
            a face. No trajectory leaves a face, so stability is judged within it.
        invadable: Whether the point lies on a face, and a trace of an absent species would grow.
        reachable: False if no sequence of reactions leads here from the origin.
        drift: A drift of which this is a stable point or a saddle. Its network is `read_part` of the whole one, and
            may lack reactions that cannot fire there.
        point: The independent species of that drift.
    """

    state: Floats
    absent: tuple[str, ...]
    invadable: bool
    reachable: bool
    drift: Drift
    point: Floats


@dataclass(frozen=True, eq=False)
class Saddle(SteadyState):
    """A steady state with one unstable direction.

    Attributes:
        direction: A small step in that direction, in the independent species of `drift`.
        sides: The stable points that the drift reaches against and along that direction. One is None if that side
            grows or oscillates for ever.
    """

    direction: Floats
    sides: tuple[SteadyState | None, SteadyState | None]


@dataclass(frozen=True)
class SteadyStates:
    """The stable points, in rising order of their counts, and the saddles."""

    stable: tuple[SteadyState, ...]
    saddles: tuple[Saddle, ...]


def steady_states(
    network: Network,
    origin: Floats,
    deadline: float = math.inf,
    near: Floats | None = None,
    scattered: bool = True,
) -> SteadyStates:
    """Return the stable points and saddles of the mean drift that have the conserved totals of `origin`.

    The search simulates nothing, and always gives the same answer. It ignores events, and leaves out any continuum of
    steady states. It cannot prove that there is no further point.

    Args:
        network: The reactions.
        origin: A value for each variable. It gives the conserved totals and the settings, and says what is reachable.
        deadline: The reading of `time.monotonic` at which to stop, with the points found so far.
        near: States to start from too, such as the steady states of a similar network.
        scattered: Whether to start far and wide. Without that, the search is quicker, and rests on `near`.
    """
    if not (part := read_part(network)).reactions:
        return SteadyStates((), ())
    collection, random = _Collection(network, np.asarray(origin, float)), np.random.default_rng(0)
    hints = network.project(np.zeros((0, len(origin))) if near is None else near, part)
    with single_threaded(), np.errstate(all="ignore"):
        for drift in collection.faces.drifts(random):
            collection.add(drift, Basins(drift, random, deadline, hints, scattered))
    stable = sorted(collection.stable, key=lambda found: found.state.round(3).tolist())
    return SteadyStates(tuple(stable), tuple(collection.saddles))


def read_part(network: Network) -> Network:
    """Return the network without events, and without the species that no law reads, which may pile up for ever."""
    part = replace(network, events=())
    while True:
        smaller = relevant_part(part, [reaction.propensity for reaction in part.reactions])
        if len(smaller.reactions) == len(part.reactions):
            return smaller
        part = smaller


class _Collection:
    """The steady states of all faces, each once."""

    def __init__(self, network: Network, origin: Floats) -> None:
        part, self._origin = read_part(network), origin
        self._places = [network.index[name] for name in part.variables]
        self._whole = Drift(live_part(part, origin[self._places]), origin[self._places])
        self.faces = Faces(self._whole)
        self.stable: list[SteadyState] = []
        self.saddles: list[Saddle] = []

    def add(self, drift: Drift, basins: Basins) -> None:
        sides: dict[int, SteadyState | None] = {NOWHERE: None}
        for fate, point in enumerate(basins.stable):
            known = [old for old in self.stable if self._is_at(old, drift.full(point))]
            sides[fate] = found = known[0] if known else SteadyState(**self._describe(drift, point))
            if not known:
                self.stable.append(found)
        for point, direction, (back, ahead) in basins.passes:
            if not any(self._is_at(old, drift.full(point)) for old in self.saddles):
                fields = self._describe(drift, point)
                self.saddles.append(Saddle(**fields, direction=direction, sides=(sides[back], sides[ahead])))

    def _is_at(self, found: SteadyState, counts: Floats) -> bool:
        whole = self._whole
        return bool(same(whole, whole.reduced(found.state[self._places]), whole.reduced(counts)))

    def _describe(self, drift: Drift, point: Floats) -> dict[str, Any]:
        whole, counts = self._whole, drift.full(point)
        absent = sorted(self.faces.absent_at(counts - _NONE_LEFT))
        counts = np.where(whole.moving, counts.clip(0), counts)
        counts[absent] = 0
        state = self._origin.copy()
        state[self._places] = counts
        unstable = [(growth_rates(d, d.reduced(counts)) > 0).sum() for d in (drift, whole) if absent]
        return {
            "state": state,
            "absent": tuple(whole.network.variables[place] for place in absent),
            "invadable": bool(absent) and bool(unstable[1] > unstable[0]),
            "reachable": self._is_reachable(counts),
            "drift": drift,
            "point": point,
        }

    def _is_reachable(self, counts: Floats) -> bool:
        """Return whether some numbers of firings lead from the origin to within half a molecule of the counts."""
        from scipy.optimize import nnls  # slow to import

        way = counts - self._whole.origin
        miss = nnls(self._changes.T, way)[1] if len(self._changes) else np.linalg.norm(way)
        return bool(miss < 0.5)

    @cached_property
    def _changes(self) -> Floats:
        return possible_changes(self._whole.network, self._whole.origin)[0]
