"""Files of other tools, named with the way to get SBML from them."""

from __future__ import annotations

import re
from xml.etree.ElementTree import Element

from ffs.model.errors import InputError
from ffs.sbml.markup import local_name

_FROM_BIONETGEN = (
    "In BioNetGen, run generate_network() and then writeSBML(), and give the file that this writes."
)
_TEXTS = {
    r"begin +(molecule[ _]types|seed[ _]species|reaction[ _]rules|model)\b": (
        f"a BioNetGen model (.bngl). {_FROM_BIONETGEN}"
    ),
    r"begin +(parameters|species|reactions|groups)\b": f"a BioNetGen network (.net). {_FROM_BIONETGEN}",
    r"(from|import) +pysb\b": "a PySB program. Export it with `python -m pysb.export FILE sbml`.",
    r"(from|import) +gillespy2\b": "a GillesPy2 program. Export its model with gillespy2.export_SBML().",
    r"(from|import) +tellurium\b": "a Tellurium program. Put the Antimony text in a file of its own.",
}
_ROOTS = {
    "COPASI": "COPASI's own format (.cps). In COPASI, choose File, Export SBML.",
    "sedML": "SED-ML, which describes a simulation. Give the model file that it names.",
}


def refuse_other_text(text: str) -> None:
    """For text that Antimony could not read."""
    for pattern, what in _TEXTS.items():
        if re.search(rf"^[ \t]*{pattern}", text, re.MULTILINE):
            raise InputError(f"The file is {what}")


def refuse_other_xml(root: Element) -> None:
    if what := _ROOTS.get(local_name(root.tag)):
        raise InputError(f"The file is not SBML but {what}")
    if any(
        root.find(f"{{*}}model/{{*}}ListOf{part}") is not None for part in ("MoleculeTypes", "ReactionRules")
    ):
        raise InputError(f"The file is BioNetGen's own XML, from writeXML(), and not SBML. {_FROM_BIONETGEN}")
