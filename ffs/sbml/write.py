"""A loaded model, with its fast reactions averaged out, as plain SBML."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from ffs.model.averages import member_means
from ffs.model.draws import draws_in
from ffs.model.errors import InputError
from ffs.model.expr import TRUE, Expr, const, entries, names, var, walk
from ffs.model.model import Model
from ffs.model.network import CLOCK, Event
from ffs.sbml import write_elements as xml
from ffs.sbml.annotation import Annotation
from ffs.sbml.formulas import parse_condition, parse_formula
from ffs.sbml.write_math import MathWriter, infix
from ffs.sbml.write_tables import choose, compress

_SHORTEST_DEFAULT = 4096
_HEADROOM = 8  # by default a table reaches this many times the largest starting point
_NOTES = (
    "The rate laws are stochastic propensities, in molecules. In COPASI, untick the model's option "
    "to apply a correction to rate laws. A mean that is NaN shows that its pool has left its table."
)
_SECONDS = {"millisecond": 1e-3, "second": 1.0, "minute": 60.0, "hour": 3600.0, "day": 86400.0}


class Reduced:
    """`model` with each table cut to `table_size` entries. Rate constants become plain numbers."""

    def __init__(self, model: Model, table_size: int | None = None) -> None:
        self.model, network = model, model.network
        if network.delays:
            raise InputError("The model has a delay, which `reduce` cannot write. Use the model as it is.")
        self._taken = {
            *network.variables,
            *model.symbols,
            *(x.id for x in network.reactions + network.events),
        }
        self._members = {member.value: mean for member, mean in member_means(model.pools).items()}
        self._reported = {**self._members, **model.observables}
        self._reported = {id: f for id, f in self._reported.items() if id not in network.ages}
        self._formulas = [*(r.propensity for r in network.reactions), *self._reported.values(), TRUE]
        self._formulas += [formula for event in network.events for formula in _formulas_of(event)]
        orders = {text: parse_formula(model, text) for text in model.order_parameters.values()}
        self._formulas += [node for node in walk(orders.values()) if node.op == "table"]

        self._ids = {var(name): name for name in network.variables}
        self._ids |= {f: name for name, f in self._reported.items() if f.op == "table"}
        tables = [node for node in walk(self._formulas) if node.op == "table"]
        for table in tables:
            stem = "_".join([*names(table), "table"]).replace(CLOCK, "time")
            self._ids[table] = self._ids.get(table) or self._new_id(stem)
        self.sizes = {table: self._size(table, table_size) for table in tables}
        self.annotation = self._annotation(orders)

    def sbml(self, *, annotated: bool = True, name: str | None = None) -> str:
        network = self.model.network
        cell = self._new_id("cell")
        meanings = {
            t: compress(t.args[0], entries(t)[:size])
            if t.args[0].value in network.species
            else choose(t.args[0], [*map(const, entries(t)[:size])])
            for t, size in self.sizes.items()
        }
        math = MathWriter(
            self._formulas, self._ids, meanings, lambda: self._new_id("shared"), switches=network.switches
        )
        rules = math.rules | {id: math.number(f) for id, f in self._reported.items() if id not in math.rules}
        # As species, the means are in other tools' default output, where their NaN shows a table's end.
        derived = [id for id, f in self._reported.items() if id in self._members or f.op == "const"]
        initial = self._amounts(network.initial)
        species = [xml.species(id, cell, initial.pop(id, None)) for id in [*network.species, *derived]]
        parameters = [xml.parameter(id, initial.get(id)) for id in [*initial, *rules] if id not in derived]
        reactions = []
        for r in network.reactions:
            law, own = math.number(r.propensity), {name for name, _ in r.reactants + r.products}
            read = dict.fromkeys([*names(r.propensity), *re.findall("<ci>(.*?)</ci>", law)])
            modifiers = [id for id in read if id not in own and (id in network.species or id in derived)]
            reactions.append(xml.reaction(r.id, r.reactants, r.products, law, modifiers))
        units, attributes = _time_unit(self.model.time_unit, self._new_id("time_unit"))
        return xml.document(
            xml.element("notes", xml.element("p", _NOTES, xmlns="http://www.w3.org/1999/xhtml")),
            xml.element("annotation", self.annotation.xml()) if annotated else "",
            units,
            xml.compartment(cell),
            xml.list_of("Species", species),
            xml.list_of("Parameters", parameters),
            xml.rules(rules, dict.fromkeys(network.ages, math.number(TRUE))),
            xml.list_of("Reactions", reactions),
            xml.list_of("Events", (_event(event, math) for event in network.events)),
            id=self._new_id("reduced"),
            name=name or self.model.name,
            **attributes,
        )

    def _new_id(self, stem: str) -> str:
        id, number = stem, 1
        while id in self._taken:
            number += 1
            id = f"{stem}{number}"
        self._taken.add(id)
        return id

    def _size(self, table: Expr, asked: int | None) -> int:
        network, known = self.model.network, len(entries(table))
        points = [network.initial, *(state.start for state in self.model.states.values() if state.start)]
        largest, pool = int(network.evaluate(table.args, np.array(points)).max()), " and ".join(names(table))
        if asked is None:
            is_pool = any(table.args[0] is var(p.id) for p in self.model.pools)
            return min(known, max(_SHORTEST_DEFAULT, _HEADROOM * largest)) if is_pool else known
        if not largest < asked <= known:
            raise InputError(
                f"A table of {asked} entries does not suit {pool}, which starts as high as {largest}. "
                f"Give --table-size from {largest + 1} to {known}."
            )
        return asked

    def _amounts(self, point: tuple[float, ...]) -> dict[str, float]:
        network = self.model.network
        timed = {CLOCK, *(switch.variable for switch in network.switches)}
        return {id: float(x) for id, x in zip(network.variables, point, strict=True) if id not in timed}

    def _annotation(self, orders: dict[str, Expr]) -> Annotation:
        model = self.model
        changed = (set(model.symbols) - {*model.network.variables, *self._reported}) | set(self._members)

        def kept(text: str, formula: Expr) -> str:
            """A sum of means would only come close to its pool, and constants have lost their ids."""
            return infix(formula, self._ids) if changed.intersection(re.findall(r"\w+", text)) else text

        states = {}
        initial = self._amounts(model.network.initial)
        for name, state in model.states.items():
            start = self._amounts(state.start) if state.start else {}
            start = {id: x for id, x in start.items() if x or initial[id]} or dict([*start.items()][:1])
            states[name] = (kept(state.condition, parse_condition(model, state.condition)), start)
        order_parameters = {pair: kept(text, orders[text]) for pair, text in model.order_parameters.items()}
        return Annotation((), states, order_parameters, model.generation_time)


def _time_unit(name: str | None, id: str) -> tuple[str, dict[str, str]]:
    """The unit's definition, and the model's attribute that uses it."""
    if name is None or name == "second":
        return "", {"timeUnits": name} if name else {}
    seconds = _SECONDS.get(name) or float(name.split()[0])
    unit = xml.element("unit", kind="second", exponent=1, scale=0, multiplier=seconds)
    definition = xml.element("unitDefinition", xml.list_of("Units", [unit]), id=id)
    return xml.list_of("UnitDefinitions", [definition]), {"timeUnits": id}


def _formulas_of(event: Event) -> list[Expr]:
    return [event.trigger, *filter(None, [event.priority]), *(value for _, value in event.assignments)]


def _event(event: Event, math: MathWriter) -> str:
    if event.sizes:
        raise InputError(
            f"Event {event.id} sets a concentration or a rate of growth, and another event the size that goes "
            "with it, which a model in molecules cannot express. Set useValuesFromTriggerTime to false for it."
        )
    values = [value for _, value in event.assignments]
    uses = Counter([*values, *(a for node in walk(values) for a in node.args)])
    if draws_in(*(node for node, count in uses.items() if count > 1)):
        raise InputError(
            f"Event {event.id} uses one random draw in two places, which cannot be written without making it two. "
            "Draw into a parameter, and read that in a second event."
        )
    assignments = (xml.element("eventAssignment", math.number(f), variable=id) for id, f in event.assignments)
    trigger = math.condition(event.trigger)
    return xml.element(
        "event",
        xml.element("trigger", trigger, initialValue=event.initially_true, persistent=event.persistent),
        xml.element("priority", math.number(event.priority)) if event.priority else "",
        xml.list_of("EventAssignments", assignments),
        useValuesFromTriggerTime=event.values_from_trigger_time,
        **({"id": event.id} if event.id.isidentifier() else {}),
    )
