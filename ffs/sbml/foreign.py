"""What another tool would simulate otherwise than SBML says, by the look of an annotation or a name. It is named."""

from __future__ import annotations

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from ffs.model.draws import LAWS
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed
from ffs.sbml.markup import describe, local_name
from ffs.sbml.mathml import STAND_INS, identifiers
from ffs.sbml.messages import quoted

_DYNAMIC = re.compile(r"delay|distribution|dynamic|division|array|grid|diffusion|dose|burst", re.IGNORECASE)
_READ = ("DelayType",)  # of bioscrape
_OWNERS = (
    "compartment",
    "species",
    "parameter",
    "reaction",
    "kineticLaw",
    "event",
    "assignmentRule",
    "rateRule",
)
_DRAWS = {*LAWS, "chisq", *(f"r{law}" for law in LAWS)}  # as iBioSim and COPASI name them


def foreign_notices(root: Element) -> Iterator[Notice]:
    """Yield the notices for a tree that still has its annotations."""
    found = [
        f"{quoted(local_name(node.tag))} in the {describe(owner)}"
        for owner in root.iterfind("{*}model//{*}annotation/..")
        if local_name(owner.tag) in _OWNERS
        for node in owner.iterfind("{*}annotation//*")
        if _DYNAMIC.search(local_name(node.tag)) and local_name(node.tag) not in _READ
    ]
    if found:
        yield Code.NOT_READ.notice(
            f"Another tool's annotation may change the dynamics, and is not read: {listed(found)}."
        )

    parts = (
        *root.iterfind("{*}model/{*}listOfEvents"),
        *root.iterfind("{*}model/{*}listOfInitialAssignments"),
    )
    called = {name for part in parts for name in identifiers(part)}
    placeholders = [
        name
        for function in root.iterfind("{*}model/{*}listOfFunctionDefinitions/*")
        if (name := function.get("id", "")) in called and name.lower() in _DRAWS
        if not any(node.tag.startswith(STAND_INS) for node in function.iter())
    ]
    if placeholders:
        yield Code.NOT_READ.notice(
            f"The function {listed(placeholders)} has the name of a random draw, but the file gives it a formula, "
            "which is used. For a draw, call that of SBML's `distrib` package, such as poisson(20) in Antimony."
        )
