"""Deadlines at the speed of a constant network, for a large network whose laws change only in steps.

Between steps it is a constant network. The order parameter reads the clock as a count that no reaction changes, and
that is brought up to date between short laps. Waits are drawn but not tilted, which costs little where events are many.
"""

from __future__ import annotations

import functools
import itertools
import math
from dataclasses import replace

import numpy as np

from ffs.backends.contract import WINDOW, Backend, Outcome, Record, StopRule, Stream, Trials, Watch
from ffs.backends.native import NativeBackend
from ffs.backends.native.batch import RECORDED
from ffs.backends.thinning import first_date
from ffs.model.expr import FALSE, Floats, apply, const, names, substitute, var
from ffs.model.network import CLOCK, Network

_COUNT, _TICKS = "<ticks>", 4000  # up to the deadline
_LAPS = 128  # up to the deadline
_LARGE, _MOST_STEPS = 50, 8  # reactions; steps
_MANY_EVENTS = 1e4  # up to the deadline. With fewer, a bias must tilt the waits


def is_stepwise(network: Network) -> bool:
    return (
        len(network.reactions) >= _LARGE
        and not network.events
        and len(network.switches) <= _MOST_STEPS
        and set(network.settings) == {CLOCK, *(switch.variable for switch in network.switches)}
        and CLOCK not in names(*(reaction.propensity for reaction in network.reactions))
    )


class Stepwise:
    """`general` serves the calls that this cannot."""

    biases = True

    def __init__(self, network: Network, general: Backend) -> None:
        self._network, self._general = network, general
        self._steps = np.unique([switch.time for switch in network.switches])
        self._epochs = [NativeBackend(_from(network, time)) for time in (-math.inf, *self._steps)]
        self._pace = float(network.propensities(np.array(network.initial)).sum())
        self._watches = functools.lru_cache(maxsize=16)(self._translate)

    def close(self) -> None:
        for backend in (self._general, *self._epochs):
            getattr(backend, "close", lambda: None)()

    def record(self, states: Floats, times: Floats, stream: Stream) -> Record:
        return self._general.record(states, times, stream)

    def advance(self, states: Floats, rule: StopRule, stream: Stream) -> Trials:
        (watch, date, lap_time), bias = self._watches(rule.watch), rule.bias
        if watch is None or (bias and self._pace * date < _MANY_EVENTS):
            return self._general.advance(states, rule, stream)
        network, count, size = self._network, len(states), len(self._network.species)

        def inner(states: Floats) -> Floats:
            return np.column_stack(
                [states[:, :size], np.floor(states[:, network.clock] / date * _TICKS).clip(0, _TICKS)]
            )

        limits = [np.broadcast_to(x, count) for x in (rule.max_events, rule.lower, rule.upper, rule.core)]
        bias = bias and replace(bias, reference=inner(bias.reference))
        states = np.array(states, np.float64)
        now, began = states[:, network.clock], states[:, network.clock].copy()
        levels = self._epochs[0].advance(inner(states), StopRule(watch, 0), stream).levels
        outcomes, events, weights = np.full(count, RECORDED), np.zeros(count, np.int64), np.ones(count)
        importance = (lambda x: bias.strength * x.clip(bias.floor, bias.ceiling)) if bias else np.zeros_like
        origins, ends = importance(levels), np.append(self._steps, math.inf).clip(max=date)
        for lap in itertools.count():
            outcomes[(outcomes == RECORDED) & (now >= date)] = Outcome.TARGET
            strayed = abs(np.log(weights + 1e-300) + importance(levels) - origins) > WINDOW
            outcomes[(outcomes == RECORDED) & strayed] = Outcome.STRAYED
            if not (running := outcomes == RECORDED).any():
                break
            epochs = np.searchsorted(self._steps, now, side="right")
            rows = np.flatnonzero(running & (epochs == (epoch := epochs[running].min())))
            end = np.minimum(now[rows] + lap_time, ends[epoch])
            budget, lower, upper, core = (limit[rows] for limit in limits)
            rest = StopRule(watch, budget - events[rows], lower, upper, core, bias)
            trials = self._epochs[epoch].advance(
                inner(states[rows]), rest, stream.child(lap), end - now[rows]
            )
            states[rows, :size], levels[rows] = trials.states[:, :size], trials.levels
            outcomes[rows] = np.where(trials.outcomes == Outcome.STUCK, RECORDED, trials.outcomes)
            now[rows] = np.where(outcomes[rows] == RECORDED, end, np.minimum(now[rows] + trials.elapsed, end))
            events[rows] += trials.events
            weights[rows] *= trials.weights
        for switch in network.switches:
            states[:, network.index[switch.variable]] = now >= switch.time
        return Trials(states, outcomes, levels, now - began, events, weights)

    def _translate(self, watch: Watch) -> tuple[Watch | None, float, float]:
        """The watch for the constant networks, if there is one; its deadline; and the longest lap."""
        date, settings = first_date(watch.target), set(self._network.settings)
        order = substitute(watch.order, {var(CLOCK): date / _TICKS * var(_COUNT)})
        target = substitute(watch.target, {apply("le", date, var(CLOCK)): FALSE})
        usable = 1e-300 < date < math.inf and settings.isdisjoint(names(order, watch.home, target))
        usable &= all(epoch.method != "tree" for epoch in self._epochs)
        lap_time = math.inf if order is watch.order else date / _LAPS
        return Watch(order, watch.home, target) if usable else None, date, lap_time


def _from(network: Network, time: float) -> Network:
    """The constant network that holds from `time` to the next step."""
    values = {var(switch.variable): const(switch.time <= time) for switch in network.switches}
    laws = (replace(r, propensity=substitute(r.propensity, values)) for r in network.reactions)
    initial = (*network.initial[: len(network.species)], 0.0)
    return Network((*network.species, _COUNT), initial, tuple(r for r in laws if r.propensity is not FALSE))
