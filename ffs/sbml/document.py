"""The elements of a flat SBML model, Level 2 or 3, indexed by id. Nothing unknown gets past."""

from __future__ import annotations

import re
from collections.abc import Mapping
from xml.etree.ElementTree import Element

from ffs.model.errors import InputError
from ffs.sbml.markup import describe, flag
from ffs.sbml.mathml import MATHML, identifiers
from ffs.sbml.messages import printable, quoted, suggestion
from ffs.sbml.packages import check_packages
from ffs.sbml.schema import keep_core

ID = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


def math_of(element: Element | None) -> Element | None:
    math = None if element is None else element.find(MATHML + "math")
    return math if math is not None and len(math) else None


def local_parameters(element: Element) -> dict[str, Element]:
    """Those of a reaction, or of its law."""
    found: dict[str, Element] = {}
    for parameter in (*element.iter("localParameter"), *element.iter("parameter")):
        if found.setdefault(parameter.get("id", ""), parameter) is not parameter:
            raise InputError(f"The local {describe(parameter)} is given twice. Remove one.")
    return found


class Document:
    def __init__(self, root: Element) -> None:
        check_packages(root)
        self.level = 2 if root.get("level", "").strip() == "2" else 3
        keep_core(root)
        models = root.findall("model")
        if len(models) != 1:
            raise InputError(f"The SBML holds {len(models)} <model> elements. Give a file with exactly one.")
        self.model = models[0]
        _refuse_algebraic_rules(self.model)

        self.ids: set[str] = set()
        self.functions = self._index("listOfFunctionDefinitions/functionDefinition")
        self.compartments = self._index("listOfCompartments/compartment")
        self.species = self._index("listOfSpecies/species")
        self.parameters = self._index("listOfParameters/parameter")
        self.reactions = self._index("listOfReactions/reaction")
        self.references = self._index("listOfReactions/reaction/*/speciesReference[@id]")
        self.events = self.model.findall("listOfEvents/event")
        self.quantities = self.compartments | self.species | self.parameters | self.references
        self.names = _names(self.quantities)
        self.reaction_names = _names(self.reactions)

        self.rules = self.assignments(self.model, "listOfRules/assignmentRule", "variable")
        self.rate_rules = self.assignments(self.model, "listOfRules/rateRule", "variable")
        self.equations: dict[str, Element] = {}  # the rate rules that are read as reactions
        self.computed = self.rules.keys() | self.rate_rules.keys()
        self.starts = self.assignments(self.model, "listOfInitialAssignments/initialAssignment", "symbol")
        self.event_targets = {name for event in self.events for name in self.assigned_by(event)}
        self.reacting = self._reacting()
        for name in self.rules:
            if name in self.starts or name in self.event_targets or name in self.reacting:
                raise InputError(
                    f"{name} is set by an assignment rule and also by an initial assignment, an event or "
                    "a reaction. Keep one of them; or, for a reaction, make it a boundary species."
                )

    def assignments(self, parent: Element, path: str, attribute: str) -> dict[str, Element]:
        found: dict[str, Element] = {}
        for element in parent.iterfind(path):
            name, math = element.get(attribute, ""), math_of(element)
            if name not in self.quantities:
                raise InputError(
                    f"The {describe(element)} sets nothing in the model. {suggestion(name, self.quantities)}"
                )
            if name in found:
                raise InputError(f"The {describe(element)} is given twice. Remove one.")
            if math is not None:
                found[name] = math
        return found

    def assigned_by(self, event: Element) -> dict[str, Element]:
        return self.assignments(event, "listOfEventAssignments/eventAssignment", "variable")

    def is_held(self, species: str) -> bool:
        """Whether reactions leave the species alone."""
        return flag(self.species[species], "boundaryCondition") or flag(self.species[species], "constant")

    def read_names(self) -> set[str]:
        """Every id that a law, a rule or an event reads."""
        return {name for part in ("Reactions", "Rules", "Events") for name in self._read_in(f"listOf{part}")}

    def unused_id(self, wanted: str) -> str:
        while wanted in self.ids:
            wanted += "_"
        self.ids.add(wanted)
        return wanted

    def _read_in(self, path: str) -> list[str]:
        return [name for element in self.model.iterfind(path) for name in identifiers(element)]

    def _index(self, path: str) -> dict[str, Element]:
        found = {}
        for element in self.model.iterfind(path):
            name = element.get("id", "")
            if not ID.fullmatch(name):
                raise InputError(f"The {describe(element)} needs an id made of letters, digits and _.")
            if name in self.ids:
                raise InputError(f"The id {name} is used twice. Rename one of its owners.")
            self.ids.add(name)
            found[name] = element
        return found

    def _reacting(self) -> set[str]:
        reacting = set()
        for reaction, element in self.reactions.items():
            for reference in element.iter("speciesReference"):
                name = reference.get("species", "")
                if name not in self.species:
                    raise InputError(
                        f"Reaction {reaction} uses {quoted(name)}, which is not a species. "
                        + suggestion(name, self.species)
                    )
                reacting.add(name)
        return {name for name in reacting if not self.is_held(name)}


def _names(elements: Mapping[str, Element]) -> dict[str, str]:
    names = {id: printable(element.get("name", "")).strip() for id, element in elements.items()}
    return {id: name for id, name in names.items() if name and name != id}


def _refuse_algebraic_rules(model: Element) -> None:
    for rule in model.iterfind("listOfRules/algebraicRule"):
        raise InputError(
            f"The algebraic rule on {quoted(', '.join(dict.fromkeys(identifiers(rule))))} cannot be "
            "simulated. Solve it for one variable, and write that as an assignment rule."
        )
