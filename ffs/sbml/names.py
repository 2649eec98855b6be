"""What a user's word refers to: an id, or a name that only one element has."""

from __future__ import annotations

from collections.abc import Container, Mapping

from ffs.model.errors import InputError
from ffs.model.wording import listed
from ffs.sbml.messages import quoted


def read_name(text: str) -> tuple[str, bool]:
    """The text without brackets or quotes, and whether it stands for a concentration, as `[X]` does."""
    is_concentration = text.startswith("[") and text.endswith("]")
    text = text[1:-1].strip() if is_concentration else text
    return (text[1:-1] if len(text) > 2 and text[0] == text[-1] in "\"'" else text), is_concentration


def find_id(word: str, ids: Container[str], names: Mapping[str, str]) -> str | None:
    """`names` are by id. An id wins over the name of something else."""
    if word in ids:
        return word
    owners = [id for id, name in names.items() if name == word]
    if len(owners) > 1:
        raise InputError(f"{quoted(word)} is the name of {listed(owners)}. Give one of those ids.")
    return owners[0] if owners else None
