"""A network and a watch as SBML that stops itself. Every id is made here: none of the user's is used.

The integrator returns as soon as the propensities sum to NaN, and leaves the state and the clock at
the last event. So one more reaction, the brake, has propensity 0 until the trial must stop, and then NaN.

SBML has no arrays, and a long `piecewise` is slow to compile. So a table is a short window of
parameters. The brake also comes on when an index leaves its window, which is then moved.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Watch
from ffs.model.expr import Expr, apply, const, entries, var, walk
from ffs.model.network import Network
from ffs.sbml import write_elements as xml
from ffs.sbml.write_math import MathWriter
from ffs.sbml.write_tables import choose

WINDOW = 64
LIMITS = ("max_events", "lower", "upper", "core")
WATCHED = ("order", "home", "target")
_BOUNDS: dict[str, Callable[[list[float]], float]] = {
    "add": sum,
    "mul": math.prod,
    "if": lambda a: max(a[1:]),
}


class Window(NamedTuple):
    """A table, the rule that gives its index, and its parameters: the first index, then the entries."""

    table: Expr
    index_rule: str
    parameters: list[str]


class Document(NamedTuple):
    """Its species are the network's, then the count of events. Its rules include `WATCHED`."""

    sbml: str
    species: list[str]
    settings: list[str]
    windows: list[Window]


def write(network: Network, watch: Watch) -> Document:
    own = {name: f"x{i}" for i, name in enumerate(network.variables)}
    species = [*(own[name] for name in network.species), "events"]
    settings = [own[name] for name in network.settings]
    laws = [r.propensity for r in network.reactions]
    tables = [node for node in walk([*laws, watch.order, watch.home, watch.target]) if node.op == "table"]
    windows = [
        Window(table, f"index{t}", [f"window{t}_{i}" for i in range(WINDOW + 1)])
        for t, table in enumerate(tables)
    ]
    inputs = [*LIMITS, *(p for window in windows for p in window.parameters)]

    brake = _brake(network, watch, windows)
    outputs = {id: getattr(watch, id) for id in WATCHED} | {w.index_rule: w.table.args[0] for w in windows}
    ids = {var(name): id for name, id in own.items()} | {_input(id): id for id in ["events", *inputs]}
    meanings = {w.table: choose(_offset(w), [_input(p) for p in w.parameters[1:]]) for w in windows}
    ids |= {watch.order: "order"} if watch.order.args else {}
    shared = (f"shared{i}" for i in itertools.count())
    roots = [*laws, brake, *outputs.values()]
    # libRoadRunner takes every comparison with NaN for true, so the negation of one is rightly false.
    writer = MathWriter(roots, ids, meanings, shared.__next__, negate_comparisons=True)
    rules = {id: writer.number(formula) for id, formula in outputs.items()} | writer.rules

    reactions = [xml.reaction("brake", (), (("events", 1),), writer.number(brake))]
    for i, reaction in enumerate(network.reactions):
        lost = tuple((own[name], -n) for name, n in reaction.change if n < 0)
        made = tuple((own[name], n) for name, n in reaction.change if n > 0)
        reactions.append(xml.reaction(f"r{i}", lost, (*made, ("events", 1)), writer.number(laws[i])))
    sbml = xml.document(
        xml.compartment("cell"),
        xml.list_of("Species", (xml.species(id, "cell", 0) for id in species)),
        xml.list_of("Parameters", (xml.parameter(id, 0) for id in [*settings, *inputs, *rules])),
        xml.rules(rules),
        xml.list_of("Reactions", reactions),
    )
    return Document(sbml, species, settings, windows)


def _input(id: str) -> Expr:
    return var(f"<{id}>")  # no variable of a network has such a name


def _offset(window: Window) -> Expr:
    return window.table.args[0] - _input(window.parameters[0])


def _brake(network: Network, watch: Watch, windows: list[Window]) -> Expr:
    """One flat condition: libRoadRunner would work the order parameter out again in each branch."""
    max_events, lower, upper, core = map(_input, LIMITS)
    floor = apply("if", apply("and", watch.home, apply("lt", lower, core)), core, lower)
    reasons = [
        watch.target,
        apply("lt", watch.order, floor),
        apply("le", upper, watch.order),
        apply("le", max_events, _input("events")),
    ]
    for offset in map(_offset, windows):
        reasons += [apply("lt", offset, 0), apply("le", WINDOW, offset)]
    # The integrator would run a reaction backwards on a negative propensity. 0 * sqrt(a) is then NaN.
    roots = [apply("sqrt", law) for law in _doubtful_laws(network)]
    unless_invalid = Expr("mul", (const(0), apply("add", 0, *roots)))
    return apply("if", Expr("or", tuple(reasons)), math.nan, 0) + unless_invalid


def _doubtful_laws(network: Network) -> list[Expr]:
    """Those that are not plainly safe from being negative or infinite. A NaN is its own brake."""
    laws = list(dict.fromkeys(r.propensity for r in network.reactions))
    most: dict[Expr, float] = {}  # infinite for a node that may be negative
    for node in walk(laws):
        if node.op in ("const", "table"):
            values = entries(node) if node.op == "table" else np.array([node.value])
            most[node] = math.inf if (values < 0).any() else float(np.fmax.reduce(values, initial=1.0))
        elif node.op == "var" and network.index[node.value] < len(network.species):
            most[node] = 2.0**53
        elif node.op in _BOUNDS:
            most[node] = _BOUNDS[node.op]([most[a] for a in node.args])
        else:
            most[node] = math.inf
    return [law for law in laws if most[law] == math.inf]
