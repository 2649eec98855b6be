"""SBML for a model that counts molecules and gives its formulas as text, as BioNetGen and GillesPy2 do."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ffs.model.errors import InputError
from ffs.model.expr import Expr, names, var
from ffs.model.network import CLOCK, Counts
from ffs.sbml import write_elements as xml
from ffs.sbml.document import ID
from ffs.sbml.messages import printable, quoted
from ffs.sbml.write_math import MathWriter


class Species(NamedTuple):
    id: str
    name: str
    start: Expr  # in molecules
    is_held: bool  # whether reactions leave it alone


class CountingModel:
    """Collects the parts of a model. Formulas keep their ids, so that --set reaches all that depends on one."""

    def __init__(self, name: str, taken: Iterable[str]) -> None:
        """`taken` are the ids that the model's own formulas may read."""
        self._name, self._taken = printable(name), set(taken)
        self._serials: dict[str, int] = {}
        self._compartment = self.new_id("cell")
        self._species: list[str] = []
        self._parameters: list[str] = []
        self._starts: list[str] = []
        self._rules: dict[str, str] = {}
        self._rates: dict[str, str] = {}
        self._reactions: list[str] = []
        self._events: list[str] = []

    def new_id(self, wanted: str) -> str:
        """Return `wanted`, with a number after it if it is taken."""
        numbers = itertools.count(self._serials.get(wanted, 1) + 1)
        id = wanted
        while id in self._taken:
            self._serials[wanted] = next(numbers)
            id = f"{wanted}_{self._serials[wanted]}"
        self._taken.add(id)
        return id

    def add_species(self, species: Species) -> None:
        amount = self._start(species.id, species.start, "initialAmount")
        self._species.append(
            xml.element(
                "species",
                id=species.id,
                name=printable(species.name),
                compartment=self._compartment,
                hasOnlySubstanceUnits=True,
                boundaryCondition=species.is_held,
                constant=False,
                **amount,
            )
        )

    def add_parameter(self, id: str, value: Expr) -> None:
        self._parameters.append(
            xml.element("parameter", id=id, constant=False, **self._start(id, value, "value"))
        )

    def add_observable(self, id: str, formula: Expr) -> None:
        """Add a parameter that an assignment rule computes."""
        self._parameters.append(xml.parameter(id))
        self.add_rule(id, formula)

    def add_rule(self, id: str, formula: Expr, is_rate: bool = False) -> None:
        math = self._math(formula)
        (self._rates if is_rate else self._rules)[id] = math

    def add_reaction(self, id: str, reactants: Counts, products: Counts, propensity: Expr) -> None:
        self._reactions.append(xml.reaction(id, reactants, products, self._math(propensity)))

    def add_event(
        self,
        id: str,
        formulas: Mapping[str, Expr],
        assignments: Mapping[str, Expr],
        flags: Mapping[str, bool],
    ) -> None:
        """`formulas` are by SBML's tags (trigger, delay, priority), and `flags` by its attributes."""
        of_trigger = {name: flags[name] for name in ("initialValue", "persistent")}
        parts = [
            xml.element(
                tag, self._math(formula, tag == "trigger"), **(of_trigger if tag == "trigger" else {})
            )
            for tag, formula in formulas.items()
        ]
        assigned = (xml.element("eventAssignment", self._math(f), variable=n) for n, f in assignments.items())
        early = flags["useValuesFromTriggerTime"]
        parts.append(xml.list_of("EventAssignments", assigned))
        self._events.append(xml.element("event", *parts, id=id, useValuesFromTriggerTime=early))

    def sbml(self) -> str:
        return xml.document(
            xml.compartment(self._compartment),
            xml.list_of("Species", self._species),
            xml.list_of("Parameters", self._parameters),
            xml.list_of("InitialAssignments", self._starts),
            xml.rules(self._rules, self._rates),
            xml.list_of("Reactions", self._reactions),
            xml.list_of("Events", self._events),
            name=self._name,
        )

    def _start(self, id: str, value: Expr, attribute: str) -> dict[str, float]:
        """Return the attribute that gives a number. A formula becomes an initial assignment instead."""
        if value.op == "const":
            return {attribute: value.value}
        self._starts.append(xml.element("initialAssignment", self._math(value), symbol=id))
        return {}

    def _math(self, formula: Expr, is_condition: bool = False) -> str:
        ids = {var(name): name for name in names(formula) if name != CLOCK}
        for name in ids.values():
            if not ID.fullmatch(name):
                raise InputError(f"{quoted(name)} is not made of letters, digits and _. Rename it.")
        writer = MathWriter([formula], ids, {}, lambda: self.new_id("part"))
        self._parameters += map(xml.parameter, writer.rules)
        self._rules |= writer.rules
        return writer.condition(formula) if is_condition else writer.number(formula)
