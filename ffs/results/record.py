"""`Record` holds the numbers of one passage, without the ways to show them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ffs.model.answer import Columns, LogExit, Quantity, Tables, Uncertainty
from ffs.model.answer import Exit as Exit  # released programs import these two from here
from ffs.model.answer import Sensitivity as Sensitivity
from ffs.model.mechanism import Route
from ffs.model.notices import Code, Notice
from ffs.results.works import cited

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """Text, plots and pages are made from a record. `Estimate` adds those, and documents the fields."""

    model: str
    from_state: str
    to_state: str
    conditions: Mapping[str, str] = field(default_factory=dict)
    mean_time: float | None = None
    relative_error: float | None = None
    interval: tuple[float, float] | None = None
    time_unit: str | None = None
    generation_time: float | None = None
    warnings: tuple[Notice, ...] = ()
    notices: tuple[Notice, ...] = ()
    method: str | None = None
    methods: str = ""
    flux: float | None = None
    flux_error: float | None = None
    crossing_probability: float | None = None
    crossing_error: float | None = None
    entry_time: float | None = None
    direct_share: float | None = None
    order_parameter: str | None = None
    learned: bool = False
    replicates: int = 0
    ancestors: float = 0.0
    events: int = 0
    seconds: float = 0.0
    backend: str
    seed: int
    state_count: int | None = None
    sensitivities: Mapping[str, Sensitivity] | None = None
    uncertainty: Uncertainty | None = None
    exits: Mapping[str, Exit] | None = None
    barrier: float | None = None
    _log10: tuple[float, float, float] | None = None  # the mean time and its interval, if they overflow
    _log_exits: Mapping[str, LogExit] | None = None
    # For each exit that was sampled by itself, the time spent in the first state for one such exit.
    _rare_exits: Mapping[str, Quantity] = field(default_factory=dict)
    _routes: tuple[Route, ...] = ()
    _tables: Tables = field(default_factory=Tables)
    _levels: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # at each named state's start
    _species: tuple[str, ...] = ()  # the columns of the paths that are counts of molecules
    _labels: Mapping[str, str] = field(default_factory=dict)  # for ids that say less than their names

    @property
    def converged(self) -> bool:
        """Whether the error target was met, with no warning."""
        return self._time.is_known and not self.warnings

    @property
    def log10_mean_time(self) -> float | None:
        """The mean time's logarithm to base 10. It holds also beyond 1e300, where `mean_time` is None."""
        return self._time.log10_value

    @property
    def log10_interval(self) -> tuple[float, float] | None:
        """The same for the two ends of `interval`."""
        return self._time.log10_interval

    @property
    def parameter_interval(self) -> tuple[float, float] | None:
        """The 95% interval of the mean time with the uncertain parameters included, if any were given."""
        return self.uncertainty.interval if self.uncertainty else None

    @property
    def rate(self) -> float | None:
        """`1 / mean_time`: passages per unit of time during which the first state was the one visited last."""
        return self.mean_time and 1 / self.mean_time

    @property
    def generations(self) -> float | None:
        """The mean time in generations, if the model states their length or its cells divide."""
        return self.mean_time and self.generation_time and self.mean_time / self.generation_time

    @property
    def references(self) -> list[str]:
        """The works that `methods` cites."""
        return cited(self.methods)

    @property
    def interfaces(self) -> xarray.Dataset:
        """For each interface: its `level`, the `probability` of passing it from the first, and the stage that starts
        there. Only forward flux has any.

        A stage has its `trials`, `successes` and `events`. Its `step` is the chance of going on to the next
        interface, or from the last to the second state, so the steps multiply to `crossing_probability`. And
        `step = successes / trials * weight + jumped`, where `weight` is the mean weight of a success, and `jumped`
        is the share that passed both interfaces in one event.
        """
        return _dataset("interface", self._tables.interfaces)

    @property
    def convergence(self) -> xarray.Dataset:
        """`mean_time`, and the `low` and `high` ends of its interval, as the `events` or the `states` mounted."""
        return _dataset("check", self._tables.convergence)

    @property
    def committor(self) -> xarray.Dataset:
        """The chance of reaching the second state before the first, by `cell` of the one or two variables that
        change most. Only the master equation gives it."""
        return _dataset("cell", self._tables.committor)

    @property
    def phases(self) -> xarray.Dataset:
        """For a model with a cycle, by `range` of the time since the last division or the start of the input's
        period: its `start` and `end`, the share of the passages `begun` in it, by leaving the first state for the
        last time, and the share `ended` in it. What a division itself does counts in the first."""
        return _dataset("range", self._tables.phases)

    @property
    def paths(self) -> xarray.Dataset:
        """Transition paths: each species and observable by `path` and `step`, padded with NaN.

        The coordinates are each path's `weight` (they add up to 1), and each step's `time` and `level` of the
        order parameter. A step is the passing of an interface, or in plain simulation a fixed number of events.
        So it is for the master equation, whose `level` is the committor. Least action gives the most likely path
        of each route, and its `level` is the action so far.
        """
        import xarray

        dims = ("path", "step")
        coords = {name: (dims[: values.ndim], values) for name, values in self._tables.paths.items()}
        return xarray.Dataset(
            {name: (dims, values) for name, values in self._tables.path_values.items()}, coords
        )

    @property
    def _time(self) -> Quantity:
        return Quantity(self.mean_time, self.relative_error, self.interval, self._log10)

    @property
    def _biased(self) -> bool:
        return any(notice.code == Code.STEERED for notice in self.notices)

    @property
    def _timed_out(self) -> bool:
        return any(warning.code == Code.OUT_OF_TIME for warning in self.warnings)


def _dataset(dimension: str, columns: Columns) -> xarray.Dataset:
    import xarray  # slow to import, and the command line does without it

    return xarray.Dataset({name: (dimension, values) for name, values in columns.items()})
