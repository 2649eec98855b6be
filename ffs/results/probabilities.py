"""These are the results of `ffs.probability`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from ffs.model.answer import Quantity, Sensitivity, Uncertainty
from ffs.model.errors import InputError
from ffs.model.notices import Code, Notice
from ffs.model.wording import number
from ffs.results import sensitivities as influences
from ffs.results.text import aligned, doubts, paragraph, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIZE = (6.4, 4.4)


@dataclass(frozen=True)
class Probability:
    """The chance that a condition has held by one deadline.

    Attributes:
        to: The condition or the state, as it was given.
        by: The deadline, in the model's time unit.
        probability: None if it is not known. It is 0 or 1 only where that is proved.
        relative_error: The standard error over the probability; for the master equation, the error of truncation
            and of time steps. None if the probability is not known.
        interval: The 95% interval, or the master equation's bounds. It is given even if the probability is not.
        method: "master equation", "forward flux", "plain simulation" or "proof"; None if tuning did not finish.
        warnings: Why the result falls short, or cannot be trusted.
        notices: Why it is 0 or 1, or that it was worked out from a rate.
        state_count: The number of states on which the master equation was solved, or 0.
        events: The reactions fired, in tuning too. Work that long deadlines share is counted for each.
        replicates: The independent replicates behind a sampled error.
        seconds: How long it took.
        sensitivities: d ln(probability) / d ln(parameter) by parameter, the largest first, if they were asked for.
        uncertainty: What the uncertain parameters do to the probability, if any were given.
    """

    to: str
    by: float
    probability: float | None
    relative_error: float | None
    interval: tuple[float, float]
    method: str | None
    warnings: tuple[Notice, ...] = ()
    notices: tuple[Notice, ...] = ()
    state_count: int = 0
    events: int = 0
    replicates: int = 0
    seconds: float = 0.0
    sensitivities: Mapping[str, Sensitivity] | None = field(default=None, hash=False)
    uncertainty: Uncertainty | None = field(default=None, hash=False)

    @property
    def parameter_interval(self) -> tuple[float, float] | None:
        """The 95% interval with the uncertain parameters included, if any were given."""
        return self.uncertainty.interval if self.uncertainty else None

    @property
    def _quantity(self) -> Quantity:
        return Quantity(self.probability, self.relative_error, self.interval)

    @property
    def converged(self) -> bool:
        """Whether the error target was met, with no warning."""
        return not self.warnings

    @property
    def _timed_out(self) -> bool:
        return any(warning.code == Code.OUT_OF_TIME for warning in self.warnings)

    def to_json(self) -> dict[str, Any]:
        """Return one entry of `probabilities` in the output of `--json`."""
        lists = {"interval": list(self.interval), "warnings": [asdict(notice) for notice in self.warnings]}
        notices = [notice.to_json() for notice in self.notices]
        entry = {
            name: value
            for name, value in asdict(self).items()
            if name not in ("sensitivities", "uncertainty")
        }
        entry |= lists | {"notices": notices, "converged": self.converged}
        return entry | influences.to_json(self.sensitivities, self.uncertainty)


@dataclass(frozen=True, repr=False)
class Probabilities:
    """This holds a `Probability` for each deadline. Index it, loop over it or print it.

    Attributes:
        model: The model's name.
        rows: The probabilities, in the order in which their deadlines were given.
        time_unit: The model's, or None if it states none.
        seed: The one that was given or drawn. The master equation does not use it.
    """

    model: str
    rows: tuple[Probability, ...]
    time_unit: str | None
    seed: int
    _reading: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> Probability:
        return self.rows[index]

    def __iter__(self) -> Iterator[Probability]:
        return iter(self.rows)

    @property
    def converged(self) -> bool:
        """Whether every deadline met the error target."""
        return not self.warnings

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The warnings of all deadlines, each once."""
        return tuple(dict.fromkeys(warning for row in self.rows for warning in row.warnings))

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The notices of how the model and the condition were read, and then those of all deadlines, each once."""
        return tuple(
            dict.fromkeys((*self._reading, *(notice for row in self.rows for notice in row.notices)))
        )

    @property
    def state_count(self) -> int:
        """The most states on which the master equation was solved, or 0."""
        return max(row.state_count for row in self.rows)

    @property
    def seconds(self) -> float:
        """How long the results took."""
        return sum(row.seconds for row in dict.fromkeys(self.rows))

    def to_json(self) -> dict[str, Any]:
        """Return the output of `--json`, without its version."""
        return {
            **{name: getattr(self, name) for name in ("model", "seed", "state_count", "seconds")},
            "probabilities": [row.to_json() for row in self.rows],
            "notices": [notice.to_json() for notice in self.notices],
        }

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Draw the probability against the deadline, with its interval. A triangle is an upper bound.

        Args:
            ax: Axes to draw on. By default a new figure is made.
        """
        from ffs.results.figures import figure_of, one_axes
        from ffs.results.plots import INK, LITERAL

        ax = one_axes(ax, SIZE)
        rows = sorted(self.rows, key=lambda row: row.by)
        times = [row.by for row in rows]
        if known := [row for row in rows if row.probability]:
            at = [row.by for row in known]
            lows, highs = zip(*(row.interval for row in known), strict=True)
            ax.plot(at, [row.probability or 0.0 for row in known], "o-", color=INK, markersize=4)
            ax.vlines(at, lows, highs, color=INK)
        if bounded := [row for row in rows if row.probability is None]:
            ax.plot(
                [r.by for r in bounded], [r.interval[1] for r in bounded], "v", color=INK, fillstyle="none"
            )
        if known or bounded:  # a proved 0 has no place on a logarithmic axis
            ax.set_yscale("log")
        else:
            ax.plot(times, [0.0] * len(times), "o-", color=INK)
        if 0 < 100 * times[0] < times[-1]:
            ax.set_xscale("log")
        ax.set_xlabel(f"deadline{self._unit}", **LITERAL)
        ax.set_ylabel("probability")
        ax.set_title(
            f"The chance that {rows[0].to} has held{'' if self.converged else ' (NOT FINAL)'}", **LITERAL
        )
        return figure_of(ax)

    def plot_sensitivities(self, index: int = -1, *, ax: Axes | None = None) -> Figure:
        """Draw the parameters that move one deadline's probability most.

        Args:
            index: Which deadline. The default is the last.
            ax: Axes to draw on. By default a new figure is made.
        """
        from ffs.results.figures import figure_of, one_axes
        from ffs.results.plots import sensitivity_bars

        row = self.rows[index]
        if not row.sensitivities:
            raise InputError("This deadline has no sensitivities. Ask for them with `sensitivities=True`.")
        ax = one_axes(ax, SIZE)
        sensitivity_bars(row.sensitivities, {}, ax, "probability")
        ax.set_title(f"Sensitivities by {row.by:g}")
        return figure_of(ax)

    @property
    def _unit(self) -> str:
        return f" ({self.time_unit})" if self.time_unit else ""

    def _cells(self) -> list[list[str]]:
        cells = [["to", f"by{self._unit}", "probability", "interval", "error", "method", ""]]
        for row in self.rows:
            error = "proved" if row.relative_error == 0 else percent(row.relative_error)
            flag = "" if row.converged else "see warning"
            cells.append([row.to, f"{row.by:.12g}", *in_words(row), error, row.method or "-", flag])
        return cells

    def __repr__(self) -> str:
        events = sum(row.events for row in dict.fromkeys(self.rows))
        work = [f"{self.seconds:.1f} s", f"seed {self.seed}"]
        if events:
            work.insert(0, f"{events:.1e} events")
        if self.state_count:
            work.insert(0, f"{self.state_count:,} states")
        lines = aligned(self._cells())
        for row in dict.fromkeys(self.rows):
            lines += ["", f"by {row.by:.12g}:"] if row.sensitivities else []
            lines += (
                paragraph(influences.uncertainty_sentence(row.uncertainty), "  ") if row.uncertainty else []
            )
            ranking = influences.ranking(row.sensitivities, {}, "probability") if row.sensitivities else []
            lines += [f"  {line}" for line in aligned(ranking)]
        lines += ["", ", ".join(work), *doubts(self.warnings)]
        for notice in self.notices:
            lines += paragraph(notice.line()) if notice.important else []
        return "\n".join(lines)


def in_words(row: Probability) -> tuple[str, str]:
    """Write the probability, and its interval."""
    return _number(row.probability, row), " to ".join(_number(end, row) for end in row.interval)


def _number(value: float | None, row: Probability) -> str:
    if value in (0, 1):
        return f"{value:g}"
    text = number(value, row.relative_error)
    return f">0.{'9' * (len(text) - 2)}" if value and float(text) == 1 else text
