"""One stage of forward flux sampling (Allen, Warren and ten Wolde 2005), within a weight window (Booth 1985).

A trial's *worth* is its weight times `exp(importance)`, its expected share of the result. With the true committor
and its bias, worth would never change. A trial whose worth strays is split, or put to Russian roulette.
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

_MOST_GROWTH = 4  # of a stage's trials, through splitting
_FEWEST_SUCCESSES, _MORE = 3, 4
_SEGMENT_EVENTS = 1000  # what one that is kept for learning is charged, for its memory

# By outcome.
_PASSED = np.isin(list(Outcome), (Outcome.TARGET, Outcome.ROSE))
_TIRED = int(Outcome.TIRED)
_STRAYED = np.isin(list(Outcome), (Outcome.FELL, Outcome.STRAYED))


class Importance(NamedTuple):
    """About ln q, as a rising, piecewise linear function of the order parameter. It is flat beyond its ends."""

    levels: Floats
    values: Floats

    def __call__(self, levels: Floats) -> Floats:
        return np.interp(levels, self.levels, self.values)

    def below(self, levels: Floats, drop: float) -> Floats:
        """The levels at which it is less by `drop`, or minus infinity."""
        return np.interp(self(levels) - drop, self.values, self.levels, left=-math.inf)


class Stage(NamedTuple):
    number: int
    upper: float  # the next interface
    core: float
    importance: Importance
    bias: Bias | None
    patience: int  # events
    segments: int  # the most times that a trial may stray
    exact: bool = True  # or else trials that exceed those two are dropped, which is enough for a pilot
    wait: int = 0  # as in a plan
    trust: float = 1.0  # the share of the importance's slope that resampling heeds


class StageResult(NamedTuple):
    starts: Population
    successes: Population  # past the next interface, or in the target
    times: Floats  # [replicate]: the weighted time of all trials
    segments: int
    events: int
    lingering: float  # the weight of the trials that ran out of events

    def effective_successes(self, importance: Importance) -> float:
        worth = np.log(self.successes.weights + 1e-300) + importance(self.successes.levels)
        shares = np.bincount(self.successes.origins, np.exp(worth - worth.max(initial=-math.inf)))
        return float(shares.sum() ** 2 / (shares @ shares + 1e-300))


def run_stage(
    simulator: Simulator, waiting: Population, count: int, stage: Stage, recorder: Recorder | None
) -> StageResult:
    """Resample `waiting` to about `count` trials of equal worth, and run them and their offspring to the end."""
    random, importance = simulator.random, stage.importance
    importance = importance._replace(values=stage.trust * importance.values)
    worth = np.log(waiting.weights) + importance(waiting.levels)
    usual = np.logaddexp.reduce(worth) - math.log(count)
    running = resample(waiting, np.exp(worth - usual), random)
    rows = np.arange(len(running.weights))
    running = starts = running._replace(origins=rows, ancestors=running.ancestors if stage.number else rows)
    successes, segments, began = [starts.take(rows[:0])], 0, simulator.events
    times, lingering = np.zeros(waiting.replicates.max() + 1), 0.0
    run: Callable[..., Trials] = simulator.finish if stage.exact and not stage.wait else simulator.step
    for segment in range(stage.segments + stage.exact):
        if not len(running.weights):
            break
        limits: dict[str, object] = {}
        if (
            segment < stage.segments
        ):  # the last runs free: a window could hide a state that holds trials for good
            drop = WINDOW if stage.bias is None else 2 * WINDOW
            limits = {"lower": importance.below(running.levels, drop), "bias": stage.bias}
        events = random.geometric(1 / stage.wait, len(running.weights)) if stage.wait else stage.patience
        trials = run(running.states, events, home=True, upper=stage.upper, core=stage.core, **limits)
        ends = running.after(trials)
        if recorder:
            ends = recorder.add(ends, trials, stage.number)
        segments += len(ends.weights)
        times += np.bincount(ends.replicates, ends.weights * trials.elapsed, len(times))
        successes.append(ends.take(_PASSED[trials.outcomes]))
        lingering += ends.weights @ (trials.outcomes == _TIRED)

        if not len(rows := (_STRAYED[trials.outcomes] & (ends.weights > 0)).nonzero()[0]):
            break
        strays = ends.take(rows)
        worth = np.log(strays.weights) + importance(strays.levels)
        usual = max(usual, np.logaddexp.reduce(worth) - math.log(_MOST_GROWTH * count))
        running = resample(strays, np.exp(worth - usual), random)
    return StageResult(starts, join(successes), times, segments, simulator.events - began, lingering)


def persist(
    simulator: Simulator, waiting: Population, count: int, stage: Stage, recorder: Recorder, events: int
) -> tuple[StageResult, int]:
    """Run a stage again with more trials while too few succeed. Returns it, and what is left of the spare `events`.

    That favours lucky attempts, so it is for tuning alone.
    """
    mark = recorder.mark()
    while True:
        result = run_stage(simulator, waiting, count, stage, recorder)
        cost = _MORE * (result.events + _SEGMENT_EVENTS * result.segments)
        if result.effective_successes(stage.importance) >= _FEWEST_SUCCESSES or cost > events:
            return result, events
        recorder.rewind(mark)
        count, events = _MORE * count, events - cost
