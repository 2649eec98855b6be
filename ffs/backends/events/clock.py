"""Exact time for trials that halt at triggers, from a solver that only counts events.

An idle reaction tops the total propensity up to a constant ceiling (uniformisation). The steps then come as a
Poisson process that is independent of the path: an interval holds a Poisson number N of them, and the k-th
falls at a Beta(k, N - k + 1) fraction of it. A trial that reaches its ceiling halts for a higher one.
"""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from ffs.backends.contract import Outcome, Record, StopRule, Stream, Watch
from ffs.backends.diagnosis import diagnose
from ffs.backends.events.halting import Halting, Solver
from ffs.model.expr import Floats, apply, var
from ffs.model.network import Network, Reaction

_HEADROOM = 2.0  # a ceiling over the total propensity at which it is set
_STEPS = 4096  # under one ceiling, so that it follows a total propensity that falls


class Clock:
    """A state here is the count of idle steps, the network's variables, and the ceiling."""

    def __init__(self, network: Network, solver: Solver) -> None:
        self._network = network
        self._total = apply("add", *(reaction.propensity for reaction in network.reactions))
        idle = Reaction("#idle", (), (("#idled", 1),), apply("max", var("#ceiling") - self._total, 0.0))
        uniform = replace(
            network,
            species=("#idled", *network.species),
            initial=(0.0, *network.initial, 0.0),
            reactions=(*network.reactions, idle),
            settings=(*network.settings, "#ceiling"),
        )
        self._halting = Halting(uniform, solver)

    def record(self, states: Floats, times: Floats, stream: Stream) -> Record:
        states, rng = states.copy(), stream.child(0).generator()
        record = Record(np.repeat(states[:, None], len(times), axis=1), np.zeros(len(states), np.int64))
        gaps = np.append(np.diff(times), 0.0)
        reached = np.zeros(len(states), np.intp)  # each run's last time of the grid
        left = np.full(len(states), gaps[0])  # the time until its next
        for lap in itertools.count():
            rows = np.flatnonzero(reached < len(times) - 1)
            if not len(rows):
                break
            ceiling = _HEADROOM * self._total_propensity(states[rows]) + 1 / (times[-1] - times[0])
            span = np.minimum(left[rows], _STEPS / ceiling)
            steps = rng.poisson(ceiling * span)
            trials, halted = self._halting.advance(
                np.column_stack([np.zeros(len(rows)), states[rows], ceiling]),
                StopRule(Watch(order=self._total), max_events=steps, upper=ceiling),
                stream.child(1, lap),
            )
            states[rows] = trials.states[:, 1:-1]
            record.events[rows] += trials.events - trials.states[:, 0].astype(np.int64)
            if (invalid := rows[trials.outcomes == Outcome.INVALID]).size:
                raise diagnose(self._network, states[invalid[0]])
            early = halted | (trials.outcomes != Outcome.TIRED)
            span[early] *= rng.beta(trials.events[early], (steps - trials.events + 1)[early])
            left[rows] -= span
            due = rows[left[rows] <= 0]
            reached[due] += 1
            left[due] = gaps[reached[due]]
            record.states[due, reached[due]] = states[due]
        return record

    def _total_propensity(self, states: Floats) -> Floats:
        total = self._network.evaluate([self._total], states)[:, 0]
        if not (valid := np.isfinite(total) & (total >= 0)).all():
            raise diagnose(self._network, states[np.argmin(valid)])
        return total
