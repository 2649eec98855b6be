"""This compiled loop sums the Gauss-Newton approximation to the Hessian of the loss, J^T diag(strengths) J.

Most of a large model's species are absent in any one state, so a row of the Jacobian J has few blocks that are not
zero, and every row can be afforded. A sample of the rows would be cheaper, but leaves far larger residuals.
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
    """These are the terms that each state's moves add to its row of the Jacobian, in compressed sparse rows.

    Each entry is the change that one move makes in one input.
    """

    firsts: Ints  # [state]: where its entries begin, with one more for the end
    moves: Ints  # [entry]
    inputs: Ints  # [entry]
    changes: Floats  # [entry]
    by_steps: Floats  # [move, unit]: the derivative of the residual by that move's step


class Curvature:
    """This is the curvature by the flattened `Evidence.parameters`. Only the lower triangle of `matrix` is filled."""

    def __init__(self, size: int) -> None:
        self.matrix = aligned((size * UNITS, size * UNITS))

    def add(self, inputs: Floats, found: Derivatives, strengths: Floats, steps: Steps | None = None) -> None:
        """Add one squared residual for each row of `inputs`, with the derivatives `found` and the given weights.

        `steps` is for the backward equation, whose residual also reads the model after each move.
        """
        none = np.zeros(len(inputs) + 1, np.int64)
        size = len(self.matrix) // UNITS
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
    """Build each state's `row` of the Jacobian, and add its outer product over the blocks that are `used`."""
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
        row[size - 1, 0] = 0.0  # the linear unit has no height
        used[size - 1] = 1
        count = 0
        for i in range(size):  # turn the marks into a list of the marked blocks, in place
            marked = used[i]
            used[i] = 0
            if marked:
                used[count] = i
                count += 1
        for a in range(count):
            i = get(used, a)
            for unit in range(UNITS):
                scale = strengths[state] * get(row, UNITS * i + unit)
                first = len(matrix) * (UNITS * i + unit)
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
