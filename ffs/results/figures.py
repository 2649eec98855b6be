"""A plot is drawn on the caller's axes, in a figure of pyplot's, or in one that only becomes a file."""

from __future__ import annotations

import io
import threading
import warnings
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ffs.model.errors import InputError

Size = tuple[float, float]  # in inches


class NotebookFigure(Figure):
    """This figure shows itself in a notebook, whatever Matplotlib's backend is."""

    def _repr_png_(self) -> bytes:
        return png(self)


class _InlineFigure(NotebookFigure):
    def _ipython_display_(self) -> None:
        """Show the figure and close it, or the notebook would show it again when the cell ends."""
        from IPython.display import Image, display
        from matplotlib import pyplot

        pyplot.close(self)
        display(Image(png(self)))


def new_figure(size: Size) -> Figure:
    """Return a figure that `pyplot.show` shows. Other threads may open no window, and get a detached one."""
    if threading.current_thread() is not threading.main_thread():
        return detached_figure(size)
    from matplotlib import pyplot

    kind = _InlineFigure if "inline" in pyplot.get_backend() else NotebookFigure
    return pyplot.figure(figsize=size, layout="constrained", FigureClass=kind)


def detached_figure(size: Size) -> Figure:
    """Return a figure that pyplot does not know, so that writing a file opens no window and keeps no memory."""
    return NotebookFigure(figsize=size, layout="constrained")


def given_axes(ax: Any) -> list[Axes]:
    axes = list(np.ravel(np.array(ax, object)))
    if not axes or not all(isinstance(one, Axes) for one in axes):
        raise InputError(f"`ax` is a {type(ax).__name__}. Give Matplotlib axes, as from `pyplot.subplots`.")
    return axes


def one_axes(ax: Axes | None, size: Size) -> Axes:
    if ax is None:
        return new_figure(size).subplots()
    first, *others = given_axes(ax)
    if others:
        raise InputError(f"This plot has one panel, but `ax` holds {len(others) + 1} axes. Give one of them.")
    return first


def figure_of(ax: Axes) -> Figure:
    """Return the whole figure, even if the axes lie in a subfigure."""
    return cast(Figure, ax.figure.figure)


def png(figure: Figure, dpi: float | None = None) -> bytes:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the font lacks a letter of a name
        figure.savefig(image, format="png", dpi=dpi or "figure")
    return image.getvalue()
