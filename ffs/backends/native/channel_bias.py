"""How far the channels move an order parameter. A trial has one factor for each, and renews it as it goes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffs.backends.native.factoring import Channel
from ffs.backends.native.guards import Units
from ffs.backends.native.simd import aligned
from ffs.model.expr import Floats
from ffs.model.network import Network

_ALIKE = 1e-6  # a channel's weighted variance of rises, below which its reactions count as one
# In the rise of a channel of unlike reactions. These mostly undo each other, so errors would pile up.
_DOUBT = 0.2


class ChannelSteps(NamedTuple):
    steps: NDArray[np.float32]  # [channel, route, unit]: the mean over the channel's reactions
    slack: Floats  # [channel]: how much those differ. A smaller rise is mostly left alone; none moves if infinite


def of_reactions(units: Units) -> ChannelSteps:
    """Where each reaction is a channel."""
    return ChannelSteps(units.steps[:-1], np.where(units.steps[:-1].any(axis=(1, 2)), 0.0, math.inf))


def of_channels(
    network: Network, channels: Sequence[Channel], units: Units, reference: Floats
) -> ChannelSteps:
    """Reactions count by how often they fire in the `reference` states."""
    steps, shares, rises = units.steps[:-1], network.shares(reference) + 1e-6, _rises(units, reference)
    found = ChannelSteps(
        aligned((len(channels), *steps.shape[1:]), np.float32), np.full(len(channels), math.inf)
    )
    for number, channel in enumerate(channels):
        members = sorted({term.reaction for term in channel.terms})
        found.steps[number] = np.average(steps[members], axis=0, weights=shares[members])
        if found.steps[number].any():
            spread = rises[members] - np.average(rises[members], axis=0, weights=shares[members])
            variance = np.average(spread**2, axis=0, weights=shares[members]).mean()
            found.slack[number] = math.sqrt(variance) + _DOUBT if variance > _ALIKE else 0.0
    return found


def _rises(units: Units, states: Floats) -> Floats:
    """`[reaction, route and state]`"""
    rises = []
    for route, weights in enumerate(units.weights):
        steps, heights = units.steps[:-1, route], units.heights[route]
        for z in states @ weights[:-1] + weights[-1]:
            rises.append(steps[:, 0] + (np.sqrt(1 + (z + steps) ** 2) - np.sqrt(1 + z * z)) @ heights)
    return np.transpose(rises)
