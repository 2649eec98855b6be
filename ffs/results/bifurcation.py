"""The steady states of a model over a range of one value, as text, JSON and a bifurcation diagram."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ffs.model.errors import InputError
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed
from ffs.states.continuation import Branch, is_wide

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIZE = (6.4, 4.4)
_TRACE = 0.01  # a logarithmic axis would give most of its height to levels below this


@dataclass(frozen=True, repr=False)
class Bifurcation:
    """What `ffs.bifurcation` returns: the steady states of the rate equations over a range of one value.

    Attributes:
        parameter: The id that was varied.
        ranges: From one fold to the next: the lowest value, the highest, and the number of stable points between.
        branches: The curves of steady states. Each has `stable`, `values`, and `levels` by species and observable.
        notices: How the model was read, and whether the time ran out.
    """

    parameter: str
    ranges: Sequence[tuple[float, float, int]]
    branches: Sequence[Branch]
    notices: tuple[Notice, ...] = ()
    _names: Mapping[str, str] = field(default_factory=dict)  # the file's names for quantities, by id

    @property
    def folds(self) -> list[float]:
        """The values at which a stable point appears or vanishes, in rising order."""
        return [low for low, _, _ in self.ranges[1:]]

    @property
    def complete(self) -> bool:
        """Whether the search covered the whole range. If not, `ranges` end where it stopped."""
        return all(notice.code != Code.UNSETTLED for notice in self.notices)

    def to_json(self) -> dict[str, Any]:
        """Return what `--json` prints of it."""
        return {
            "parameter": self.parameter,
            "folds": self.folds,
            "ranges": [{"low": low, "high": high, "stable_points": n} for low, high, n in self.ranges],
            "branches": [asdict(branch) for branch in self.branches],
        }

    def plot(self, of: str | None = None, ax: Axes | None = None) -> Figure:
        """Draw the bifurcation diagram. The ranges with several stable points are shaded.

        Args:
            of: The species or observable to show. The default is the one that differs most between stable points.
            ax: Matplotlib axes to draw on. The default is a new figure.
        """
        from ffs.results.figures import figure_of, one_axes
        from ffs.results.plots import INK, LITERAL

        of = self._most_telling() if of is None else self._id_of(of)
        ax, shown = one_axes(ax, SIZE), [branch for branch in self.branches if of in branch.levels]
        for branch in shown:
            style, label = ("-", "stable") if branch.stable else ("--", "unstable")
            ax.plot(
                branch.values, branch.levels[of], style, color=INK, linewidth=1 + branch.stable, label=label
            )
        for low, high, count in self.ranges:
            if count > 1:
                ax.axvspan(low, high, color=INK, alpha=0.1, linewidth=0, label="several stable points")
        for fold in self.folds:
            ax.axvline(fold, color="grey", linestyle=":", linewidth=1, label="fold")
        low, high = self.ranges[0][0], self.ranges[-1][1]
        levels = [level for branch in shown for level in branch.levels[of]] or [0.0]
        ax.set_xscale("log" if is_wide(low, high) else "linear")
        ax.set_yscale("log" if min(levels) > _TRACE and is_wide(min(levels), max(levels)) else "linear")
        ax.margins(x=0)
        ax.update_datalim([(low, levels[0]), (high, levels[0])])
        ax.set_xlabel(self.parameter, **LITERAL)
        ax.set_ylabel(f"{self._names.get(of, of)} at steady state".strip(), **LITERAL)
        if entries := dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True)):
            ax.legend(
                entries.values(),
                entries,
                frameon=False,
                ncols=4,
                loc="lower center",
                bbox_to_anchor=(0.5, 1),
                fontsize="small",
            )
        return figure_of(ax)

    def __repr__(self) -> str:
        from ffs.results.text import aligned

        rows = [[f"{low:.5g} to {high:.5g}", str(count)] for low, high, count in self.ranges]
        folds = ", ".join(f"{fold:.5g}" for fold in self.folds) or "none"
        lines = [*aligned([[self.parameter, "stable points"], *rows]), "", f"folds: {folds}"]
        if all(count < 2 for _, _, count in self.ranges):
            lines.append("The rate equations have no second stable point in this range.")
        return "\n".join(lines)

    @property
    def _quantities(self) -> list[str]:
        return list(dict.fromkeys(name for branch in self.branches for name in branch.levels))

    def _id_of(self, text: str) -> str:
        known = {self._names.get(id, id): id for id in self._quantities} | {id: id for id in self._quantities}
        if not isinstance(text, str) or text not in known:
            raise InputError(f"The diagram has no {text!r}. Choose one of: {listed(self._quantities)}.")
        return known[text]

    def _most_telling(self) -> str:
        """Return the quantity whose square root differs most between the stable points at one value, or at any."""

        def spreads(name: str) -> tuple[float, float]:
            roots: dict[float, list[float]] = {}
            for branch in (branch for branch in self.branches if branch.stable):
                for value, level in zip(branch.values, branch.levels.get(name, ()), strict=False):
                    roots.setdefault(value, []).append(math.copysign(math.sqrt(abs(level)), level))
            # The least gap, so that a middle state does not hide behind another.
            gaps = [np.diff(sorted(at)).min() for at in roots.values() if len(at) > 1]
            return float(np.sum(gaps)), float(np.ptp(np.concatenate([*roots.values()] or [[0.0]])))

        return max(self._quantities, key=spreads, default="")
