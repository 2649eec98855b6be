"""Lists of names and times, as messages give them."""

from __future__ import annotations

from collections.abc import Iterable


def listed(names: Iterable[str], most: int = 8) -> str:
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def weighted_sum(weights: Iterable[tuple[str, float]], most: int = 20) -> str:
    terms = [name if w == 1 else f"-{name}" if w == -1 else f"{w:g}*{name}" for name, w in weights]
    more = f" + ... ({len(terms)} species)" if len(terms) > most else ""
    return " + ".join(terms[:most]).replace("+ -", "- ") + more


def in_units(number: str, time_unit: str | None) -> str:
    if time_unit and not time_unit.isalpha():  # such as "2040 seconds"
        return f"{number} x {time_unit}"
    return f"{number} {time_unit or 'time unit'}s"
