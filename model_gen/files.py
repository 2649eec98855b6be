"""A model as text or as a file, and the set of models that the project keeps."""

from __future__ import annotations

import contextlib
import os
import secrets
from pathlib import Path

from model_gen.antimony import antimony_text
from model_gen.document import document
from model_gen.sbml import sbml_text
from model_gen.settings import Settings, SettingsError

CATALOGUE = {
    "wt_loop": Settings(),
    "wt_no_loop": Settings(loop=None),
    "121_loop": Settings(operator="121"),
    "323_loop": Settings(operator="323"),
    "OR3_minus_loop": Settings(operator="OR3-"),
    "OL3_minus_loop": Settings(operator="OL3-"),
    "prm252": Settings(operator="prm252"),
    "prmup1": Settings(operator="prmup-1"),
}


def to_sbml(settings: Settings | None = None) -> str:
    """The model as SBML Level 3. Equal settings give equal text."""
    return sbml_text(document(settings or Settings()))


def to_antimony(settings: Settings | None = None) -> str:
    """The model as Antimony, with the annotation on comment lines. Equal settings give equal text."""
    return antimony_text(document(settings or Settings()))


FORMATS = {".xml": to_sbml, ".sbml": to_sbml, ".ant": to_antimony}


def write(path: str | os.PathLike[str], settings: Settings | None = None) -> None:
    """Write SBML (`.xml`) or Antimony (`.ant`). A file that is there is replaced whole, or not at all."""
    path = Path(path)
    if path.suffix.lower() not in FORMATS:
        raise SettingsError(f"{str(path)!r} names no format: end it in .xml for SBML or .ant for Antimony.")
    text = FORMATS[path.suffix.lower()](settings)
    target = Path(os.path.realpath(path))  # write through a link, not over it
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        draft.write_bytes(text.encode())
        draft.replace(target)
    except OSError as error:
        remedy = "name a file in a folder that exists and that you may write to"
        raise SettingsError(f"cannot write {str(path)!r} ({error.strerror}): {remedy}.") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_catalogue(folder: Path) -> None:
    for name, settings in CATALOGUE.items():
        for suffix in (".xml", ".ant"):
            write(folder / f"{name}{suffix}", settings)
