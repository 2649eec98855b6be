"""The text of whatever `ffs.load` is given: a path, a text, or another library's model."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from ffs.model.errors import InputError
from ffs.sbml.files import Text, decode, normalise, read_model_file
from ffs.sbml.flatten import is_xml
from ffs.sbml.formats import refuse_other_place
from ffs.sbml.messages import quoted
from ffs.sbml.tools.bionetgen import is_network, network_to_sbml
from ffs.sbml.tools.gillespy2 import gillespy2_to_sbml
from ffs.sbml.tools.roadrunner import read_roadrunner


def read_source(source: Any) -> Text:
    """Return the source as SBML or Antimony."""
    text = _text(source)
    if not is_xml(text) and is_network(text.content):
        return text._replace(content=network_to_sbml(text.content, Path(text.name).stem or "model"))
    return text


def _text(source: Any) -> Text:
    if isinstance(source, os.PathLike) or (isinstance(source, str) and _is_path(source)):
        if not os.path.exists(path := os.path.expanduser(source)):
            refuse_other_place(path)
        return read_model_file(Path(path))
    if isinstance(source, str):
        return Text(normalise(source))
    if isinstance(source, bytes):
        return Text(decode(source))
    # Models are known by their methods and modules, so that no library is imported to ask. Tellurium also brings
    # several copies of libSBML's classes.
    libraries = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if hasattr(source, "getCurrentSBML"):
        return read_roadrunner(source)
    if hasattr(source, "exportSBMLToString"):
        return _copasi(source)
    if hasattr(source, "getSBMLDocument") and source.getSBMLDocument() is not None:
        return Text(normalise(source.getSBMLDocument().toSBML()))
    if "gillespy2" in libraries and hasattr(source, "listOfReactions"):
        return Text(gillespy2_to_sbml(source))
    if "pysb" in libraries and hasattr(source, "rules"):
        return _pysb(source)
    raise InputError(
        f"Cannot load a {type(source).__name__}. Give a path, SBML or Antimony text, a libSBML document, "
        "or a model of Tellurium, RoadRunner, basico, GillesPy2 or PySB."
    )


def _is_path(text: str) -> bool:
    return bool(text.strip()) and (not re.search(r"[\n<>;]", text) or os.path.exists(text))


def _copasi(source: Any) -> Text:
    """Read the data model that basico holds. Unless it is told not to, COPASI reads X^2 as X*(X - 1)."""
    sbml = source.exportSBMLToString(3, 1)
    if not sbml:
        raise InputError("COPASI cannot export the model as SBML. Save it from COPASI to see the reason.")
    model = source.getModel()
    return Text(normalise(sbml), mass_action=model.getModelType() == model.ModelType_deterministic)


def _pysb(source: Any) -> Text:
    """Export the network, and not SBML: that keeps the names, and both directions of a reversible rule."""
    from pysb.export import export

    try:
        network = export(source, "bng_net")
    except Exception as error:  # PySB raises a bare Exception if it cannot find BioNetGen
        raise InputError(
            f"PySB cannot generate the model's network: {quoted(' '.join(str(error).split()))}. It needs "
            "BioNetGen for that; run pysb.bng.generate_network(model) to see the whole message."
        ) from error
    return Text(network_to_sbml(network, str(source.name)))
