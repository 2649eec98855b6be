"""A pilot climbs toward the target, placing each interface as it goes. It is for tuning, and is never averaged."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffs.backends.contract import Backend, Ints, Outcome, Stream
from ffs.model.expr import Expr, Floats
from ffs.sampling.basin import Basin
from ffs.sampling.flux import Shore, just_above, run_flux
from ffs.sampling.passage import Passage, Walker
from ffs.sampling.stage import Leg, Pool, join, resample, run_stage

SURVIVAL = 0.4
_CHAINS = 16
_MAX_STAGES = 1500
_SMALLEST = 1e-280  # the least probability that the weights can carry
_RETRIES = 6


class Pilot(NamedTuple):
    interfaces: Floats
    reached: Floats  # the probability of reaching each, from the first
    arrived: float  # and of reaching the target
    starts: NDArray[np.float32]  # the beginning and end of every trial, to learn from
    ends: NDArray[np.float32]
    outcomes: Ints
    top: Floats  # the states that it got to last
    barrier: Floats  # states from which the target is unlikely but not far
    events: int


def run_pilot(
    backend: Backend, passage: Passage, basin: Basin, order: Expr, shore: Shore, size: int, stream: Stream
) -> Pilot:
    walker = Walker(backend, passage, stream, order)
    chains = walker.random.choice(basin.states, _CHAINS)
    crossings = run_flux(walker, chains, shore, max(2, size // (2 * _CHAINS)), basin.patience).crossings
    return climb(walker, crossings._replace(weights=crossings.weights / len(crossings.weights)), basin, shore, size)


def climb(walker: Walker, pool: Pool, basin: Basin, shore: Shore, size: int) -> Pilot:
    interfaces, reached, arrived = [shore.first], [1.0], 0.0
    seen, pools = _Samples(), []
    step = float(np.std(pool.levels[np.isfinite(pool.levels)].tolist() + [shore.first, shore.core])) or 1e-6
    top = pool.states
    while len(interfaces) < _MAX_STAGES:
        done = pool.levels == math.inf
        arrived += pool.weights[done].sum()
        pool = pool.take(~done)
        if not pool.weights.sum() > _SMALLEST:
            break
        pools.append(walker.random.choice(pool.states, 32, p=pool.weights / pool.weights.sum()))
        # Once the target has taken most of the weight, what is left runs to the end unaided.
        last = arrived > pool.weights.sum() / 2
        upper, ahead, step = _advance(walker, pool, interfaces, math.inf if last else step, basin, shore, size, seen)
        if len(ahead.weights):
            top = ahead.states
        if upper == math.inf or not len(ahead.weights):
            arrived += ahead.weights.sum()
            break
        interfaces.append(upper)
        reached.append(arrived + ahead.weights.sum())
        pool = ahead

    unlikely = [states for states, p in zip(pools, reached, strict=False) if arrived < 0.3 * p] or [top[:0]]
    return Pilot(np.array(interfaces), np.array(reached), arrived, *seen.arrays(top), top, unlikely[-1], walker.events)


def _advance(
    walker: Walker, pool: Pool, passed: list[float], step: float, basin: Basin, shore: Shore, size: int, seen: _Samples
) -> tuple[float, Pool, float]:
    """Find an interface that about one trial in e reaches. Returns it, the states past it, and the next step."""
    order = np.argsort(pool.levels)
    middle = pool.levels[order][np.searchsorted(np.cumsum(pool.weights[order]), pool.weights.sum() / 2)]
    for attempt in range(_RETRIES + 1):
        upper = max(passed[-1] + step, just_above(middle, pool.levels[:0]))
        behind = pool.take(pool.levels < upper)
        starts = resample(behind, size, np.zeros(len(behind.weights), np.int64), walker.random)
        legs = run_stage(walker, starts, passed, upper, shore.core, SURVIVAL, basin.patience)
        seen.add(legs)
        successes = [leg.successes for leg in legs]
        ahead = join([pool.take(pool.levels >= upper), *successes])
        share = ahead.weights.sum() / pool.weights.sum()
        enough = sum(len(s.weights) for s in successes) >= 8
        if upper == math.inf or enough:
            break
        if upper > passed[-1] + step or attempt >= 2:  # the order parameter has no finer step to offer
            size *= 4
        step = (upper - passed[-1]) / 3
    nats = -math.log(np.clip(share, 1e-3, 0.999))
    return upper, ahead, (upper - passed[-1]) * float(np.clip(nats**-0.7, 0.4, 2.0))


class _Samples:
    def __init__(self) -> None:
        self._parts: list[tuple[np.ndarray, ...]] = []

    def add(self, legs: list[Leg]) -> None:
        for starts, trials in legs:
            moved = np.flatnonzero(trials.events > 0)[:1024]
            ends = trials.states[moved].astype(np.float32)
            self._parts.append((starts.states[moved].astype(np.float32), ends, trials.outcomes[moved]))

    def arrays(self, like: Floats) -> tuple[np.ndarray, np.ndarray, Ints]:
        none = like[:0].astype(np.float32)
        starts, ends, outcomes = map(np.concatenate, zip((none, none, np.zeros(0, np.int64)), *self._parts, strict=True))
        return starts, ends, outcomes
