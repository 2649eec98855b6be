"""Lookup tables, which SBML can only write as a large piecewise formula."""

from __future__ import annotations

import math
from collections.abc import Container

import numpy as np

from ffs.model.expr import Expr, const, evaluate, table, walk

_FEWEST_NODES = 64
_MOST_ENTRIES = 2**22


def as_table(formula: Expr, counts: Container[str]) -> Expr:
    """One table node, if `formula` branches on one count and is NaN past its last branch; else `formula`."""
    nodes = walk([formula]) if formula.op == "if" else []
    variables = [node for node in nodes if node.op == "var"]
    if len(nodes) < _FEWEST_NODES or len(variables) != 1 or variables[0].value not in counts:
        return formula
    (index,) = variables
    bounds = []
    for condition in walk(node.args[0] for node in nodes if node.op == "if"):
        if condition.op == "const":
            bounds.append(condition.value)
        elif condition is not index and condition.op not in ("lt", "le", "eq", "and", "or", "not"):
            return formula
    if not bounds or not all(bound < min(_MOST_ENTRIES, 256 * len(nodes)) for bound in bounds):
        return formula

    values = np.empty(int(max(0, *bounds)) + 2)  # the last entry stands for all larger counts
    pending = [(formula, np.arange(len(values)))]
    while pending:
        node, rows = pending.pop()
        if node.op == "if":
            holds = evaluate(node.args[:1], {index.value: rows})[0] != 0
            branches = zip(node.args[1:], (rows[holds], rows[~holds]), strict=True)
            pending.extend(branch for branch in branches if len(branch[1]))
        elif rows[-1] == len(values) - 1 and node is not const(math.nan):
            return formula
        else:
            values[rows] = node.value if node.op == "const" else evaluate([node], {index.value: rows})[0]
    return table(values[: np.flatnonzero(~np.isnan(values)).max(initial=0) + 1], index)
