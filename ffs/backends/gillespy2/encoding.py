"""Networks and formulas as arrays of numbers, for `driver.cpp` and `formulas.h`."""

from __future__ import annotations

import numpy as np

from ffs.model.expr import OPERATIONS, Expr, Floats, entries, names, walk
from ffs.model.network import Network

# The C++ enumeration is made from this list. "linear" is a sum whose linear terms are kept apart.
CODES = ("const", "var", "table", "linear", *OPERATIONS)
_FEWEST_LINEAR_TERMS = 8


def encode_network(network: Network) -> list[Floats]:
    """The sizes, the changes as (reaction, species, count), the reads as (reaction, variable), the laws."""
    reactions = list(enumerate(network.reactions))
    changes = [(j, network.index[name], n) for j, r in reactions for name, n in r.change]
    reads = [(j, network.index[name]) for j, r in reactions for name in names(r.propensity)]
    sizes = [len(network.species), len(network.variables), len(reactions)]
    laws = encode_formulas(network, [r.propensity for r in network.reactions])
    return [*(np.array(part, np.float64) for part in (sizes, changes, reads)), *laws]


def encode_formulas(network: Network, roots: list[Expr]) -> list[Floats]:
    """Nodes as (code, value, first operand, operand count), operands, table entries, weights and roots.

    The variables are the first nodes. A table's value is where its length and entries stand.
    A weight is (variable, node, factor).
    """
    terms: dict[Expr, list[tuple[int, float]]] = {}
    rest: dict[Expr, list[Expr]] = {}
    for node in walk(roots):
        split = [(a, _linear_term(a)) for a in node.args] if node.op == "add" else []
        linear = [(network.index[term[0]], term[1]) for _, term in split if term]
        if len(linear) >= _FEWEST_LINEAR_TERMS:
            terms[node], rest[node] = linear, [a for a, term in split if not term]

    order = walk([*roots, *(a for r in rest.values() for a in r)], rest.__contains__)
    place = {node: network.index[node.value] for node in order if node.op == "var"}
    order = [node for node in order if node.op != "var"]
    place |= {node: i for i, node in enumerate(order, len(network.variables))}

    nodes = [(CODES.index("var"), 0.0, 0, 0)] * len(network.variables)
    operands: list[int] = []
    tables = [np.empty(0)]
    for node in order:
        value = node.value if node.op == "const" else 0.0
        if node.op == "table":
            value = sum(map(len, tables))
            tables.append(np.append(len(entries(node)), entries(node)))
        args = rest.get(node, node.args)
        nodes.append((CODES.index("linear" if node in terms else node.op), value, len(operands), len(args)))
        operands += [place[a] for a in args]
    weights = [(variable, place[node], factor) for node in terms for variable, factor in terms[node]]
    parts = (nodes, operands, np.concatenate(tables), weights, [place[root] for root in roots])
    return [np.array(part, np.float64) for part in parts]


def _linear_term(node: Expr) -> tuple[str, float] | None:
    if node.op == "var":
        return node.value, 1.0
    if node.op == "mul" and [a.op for a in node.args] == ["const", "var"] and np.isfinite(node.args[0].value):
        return node.args[1].value, node.args[0].value
    return None
