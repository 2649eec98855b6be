"""What the sampler asks of a solver. It sees nothing else."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ffs.model.expr import FALSE, Expr, Floats

Ints = NDArray[np.int64]
WINDOW = 1.5


class Outcome(enum.IntEnum):
    """Why a trial stopped. Where several reasons hold at once, the first listed is given, but `TIRED` comes last."""

    TARGET = 0  # `target` holds
    HOME = 1  # `home` holds, and the order parameter is below `core`
    ROSE = 2  # the order parameter is at or above `upper`
    FELL = 3  # the order parameter is below `lower`
    INVALID = 4  # a propensity is negative, infinite or NaN
    STUCK = 5  # every propensity is zero
    TIRED = 6  # `max_events` were fired
    STRAYED = 7  # it was biased, and `ln(weight) + importance` has moved by more than `WINDOW`


@dataclass(frozen=True)
class Watch:
    """The formulas that a stop rule reads. A backend may compile each watch once."""

    order: Expr = FALSE
    home: Expr = FALSE
    target: Expr = FALSE


@dataclass(frozen=True, eq=False)
class Bias:
    """Importance sampling. Each reaction is favoured by about `exp(its gain in importance)`, where a state's
    *importance* is `strength` times the order parameter, cut off at `floor` and rounded off toward `ceiling` as
    `-ln(exp(-level) + exp(-ceiling))`. It should be the logarithm of the chance of success.
    The factors may depend on where all the trials of a call start. Any mean over the trials is exact with their
    `weights`, whatever these settings.
    """

    reference: Floats  # a few dozen states that are typical of the way
    period: int = 1024  # events between routine renewals of the factors, early in a trial
    strength: float = 1.0
    floor: float = -math.inf
    ceiling: float = 0.0
    caution: float = 0.0  # the share of an ordinary gain that is ignored, under a rough order parameter


class Log(NamedTuple):
    """Room in which the native solvers write down what trials do. Keeping a log changes no path.

    An entry is the trial's clock, a code and a value. A code from 0 up is a reaction that fired, or another that
    makes the same change. The code `-1 - i` says that something else may have changed variable i to the value.
    """

    entries: Floats  # [entry, 3]
    cursors: Ints  # [trial]: the place of its next entry. It moves on also when there is no more room
    ends: Ints  # [trial]: where its room ends


@dataclass(frozen=True)
class StopRule:
    """A watch with its limits. Each limit is one number, or one for each trial.

    The rule is tested before the first event and after every event.

    A backend that `biases` heeds `bias`, if the order parameter has the shape of `ridge.as_routes`.
    """

    watch: Watch
    max_events: int | Ints
    lower: float | Floats = -math.inf
    upper: float | Floats = math.inf
    core: float | Floats = math.inf
    bias: Bias | None = None
    log: Log | None = None


@dataclass(frozen=True)
class Stream:
    """Names a random stream. Different names give independent streams."""

    seed: int
    key: tuple[int, ...] = ()

    def child(self, *key: int) -> Stream:
        return Stream(self.seed, self.key + key)

    def generator(self) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=self.key))


class Trials(NamedTuple):
    """How each trial of a batch ended."""

    states: Floats  # [trial, variable]
    outcomes: Ints
    levels: Floats  # the order parameter in `states`
    elapsed: Floats  # right on average, given the path: a sum of 1 / a0 will do
    events: Ints
    weights: Floats  # 1 unless it was biased


class Record(NamedTuple):
    """Trajectories on a time grid."""

    states: Floats  # [run, time, variable]
    events: Ints  # [run]


class Overflow(Exception):
    """A trial of a network with delays has more changes pending than its state has room for."""


class Backend(Protocol):
    """An exact solver for one network, which it takes when it is made.

    Both methods are pure: the result depends on the arguments alone, not on earlier calls.
    """

    @property
    def biases(self) -> bool:
        """Whether it heeds `StopRule.bias`."""
        ...

    def advance(self, states: Floats, rule: StopRule, stream: Stream) -> Trials:
        """Run each of `states[trial, variable]`, independently, up to the very event that meets `rule`."""
        ...

    def record(self, states: Floats, times: Floats, stream: Stream) -> Record:
        """Run each state from `times[0]`, and note it at each of `times`.

        Raises `diagnose(network, state)` on meeting an invalid propensity.
        """
        ...
