"""XML that can be trusted: no entities, and no depth that would overflow a stack."""

from __future__ import annotations

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ffs.model.errors import InputError
from ffs.sbml.limits import MAX_XML_DEPTH
from ffs.sbml.messages import quoted

_NUMBER = re.compile(r"[-+]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]+)?|inf(inity)?|nan)", re.IGNORECASE)


def parse_xml(text: str) -> Element:
    if "<!ENTITY" in text:
        raise InputError("The XML declares entities, which SBML does not use. Remove its <!DOCTYPE>.")
    try:
        root = ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(
            f"The XML is truncated or malformed ({error}). Mend it there, or export the model again."
        ) from None
    level = [root]
    for _ in range(MAX_XML_DEPTH):
        level = [child for parent in level for child in parent]
    if level:
        raise InputError(
            f"The XML nests more than {MAX_XML_DEPTH} deep, the limit. Flatten its deepest formula; "
            "write a lookup table as a flat or a balanced piecewise."
        )
    return root


def local_name(tag: str) -> str:
    return tag.rpartition("}")[2]


def number(text: str) -> float:
    if not _NUMBER.fullmatch(text.strip()):
        raise InputError(f"{quoted(text)} is not a number. Write it like 0.5 or 1e-3.")
    return float(text)


def quantity(element: Element, attribute: str, default: float) -> float:
    text = element.get(attribute)
    try:
        return default if text is None else number(text)
    except InputError as error:
        raise InputError(f"In {attribute} of {describe(element)}: {error}") from None


def flag(element: Element, attribute: str, default: bool = False) -> bool:
    text = element.get(attribute, str(default)).strip().lower()
    if text not in ("true", "false", "1", "0"):
        raise InputError(f"In {describe(element)}: {attribute} is {quoted(text)}. Write true or false.")
    return text in ("true", "1")


def describe(element: Element) -> str:
    name = next(filter(None, map(element.get, ("id", "variable", "symbol", "species"))), None)
    return local_name(element.tag) + (f" {quoted(name)}" if name else "")
