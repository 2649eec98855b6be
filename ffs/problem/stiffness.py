"""This decides whether fast binding takes so many of a model's events that it pays to skip its round trips."""

from __future__ import annotations

import math

import numpy as np

from ffs.backends.contract import StopRule, Stream, Watch
from ffs.backends.native import NativeBackend
from ffs.model.expr import Floats
from ffs.model.network import Network
from ffs.problem.fast_binding import events_left
from ffs.problem.round_trips import Bindings, RoundTrips, bindings, find_round_trips, together
from ffs.problem.transition import Transition

# Round trips are skipped only where that divides the time of simulation by this factor. A smaller saving would be lost
# in tuning, whose fits cost more with the several reactions that replace each old one.
_LEAST_SAVING = 5.0
_MOST_REACTIONS = 60  # for the same reason, a model with more reactions is left as it is
_CHAINS = 64  # trajectories that measure the saving: more would measure it better, and delay every run
_LAG = 4000  # each of those runs for between this many events and twice as many


def round_trips_to_skip(transition: Transition, origin: Floats) -> RoundTrips | None:
    """Return the round trips whose skipping saves the most time, or None if none saves enough.

    The choice depends on neither the seed nor the backend. It can change the cost of a run, but not its mean.
    """
    network = transition.network
    if network.settings or network.events or len(network.reactions) > _MOST_REACTIONS:
        return None
    if not (groups := bindings(network, origin)):
        return None
    states = visited_states(transition, origin)
    shares = dict(zip(network.reactions, network.shares(states).tolist(), strict=True))

    def share(group: Bindings) -> float:
        return math.fsum(shares[reaction] for reaction in group.reactions)

    groups.sort(key=share, reverse=True)
    best = None
    most = _LEAST_SAVING
    for count in range(1, len(groups) + 1):
        fast = together(groups[:count])
        if (1 - share(fast)) * most >= 1:  # the other reactions alone would cost too much
            continue
        round_trips = find_round_trips(network, fast, states[0])
        if round_trips and (saving := _saving(network, round_trips.skipped([]), states)) > most:
            best = round_trips
            most = saving
    return best


def visited_states(transition: Transition, origin: Floats) -> Floats:
    """Return states sampled by events and not by time, so that those with fast binding count by what they cost."""
    lags = _LAG + np.arange(_CHAINS) * (_LAG // _CHAINS | 1)
    rule = StopRule(Watch(target=transition.end), lags)
    return NativeBackend(transition.network).advance(np.tile(origin, (_CHAINS, 1)), rule, Stream(0)).states


def _saving(old: Network, new: Network, states: Floats) -> float:
    """Return how many times faster `new` is simulated than `old`, if an event costs in proportion to the reactions."""
    if NativeBackend(new).method == "tree":  # that kernel is far too slow on such long laws
        return 0.0
    return len(old.reactions) / len(new.reactions) / events_left(old, new, states)
