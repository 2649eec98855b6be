"""An attempt is tuning followed by production. If its order parameter is in doubt, another is made afresh."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import NamedTuple

from ffs.backends.contract import Stream
from ffs.model.expr import Floats
from ffs.model.notices import Code, Notice
from ffs.problem.clocked import ClockedTransition
from ffs.problem.transition import Transition
from ffs.sampler.estimator.agreement import disagreements
from ffs.sampler.estimator.obstacle import Obstacle
from ffs.sampler.estimator.plan import Scoring, Tuned
from ffs.sampler.estimator.production import Result, produce
from ffs.sampler.estimator.statistics import Summary
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning.learning.refit import refit

MOST_ATTEMPTS = 3
DEFAULT_ERROR = 0.1
# With no error target given, a problem whose tuning alone fired this many events gets the looser target.
_COSTLY_EVENTS, _COSTLY_ERROR = 2e9, 0.2
BAD_LUCK = {Code.POOR_ORDER_PARAMETER, Code.NOT_CONVERGING, Code.INCONSISTENT}  # what another seed may mend
TUNING_STREAM, _PRODUCTION, SPARE_STREAM, _RETRY = range(4)  # streams. The spare one is left to the caller


class Sitting(NamedTuple):
    """The workers for one run of the sampler, and what checkpoints have kept of it."""

    tasks: Tasks
    tuned: Callable[[Callable[[], Tuned]], Tuned]  # returns the stored plan, or else calls its argument
    earlier_seconds: float = 0.0  # that the run took before it was resumed


class Attempt(NamedTuple):
    """What one attempt found. `tuned` and `result` are None if tuning met an obstacle."""

    tuned: Tuned | None
    result: Result | None
    doubts: tuple[Notice, ...]
    events: int
    target: float  # the relative error that it aimed for
    replaceable: bool = False  # whether another attempt would learn another order parameter
    trap: Floats | None = None  # a state, outside both regions, in which a trajectory of tuning was caught
    earlier_seconds: float = 0.0
    notices: tuple[Notice, ...] = ()

    @property
    def summary(self) -> Summary | None:
        return self.result.summary if self.result else None

    @property
    def timeouts(self) -> tuple[Notice, ...]:
        return tuple(doubt for doubt in self.doubts if doubt.code == Code.OUT_OF_TIME)

    @property
    def calls_for_another(self) -> bool:
        unlucky = any(doubt.code in BAD_LUCK for doubt in self.doubts)
        return self.replaceable and unlucky and not self.timeouts


@dataclass(frozen=True)
class Sampling:
    """One rate or one probability to be sampled.

    Attributes:
        tune: Makes a plan, given the workers and random numbers.
        error: The relative standard error at which to stop, or None for the default.
        learns: Whether `tune` learns the order parameter, so that another attempt could do better.
        reported_error: The error that the caller will report, if that is its own. It must meet the target too.
        scoring: The changes of the laws for which sensitivities are wanted.
    """

    transition: Transition
    tune: Callable[[Tasks, Stream], Tuned]
    stream: Stream
    error: float | None
    learns: bool = True
    reported_error: Callable[[Result], float] = lambda _: 0.0
    scoring: Scoring | None = None

    def run(self, sitting: Callable[[int], AbstractContextManager[Sitting]]) -> Attempt:
        """Make attempts until one can be trusted, and return the one to report. `sitting` takes an attempt's number."""
        attempts: list[Attempt] = []
        while not attempts or attempts[-1].calls_for_another:
            with sitting(len(attempts) + 1) as opened:
                attempt = self._attempt(opened, attempts)
            attempts.append(attempt._replace(earlier_seconds=opened.earlier_seconds))
        kept = reported(attempts)
        return kept._replace(notices=(self._retuned(attempts),)) if len(attempts) > 1 else kept

    def _attempt(self, sitting: Sitting, earlier: Sequence[Attempt]) -> Attempt:
        tasks, error = sitting.tasks, self.error or DEFAULT_ERROR
        stream = self.stream.child(_RETRY, len(earlier)) if earlier else self.stream
        replaceable = self.learns and len(earlier) + 1 < MOST_ATTEMPTS
        try:
            tuned = sitting.tuned(lambda: self.tune(tasks, stream.child(TUNING_STREAM)))
        except Obstacle as obstacle:
            doubt = self._with_rough_value(obstacle.notice, obstacle.rough_rate)
            return Attempt(None, None, (doubt,), tasks.events, error, replaceable, obstacle.state)

        if self.error is None and tuned.events > _COSTLY_EVENTS:
            error = _COSTLY_ERROR
        replaceable = replaceable and tuned.plan.learned
        tuned = tuned._replace(plan=replace(tuned.plan, scoring=self.scoring))
        result = produce(
            tasks,
            self.transition,
            tuned,
            error,
            stream.child(_PRODUCTION),
            replaceable,
            self.reported_error,
            refit if tuned.refits else None,
        )
        if result.summary:
            others = [attempt.summary for attempt in earlier if attempt.summary]
            doubts = (*result.doubts, *disagreements(tuned, result.summary, others))
        else:
            doubts = tuple(self._with_rough_value(doubt, tuned.rough_rate) for doubt in result.doubts)
        return Attempt(tuned, result, doubts, tuned.events + result.accumulator.events, error, replaceable)

    def _value(self, rate: float) -> float:
        """Return what the user asked for: the probability, which is the sampler's rate, or else the mean time."""
        return rate if isinstance(self.transition, ClockedTransition) else 1 / rate

    def _with_rough_value(self, doubt: Notice, rough_rate: float) -> Notice:
        """Add the estimate of tuning to the warning of a run that ended before any batch had one."""
        if doubt.code != Code.OUT_OF_TIME or not rough_rate:
            return doubt
        kind, fault = (
            ("probability", "low")
            if isinstance(self.transition, ClockedTransition)
            else ("mean time", "long")
        )
        rough = f"Tuning had found a {kind} of roughly {self._value(rough_rate):.1g}, which may be far too {fault}."
        return replace(doubt, message=f"{doubt.message} {rough}")

    def _retuned(self, attempts: Sequence[Attempt]) -> Notice:
        found = []
        for attempt in attempts:
            summary = attempt.summary
            value = (
                f"{self._value(1 / summary.mean_time):.2g} ± {summary.error:.0%}" if summary else "no value"
            )
            found.append(f"{value} ({attempt.doubts[0].code})" if attempt.doubts else value)
        return Code.RETUNED.notice(
            f"{Code.RETUNED.meaning} The attempts gave {', '.join(found)}. Only one of them is reported."
        )


def reported(attempts: Sequence[Attempt]) -> Attempt:
    """Return the last attempt if it ran to a result, and otherwise the most precise. It bears the cost of them all."""
    kept = last = attempts[-1]
    if last.timeouts or not last.summary:
        kept = min(reversed(attempts), key=lambda one: one.summary.error if one.summary else math.inf)
    return kept._replace(
        doubts=kept.doubts if kept is last else kept.doubts + last.timeouts,
        events=sum(attempt.events for attempt in attempts),
        earlier_seconds=sum(attempt.earlier_seconds for attempt in attempts),
    )
