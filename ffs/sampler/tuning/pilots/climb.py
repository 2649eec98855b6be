"""A pilot climbs an order parameter by splitting, and places each interface as it goes (Cérou and Guyader 2007).

Its trials last a few correlation times at most, and are dropped if they neither pass nor fall back by then. Where that
would make a slow climb seem negligible, `waiting.py` restores their weight from the propensities.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Bias, Stream
from ffs.model.expr import Expr, Floats
from ffs.model.ridge import as_routes
from ffs.problem.clocked import ClockedTransition
from ffs.problem.transition import Transition
from ffs.sampler.committor.model import Committor
from ffs.sampler.estimator.genealogy import Genealogy, Recorder
from ffs.sampler.estimator.population import Population, populate
from ffs.sampler.estimator.simulator import Simulator
from ffs.sampler.estimator.stage import Importance, Stage, StageResult, run_stage
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.basin.survey import Basin
from ffs.sampler.tuning.moves import LOOKED_AT, diffusion_events, moves_from
from ffs.sampler.tuning.pilots import waiting
from ffs.sampler.tuning.plans import bias_period, just_above

SMALLEST = 1e-280  # the least rate that the weights can carry
_MOST_STAGES = 1500
_SEGMENTS = 12  # the most times that a trial may leave its weight window
_BIASED_STEP = 10  # the longest step under a bias, in steps that would be usual without
_PATIENCE = 1500  # correlation times of work, after which a stage is not tried again


class Effort(NamedTuple):
    """This says how hard a pilot tries."""

    trials: int = constants.PILOT_TRIALS  # of a stage
    step: float = constants.PILOT_STEP  # the fall in ln(probability) from one interface to the next
    # The tries of a stage that come before any with a bias. A bias hurries past the slow changes that would ease the
    # way: under it, pilots on λ made the rate too low by up to e^52, and without it by e^9 to e^16.
    unbiased: int = 3
    retries: int = 6  # of a stage in which too few trials succeed
    least: float = SMALLEST  # the rate at which it gives up
    events: float = math.inf  # the work after which it gives up
    window: float = 0.0  # the narrowest weight window, in standard deviations of the basin


class Pilot(NamedTuple):
    """This is what a pilot found. Its weights are rough rates, for each unit of time in the basin."""

    tree: Genealogy
    interfaces: Floats
    reached: Floats  # the rate of reaching each interface
    rate: float  # the rate of reaching the target
    events: int
    committor: Committor | None = None  # that guided it, if one did
    onward: float = 0.0  # if it did not arrive, the rate at which it could still have climbed


def run_pilot(
    backend: Backend,
    transition: Transition,
    basin: Basin,
    order: Expr,
    earlier: Genealogy | None,
    effort: Effort,
    stream: Stream,
) -> Pilot:
    """Climb `order` from the basin, or on from where an `earlier` pilot stopped, until the target or a standstill."""
    simulator = Simulator(backend, transition, stream, order)
    climb = _Climb(simulator, basin, earlier, effort)
    population, interfaces, reached = climb.starts(), [], []
    rate = 0.0 if earlier is None else earlier.arrived
    for number in range(climb.first, _MOST_STAGES):
        if not population.weights.sum() > max(effort.least, 0.2 * rate) or simulator.events > effort.events:
            break
        population, passed = climb.pass_stage(number, population)
        if not passed:
            break
        ahead = passed.result.successes
        rate += ahead.weights[ahead.levels == math.inf].sum()
        population = ahead.take((ahead.levels < math.inf) & (ahead.weights > 0))
        interfaces.append(passed.upper)
        reached.append(rate + population.weights.sum())
        if not len(population.weights):
            break
        population = climb.with_waiting(passed, population)
        if climb.adapt_step(passed, population) < climb.finest:
            break
    onward = 0.0 if rate else climb.onward_rate(population)
    tree = climb.recorder.genealogy()
    return Pilot(tree, np.array(interfaces), np.array(reached), float(rate), simulator.events, onward=onward)


class _Passed(NamedTuple):
    """This describes a stage in which enough trials succeeded."""

    result: StageResult
    middle: float  # the median level at which it began
    upper: float
    fall: float  # in ln(probability)
    only_slow: bool  # whether its first trials failed mostly by waiting, and hardly any by falling back


class _Climb:
    """This is what a pilot carries from stage to stage: its step to the next interface, and its bias."""

    def __init__(self, simulator: Simulator, basin: Basin, earlier: Genealogy | None, effort: Effort) -> None:
        self._simulator, self._basin, self._earlier, self._effort = simulator, basin, earlier, effort
        self._transition, self._order = simulator.transition, simulator.order
        self._levels = levels = self._transition.levels(self._order, basin.states)
        simulator.check_defined(basin.states, levels)
        self._core = -just_above(-float(np.median(levels)), -levels)
        self._step, self._strength = float(levels.std()), 0.0
        self._window = effort.window * self._step
        self._may_bias = (
            effort.unbiased <= effort.retries and simulator.biases and bool(as_routes(self._order))
        )
        self.finest = self._step / 1e5  # with ever shorter steps it would climb every molehill
        self.first = 1 if earlier is None else int(earlier.stages[-1]) + 1
        self.recorder = Recorder(earlier)

    def starts(self) -> Population:
        """Return the states from which the first stage starts."""
        transition, order, basin = self._transition, self._order, self._basin
        if self._earlier is not None:
            front = self._earlier.front()
            return front._replace(levels=transition.levels(order, front.states))
        states = self._simulator.random.choice(basin.states[self._levels >= self._core], self._effort.trials)
        tries = basin.pace / min(basin.correlation_events, diffusion_events(transition, order, basin.states))
        weights = np.full(len(states), tries / len(states))
        return self.recorder.roots(populate(states, transition.levels(order, states), weights), 0)

    def pass_stage(self, number: int, population: Population) -> tuple[Population, _Passed | None]:
        """Run a stage. While too few trials pass, try again with more, with a shorter step, and at last with a bias.

        Returns the `population`, whose weights a bias changes, and the stage if it was passed.
        """
        simulator, effort, mark = self._simulator, self._effort, self.recorder.mark()
        total, middle = population.weights.sum(), _median(population)
        # A bias is taken sooner if the last stage needed one.
        unbiased = min(effort.unbiased, 1) if self._strength else effort.unbiased
        trials, whole_step, stuck, only_slow = effort.trials, self._step, not self._step, False
        limit = simulator.events + _PATIENCE * (self._basin.correlation_events + 30)
        self._strength = 0.0
        for attempt in range(effort.retries + 1):
            if self._may_bias and not self._strength and (attempt >= unbiased or stuck):
                population = self._take_bias(population, middle, whole_step)
                trials = effort.trials if self._strength else trials
            self._step = self._step or effort.step / (self._strength or 1e3)
            stage = self._stage(number, middle)
            result = run_stage(simulator, population, trials, stage, self.recorder)
            ahead = result.successes.weights
            if not (self._strength or attempt):
                only_slow = waiting.is_only_slow(ahead.sum() / total, result.unfinished / total)
            if len(ahead) >= effort.trials / 8:
                fall = math.log(total / max(ahead.sum(), 1e-300))
                return population, _Passed(result, middle, stage.upper, fall, only_slow)
            stuck = stuck or (attempt > 0 and not len(ahead))
            self.recorder.rewind(mark)
            self._step, trials = self._step / 3, min(2 * trials, 8 * effort.trials)
            if simulator.events > limit:
                break
        return population, None

    def with_waiting(self, passed: _Passed, ahead: Population) -> Population:
        """Return the trials `ahead`, with the weight that those who were still waiting would have brought."""
        if not (passed.only_slow and self._may_wait(passed.middle)):
            return ahead
        before = passed.result.starts
        moves = moves_from(
            self._transition, self._order, self._simulator.random.choice(before.states, LOOKED_AT)
        )
        rise = _median(ahead) - _median(before)
        factor = waiting.gain_of_slow_climb(moves, rise, passed.fall, self._basin, self.finest)
        return ahead._replace(weights=factor * ahead.weights)

    def adapt_step(self, passed: _Passed, ahead: Population) -> float:
        """Set the next step, so that the probability falls as wanted. One shorter than a reaction's gains nothing."""
        shortest = min(4 * self._step, (_median(ahead) - passed.middle) / 2)
        factor = float(np.clip((self._effort.step / max(passed.fall, 1e-3)) ** 0.7, 0.4, 2.0))
        self._step = max(self._step * factor, shortest)
        return self._step

    def onward_rate(self, population: Population) -> float:
        """Return the weight that would rise above all of the population within a correlation time."""
        if not population.weights.sum() > 0:
            return 0.0
        moves = moves_from(self._transition, self._order, population.states[[population.levels.argmax()]])
        chance = self._basin.correlation_events * moves.chances @ (moves.rises > self.finest)
        return float(population.weights.sum() * min(chance, 1.0))

    def _may_wait(self, level: float) -> bool:
        """Return whether waiting is free there. In the core it begins a new try, and a deadline makes it costly."""
        return level > self._core and not isinstance(self._transition, ClockedTransition)

    def _take_bias(self, population: Population, middle: float, longest_step: float) -> Population:
        shares = population.weights / population.weights.sum()
        some = self._simulator.random.choice(population.states, LOOKED_AT, p=shares)
        moves = moves_from(self._transition, self._order, some)
        self._strength = moves.committor_slope(self._basin.correlation_events, self.finest)
        if not self._strength:
            return population
        self._step = min(longest_step, _BIASED_STEP * self._effort.step / self._strength)
        if not self._may_wait(middle):
            return population
        factor = waiting.gain_of_long_stay(moves, self._basin, self.finest)
        return population._replace(weights=factor * population.weights)

    def _stage(self, number: int, middle: float) -> Stage:
        basin, step, strength = self._basin, self._step, self._strength
        upper, scale = middle + max(step, self.finest) + 1e-9 * abs(middle), max(step, self._window)
        ends = np.array([min(self._core, middle) - scale, upper + 2 * step])
        importance = Importance(ends, (ends - middle) * max(self._effort.step / scale, strength))
        reference = basin.states[:: len(basin.states) // 8 + 1]
        bias = Bias(reference, bias_period(basin), strength, ceiling=math.inf) if strength else None
        # A pilot that goes on from a detour may begin below the core, and has not failed for being there.
        settled = self._earlier is None or (number > self.first + 1 and middle > self._core)
        core = self._core if settled else -math.inf
        return Stage(
            number, upper, core, importance, bias, waiting.trial_events(basin), _SEGMENTS, exact=False
        )


def _median(population: Population) -> float:
    order = np.argsort(population.levels)
    sums = np.cumsum(population.weights[order])
    return float(population.levels[order][np.searchsorted(sums, sums[-1] / 2)])
