"""A box holds the usual ranges of a basin's variables. A trajectory that enters it has settled in that basin."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ffs.model.expr import TRUE, Expr, Floats, apply, var
from ffs.model.network import Network
from ffs.problem.transition import Transition

# The share of a basin's states that lie beyond each side. With many variables it is less, so that about a third of
# the states are still within all the sides.
_TAIL, _ALL_TAILS = 0.1, 0.5


class Box(NamedTuple):
    """The lowest and the highest value of each variable. They are infinite where there is no limit."""

    low: Floats
    high: Floats

    @classmethod
    def around(cls, transition: Transition, cloud: Floats) -> Box:
        """Return the box of the states in `cloud`. It limits only what can influence the passage, and no timer."""
        network = transition.network
        limited = np.setdiff1d(transition.causes(transition.end, transition.home), network.running)
        varying = int(np.count_nonzero(np.ptp(cloud[:, limited], axis=0)))
        tail = min(_TAIL, _ALL_TAILS / max(varying, 1))
        low, high = np.full((2, cloud.shape[1]), [[-np.inf], [np.inf]])
        low[limited] = np.quantile(cloud[:, limited], tail, axis=0, method="lower")
        high[limited] = np.quantile(cloud[:, limited], 1 - tail, axis=0, method="higher")
        return cls(low, high)

    def holds(self, states: Floats) -> np.ndarray:
        """Return whether each state is inside."""
        return np.asarray(((self.low <= states) & (states <= self.high)).all(axis=-1))

    def overlaps(self, other: Box) -> bool:
        """Return whether some state is inside both."""
        return bool(((self.low <= other.high) & (other.low <= self.high)).all())

    def facing(self, others: Iterable[Box], kept: list[int]) -> Box:
        """Return the box with only the sides that have one of the `others` wholly beyond them, and those of `kept`."""
        low, high = np.full_like(self.low, -np.inf), np.full_like(self.high, np.inf)
        low[kept], high[kept] = self.low[kept], self.high[kept]
        for other in others:
            low = np.where(other.high < self.low, self.low, low)
            high = np.where(other.low > self.high, self.high, high)
        return Box(low, high)

    def condition(self, network: Network) -> Expr:
        """Return the condition that a state is inside."""
        sides = (
            apply("le", limit, var(name)) if sign == ">=" else apply("le", var(name), limit)
            for name, sign, limit in self.sides(network)
        )
        return functools.reduce(functools.partial(apply, "and"), sides, TRUE)

    def sides(self, network: Network) -> Iterator[tuple[str, str, float]]:
        """Yield each limit that a state could break, as a variable, `>=` or `<=`, and a value."""
        for place, (name, low, high) in enumerate(zip(network.variables, *self, strict=True)):
            if low > (0 if place < len(network.species) else -np.inf):
                yield name, ">=", float(low)
            if high < np.inf:
                yield name, "<=", float(high)
