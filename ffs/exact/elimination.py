"""These linear solves on a Markov chain never subtract, so that a probability of 1e-200 keeps its digits.

States are eliminated as by Grassmann, Taksar and Heyman (1985): a pivot is the sum of the rates that lead on,
not the diagonal less what returns. A general sparse LU takes that difference, and loses every digit in a deep
basin. The work is arranged in dense fronts (Duff and Reid 1983), so that BLAS does most of it.
"""

from __future__ import annotations

import ctypes
import itertools
from typing import Any, NamedTuple

import numpy as np
from numba.extending import get_cython_function_address
from scipy import sparse

from ffs.backends.native.jit import kernel, routine
from ffs.exact.budget import Budget
from ffs.exact.dissection import Fronts, dissect
from ffs.exact.search import Array
from ffs.model.expr import Floats

_DGEMM = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 13)(
    get_cython_function_address("scipy.linalg.cython_blas", "dgemm")
)
# Larger groups of pivots make each call of BLAS more efficient, and leave more work outside it.
_PANEL = 8  # pivots between updates of the rest of their block
_BLOCK = 96  # pivots between updates of the whole front
# These are costs, in nominal seconds.
_FLOP = 2.5e-11  # of an arithmetic operation
_ENTRY = 4e-9  # of an entry of a front
_RATE = 1.5e-7  # of building the chain, for each of its rates
_RATE_BYTES = 100  # the memory that goes with each rate
_PAUSE = 0.3  # nominal seconds between checks of the time limit and of Ctrl-C


class _Factors(NamedTuple):
    """A front with `p` pivots among `m` states has `p` rows of `m + 1` numbers, then `m - p` rows of `p`.

    Left of the diagonal are the rates into each pivot as it was eliminated, on it the pivot's total rate, and
    right of it the chances of where the pivot leads. The last column is the exit.
    """

    offsets: Array
    values: Floats


class _Workspace(NamedTuple):
    front: Floats
    stack: Floats  # what fronts pass on to their parents
    waiting: Array  # which fronts those are
    top: Array  # the lengths of `stack` and `waiting`
    place: Array  # of each state in the front
    columns: Array
    arguments: Array  # BLAS takes these by address
    one: Floats


class Elimination:
    """This is the factorised generator Q of a chain that jumps at `rates` and ends at the rates `exits`.

    `occupation` solves `x Q = -start`, and `total` solves `Q x = -reward`. The chain must be able to end from every
    state.
    """

    def __init__(self, rates: sparse.csr_array, exits: Floats, budget: Budget) -> None:
        self._fronts = fronts = dissect(rates, budget)
        pivots, borders = np.diff(fronts.bounds), np.diff(fronts.starts)
        sizes = pivots + borders
        offsets = np.append(0, np.cumsum(pivots * (sizes + 1 + borders)))
        largest = int((sizes * (sizes + 1)).max())
        work = np.cumsum(_FLOP * 2 / 3 * (sizes**3.0 - borders**3.0) + _ENTRY * sizes**2.0)
        self.memory = 8 * (int(offsets[-1]) + fronts.stack + largest) + _RATE_BYTES * rates.nnz
        budget.spend(work[-1] + _RATE * rates.nnz, self.memory)
        budget.holders.add(self)

        self._place = np.empty(len(exits), np.int32)
        self._place[fronts.order] = np.arange(len(exits))
        self._factors = _Factors(offsets, np.empty(offsets[-1]))
        entries = rates.tocoo()
        sources, ends = self._place[entries.row], self._place[entries.col]
        by_front, starts = self._by_front(sources, ends)
        jumps = starts, sources[by_front], ends[by_front], entries.data[by_front], exits[fronts.order]
        space = _Workspace(
            front=np.empty(largest),
            stack=np.empty(fronts.stack),
            waiting=np.empty(len(sizes), np.int64),
            top=np.zeros(2, np.int64),
            place=np.empty(len(exits), np.int64),
            columns=np.empty(sizes.max() + 1, np.int64),
            arguments=np.array([int.from_bytes(b"NNNN"), 0, 0, 0, 0], np.int32),
            one=np.ones(1),
        )
        pauses = np.flatnonzero(np.diff(work // _PAUSE)) + 1
        for first, last in itertools.pairwise([0, *pauses.tolist(), len(sizes)]):
            budget.check()
            _factorise(fronts, self._factors, space, _DGEMM, first, last, *jumps)

    def occupation(self, start: Floats) -> Floats:
        """Return the mean time spent in each state, from the distribution `start` until the chain ends."""
        values = start[self._fronts.order].astype(float)
        _occupation(self._fronts, self._factors, values, np.empty(len(values)))
        return values[self._place]

    def total(self, reward: Floats) -> Floats:
        """Return, from each state, the mean integral over time of `reward` until the chain ends."""
        values = self._gathered(reward)
        _hand_back(self._fronts, self._factors, values, np.empty(len(values)))
        return values[self._place]

    def differences(self, reward: Floats, sources: Array, ends: Array) -> Floats:
        """Return `total[ends] - total[sources]` for jumps of the chain, where an end of -1 is the exit.

        In a deep basin neighbours agree to more digits than a total has, so the differences are solved for.
        """
        fronts = self._fronts
        gathered = self._gathered(reward)
        size = len(reward)
        sources = self._place[sources]
        ends = np.where(ends < 0, size, self._place[ends])
        by_front, starts = self._by_front(sources, ends)
        result = np.empty(len(sources))
        place = np.empty(size + 1, np.int64)
        parents = [(np.array([size]), np.zeros((1, 1)))]
        for front in reversed(range(len(fronts.children))):
            low, high = fronts.bounds[front : front + 2]
            border = fronts.borders[fronts.starts[front] : fronts.starts[front + 1]]
            states = np.concatenate([np.arange(low, high), border, [size]])
            pivots = high - low
            known, inherited = parents.pop()
            place[known] = np.arange(len(known))
            excess = np.zeros((len(states), len(states)))  # of the row's total over the column's
            excess[pivots:, pivots:] = inherited[np.ix_(place[states[pivots:]], place[states[pivots:]])]
            rows = self._factors.values[self._factors.offsets[front] :][: pivots * len(states)]
            for k, chances in reversed(list(enumerate(rows.reshape(pivots, len(states))))):
                excess[k, k + 1 :] = gathered[low + k] + chances[k + 1 :] @ excess[k + 1 :, k + 1 :]
                excess[k + 1 :, k] = -excess[k, k + 1 :]
            place[states] = np.arange(len(states))
            own = by_front[starts[front] : starts[front + 1]]
            result[own] = excess[place[ends[own]], place[sources[own]]]
            parents += [(states, excess)] * fronts.children[front]
        return result

    def _gathered(self, reward: Floats) -> Floats:
        values = reward[self._fronts.order].astype(float)
        _gather(self._fronts, self._factors, values)
        return values

    def _by_front(self, sources: Array, ends: Array) -> tuple[Array, Array]:
        """Return the jumps sorted by the front in which they are first needed, and where each front's begin."""
        count = len(self._fronts.children)
        owners = np.repeat(np.arange(count), np.diff(self._fronts.bounds))[np.minimum(sources, ends)]
        sorted_ = sparse.csr_array(
            (np.ones(len(owners), bool), (owners, np.arange(len(owners)))), shape=(count, len(owners))
        )  # a counting sort
        return sorted_.indices.astype(np.int64), sorted_.indptr.astype(np.int64)


@routine
def _add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@routine
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@routine
def _copy(target: Floats, source: Floats) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@routine
def _update(
    space: _Workspace,
    dgemm: Any,
    width: int,
    rows: tuple[int, int],
    columns: tuple[int, int],
    via: tuple[int, int],
) -> None:
    """Add the rates from `rows` to `columns` that lead through the pivots `via`."""
    arguments = space.arguments
    arguments[1] = columns[1] - columns[0]
    arguments[2] = rows[1] - rows[0]
    arguments[3] = via[1] - via[0]
    arguments[4] = width
    if min(arguments[1], arguments[2], arguments[3]) > 0:
        plain = arguments.ctypes
        one = space.one.ctypes
        stride = arguments[4:].ctypes
        chances = space.front[via[0] * width + columns[0] :].ctypes
        rates = space.front[rows[0] * width + via[0] :].ctypes
        result = space.front[rows[0] * width + columns[0] :].ctypes
        m = arguments[1:].ctypes
        n = arguments[2:].ctypes
        k = arguments[3:].ctypes
        dgemm(plain, plain, m, n, k, one, chances, stride, rates, stride, one, result, stride)


@routine
def _eliminate_panel(front: Floats, low: int, high: int, size: int) -> None:
    """Eliminate the pivots from `low` to `high`, and update only their own rows and columns."""
    width = size + 1
    for k in range(low, high):
        onward = front[k * width + k + 1 : (k + 1) * width]
        total = 0.0
        for j in range(len(onward)):
            total += onward[j]
        for j in range(len(onward)):
            onward[j] /= total
        front[k * width + k] = total
        for i in range(k + 1, high):
            if front[i * width + k]:
                _add_multiple(front[i * width + k + 1 : (i + 1) * width], front[i * width + k], onward)
    for i in range(high, size):
        for k in range(low, high - 1):
            rate = front[i * width + k]
            if rate > 0:
                for j in range(k + 1, high):  # unsigned, so that no index is tested for wrapping round
                    front[np.uint64(i * width + j)] += rate * front[np.uint64(k * width + j)]


@routine
def _eliminate(space: _Workspace, dgemm: Any, pivots: int, size: int) -> None:
    """Eliminate the first `pivots` of the `size` states in the workspace's front."""
    width = size + 1
    for first in range(0, pivots, _BLOCK):
        last = min(first + _BLOCK, pivots)
        for low in range(first, last, _PANEL):
            high = min(low + _PANEL, last)
            _eliminate_panel(space.front, low, high, size)
            _update(space, dgemm, width, (high, last), (high, width), (low, high))
            _update(space, dgemm, width, (last, size), (high, last), (low, high))
        _update(space, dgemm, width, (last, size), (last, width), (first, last))


@routine
def _shape(fronts: Fronts, front: int) -> tuple[int, int, Array]:
    """Return a front's first state, its number of pivots, and its border."""
    low = fronts.bounds[front]
    return (
        low,
        fronts.bounds[front + 1] - low,
        fronts.borders[fronts.starts[front] : fronts.starts[front + 1]],
    )


@kernel
def _factorise(
    fronts: Fronts,
    factors: _Factors,
    space: _Workspace,
    dgemm: Any,
    first: int,
    last: int,
    starts: Array,
    sources: Array,
    ends: Array,
    rates: Floats,
    exits: Floats,
) -> None:
    """Assemble and eliminate the fronts from `first` to `last`, each from its jumps and what its children left."""
    matrix = space.front
    place = space.place
    top = space.top
    for front in range(first, last):
        low, pivots, border = _shape(fronts, front)
        size = pivots + len(border)
        width = size + 1
        for i in range(size * width):
            matrix[i] = 0.0
        for i in range(pivots):
            place[low + i] = i
            matrix[i * width + size] = exits[low + i]
        for i in range(len(border)):
            place[border[i]] = pivots + i
        for jump in range(starts[front], starts[front + 1]):
            matrix[place[sources[jump]] * width + place[ends[jump]]] += rates[jump]
        for _ in range(fronts.children[front]):
            top[1] -= 1
            theirs = _shape(fronts, space.waiting[top[1]])[2]
            count = len(theirs)
            top[0] -= count * (count + 1)
            for i in range(count):
                space.columns[i] = place[theirs[i]]
            space.columns[count] = size
            for i in range(count):
                row = matrix[space.columns[i] * width :]
                passed = space.stack[top[0] + i * (count + 1) :]
                for j in range(count + 1):
                    row[np.uint64(space.columns[j])] += passed[j]

        _eliminate(space, dgemm, pivots, size)

        kept = factors.values[factors.offsets[front] :]
        _copy(kept[: pivots * width], matrix)
        for i in range(len(border)):
            row = matrix[(pivots + i) * width :]
            _copy(kept[pivots * (width + i) : pivots * (width + i + 1)], row)
            _copy(space.stack[top[0] : top[0] + width - pivots], row[pivots:])
            top[0] += width - pivots
        space.waiting[top[1]] = front
        top[1] += 1


@kernel
def _occupation(fronts: Fronts, factors: _Factors, values: Floats, local: Floats) -> None:
    """Turn `values` from a starting distribution into the mean time in each state. `local` is working space."""
    for front in range(len(fronts.children)):
        low, pivots, border = _shape(fronts, front)
        kept = factors.values[factors.offsets[front] :]
        size = pivots + len(border)
        for i in range(size):
            local[i] = values[low + i] if i < pivots else 0.0
        for k in range(pivots):
            _add_multiple(local[k + 1 : size], local[k], kept[k * (size + 1) + k + 1 :])
        _copy(values[low : low + pivots], local)
        for i in range(len(border)):
            values[border[i]] += local[pivots + i]
    for front in range(len(fronts.children) - 1, -1, -1):
        low, pivots, border = _shape(fronts, front)
        kept = factors.values[factors.offsets[front] :]
        width = pivots + len(border) + 1
        own = values[low : low + pivots]
        for i in range(len(border)):
            _add_multiple(own, values[border[i]], kept[pivots * (width + i) :])
        for k in range(pivots - 1, -1, -1):
            own[k] /= kept[k * width + k]
            _add_multiple(own[:k], own[k], kept[k * width :])


@kernel
def _gather(fronts: Fronts, factors: _Factors, values: Floats) -> None:
    """Turn each state's reward into what is earned from it until a later state is reached."""
    for front in range(len(fronts.children)):
        low, pivots, border = _shape(fronts, front)
        kept = factors.values[factors.offsets[front] :]
        width = pivots + len(border) + 1
        own = values[low : low + pivots]
        for k in range(pivots):
            own[k] = (own[k] + _dot(own[:k], kept[k * width :])) / kept[k * width + k]
        for i in range(len(border)):
            values[border[i]] += _dot(own, kept[pivots * (width + i) :])


@kernel
def _hand_back(fronts: Fronts, factors: _Factors, values: Floats, local: Floats) -> None:
    """Turn what `_gather` gave into each state's total reward, by back substitution."""
    for front in range(len(fronts.children) - 1, -1, -1):
        low, pivots, border = _shape(fronts, front)
        kept = factors.values[factors.offsets[front] :]
        size = pivots + len(border)
        for i in range(len(border)):
            local[pivots + i] = values[border[i]]
        for k in range(pivots - 1, -1, -1):
            values[low + k] += _dot(local[k + 1 : size], kept[k * (size + 1) + k + 1 :])
            local[k] = values[low + k]
