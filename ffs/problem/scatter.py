"""These functions find states far from the initial one, which the model could reach, however improbably."""

from __future__ import annotations

import numpy as np

from ffs.backends.events.firing import settle, triggers
from ffs.model.expr import Floats
from ffs.model.network import Network

_LEAPS = 60  # leaps from each state. More reach further through a long pathway, and take longer
_EXHAUST = 0.3  # the share of leaps that go as far as they can, which finds states where a species is gone


def scatter(network: Network, states: Floats, ceilings: Floats, random: np.random.Generator) -> Floats:
    """Return the states after many leaps each, to counts of up to its ceiling. Conserved totals are kept."""
    for _ in range(_LEAPS):
        states = leap(network, states, ceilings, random)
    return states


def leap(network: Network, states: Floats, ceilings: Floats | None, random: np.random.Generator) -> Floats:
    """Fire one possible reaction in each state, chosen whatever its rate, and return the new states.

    It fires once if `ceilings` is None, and else a random number of times that keeps the counts below the ceiling.
    """
    rows = np.arange(len(states))
    possible = network.propensities(states) > 0
    chosen = np.argmax(possible * random.random(possible.shape), axis=1)
    steps = network.steps(chosen)

    times = np.ones(len(states))
    if ceilings is not None:
        room = np.where(steps < 0, states, ceilings[:, None] - states)
        most = np.where(steps != 0, room / np.maximum(np.abs(steps), 1), ceilings[:, None]).min(axis=1)
        most = np.maximum(most, 1)
        exhaust = (random.random(len(states)) < _EXHAUST) & (steps < 0).any(axis=1)
        times = np.floor(np.where(exhaust, most, most ** np.sqrt(random.random(len(states)))))

    # A law may forbid what the counts allow, as `1 - G` does. Then the reaction fires once, or not at all.
    result = states.copy()
    pending = possible.any(axis=1)
    for count in (times, np.minimum(times, 1)):
        ends = states + count[:, None] * steps
        before, after = network.propensities(np.array([ends - steps, ends]))
        valid = pending & (before[rows, chosen] > 0) & (np.isfinite(after) & (after >= 0)).all(axis=1)
        result[valid] = ends[valid]
        pending &= ~valid
        if not pending.any():
            break
    return settle(network, result, triggers(network, states), random) if network.events else result


def revive(network: Network, origin: Floats, random: np.random.Generator) -> Floats:
    """Return states near `origin` in which some reaction can fire.

    They are found by running reactions forward or backward at random, so conserved totals are kept.
    """
    changes = np.zeros((len(network.reactions) + 1, len(origin)))
    reactions, species, steps = network.stoichiometry
    changes[reactions, species] = steps
    states = np.tile(origin, (_LEAPS, 1))
    for _ in range(_LEAPS):
        ends = states + random.choice(np.vstack([changes, -changes]), len(states))
        laws = network.propensities(ends)
        valid = (ends[:, species] >= 0).all(axis=1) & (np.isfinite(laws) & (laws >= 0)).all(axis=1)
        states[valid] = ends[valid]
    return states[network.propensities(states).any(axis=1)]
