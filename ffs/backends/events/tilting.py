"""Importance sampling of a draw. A rare partition at division can be the flip, and no bias on reactions favours it.

A draw's values are divided into *cells* of known chance: one for each count, or ranges of a continuous law. Each is
favoured by `exp(importance)` of the state that it would leave, and the weight takes the exact likelihood ratio. Where
later draws depend on it, as a partition does on a random share, the favour is the mean over their values.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Outcome
from ffs.backends.events.draws import Distribution, invert, quantile, tabulate
from ffs.backends.events.program import COUPLED, REGISTER, Program, assign, copy, distribution, draw_medians
from ffs.backends.native.batch import CEILING, Batch
from ffs.backends.native.bias import importance
from ffs.backends.native.guards import Guards
from ffs.backends.native.jit import inline, routine
from ffs.backends.native.random import uniform
from ffs.backends.native.tracking import Tracker, judge, set_forms
from ffs.model.draws import DISCRETE
from ffs.model.expr import Floats

_MOST_CELLS = 4096  # a law with more is narrow beside its mean, and is not tilted
_KNOTS = 24  # counts at which the importance is computed. It is interpolated between them
_UNTILTED = 0.05  # the share of draws left to chance, which bounds the weight where the importance is wrong
_TARGET, _CERTAIN = int(Outcome.TARGET), 1e3  # the level of the target
# The chances beyond the edges of a continuous law's cells, in either tail.
_TAILS = np.array([*(math.erfc(z / math.sqrt(2)) / 2 for z in range(11)), 0.0])
_SIDE = len(_TAILS) - 1


class Trial(NamedTuple):
    """One trial of a batch, with what it takes to judge its states."""

    guards: Guards
    tracker: Tracker
    batch: Batch
    number: int


class Firing(NamedTuple):
    """An event that is about to fire in `state`."""

    program: Program
    event: int
    sizes: Floats
    state: Floats
    trial: Trial


class Cells(NamedTuple):
    """Scratch."""

    chances: Floats
    favours: Floats
    state: Floats


def make_cells(variables: int) -> Cells:
    return Cells(np.empty(_MOST_CELLS), np.empty(_MOST_CELLS), np.empty(variables))


@inline
def next_uniform(trial: Trial) -> float:
    streams, row = trial.batch.streams, trial.number
    u, streams[row, 0], streams[row, 1] = uniform(streams[row, 0], streams[row, 1])
    return u


@routine
def tilted(row: int, firing: Firing, cells: Cells, later: Cells) -> float:
    """Return the draw of that row of the program, and put its likelihood ratio into the trial's weight."""
    program, trial = firing.program, firing.trial
    given, coupled = distribution(program, row), program.draws[row, COUPLED]
    first, count, stride = _divide(given, cells)
    if not count:
        return invert(given, next_uniform(trial))
    for knot in range(0, count + stride - 1, stride):
        cell = min(knot, count - 1)
        program.registers[program.draws[row, REGISTER]] = _value(given, first, cell, 0.3)
        draw_medians(program, row + 1, coupled)
        gain = _gain(firing, cells)
        # A mean over all of them would cost too much, so the one that adds most stands for the rest.
        for other in range(row + 1, coupled):
            gain = max(gain, _mean_gain(other, coupled, firing, later))
            draw_medians(program, other, coupled)
        cells.favours[cell] = gain
    if not _normalise(cells, count, stride) > -math.inf:
        return invert(given, next_uniform(trial))

    left, cell, factor = next_uniform(trial), -1, 1.0
    while left >= 0 and cell < count - 1:
        cell += 1
        factor = _UNTILTED + (1 - _UNTILTED) * cells.favours[cell]
        left -= cells.chances[cell] * factor
    trial.batch.weights[trial.number] /= factor
    return first + cell if given.law < DISCRETE else _within(given, cell, 1 - next_uniform(trial))


@routine
def _mean_gain(row: int, coupled: int, firing: Firing, cells: Cells) -> float:
    """Return ln of the mean of exp(importance) over a draw, with those after it at their medians."""
    program = firing.program
    given = distribution(program, row)
    first, count, stride = _divide(given, cells)
    if not count:
        return -math.inf
    for knot in range(0, count + stride - 1, stride):
        cell = min(knot, count - 1)
        program.registers[program.draws[row, REGISTER]] = _value(given, first, cell, 0.3)
        draw_medians(program, row + 1, coupled)
        cells.favours[cell] = _gain(firing, cells)
    return _normalise(cells, count, stride)


@routine
def _divide(given: Distribution, cells: Cells) -> tuple[float, int, int]:
    """Fill in the cells' chances. Return the first value, the cells or 0 if it is not tilted, and those to a knot."""
    if given.law >= DISCRETE:
        for cell in range(2 * _SIDE):
            cells.chances[cell] = _TAILS[cell % _SIDE] - _TAILS[cell % _SIDE + 1]
        return 0.0, 2 * _SIDE, 1
    first, count = tabulate(given, cells.chances)
    return first, count if 1 < count <= _MOST_CELLS else 0, 1 + count // _KNOTS


@routine
def _normalise(cells: Cells, count: int, stride: int) -> float:
    """Turn the importances at the knots into favours whose mean is 1, and return ln of what that mean was."""
    top = -math.inf
    for cell in range(count):
        before = cell - cell % stride
        if before < cell < count - 1:
            after = min(before + stride, count - 1)
            share = (cell - before) / (after - before)
            cells.favours[cell] = cells.favours[before] + share * (
                cells.favours[after] - cells.favours[before]
            )
        top = max(top, cells.favours[cell])
    total = 0.0
    for cell in range(count):
        cells.favours[cell] = math.exp(max(cells.favours[cell] - top, -600.0))
        total += cells.chances[cell] * cells.favours[cell]
    if not total > 0:
        return -math.inf
    for cell in range(count):
        cells.favours[cell] /= total
    return top + math.log(total)


@routine
def _gain(firing: Firing, cells: Cells) -> float:
    """Return the importance of the state that the event leaves, with the draws that the registers hold."""
    copy(firing.state, cells.state)
    is_valid = assign(firing.program, firing.event, firing.sizes, cells.state) < 0
    return _importance(firing.trial, cells.state) if is_valid else -1e3


@inline
def _value(given: Distribution, first: float, cell: int, share: float) -> float:
    return first + cell if given.law < DISCRETE else _within(given, cell, share)


@inline
def _within(given: Distribution, cell: int, share: float) -> float:
    """The value at a share of the cell's chance, counted from its outer edge."""
    outer = _TAILS[cell % _SIDE + 1]
    tail = outer + share * (_TAILS[cell % _SIDE] - outer)
    return quantile(given, tail, 1 - tail) if cell < _SIDE else quantile(given, 1 - tail, tail)


@routine
def _importance(trial: Trial, state: Floats) -> float:
    guards, tracker, batch, number = trial
    set_forms(guards, tracker, 0, state)
    arrived = judge(guards, tracker, 0, state, batch, number) == _TARGET and batch.bias[CEILING] < math.inf
    return importance(batch, _CERTAIN if arrived else batch.levels[number])
