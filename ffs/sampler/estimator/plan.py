"""A plan is all that tuning decides. It is frozen before a batch runs, so it moves the variance and never the mean."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Bias, Ints
from ffs.model.expr import FALSE, Expr, Floats
from ffs.model.notices import Notice
from ffs.sampler.estimator.stage import Importance, Stage

REPLICATES = 16
_MOST_SEGMENTS = 200
# A trial that the order parameter underrates by d, and that survives roulette, brings e^d times its share. Stages
# without a bias can afford to apply only this part of each fall in importance, which leaves the root of that.
_UNBIASED_SCALE = 0.5


class Scoring(NamedTuple):
    """For each parameter, the reactions whose laws differ once its logarithm has risen by `step`, with those laws."""

    changes: tuple[tuple[tuple[int, Expr], ...], ...]
    step: float


@dataclass(frozen=True, eq=False)
class Plan:
    """This says how a batch is run. With no interfaces, that is by plain simulation.

    Stage 0 leads from the core to the first interface, and each other stage from one interface to the next, or to the
    target.
    """

    # The first state.
    entries: Floats  # states at which it is entered
    basin: Floats  # states in its steady state
    correlation_events: int  # its correlation time, in events
    patience: int  # the events after which a trial counts as suspiciously long
    burn_in: int = 0  # the events before a replicate's first excursion

    # The stages.
    order: Expr = FALSE
    learned: bool = False  # whether that order parameter is a committor of this run's own
    core: float = -np.inf
    interfaces: Floats = field(default_factory=lambda: np.zeros(0))
    importance: Importance | None = None
    bias: Bias | None = None
    biased: int = 0  # how many stages, from the first, apply it in full
    late_caution: float = 1.0  # the share of it that the others leave out
    timed: int = 0  # the flux run times each excursion up to this interface, and trials do so from there on
    # The mean events after which an excursion ends short of the first interface, or 0 for never.
    wait: int = 0

    # The size of a batch.
    trials: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # in each stage
    replicates: int = REPLICATES
    excursions: int = 0  # of each replicate, on average
    # The events of a usual excursion. In tuning that is not yet known, and each replicate has just so many excursions.
    excursion_events: float = math.inf
    variance: float = 1 / REPLICATES  # the relative variance that is expected of a batch

    scoring: Scoring | None = None  # if given, a batch also gives the derivatives of its sums

    @property
    def plain(self) -> bool:
        return not len(self.interfaces)

    def enlarged(self, times: int) -> Plan:
        """Return the plan for a batch that does the work of several. Its replicates are like any other's."""
        return replace(self, trials=times * self.trials, replicates=times * self.replicates)

    def interface(self, number: int) -> float:
        return float(self.interfaces[number]) if number < len(self.interfaces) else math.inf

    def stage(self, number: int) -> Stage:
        """Return the rules of a stage. All of stage 0 reaches the first interface, so its importance is flat."""
        assert self.importance is not None
        floor = self.core if number else self.interface(0)
        levels = np.append(floor, self.importance.levels[self.importance.levels > floor])
        importance = Importance(levels, self.importance(levels))
        caution = self._caution(number)
        bias = replace(self.bias, floor=floor, caution=caution) if self.bias and caution < 1 else None
        core = self.core if number else -math.inf
        return Stage(
            number,
            self.interface(number),
            core,
            importance,
            bias,
            self.patience,
            _MOST_SEGMENTS,
            wait=0 if number else self.wait,
            importance_scale=1.0 if bias else _UNBIASED_SCALE,
        )

    def _caution(self, number: int) -> float:
        """Return the share of the bias that a stage leaves out.

        Past the barrier a wrong bias would hold back trials that arrive by themselves, and so confirm itself.
        So the last stage has none, nor has any past the barrier while the order parameter is rough.
        """
        if self.bias is None or number < self.biased:
            return self.bias.caution if self.bias else 1.0
        if number == len(self.interfaces) or (self.bias.caution and self.interface(number) > 0):
            return 1.0
        return max(self.bias.caution, self.late_caution)


class Tuned(NamedTuple):
    """What tuning returns: the plan, and what it found on the way, against which the result is checked."""

    plan: Plan
    events: int = 0  # that tuning fired
    rough_rate: float = 0.0  # its own estimate, for a run that ends before a batch does
    expected_rates: tuple[float, float] = (0.0, math.inf)  # the least and the most that its rounds allow
    # A mean time and its relative error by a learned committor, against which the user's order parameter is held.
    second_opinion: tuple[float, float] | None = None
    recrossing: float = 0.0  # the share of passages that were seen to fall straight back
    correlation_time: float = 0.0  # of the first state
    doubts: tuple[Notice, ...] = ()  # that it could not lift
    refits: bool = False  # whether production is to go on learning


class Refitted(NamedTuple):
    """This is a plan that was improved during production, with the events that its fit fired."""

    plan: Plan
    events: int
