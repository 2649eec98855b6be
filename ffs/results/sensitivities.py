"""Sensitivities and the interval with uncertain parameters, as JSON, text and HTML."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ffs.model.answer import Sensitivity, Uncertainty
from ffs.model.wording import listed, power_of_ten
from ffs.results.markup import Markup, table, tag

Sensitivities = Mapping[str, Sensitivity]


def to_json(found: Sensitivities | None, uncertainty: Uncertainty | None) -> dict[str, Any]:
    """Return the fields that a transition or a probability gains."""
    entry: dict[str, Any] = {}
    if found is not None:
        entry["sensitivities"] = {
            name: one._asdict() | {"resolved": one.resolved} for name, one in found.items()
        }
    if uncertainty:
        entry["parameter_interval"] = uncertainty.interval and list(uncertainty.interval)
        entry["uncertainty"] = uncertainty._asdict()
    return entry


def ranking(found: Sensitivities | None, labels: Mapping[str, str], of: str = "time") -> list[list[str]]:
    """Return the sensitivities as a table, with its head."""
    rows = [[labels.get(name, name), *_cells(one)] for name, one in (found or {}).items()]
    return [["parameter", f"d ln({of}) / d ln(parameter)", "error", ""], *rows]


def _cells(one: Sensitivity) -> list[str]:
    if one.value is None or one.error is None:
        return ["-", "-", "no derivative"]
    remark = "" if one.resolved else "lost in the noise"
    if one.error < 0.005:
        return [f"{one.value:+.4g}", f"{one.error:.0e}" if one.error else "0", remark]
    decimals = max(1 - math.floor(math.log10(one.error)), 0)
    return [f"{one.value:+.{decimals}f}", f"{one.error:.{decimals}f}", remark]


def uncertainty_sentence(uncertainty: Uncertainty, unit: float = 1.0, suffix: str = "") -> str:
    """Write the interval with the uncertain parameters, in multiples of `unit`, and which of them widen it most."""
    given = listed(f"{name} +- {100 * spread:.3g}%" for name, spread in uncertainty.spreads.items())
    if uncertainty.log10_interval is None:
        return f"With {given}, the interval is not known."
    ends = " to ".join(power_of_ten(end - math.log10(unit)) for end in uncertainty.log10_interval)
    shares = listed(f"{name} {share:.0%}" for name, share in uncertainty.shares.items())
    blame = f" Shares of the variance: {shares}." if len(uncertainty.shares) > 1 else ""
    return f"With {given}, the 95% interval is {ends}{suffix}.{blame}"


def html(found: Sensitivities | None, labels: Mapping[str, str], of: str = "time") -> list[Markup]:
    head, *rows = ranking(found, labels, of)
    meaning = (
        f"A value of 10 means that 1% more of the parameter gives about 10% more {of}. One that is less than three "
        "times its error is lost in the noise: not even its sign is sure."
    )
    return [table(head, rows), tag("p", tag("small", meaning))] if rows else []
