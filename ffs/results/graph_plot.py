"""This module draws the graph of states, on a circle."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from ffs.model.wording import in_units, power_of_ten
from ffs.results.figures import figure_of, one_axes
from ffs.results.plots import INK, LITERAL
from ffs.results.record import Record

SIZE = (8.0, 6.0)
_MARGIN = np.array([0.5, 0.35])
_BEND = 0.16  # of an arrow, over its length: it keeps clear of the one that comes back


def draw(
    escapes: Mapping[str, Record | None], exits: Mapping[str, Mapping[str, float]], ax: Axes | None
) -> Figure:
    names = list(dict.fromkeys([*escapes, *(end for ends in exits.values() for end in ends)]))
    ax = one_axes(ax, SIZE)
    angles = np.pi - 2 * np.pi * (np.arange(len(names)) + 0.5 * (len(names) > 2)) / len(names)
    places = dict(zip(names, np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))
    frame = {"boxstyle": "round,pad=0.5", "facecolor": "#eef3f8", "edgecolor": INK}
    boxes = {
        name: ax.text(
            place[0], place[1], _label(name, escapes), ha="center", va="center", bbox=frame, **LITERAL
        )
        for name, place in places.items()
    }
    for name, ends in exits.items():
        for end, share in ((end, share) for end, share in ends.items() if share):
            tail = places[name]
            head = places[end]
            ax.add_patch(
                FancyArrowPatch(
                    tuple(tail),
                    tuple(head),
                    patchA=boxes[name].get_bbox_patch(),
                    patchB=boxes[end].get_bbox_patch(),
                    connectionstyle=f"arc3,rad={_BEND}",
                    arrowstyle="-|>",
                    mutation_scale=18,
                    linewidth=0.7 + 2.3 * share,
                    color=INK,
                    zorder=4,  # after the boxes, whose sizes it needs
                )
            )
            along = head - tail
            # Short of the middle, where arrows cross.
            spot = tail + 0.4 * along + 0.48 * _BEND * np.array([along[1], -along[0]])
            blank = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
            ax.text(spot[0], spot[1], f"{100 * share:.3g}%", ha="center", va="center", bbox=blank, zorder=5)
    corners = np.array(list(places.values()))
    low = corners.min(axis=0) - _MARGIN
    high = corners.max(axis=0) + _MARGIN
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_title("How long each state lasts, and where it goes")
    ax.set_axis_off()
    return figure_of(ax)


def _label(name: str, escapes: Mapping[str, Record | None]) -> str:
    title = textwrap.fill(name, 24)
    if name not in escapes:
        return title
    escape = escapes[name]
    if escape is None or escape.log10_mean_time is None:
        return f"{title}\n{'lifetime unknown' if escape else 'never left'}"
    time = power_of_ten(escape.log10_mean_time, max(escape.relative_error or 0, 0.1))
    time = in_units(time, escape.time_unit) if escape.time_unit else time
    return f"{title}\n{time}{'' if escape.converged else ' (not final)'}"
