"""Whole transition paths are sampled under a finished plan, and the transition state is found on each.

Trials run as they do for the rate, but pause after a random number of events to be recorded. That number is geometric,
so the *frames* are an even sample of a path's states, whatever made the trial stop in between.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ffs.backends.contract import WINDOW, Backend, Ints, Outcome, Stream
from ffs.model.expr import Floats
from ffs.model.mechanism import TransitionPaths, even_frames, stacked
from ffs.problem.transition import Transition
from ffs.sampler.estimator.genealogy import Genealogy, Recorder
from ffs.sampler.estimator.launch import launch
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.population import Population, join, populate, resample
from ffs.sampler.estimator.simulator import Simulator
from ffs.sampler.estimator.stage import Stage

_MOST_GROWTH = 4  # the factor by which splitting may multiply a stage's trials
_UNLIMITED = 2**62  # events
_LONGEST = 30  # times the plan's patience, after which a trial is trapped
# Plain simulation runs this many trajectories for this many frames, and then looks for arrivals.
_TRAJECTORIES, _ROUND = 256, 128
# The search for the transition state takes so many steps that shrink by this factor, and then so many of one frame.
_COARSE_STEPS, _SHRINK, _FINE_STEPS = 10, 0.7, 10
_BASIN_FRAMES, _BASIN_TIMES = 32, 8  # the basin is sampled so often, over so many correlation times


class Tracing(NamedTuple):
    """This says what to record."""

    counters: Ints  # the places in a state of the species that count reactions
    stride: float  # the mean number of events between two frames
    paths: int  # how many to return


class Traced(NamedTuple):
    paths: TransitionPaths | None  # None if no trial arrived
    basin: Floats  # states at even times in the first state's basin
    events: int
    approach: float = math.inf  # the frames that a usual path takes to its transition state


class _Path(NamedTuple):
    """These are the frames of one path. The counters in its states count from its start, as do its times."""

    states: Floats
    times: Floats
    events: Ints


def trace(backend: Backend, transition: Transition, plan: Plan, tracing: Tracing, stream: Stream) -> Traced:
    """Run one batch, and return paths drawn by weight from those that arrived."""
    simulator = Simulator(backend, transition, stream.child(0), plan.order)
    sample = _plain_paths if plan.plain else _split_paths
    paths, families, weight = sample(simulator, plan, tracing)
    basin, events = _basin(backend, transition, plan, stream.child(1))
    if not paths:
        return Traced(None, basin, simulator.events + events)
    middles = _find_halfway(simulator, paths, plan.patience)
    found = [
        _summary(transition, path, visited, tracing.counters, weight, family)
        for path, visited, family in zip(paths, middles, families, strict=True)
    ]
    return Traced(stacked(found), basin, simulator.events + events, float(np.median(middles)))


def _split_paths(simulator: Simulator, plan: Plan, tracing: Tracing) -> tuple[list[_Path], Ints, float]:
    """Return paths by forward flux sampling, the replicate of each, and the weight that each stands for."""
    recorder, random = Recorder(), simulator.random
    starts = launch(simulator, plan, random.choice(plan.entries, plan.replicates)).starts
    waiting = recorder.roots(starts, 0)
    for number in range(len(plan.trials)):
        stage = plan.stage(number)
        due = (waiting.levels < stage.upper) | (number == 0)
        if due.any():
            passed = _run_stage(simulator, waiting.take(due), plan.trials[number], stage, recorder, tracing)
            waiting = join([waiting.take(~due), *passed])
    if not len(waiting.weights):
        return [], waiting.replicates, 0.0
    # One systematic draw over all replicates, so that each gets its share of the paths to within one.
    order = np.argsort(waiting.replicates, kind="stable")
    edges = waiting.weights[order].cumsum()
    weight = float(edges[-1]) / tracing.paths
    chosen = waiting.take(
        order[np.searchsorted(edges, (np.arange(tracing.paths) + random.random()) * weight)]
    )
    paths = _read_paths(simulator.transition, recorder.genealogy(), chosen.nodes, tracing.counters)
    return list(paths), chosen.replicates, weight


def _run_stage(
    simulator: Simulator, waiting: Population, count: int, stage: Stage, recorder: Recorder, tracing: Tracing
) -> Iterator[Population]:
    """Yield the trials that pass the stage. Those that leave the weight window at a pause are split or ended."""

    def log_importance_weights(population: Population) -> Floats:
        return np.log(population.weights) + stage.importance_scale * stage.importance(population.levels)

    random, logs = simulator.random, log_importance_weights(waiting)
    typical = np.logaddexp.reduce(logs) - math.log(count)
    running, events = resample(waiting, np.exp(logs - typical), random), 0.0
    limits = {"upper": stage.upper, "bias": stage.bias}
    while size := len(running.weights):
        if (events := events + tracing.stride) > _LONGEST * stage.patience + 100 * stage.wait:
            raise simulator.trapped(running.states[0], int(events))
        allowed = random.geometric(1 / stage.wait, size) if stage.wait else _UNLIMITED
        ends, outcomes, fired = _next_frame(
            simulator, running, recorder, tracing, stage.core, allowed, **limits
        )
        passed = np.isin(outcomes, (Outcome.ROSE, Outcome.TARGET))
        yield ends.take(passed & (ends.weights > 0))
        running = ends.take(~passed & (outcomes != Outcome.HOME) & (fired < allowed) & (ends.weights > 0))
        logs = log_importance_weights(running)
        typical = max(typical, np.logaddexp.reduce(logs, initial=-math.inf) - math.log(_MOST_GROWTH * count))
        if (outside := np.abs(logs - typical) > WINDOW).any():
            running = resample(running, np.exp(np.where(outside, logs - typical, 0.0)), random)


def _next_frame(
    simulator: Simulator,
    running: Population,
    recorder: Recorder,
    tracing: Tracing,
    core: float,
    allowed: Ints | int = _UNLIMITED,
    **limits: Any,
) -> tuple[Population, Ints, Ints]:
    """Run each trial until its next frame, or for the events `allowed`, or until it meets one of the `limits`.

    A trial also pauses when it enters the first state, since its path may begin there. It has failed only if it is
    below the level `core`. Returns where the trials ended, why, and how many events they fired. The recorder gets
    frames as `TIRED`, and all other ends as `ROSE`.
    """
    transition, states = simulator.transition, running.states.copy()
    states[:, tracing.counters] = 0
    pauses = simulator.random.geometric(1 / tracing.stride, len(states))
    cores = np.where(transition.holds(transition.home, states), core, math.inf)
    trials = simulator.step(states, np.minimum(pauses, allowed), home=True, core=cores, **limits)
    marks = np.where(trials.events == pauses, Outcome.TIRED, Outcome.ROSE)
    ends = recorder.add(running.after(trials), trials._replace(outcomes=marks), 0)
    outcomes = trials.outcomes
    entered = np.flatnonzero((outcomes == Outcome.HOME) & (trials.levels >= core))
    outcomes[entered[~transition.avoids(trials.states[entered])]] = Outcome.TIRED
    return ends, outcomes, trials.events


def _plain_paths(simulator: Simulator, plan: Plan, tracing: Tracing) -> tuple[list[_Path], Ints, float]:
    """Return paths by plain simulation, each in a family of its own and of weight 1.

    A round of trajectories begins in the first state. It ends when each is back there or has arrived, so that long
    paths count as much as short ones.
    """
    transition, random = simulator.transition, simulator.random
    states, paths = random.choice(plan.basin, _TRAJECTORIES), list[_Path]()
    while len(paths) < tracing.paths:
        settled = simulator.finish(states, plan.patience)
        states = settled.states[settled.outcomes == Outcome.HOME]
        recorder, zeros = Recorder(), np.zeros(len(states))
        running, arrivals, stayed = recorder.roots(populate(states, zeros, zeros + 1), 0), [], []
        for frame in range(int(_LONGEST * plan.patience / tracing.stride) + _ROUND):
            core = -math.inf if frame < _ROUND else math.inf
            running, outcomes, _ = _next_frame(simulator, running, recorder, tracing, core)
            arrivals.append(running.nodes[outcomes == Outcome.TARGET])
            stayed.append(running.states[outcomes == Outcome.HOME])
            running = running.take(outcomes == Outcome.TIRED)
            if not len(running.weights):
                break
        else:
            raise simulator.trapped(running.states[0], _LONGEST * plan.patience)
        if len(nodes := np.concatenate(arrivals)):
            paths += _read_paths(transition, recorder.genealogy(), nodes, tracing.counters)
        states = np.concatenate([*stayed, random.choice(plan.entries, _TRAJECTORIES)])[:_TRAJECTORIES]
    chosen = random.choice(len(paths), tracing.paths, replace=False)
    return [paths[i] for i in chosen], np.arange(tracing.paths), 1.0


def _read_paths(transition: Transition, genealogy: Genealogy, nodes: Ints, counters: Ints) -> Iterator[_Path]:
    """Yield the path to each of the `nodes`, from its last pause in the first state."""
    parents = genealogy.parents
    for node in nodes:
        ancestors = [node]
        while parents[ancestors[-1]] >= 0:
            ancestors.append(parents[ancestors[-1]])
        line = np.array(ancestors[::-1])
        states = genealogy.states[line].astype(np.float64)
        states[:, counters] = states[:, counters].cumsum(axis=0)
        first = np.flatnonzero(transition.holds(transition.home, states)).max(initial=0)
        is_frame = genealogy.outcomes[line] == Outcome.TIRED
        is_frame[[first, -1]] = True
        frames = first + np.flatnonzero(is_frame[first:])
        states[:, counters] -= states[frames[0], counters]
        times, events = (column[line].cumsum()[frames] for column in (genealogy.elapsed, genealogy.events))
        yield _Path(states[frames], times - times[0], events - events[0])


def _find_halfway(simulator: Simulator, paths: list[_Path], patience: int) -> Ints:
    """Return, for each path, frames around the place where its committor is a half.

    This is the up-and-down method (Dixon and Mood 1948). A plain trial starts from one frame. If it reaches the
    second state, the next starts from an earlier frame, and otherwise from a later one. So half of them arrive,
    whatever the order parameter is worth.
    """
    last = np.array([len(path.times) - 1 for path in paths])
    frames, visited = last // 2, []
    for step in range(_COARSE_STEPS + _FINE_STEPS):
        visited.append(frames)
        starts = np.array([path.states[frame] for path, frame in zip(paths, frames, strict=True)])
        arrived = simulator.finish(starts, patience).outcomes == Outcome.TARGET
        size = np.ceil(last / 4 * _SHRINK**step).astype(np.int64) if step < _COARSE_STEPS else 1
        frames = np.clip(frames + np.where(arrived, -size, size), 0, last)
    return np.transpose(visited[_COARSE_STEPS:])


def _summary(
    transition: Transition, path: _Path, visited: Ints, counters: Ints, weight: float, family: int
) -> TransitionPaths:
    """Return what is kept of one path, as a set of paths without its first axis."""
    network, reached = transition.network, math.ceil(visited.mean())
    # The approach tells the routes apart, so it keeps half of the frames however short it is.
    kept = np.append(even_frames(reached + 1)[::2], reached + even_frames(len(path.times) - reached)[1::2])
    # Between two frames, the first event fires from the earlier one, and the others from states like either.
    between = (np.diff(path.events[: reached + 1]) - 1) / 2
    events = np.append(between + 1, 0) + np.append(0, between)
    rates = network.usable_rates(path.states[: reached + 1])
    chances = (rates / (rates.sum(axis=1, keepdims=True) + 1e-300) @ network.changes)[:, counters]
    return TransitionPaths(
        weights=np.array(weight),
        families=np.array(family),
        states=np.delete(path.states[kept], counters, axis=1),
        times=path.times[kept] - path.times[visited].mean(),
        halfway=np.delete(path.states[visited], counters, axis=1),
        halfway_weights=np.full(len(visited), 1 / len(visited)),
        fired=path.states[reached, counters],
        expected=events @ chances,
        expected_variances=2 * between**2 @ np.diff(chances, axis=0) ** 2,
    )


def _basin(backend: Backend, transition: Transition, plan: Plan, stream: Stream) -> tuple[Floats, int]:
    """Return states at even times of plain trajectories that have not yet flipped, and the events that they took."""
    pace = transition.network.usable_rates(plan.basin).sum(axis=1).mean()
    times = np.linspace(0, _BASIN_TIMES * plan.correlation_events / (pace or 1.0), _BASIN_FRAMES)
    record = backend.record(plan.basin[:: max(len(plan.basin) // 64, 1)], times, stream)
    flipped = np.cumsum(transition.holds(transition.end, record.states), axis=1) > 0
    return record.states[~flipped], int(record.events.sum())
