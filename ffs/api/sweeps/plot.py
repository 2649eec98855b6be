"""This module draws a sweep's mean times or probabilities, with their intervals."""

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
_LONGEST = 100  # the exponent of the longest time on a logarithmic axis
_MARKERS = "osD^v<>p"
_UNANSWERED = {"monostable": ("|", 0.06), "failed": ("x", 0.025)}  # a mark, and its height on the axes


def draw(grid: Grid, rows: Sequence[Row], ax: Axes | None) -> Figure:
    varied = [name for name, values in grid.axes.items() if len(values) > 1]
    across = varied[0] if varied else None
    estimates = [row.estimate for row in rows if row.estimate]
    in_generations = bool(estimates) and all(e.generation_time for e in estimates)

    # Matplotlib's logarithmic axis overflows well before a float does, so longer times are drawn as their exponents.
    exponents = any((e.log10_interval or (0, 0))[1] > _LONGEST for e in estimates)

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
        key[label] = _series(
            ax,
            x,
            series[label],
            [_values(row, in_generations, exponents) for row in series[label]],
            f"C{i}",
            marker,
            joined=bool(across),
        )
    if any(row.status == "doubtful" for row in rows):
        key["doubtful"] = Line2D([], [], color="black", marker="o", markerfacecolor="white", linestyle="")
    for status, (mark, height) in _UNANSWERED.items():
        if at := sorted({position(row) for row in rows if row.status == status}):
            (key[status],) = ax.plot(at, [height] * len(at), f"k{mark}", transform=ax.get_xaxis_transform())

    if not exponents and any(_values(row, False, False)[0] > 0 for row in rows):
        ax.set_yscale("log")
    ax.margins(y=0.12)
    units = {e.time_unit or "model time units" for e in estimates}
    unit = "generations" if in_generations else units.pop() if len(units) == 1 else "each model's time unit"
    shown = f"mean time ({unit})" if rows[0].by is None else "probability"
    shown = f"log10 of the {shown}" if exponents else shown
    ax.set_ylabel(f"{shown}, with its 95% interval", parse_math=False)
    if across:
        ax.set_xlabel(across, parse_math=False)
        if _is_logarithmic(grid.axes[across]):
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


def _is_logarithmic(values: Sequence[float]) -> bool:
    """Return whether the values span a wide range, or rise by equal factors as those of `:log` do."""
    if min(values) <= 0:
        return False
    steps = np.diff(np.log(sorted(values)))
    return steps.sum() > np.log(30) or (len(steps) > 1 and np.allclose(steps, steps[0], rtol=1e-6, atol=0))


def _series(
    ax: Axes, x: np.ndarray, rows: list[Row], values: list[np.ndarray], colour: str, marker: str, joined: bool
) -> Line2D:
    """Draw one series of values with their intervals. Only trusted points are filled and joined."""
    mean, low, high = np.transpose(values)
    trusted = np.array([row.status == "ok" for row in rows])
    ax.vlines(x, low, high, color=colour)
    ax.plot(x[~trusted], mean[~trusted], marker, color=colour, markerfacecolor="white", markersize=4)
    return ax.plot(x, np.where(trusted, mean, np.nan), marker + "-" * joined, color=colour, markersize=4)[0]


def _values(row: Row, in_generations: bool, as_exponents: bool) -> np.ndarray:
    """Return the value and its interval. A monostable point's time is no switching time, and a 0 has no logarithm."""
    if row.status in ("ok", "doubtful") and (e := row.estimate) and e.log10_interval:
        unit = e.generation_time if in_generations and e.generation_time else 1.0
        if as_exponents or e.interval is None:
            return np.array([e.log10_mean_time, *e.log10_interval]) - np.log10(unit)
        return np.array([e.mean_time, *e.interval]) / unit
    if row.chances and row.chances[0].probability:
        return np.array([row.chances[0].probability, *row.chances[0].interval])
    return np.full(3, np.nan)
