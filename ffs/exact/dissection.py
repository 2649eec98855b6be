"""Nested dissection gives an order of elimination that keeps the factors sparse (George 1973).

A *front* is a separator, or a part too small to divide. Its *border* is the later states that it is joined to
once the earlier ones are gone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ffs.backends.native.jit import kernel, routine
from ffs.exact.budget import Budget
from ffs.exact.search import Array

# A part with at most this many states is not divided. Smaller parts need less arithmetic, and more bookkeeping.
_LEAF = 16
# A state with this many times the mean number of neighbours is eliminated last, as it would make all others seem
# close.
_HUB = 8
_STATE = 2e-6  # the cost of ordering, in nominal seconds, for each state
_EDGE = 1e-7  # and for each link between two states


class Fronts(NamedTuple):
    """The fronts form a tree, in which children come before their parent. States are named by their place in
    `order`.
    """

    order: Array
    bounds: Array  # front `f` eliminates the states from `bounds[f]` to `bounds[f + 1]`
    children: Array  # the number of children of each front
    starts: Array  # where each front's border begins in `borders`
    borders: Array
    stack: int  # the most numbers that wait for a parent at one time


def dissect(rates: sparse.csr_array, budget: Budget) -> Fronts:
    """Return the fronts in which to eliminate the states of a chain with these `rates`."""
    size = rates.shape[0]
    links = sparse.csr_array((np.ones(rates.nnz, bool), rates.indices, rates.indptr), shape=rates.shape)
    links = links + links.T
    budget.spend(_STATE * size + _EDGE * links.nnz)
    indptr, indices = links.indptr.astype(np.int32), links.indices.astype(np.int32)
    hubs = np.diff(indptr) > _HUB * max(links.nnz / max(size, 1), 4)
    order = np.argsort(hubs, kind="stable").astype(np.int32)
    found = np.zeros((2 * size + 2, 2), np.int64)
    scratch = np.zeros((7, 2 * size + 4), np.int32)
    count = _divide(indptr, indices, order, size - int(hubs.sum()), found, scratch)
    bounds = np.array([0, *found[:count, 0][::-1], size])
    children = np.append(found[:count, 1][::-1], 1)

    place = np.empty(size, np.int32)
    place[order] = np.arange(size)
    starts = np.zeros(len(bounds), np.int64)
    room = 8 * size
    while True:
        borders = np.empty(room, np.int32)
        seen = np.full(size, -1)
        waiting = np.empty(len(bounds), np.int64)
        fronts = Fronts(order, bounds, children, starts, borders, 0)
        if (stack := _find_borders(indptr, indices, place, fronts, seen, waiting)) >= 0:
            return fronts._replace(borders=borders[: starts[-1]], stack=stack)
        room = 4 * room + 1
        budget.check(memory=4 * room)


@routine
def _spread(
    indptr: Array, indices: Array, part: Array, distance: Array, queue: Array, at: int, source: int
) -> int:
    """Search the part of `source` breadth first, filling in `distance` where it is -1. Return the queue's new end."""
    queue[at] = source
    distance[source] = 0
    end = at + 1
    while at < end:
        state = queue[at]
        at += 1
        for k in range(indptr[state], indptr[state + 1]):
            other = indices[k]
            if distance[other] < 0 and part[other] == part[source]:
                queue[end] = other
                distance[other] = distance[state] + 1
                end += 1
    return end


@routine
def _best_cut(
    indptr: Array, indices: Array, members: Array, part: Array, level: Array, lowest: Array, scratch: Array
) -> tuple[int, float]:
    """Return the best `level` at which to cut the part, and its separator's size over the product of the sides'.

    `lowest` becomes the lowest level among each state and its neighbours.
    """
    counts = scratch[5]
    changes = scratch[6]
    top = 0
    for state in members:
        top = max(top, level[state])
    for i in range(top + 2):
        counts[i] = changes[i] = 0
    for state in members:
        low = level[state]
        for k in range(indptr[state], indptr[state + 1]):
            if level[indices[k]] < low and part[indices[k]] == part[state]:
                low = level[indices[k]]
        lowest[state] = low
        counts[level[state]] += 1
        changes[low + 1] += 1
        changes[level[state] + 1] -= 1
    below = 0
    separator = 0
    best = 0
    least = np.inf
    for cut in range(1, top + 1):
        below = below + counts[cut - 1]
        separator = separator + changes[cut]
        score = separator / (below * (len(members) - below - separator + 1e-9))
        if score < least:
            best = cut
            least = score
    return best, least


@kernel
def _divide(indptr: Array, indices: Array, order: Array, size: int, found: Array, scratch: Array) -> int:
    """Rearrange `order[:size]`, and list each front's end and children in `found`, the last front first."""
    part = scratch[0]
    near = scratch[1]
    far = scratch[2]
    queue = scratch[3]
    lowest = scratch[4]
    # Parts that are yet to be divided wait at the other end of `found`.
    count = 0
    waiting = len(found) - 1
    found[waiting, 0] = 0
    found[waiting, 1] = size
    while waiting < len(found):
        low, high = found[waiting, 0], found[waiting, 1]
        members = order[low:high]
        waiting += 1
        found[count, 0] = high
        found[count, 1] = 0
        count += 1
        if len(members) <= _LEAF:
            continue
        for state in members:
            part[state] = count
            near[state] = -1
            far[state] = -1
        reached = 0
        for state in members:
            if near[state] < 0 and 2 * reached < len(members):
                before = reached
                reached = _spread(indptr, indices, part, near, queue, reached, state)
        if reached < len(members) or before:  # it falls apart without a separator
            for i in range(reached if reached < len(members) else before):
                far[queue[i]] = 0
            for state in members:
                near[state] = lowest[state] = -far[state]
            cut = 1
        else:
            # The states that are as far from one end as from the other make a flat cut.
            _spread(indptr, indices, part, far, queue, 0, queue[reached - 1])
            for state in members:
                near[state] = -1
            across = far[queue[reached - 1]]
            _spread(indptr, indices, part, near, queue, 0, queue[reached - 1])
            for state in members:
                near[state] += across - far[state]
            curved_cut, curved = _best_cut(indptr, indices, members, part, far, queue, scratch)
            cut, flat = _best_cut(indptr, indices, members, part, near, lowest, scratch)
            if curved < flat:
                cut = curved_cut
                for state in members:
                    near[state] = far[state]
                    lowest[state] = queue[state]
        at = middle = end = 0
        for side in range(3):
            middle = end
            end = at
            for state in members:
                if side == (0 if near[state] < cut else 1 if lowest[state] >= cut else 2):
                    queue[at] = state
                    at += 1
        if middle == end:  # nothing is left on the far side: all are joined to all
            continue
        for i in range(len(members)):
            members[i] = queue[i]
        found[count - 1, 1] = 2
        waiting -= 2
        found[waiting + 1, 0] = low
        found[waiting + 1, 1] = low + middle
        found[waiting, 0] = low + middle
        found[waiting, 1] = low + end
    return count


@kernel
def _find_borders(
    indptr: Array, indices: Array, place: Array, fronts: Fronts, seen: Array, waiting: Array
) -> int:
    """Fill in `starts` and `borders`. Return the size of the stack, or -1 if `borders` is too short."""
    starts = fronts.starts
    borders = fronts.borders
    depth = 0
    stack = 0
    deepest = 0
    for front in range(len(fronts.children)):
        at = starts[front]
        high = fronts.bounds[front + 1]
        if at + len(place) - high > len(borders):
            return -1
        for _ in range(fronts.children[front]):
            depth -= 1
            border = borders[starts[waiting[depth]] : starts[waiting[depth] + 1]]
            stack -= len(border) * (len(border) + 1)
            for other in border:
                if other >= high and seen[other] != front:
                    borders[at] = other
                    seen[other] = front
                    at += 1
        for state in fronts.order[fronts.bounds[front] : high]:
            for k in range(indptr[state], indptr[state + 1]):
                other = place[indices[k]]
                if other >= high and seen[other] != front:
                    borders[at] = other
                    seen[other] = front
                    at += 1
        starts[front + 1] = at
        waiting[depth] = front
        depth += 1
        stack += (at - starts[front]) * (at - starts[front] + 1)
        deepest = max(deepest, stack)
    return deepest
