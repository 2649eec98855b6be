"""Files of other tools, named with the way to get SBML from them."""

from __future__ import annotations

import re
from xml.etree.ElementTree import Element

from ffs.model.errors import InputError
from ffs.sbml.markup import local_name
from ffs.sbml.messages import quoted

_FROM_BIONETGEN = "In BioNetGen, run generate_network(), and give the .net file that this writes."
_FROM_PYTHON = "In Python, pass its model to ffs.load()."
_TEXTS = {
    r"begin +(molecule[ _]types|seed[ _]species|reaction[ _]rules|model)\b": (
        f"a BioNetGen model (.bngl). {_FROM_BIONETGEN}"
    ),
    r"begin +(parameters|species|groups)\b": f"a BioNetGen file with no reactions. {_FROM_BIONETGEN}",
    r"(from|import) +pysb\b": f"a PySB program. {_FROM_PYTHON} Or run `python -m pysb.export FILE bng_net`.",
    r"(from|import) +gillespy2\b": f"a GillesPy2 program. {_FROM_PYTHON}",
    r"(from|import) +basico\b": f"a basico program. {_FROM_PYTHON}",
    r"(from|import) +tellurium\b": "a Tellurium program. Put the Antimony text in a file of its own.",
    r"(FIX|Modelname|Output_In_Conc|Species_In_Conc):|.*\$pool\b|\w+(@\w+)?: *\n[\w \t{}.+]+[>=][\w \t{}.+]+\n": (
        "a PySCeS or StochPy model (.psc). Convert it with pysces.interface.writeMod2SBML(pysces.model(FILE))."
    ),
    r"%(agent|init|var|obs):": "a Kappa model. Export it with `KaDE FILE --ode-backend SBML`.",
    r"d\w+/dt *=|(par|init) +\w+ *=": (
        "an XPP model (.ode). Write its equations in Antimony, as X' = 12 - 0.5*X, and give "
        "--rate-rules-as-reactions."
    ),
    r"function +[\w\[\], ]+= *\w+ *\(": "a MATLAB program. From SimBiology, export SBML with sbmlexport().",
    r"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`.",
}
_WEB_PAGE = (
    "a web page, as is saved when a download fails or a link leads to a model's page. Download the SBML file "
    "itself; in BioModels it is under Files, and on GitHub under Raw."
)
_ROOTS = {
    "COPASI": "COPASI's own format (.cps). In COPASI, choose File, Export SBML.",
    "sedML": "SED-ML, which describes a simulation. Give the model file that it names.",
    "vcml": "Virtual Cell's own format (.vcml). In Virtual Cell, choose File, Export, SBML.",
}


def refuse_other_place(path: str) -> None:
    """For a path at which there is no file."""
    if re.match(r"(https?|ftp):/", path):
        raise InputError(
            f"{quoted(path)} is an address, and ffs fetches nothing. Download the file, and give its path."
        )
    if re.fullmatch(r"(BIOMD|MODEL)\d+", path, re.IGNORECASE):
        raise InputError(
            f"{path} is an id in BioModels, not a file here, and ffs fetches nothing. Download its SBML from "
            f"https://www.biomodels.org/{path.upper()}, and give that file's path."
        )


def refuse_web_page(text: str) -> None:
    """For text that is about to be read as XML, which a web page seldom is."""
    first_tag = re.search(
        r"<(?:!doctype\s+)?([a-z][\w:]*)", re.sub(r"(?s)<!--.*?-->", "", text[:10_000]), re.IGNORECASE
    )
    if first_tag and first_tag[1].lower() in ("html", "head", "body"):
        raise InputError(f"The file is not SBML but {_WEB_PAGE}")


def refuse_other_text(text: str) -> None:
    """For text that Antimony could not read."""
    for pattern, what in _TEXTS.items():
        if re.search(rf"^[ \t]*(?:{pattern})", text[:100_000], re.MULTILINE):
            raise InputError(f"The file is {what}")


def refuse_other_xml(root: Element) -> None:
    if what := _ROOTS.get(local_name(root.tag)):
        raise InputError(f"The file is not SBML but {what}")
    if "cellml.org" in root.tag:
        raise InputError(
            "The file is not SBML but CellML. Convert it to SBML, as Virtual Cell or Antimony can."
        )
    if any(
        root.find(f"{{*}}model/{{*}}ListOf{part}") is not None for part in ("MoleculeTypes", "ReactionRules")
    ):
        raise InputError(f"The file is BioNetGen's own XML, from writeXML(), and not SBML. {_FROM_BIONETGEN}")
