"""Pieces of the reader's messages."""

from __future__ import annotations

import difflib
import itertools
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ffs.model.errors import InputError


@contextmanager
def within(place: str) -> Iterator[None]:
    """Say where an error arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In {place}: {error}") from None


def quoted(text: str) -> str:
    """A user's text, short and with no control characters."""
    return repr(text if len(text) <= 80 else text[:77] + "...")


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def suggestion(name: str, known: Iterable[str]) -> str:
    by_lower = {other.lower(): other for other in itertools.islice(known, 20_000)}
    close = difflib.get_close_matches(name.lower()[:200], by_lower, n=1)
    return f"Did you mean {by_lower[close[0]]!r}?" if close else "Check its spelling."
