"""`Estimate` is the result for one passage."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ffs.model.answer import FORWARD_FLUX, Columns
from ffs.results import sensitivities
from ffs.results.card import card
from ffs.results.mechanism import Mechanism
from ffs.results.record import Record
from ffs.results.text import sentence

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The attributes that stand in JSON under their own names.
_ALWAYS = (
    "rate", "mean_time", "generations", "relative_error", "interval", "log10_mean_time", "log10_interval", "events",
    "seconds", "converged", "method", "replicates", "ancestors", "flux", "flux_error", "crossing_probability",
    "crossing_error", "entry_time", "direct_share", "methods", "references",
)  # fmt: skip
_IF_KNOWN = ("state_count", "barrier")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate(Record):
    """How often a model passes from one state to another. What is not known is None.

    Trust the number only if `converged`: then the error target was met, and there are no `warnings`.

    By forward flux, `mean_time = entry_time + (1 - direct_share) / (flux * crossing_probability)`. For a rare flip
    the first two are negligible, and so `rate = flux * crossing_probability`.

    Attributes:
        model: The model's name.
        from_state: A name or a condition, as it was given.
        to_state: Likewise.
        conditions: By state, the condition that defines it. Species are counted in molecules.
        mean_time: The mean first-passage time, from entering the first state until reaching the second, in the
            model's time unit. Beyond 1e300 it is None, and `log10_mean_time` holds it.
        relative_error: One standard error, of the mean time and of the rate alike. From the master equation it is
            the error of truncation, and from least action an estimate of the approximation's error.
        interval: The 95% interval of the mean time, or from the master equation its error of truncation.
        time_unit: The model's, if it states one.
        generation_time: The length of a generation in that unit: the model's, or else the mean time between divisions.
        warnings: Why the result falls short, or cannot be trusted.
        notices: How the model was read, and what else is worth knowing.
        method: "forward flux", "plain simulation", "master equation" or "least action".
        methods: A paragraph that says how this result was computed. `references` lists the works that it cites.
        flux: The initial flux: crossings of the first interface by trajectories that come from the first state's
            core, per unit of time. The core is the state's part below the median of the order parameter.
        flux_error: Its relative standard error.
        crossing_probability: The chance that such a crossing reaches the second state before the core.
        crossing_error: Its relative standard error.
        entry_time: The mean time from entering the first state until reaching its core or the second state.
        direct_share: The chance that the second state comes first then.
        order_parameter: The formula that was used, which can be given to another run.
        learned: Whether that formula was learned.
        replicates: The number of independent replicates whose scatter gives the error.
        ancestors: The effective sample size: the number of independent paths behind the result.
        events: The reactions fired, tuning included.
        seconds: The wall time. For a resumed run it includes the time before it was stopped.
        backend: The simulator.
        seed: The seed that repeats the run.
        state_count: The number of states on which the master equation was solved.
        sensitivities: By parameter, if they were asked for: the largest first, and then those lost in the noise.
        uncertainty: What the uncertain parameters do to the mean time, if any were given.
        exits: Where the passages end, if the second state is several named ones, such as `"B || C"`.
        barrier: From least action, the part of ln(mean time) that grows in proportion to the system size.
    """

    @property
    def mechanism(self) -> Mechanism | None:
        """How the passage happens, if that was asked for: its routes, in numbers, in words and as a figure."""
        return Mechanism(self) if self._routes else None

    def plot(
        self,
        x: str | None = None,
        y: str | None = None,
        *,
        panels: str | Sequence[str] | None = None,
        ax: Axes | Sequence[Axes] | np.ndarray | None = None,
    ) -> Figure:
        """Draw the crossing probability, the convergence and the transition paths, and return the figure.

        For the master equation the committor comes first, and then the convergence. Sensitivities, if there are any,
        take the place of the convergence.
        A model with a cycle also gets the phases at which passages begin and end.

        Args:
            x: A species, an observable or "time", for the plane of the paths.
            y: Likewise. By default they are the two that change most.
            panels: Which to draw, of "crossing", "convergence", "paths", "committor", "sensitivities" and
                "phase".
            ax: Axes to draw on, one for each panel. With no `panels` they get the first of the usual ones, but a
                single one gets the paths if `x` or `y` is given. The default is a new figure, which `pyplot.show`
                shows.
        """
        from ffs.results.plots import overview  # Matplotlib is slow to import

        return overview(self, x, y, panels, ax)

    def to_json(self) -> dict[str, Any]:
        """Return one entry of `transitions` in the output of `--json`."""
        entry: dict[str, Any] = {
            "from": self.from_state,
            "to": self.to_state,
            "conditions": dict(self.conditions),
        }
        entry |= {name: getattr(self, name) for name in _ALWAYS}
        entry |= {name: value for name in _IF_KNOWN if (value := getattr(self, name)) is not None}
        entry |= sensitivities.to_json(self.sensitivities, self.uncertainty)
        if self.mechanism:
            entry["mechanism"] = self.mechanism.to_json()
        if self.exits is not None:
            entry["exits"] = {name: one.share for name, one in self.exits.items()}
            entry["exit_errors"] = {name: one.error for name, one in self.exits.items()}
        if self.method == FORWARD_FLUX:
            entry["interfaces"] = _rows(self._tables.interfaces)
        if self._tables.phases:
            entry["phases"] = _rows(self._tables.phases)
        entry["warnings"] = [asdict(notice) for notice in self.warnings]
        entry["notices"] = [notice.to_json() for notice in self.notices]
        return entry

    def _repr_html_(self) -> str:
        return card(self)

    def __repr__(self) -> str:
        important = ", ".join(notice.code for notice in self.notices if notice.important)
        return (
            f"<Estimate: {sentence(self)}{f'; see its IMPORTANT notices ({important})' if important else ''}>"
        )


def _rows(columns: Columns) -> list[dict[str, float]]:
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]
