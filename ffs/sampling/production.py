"""One batch of replicates: the unit of work, of checkpoints and of the stopping rule.

A replicate is one trajectory that enters the first state, and every trial that descends from its crossings.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Ints, Outcome, Stream
from ffs.model.expr import Floats
from ffs.sampling.flux import Shore, run_flux
from ffs.sampling.passage import Passage, Walker
from ffs.sampling.plan import CHAINS, Plan
from ffs.sampling.stage import Leg, Pool, join, resample, run_stage

_BURN_IN = 3  # in the basin's memory
_PATHS = 8  # that a batch keeps
_PLAIN_STEPS = 48  # of a path from plain simulation
TRIALS, EVENTS, SPARED, SPARED_EVENTS, SPARED_SUCCESSES, SUCCESSES = range(6)


class Tally(NamedTuple):
    """A *landing* is the last interface passed, or the target, which comes after them all."""

    entry_times: Floats  # [replicate]: from entering the first state until the core or the target
    direct: Floats  # [replicate]: 1 if that was the target
    cycle_times: Floats  # [replicate]: the weighted time of all its cycles
    successes: Floats  # [replicate]: their weight in the target
    ancestors: Floats  # that weight, for each first crossing that has any
    crossings: Floats  # [replicate, landing]: the number of first crossings
    moments: Floats  # [2, stage, landing]: sums of successes' weights and squared weights, a trial's being 1
    weights: Floats  # [stage]: of a trial
    counts: Ints  # [stage, TRIALS...]
    flux_events: int
    events: int
    path_states: Floats  # [path, step, variable], padded with NaN
    path_times: Floats  # [path, step]


def run_batch(backend: Backend, passage: Passage, plan: Plan, with_paths: bool, stream: Stream) -> Tally:
    walker = Walker(backend, passage, stream, plan.order)
    entries = walker.random.choice(plan.entries, CHAINS)
    return (
        _simulate(walker, plan, entries, with_paths)
        if plan.plain
        else _split(walker, plan, entries, with_paths)
    )


def _split(walker: Walker, plan: Plan, entries: Floats, with_paths: bool) -> Tally:
    entry = walker.finish(entries, plan.patience, core=plan.core)
    direct = entry.outcomes == Outcome.TARGET
    fresh = walker.random.choice(plan.basin, CHAINS)
    settled = walker.step(np.where(direct[:, None], fresh, entry.states), _BURN_IN * plan.memory)
    chains = np.where((settled.outcomes == Outcome.TARGET)[:, None], fresh, settled.states)
    before = walker.events
    flux = run_flux(walker, chains, Shore(plan.core, plan.interfaces[0]), plan.cycles, plan.patience)
    flux_events = walker.events - before

    ladder = _Ladder(plan, flux.crossings)
    crossings = np.zeros((CHAINS, len(plan.interfaces) + 1))
    np.add.at(crossings, (flux.crossings.roots // plan.cycles, ladder.landing(flux.crossings)), 1)
    for stage in range(len(plan.interfaces)):
        ladder.run(walker, stage)
    arrivals = join(ladder.waiting[-1])
    ancestors = np.bincount(arrivals.roots, arrivals.weights, CHAINS * plan.cycles).astype(float)
    times = flux.waits + ladder.times
    paths = ladder.trace(arrivals, walker.random) if with_paths else []
    return Tally(
        entry.elapsed,
        direct.astype(float),
        times,
        ancestors.reshape(CHAINS, -1).sum(axis=1),
        ancestors[ancestors > 0],
        crossings,
        ladder.moments,
        ladder.weights,
        ladder.counts,
        flux_events,
        walker.events,
        *_pad(paths, entries.shape[1]),
    )


class _Ladder:
    """The stages of one batch, in order. A state waits at the last interface that it has passed."""

    def __init__(self, plan: Plan, crossings: Pool) -> None:
        stages = len(plan.interfaces)
        self._plan = plan
        self.waiting: list[list[Pool]] = [[crossings.take(np.arange(0))] for _ in range(stages + 1)]
        self.times = np.zeros(CHAINS)
        self.moments, self.weights = np.zeros((2, stages, stages + 1)), np.zeros(stages)
        self.counts = np.zeros((stages, 6), np.int64)
        self._kept: list[Pool] = []  # a state's `parents` is `stage << 32 | row` in here
        self._land(crossings)

    def landing(self, pool: Pool) -> Ints:
        return np.searchsorted([*self._plan.interfaces[1:], math.inf], pool.levels, side="right")

    def _land(self, pool: Pool) -> Ints:
        landings = self.landing(pool)
        for landing in np.unique(landings):
            self.waiting[landing].append(pool.take(landings == landing))
        return landings

    def run(self, walker: Walker, stage: int) -> None:
        plan, pool = self._plan, join(self.waiting[stage])
        self.waiting[stage] = []
        # Single precision halves the memory, and holds counts below 2^24 exactly.
        small = np.abs(pool.states).max(initial=0) < 2**24 and not walker.passage.network.settings
        self._kept.append(pool._replace(states=pool.states.astype(np.float32 if small else np.float64)))
        if not pool.weights.sum() > 0:
            return
        pool = pool._replace(parents=stage << 32 | np.arange(len(pool.weights)))
        starts = resample(pool, plan.trials[stage], pool.roots // plan.cycles, walker.random)
        if not len(starts.weights):
            return
        self.weights[stage] = starts.weights[0]
        upper = plan.interfaces[stage + 1] if stage + 1 < len(plan.interfaces) else math.inf
        passed = plan.interfaces[: stage + 1].tolist()
        for i, leg in enumerate(
            run_stage(walker, starts, passed, upper, plan.core, plan.survival, plan.patience)
        ):
            self._account(stage, leg, spared=i > 0)

    def _account(self, stage: int, leg: Leg, spared: bool) -> None:
        starts, trials, successes = leg.starts, leg.trials, leg.successes
        time = starts.weights * trials.elapsed
        self.times += np.bincount(starts.roots // self._plan.cycles, time, CHAINS)
        landings, relative = self._land(successes), successes.weights / self.weights[stage]
        for power in (1, 2):
            self.moments[power - 1, stage] += np.bincount(landings, relative**power, self.moments.shape[2])
        columns = [SPARED, SPARED_EVENTS, SPARED_SUCCESSES] if spared else [TRIALS, EVENTS, SUCCESSES]
        self.counts[stage, columns] += len(starts.weights), trials.events.sum(), len(relative)

    def trace(self, arrivals: Pool, random: np.random.Generator) -> list[list[tuple[Floats, float]]]:
        """Some paths to the target, drawn by weight."""
        if not arrivals.weights.sum() > 0:
            return []
        paths = []
        for row in random.choice(len(arrivals.weights), _PATHS, p=arrivals.weights / arrivals.weights.sum()):
            pool, path = arrivals, []
            while True:
                path.append((pool.states[row], pool.clocks[row]))
                if pool.parents[row] < 0:
                    break
                pool, row = self._kept[pool.parents[row] >> 32], pool.parents[row] & 0xFFFFFFFF
            paths.append(path[::-1])
        return paths


def _simulate(walker: Walker, plan: Plan, entries: Floats, with_paths: bool) -> Tally:
    """Each replicate simply runs until it reaches the target."""
    states, times, running = entries.copy(), np.zeros(CHAINS), np.arange(CHAINS)
    trails: list[deque[tuple[Floats, float]]] = [deque([(s, 0.0)], _PLAIN_STEPS) for s in entries]
    for _ in range(10_000 if with_paths else 0):
        trials = walker.step(states[running], max(plan.memory // 4, 1))
        states[running] = trials.states
        times[running] += trials.elapsed
        for chain, state, home in zip(
            running, trials.states, walker.passage.holds(walker.passage.home, trials.states), strict=True
        ):
            if home:
                trails[chain].clear()
            trails[chain].append((state, times[chain]))
        running = running[trials.outcomes != Outcome.TARGET]
        if not len(running):
            break
    if len(running):
        times[running] += walker.finish(states[running], 30 * plan.patience, home=False).elapsed
    paths = [[(s, t - trail[0][1]) for s, t in trail] for i, trail in enumerate(trails) if i not in running]
    ones, none = np.ones(CHAINS), np.zeros(0)
    stages = (np.zeros((CHAINS, 0)), np.zeros((2, 0, 1)), none, np.zeros((0, 6), np.int64))
    return Tally(times, ones, 0 * ones, ones, ones, *stages, 0, walker.events, *_pad(paths, entries.shape[1]))


def _pad(paths: list[list[tuple[Floats, float]]], variables: int) -> tuple[Floats, Floats]:
    shape = (len(paths), max(map(len, paths), default=0))
    states, times = np.full((*shape, variables), np.nan), np.full(shape, np.nan)
    for i, path in enumerate(paths):
        states[i, : len(path)], times[i, : len(path)] = zip(*path, strict=True)
    return states, times
