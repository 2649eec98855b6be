"""Probes are biased trials that show whether a detour leads to the target more often than the committor says.

They keep their importance weight where the committor is right, and gain where it underrates them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Outcome, Stream
from ffs.model.expr import Floats
from ffs.problem.transition import Transition
from ffs.sampler.committor.model import log_q
from ffs.sampler.estimator.genealogy import Genealogy
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.simulator import Simulator
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning.routes.detours import ends_of, rate_of

_PROBES = 8  # from each detour. More would notice a rarer run of luck
_MOST_SEGMENTS = 120  # of a quarter of a correlation time each
# The detours of one task: their correlation times in all, and their number.
_TASK_EVENTS, _FEWEST_DETOURS = 4e5, 16


class Probes(NamedTuple):
    """These are the rates through some detours."""

    expected: Floats  # [detour]: by the plan's committor
    found: Floats  # [detour]: by the probes
    events: int


def probe_detours(
    tasks: Tasks, transition: Transition, plan: Plan, detours: Sequence[Genealogy], stream: Stream
) -> tuple[Floats, Floats]:
    """Return the rate through each detour, as the plan expects it and as probes find it."""
    random, rates = stream.child(0).generator(), np.array([rate_of(tree) for tree in detours])
    starts = []
    for tree, rate in zip(detours, rates, strict=True):
        ends = ends_of(tree)
        starts.append(random.choice(tree.states[ends], _PROBES, p=tree.weights[ends] / rate) * 1.0)
    size = max(int(_TASK_EVENTS / plan.correlation_events), _FEWEST_DETOURS)
    calls = [
        (transition, plan, np.array(starts[at : at + size]), rates[at : at + size], stream.child(1, at))
        for at in range(0, len(detours), size)
    ]
    expected, found = np.hstack([probes[:2] for probes in tasks.map(probe, calls)])
    return expected, found


def probe(
    backend: Backend, transition: Transition, plan: Plan, starts: Floats, rates: Floats, stream: Stream
) -> Probes:
    """Follow the probes `starts[detour, probe]`, which share the `rates` of their detours.

    Those of one detour are resampled as they go, since a gain may need a long run of luck, such as a promoter that
    stays open. They are followed for a correlation time, and longer while they gain. All weights here are logarithms.
    """
    simulator, bias = Simulator(backend, transition, stream, plan.order), plan.stage(1).bias
    states, weights = starts.copy(), np.repeat(np.log(rates / _PROBES)[:, None], _PROBES, axis=1)
    first = weights + log_q(transition.levels(plan.order, states))
    expected = np.maximum(first, weights + plan.interface(0))
    importance, arrived = first.copy(), np.full(len(starts), -math.inf)
    events, running = np.zeros(len(starts)), np.arange(len(starts))
    for _ in range(_MOST_SEGMENTS):
        flat = states[running].reshape(-1, states.shape[-1])
        trials = simulator.step(flat, plan.correlation_events // 4 + 20, bias=bias)
        outcomes, levels = trials.outcomes.reshape(-1, _PROBES), trials.levels.reshape(-1, _PROBES)
        after = weights[running] + np.log(trials.weights.reshape(-1, _PROBES) + 1e-300)
        arrivals = _log_sum(np.where(outcomes == Outcome.TARGET, after, -math.inf))
        arrived[running] = np.logaddexp(arrived[running], arrivals)
        going = np.isin(outcomes, (Outcome.TIRED, Outcome.STRAYED))
        importance[running] = np.where(going, after + log_q(np.where(going, levels, 0.0)), -math.inf)
        events[running] += trials.events.reshape(-1, _PROBES).mean(axis=1)

        total = _log_sum(importance[running])
        gain = total - _log_sum(first[running])
        allowed = np.where(gain > 0.5, 3 + gain / 2, 1.0) * plan.correlation_events + 60
        goes_on = (gain > -3) & (total > arrived[running]) & (events[running] < allowed)
        if not len(running := running[goes_on]):
            break
        chosen = _resampled(np.exp(importance[running] - total[goes_on, None]), simulator.random)
        rows = np.flatnonzero(goes_on)[:, None] * _PROBES + chosen
        states[running] = trials.states[rows]
        weights[running] = total[goes_on, None] - math.log(_PROBES) - log_q(trials.levels[rows])
    found = np.exp(np.logaddexp(arrived, _log_sum(importance)))
    return Probes(np.exp(expected).sum(axis=1), found, simulator.events)


def let_go(backend: Backend, transition: Transition, plan: Plan, stream: Stream) -> Probes:
    """Run states from along the way without a bias, which would carry trials through a third state unseen.

    Raises `Obstacle` if one is caught in such a state.
    """
    assert plan.bias is not None
    simulator = Simulator(backend, transition, stream, plan.order)
    simulator.finish(plan.bias.reference[::5], plan.patience, core=plan.core)
    return Probes(np.zeros(0), np.zeros(0), simulator.events)


def _resampled(shares: Floats, random: np.random.Generator) -> np.ndarray:
    """Return the probes of each detour that go on, drawn systematically by their `shares[detour, probe]`."""
    sums = shares.cumsum(axis=1)
    points = (np.arange(_PROBES) + random.random((len(sums), 1))) / _PROBES * sums[:, -1:]
    return (sums[:, None] <= points[..., None]).sum(axis=2)


def _log_sum(logs: Floats) -> Floats:
    return np.logaddexp.reduce(logs, axis=1)
