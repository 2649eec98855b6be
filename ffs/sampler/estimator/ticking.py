"""The passing of time is written here as one more reaction, for code that looks one reaction ahead.

The backward equation of a committor does so, and so does the bias of a pilot.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ffs.model.expr import const
from ffs.model.network import Network, Reaction

_TICKS = 4  # for each other event, so that a tick changes q by little


@dataclass(frozen=True, eq=False)
class Ticking(Network):
    """This network's last reaction advances every timer by a short step, at the rate that keeps time.

    So `sum(a * (q(after) - q))` includes the derivative of q with respect to time. No backend simulates it.
    """

    @cached_property
    def changes(self) -> sparse.csr_array:
        reaction, species, step = self.stoichiometry
        count = len(self.reactions)
        each = np.ones(len(self.running), np.int64)
        steps = np.append(step, each / self.reactions[-1].propensity.value)
        places = np.append(reaction, each * (count - 1)), np.append(species, self.running)
        return sparse.csr_array((steps, places), (count, len(self.variables)))


def with_ticks(network: Network, pace: float) -> Ticking:
    """Return the network with a reaction that advances its timers, in place of any such that it has.

    `pace` is the number of other events in a unit of time.
    """
    values = {field.name: getattr(network, field.name) for field in fields(network)}
    reactions = network.reactions[:-1] if isinstance(network, Ticking) else network.reactions
    return replace(
        Ticking(**values), reactions=(*reactions, Reaction("<tick>", (), (), const(_TICKS * pace)))
    )
