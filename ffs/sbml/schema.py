"""What each element of SBML may hold. Whatever else could hide a change in the dynamics is refused."""

from __future__ import annotations

import re
from xml.etree.ElementTree import Element

from ffs.model.errors import InputError
from ffs.sbml.markup import describe, local_name
from ffs.sbml.mathml import MATHML, STAND_INS
from ffs.sbml.messages import quoted, suggestion

PACKAGE = re.compile(r"\{[^}]*/level3/version\d+/(\w+)/version\d+\}")

_REMARKS = ("notes", "annotation")
_LABELS = ("id", "name", "metaid", "sboTerm")
# In any level: the attributes, and the children.
_SCHEMA = {
    "model": (
        "substanceUnits timeUnits volumeUnits areaUnits lengthUnits extentUnits conversionFactor",
        "listOfFunctionDefinitions listOfUnitDefinitions listOfCompartmentTypes listOfSpeciesTypes "
        "listOfCompartments listOfSpecies listOfParameters listOfInitialAssignments listOfRules "
        "listOfConstraints listOfReactions listOfEvents",
    ),
    "listOfFunctionDefinitions": ("", "functionDefinition"),
    "functionDefinition": ("", "math"),
    "listOfUnitDefinitions": ("", "unitDefinition"),
    "unitDefinition": ("", "listOfUnits"),
    "listOfUnits": ("", "unit"),
    "unit": ("kind exponent scale multiplier offset", ""),
    "listOfCompartments": ("", "compartment"),
    "compartment": ("size spatialDimensions units constant outside compartmentType", ""),
    "listOfSpecies": ("", "species"),
    "species": (
        "compartment initialAmount initialConcentration substanceUnits spatialSizeUnits charge "
        "hasOnlySubstanceUnits boundaryCondition constant conversionFactor speciesType",
        "",
    ),
    "listOfParameters": ("", "parameter"),
    "parameter": ("value units constant", ""),
    "listOfLocalParameters": ("", "localParameter"),
    "localParameter": ("value units constant", ""),
    "listOfInitialAssignments": ("", "initialAssignment"),
    "initialAssignment": ("symbol", "math"),
    "listOfRules": ("", "assignmentRule rateRule algebraicRule"),
    "assignmentRule": ("variable", "math"),
    "listOfReactions": ("", "reaction"),
    "reaction": ("reversible fast compartment", "listOfReactants listOfProducts listOfModifiers kineticLaw"),
    "listOfReactants": ("", "speciesReference"),
    "listOfProducts": ("", "speciesReference"),
    "listOfModifiers": ("", "modifierSpeciesReference"),
    "speciesReference": ("species stoichiometry constant", "stoichiometryMath"),
    "stoichiometryMath": ("", "math"),
    "kineticLaw": ("timeUnits substanceUnits", "math listOfParameters listOfLocalParameters"),
    "listOfEvents": ("", "event"),
    "event": ("useValuesFromTriggerTime timeUnits", "trigger delay priority listOfEventAssignments"),
    "trigger": ("initialValue persistent", "math"),
    "delay": ("", "math"),
    "priority": ("", "math"),
    "listOfEventAssignments": ("", "eventAssignment"),
    "eventAssignment": ("variable", "math"),
}
_ATTRIBUTES = {tag: {*attributes.split(), *_LABELS} for tag, (attributes, _) in _SCHEMA.items()}
_CHILDREN = {tag: set(children.split()) for tag, (_, children) in _SCHEMA.items()} | {"sbml": {"model"}}


def keep_core(root: Element) -> None:
    """Check the tree, and leave in it only core SBML, with bare tags, and MathML.

    Notes, annotations and optional packages are removed, so that no search can find something in them.
    """
    core = root.tag.removesuffix("sbml")
    root.tag = "sbml"
    pending = [root]
    while pending:
        element = pending.pop()
        if element.tag in _ATTRIBUTES:
            _check_attributes(element, core)
        kept = [child for child in element if _is_core(child, element, core)]
        _check_content(element, kept)
        marks = _stand_ins(element) if element.tag == "functionDefinition" else []
        element[:] = kept + marks
        pending.extend(child for child in kept if child.tag in _CHILDREN)


def _check_attributes(element: Element, core: str) -> None:
    allowed = _ATTRIBUTES[element.tag]
    for attribute in [a for a in element.attrib if a not in allowed]:
        name = local_name(attribute)
        if core and attribute.startswith(core) and name in allowed:
            if element.attrib.setdefault(name, element.attrib[attribute]) != element.attrib[attribute]:
                raise InputError(f"The {describe(element)} has two values for {name}. Remove one.")
        elif attribute.removeprefix(core) == name:
            raise _unknown(element, name, allowed)
        elif name in allowed and name not in _LABELS and not PACKAGE.match(attribute):
            raise _misplaced(element, attribute, "Remove its prefix.")


def _is_core(child: Element, parent: Element, core: str) -> bool:
    """Whether the child is kept. If so, it is left with a bare tag, or is checked MathML."""
    name, allowed = local_name(child.tag), _CHILDREN[parent.tag]
    is_ours = child.tag.removeprefix(core) == name
    if name in _REMARKS or (name not in allowed and PACKAGE.match(child.tag)):
        return False
    if name not in allowed:
        raise _unknown(parent, name, allowed)
    if name == "math":
        _check_math(child, parent)
    elif is_ours:
        child.tag = name
    else:
        raise _misplaced(parent, child.tag, "Give it the namespace of <sbml>.")
    return True


def _check_math(math: Element, owner: Element) -> None:
    pending = [math]
    while pending:
        node = pending.pop()
        if not node.tag.startswith(MATHML):
            raise _misplaced(owner, node.tag, f'Give it MathML\'s xmlns="{MATHML[1:-1]}".')
        if node.tag == MATHML + "semantics":
            del node[1:]  # annotations
        pending.extend(node)


def _check_content(element: Element, children: list[Element]) -> None:
    tags = [child.tag for child in children]
    if element.tag != "sbml" and not element.tag.startswith("listOf") and len(set(tags)) < len(tags):
        twice = local_name(next(tag for tag in tags if tags.count(tag) > 1))
        raise InputError(f"The {describe(element)} holds <{twice}> twice. Remove one.")
    if "math" in _CHILDREN[element.tag] and not any(len(c) for c in children if c.tag == MATHML + "math"):
        text = "".join(part.text or "" for part in (element, *children)).strip()
        if text:
            raise InputError(f"The {describe(element)} holds the text {quoted(text)}. Write it as MathML.")


def _stand_ins(definition: Element) -> list[Element]:
    """The one kind of annotation that has a meaning, without its children."""
    return [Element(node.tag, node.attrib) for node in definition.iter() if node.tag.startswith(STAND_INS)]


def _unknown(element: Element, name: str, allowed: set[str]) -> InputError:
    hint = suggestion(name, sorted(allowed - {name}))
    return InputError(f"The {describe(element)} holds {quoted(name)}, which is not SBML there. {hint}")


def _misplaced(element: Element, tag: str, remedy: str) -> InputError:
    namespace = tag.rpartition("}")[0][1:]
    where = f"the namespace {quoted(namespace)}" if namespace else "no namespace"
    return InputError(f"The {describe(element)} holds {quoted(local_name(tag))} in {where}. {remedy}")
