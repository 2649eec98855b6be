"""The changes that an archive's SED-ML makes to its model before a simulation. They are named, not applied.

One SED-ML file often describes several variants of a model, so only the user can say which is meant.
"""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element

from ffs.model.errors import InputError
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed
from ffs.sbml.files import Text
from ffs.sbml.markup import local_name, number, parse_xml
from ffs.sbml.messages import quoted

_CHANGES = ("changeAttribute", "computeChange", "setValue", "addXML", "changeXML", "removeXML")
_ID = re.compile(r"""@id\s*=\s*['"](\w+)['"]""", re.ASCII)
# How --set names each attribute.
_OPTIONS = {"value": "{}", "size": "{}", "initialAmount": "{}", "initialConcentration": "[{}]"}


def sedml_notices(text: Text, model: Element, overrides: Mapping[str, float]) -> tuple[Notice, ...]:
    """Name each change that is not yet true of `model`, the SBML's tree, and that `overrides` do not settle."""
    notices = []
    for name, content in text.simulations():
        try:
            changes = list(_changes(parse_xml(content), text.name))
        except InputError:
            cause = f"The archive's {quoted(name)} cannot be read, and may change the model."
            notices.append(Notice(Code.SEDML_CHANGES, f"{cause} The model is read as its own file has it."))
            continue
        settings, others = [], []
        for change in changes:
            option, value = _as_option(change)
            if option in overrides or _already_holds(change, model):
                continue
            if value is None:
                others.append(f"{option} (by {local_name(change.tag)})")
            else:
                settings.append(f"--set {option}={value:.15g}")
        if settings or others:
            message = (
                f"The archive's {quoted(name)} changes the model before it is simulated, but the model is read as "
                "its own file has it."
            )
            if settings:
                message += f" To make those changes, give {listed(settings, 30).replace(', ', ' ')}."
            if others:
                message += f" Check what it does to {listed(others)}."
            notices.append(Notice(Code.SEDML_CHANGES, message))
    return tuple(notices)


def _changes(root: Element, model_file: str) -> Iterator[Element]:
    """Yield the changes, except those to a model that comes from another file."""
    foreign = set()
    for model in root.iterfind("{*}listOfModels/{*}model"):
        source = posixpath.basename(model.get("source", "")).lstrip("#")
        is_other_file = source.endswith((".xml", ".sbml")) and source != posixpath.basename(model_file)
        if source in foreign or is_other_file:
            foreign.add(model.get("id"))
        else:
            yield from (node for node in model.iter() if local_name(node.tag) in _CHANGES)
    for change in root.iterfind("{*}listOfTasks//{*}setValue"):
        if change.get("modelReference") not in foreign:
            yield change


def _as_option(change: Element) -> tuple[str, float | None]:
    """Return the target as --set would name it, and the new value if --set can give it."""
    target = change.get("target", "")
    name = ".".join(_ID.findall(target.partition("listOf")[2])) or quoted(target)
    form = _OPTIONS.get(target.rpartition("/@")[2])
    try:
        return (form.format(name), number(change.get("newValue", ""))) if form else (name, None)
    except InputError:
        return name, None


def _already_holds(change: Element, model: Element) -> bool:
    """Return whether the change gives an attribute the value that it has. Exporters write many such changes."""
    target = change.get("target", "")
    found: Element | None = model
    for id in _ID.findall(target):
        found = None if found is None else found.find(f".//*[@id='{id}']")
    try:
        old = "" if found is None else found.get(target.rpartition("/@")[2], "")
        return number(old) == number(change.get("newValue", ""))
    except InputError:
        return False
