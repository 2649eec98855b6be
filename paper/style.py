"""What the figures share."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

DARK, MIDDLE, LIGHT = "#12355b", "#d9701e", "#a9cfa4"  # three colours that are three greys
SERIES: list[dict[str, Any]] = [
    {"color": DARK, "marker": "o", "linestyle": "-"},
    {"color": MIDDLE, "marker": "s", "linestyle": "--"},
    {"color": "#3d8b6e", "marker": "^", "linestyle": "-."},
    {"color": "#7a5195", "marker": "D", "linestyle": ":"},
    {"color": "black", "marker": "v", "linestyle": "-", "markerfacecolor": "white"},
]
LOOP, NSB = r"$\Delta G_\mathrm{loop}$", r"$\Delta G_\mathrm{nsb}$"


def panels(rows: int, columns: int, size: tuple[float, float], **shared: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes
