"""A deadline becomes an ordinary transition once the clock is part of the state (Becker, Allen and ten Wolde 2012).

Each trajectory from the initial state counts as one excursion, and as one unit of time. So the sampler's *rate* is the
probability, and its *mean time* is the number of trajectories for each success.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ffs.backends.events import initial_states
from ffs.model.expr import FALSE, Expr, Floats, apply, var
from ffs.model.network import CLOCK, Network
from ffs.problem.start_draws import count_draws
from ffs.problem.transition import Transition


@dataclass(frozen=True, eq=False)
class ClockedTransition(Transition):
    """A transition whose trajectories all start at `origin`, and fail when the clock passes `time`."""

    origin: Floats = field(kw_only=True)  # the state before the events of time zero
    time: float = field(kw_only=True)

    def starts(self, count: int, random: np.random.Generator) -> Floats:
        return initial_states(self.network, count, random, self.origin.tolist())

    @cached_property
    def draws(self) -> int:
        """The number of random draws that make up a start."""
        return count_draws(self.network, self.origin)

    def by(self, time: float) -> ClockedTransition:
        """Return the transition with another deadline. Events at that very time still fire."""
        return replace(self, time=time, avoid=apply("le", math.nextafter(time, math.inf), var(CLOCK)))

    def causes(self, *formulas: Expr) -> list[int]:
        """Count the clock among the causes, but no switch, which only repeats what the clock says."""
        switches = {self.network.index[switch.variable] for switch in self.network.switches}
        return [i for i in super().causes(var(CLOCK), *formulas) if i not in switches]


def with_clock(network: Network, target: Expr, origin: Floats, time: float) -> ClockedTransition:
    """Return the transition to `target` by `time`. The network gains a clock if it has none."""
    # A strict switch at the deadline turns after it.
    network = replace(
        network, switches=tuple(s for s in network.switches if (s.time, s.strict) <= (time, False))
    )
    if network.clock is None:
        network = replace(network, settings=(*network.settings, CLOCK), initial=(*network.initial, 0.0))
        origin = np.append(origin, 0.0)
    return ClockedTransition(network, FALSE, target, origin=origin, time=time).by(time)
