"""The curvature of Gauss and Newton, compiled.

Most of a large model's species are absent in any one state, so a row of the Jacobian has few blocks that are not zero,
and every row can be afforded. With a sample of the rows, fits to λ ended with five times the residual.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints
from ffs.backends.native import simd
from ffs.backends.native.jit import inline, kernel
from ffs.backends.native.simd import WIDTH, aligned, get, load, put
from ffs.model.expr import Floats
from ffs.sampler.committor.layer import UNITS, Derivatives


class Steps(NamedTuple):
    """What the moves from each state add to its derivatives, as compressed rows: a change of an input, by a move."""

    firsts: Ints  # [state and one more]
    moves: Ints
    inputs: Ints
    changes: Floats
    by_steps: Floats  # [move, unit]


class Curvature:
    """Of parameters `[input and last the heights, unit]`. Only the lower triangle of `matrix` is filled."""

    def __init__(self, size: int) -> None:
        self.matrix = aligned((size * UNITS, size * UNITS))

    def add(self, inputs: Floats, found: Derivatives, strengths: Floats, steps: Steps | None = None) -> None:
        none, size = np.zeros(len(inputs) + 1, np.int64), len(self.matrix) // UNITS
        steps = steps or Steps(none, none, none, strengths, found.by_units)
        scratch = aligned((size, UNITS)), np.zeros(size, np.int64)
        _add(self.matrix, np.ascontiguousarray(inputs), found, strengths, steps, *scratch)


@kernel
def _add(
    matrix: Floats,
    inputs: Floats,
    found: Derivatives,
    strengths: Floats,
    steps: Steps,
    row: Floats,
    used: Ints,
) -> None:
    size = len(row)
    for state in range(len(inputs)):
        for i in range(size - 1):
            if inputs[state, i] != 0:
                _add_scaled(row, UNITS * i, found.by_units, UNITS * state, inputs[state, i])
                used[i] = 1
        for at in range(steps.firsts[state], steps.firsts[state + 1]):
            _add_scaled(
                row, UNITS * steps.inputs[at], steps.by_steps, UNITS * steps.moves[at], steps.changes[at]
            )
            used[steps.inputs[at]] = 1
        _add_scaled(row, UNITS * (size - 1), found.by_heights, UNITS * state, 1.0)
        row[size - 1, 0], used[size - 1], count = 0.0, 1, 0
        for i in range(size):  # from marks to a list
            marked, used[i] = used[i], 0
            if marked:
                used[count], count = i, count + 1
        for a in range(count):
            i = get(used, a)
            for unit in range(UNITS):
                scale, first = strengths[state] * get(row, UNITS * i + unit), len(matrix) * (UNITS * i + unit)
                for b in range(a + 1):
                    _add_scaled(matrix, first + UNITS * get(used, b), row, UNITS * get(used, b), scale)
        for a in range(count):
            for unit in range(UNITS):
                put(row, UNITS * used[a] + unit, 0.0)
            used[a] = 0


@inline
def _add_scaled(target: Floats, to: int, source: Floats, at: int, scale: float) -> None:
    for block in range(0, UNITS, WIDTH):
        simd.add_scaled(target, to + block, load(source, at + block), scale)
