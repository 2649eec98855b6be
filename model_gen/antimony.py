"""A document as Antimony. Written directly, so that it reads well and does not vary with a library."""

from __future__ import annotations

import textwrap
from collections import Counter

from model_gen.document import Document
from model_gen.network import COMPARTMENT, UNITS, Parameter, Species, numeral, weighted_sum


def antimony_text(document: Document) -> str:
    network = document.network
    sections = {
        "Units": [
            *(f"unit {id} = {' * '.join(_factor(*factor) for factor in UNITS[id])};" for id in UNITS),
            "unit substance = item;",
            "unit extent = item;",
            "unit time_unit = second;",
            f"compartment {COMPARTMENT} = {numeral(network.volume)};",
            f"{COMPARTMENT} has um3;",
        ],
        "Parameters": [_parameter(parameter) for parameter in network.parameters],
        "Species": [_species(species, document.initial[species.id]) for species in network.species],
        "Observables": [
            f"{id} := {weighted_sum(weights)}; {id} has item;" for id, weights in network.totals.items()
        ],
        "Reactions": [
            f"{reaction.id}: {_side(reaction.reactants)} => {_side(reaction.products)}; {reaction.law};"
            for reaction in network.reactions
        ],
    }
    notes = "\n//\n".join(textwrap.indent(textwrap.fill(note, 107), "// ") for note in document.notes)
    body = "\n\n".join("\n".join([f"// {title}", *lines]) for title, lines in sections.items())
    return (
        f"{notes}\n\n{textwrap.indent(document.annotation, '//@ ')}\n\n"
        f"model *{document.id}()\n{textwrap.indent(body, '  ')}\nend\n\n"
        f'{document.id} is "{document.name}";\n'
    )


def _factor(base: str, exponent: int, multiplier: float) -> str:
    unit = base if multiplier == 1 else f"({numeral(multiplier)} {base})"
    return unit if exponent == 1 else f"{unit}^{exponent}"


def _parameter(parameter: Parameter) -> str:
    id, definition = parameter.id, parameter.definition
    value = definition if isinstance(definition, str) else numeral(definition)
    return f'const {id} = {value}; {id} has {parameter.unit}; {id} is "{parameter.name}";'


def _species(species: Species, amount: float) -> str:
    id = species.id
    declaration = f"substanceOnly species {'$' * species.constant}{id} in {COMPARTMENT};"
    return f'{declaration} {id} = {numeral(amount)}; {id} is "{species.name}";'


def _side(species: tuple[str, ...]) -> str:
    return " + ".join(id if count == 1 else f"{count} {id}" for id, count in Counter(species).items())
