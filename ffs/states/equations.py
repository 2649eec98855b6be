"""The rate equations of a network, asked about in whole states."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ffs.model.expr import Floats
from ffs.model.network import Network
from ffs.problem.drift import Drift
from ffs.states.faces import live_part
from ffs.states.flow import flow, with_totals
from ffs.states.steady import SteadyState, read_part, steady_states


class RateEquations:
    """The mean drift of a network, for the conserved totals of `origin`. Every search of it stops at `deadline`."""

    def __init__(self, network: Network, origin: Floats, deadline: float = math.inf) -> None:
        self.network, self.origin, self.deadline = network, origin, deadline

    @cached_property
    def apply(self) -> bool:
        """Whether the drift says where the model goes. It knows nothing of events."""
        return not self.network.events and bool(self._part.reactions) and bool(len(self.drift.free))

    @cached_property
    def drift(self) -> Drift:
        """The drift of the species that laws read."""
        return Drift(self._part, self.network.project(self.origin, self._part))

    @cached_property
    def stable(self) -> list[SteadyState]:
        """The stable points, but for those on a face that the model neither reaches nor keeps to when disturbed."""
        points = steady_states(self.network, self.origin, self.deadline).stable if self.apply else ()
        return [found for found in points if found.reachable or not found.invadable]

    def ends(self, states: Floats) -> Floats:
        """Return where the drift takes each state, or NaN if it comes to no rest or does not apply."""
        if not self.apply:
            return np.full_like(states, np.nan)
        starts = self.drift.reduced(states[:, self._places])
        ends = self._replaced(states, flow(self.drift, starts, deadline=self.deadline).rest)
        return np.where(np.isnan(ends).any(axis=1, keepdims=True), np.nan, ends)

    def with_totals(self, states: Floats, fixed: np.ndarray) -> Floats:
        """Return the states with all but the `fixed` species scaled to the conserved totals, or NaN if that fails."""
        amounts = states[:, self._places]
        return self._replaced(states, with_totals(self.drift, amounts, fixed[self._places]))

    @cached_property
    def _part(self) -> Network:
        part = read_part(self.network)
        return live_part(part, self.network.project(self.origin, part))

    @cached_property
    def _places(self) -> list[int]:
        return [self.network.index[name] for name in self._part.variables]

    def _replaced(self, states: Floats, points: Floats) -> Floats:
        states, counts = states.copy(), self.drift.full(points)
        states[:, self._places] = np.where(self.drift.moving, counts.clip(0), counts)
        return states
