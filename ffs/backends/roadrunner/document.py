"""A network and a watch as SBML that stops itself. Every id is made here: none of the user's is used.

The integrator returns as soon as the propensities sum to NaN, and leaves the state and the clock at
the last event. So one more reaction, the brake, has propensity 0 until the trial must stop, and then NaN.

SBML has no arrays, and a long `piecewise` is slow to compile. So a table is a short window of
parameters. The brake also comes on when an index leaves its window, which is then moved.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

from ffs.backends.contract import Outcome, Watch
from ffs.model.algebra import factors
from ffs.model.expr import FALSE, Expr, apply, const, entries, var, walk
from ffs.model.network import Network
from ffs.sbml import write_elements as xml
from ffs.sbml.write_math import NAN, MathWriter, choose

WINDOW = 64
RUNNING, OUTSIDE_WINDOW = -1, -2  # values of "status", beside the outcomes
LIMITS = ("max_events", "lower", "upper", "core")


class Window(NamedTuple):
    """A table, the rule that gives its index, and its parameters: the first index, then the entries."""

    table: Expr
    index: str
    parameters: list[str]


class Document(NamedTuple):
    """Its species are the network's, then the count of events. Its rules include "status" and "level"."""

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

    status = _status(network, watch, windows)
    brake = apply("if", apply("eq", status, RUNNING), 0, NAN)
    outputs = {"status": status, "level": watch.order} | {w.index: w.table.args[0] for w in windows}
    ids = {var(name): id for name, id in own.items()} | {_input(id): id for id in ["events", *inputs]}
    meanings = {w.table: choose(_offset(w), [_input(p) for p in w.parameters[1:]]) for w in windows}
    shared = (f"shared{i}" for i in itertools.count())
    roots = [*laws, brake, *outputs.values()]
    # libRoadRunner takes every comparison with NaN for true, so the negation of one is rightly false.
    writer = MathWriter(roots, ids, meanings, shared.__next__, negate_comparisons=True)
    rules = writer.rules | {id: writer.number(formula) for id, formula in outputs.items()}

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


def _status(network: Network, watch: Watch, windows: list[Window]) -> Expr:
    max_events, lower, upper, core = map(_input, LIMITS)
    outside = [apply("or", apply("lt", _offset(w), 0), apply("le", WINDOW, _offset(w))) for w in windows]
    # Left alone, the integrator would run a reaction backwards on a negative propensity.
    doubtful = dict.fromkeys(r.propensity for r in network.reactions if _may_mislead(r.propensity, network))
    valid = [apply("and", apply("le", 0, law), apply("lt", law, math.inf)) for law in doubtful]
    reasons = [
        (OUTSIDE_WINDOW, _any(outside)),
        (Outcome.TARGET, watch.target),
        (Outcome.HOME, apply("and", watch.home, apply("lt", watch.order, core))),
        (Outcome.ROSE, apply("le", upper, watch.order)),
        (Outcome.FELL, apply("lt", watch.order, lower)),
        (Outcome.INVALID, _any([apply("not", condition) for condition in valid])),
        (Outcome.TIRED, apply("le", max_events, _input("events"))),
    ]
    status = const(RUNNING)
    for code, holds in reversed(reasons):
        status = apply("if", holds, int(code), status)
    return status


def _any(conditions: list[Expr]) -> Expr:
    if len(conditions) < 2:
        return conditions[0] if conditions else FALSE
    middle = len(conditions) // 2
    return apply("or", _any(conditions[:middle]), _any(conditions[middle:]))


def _may_mislead(law: Expr, network: Network) -> bool:
    """False if the law is plainly never negative or infinite. A NaN stops the integrator by itself."""

    def is_tame(part: Expr) -> bool:
        if part.op == "table":
            return not ((entries(part) < 0) | (entries(part) > 1e30)).any()
        return part.op == "var" and network.index[part.value] < len(network.species)

    constant, parts = factors(law)
    return not (0 <= constant < 1e30 and len(parts) < 8 and all(map(is_tame, parts)))
