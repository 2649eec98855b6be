"""A deadline as an ordinary transition, with the clock in the state (Becker, Allen and ten Wolde 2012).

A cycle is one trajectory from the initial state, and it fails when the clock passes the deadline. It counts as one
unit of time, so the sampler's *rate* is the probability, and its *mean time* the trajectories for each success.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ffs.backends.events import initial_states
from ffs.model.expr import FALSE, Expr, Floats, apply, var
from ffs.model.network import CLOCK, Network
from ffs.model.reduction import relevant_part
from ffs.problem.transition import Transition


@dataclass(frozen=True, eq=False)
class Deadline(Transition):
    origin: Floats = field(kw_only=True)  # the state before the events of time zero
    time: float = field(kw_only=True)

    def starts(self, count: int, random: np.random.Generator) -> Floats:
        return initial_states(self.network, count, random, self.origin.tolist())

    def by(self, time: float) -> Deadline:
        """Events at that very time come first."""
        return replace(self, time=time, avoid=apply("le", math.nextafter(time, math.inf), var(CLOCK)))

    def causes(self, *formulas: Expr) -> list[int]:
        """The clock is one. A switch is not: it only repeats the clock, and q does not jump with it."""
        switches = {self.network.index[switch.variable] for switch in self.network.switches}
        return [i for i in super().causes(var(CLOCK), *formulas) if i not in switches]


def pose_deadline(network: Network, target: Expr, origin: Floats, time: float) -> Deadline:
    """On the part of the network that matters to the target by then, with a clock."""
    part = relevant_part(network, [target])
    start = [origin[network.index[name]] for name in part.variables]
    switches = (s for s in network.switches if s.variable in part.index)
    # A strict switch at the deadline turns after it.
    part = replace(part, switches=tuple(s for s in switches if (s.time, s.strict) <= (time, False)))
    if part.clock is None:
        part = replace(part, settings=(*part.settings, CLOCK), initial=(*part.initial, 0.0))
        start.append(0.0)
    return Deadline(part, FALSE, target, origin=np.array(start), time=time).by(time)
