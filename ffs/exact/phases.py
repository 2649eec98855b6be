"""This module finds at which phases of a period the passages begin and end.

A passage begins when it leaves A for the last time. The chance of being on such a path is `sum(p q)` over the states
outside A, where q is the committor. So what begins in a range of phases is the gain in that sum, plus what arrives.
"""

from __future__ import annotations

import itertools

import numpy as np

from ffs.exact.chain import Chain, places
from ffs.exact.cycle import A, B
from ffs.exact.period import THERE, Part, Period, Sweep
from ffs.exact.periodic import Solution
from ffs.exact.transient import Accuracy, Transient
from ffs.model.expr import Floats

_MOST_PERIODS = 500  # the most periods over which the committor is iterated
_SETTLED = 1e-4  # the change in `sum(p q)`, as a share of a period's arrivals, at which that ends


def passages_by_phase(solution: Solution, phases: list[float], edges: Floats) -> Floats | None:
    """Return the passages begun and ended in each range of phases, or None if the committor settles too slowly.

    `edges` bound the ranges, and `phases` has the phase at which each stretch starts. The result has a row for those
    begun, and one for those ended.
    """
    period = solution.period
    accuracy = solution.accuracy._replace(level=0)
    grids = [_grid(part, phase, edges) for part, phase in zip(period, phases, strict=True)]
    committors = [_Committor(part, accuracy) for part in period]
    ends = [[grid[0], grid[-1]] for grid in grids]
    start = np.zeros(period.split + 1)  # the committor as the period begins
    under_way = 0.0  # the chance of being on a transition path then
    for _ in range(_MOST_PERIODS):
        start = _backward(period, committors, ends, start)[0][0]
        before = under_way
        under_way = float(solution.chances @ start[: period.split])
        if abs(under_way - before) <= _SETTLED * solution.arrived:
            break
    else:
        return None

    values = _backward(period, committors, grids, start)
    under_way = float(solution.chances @ values[0][0][: period.split])
    found = np.zeros((2, len(edges) - 1))
    chances = np.pad(solution.chances, (0, period.size - period.split))

    def note(phase: float, sweep: Sweep, part: Part, committor: Floats) -> None:
        nonlocal under_way
        before = under_way
        under_way = float(chances[: part.split] @ committor[: part.split])
        at = min(int(np.searchsorted(edges, phase + 1e-6 * edges[1], side="right")) - 1, len(edges) - 2)
        found[:, at] += under_way - before + sweep.arrived, sweep.arrived

    for number, (part, grid) in enumerate(zip(period, grids, strict=True)):
        for step, (low, high) in enumerate(itertools.pairwise(grid)):
            sweep = Sweep(period.parts)
            chances = part.carry(chances, low, high, accuracy, sweep, number)
            note(phases[number] + low - grid[0], sweep, part, values[number][step + 1])
        sweep = Sweep(period.parts)
        following = (number + 1) % len(grids)
        chances = period.leave(number, chances, sweep)
        note(phases[following], sweep, period.parts[following], values[following][0] if following else start)
    return found.clip(0)


def _grid(part: Part, phase: float, edges: Floats) -> list[float]:
    """Return the times at which a stretch starts, passes one of the `edges`, and ends."""
    start, end = part.stretch.start, part.stretch.end
    inner = (start + edge - phase for edge in edges.tolist())
    return sorted({start, end, *(time for time in inner if start < time < end)})


def _backward(
    period: Period, committors: list[_Committor], grids: list[list[float]], last: Floats
) -> list[list[Floats]]:
    """Return the committor at each time of each stretch's grid, given its values `last` as the next period begins."""
    found: list[list[Floats]] = []
    for number in reversed(range(len(grids))):
        following = period.parts[(number + 1) % len(grids)]
        reached = 1.0 * following.stretch.space.within(B)
        reached[following.legs[THERE]] = (found[0][0] if found else last)[:-1]
        values = [
            np.append(period.exits[number][THERE].expectation(reached) * committors[number].outside, 1.0)
        ]
        for low, high in reversed(list(itertools.pairwise(grids[number]))):
            values.insert(0, committors[number].earlier(values[0], low, high))
        found.insert(0, values)
    return found


class _Committor:
    """This carries the committor backward through one stretch. Its values run over the way there, and then B."""

    def __init__(self, part: Part, accuracy: Accuracy) -> None:
        self._part = part
        self._accuracy = accuracy
        space = part.stretch.space
        jumps = part.course.jumps
        self.outside = ~space.within(A)[part.legs[THERE]]
        self._jumps = np.flatnonzero(np.append(self.outside, False)[jumps.sources.clip(max=part.split)])
        ends = np.where(part.arriving, part.split, places(part.legs[THERE], len(space))[jumps.ends])[
            self._jumps
        ]
        chain = Chain(part.split + 1, jumps.sources[self._jumps], ends, jumps.rates[self._jumps])
        self._transient = Transient(chain, space.budget)

    def earlier(self, values: Floats, start: float, end: float) -> Floats:
        """Return the committor at the time `start`, given its `values` at the time `end`."""
        if start == end:
            return values
        for piece in reversed(list(self._part.pieces(start, end, self._accuracy.level))):
            values = self._transient.expectation(
                values, piece.rates[self._jumps], piece.span, self._accuracy.tail
            )
        return values
