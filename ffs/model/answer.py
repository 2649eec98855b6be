"""What any method returns for any problem: a number with its error, how it was found, and what was seen on the way."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ffs.model.mechanism import Route
from ffs.model.notices import Code, Notice

FORWARD_FLUX = "forward flux"
PLAIN_SIMULATION = "plain simulation"
MASTER_EQUATION = "master equation"
LEAST_ACTION = "least action"
PROOF = "proof"

ALMOST_CERTAIN = math.nextafter(1.0, 0.0)  # a probability is 1 only where that is proved
LARGEST_LOG10 = 300  # a number beyond this is given only as its logarithm

# Beyond this log10 of a time, least action has converged if the exponent is known to this share.
_ONLY_THE_EXPONENT, _EXPONENT_ERROR = 60, 0.01

Columns = Mapping[str, np.ndarray]
Interval = tuple[float, float]

# A method that samples nothing has no interfaces, but scripts find their columns.
NO_INTERFACES: Columns = {
    **dict.fromkeys(("level", "probability", "weight", "jumped", "step"), np.zeros(0)),
    **dict.fromkeys(("trials", "successes", "events"), np.zeros(0, np.int64)),
}


class Quantity(NamedTuple):
    """A mean time or a probability, with its relative standard error and its 95% interval.

    A number that is too large for a float is None, and `log10` then holds it. A probability that is not known may
    still have an interval.
    """

    value: float | None = None
    relative_error: float | None = None
    interval: Interval | None = None
    log10: tuple[float, float, float] | None = None  # of the value and its two ends, if one of them overflows

    @classmethod
    def from_logs(cls, value: float, relative_error: float, interval: Interval) -> Quantity:
        """Make a quantity from the natural logarithms of its value and of the ends of its interval."""
        middle, low, high = (x / math.log(10) for x in (value, *interval))
        if high < LARGEST_LOG10:
            return cls(math.exp(value), relative_error, (math.exp(interval[0]), math.exp(interval[1])))
        return cls(
            math.exp(value) if middle < LARGEST_LOG10 else None, relative_error, None, (middle, low, high)
        )

    @property
    def log10_value(self) -> float | None:
        if self.log10:
            return self.log10[0]
        return math.log10(self.value) if self.value else None

    @property
    def log10_interval(self) -> Interval | None:
        if self.log10:
            return self.log10[1:]
        if self.interval is None or not 0 < self.interval[0] <= self.interval[1] < math.inf:
            return None
        return math.log10(self.interval[0]), math.log10(self.interval[1])

    @property
    def is_known(self) -> bool:
        return self.value is not None or self.log10 is not None

    @property
    def has_good_exponent(self) -> bool:
        """Whether this is a time so long that only its exponent means anything, and that is known well."""
        middle, ends = self.log10_value, self.log10_interval
        if middle is None or ends is None or middle <= _ONLY_THE_EXPONENT:
            return False
        return ends[1] - middle <= _EXPONENT_ERROR * middle


class Sensitivity(NamedTuple):
    """How a mean time or a probability depends on one parameter. Both numbers are None where there is no derivative.

    Attributes:
        value: d ln(mean time) / d ln(parameter), or d ln(probability) / d ln(parameter).
        error: Its standard error if it was sampled, and else an estimate of its numerical error.
    """

    value: float | None
    error: float | None

    @property
    def resolved(self) -> bool:
        """Whether the value is at least three times its error. Otherwise it is lost in the noise."""
        return self.value is not None and self.error is not None and abs(self.value) >= 3 * self.error


class Uncertainty(NamedTuple):
    """What uncertain parameters do to a mean time or a probability.

    Attributes:
        spreads: By parameter, the standard deviation of its logarithm, as it was given.
        shares: By parameter, the largest first, its share of the variance that they cause together.
        log10_interval: The logarithms of the ends of the 95% interval, or None if it is not known.
        log10_linear: The same by the linear estimate alone.
    """

    spreads: Mapping[str, float]
    shares: Mapping[str, float]
    log10_interval: Interval | None
    log10_linear: Interval | None

    @classmethod
    def from_json(cls, values: Sequence[Any]) -> Uncertainty:
        """Return the value that JSON holds as a list. An object there may have lost the order of its keys."""
        spreads, shares, interval, linear = values
        ordered = dict(sorted(shares.items(), key=lambda item: -item[1]))
        return cls(spreads, ordered, interval and tuple(interval), linear and tuple(linear))

    @property
    def interval(self) -> Interval | None:
        """The 95% interval, or None if it is not known or overflows."""
        if self.log10_interval is None or self.log10_interval[1] >= LARGEST_LOG10:
            return None
        return 10 ** self.log10_interval[0], 10 ** self.log10_interval[1]


class Exit(NamedTuple):
    """One of several states in which a passage may end.

    Attributes:
        share: The fraction of the passages that end there.
        error: Its standard error, or from the master equation its error of truncation. It is absolute.
    """

    share: float
    error: float


class LogExit(NamedTuple):
    """An `Exit` in logarithms, which hold a share that is too small for a float. Both are to base 10."""

    share: float
    error: float


class Factors(NamedTuple):
    """The factors of forward flux sampling, with their relative standard errors.

    mean time = entry_time + (1 - direct_share) / (flux x crossing_probability)
    """

    flux: float
    flux_error: float
    crossing_probability: float
    crossing_error: float
    entry_time: float
    direct_share: float


class Effort(NamedTuple):
    """The work behind an answer."""

    events: int = 0  # reactions fired, in tuning too
    replicates: int = 0  # independent estimates, whose scatter gives the error
    ancestors: float = 0.0  # the effective number of independent paths
    state_count: int | None = None  # of the master equation
    seconds: float = 0.0  # of wall time, with those of earlier sittings

    @classmethod
    def of_all(cls, efforts: Iterable[Effort]) -> Effort:
        """Return the cost of several runs. Together they rest on as few independent paths as the poorest."""
        efforts = list(efforts)
        return cls(
            events=sum(effort.events for effort in efforts),
            replicates=sum(effort.replicates for effort in efforts),
            ancestors=min((effort.ancestors for effort in efforts if effort.replicates), default=0.0),
            seconds=sum(effort.seconds for effort in efforts),
        )


@dataclass(frozen=True, kw_only=True)
class Tables:
    """What a method saw on the way, as named columns. `Estimate` documents each table."""

    interfaces: Columns = field(default_factory=dict)
    convergence: Columns = field(default_factory=dict)
    committor: Columns = field(default_factory=dict)
    phases: Columns = field(default_factory=dict)
    paths: Columns = field(default_factory=dict)  # `weight` by path; `time` and `level` by path and step
    path_values: Columns = field(default_factory=dict)  # each species and observable, by path and step


class Part(NamedTuple):
    """One of the passages from which an answer was pieced together."""

    from_state: str
    to_state: str
    conditions: Mapping[str, str]
    answer: Answer
    is_rare_exit: bool = False  # whether trials that took another exit counted as failed


@dataclass(frozen=True, eq=False, kw_only=True)
class Answer:
    """The answer of one method to one problem. It can be trusted only if it has a value and no `warnings`."""

    method: str | None = None  # None if the sampler stopped while it was tuning
    quantity: Quantity = field(default_factory=Quantity)
    warnings: tuple[Notice, ...] = ()
    notices: tuple[Notice, ...] = ()
    effort: Effort = field(default_factory=Effort)
    target: float | None = None  # the relative error aimed for, if the method chose another than it was given
    tables: Tables = field(default_factory=Tables)
    exits: Mapping[str, Exit] | None = None
    log_exits: Mapping[str, LogExit] | None = None  # the same, from a method whose shares can underflow
    sensitivities: Mapping[str, Sensitivity] | None = None
    # From the sampler, those of the rate of each exit in turn, or None where too few trials took it.
    rate_sensitivities: tuple[Mapping[str, Sensitivity] | None, ...] = ()
    factors: Factors | None = None
    order_parameter: str | None = None
    learned: bool = False  # whether the order parameter was
    barrier: float | None = None  # the part of ln(mean time) that grows as the system size
    parts: tuple[Part, ...] = ()
    routes: tuple[Route, ...] = ()  # if the mechanism was asked for

    @property
    def converged(self) -> bool:
        return self.quantity.is_known and not self.warnings

    @property
    def timed_out(self) -> bool:
        return any(warning.code == Code.OUT_OF_TIME for warning in self.warnings)

    @property
    def is_negligible(self) -> bool:
        """Whether the run ended on finding its value too low to matter."""
        return any(warning.code == Code.NEGLIGIBLE for warning in self.warnings)

    def with_more_effort(self, events: int = 0, seconds: float = 0.0) -> Answer:
        """Return the answer with the cost of further work added to its own."""
        effort = self.effort._replace(
            events=self.effort.events + events, seconds=self.effort.seconds + seconds
        )
        return replace(self, effort=effort)
