"""The options of a computation, checked, and the method that they call for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from ffs.backends import NAMES
from ffs.model.errors import InputError
from ffs.problem.deadline import Deadline
from ffs.problem.problem import Problem
from ffs.sampler.attempts import DEFAULT_ERROR
from ffs.sbml.parameters import Parameters

METHODS = ("auto", "exact", "action", "ffs", "plain")


@dataclass(frozen=True)
class Settings:
    """The keywords that `ffs.switching_rate` documents, less those that pose the problem."""

    error: float | None
    seed: int
    max_seconds: float | None = None
    backend: str = "native"
    workers: int | None = None
    scheduler: Any = None
    method: str = "auto"
    sensitivities: bool = False
    mechanism: bool = False
    varied: tuple[str, ...] | None = None  # the only parameters to differentiate by, if not all
    uncertain: Mapping[str, float] = field(default_factory=dict)  # standard deviations of ln(parameter)

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(
                f"There is no method named {self.method!r}. Choose one of: {', '.join(METHODS)}."
            )
        if self.error is not None and not (isinstance(self.error, Real) and 1e-6 <= self.error < 1):
            raise InputError(
                f"The error target is {self.error!r}. Give a fraction below 1, such as 0.1 for 10%."
            )
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"The seed is {self.seed!r}. Give a whole number, 0 or more.")
        check_time_limit(self.max_seconds)
        _check_spreads(self.uncertain)
        if self.backend not in NAMES:
            raise InputError(
                f"There is no backend named {self.backend!r}. Choose one of: {', '.join(NAMES)}."
            )
        if self.workers is not None and not (isinstance(self.workers, Integral) and self.workers >= 1):
            raise InputError(f"The number of workers is {self.workers!r}. Give 1 or more.")

    @property
    def target(self) -> float:
        """The relative error to aim for."""
        return self.error or DEFAULT_ERROR

    def parameters(self, problem: Problem) -> Parameters:
        """Return the parameters whose sensitivities are wanted."""
        return Parameters(problem.model, self.varied)

    def method_for(self, problem: Problem) -> str:
        """Return the method for a problem, or "auto" if that is still open. Raises `InputError` if options conflict."""
        if isinstance(problem, Deadline) and self.backend != "native":
            raise InputError(
                f"The backend {self.backend!r} cannot stop at a deadline, nor follow a clock. Use --backend native."
            )
        if problem.has_delays:
            self._check_delays()
        guided = problem.guided
        for_sampler = guided or self.backend != "native" or problem.has_delays
        if self.sensitivities and self.backend != "native":
            raise InputError(
                f"The backend {self.backend!r} cannot say which reactions fired, so it gives no sensitivities. "
                "Use --backend native."
            )
        if self.method == "action" and isinstance(problem, Deadline):
            raise InputError(
                "Least action gives rates, and no probability by a deadline. Leave the method out, or ask for the "
                "rate with `python -m ffs.run`."
            )
        if self.method in ("exact", "action") and for_sampler:
            raise InputError(
                f"The {self.method} method takes no order parameter, interfaces or outside backend. Leave them out, "
                "or sample with --method ffs."
            )
        if self.method == "plain" and guided:
            raise InputError(
                "Plain simulation takes no order parameter or interfaces. Leave them out, or use --method ffs."
            )
        if self.method != "auto":
            return self.method
        return "ffs" if for_sampler else "auto"

    def _check_delays(self) -> None:
        if self.method in ("exact", "action"):
            raise InputError(
                f"The model has a delay, which the {self.method} method cannot take into account. Leave the method "
                "out: sampling is exact with delays."
            )
        if self.mechanism:
            raise InputError(
                "The mechanism is not worked out for a model with a delay. Leave out --mechanism."
            )
        if self.sensitivities:
            raise InputError(
                "Sensitivities are not computed for a model with a delay. Vary a parameter with `python -m ffs sweep`."
            )


def _check_spreads(spreads: Any) -> None:
    if not isinstance(spreads, Mapping):
        raise InputError(f"The uncertain parameters are {spreads!r}. Give them by id, such as {{'k': 0.2}}.")
    for name, spread in spreads.items():
        if not (isinstance(spread, Real) and 0 < float(spread) <= 1):
            raise InputError(
                f"The uncertainty of {name} is {spread!r}. Give one standard deviation as a share of the value, "
                "above 0 and up to 1: 0.2, or in a shell 20%."
            )


def check_time_limit(max_seconds: float | None) -> None:
    if max_seconds is not None and not (isinstance(max_seconds, Real) and max_seconds > 0):
        raise InputError(f"The time limit is {max_seconds!r}. Give a number of seconds above 0.")
