"""All that tuning decides. It is frozen before a batch runs, so it moves the variance and never the mean."""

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
# without a bias can afford to heed only part of each fall, which leaves the root of that.
_TRUST = 0.5


class Scoring(NamedTuple):
    """For each parameter, the reactions whose laws differ once its logarithm has risen by `step`, with those laws."""

    changes: tuple[tuple[tuple[int, Expr], ...], ...]
    step: float


@dataclass(frozen=True, eq=False)
class Plan:
    """Stage 0 leads from the core to the first interface, and each other from one interface to the next, or to the
    target. With no interfaces, the plan is plain simulation.
    """

    entries: Floats  # states at which the first state is entered
    basin: Floats  # states in its steady state
    memory: int  # its autocorrelation time, in events
    patience: int  # events after which a trial counts as suspiciously long
    burn_in: int = 0  # events before a replicate's first cycle
    order: Expr = FALSE
    core: float = -np.inf
    interfaces: Floats = field(default_factory=lambda: np.zeros(0))
    importance: Importance | None = None
    trials: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # of a batch, for each stage
    bias: Bias | None = None
    opening: float = 1.0  # its strength in stage 0
    biased: int = 0  # how many stages, from the first, use it in full
    late_caution: float = 1.0  # the least with which the others do. At 1 they have none
    timed: int = 0  # the flux run times each cycle up to this interface, and trials do so from there on
    replicates: int = REPLICATES  # in a batch
    cycles: int = 0  # of each replicate's flux run, on average
    # Of a usual cycle. In tuning that is not yet known, and each replicate has just that number of cycles.
    cycle_events: float = math.inf
    wait: int = 0  # events, on average, after which a cycle that has not crossed ends; 0 for never
    spare: int = 0  # events that a batch of tuning may spend on stages in which too few trials succeed
    variance: float = 1 / REPLICATES  # the relative variance expected of one batch
    learned: bool = False  # whether the order parameter was
    scoring: Scoring | None = None  # if given, a batch also gives the derivatives of its sums

    @property
    def plain(self) -> bool:
        return not len(self.interfaces)

    def enlarged(self, times: int) -> Plan:
        """For a batch that does the work of several. Its replicates are like any other's."""
        return replace(self, trials=times * self.trials, replicates=times * self.replicates)

    def interface(self, number: int) -> float:
        return float(self.interfaces[number]) if number < len(self.interfaces) else math.inf

    def stage(self, number: int) -> Stage:
        """All of stage 0 reaches the first interface, so its importance is flat but for jumps beyond that."""
        assert self.importance is not None
        floor = self.core if number else self.interface(0)
        levels = np.append(floor, self.importance.levels[self.importance.levels > floor])
        importance = Importance(levels, self.importance(levels))
        caution = self._caution(number)
        strength = 1.0 if number else self.opening
        bias = (
            replace(self.bias, floor=floor, caution=caution, strength=strength)
            if self.bias and caution < 1
            else None
        )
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
            importance_scale=1.0 if bias else _TRUST,
        )

    def _caution(self, number: int) -> float:
        """Past the barrier a wrong bias would hold back trials that arrive by themselves, and so confirm itself.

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
    second_opinion: tuple[float, float] | None = (
        None  # a mean time and its relative error, by a learned committor
    )
    recrossing: float = 0.0  # the share of passages that were seen to fall straight back
    correlation_time: float = 0.0  # of the first state
    doubts: tuple[Notice, ...] = ()  # that it could not lift
