"""The delays that bioscrape and BioCRNpyler keep in the annotations of reactions."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from ffs.model.errors import InputError
from ffs.sbml.markup import describe


def refuse_delays(root: Element) -> None:
    """Raise `InputError` if an annotation delays a reaction, since its products may stand only there."""
    for reaction in root.iterfind(".//{*}reaction"):
        if reaction.find("{*}annotation//{*}DelayType") is not None:
            raise InputError(
                f"The {describe(reaction)} has a delay in its bioscrape annotation, which is not supported. "
                "Write the delay as a chain of intermediate reactions."
            )
