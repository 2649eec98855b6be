"""What the names given to --set refer to."""

from __future__ import annotations

from collections.abc import Mapping

from ffs.errors import InputError
from ffs.model.wording import listed
from ffs.sbml.document import Document, local_parameters
from ffs.sbml.mathml import identifiers
from ffs.sbml.messages import quoted, suggestion


def resolve_overrides(document: Document, overrides: Mapping[str, float]) -> dict[str, float]:
    """`overrides` by full name. A local parameter is `reaction.id`, or its bare id where that is unique."""
    owners: dict[str, list[str]] = {}
    for reaction, element in document.reactions.items() if overrides.keys() - document.quantities else ():
        for name in local_parameters(element):
            owners.setdefault(name, []).append(f"{reaction}.{name}")
            owners[f"{reaction}.{name}"] = [f"{reaction}.{name}"]
    resolved = {}
    for name, value in overrides.items():
        matches = [name] if name in document.quantities else owners.get(name, [])
        if not matches:
            raise InputError(
                f"Cannot set {quoted(name)}: it is no parameter, species or compartment of the model. "
                + suggestion(name, [*document.quantities, *owners])
            )
        if len(matches) > 1:
            raise InputError(f"Several reactions have a parameter {name}. Set one of {listed(matches)}.")
        if name in document.rules:
            inputs = listed(identifiers(document.rules[name]))
            remedy = f"Set what the rule reads: {inputs}." if inputs else "Change the rule."
            raise InputError(f"Cannot set {name}: an assignment rule computes it. {remedy}")
        resolved[matches[0]] = value
    return resolved
