"""A sweep's mean times or probabilities, and their intervals."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ffs.api.sweeps.grid import Grid
from ffs.api.sweeps.points import Row
from ffs.results.figures import figure_of, one_axes

SIZE = (8, 4.4)
_MARKERS = "osD^v<>p"
_UNANSWERED = {"monostable": ("|", 0.06), "failed": ("x", 0.025)}  # a mark, and its height on the axes


def draw(grid: Grid, rows: Sequence[Row], ax: Axes | None) -> Figure:
    varied = [name for name, values in grid.axes.items() if len(values) > 1]
    across = varied[0] if varied else None
    estimates = [row.estimate for row in rows if row.estimate]
    in_generations = bool(estimates) and all(e.generation_time for e in estimates)

    def position(row: Row) -> float:
        return row.point.values[across] if across else list(grid.models).index(row.point.model)

    series = defaultdict(list)
    for row in sorted(rows, key=position):
        model = [row.point.model] if across and len(grid.models) > 1 else []
        others = [f"{name} = {row.point.values[name]:.12g}" for name in varied[1:]]
        asked = " → ".join(row.passage or ()) if row.by is None else f"by {row.by:.12g}"
        series[", ".join([asked, *model, *others])].append(row)

    ax = one_axes(ax, SIZE)
    key: dict[str, Line2D] = {}
    for i, (label, marker) in enumerate(zip(series, itertools.cycle(_MARKERS))):
        x = np.array([position(row) for row in series[label]])
        key[label] = _series(ax, x, series[label], in_generations, f"C{i}", marker, joined=bool(across))
    if any(row.status == "doubtful" for row in rows):
        key["doubtful"] = Line2D([], [], color="black", marker="o", markerfacecolor="white", linestyle="")
    for status, (mark, height) in _UNANSWERED.items():
        if at := sorted({position(row) for row in rows if row.status == status}):
            (key[status],) = ax.plot(at, [height] * len(at), f"k{mark}", transform=ax.get_xaxis_transform())

    if any(_values(row, False)[0] > 0 for row in rows):
        ax.set_yscale("log")
        ax.margins(y=0.12)
    units = {e.time_unit or "model time units" for e in estimates}
    unit = "generations" if in_generations else units.pop() if len(units) == 1 else "each model's time unit"
    shown = f"mean time ({unit})" if rows[0].by is None else "probability"
    ax.set_ylabel(f"{shown}, with its 95% interval", parse_math=False)
    if across:
        ax.set_xlabel(across, parse_math=False)
        if min(grid.axes[across]) > 0 and max(grid.axes[across]) > 30 * min(grid.axes[across]):
            ax.set_xscale("log")
    else:
        ax.set_xticks(range(len(grid.models)), list(grid.models), parse_math=False, rotation=30, ha="right")
        ax.set_xlim(-0.5, len(grid.models) - 0.5)
    figure = figure_of(ax)
    # Beside the axes only where a layout engine will make room for it.
    place: dict[str, Any] = (
        {"loc": "upper left", "bbox_to_anchor": (1, 1)} if figure.get_layout_engine() else {}
    )
    for text in ax.legend(key.values(), key, frameon=False, **place).get_texts():
        text.set_parse_math(False)
    return figure


def _series(
    ax: Axes, x: np.ndarray, rows: list[Row], in_generations: bool, colour: str, marker: str, joined: bool
) -> Line2D:
    """Only trusted points are filled and joined."""
    mean, low, high = np.transpose([_values(row, in_generations) for row in rows])
    trusted = np.array([row.status == "ok" for row in rows])
    ax.vlines(x, low, high, color=colour)
    ax.plot(x[~trusted], mean[~trusted], marker, color=colour, markerfacecolor="white", markersize=4)
    return ax.plot(x, np.where(trusted, mean, np.nan), marker + "-" * joined, color=colour, markersize=4)[0]


def _values(row: Row, in_generations: bool) -> np.ndarray:
    """The value and its interval. A monostable point's time is no switching time, and a 0 has no logarithm."""
    if row.status in ("ok", "doubtful") and (e := row.estimate) and e.interval:
        return np.array([e.mean_time, *e.interval]) / (e.generation_time if in_generations else 1)
    if row.chances and row.chances[0].probability:
        return np.array([row.chances[0].probability, *row.chances[0].interval])
    return np.full(3, np.nan)
