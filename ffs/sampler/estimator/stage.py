"""A stage takes trials from one interface to the next, as in forward flux sampling (Allen, Warren and ten Wolde
2005).

A trial's *importance weight* is its weight times `exp(importance)`, where the importance estimates ln q. It is what
the trial is expected to add to the result. With the true committor and its bias it would never change. A trial whose
importance weight leaves a window is split, or put to Russian roulette (Booth 1985).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import WINDOW, Bias, Outcome, Trials
from ffs.model.expr import Floats
from ffs.sampler.estimator.genealogy import Recorder
from ffs.sampler.estimator.population import Population, join, resample
from ffs.sampler.estimator.simulator import Simulator

# Splitting may multiply a stage's trials by this factor. More would lower the variance, at a less foreseeable cost.
_MOST_GROWTH = 4

# The two masks are indexed by outcome.
_PASSED = np.isin(list(Outcome), (Outcome.TARGET, Outcome.ROSE))
_TIRED = int(Outcome.TIRED)
_LEFT_WINDOW = np.isin(list(Outcome), (Outcome.FELL, Outcome.STRAYED))


class Importance(NamedTuple):
    """The importance estimates ln q as a rising, piecewise linear function of the order parameter.

    It takes the `values` at the `levels`, and is constant beyond the first and the last.
    """

    levels: Floats
    values: Floats

    def __call__(self, levels: Floats) -> Floats:
        return np.interp(levels, self.levels, self.values)

    def below(self, levels: Floats, drop: float) -> Floats:
        """Return the levels at which the importance is less by `drop`, or minus infinity where there is none."""
        return np.interp(self(levels) - drop, self.values, self.levels, left=-math.inf)


class Stage(NamedTuple):
    """These are the rules under which the trials of one stage run."""

    number: int
    upper: float  # the next interface
    core: float  # the level below which a trial in the first state has failed
    importance: Importance
    bias: Bias | None
    patience: int  # the usual limit on a trial's events
    segments: int  # the most times that a trial may leave its weight window
    exact: bool = True  # if false, trials that exceed those two limits are dropped, as suits a pilot
    wait: int = 0  # the mean number of events after which a trial ends, or 0 for never
    importance_scale: float = 1.0  # the factor by which resampling multiplies the importance


class StageResult(NamedTuple):
    """This is what the trials of one stage did."""

    starts: Population
    successes: Population  # the trials that passed the next interface, or reached the target
    times: Floats  # [replicate]: the weighted time of all trials
    segments: int
    events: int
    unfinished: float  # the weight of the trials that ran out of events


def run_stage(
    simulator: Simulator, waiting: Population, count: int, stage: Stage, recorder: Recorder | None
) -> StageResult:
    """Run one stage: resample the waiting states, and follow the trials and their offspring until all have ended.

    Args:
        simulator: It runs the trials.
        waiting: The weighted states at the stage's interface.
        count: The mean number of trials to start. All start with the same importance weight.
        stage: The next interface, the importance, the bias and the limits.
        recorder: If given, it records every segment.
    """
    random = simulator.random
    importance = stage.importance._replace(values=stage.importance_scale * stage.importance.values)
    log_importance_weights = np.log(waiting.weights) + importance(waiting.levels)
    log_typical = np.logaddexp.reduce(log_importance_weights) - math.log(count)
    running = resample(waiting, np.exp(log_importance_weights - log_typical), random)
    rows = np.arange(len(running.weights))
    running = starts = running._replace(origins=rows, ancestors=running.ancestors if stage.number else rows)
    successes = [starts.take(rows[:0])]
    segments = 0
    events_before = simulator.events
    times = np.zeros(waiting.replicates.max() + 1)
    unfinished = 0.0
    run: Callable[..., Trials] = simulator.finish if stage.exact and not stage.wait else simulator.step
    # An exact stage ends with one segment that has no window, since a window could hide a state that traps trials.
    for segment in range(stage.segments + 1 if stage.exact else stage.segments):
        if not len(running.weights):
            break
        limits: dict[str, object] = {}
        if segment < stage.segments:
            drop = WINDOW if stage.bias is None else 2 * WINDOW
            limits = {"lower": importance.below(running.levels, drop), "bias": stage.bias}
        events = random.geometric(1 / stage.wait, len(running.weights)) if stage.wait else stage.patience
        tips = running.segments.copy()
        trials = run(
            running.states, events, home=True, tips=tips, upper=stage.upper, core=stage.core, **limits
        )
        ends = running.after(trials)._replace(segments=tips)
        if simulator.journal:
            simulator.journal.credit(running.segments, tips, ends.weights, ends.replicates, stage.number)
        if recorder:
            ends = recorder.add(ends, trials, stage.number)
        segments += len(ends.weights)
        times += np.bincount(ends.replicates, ends.weights * trials.elapsed, len(times))
        successes.append(ends.take(_PASSED[trials.outcomes]))
        unfinished += ends.weights @ (trials.outcomes == _TIRED)

        goes_on = _LEFT_WINDOW[trials.outcomes] & (ends.weights > 0)
        if stage.wait:  # a trial whose wait is over has ended, even if its last event also left the window
            goes_on &= trials.events < events
        rows = np.flatnonzero(goes_on)
        if not len(rows):
            break
        outside = ends.take(rows)
        log_importance_weights = np.log(outside.weights) + importance(outside.levels)
        log_typical = max(
            log_typical, np.logaddexp.reduce(log_importance_weights) - math.log(_MOST_GROWTH * count)
        )
        running = resample(outside, np.exp(log_importance_weights - log_typical), random)
    return StageResult(starts, join(successes), times, segments, simulator.events - events_before, unfinished)
