"""What the names given to --set refer to."""

from __future__ import annotations

from collections.abc import Mapping

from ffs.model.errors import InputError
from ffs.model.wording import listed
from ffs.sbml.document import Document, local_parameters
from ffs.sbml.mathml import identifiers
from ffs.sbml.messages import quoted, suggestion
from ffs.sbml.names import find_id, read_name


def resolve_overrides(
    document: Document, overrides: Mapping[str, float]
) -> tuple[dict[str, float], set[str]]:
    """`overrides` by full id, and the species among them that are given as a concentration, `[X]`.

    A local parameter is `reaction.id`, or its bare id where that is unique.
    """
    owners: dict[str, list[str]] = {}
    for reaction, element in document.reactions.items() if overrides.keys() - document.quantities else ():
        for name in local_parameters(element):
            for prefix in {"", f"{reaction}.", f"{document.reaction_names.get(reaction, reaction)}."}:
                owners.setdefault(prefix + name, []).append(f"{reaction}.{name}")
    resolved: dict[str, float] = {}
    concentrations: set[str] = set()
    for given, value in overrides.items():
        name, is_concentration = read_name(given)
        id = _find(name, document, owners)
        if id in document.rules:
            inputs = listed(identifiers(document.rules[id]))
            remedy = f"Set what the rule reads: {inputs}." if inputs else "Change the rule."
            raise InputError(f"Cannot set {name}: an assignment rule computes it. {remedy}")
        if is_concentration and id not in document.species:
            raise InputError(
                f"Cannot set [{name}]: only a species has a concentration. Leave out the brackets."
            )
        if id in resolved and (resolved[id], id in concentrations) != (value, is_concentration):
            raise InputError(f"{id} is set twice, in different spellings. Set it once.")
        resolved[id] = value
        if is_concentration:
            concentrations.add(id)
    return resolved, concentrations


def _find(name: str, document: Document, owners: Mapping[str, list[str]]) -> str:
    if name in owners and name not in document.quantities:
        if len(owners[name]) > 1:
            raise InputError(f"Several reactions have a parameter {name}. Set one of {listed(owners[name])}.")
        return owners[name][0]
    if id := find_id(name, document.quantities, document.names):
        return id
    raise InputError(
        f"Cannot set {quoted(name)}: it is no parameter, species or compartment of the model. "
        + suggestion(name, [*document.quantities, *owners, *document.names.values()])
    )
