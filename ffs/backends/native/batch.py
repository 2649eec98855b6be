"""A batch of trials as the kernels see it. They work on it in place, so one can take over from another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints, Log, StopRule, Stream
from ffs.backends.native.jit import inline, routine
from ffs.backends.native.random import seeds
from ffs.backends.native.simd import get, put
from ffs.model.expr import Floats

RUNNING = -1  # beside the members of `Outcome`
RECORDED = -2
LOWER, UPPER, CORE, MAX_EVENTS = range(4)
STRENGTH, FLOOR, CEILING, CAUTION = range(4)
# An order parameter is followed in float32, and recomputed after this many events at most.
REFRESH = 1024
_NO_LOG = Log(np.zeros((0, 3)), np.zeros(0, np.int64), np.zeros(0, np.int64))


class Batch(NamedTuple):
    states: Floats
    outcomes: Ints
    levels: Floats
    clocks: Floats
    weights: Floats
    events: Ints
    streams: Ints  # [trial, 2]
    limits: Floats  # [trial, LOWER...]
    biased: bool
    bias: Floats  # [STRENGTH...]
    period: int  # the fewest events between routine tests of the stop rule
    times: Floats  # where to record. If there are none, clocks add the mean wait instead of drawing it
    record: Floats  # [trial, time, variable]
    cancelled: Ints  # one flag, which another thread may set
    log: Log  # it has no cursors if none is kept


def make_batch(states: Floats, rule: StopRule, times: Floats, stream: Stream, cancelled: Ints) -> Batch:
    count, bias = len(states), rule.bias
    limits = np.empty((count, 4))
    for column, limit in enumerate((rule.lower, rule.upper, rule.core, rule.max_events)):
        limits[:, column] = limit
    states = np.array(states, np.float64, order="C")
    return Batch(
        states=states,
        outcomes=np.full(count, RUNNING),
        levels=np.zeros(count),
        clocks=np.full(count, times[0] if len(times) else 0.0),
        weights=np.ones(count),
        events=np.zeros(count, np.int64),
        streams=seeds(stream, count),
        limits=limits,
        biased=bias is not None,
        bias=np.array(
            [bias.strength, bias.floor, bias.ceiling, bias.caution] if bias else [0] * 4, np.float64
        ),
        period=int(min(bias.period, REFRESH)) if bias else REFRESH,
        times=times,
        record=np.repeat(states[:, None], len(times), axis=1),
        cancelled=cancelled,
        log=rule.log or _NO_LOG,
    )


@inline
def write_entry(log: Log, trial: int, clock: float, code: int, value: float) -> None:
    """Add an entry to a trial's log."""
    cursor = get(log.cursors, trial)
    if cursor < get(log.ends, trial):
        put(log.entries, 3 * cursor, clock)
        put(log.entries, 3 * cursor + 1, float(code))
        put(log.entries, 3 * cursor + 2, value)
    put(log.cursors, trial, cursor + 1)


@inline
def next_test(batch: Batch, events: int) -> int:
    """Events until the next. A trial that has lasted long is slow, and needs its factors renewed less often."""
    return min(max(batch.period, events // 4), REFRESH)


@routine
def first_after(times: Floats, clock: float) -> int:
    cursor = 0
    while cursor < len(times) and times[cursor] <= clock:
        cursor += 1
    return cursor


@routine
def record_until(batch: Batch, trial: int, cursor: int, clock: float, state: Floats) -> int:
    """Note `state` at each time from `cursor` up to `clock`, and return the next cursor."""
    while cursor < len(batch.times) and batch.times[cursor] <= clock:
        for i in range(batch.record.shape[2]):
            batch.record[trial, cursor, i] = state[i]
        cursor += 1
    return cursor
