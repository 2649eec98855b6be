"""Whether fast binding takes so many of a model's events that it pays to skip its round trips."""

from __future__ import annotations

import math

import numpy as np

from ffs.backends.contract import StopRule, Stream, Watch
from ffs.backends.native import NativeBackend
from ffs.model.expr import Floats
from ffs.model.network import Network
from ffs.problem.round_trips import Bindings, RoundTrips, bindings, find_round_trips, together
from ffs.problem.transition import Transition

# Round trips are skipped where that saves this factor of the kernel's time. Tuning's fits then cost more, as there are
# several reactions for each old one, so a model with more than `_MOST_REACTIONS` is left as it is.
_LEAST_SAVING, _MOST_REACTIONS = 5.0, 60
_CHAINS, _LAG = 64, 4000  # events, of which each chain adds up to as many again


def round_trips_to_skip(transition: Transition, origin: Floats) -> RoundTrips | None:
    """The choice depends on neither the seed nor the backend. It can only change the cost."""
    network = transition.network
    if network.settings or network.events or len(network.reactions) > _MOST_REACTIONS:
        return None
    if not (groups := bindings(network, origin)):
        return None
    states = _visited(transition, origin)
    shares = dict(zip(network.reactions, network.shares(states).tolist(), strict=True))

    def share(group: Bindings) -> float:
        return math.fsum(shares[reaction] for reaction in group.reactions)

    groups.sort(key=share, reverse=True)
    best, most = None, _LEAST_SAVING
    for fast in (together(groups[: count + 1]) for count in range(len(groups))):
        round_trips = find_round_trips(network, fast, states[0]) if (1 - share(fast)) * most < 1 else None
        if round_trips and (saving := _saving(network, round_trips.skipped([]), states)) > most:
            best, most = round_trips, saving
    return best


def _visited(transition: Transition, origin: Floats) -> Floats:
    """States as events see them: wherever binding is fast, they pile up."""
    lags = _LAG + np.arange(_CHAINS) * (_LAG // _CHAINS | 1)
    rule = StopRule(Watch(target=transition.end), lags)
    return NativeBackend(transition.network).advance(np.tile(origin, (_CHAINS, 1)), rule, Stream(0)).states


def _saving(old: Network, new: Network, states: Floats) -> float:
    """In processor time, if an event costs in proportion to the reactions."""
    if NativeBackend(new).method == "tree":  # which took a hundred times as long over these laws
        return 0.0
    before, after = (network.usable_rates(states).sum(axis=1) + 1e-300 for network in (old, new))
    return len(old.reactions) / len(new.reactions) / float(np.mean(after / before))
