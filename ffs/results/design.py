"""`Design` is the result of `ffs.design`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from ffs.model.notices import Notice
from ffs.model.wording import in_units, number
from ffs.results.estimate import Estimate
from ffs.results.text import aligned, doubts, important, influences, paragraph, percent, span, time

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIZE = (6.4, 4.4)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Design:
    """The value of a parameter that gives a wanted mean time. Trust it only if `converged`.

    Attributes:
        parameter: Its id.
        value: None if none was found.
        error: Its standard error, in the same unit. It leaves out any error of the wanted time.
        mean_time: The time that was wanted.
        estimate: The run that came closest. `value` lies one small step from it, along its slope.
        runs: Each run by the value that it had, in the order of the search.
        warnings: Why there is no value, or why it cannot be trusted.
        seed: The seed that repeats the search.
    """

    parameter: str
    value: float | None
    error: float | None
    mean_time: float
    estimate: Estimate
    runs: Mapping[float, Estimate]
    warnings: tuple[Notice, ...]
    seed: int

    @property
    def converged(self) -> bool:
        """Whether a value was found, with no warning."""
        return self.value is not None and not self.warnings

    def to_json(self) -> dict[str, Any]:
        """Return the output of `--json`, without its version."""
        shown = ("mean_time", "log10_mean_time", "relative_error", "method", "converged", "events", "seconds")
        return {
            **{name: getattr(self, name) for name in ("parameter", "value", "error", "converged", "seed")},
            "wanted_mean_time": self.mean_time,
            "transitions": [self.estimate.to_json()],
            "runs": [
                {"value": value, **{name: getattr(run, name) for name in shown}}
                for value, run in self.runs.items()
            ],
            "warnings": [asdict(notice) for notice in self.warnings],
        }

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Draw the mean time of each run against the parameter, with the wanted time and the value that was found.

        Args:
            ax: Axes to draw on. By default a new figure is made.
        """
        from ffs.results.figures import figure_of, one_axes
        from ffs.results.plots import ACCENT, INK, LITERAL

        ax = one_axes(ax, SIZE)
        known = sorted((value, run) for value, run in self.runs.items() if run.log10_interval)
        values, times = [value for value, _ in known], [run.log10_mean_time or 0.0 for _, run in known]
        ax.plot(values, times, "o:", color=INK, markersize=4, label="runs")
        for value, run in known:
            ax.vlines(value, *(run.log10_interval or ()), color=INK)
        ax.axhline(math.log10(self.mean_time), color="black", linewidth=0.8, label="wanted")
        if self.value is not None and self.error is not None:
            found = self.value, math.log10(self.mean_time)
            ax.errorbar(
                *found, xerr=2 * self.error, fmt="D", color=ACCENT, capsize=4, label="found, ± 2 errors"
            )
        if len(values) > 1 and values[-1] > 30 * values[0] > 0:
            ax.set_xscale("log")
        unit = f" / {self.estimate.time_unit}" if self.estimate.time_unit else ""
        ax.set_xlabel(self.parameter, **LITERAL)
        ax.set_ylabel(f"log10(mean time{unit})", **LITERAL)
        ax.set_title(f"{self.estimate.from_state} → {self.estimate.to_state}", **LITERAL)
        ax.legend(frameon=False)
        return figure_of(ax)

    @property
    def _sentence(self) -> str:
        estimate = self.estimate
        wanted = f"a mean time of {in_units(number(self.mean_time), estimate.time_unit)}"
        passage = f"from {estimate.from_state} to {estimate.to_state}"
        if self.value is None or self.error is None:
            return f"No value of {self.parameter} was found for {wanted} {passage}."
        value = "-" * (self.value < 0) + number(abs(self.value), self.error / abs(self.value))
        flag = "" if self.converged else " It is NOT FINAL."
        return f"{self.parameter} = {value} +- {self.error:.2g} gives {wanted} {passage}.{flag}"

    def _cells(self) -> list[list[str]]:
        rows = [[self.parameter, "mean time", "95% interval", "error", "method", ""]]
        for value, run in self.runs.items():
            codes = ", ".join(doubt.code for doubt in run.warnings)
            rows.append(
                [f"{value:.6g}", time(run), span(run), percent(run.relative_error), run.method or "-", codes]
            )
        return rows

    def __repr__(self) -> str:
        lines = [*paragraph(self._sentence), "", *aligned(self._cells()), ""]
        if self.estimate not in self.runs.values():
            lines += [f"At that value, the mean time is {time(self.estimate)}:", *influences(self.estimate)]
        lines += doubts(self.warnings)
        lines += [line for notice in important([self.estimate]) for line in paragraph(notice.line())]
        return "\n".join([*lines, f"backend {self.estimate.backend}, seed {self.seed}"])
