"""These functions draw an estimate. Each uses the axes that it is given, and is legible in greyscale."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, MaxNLocator

from ffs.model.answer import LEAST_ACTION, MASTER_EQUATION, PLAIN_SIMULATION, Sensitivity
from ffs.model.errors import InputError
from ffs.results.figures import figure_of, given_axes, new_figure
from ffs.results.record import Record
from ffs.results.text import sentence

INK, _BAND = "#1f4e79", "#c9d7e6"
ACCENT = "#d98200"
_MOST_PATHS = 40
_MOST_BARS, _LONGEST_LABEL = 12, 28
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # for text that holds a user's names
_DERIVED = "The time comes from lifetimes."
_TIME = "time"  # no species has this name among the paths


def overview(
    estimate: Record, x: str | None, y: str | None, panels: str | Sequence[str] | None, ax: Any
) -> Figure:
    """Draw the panels that `Estimate.plot` describes."""
    axes = [] if ax is None else given_axes(ax)
    if panels is None:
        panels = ["paths"] if len(axes) == 1 and (x or y) else usual_panels(estimate)[: len(axes) or None]
    names: list[Any] = list(panels) if isinstance(panels, list | tuple) else [panels]
    drawings: dict[str, Callable[[Record, Axes], None]] = {
        "crossing": crossing,
        "committor": committor,
        "convergence": truncation if estimate.method == MASTER_EQUATION else convergence,
        "sensitivities": sensitivities,
        "phase": phase,
        "paths": lambda estimate, ax: paths(estimate, ax, x, y),
    }
    if not names or not all(isinstance(name, str) and name in drawings for name in names):
        raise InputError(f"The panels are {panels!r}. Choose from: {', '.join(drawings)}.")
    if not axes:
        figure = new_figure(size(len(names)))
        axes = list(figure.subplots(1, len(names), squeeze=False)[0])
        text = sentence(estimate)
        figure.suptitle(textwrap.fill(text[0].upper() + text[1:], 43 * len(names)), **LITERAL)
    if len(axes) != len(names):
        raise InputError(f"There are {len(axes)} axes for the panels {', '.join(names)}. Give one for each.")
    for name, one in zip(names, axes, strict=True):
        drawings[name](estimate, one)
    return figure_of(axes[0])


def size(panels: int) -> tuple[float, float]:
    return max(4.0 * panels, 5.0), 3.9


def usual_panels(estimate: Record) -> list[str]:
    if estimate.method == LEAST_ACTION:
        return ["sensitivities", "paths"] if estimate.sensitivities else ["paths"]
    middle = "sensitivities" if estimate.sensitivities else "convergence"
    if estimate._tables.phases:
        return (
            ["phase", middle]
            if estimate.method == MASTER_EQUATION
            else ["phase", "crossing", middle, "paths"]
        )
    if estimate.method == MASTER_EQUATION:
        return ["committor", middle, "paths"]
    return ["crossing", middle, "paths"]


def filled_panels(estimate: Record) -> list[str]:
    """Return those of the usual panels that have something to show."""
    filled = {
        "crossing": np.any(estimate._tables.interfaces.get("probability", ())),
        "committor": bool(estimate._tables.committor),
        "convergence": estimate.mean_time is not None and bool(estimate._tables.convergence),
        "paths": len(estimate._tables.paths.get("weight", ())) > 0,
    }
    return [name for name in usual_panels(estimate) if filled.get(name, estimate._time.is_known)]


def crossing(estimate: Record, ax: Axes) -> None:
    """Draw the probability of reaching each interface from the first."""
    ax.set_title("Crossing probability")
    table = estimate.interfaces
    if "probability" not in table or not (table["probability"] > 0).any():
        other = estimate.method in (PLAIN_SIMULATION, MASTER_EQUATION, LEAST_ACTION)
        reason = _DERIVED if estimate.mean_time else "No interface was crossed."
        _say(ax, "Only forward flux sampling has interfaces." if other else reason)
        return
    levels = table["level"].values
    chances = table["probability"].values
    ax.semilogy(levels[chances > 0], chances[chances > 0], "o-", color=INK, markersize=4)
    if not (chances > 0).all():
        ax.axvline(levels[chances <= 0][0], color="black", linestyle=":", label="never reached")
        ax.legend(frameon=False)
    formula = "learned" if estimate.learned else textwrap.shorten(estimate.order_parameter or "", 36)
    ax.set_xlabel(f"order parameter ({formula})", **LITERAL)
    ax.set_ylabel("probability, from the first interface")


def convergence(estimate: Record, ax: Axes) -> None:
    """Draw the mean time and its interval against the events fired."""
    ax.set_title("Convergence")
    table = estimate.convergence
    if estimate.method == LEAST_ACTION:
        _say(ax, "Least action samples nothing.")
        return
    if estimate.mean_time is None or not table.sizes.get("check"):
        _say(ax, "There is no estimate." if estimate.mean_time is None else _DERIVED)
        return
    unit = estimate.generation_time or 1.0
    events = table["events"].values
    mean, low, high = (table[name].values / unit for name in ("mean_time", "low", "high"))
    ax.fill_between(events, low, high, color=_BAND, linewidth=0, label="95% interval")
    ax.plot(events, mean, ".-", color=INK, label="estimate")
    ax.vlines(events[-1], low[-1], high[-1], color=INK)
    # The first intervals can be vast, and would flatten all that follows.
    margin = (high[-1] / low[-1]) ** 0.1 * 1.001
    bottom = max(low.min(), min(mean.min(), low[-1]) / 3) / margin
    top = min(high.max(), max(mean.max(), high[-1]) * 3) * margin
    if top > 10 * bottom:
        ax.set_yscale("log")
        ax.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(0, 0)))
    ax.set(xlim=(0, 1.05 * events[-1]), ylim=(bottom, top))
    ax.set_xlabel("reactions fired after tuning")
    name = "generations" if estimate.generation_time else _time_unit(estimate)
    ax.set_ylabel(f"mean time ({name})", **LITERAL)
    ax.legend(frameon=False)


def committor(estimate: Record, ax: Axes) -> None:
    """Draw the chance of reaching the second state before the first."""
    ax.set_title("Committor")
    if estimate.method != MASTER_EQUATION:
        _say(ax, "Only the master equation gives it.")
        return
    if not estimate._tables.committor:
        _say(ax, "There is no estimate." if estimate.mean_time is None else "It did not fit in memory.")
        return
    *axes, (_, chances) = estimate._tables.committor.items()
    label = "chance of arriving before returning"
    if len(axes) == 1:
        ax.semilogy(axes[0][1][chances > 0], chances[chances > 0], ".-", color=INK, markersize=3)
        ax.set_ylabel(label)
    else:
        (across, columns), (up, rows) = (np.unique(values, return_inverse=True) for _, values in axes)
        grid = np.full((len(up), len(across)), np.nan)
        grid[rows, columns] = np.where(chances > 0, chances, np.nan)
        colours = LogNorm(min(chances[chances > 0].min(), 0.1), 1)
        ax.figure.colorbar(
            ax.pcolormesh(across, up, grid, norm=colours, shading="nearest"), ax=ax, label=label
        )
    for (name, values), axis in zip(axes, (ax.xaxis, ax.yaxis), strict=False):
        _label(estimate, axis, name, values)


def truncation(estimate: Record, ax: Axes) -> None:
    """Draw the error of truncation against the number of states."""
    ax.set_title("Convergence")
    table = estimate._tables.convergence
    if estimate.mean_time is None:
        _say(ax, "There is no estimate.")
        return
    ax.semilogy(table["states"], table["high"] / table["mean_time"] - 1, "o-", color=INK, markersize=4)
    ax.set(xlabel="states", ylabel="relative error of truncation", ylim=(1e-12, 1))
    ax.set_xlim(0, 1.1 * table["states"].max())
    ax.xaxis.set_major_locator(MaxNLocator(5))


def phase(estimate: Record, ax: Axes) -> None:
    """Draw when in the cycle passages leave the first state for the last time, and when they reach the second."""
    ax.set_title("When flips begin")
    table = estimate._tables.phases
    if not table:
        _say(ax, "There are no phases: that takes\na model with a cycle.")
        return
    edges = np.append(table["start"], table["end"][-1])
    ax.stairs(table["begun"], edges, fill=True, facecolor=_BAND, edgecolor=INK, linewidth=1.2, label="begin")
    ax.stairs(table["ended"], edges, color="black", linestyle="--", linewidth=1.2, label="end")
    ax.set(xlim=(0, edges[-1]), ylabel="share of the flips")
    ax.set_xlabel(f"time into the cycle ({_time_unit(estimate)})", **LITERAL)
    ax.legend(frameon=False)


def sensitivities(estimate: Record, ax: Axes) -> None:
    """Draw the parameters that move the mean time most."""
    ax.set_title("Sensitivities")
    if not estimate.sensitivities:
        _say(ax, "None were computed.")
        return
    sensitivity_bars(estimate.sensitivities, estimate._labels, ax)


def sensitivity_bars(
    found: Mapping[str, Sensitivity], labels: Mapping[str, str], ax: Axes, of: str = "mean time"
) -> None:
    """Draw the first of the ranking as bars, each with two errors to either side. One lost in the noise is hollow."""
    known = [(name, one) for name, one in found.items() if one.value]
    shown = known[:_MOST_BARS][::-1]
    values, errors = ([one[column] or 0.0 for _, one in shown] for column in (0, 1))
    fills = [INK if one.resolved else "white" for _, one in shown]
    ax.barh(range(len(shown)), values, color=fills, edgecolor=INK)
    ax.errorbar(values, range(len(shown)), xerr=[2 * error for error in errors], fmt="none", ecolor=ACCENT)
    ax.set_yticks(range(len(shown)), [_short_label(name, labels) for name, _ in shown], **LITERAL)
    ax.axvline(0, color="black", linewidth=0.8)
    hollow = "\nhollow: lost in the noise" if "white" in fills else ""
    ax.set_xlabel(f"d ln({of}) / d ln(parameter){hollow}")


def paths(estimate: Record, ax: Axes, x: str | None = None, y: str | None = None) -> None:
    """Draw transition paths in the plane of two species or observables, either of which may be "time".

    By default these are the two that change most, or time and the only one that does.
    """
    ax.set_title("Most likely path" if estimate.method == LEAST_ACTION else "Transition paths")
    data = estimate.paths
    names = [str(name) for name in data.data_vars]
    for name in (x, y):
        if names and name is not None and name not in (*names, _TIME):
            known = textwrap.shorten(", ".join([_TIME, *names]), 400, placeholder=" ...")
            raise InputError(f"The paths have no species or observable {name!r}. Choose from: {known}.")
    if not names or not data.sizes["path"]:
        _say(
            ax,
            "No path was drawn."
            if estimate.state_count or estimate.mean_time
            else "No path reached the second state.",
        )
        return

    last = np.isfinite(data[_TIME].values).sum(axis=1) - 1
    x, y = _plane({name: data[name].values for name in names}, last, x, y)
    chosen = _by_weight(data["weight"].values)
    across = data[x].values[chosen]
    up = data[y].values[chosen]
    last = last[chosen]
    rows = np.arange(len(chosen))
    ax.plot(across.T, up.T, color=INK, linewidth=0.8, alpha=max(0.3, 1 / math.sqrt(len(chosen))))
    marks: dict[str, Any] = {"markersize": 5, "markeredgecolor": "black", "markeredgewidth": 0.6}
    ax.plot(across[:, 0], up[:, 0], "o", markerfacecolor="white", label="start", **marks)
    ax.plot(across[rows, last], up[rows, last], "s", markerfacecolor="black", label="end", **marks)
    for name, values, axis in ((x, across, ax.xaxis), (y, up, ax.yaxis)):
        _label(estimate, axis, name, values)
    ax.legend(frameon=False)


def _label(estimate: Record, axis: Axis, name: str, values: np.ndarray) -> None:
    counted = name in estimate._species
    unit = f" ({_time_unit(estimate)})" if name == _TIME else " (molecules)" if counted else ""
    axis.set_label_text(estimate._labels.get(name, name)[:60] + unit, **LITERAL)
    if name != _TIME and not np.nansum(values % 1):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _plane(columns: dict[str, np.ndarray], last: np.ndarray, x: str | None, y: str | None) -> tuple[str, str]:
    """Fill in the axes not given: what changes most, and then what changes most the other way."""
    change = {}
    for name, values in columns.items():
        first = values[:, 0]
        final = values[np.arange(len(last)), last]
        if np.isfinite([first, final]).all() and np.nanmax(values) > np.nanmin(values):
            # In units of Poisson noise, so that neither an operator site nor an abundant bystander wins.
            change[name] = (final - first).mean() / math.sqrt(1 + np.abs([first, final]).mean())
    # A difference such as `B - A` hides what each side does.
    amounts = [name for name in change if np.nanmin(columns[name]) >= 0] or list(change) or list(columns)

    def partner(of: str | None) -> str:
        way = change.get(of or "", 0.0)
        others = [name for name in amounts if name != of]
        return max(
            others,
            key=lambda name: abs(change.get(name, 0.0)) * (3 if change.get(name, 0.0) * way < 0 else 1),
            default=_TIME,
        )

    if x is None and y is None:
        y = partner(None)
    x = x or partner(y)
    return x, y or partner(x)


def _by_weight(weights: np.ndarray) -> np.ndarray:
    """Return the paths at even steps of the cumulative weight, so that each stands for about the same weight."""
    steps = (np.arange(_MOST_PATHS) + 0.5) / _MOST_PATHS * weights.sum()
    return np.unique(np.searchsorted(np.cumsum(weights), steps))


def _time_unit(estimate: Record) -> str:
    return estimate.time_unit or "model time units"


def _say(ax: Axes, text: str) -> None:
    """Fill a panel that has nothing to show with the reason."""
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])


def _short_label(name: str, labels: Mapping[str, str]) -> str:
    """Return a parameter's id with its description if that fits beside a bar, and otherwise the id alone."""
    label = labels.get(name, name)
    return label if len(label) <= _LONGEST_LABEL else name[:_LONGEST_LABEL]
