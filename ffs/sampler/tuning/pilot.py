"""A pilot run climbs an order parameter, placing each interface as it goes. It is for tuning, and is never averaged."""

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
from ffs.sampler.tuning.basin import Basin
from ffs.sampler.tuning.constants import CONSTANTS
from ffs.sampler.tuning.moves import LOOKED_AT, Rises, memory_of, moves_from

SMALLEST = 1e-280  # the least that the weights can carry
_MOST_STAGES, _SEGMENTS = 1500, 12
_TILTED = 10  # the longest step under a bias, beside that which would be usual without
_WAIT = 3  # memories, after which a trial is dropped
_EARLY = 50  # further events in which the split copies of a biased trial still take a rare step
_PATIENCE = 1500  # memories of work, after which a stage is not tried again
_TILTS = np.geomspace(1e-4, 200, 120)  # for a typical step of the order parameter


class Effort(NamedTuple):
    trials: int  # of a stage
    step: float  # the fall of ln(probability) from one interface to the next
    # The tries of a stage that come before any with a bias. A bias hurries past the slow changes that would ease the
    # way: under it, pilots on λ made the rate too low by up to e^52, and without it by e^9 to e^16.
    untilted: int = 3
    retries: int = 6  # of a stage in which too few succeed
    least: float = SMALLEST  # the rate at which it gives up
    events: float = math.inf  # and the work
    leeway: float = 0.0  # the least scale of its weight window, in standard deviations of the basin


PILOT = Effort(CONSTANTS.pilot_trials, CONSTANTS.pilot_step)


class Pilot(NamedTuple):
    """Its weights are rough rates, for each unit of time in the basin."""

    tree: Genealogy
    interfaces: Floats
    reached: Floats  # the rate of reaching each
    rate: float  # and of reaching the target
    events: int
    committor: Committor | None = None  # that guided it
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
    """From the basin, or on from where an `earlier` pilot stopped."""
    simulator = Simulator(backend, transition, stream, order)
    climb = _Climb(simulator, basin, earlier, effort, backend.biases)
    population, interfaces, reached = climb.starts(), [], []
    rate = 0.0 if earlier is None else earlier.arrived
    for number in range(climb.first, _MOST_STAGES if len(population.weights) else 0):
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
        population = climb.with_lingering(passed, population)
        if climb.adapt_step(passed, population) < climb.finest:
            break
    onward = 0.0 if rate else _onward(transition, order, population, climb.finest, basin.memory)
    tree = climb.recorder.genealogy()
    return Pilot(tree, np.array(interfaces), np.array(reached), float(rate), simulator.events, onward=onward)


class _Passed(NamedTuple):
    result: StageResult
    middle: float  # the median level at which the stage began
    upper: float
    fall: float  # in ln(probability)
    lingering: float  # the share of its first trials that still waited, if hardly any fell back


class _Climb:
    """What a pilot carries from stage to stage: the step to the next interface, and the strength of its bias."""

    def __init__(
        self, simulator: Simulator, basin: Basin, earlier: Genealogy | None, effort: Effort, biases: bool
    ) -> None:
        self._simulator, self._basin, self._earlier, self._effort = simulator, basin, earlier, effort
        self._transition, self._order = simulator.transition, simulator.order
        self._levels = levels = self._transition.levels(self._order, basin.states)
        simulator.check_defined(basin.states, levels)
        self._core = -just_above(-float(np.median(levels)), -levels)
        self._step, self._tilt = float(levels.std()), 0.0
        self._leeway, self._wait = effort.leeway * self._step, _WAIT * basin.memory + 100
        self._may_tilt = effort.untilted <= effort.retries and biases and bool(as_routes(self._order))
        self._reference = basin.states[:: len(basin.states) // 8 + 1]
        self.finest = self._step / 1e5  # with ever shorter steps it would climb every molehill
        self.first = 1 if earlier is None else int(earlier.stages[-1]) + 1
        self.recorder = Recorder(earlier)

    def starts(self) -> Population:
        transition, order, basin = self._transition, self._order, self._basin
        if self._earlier is not None:
            front = self._earlier.front()
            return front._replace(levels=transition.levels(order, front.states))
        states = self._simulator.random.choice(basin.states[self._levels >= self._core], self._effort.trials)
        memory = min(basin.memory, memory_of(transition, order, basin.states))
        weights = np.full(len(states), basin.pace / memory / len(states))
        return self.recorder.roots(populate(states, transition.levels(order, states), weights), 0)

    def pass_stage(self, number: int, population: Population) -> tuple[Population, _Passed | None]:
        """While too few trials pass, it is tried again with more, a shorter step, and at last a bias.

        Also returns the `population`, whose weights a bias changes.
        """
        simulator, effort, mark = self._simulator, self._effort, self.recorder.mark()
        total, middle = population.weights.sum(), _median(population)
        untilted = min(effort.untilted, 1) if self._tilt else effort.untilted  # the last stage needed a bias
        trials, self._tilt, whole, stuck = effort.trials, 0.0, self._step, not self._step
        lingering, limit = 0.0, simulator.events + _PATIENCE * (self._basin.memory + 30)
        for attempt in range(effort.retries + 1):
            if self._may_tilt and not self._tilt and (attempt >= untilted or stuck):
                population = self._take_bias(population, middle, whole)
                trials = effort.trials if self._tilt else trials
            self._step = self._step or effort.step / (self._tilt or 1e3)
            stage = self._stage(number, middle)
            result = run_stage(simulator, population, trials, stage, self.recorder)
            ahead = result.successes.weights
            if not (self._tilt or attempt) and result.unfinished + ahead.sum() > CONSTANTS.undecided * total:
                lingering = result.unfinished / total
            if len(ahead) >= effort.trials / 8:
                fall = math.log(total / max(ahead.sum(), 1e-300))
                return population, _Passed(result, middle, stage.upper, fall, lingering)
            stuck = stuck or (attempt > 0 and not len(ahead))
            self.recorder.rewind(mark)
            self._step, trials = self._step / 3, min(2 * trials, 8 * effort.trials)
            if simulator.events > limit:
                break
        return population, None

    def with_lingering(self, passed: _Passed, ahead: Population) -> Population:
        """Those `ahead` also stand for the trials that were dropped while they waited."""
        if not (passed.lingering > CONSTANTS.lingering and self._may_wait(passed.middle)):
            return ahead
        spared = _spared(self._simulator, passed.result.starts, ahead, passed.fall, self.finest, self._wait)
        return ahead._replace(weights=spared * ahead.weights)

    def adapt_step(self, passed: _Passed, ahead: Population) -> float:
        """A step shorter than one reaction's gains nothing by shrinking."""
        shortest = min(4 * self._step, (_median(ahead) - passed.middle) / 2)
        factor = float(np.clip((self._effort.step / max(passed.fall, 1e-3)) ** 0.7, 0.4, 2.0))
        self._step = max(self._step * factor, shortest)
        return self._step

    def _may_wait(self, level: float) -> bool:
        return level > self._core and not isinstance(self._transition, ClockedTransition)

    def _take_bias(self, population: Population, middle: float, longest_step: float) -> Population:
        shares, memory = population.weights / population.weights.sum(), self._basin.memory
        some = self._simulator.random.choice(population.states, LOOKED_AT, p=shares)
        moves = moves_from(self._transition, self._order, some)
        self._tilt = _tilt(moves, memory, self.finest)
        if self._tilt:
            self._step = min(longest_step, _TILTED * self._effort.step / self._tilt)
        if self._tilt and self._may_wait(middle):
            return population._replace(weights=_stays(moves, memory, self.finest) * population.weights)
        return population

    def _stage(self, number: int, middle: float) -> Stage:
        step, tilt, period = self._step, self._tilt, int(self._basin.memory / CONSTANTS.renewals) + 1
        upper, scale = middle + max(step, self.finest) + 1e-9 * abs(middle), max(step, self._leeway)
        ends = np.array([min(self._core, middle) - scale, upper + 2 * step])
        importance = Importance(ends, (ends - middle) * max(self._effort.step / scale, tilt))
        bias = Bias(self._reference, period, tilt, ceiling=math.inf) if tilt else None
        # One that goes on from a detour may begin below the core, and has not failed for being there.
        settled = self._earlier is None or (number > self.first + 1 and middle > self._core)
        core = self._core if settled else -math.inf
        return Stage(number, upper, core, importance, bias, self._wait, _SEGMENTS, exact=False)


def just_above(level: float, levels: Floats) -> float:
    """Between `level` and the next of `levels`: on a value, a limit would be at the mercy of rounding.

    The kernel would also have to test it anew at every event.
    """
    slack = 1e-9 * max(abs(level), 1.0) if math.isfinite(level) else 0.0
    higher = levels[(levels > level + slack) & np.isfinite(levels)]
    if not math.isfinite(level):
        return float(higher.min() - 1e-6) if len(higher) else 0.0
    return float((level + higher.min()) / 2 if len(higher) else level + 3e6 * slack)


def _median(population: Population) -> float:
    order = np.argsort(population.levels)
    sums = np.cumsum(population.weights[order])
    return float(population.levels[order][np.searchsorted(sums, sums[-1] / 2)])


def _onward(transition: Transition, order: Expr, population: Population, finest: float, memory: int) -> float:
    """The weight that would rise above all of the population within a memory."""
    if not population.weights.sum() > 0:
        return 0.0
    moves = moves_from(transition, order, population.states[[population.levels.argmax()]])
    return float(population.weights.sum() * min(memory * moves.chances @ (moves.rises > finest), 1.0))


def _spared(
    simulator: Simulator, before: Population, ahead: Population, fall: float, finest: float, wait: int
) -> float:
    """By how much a slow climb is likelier than its `fall` says, by the propensities.

    To count as failed the trials that still wait would make a slowly growing lineage seem negligible.
    """
    some = simulator.random.choice(before.states, LOOKED_AT)
    slope = _tilt(moves_from(simulator.transition, simulator.order, some), math.inf, finest)
    truer = min(slope * (_median(ahead) - _median(before)), max(fall, 0.0))
    return min(math.exp(fall - truer), 1 + CONSTANTS.longest_wait / wait)


def _stays(moves: Rises, memory: int, finest: float) -> float:
    """By how much a state outlasts the wait that a bias leaves its trials. Their weights miss all later chances.

    Along a chain of slow steps, such as those of a promoter, that would make the whole route seem negligible.
    """
    chances, rises = moves.chances, moves.rises
    if not (rises < -finest).any():
        return 1.0
    lifetime = min(1 / float(chances @ (abs(rises) > finest)), CONSTANTS.longest_wait)
    return max(lifetime / (_WAIT * memory + _EARLY), 1.0)


def _tilt(moves: Rises, memory: float, finest: float) -> float:
    """The strength `t` of the bias, which solves `mean(exp(t * rise)) = 1` as the slope of ln q does in one dimension.

    Where rises are rarer than that would make them, it brings one about in each memory.
    """
    chances, rises = moves.chances, moves.rises
    if not (rises > finest).any():
        return 0.0
    tilts = _TILTS / rises.max()
    factors = np.expm1(tilts[:, None] * rises)
    enough = (factors @ chances > 0) & ((factors + 1) @ (chances * (rises > finest)) > 1 / memory)
    at = int(enough.argmax()) if enough.any() else len(tilts)
    return float(tilts[at - 1]) if at else 0.0
