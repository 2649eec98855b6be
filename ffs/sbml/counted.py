"""Which quantities with a rate rule are counted in molecules. The others are inputs, which have no noise."""

from __future__ import annotations

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from ffs.model.errors import InputError
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed
from ffs.sbml.document import Document
from ffs.sbml.mathml import identifiers
from ffs.sbml.messages import quoted

AS_REACTIONS = "--rate-rules-as-reactions (rate_rules_as_reactions=True in Python)"


def sort_rate_rules(document: Document, as_reactions: bool) -> None:
    """Move the rate rules of what is counted to the document's `equations`. Without `as_reactions`, none is."""
    for name in document.rate_rules:
        if name in document.rules or name in document.reacting:
            raise InputError(
                f"{name} is set by a rate rule and also by an assignment rule or a reaction. Keep one of them; or, "
                "for a reaction, make it a boundary species."
            )
    has_only_rules = not (document.species or document.events)
    equations = [name for name in document.rate_rules if name in document.species or has_only_rules]
    if as_reactions:
        for name in _counted(document):
            _count(document, name)
    elif equations and not document.reacting:
        raise InputError(
            f"The rate rule for {quoted(equations[0])} is a differential equation, and no reaction changes any "
            f"species, so the model has no noise. Give {AS_REACTIONS} to read its terms as reactions."
        )


def input_notices(document: Document) -> Iterator[Notice]:
    """Yield a notice of the species that are inputs. It is important unless the file makes them boundary species."""
    species = [name for name in document.rate_rules if name in document.species]
    for code, is_held in ((Code.INPUT, True), (Code.NOISELESS_SPECIES, False)):
        if found := listed(name for name in species if document.is_held(name) == is_held):
            yield code.notice(
                f"The rate rules for {found} read no counted species, so they are inputs, without noise."
            )


def _counted(document: Document) -> list[str]:
    """Return the species that are not boundary species, and whatever reads a counted species.

    If there are none, the equations must be those of boundary species, as COPASI writes them, or else of parameters.
    Clocks and sizes are left out of those.
    """
    reads = {name: _read_by(document, rule) for name, rule in document.rate_rules.items()}
    sizes = {name for size in document.compartments for name in _read_by(document, _formula(document, size))}
    free = [name for name in reads if name in document.species or name in document.parameters]
    dynamic = [name for name in free if name not in sizes and not reads[name].isdisjoint(reads)]
    driven = any(not reads[name].isdisjoint([*document.reacting, *document.reactions]) for name in free)
    counted = {name for name in free if name in document.species and not document.is_held(name)}
    if not (counted or driven):
        counted = {name for name in dynamic if name in document.species} or set(dynamic)
    counted |= {*document.reacting, *document.reactions}
    while more := {name for name in free if name not in counted and reads[name] & counted}:
        counted |= more
    return [name for name in free if name in counted]


def _formula(document: Document, name: str) -> Element:
    return document.rules.get(name, document.rate_rules.get(name, Element("math")))


def _read_by(document: Document, formula: Element) -> set[str]:
    """Return the ids that a formula reads, itself or through assignment rules."""
    found, pending = set(), identifiers(formula)
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            pending += identifiers(document.rules[name]) if name in document.rules else []
    return found


def _count(document: Document, name: str) -> None:
    """Make the quantity a species that only the reactions of its equation change."""
    element = document.quantities[name]
    if document.parameters.pop(name, None) is not None:
        start = {"initialAmount": element.attrib["value"]} if "value" in element.attrib else {}
        element = Element("species", start, id=name, hasOnlySubstanceUnits="true")
        document.species[name] = document.quantities[name] = element
    element.attrib.update(boundaryCondition="false", constant="false")
    for side in document.model.iterfind("listOfReactions/reaction/*"):
        side[:] = [reference for reference in side if reference.get("species") != name]
    document.equations[name] = document.rate_rules.pop(name)
    document.computed.remove(name)
    document.reacting.add(name)
