"""What bioscrape keeps in annotations: the delays of reactions, and the times at which rules apply.

A delayed reaction makes its own changes when it fires. Those that stand only in the annotation follow after the delay.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from ffs.model.delays import Wait
from ffs.model.draws import at_centre, draw
from ffs.model.errors import InputError
from ffs.model.expr import Expr, apply, const, var
from ffs.model.network import Reaction
from ffs.model.wording import listed
from ffs.sbml.markup import describe, number
from ffs.sbml.mathml import MATHML
from ffs.sbml.messages import quoted, suggestion, within
from ffs.sbml.scope import Scope

# For each type of delay, its law and the names of that law's arguments.
_TYPES = {
    "fixed": (None, ("delay",)),
    "gamma": ("gamma", ("k", "theta")),
    "gaussian": ("normal", ("mean", "std")),
}
_ALWAYS = ("repeated", "repeat", "dt")  # frequencies of a rule that holds at all times


class DelayedReaction(NamedTuple):
    """The ids of a delayed reaction and of what was added for it, and its delay as the annotation gives it."""

    id: str
    pending: str  # the species that counts the firings whose delay has not ended
    end: str  # the reaction that ends one
    law: str | None
    arguments: tuple[str, ...]  # numbers, or ids of parameters


def add_delayed_reactions(root: Element) -> list[DelayedReaction]:
    """Give the SBML a species and a reaction for each delay in an annotation, and return what was added."""
    for rule in root.iterfind("{*}model/{*}listOfRules/*"):
        for note in rule.iterfind("{*}annotation//*"):
            if (frequency := _fields(note).get("rule_frequency", _ALWAYS[0])) not in _ALWAYS:
                raise InputError(
                    f"The {describe(rule)} has the frequency {quoted(frequency)} in its bioscrape annotation, which "
                    "is not supported. Write it as an initial assignment or an event."
                )
    added = []
    ids = {element.get("id", "") for element in root.iter()}
    for reactions in root.iterfind("{*}model/{*}listOfReactions"):
        for reaction in list(reactions):
            for note in reaction.findall("{*}annotation//{*}DelayType"):
                fields = _fields(note)
                with within(f"the bioscrape delay of {describe(reaction)}"):
                    if fields.get("type", "").lower() != "none" and (
                        delayed := _add(root, reaction, fields, ids)
                    ):
                        added.append(delayed[0])
                        reactions.append(delayed[1])
    return added


def with_waits(
    reactions: Sequence[Reaction], delayed: Iterable[DelayedReaction], scope: Scope
) -> tuple[tuple[Reaction, ...], tuple[Wait, ...]]:
    """Return the reactions with the laws of the stand-ins, and the waits for which those stand."""
    result, waits = list(reactions), list[Wait]()
    for one in delayed:
        with within(f"the bioscrape delay of reaction {one.id}"):
            steps = {reaction.id: dict(reaction.change).get(one.pending) for reaction in reactions}
            if sorted(step for step in steps.values() if step) != [-1, 1] or steps.get(one.end) != -1:
                raise InputError(
                    "the reaction is reversible, or has a conversion factor. Write it as one-way reactions that "
                    "move whole molecules."
                )
            duration = _duration(one, scope, len(waits))
        place = list(steps).index(one.end)
        enough = (
            apply("le", count, var(name)) for name, count in result[place].reactants if name != one.pending
        )
        mean = at_centre(duration).value or 1.0  # a stand-in needs a finite rate, even for no wait
        result[place] = replace(result[place], propensity=apply("mul", var(one.pending) / mean, *enough))
        waits.append(Wait(one.pending, duration))
    return tuple(result), tuple(waits)


def _fields(note: Element) -> dict[str, str]:
    return {key: value for key, _, value in (word.partition("=") for word in (note.text or "").split())}


def _add(
    root: Element, reaction: Element, fields: dict[str, str], ids: set[str]
) -> tuple[DelayedReaction, Element] | None:
    """Let the reaction make a new species, and return the reaction that consumes it; or None if nothing is delayed."""
    if fields.get("type") not in _TYPES:
        raise InputError(f"its type is {quoted(fields.get('type', ''))}. Choose one of: {', '.join(_TYPES)}.")
    law, needed = _TYPES[fields["type"]]
    if missing := [key for key in needed if not fields.get(key)]:
        raise InputError(f"it gives no {listed(missing)}. Export the model again.")
    local = {parameter.get("id") for parameter in reaction.iterfind("{*}kineticLaw/*/*")}
    if shadowed := [fields[key] for key in needed if fields[key] in local]:
        raise InputError(f"it reads the local parameter {quoted(shadowed[0])}. Make that a global one.")
    name, core = reaction.get("id", ""), root.tag.removesuffix("sbml")
    prefix = "".join(name.rpartition("__")[:2])  # flattening renames a submodel's ids, but not in annotations

    def own(word: str) -> str:
        return prefix + word if prefix + word in ids else word

    taken, made = (
        [own(word) for word in fields.get(k, "").split(",") if word] for k in ("reactants", "products")
    )
    species = {
        element.get("id", ""): element for element in root.iterfind("{*}model/{*}listOfSpecies/{*}species")
    }
    if unknown := [word for word in taken + made if word not in species]:
        raise InputError(f"{quoted(unknown[0])} is not a species. {suggestion(unknown[0], species)}")
    if not taken + made:
        return None

    pending, end = _unused(f"{name}_pending", ids), _unused(f"{name}_end", ids)
    like = {
        k: v for k, v in species[(made + taken)[0]].attrib.items() if k in ("compartment", "substanceUnits")
    }
    (holder, *_) = root.iterfind("{*}model/{*}listOfSpecies")
    SubElement(holder, f"{core}species", like, id=pending, initialAmount="0", hasOnlySubstanceUnits="true")
    ending = Element(f"{core}reaction", id=end, reversible="false")
    for owner, side, members in (
        (reaction, "listOfProducts", [pending]),
        (ending, "listOfReactants", [pending, *taken]),
        (ending, "listOfProducts", made),
    ):
        listing = next(owner.iterfind(core + side), None)
        listing = SubElement(owner, core + side) if listing is None else listing
        for member in members:
            SubElement(listing, f"{core}speciesReference", species=member, stoichiometry="1")
    # This law only has to vanish with its reactants, so that it is read without a notice. `with_waits` replaces it.
    product = SubElement(
        SubElement(SubElement(ending, f"{core}kineticLaw"), f"{MATHML}math"), f"{MATHML}apply"
    )
    SubElement(product, f"{MATHML}times")
    for member in dict.fromkeys([pending, *taken]):
        SubElement(product, f"{MATHML}ci").text = member
    return DelayedReaction(name, pending, end, law, tuple(own(fields[key]) for key in needed)), ending


def _unused(wanted: str, ids: set[str]) -> str:
    while wanted in ids:
        wanted += "_"
    ids.add(wanted)
    return wanted


def _duration(delayed: DelayedReaction, scope: Scope, serial: int) -> Expr:
    arguments = [scope.values.get(word) or const(number(word)) for word in delayed.arguments]
    for word, value in zip(delayed.arguments, arguments, strict=True):
        scope.require_values(value)
        if value.op != "const":
            raise InputError(f"{word} changes during a run, which is not supported. Make it a constant.")
        if not 0 <= value.value < math.inf or (delayed.law == "gamma" and not value.value):
            raise InputError(f"{word} is {value.value:g}. Give it a finite value above 0.")
    return arguments[0] if delayed.law is None else draw(delayed.law, arguments, serial)
