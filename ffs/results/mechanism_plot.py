"""The figure of a mechanism."""

from __future__ import annotations

import textwrap
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ffs.model.mechanism import Move, Route
from ffs.model.wording import rounded_apart
from ffs.results.figures import Size, new_figure
from ffs.results.plots import INK, LITERAL
from ffs.results.record import Record
from ffs.results.text import route_title

_MOST_ROUTES, _MOST_FIRINGS = 4, 4
_LONGEST_TITLE = 26  # characters
_BAND, _MARK = "#c9d7e6", "#b3261e"
_AFTER = 0.6  # the most time that is shown after the transition state, as a share of that before it


def draw(estimate: Record, make_figure: Callable[[Size], Figure] = new_figure) -> Figure:
    """Draw a row for each route, in which its moves stand in their order."""
    routes = estimate._routes[:_MOST_ROUTES]
    columns = max(len(route.moves) for route in routes)
    figure = make_figure((2.3 * columns + 3.8, 2.7 * len(routes) + 0.3))
    for number, row in enumerate(figure.subfigures(len(routes), 1, squeeze=False)[:, 0]):
        route = routes[number]
        passage = f"{estimate.from_state} → {estimate.to_state}"[:70]
        head = route_title(route, number + 1, len(estimate._routes)).replace("+-", "±")
        row.suptitle(f"{head}: {passage}", x=0.01, ha="left", fontweight="bold", fontsize=10, **LITERAL)
        axes = row.subplots(1, columns + 1, width_ratios=[1] * columns + [1.2], squeeze=False)[0]
        for move, ax in zip(route.moves, axes, strict=False):
            _profile(estimate, route, move, ax)
        for ax in axes[len(route.moves) : -1]:
            ax.set_axis_off()
        _firings(route, axes[-1])
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    return figure


def _profile(estimate: Record, route: Route, move: Move, ax: Axes) -> None:
    unit = estimate.generation_time or 1.0
    # A long descent would squeeze the approach, which is what tells the routes apart.
    shown = route.times <= max(-_AFTER * route.times[0], route.times[route.times > 0][:8].max(initial=0))
    times, mean = route.times[shown] / unit, route.means[move.name][shown]
    low, high = route.quartiles[move.name][:, shown]
    if (low < high).any():
        ax.fill_between(times, low, high, color=_BAND, linewidth=0, label="middle half of the paths")
    ax.plot(times, mean, color=INK, label="mean" if move.lead_error is not None else "most likely path")
    ax.axhline(move.start, color="grey", linestyle=":", linewidth=1, label="level in the first state")
    half = (move.start + move.end) / 2
    ax.plot(-move.lead / unit, half, "o", color=INK, markerfacecolor="white", label="halfway")
    level = route.transition_state[move.name] or 0.0
    ax.plot(0, level, "*", color=_MARK, markersize=11, label="transition state")
    label = estimate._labels.get(move.name, move.name)
    ax.set_title(
        label if len(label) <= _LONGEST_TITLE else move.name[:_LONGEST_TITLE], fontsize=10, **LITERAL
    )
    name = "generations" if estimate.generation_time else estimate.time_unit
    ax.set_xlabel(f"time ({name})" if name else "time", fontsize=9, **LITERAL)
    ax.xaxis.set_major_locator(MaxNLocator(3))
    ax.tick_params(labelsize=8)


def _firings(route: Route, ax: Axes) -> None:
    firings = route.firings[:_MOST_FIRINGS]
    ax.set_title("Firings / expected", fontsize=10)
    if not firings:
        ax.text(0.5, 0.5, "None is unusual.", ha="center", va="center", transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
        return
    fired, expected = np.array([(one.fired, one.expected) for one in firings]).T
    ratios = np.log2(np.clip(fired / np.maximum(expected, 1e-300), 1 / 64, 64))
    ax.barh(range(len(firings)), ratios, color=_BAND, edgecolor=INK, height=0.6)
    ax.set_yticks(range(len(firings)), [textwrap.fill(one.reaction[:36], 18) for one in firings], **LITERAL)
    for row, (one, ratio) in enumerate(zip(firings, ratios, strict=True)):
        side, counts = (
            "right" if ratio > 0 else "left",
            f" {' / '.join(rounded_apart(one.fired, one.expected))} ",
        )
        ax.text(0, row, counts, ha=side, va="center", fontsize=8)
    reach = 1.1 * np.abs(ratios).max()
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set(xlim=(-reach, reach), ylim=(_MOST_FIRINGS - 0.5, -0.5))
    ax.set_xticks([-reach / 2, reach / 2], ["fewer", "more"])
    ax.tick_params(labelsize=8, length=0)
