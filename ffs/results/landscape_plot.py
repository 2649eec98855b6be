"""This module draws a landscape."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import ndimage

from ffs.results.figures import figure_of, one_axes
from ffs.results.flips import Flips
from ffs.results.plots import INK, LITERAL

if TYPE_CHECKING:
    import xarray

SIZE = (6.4, 4.8)
_LEAST_HEIGHT = 20.0
_MOST_CELLS = 4000  # along an axis, beyond which its gaps are not filled
_MOST_PATHS = 6  # out of each state
_COLOURS = (
    "#e8112d",
    "#ff9f1c",
    "#ff5fd2",
    "#8c564b",
    "#9e9e9e",
)  # that stand out from the colours of the map
_STYLES = ("-", "--", "-.", ":")


def draw(
    probability: xarray.DataArray, height: float | None, ax: Axes | None, flips: Sequence[Flips]
) -> Figure:
    probability = _with_empty_cells(probability)
    with np.errstate(divide="ignore"):
        potential = -np.log(probability.values)
    top = potential.min() + (height or max(1.5 * (_highest_pass(potential) - potential.min()), _LEAST_HEIGHT))
    shown = potential <= top
    window = tuple(slice(at.min(), at.max() + 1) for at in np.nonzero(shown))
    axes = [probability[name].values[part] for name, part in zip(probability.dims, window, strict=True)]
    potential = np.where(shown, potential, np.nan)[window]

    ax = one_axes(ax, SIZE)
    if len(axes) == 1:
        ax.plot(axes[0], potential, ".-", color=INK, markersize=3)
        ax.set_ylabel("-ln(probability)")
    else:
        mesh = ax.pcolormesh(*axes, potential.T, cmap="viridis_r", shading="nearest")
        ax.figure.colorbar(mesh, ax=ax, label="-ln(probability)")
    for name, axis in zip(probability.dims, (ax.xaxis, ax.yaxis), strict=False):
        axis.set_label_text(probability[name].attrs["long_name"], **LITERAL)
    ax.set_title("Stationary landscape")
    for one, colour, style in zip(flips, itertools.cycle(_COLOURS), itertools.cycle(_STYLES)):
        _draw_flips(ax, one, colour, style)
    if flips:
        for text in ax.legend(fontsize=8, framealpha=0.85).get_texts():
            text.set(**LITERAL)
    return figure_of(ax)


def _with_empty_cells(probability: xarray.DataArray) -> xarray.DataArray:
    """Return the probabilities with zeros where evenly spaced values have a gap, as between two basins.

    Otherwise the cells beside the gap would be stretched over it.
    """
    for name in probability.dims:
        values = probability[name].values
        if len(values) < 2:
            continue
        step = np.diff(values).min()
        places = (values - values[0]) / step
        if places[-1] < _MOST_CELLS and np.allclose(places, places.round(), rtol=0, atol=1e-3):
            even = values[0] + step * np.arange(round(places[-1]) + 1)
            probability = probability.reindex(
                {name: even}, method="nearest", tolerance=step / 4, fill_value=0.0
            )
    return probability


def _draw_flips(ax: Axes, flips: Flips, colour: str, style: str) -> None:
    """Draw some paths, each route's mean path and its transition state. On one axis only that can be shown."""
    label = f"transition state {flips.label}"[:50]
    if flips.transition_states.shape[1] == 1:
        for number, (place,) in enumerate(flips.transition_states):
            ax.axvline(place, color=colour, linestyle=style, label=None if number else label)
        return
    for path in flips.paths[:: len(flips.paths) // _MOST_PATHS + 1]:
        ax.plot(*path.T, color=colour, linewidth=0.5, alpha=0.5)
    for number, mean in enumerate(flips.means):
        name = None if number else f"mean path {flips.label}"[:50]
        ax.plot(*mean.T, color=colour, linestyle=style, linewidth=2.2, label=name)
    ax.plot(
        *flips.transition_states.T,
        "*",
        color=colour,
        markeredgecolor="white",
        markersize=15,
        label=label,
        zorder=3,
    )


def _highest_pass(potential: np.ndarray) -> float:
    """Return about the level of -ln(probability) above which all basins have merged."""
    known = potential[np.isfinite(potential)]
    touching = np.ones((3,) * potential.ndim)
    levels = np.arange(known.min(), known.max() - _LEAST_HEIGHT / 2, 2.0)
    parts = [ndimage.label(potential <= level, touching)[1] for level in levels]
    return max(
        (level for level, n in zip(levels, parts, strict=True) if n > max(parts[-1], 1)), default=known.min()
    )
