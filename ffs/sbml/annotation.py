"""The annotation: what SBML cannot say about a switch. docs/models.md gives its format."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ffs.model.errors import InputError
from ffs.sbml.markup import local_name, parse_xml, quantity
from ffs.sbml.messages import quoted, suggestion, within

NAMESPACE = "urn:ffs:switch"
VERSION = 1
_TAG = f"{{{NAMESPACE}}}"
_ATTRIBUTES = {
    "switch": ("version", "generationTime"),
    "fast": ("reaction",),
    "state": ("id", "condition"),
    "start": ("species", "amount"),
    "orderParameter": ("from", "to", "formula"),
}
_CHILDREN = {"switch": ("fast", "state", "orderParameter"), "state": ("start",)}


@dataclass(frozen=True)
class Annotation:
    fast: tuple[str, ...] = ()
    states: Mapping[str, tuple[str, Mapping[str, float]]] = field(default_factory=dict)  # condition, start
    order_parameters: Mapping[tuple[str, str], str] = field(default_factory=dict)
    generation_time: float | None = None

    def __or__(self, other: Annotation) -> Annotation:
        return Annotation(
            tuple(dict.fromkeys(self.fast + other.fast)),
            {**self.states, **other.states},
            {**self.order_parameters, **other.order_parameters},
            other.generation_time or self.generation_time,
        )

    def xml(self) -> str:
        root = Element("switch", xmlns=NAMESPACE, version=str(VERSION))
        if self.generation_time is not None:
            root.set("generationTime", repr(self.generation_time))
        for reaction in self.fast:
            ElementTree.SubElement(root, "fast", reaction=reaction)
        for name, (condition, start) in self.states.items():
            state = ElementTree.SubElement(root, "state", id=name, condition=condition)
            for species, amount in start.items():
                ElementTree.SubElement(state, "start", species=species, amount=repr(amount))
        for (origin, target), formula in self.order_parameters.items():
            ElementTree.SubElement(root, "orderParameter", {"from": origin, "to": target, "formula": formula})
        ElementTree.indent(root)
        return ElementTree.tostring(root, encoding="unicode")


def from_sbml(root: Element) -> Annotation:
    found = root.findall(f"{{*}}model/{{*}}annotation/{_TAG}switch")
    if len(found) > 1:
        raise InputError("The model has more than one <switch> annotation. Merge them.")
    with within("the <switch> annotation"):
        return _read(found[0]) if found else Annotation()


def from_antimony(text: str) -> Annotation:
    lines = re.findall(r"^[ \t]*//@(?: (.*))?$", text, re.MULTILINE)
    if not any("<" in line for line in lines):
        return Annotation()
    with within("the annotation on the lines that begin with //@"):
        root = parse_xml("\n".join(lines))
        if root.tag != _TAG + "switch":
            raise InputError(f'it must be one element, <switch xmlns="{NAMESPACE}" version="{VERSION}">.')
        return _read(root)


def embed(sbml: str, annotation: Annotation) -> str:
    """The SBML with this annotation in place of its own. All else is kept as it is written."""
    from xml.dom import minidom

    document = minidom.parseString(sbml)
    switch = minidom.parseString(_checked(annotation).xml()).getElementsByTagName("switch")[0]
    model = next(
        n for n in document.getElementsByTagNameNS("*", "sbml")[0].childNodes if n.localName == "model"
    )
    children = [node for node in model.childNodes if isinstance(node, minidom.Element)]
    holders = [node for node in children if node.localName == "annotation"]
    for holder in holders:
        for old in [node for node in holder.childNodes if node.namespaceURI == NAMESPACE]:
            holder.removeChild(old)
    if not holders:
        holders = [document.createElement(model.nodeName.removesuffix("model") + "annotation")]
        model.insertBefore(holders[0], next((node for node in children if node.localName != "notes"), None))
    holders[0].appendChild(document.importNode(switch, True))
    return document.toxml("UTF-8").decode()


def _checked(annotation: Annotation) -> Annotation:
    with within("the fast reactions, states or generation time given"):
        return _read(parse_xml(annotation.xml()))


def _read(switch: Element) -> Annotation:
    version = switch.get("version", "").strip()
    if version != str(VERSION):
        remedy = "Upgrade ffs to read it." if version.isdigit() else f'Write version="{VERSION}".'
        raise InputError(f"its version is {quoted(version)}, and this program reads {VERSION}. {remedy}")
    _check(switch)
    states: dict[str, tuple[str, Mapping[str, float]]] = {}
    for state in switch.findall(_TAG + "state"):
        name = state.attrib["id"]
        start = {e.attrib["species"]: quantity(e, "amount", 0.0) for e in state}
        if name in states or len(start) < len(state):
            raise InputError(f"state {quoted(name)}, or a species in its start, is given twice. Remove one.")
        if not name.isprintable():
            raise InputError(f"the state name {quoted(name)} holds a control character. Rename it.")
        states[name] = (state.attrib["condition"], start)
    generation_time = quantity(switch, "generationTime", 0) if "generationTime" in switch.attrib else None
    if generation_time is not None and not 0 < generation_time < math.inf:
        raise InputError(f"the generation time is {generation_time:g}. Give a positive number.")
    orders = switch.findall(_TAG + "orderParameter")
    return Annotation(
        tuple(element.attrib["reaction"] for element in switch.findall(_TAG + "fast")),
        states,
        {(element.attrib["from"], element.attrib["to"]): element.attrib["formula"] for element in orders},
        generation_time,
    )


def _check(element: Element) -> None:
    tag = local_name(element.tag)
    known, children = _ATTRIBUTES[tag], _CHILDREN.get(tag, ())
    for name in element.attrib:
        if name not in known:
            raise InputError(f"<{tag}> has no attribute {quoted(name)}. {suggestion(name, known)}")
    for name in known if tag != "switch" else ():
        if not element.get(name, "").strip():
            raise InputError(f"a <{tag}> lacks its attribute {name}. Add it.")
    for child in element:
        name = child.tag.removeprefix(_TAG)
        if name not in children:
            raise InputError(f"<{tag}> cannot hold {quoted(name)}. {suggestion(name, children)}")
        _check(child)
