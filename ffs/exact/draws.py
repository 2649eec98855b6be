"""Every outcome of the draws in some formulas, at many states at once."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from ffs.exact.budget import Budget, TooLarge
from ffs.exact.rounded_draws import RoundedDraw
from ffs.model.draws import DISCRETE, draws_in, law_number
from ffs.model.expr import TRUE, Expr, Floats, evaluate, names, substitute, var

_OUTCOME, _LAW, _CALL = 1.5e-7, 1e-5, 3e-4  # nominal seconds
_BYTES = 80  # of an outcome, while they are merged
_WIDEST = 1e9  # the mean of a draw


def spread(
    formulas: Sequence[Expr], columns: Mapping[str, Floats], count: int, budget: Budget
) -> tuple[list[sparse.csr_array], Floats]:
    """Matrices whose product holds the chances `[state, outcome]`, and the values `[outcome, formula]`.

    There is one matrix for each draw, and after each the states that no longer differ are merged. So two species
    that are shared out at a division cost the sum of their counts, and not the product.
    """
    from ffs.backends.events.draws import outcomes

    def table(roots: Sequence[Expr]) -> Floats:
        return np.reshape(
            [np.broadcast_to(x, count) for x in evaluate(roots, columns)], (len(roots), count)
        ).T

    stages: list[sparse.csr_array] = []
    while draws := draws_in(*formulas):
        # Counts come first, since a continuous draw may be rounded together with one.
        ready = (node for node in draws if not draws_in(*node.args))
        node, name = min(ready, key=lambda node: law_number(node) >= DISCRETE), f"<draw {len(stages)}>"
        if law_number(node) < DISCRETE:
            operands, law_of = np.unique(table(node.args), axis=0, return_inverse=True)
            if (operands[:, 0] > _WIDEST).any():
                raise TooLarge(f"a draw from {node.value[0]}() has too many values")
            found = map(functools.partial(outcomes, law_number(node)), operands)
        else:
            rounded = RoundedDraw(node, formulas)
            node, read = rounded.step, names(rounded.step)
            operands, law_of = np.unique(table([*map(var, read), TRUE]), axis=0, return_inverse=True)
            found = map(rounded.outcomes, [dict(zip(read, row, strict=False)) for row in operands])
        laws = []
        for law in found:
            laws.append(law)
            budget.spend(_LAW + _OUTCOME * len(law[0]) / 10, 16 * len(operands) * len(law[0]))
        sizes = np.array([len(values) for values, _ in laws])
        starts = np.append(0, np.cumsum(sizes[law_of]))
        budget.spend(_CALL + _OUTCOME * starts[-1], _BYTES * starts[-1])
        rows = np.repeat(np.arange(count), sizes[law_of])
        at = np.arange(starts[-1]) + ((np.cumsum(sizes) - sizes)[law_of] - starts[:-1])[rows]
        values, value_of = np.unique(np.concatenate([values for values, _ in laws]), return_inverse=True)

        formulas = [substitute(formula, {node: var(name)}) for formula in formulas]
        live = [other for other in names(*formulas) if other != name]
        rests, rest_of = np.unique(table([*map(var, live), var(name) * 0]), axis=0, return_inverse=True)
        keys, ends = np.unique(rest_of[rows] * len(values) + value_of[at], return_inverse=True)
        chances = np.concatenate([chances for _, chances in laws])[at]
        stages.append(sparse.csr_array((chances, ends, starts), (count, len(keys))))
        columns = dict(zip(live, rests[keys // len(values)].T, strict=False)) | {
            name: values[keys % len(values)]
        }
        count = len(keys)
    return stages, table(formulas)
