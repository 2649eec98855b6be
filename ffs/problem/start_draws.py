"""Starts whose random draws lean toward their tails, with the weights that make up for it.

A rare outcome may need a rare start, such as a rate constant that was drawn far above its mean.
"""

from __future__ import annotations

import math
from typing import Any, cast

import numpy as np

from ffs.backends.events import initial_states
from ffs.model.expr import Floats
from ffs.model.network import Network

# The chance beyond the most extreme draw that is favoured. Uniform numbers resolve little less.
_LEAST_TAIL = 1e-13
_DEPTH = math.log(0.5 / _LEAST_TAIL)


class _Leaning:
    """A source of uniform numbers, of which a `share` is instead spread evenly over the logarithm of either tail.

    Only a call that asks for one number for each start is changed, since only then is it known whose weight it is.
    """

    def __init__(self, random: np.random.Generator, starts: int, share: float) -> None:
        self._random, self._share = random, share
        self.weights = np.ones(starts)
        self.draws = 0

    def random(self, size: Any) -> Floats:
        uniform = self._random.random(size)
        if size != len(self.weights):
            return uniform
        self.draws += 1
        chosen, depth, side = self._random.random((3, size))
        far = 0.5 * np.exp(-_DEPTH * depth)
        uniform = np.where(chosen < self._share, np.where(side < 0.5, far, 1 - far), uniform)
        tail = np.minimum(uniform, 1 - uniform).clip(1e-300)
        self.weights /= 1 - self._share + self._share * (tail >= _LEAST_TAIL) / (2 * _DEPTH * tail)
        return uniform


def count_draws(network: Network, origin: Floats) -> int:
    """Return the number of draws that every start makes."""
    source = _Leaning(np.random.default_rng(0), 2, 0.0)
    initial_states(network, 2, cast(np.random.Generator, source), origin.tolist())
    return source.draws


def leaning_starts(
    network: Network, origin: Floats, count: int, draws: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return starts and their weights, whose mean is 1. About one of the `draws` of each start lies in a tail."""
    source = _Leaning(random, count, 1 / (draws + 1))
    return initial_states(network, count, cast(np.random.Generator, source), origin.tolist()), source.weights
