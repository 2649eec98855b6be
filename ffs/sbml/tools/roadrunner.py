"""A RoadRunner or Tellurium model as it stands now, with its initial assignments.

`getCurrentSBML` has the present values but drops the initial assignments, so `g = ln(2)/half_life` would no longer
follow `half_life`. Each is put back if it still gives the present value.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any
from xml.dom import minidom

from ffs.model.draws import draws_in
from ffs.model.expr import FALSE, Expr, const
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed
from ffs.sbml.document import Document
from ffs.sbml.files import Text, normalise
from ffs.sbml.flatten import parse_sbml
from ffs.sbml.limits import MAX_EXPANSION
from ffs.sbml.markup import flag
from ffs.sbml.mathml import Translator

_LATER_LISTS = ("listOfRules", "listOfConstraints", "listOfReactions", "listOfEvents")


def read_roadrunner(runner: Any) -> Text:
    """Return the runner's model, with a notice for each formula that no longer holds or that draws anew."""
    current = normalise(runner.getCurrentSBML())
    original = normalise(runner.getSBML()) if hasattr(runner, "getSBML") else current
    if "initialAssignment" not in original or "initialAssignment" in current:
        return Text(current)
    document = Document(parse_sbml(original))
    translator = Translator(document.functions, MAX_EXPANSION)

    def present(name: str) -> Expr:
        species = document.species.get(name)
        is_concentration = species is not None and not flag(species, "hasOnlySubstanceUnits")
        return const(runner.getValue(f"[{name}]" if is_concentration else name))

    has_run = runner.model.getTime() != 0
    holding, drawn, stale = [], [], []
    for name, formula in document.starts.items():
        value = translator.translate(formula, present, FALSE, random=True)
        if has_run and name in document.reacting | document.event_targets | document.rate_rules.keys():
            continue  # the run has taken it on from its start
        if draws_in(value):
            drawn.append(name)
        elif math.isclose(value.value, present(name).value, rel_tol=1e-12):
            holding.append(name)
        else:
            stale.append(name)
    notices = []
    if stale:
        cause = f"In the RoadRunner model, {listed(stale)} no longer has the value that its initial assignment gives."
        notices.append(
            Code.PRESENT_VALUE.notice(f"{cause} It keeps its present value, whatever else is set.")
        )
    if drawn:
        message = f"The random initial value of {listed(drawn)} is drawn anew for each run. --set gives a fixed one."
        notices.append(Notice(Code.DRAWN_ANEW, message))
    return Text(_with_assignments(current, original, {*holding, *drawn}), notices=tuple(notices))


def _with_assignments(current: str, original: str, kept: Collection[str]) -> str:
    if not kept:
        return current
    document = minidom.parseString(current)
    model = document.getElementsByTagNameNS("*", "model")[0]
    assignments = minidom.parseString(original).getElementsByTagNameNS("*", "listOfInitialAssignments")[0]
    for assignment in assignments.getElementsByTagNameNS("*", "initialAssignment"):
        if assignment.getAttribute("symbol") not in kept:
            assignments.removeChild(assignment)
    for emptied in model.getElementsByTagNameNS("*", "listOfInitialAssignments"):
        model.removeChild(emptied)
    following = next((node for node in model.childNodes if node.localName in _LATER_LISTS), None)
    model.insertBefore(document.importNode(assignments, True), following)
    return document.toxml("UTF-8").decode()
