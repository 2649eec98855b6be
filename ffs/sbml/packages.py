"""The packages of SBML Level 3. One that could change the dynamics is read or refused, and never skipped."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from ffs.model.errors import InputError
from ffs.sbml.markup import describe, flag, local_name
from ffs.sbml.mathml import identifiers
from ffs.sbml.messages import quoted
from ffs.sbml.schema import PACKAGE

_READ = ("comp", "distrib")  # with no submodels left, comp changes nothing
_DYNAMIC = ("arrays", "dyn", "multi", "spatial")  # these matter even where a file does not call them required


def check_packages(root: Element) -> None:
    """Refuse a package that matters and that the model uses. To declare one is not to use it."""
    for attribute, name in _declared(root).items():
        matters = name in _DYNAMIC or flag(root, attribute)
        if matters and name not in _READ and _uses(root, attribute.removesuffix("required")):
            raise InputError(
                f"The model requires the SBML package {quoted(name)}, which is not supported. "
                "Export it as core SBML."
            )
    _refuse_drafted_draws(root)


def _declared(root: Element) -> dict[str, str]:
    """Return the name of the package behind each `required` attribute."""
    attributes = (attribute for attribute in root.attrib if local_name(attribute) == "required")
    return {a: match[1] if (match := PACKAGE.match(a)) else a for a in attributes}


def _uses(root: Element, namespace: str) -> bool:
    nodes = (node for child in root for node in child.iter())
    return any(name.startswith(namespace) for node in nodes for name in (node.tag, *node.attrib))


def _refuse_drafted_draws(root: Element) -> None:
    """In drafts of `distrib`, a draw overrides the body of a function, which is then only a placeholder."""
    for function in root.iterfind(".//{*}functionDefinition"):
        if function.find("{*}drawFromDistribution") is not None and function.get("id") in identifiers(root):
            raise InputError(
                f"The {describe(function)} is a random draw, written with drawFromDistribution from a draft of "
                "SBML's `distrib` package, which is not supported. Replace its calls by draws of the released "
                "package, such as poisson(20) in Antimony."
            )
