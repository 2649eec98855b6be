"""A pilot run climbs an order parameter, placing each interface as it goes. It is for tuning, and is never averaged."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Bias, Stream
from ffs.committor.model import Committor
from ffs.model.expr import Expr, Floats
from ffs.model.ridge import as_routes
from ffs.sampling.deadline import Deadline
from ffs.sampling.genealogy import Genealogy, Recorder
from ffs.sampling.population import Population, populate
from ffs.sampling.simulator import Simulator
from ffs.sampling.stage import Importance, Stage, run_stage
from ffs.sampling.transition import Transition
from ffs.tuning.basin import Basin
from ffs.tuning.constants import CONSTANTS
from ffs.tuning.moves import LOOKED_AT, Rises, memory_of, moves_from

SMALLEST = 1e-280  # the least that the weights can carry
_MOST_STAGES, _SEGMENTS = 1500, 12
_TILTED = 10  # the longest step under a bias, beside that which would be usual without
_WAIT = 3  # memories, after which a trial is dropped
_EARLY = 50  # further events in which the split copies of a biased trial still take a rare step
_PATIENCE = 1500  # memories of work, after which a stage is not tried again
# A climb is merely slow if the first share of a stage's trials do not fall back, and the second are still waiting.
_UNDECIDED, _LINGERING = 0.95, 0.3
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
    simulator, recorder = Simulator(backend, transition, stream, order), Recorder(earlier)
    levels = transition.levels(order, basin.states)
    simulator.check_defined(basin.states, levels)
    core, step = -just_above(-float(np.median(levels)), -levels), float(levels.std())
    if earlier is None:
        states = simulator.random.choice(basin.states[levels >= core], effort.trials)
        memory = min(basin.memory, memory_of(transition, order, basin.states))
        weights = np.full(len(states), basin.pace / memory / len(states))
        population = recorder.roots(populate(states, transition.levels(order, states), weights), 0)
    else:
        population = earlier.front()
        population = population._replace(levels=transition.levels(order, population.states))
    finest = step / 1e5  # with ever shorter steps it would climb every molehill
    leeway = effort.leeway * step
    first = 1 if earlier is None else int(earlier.stages[-1]) + 1
    tilted = effort.untilted <= effort.retries and backend.biases and bool(as_routes(order))
    reference = basin.states[:: len(basin.states) // 8 + 1]

    interfaces, reached, tilt = [], [], 0.0
    rate = 0.0 if earlier is None else earlier.arrived
    for number in range(first, _MOST_STAGES if len(population.weights) else 0):
        total, middle = population.weights.sum(), _median(population)
        if not total > max(effort.least, 0.2 * rate) or simulator.events > effort.events:
            break
        period = int(basin.memory / CONSTANTS.renewals) + 1
        untilted = min(effort.untilted, 1) if tilt else effort.untilted  # the last stage needed a bias
        trials, tilt, whole, stuck = effort.trials, 0.0, step, not step
        enough, lingering, limit = False, 0.0, simulator.events + _PATIENCE * (basin.memory + 30)
        for attempt in range(effort.retries + 1):
            if tilted and not tilt and (attempt >= untilted or stuck):
                some = simulator.random.choice(population.states, LOOKED_AT, p=population.weights / total)
                moves = moves_from(transition, order, some)
                if tilt := _tilt(moves, basin.memory, finest):
                    trials, step = effort.trials, min(whole, _TILTED * effort.step / tilt)
                    if middle > core and not isinstance(transition, Deadline):
                        stays = _stays(moves, basin.memory, finest)
                        population = population._replace(weights=stays * population.weights)
            step = step or effort.step / (tilt or 1e3)
            upper = middle + max(step, finest) + 1e-9 * abs(middle)
            scale = max(step, leeway)
            ends = np.array([min(core, middle) - scale, upper + 2 * step])
            importance = Importance(ends, (ends - middle) * max(effort.step / scale, tilt))
            bias = Bias(reference, period, tilt, ceiling=math.inf) if tilt else None
            stage = Stage(
                number,
                upper,
                core if earlier is None or number > first + 1 else -math.inf,
                importance,
                bias,
                _WAIT * basin.memory + 100,
                _SEGMENTS,
                exact=False,
            )
            mark = recorder.mark()
            result = run_stage(simulator, population, trials, stage, recorder)
            ahead = result.successes
            if not (tilt or attempt) and result.lingering + ahead.weights.sum() > _UNDECIDED * total:
                lingering = result.lingering / total
            enough = len(ahead.weights) >= effort.trials / 8
            if enough:
                break
            stuck = stuck or (attempt > 0 and not len(ahead.weights))
            recorder.rewind(mark)
            step, trials = step / 3, min(2 * trials, 8 * effort.trials)
            if simulator.events > limit:
                break
        if not enough:
            break
        fall = math.log(total / max(ahead.weights.sum(), 1e-300))
        rate += ahead.weights[ahead.levels == math.inf].sum()
        population = ahead.take((ahead.levels < math.inf) & (ahead.weights > 0))
        interfaces.append(upper)
        reached.append(rate + population.weights.sum())
        if not len(population.weights):
            break
        if lingering > _LINGERING and middle > core and not isinstance(transition, Deadline):
            spared = _spared(simulator, result.starts, population, fall, finest, stage.patience)
            population = population._replace(weights=spared * population.weights)
        # A step shorter than one reaction's gains nothing by shrinking.
        shortest = min(4 * step, (_median(population) - middle) / 2)
        step = max(step * float(np.clip((effort.step / max(fall, 1e-3)) ** 0.7, 0.4, 2.0)), shortest)
        if step < finest:
            break
    onward = 0.0 if rate else _onward(transition, order, population, finest, basin.memory)
    tree = recorder.genealogy()
    return Pilot(tree, np.array(interfaces), np.array(reached), float(rate), simulator.events, onward=onward)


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
