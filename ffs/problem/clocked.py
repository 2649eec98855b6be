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
from ffs.model.delays import Wait
from ffs.model.expr import FALSE, Expr, Floats, apply, var
from ffs.model.network import CLOCK, Network, Switch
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
    network, origin = _without_late_waits(network, origin, time)
    # A strict switch at the deadline turns after it.
    network = replace(
        network, switches=tuple(s for s in network.switches if (s.time, s.strict) <= (time, False))
    )
    if network.clock is None:
        network = replace(network, settings=(*network.settings, CLOCK), initial=(*network.initial, 0.0))
        origin = np.append(origin, 0.0)
    return ClockedTransition(network, FALSE, target, origin=origin, time=time).by(time)


def _without_late_waits(network: Network, origin: Floats, time: float) -> tuple[Network, Floats]:
    """Return the network in which no fixed wait begins that would end after `time`, and the origin in it.

    That changes nothing up to then. The count of those that wait then tells the sampler how many will be in time.
    """
    for wait in network.delays:
        if isinstance(wait, Wait) and wait.duration.op == "const" and 0 < wait.duration.value < time:
            late = Switch(f"<late for {wait.variable}>", time - wait.duration.value)
            reactions = []
            for reaction in network.reactions:
                rest = tuple(item for item in reaction.products if item[0] != wait.variable)
                if rest != reaction.products:
                    law = reaction.propensity
                    reactions.append(replace(reaction, products=rest, propensity=law * var(late.variable)))
                    reaction = replace(reaction, propensity=law * apply("not", var(late.variable)))
                reactions.append(reaction)
            network = replace(
                network,
                reactions=tuple(reaction for reaction in reactions if reaction.change),
                settings=(*network.settings, late.variable),
                initial=(*network.initial, 0.0),
                switches=(*network.switches, late),
            )
            origin = np.append(origin, 0.0)
    return network, origin
