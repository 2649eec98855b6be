"""The backend contract, for a network with events or switches."""

from __future__ import annotations

import itertools
from dataclasses import replace
from functools import cached_property

import numpy as np

from ffs.backends.contract import Backend, Record, StopRule, Stream, Trials
from ffs.backends.events.clock import Clock
from ffs.backends.events.firing import turn_on
from ffs.backends.events.halting import Halting, Solver, watched_events
from ffs.model.errors import InputError
from ffs.model.expr import Floats
from ffs.model.network import Network, Switch


class WithEvents:
    """Runs `solver` between events. Every state given or returned has had the events of its instant."""

    def __init__(self, network: Network, solver: Solver) -> None:
        self._network, self._solver_class = network, solver
        self.biases: bool = getattr(solver, "biases", False)
        self._fires_events: bool = getattr(solver, "fires_events", False)
        self._solvers: list[Backend] = []
        self._closed = False
        self._moments: dict[tuple[float, bool], list[Switch]] = {}
        for switch in sorted(network.switches, key=lambda switch: (switch.time, switch.strict)):
            self._moments.setdefault((switch.time, switch.strict), []).append(switch)

    def close(self) -> None:
        """End the calls that other threads have under way, where the solver can."""
        self._closed = True
        for solver in self._solvers:
            if hasattr(solver, "close"):
                solver.close()

    def _solver(self, network: Network) -> Backend:
        self._solvers.append(solver := self._solver_class(network))
        if self._closed:  # while the solver was being made
            self.close()
        return solver

    @cached_property
    def _halting(self) -> Halting:
        return Halting(self._network, self._solver)

    @cached_property
    def _whole(self) -> Backend:
        return self._solver(self._network)

    @cached_property
    def _recorder(self) -> Clock | Backend:
        if watched_events(self._network):
            return Clock(self._network, self._solver)
        return self._solver(replace(self._network, events=(), switches=()))

    def advance(self, states: Floats, rule: StopRule, stream: Stream) -> Trials:
        if self._network.switches and self._network.clock is None:
            raise InputError(
                "The model depends on time, so it has no stationary switching rate. "
                "Remove its use of time, or follow it with `python -m ffs simulate`."
            )
        if self._fires_events:
            return self._whole.advance(states, rule, stream)
        count = len(states)
        result = Trials(
            states=np.array(states, np.float64),
            outcomes=np.zeros(count, np.int64),
            levels=np.zeros(count),
            elapsed=np.zeros(count),
            events=np.zeros(count, np.int64),
            weights=np.ones(count),
        )
        limits = [np.broadcast_to(x, count) for x in (rule.max_events, rule.lower, rule.upper, rule.core)]
        rows = np.arange(count)
        for lap in itertools.count():
            if not len(rows):
                break
            # A solver tests the rule before its first event, and so sees what the SBML events left.
            budget, lower, upper, core = (limit[rows] for limit in limits)
            rest = StopRule(rule.watch, budget - result.events[rows], lower, upper, core, rule.bias)
            trials, halted = self._halting.advance(result.states[rows], rest, stream.child(lap))
            result.states[rows], result.outcomes[rows], result.levels[rows] = trials[:3]
            result.elapsed[rows] += trials.elapsed
            result.events[rows] += trials.events
            result.weights[rows] *= trials.weights
            rows = rows[halted]
        return result

    def record(self, states: Floats, times: Floats, stream: Stream) -> Record:
        if self._fires_events:
            return self._whole.record(states, times, stream)
        states, times = np.array(states, np.float64), np.asarray(times, np.float64)
        record = Record(np.repeat(states[:, None], len(times), axis=1), np.zeros(len(states), np.int64))
        rng, now = stream.child(0).generator(), times[0]
        moments = [moment for moment in self._moments if now <= moment[0] <= times[-1]]
        for lap, (time, strict) in enumerate([*moments, (times[-1], True)]):
            if time > now:
                inside = np.flatnonzero((times > now) & (times <= time))
                grid = np.unique([now, *times[inside], time])
                part = self._recorder.record(states, grid, stream.child(1, lap))
                record.states[:, inside] = part.states[:, np.searchsorted(grid, times[inside])]
                record.events[:] += part.events
                states, now = part.states[:, -1], time
            if lap < len(moments):
                states = turn_on(self._network, states, self._moments[time, strict], rng)
                if not strict:
                    record.states[:, times == time] = states[:, None]
        return record
