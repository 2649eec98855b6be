"""Lists of names, numbers and times, as messages give them."""

from __future__ import annotations

import math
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


def number(value: float | None, error: float | None = None) -> str:
    """Write a number with the digits that a relative `error` supports, and at least three."""
    if not value:
        return "-" if value is None else "0"
    digits = int(min(max(3, 1.5 - math.log10(error or 1)), 8))
    if 1e-3 <= value < 1e5:
        return f"{value:.{max(0, digits - 1 - math.floor(math.log10(value)))}f}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def power_of_ten(log10: float | None, error: float | None = None) -> str:
    """Write the number that has this logarithm, which may be too large for a float.

    Beyond that range, a relative `error` above a half leaves only the exponent worth giving.
    """
    if log10 is None or abs(log10) < 300:
        return number(None if log10 is None else 10**log10, error)
    if (error or 0) > 0.5:
        return f"1e{round(log10)}"
    mantissa, carried = f"{10 ** (log10 % 1):.1e}".split("e")
    return f"{mantissa}e{math.floor(log10) + int(carried)}"


def rounded(value: float, digits: int = 3) -> str:
    """Write a number of either sign to so many significant digits, with no zeros after the last."""
    return f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}"


def duration(seconds: float) -> str:
    """Write a time to wait, to one or two digits and in the largest unit of which it has two."""
    units = {"years": 365 * 86400, "days": 86400, "hours": 3600, "minutes": 60}
    name, size = next(((name, size) for name, size in units.items() if seconds >= 2 * size), ("seconds", 1))
    return f"{float(f'{max(round(seconds / size), 1):.2g}'):,.0f} {name}"


def rounded_apart(first: float, second: float) -> tuple[str, str]:
    """Write two positive numbers to three digits, or to as many as show their difference."""
    gap = abs(first - second) / max(first, second, 1e-300)
    digits = int(min(max(3, 2.5 - math.log10(gap or 1)), 9))
    return rounded(first, digits), rounded(second, digits)
