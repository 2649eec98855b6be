"""A journal notes every call of the backend in a batch, so that any segment can be run again and scored.

A backend is a pure function of its arguments, so a segment that is run again with a log takes the same path. Only
the few segments that the scores need are run again, and the first run costs the kernel nothing more.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Ints, Log, StopRule, Stream, Trials
from ffs.backends.native.scores import Blocks, Scorer
from ffs.model.expr import Floats

_MOST_ENTRIES = 2**21  # of the logs that are held at once, unless one segment alone has more


# Of a flux run or of plain simulation: segments that are not counted, those in the basin, and those beyond it.
UNCOUNTED, IN_BASIN, BEYOND_BASIN = -1, -2, -3


class Segments(NamedTuple):
    """Each field has one entry for each trial of each call. A segment comes after its parent."""

    parents: Ints  # the segment that it continues, or -1
    events: Ints
    elapsed: Floats
    weights: Floats  # at its end; 0 if it only leads up to others
    replicates: Ints
    stages: Ints  # a trial's stage, or one of the three above


class _Call(NamedTuple):
    states: Floats
    rule: StopRule
    stream: Stream


class Journal:
    """The calls of one backend, and the forest that their segments form."""

    def __init__(self, backend: Backend) -> None:
        self.replayed_events = 0
        self.backend = backend
        self._calls: list[_Call] = []
        self._firsts = [0]  # the first segment of each call
        self._table = _empty(1024)

    @property
    def segments(self) -> Segments:
        """Return the segments so far, as views."""
        return Segments._make(column[: self._firsts[-1]] for column in self._table)

    def add(self, states: Floats, rule: StopRule, stream: Stream, trials: Trials, tips: Ints) -> None:
        """Note a call that continued the segments `tips`, and put its own segments in their place."""
        rows = slice(self._firsts[-1], self._firsts[-1] + len(states))
        if rows.stop > len(self._table.parents):
            self._table = Segments._make(
                map(np.concatenate, zip(self._table, _empty(rows.stop), strict=True))
            )
        table = self._table
        table.parents[rows], table.events[rows], table.elapsed[rows] = tips, trials.events, trials.elapsed
        table.stages[rows] = UNCOUNTED
        tips[:] = np.arange(rows.start, rows.stop)
        self._calls.append(_Call(states.copy(), rule, stream))
        self._firsts.append(rows.stop)

    def credit(self, since: Ints, tips: Ints, weights: Floats, replicates: Ints, stage: int) -> None:
        """Say what the segments stand for that came after `since`, up to and including `tips`."""
        table, rows = self._table, np.arange(len(tips))
        while len(rows := rows[tips[rows] != since[rows]]):
            own = tips[rows]
            table.weights[own], table.replicates[own] = weights[rows], replicates[rows]
            table.stages[own] = stage
            tips = tips.copy()
            tips[rows] = table.parents[own]

    def starts(self) -> Floats:
        """Return the state at which each segment began."""
        return np.concatenate([call.states for call in self._calls])

    def totals_below(self, amounts: Floats) -> Floats:
        """Return for each segment the sum of `amounts` over itself and all that descend from it."""
        totals = np.concatenate([amounts, 0 * amounts[:1]])  # the last entry stands for the parent of a root
        for first, end in zip(self._firsts[-2::-1], self._firsts[:0:-1], strict=True):
            np.add.at(totals, self._table.parents[first:end], totals[first:end].copy())
        return totals[:-1]

    def score(self, scorer: Scorer, wanted: Ints, size: int, waits: Ints) -> Blocks:
        """Run the `wanted` segments again, which are in rising order, and return their blocks of `size` events.

        `Blocks.waits` is computed at least for the segments `waits`.
        """
        calls = np.searchsorted(self._firsts, wanted, side="right") - 1
        loads = np.cumsum(self._table.events[wanted]) // _MOST_ENTRIES
        parts = []
        for own in np.split(wanted, np.flatnonzero(np.diff(calls) | np.diff(loads)) + 1):
            number = int(np.searchsorted(self._firsts, own[0], side="right")) - 1
            rows = own - self._firsts[number]
            log, firsts = self._replay(number, rows)
            states, elapsed = self._calls[number].states[rows], self._table.elapsed[own]
            parts.append(scorer.blocks(states, log, firsts, elapsed, size, np.isin(own, waits)))
        return Blocks(*map(np.concatenate, zip(*parts, strict=True)))

    def _replay(self, number: int, rows: Ints) -> tuple[Log, Ints]:
        """Return the log of some rows of a call, and where each one's entries begin."""
        (states, rule, stream), own = self._calls[number], self._firsts[number] + rows
        events, elapsed = self._table.events[own], self._table.elapsed[own]
        room, limits = np.zeros((2, len(states)), np.int64)
        room[rows], limits[rows] = (
            events + 2 * states.shape[1],
            np.broadcast_to(rule.max_events, len(states))[rows],
        )
        alone = True
        while True:
            ends = np.cumsum(room)
            firsts = ends - room
            log = Log(np.empty((ends[-1], 3)), firsts.copy(), ends)
            again = replace(rule, log=log, max_events=limits if alone else rule.max_events)
            trials = self.backend.advance(states, again, stream)
            self.replayed_events += int(trials.events.sum())
            if not (
                np.array_equal(trials.events[rows], events) and np.array_equal(trials.elapsed[rows], elapsed)
            ):
                # Fewer lanes round the order parameter otherwise, which now and then moves a renewal of the bias.
                assert alone, "the backend is not a pure function of its arguments"
                alone = False
            elif (log.cursors[rows] > ends[rows]).any():
                room[rows] = (log.cursors - firsts)[rows]
            else:
                return Log(log.entries, log.cursors[rows], ends[rows]), firsts[rows]


def _empty(count: int) -> Segments:
    kinds = np.int64, np.int64, np.float64, np.float64, np.int64, np.int64
    return Segments._make(np.zeros(count, kind) for kind in kinds)
