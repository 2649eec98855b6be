"""CSV is written so that a spreadsheet takes no text in it for a formula."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable
from typing import Any


def to_csv(rows: Iterable[Iterable[Any]]) -> str:
    """Return the rows as CSV. None is an empty cell, and numbers keep every digit."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = "".join(c if c.isprintable() else " " for c in value)
    # A spreadsheet would run it as a formula, quoted or not.
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
