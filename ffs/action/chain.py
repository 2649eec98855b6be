"""A Markov chain of steps between stable points, in logarithms, so that no time or share is too large or too small."""

from __future__ import annotations

import heapq
import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from ffs.model.expr import Floats

_NEVER = -math.inf


class Steps(NamedTuple):
    """The steps of a chain. Wells are numbered from 0, and exits on from the last well.

    Attributes:
        sources: The well in which each step begins.
        ends: The well or the exit in which it ends.
        log_rates: ln of its rate.
    """

    sources: np.ndarray
    ends: np.ndarray
    log_rates: Floats
    wells: int
    exits: int

    def first_passage(self, start: int, stops: Collection[int] = ()) -> tuple[float, Floats]:
        """Return ln of the mean time from `start` to an exit or one of the `stops`, and ln of the share of each exit.

        Wells are eliminated one by one, with no subtraction. The time is infinite if one on the way has no way out.
        """
        rates = np.full((self.wells, self.wells + self.exits), _NEVER)
        np.logaddexp.at(rates, (self.sources, self.ends), self.log_rates)
        # A well's mean time is its wait over its total rate, once it is the last.
        waits = np.zeros(self.wells)
        for well in sorted(set(range(self.wells)) - {start, *stops}):
            total, sources = np.logaddexp.reduce(rates[well]), rates[:, well] > _NEVER
            if total == _NEVER:
                waits[sources] = math.inf
            else:
                detours = rates[sources, well] - total
                waits[sources] = np.logaddexp(waits[sources], detours + waits[well])
                rates[sources] = np.logaddexp(rates[sources], detours[:, None] + rates[well])
            rates[:, well] = rates[well] = _NEVER
            np.fill_diagonal(rates, _NEVER)
        total, leaving = np.logaddexp.reduce(rates[start]), rates[start, self.wells :]
        if total == _NEVER:
            return math.inf, leaving
        return float(waits[start] - total), leaving - total

    def changed(self, step: int, change: float) -> Steps:
        """Return the chain with `change` added to ln(rate) of one step."""
        return self._replace(log_rates=self.log_rates + change * (np.arange(len(self.ends)) == step))

    def ways(self, start: int) -> Iterator[tuple[float, tuple[int, ...]]]:
        """Yield each sequence of steps from `start` to an exit, with ln of its share, the likeliest first.

        A detour that comes back to a well is left out of its passage. So the next step is chosen by its rate, times
        the chance of reaching an exit from its end before any well that is already on the way.
        """
        queue: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
        while queue:
            cost, way = heapq.heappop(queue)
            visited = [start, *self.ends[list(way)].tolist()]
            if visited[-1] >= self.wells:
                yield -cost, way
                continue
            options = np.flatnonzero(self.sources == visited[-1])
            weights = self.log_rates[options] + [self._hope(end, visited) for end in self.ends[options]]
            for step, weight in zip(options.tolist(), weights - np.logaddexp.reduce(weights), strict=True):
                if weight > _NEVER:
                    heapq.heappush(queue, (cost - weight, (*way, step)))

    def _hope(self, place: int, visited: Collection[int]) -> float:
        """Return ln of the chance of reaching an exit from a well or an exit before any well that was `visited`."""
        if place in visited:
            return _NEVER
        return 0.0 if place >= self.wells else np.logaddexp.reduce(self.first_passage(place, visited)[1])
