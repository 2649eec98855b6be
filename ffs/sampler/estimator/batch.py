"""One batch of replicates: the unit of work, of checkpoints and of the stopping rule.

A replicate is one trajectory that enters the first state, and every trial that descends from its cycles.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Ints, Outcome, Stream
from ffs.model.expr import Floats
from ffs.problem.transition import Transition
from ffs.sampler.estimator.genealogy import Genealogy, Recorder
from ffs.sampler.estimator.launch import launch
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.population import Population, join
from ffs.sampler.estimator.simulator import Simulator
from ffs.sampler.estimator.stage import persist, run_stage

TRIALS, SEGMENTS, EVENTS, SUCCESSES, COUNTS = range(5)  # columns, and their number
# What a batch keeps beside its sums: a number of paths, or all its trials.
NOTHING, PATHS, GENEALOGY = 0, 8, -1
_SINGLE_STEPS = 8  # events at the start of a plain passage
_PLAIN_STEPS = 48  # of a path from plain simulation
Path = tuple[Floats, Floats]  # states, and their times


class BatchResult(NamedTuple):
    """A *landing* is the stage at which a state waits, or the target, which comes after them all."""

    entry_times: Floats  # [replicate]: from entering the first state until the core or the target
    direct: Floats  # [replicate]: 1 if that was the target
    cycles: Ints  # [replicate]
    cycle_times: Floats  # [replicate]: the weighted time of them all
    successes: Floats  # [replicate]: their weight in the target
    exits: Floats  # [2, exit, replicate]: `direct` and `successes`, divided among the transition's exits
    ancestors: Floats  # the weight in the target, for each trial from the core that has any
    moments: Floats  # [2, stage, landing]: sums of what a trial of worth 1 brings, and of its square
    flows: Floats  # [stage, landing]: the weight of the successes
    counts: Ints  # [stage, TRIALS...]
    flux_events: int
    events: int
    paths: list[Path]
    notes: Floats  # as `Transition.notes` gives them
    genealogy: Genealogy | None = None


def run_batch(backend: Backend, transition: Transition, plan: Plan, keep: int, stream: Stream) -> BatchResult:
    simulator = Simulator(backend, transition, stream, plan.order)
    entries = simulator.random.choice(plan.entries, plan.replicates)
    return (_simulate if plan.plain else _split)(simulator, plan, entries, keep)


def _split(simulator: Simulator, plan: Plan, entries: Floats, keep: int) -> BatchResult:
    transition, began = simulator.transition, launch(simulator, plan, entries)
    times, spare = began.cycle_times, plan.spare

    size, recorder = len(plan.interfaces) + 2, Recorder() if keep else None
    starts = recorder.roots(began.starts, 0) if recorder else began.starts
    waiting = [[starts], *([starts.take(np.arange(0))] for _ in range(size - 1))]
    moments, flows = np.zeros((2, size - 1, size)), np.zeros((size - 1, size))
    counts = np.zeros((size - 1, COUNTS), np.int64)
    for number in range(size - 1):
        population, waiting[number] = join(waiting[number]), []
        population = population.take(population.weights > 0)
        if not len(population.weights):
            continue
        stage = plan.stage(number)
        if spare and recorder:
            result, spare = persist(simulator, population, plan.trials[number], stage, recorder, spare)
        else:
            result = run_stage(simulator, population, plan.trials[number], stage, recorder)
        first, ends = result.starts, result.successes
        counts[number] = len(first.weights), result.segments, result.events, len(ends.weights)
        if number > began.timed:
            times[: len(result.times)] += result.times
        landings = np.searchsorted([*plan.interfaces, math.inf], ends.levels, side="right")
        for landing in np.unique(landings):
            waiting[landing].append(ends.take(landings == landing))
        flows[number] = np.bincount(landings, ends.weights, size)
        gains = np.log(ends.weights / first.weights[ends.origins] + 1e-300)
        gains += stage.importance(ends.levels) - stage.importance(first.levels)[ends.origins]
        moments[:, number] = _moments(np.exp(np.minimum(gains, 100)), ends.origins, landings, size)

    arrivals = join(waiting[-1])
    ancestors = np.bincount(arrivals.ancestors, arrivals.weights).astype(float)
    genealogy = recorder.genealogy() if recorder else None
    by_exit = np.zeros((len(transition.exits), plan.replicates))
    np.add.at(by_exit.T, arrivals.replicates, (transition.exits_taken(arrivals.states) * arrivals.weights).T)
    return BatchResult(
        began.entry_times,
        began.direct,
        np.bincount(began.starts.replicates, minlength=plan.replicates),
        times,
        np.bincount(arrivals.replicates, arrivals.weights, plan.replicates).astype(float),
        np.array([transition.exits_taken(began.entered) * began.direct, by_exit]),
        ancestors[ancestors > 0],
        moments,
        flows,
        counts,
        began.flux_events,
        simulator.events,
        _draw_paths(genealogy, arrivals, keep, simulator.random) if genealogy else [],
        transition.notes(arrivals.states, arrivals.weights),
        genealogy if keep == GENEALOGY else None,
    )


def _moments(gains: Floats, origins: Ints, landings: Ints, size: int) -> list[Floats]:
    """A trial that split on the way has one result for each landing: what all its parts bring there."""
    results, result = np.unique(origins * size + landings, return_inverse=True)
    sums = np.bincount(result, gains)
    return [np.bincount(results % size, sums**power, size).astype(float) for power in (1, 2)]


def _draw_paths(
    genealogy: Genealogy, arrivals: Population, count: int, random: np.random.Generator
) -> list[Path]:
    if not arrivals.weights.sum() > 0:
        return []
    nodes = random.choice(arrivals.nodes, max(count, 0), p=arrivals.weights / arrivals.weights.sum())
    return [genealogy.path(node) for node in nodes]


def _simulate(simulator: Simulator, plan: Plan, entries: Floats, keep: int) -> BatchResult:
    """Each replicate simply runs until it reaches the target."""
    transition = simulator.transition
    states, times, running = entries.copy(), np.zeros(plan.replicates), np.arange(plan.replicates)
    trails: list[deque[tuple[Floats, float]]] = [deque([(s, 0.0)], _PLAIN_STEPS) for s in entries]
    for step in range(1000 if keep else _SINGLE_STEPS):
        trials = simulator.step(states[running], 1 if step < _SINGLE_STEPS else max(plan.memory // 4, 1))
        states[running] = trials.states
        # Clocks add the mean wait, which would hide all the scatter of a passage of a few reactions.
        counts = trials.events.clip(1)
        times[running] += trials.elapsed * simulator.random.gamma(counts) / counts
        at_home = transition.holds(transition.home, trials.states)
        for chain, state, home in zip(running, trials.states, at_home, strict=True):
            if home:
                trails[chain].clear()
            trails[chain].append((state, times[chain]))
        running = running[trials.outcomes == Outcome.TIRED]
        if not len(running):
            break
    if len(running):
        trials = simulator.finish(states[running], 30 * plan.patience, home=False)
        states[running] = trials.states
        times[running] += trials.elapsed
    ends = (zip(*trail, strict=True) for i, trail in enumerate(trails) if keep and i not in running)
    paths = [(np.array(path), np.array(clock) - clock[0]) for path, clock in ends]
    ones = np.ones(plan.replicates)
    stages = np.zeros((2, 0, 1)), np.zeros((0, 1)), np.zeros((0, COUNTS), np.int64)
    exits = np.array([transition.exits_taken(states) * ones] * 2)
    return BatchResult(
        times,
        ones,
        np.zeros(plan.replicates, np.int64),
        0 * ones,
        ones,
        exits,
        ones,
        *stages,
        0,
        simulator.events,
        paths,
        transition.notes(states, ones),
    )
