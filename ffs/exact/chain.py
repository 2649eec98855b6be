"""This is a continuous-time Markov chain on a finite set of states. It ends where it leaves the set."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ffs.exact.search import Array
from ffs.model.expr import Floats

# The chain also ends at this rate from every state, so that no mean time overflows, even in an absorbing state.
PATIENCE = 1e-270


class Chain:
    """Jump i leads from `sources[i]` to `ends[i]` at `rates[i]`. States are places in the set, and -1 is outside it."""

    def __init__(self, size: int, sources: Array, ends: Array, rates: Floats) -> None:
        self.size = size
        self.sources = sources
        self.ends = ends
        self.rates = rates

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """Return the rates between states of the set, which is the generator without its diagonal."""
        kept = self.ends >= 0
        entries = self.rates[kept], (self.sources[kept], self.ends[kept])
        return sparse.csr_array(entries, shape=(self.size, self.size))

    @cached_property
    def exits(self) -> Floats:
        """Return the rate at which the chain ends, from each state."""
        return self.rate_of(self.ends < 0) + PATIENCE

    def rate_of(self, jumps: Array) -> Floats:
        """Return each state's total rate of the jumps that the mask `jumps` selects."""
        return sums(self.sources[jumps], self.rates[jumps], self.size)

    def reversed(self) -> Chain:
        """Return the chain of the jumps within the set, each in the opposite direction."""
        kept = self.ends >= 0
        return Chain(self.size, self.ends[kept], self.sources[kept], self.rates[kept])

    def leading_to(self, goals: Array, through: Array | None = None) -> Array:
        """Return a mask of the states that are among the `goals`, or have a route to one.

        `goals` is a mask of states. If the mask `through` is given, a route may use only those jumps.
        """
        kept = self.ends >= 0 if through is None else through & (self.ends >= 0)
        found = np.flatnonzero(goals)
        # Backward, from one further state that all goals lead to.
        rows = np.append(self.ends[kept], np.full(len(found), self.size))
        links = np.ones(len(rows)), (rows, np.append(self.sources[kept], found))
        graph = sparse.csr_array(links, shape=(self.size + 1, self.size + 1))
        reached = np.zeros(self.size + 1, bool)
        reached[breadth_first_order(graph, self.size, return_predecessors=False)] = True
        return reached[:-1]


def places(members: Array, count: int, offset: int = 0) -> Array:
    """Return, for each of `count` states, `offset` plus its place among `members`, or -1 if it is not among them."""
    place = np.full(count, -1, np.int32)
    place[members] = offset + np.arange(len(members))
    return place


def sums(groups: Array, values: Floats, count: int) -> Floats:
    """Return the sum of the `values` in each of `count` groups, given the group of each value."""
    return np.bincount(groups, values, count).astype(float)
