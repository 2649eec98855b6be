"""Numbers and tables as Markdown."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

MISSING = "not computed"


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(
        "| " + " | ".join(map(str, row)) + " |" for row in (heading, ["---"] * len(heading), *rows)
    )


def number(value: float, digits: int = 2) -> str:
    """Rounded to significant digits, as in `0.25`, `1900` and `3.6e9`."""
    if math.isnan(value):
        return "-"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if not -3 <= int(exponent) <= 3:
        return f"{mantissa}e{int(exponent)}"
    return f"{float(mantissa) * 10 ** int(exponent):.{max(0, digits - 1 - int(exponent))}f}"


def relative(value: float, error: float) -> str:
    """With a relative error."""
    return f"{number(value, 3 if error < 0.05 else 2)} ± {error:.0%}"


def quoted(value: float, error: float) -> str:
    """Another's value with the digits that they gave, and its relative error."""
    digits = len(f"{value:.2e}".split("e")[0].replace(".", "").rstrip("0"))
    return f"{number(value, digits)} ± {error:.{0 if error >= 0.01 else 1}%}"


def absolute(value: float, error: float) -> str:
    """With an absolute error, of which the first digit decides the rounding."""
    if math.isnan(value):
        return "-"
    places = max(0, -math.floor(math.log10(error))) if error > 0 else 0
    return f"{value:.{places}f} ± {error:.{places}f}"


def is_drift(warnings: str) -> bool:
    """Then the time is right, but only bounds how long the state lasts."""
    return {word.rpartition(":")[2] for word in warnings.split()} == {"not-metastable"}


def caveat(warnings: str) -> str:
    return " (a drift)" if is_drift(warnings) else f" (**not final**: {warnings})" if warnings else ""
