"""A deadline far beyond the relaxation of a constant or periodic model, through its rate.

By some time `settled`, a trajectory that has not met the condition has forgotten its start, and from then on it meets
it at a constant rate. So `1 - P(T) = (1 - P(settled)) exp(-rate (T - settled))`, whatever T costs to simulate.
"""

from __future__ import annotations

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Outcome, Stream
from ffs.backends.events import initial_states
from ffs.model.errors import InputError
from ffs.model.expr import Expr, Floats, apply, var
from ffs.model.network import Network
from ffs.model.notices import Code, Notice
from ffs.model.reduction import relevant_part
from ffs.problem.cycles import check_repeats
from ffs.problem.periodic import Undated
from ffs.problem.transition import Obstacle, Transition
from ffs.results.probabilities import ALMOST_CERTAIN, Probability
from ffs.results.record import FORWARD_FLUX
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.production import produce
from ffs.sampler.estimator.simulator import Simulator
from ffs.sampler.estimator.statistics import Summary
from ffs.sampler.tuning.basin import Basin, survey
from ffs.sampler.tuning.constants import CONSTANTS
from ffs.sampler.tuning.planning import tune
from ffs.sampler.tuning.plans import plain_is_cheaper
from ffs.solve.sampled_deadline import sample_directly
from ffs.solve.sampling import Sampler
from ffs.states.drift import stable_clouds

_TUNING, _PRODUCTION, _ENTRY = range(3)  # streams
_SHORT = 10_000  # events before a deadline, up to which it is sampled directly
_MEMORIES = 20  # in which the basin is taken to forget
# Times the time to settle, from which the rate is used. A cycle's rate is a mean, and misses by part of one cycle.
_LONG, _LONG_CYCLES = 2, 20
_ENTRANTS, _BOXED = 512, 8  # trajectories that time the start's transient; variables that bound the basin
_AFFORDABLE = 1e6  # events before a deadline
_OTHER_BASIN = Notice(
    Code.THIRD_STATE,
    "The model has a further stable state that does not meet the condition. This deadline is too long to simulate, "
    "and the result holds only if few trajectories move there by then. `python -m ffs.run` gives the time of that.",
)


class _Elapsed(NamedTuple):
    time: float
    events: int
    states: Floats  # at the end


class _Escape(NamedTuple):
    summary: Summary | None  # of the mean time from the basin
    doubts: tuple[Notice, ...]
    settled: float
    starts_inside: bool  # whether the start is a usual state of the basin
    events: int


def find_lasting(sampler: Sampler) -> Lasting | None:
    """None unless the part of the model that matters is constant, or repeats."""
    question = sampler.question
    network, target = question.model.network, question.target
    part = relevant_part(network, [target])
    origin = question.origin[[network.index[name] for name in part.variables]]
    if sampler.settings.method == "plain" or any(
        switch.variable in part.index for switch in network.switches
    ):
        return None
    if part.clock is not None:
        undated = Undated(part)
        if undated.network is None or (repeating := undated.formula(target)) is None:
            return None
        part, target, origin = undated.network, repeating, np.array(undated.point(origin.tolist()))
    try:
        check_repeats(part, [target], origin)
    except InputError:
        return None
    return Lasting(sampler, Transition(part, apply("not", target), target), origin)


class Lasting:
    """It keeps what deadlines share, unless the clock cut that short."""

    def __init__(self, sampler: Sampler, anywhere: Transition, origin: Floats) -> None:
        self._sampler, self._anywhere, self._part, self._origin = sampler, anywhere, anywhere.network, origin
        self._long = _LONG_CYCLES if self._part.ages else _LONG
        self._escape: _Escape | None = None
        self._transient: Probability | None = None

    def sample(self, time: float) -> Probability | None:
        """None if the deadline is not long, or the model has no such rate."""
        unknown = Probability(self._sampler.question.to, time, None, None, (0.0, 1.0), None)
        try:
            if time <= self._short.time or time < self._long * _forgetting(self._basin):
                return None
            if self._has_other_basins and time * self._basin.pace < _AFFORDABLE:
                return None
            escape = self._escape or self._sample_escape()
        except Obstacle as obstacle:
            if obstacle.notice.code == Code.OUT_OF_TIME:
                return replace(unknown, warnings=(obstacle.notice,))
            escape = _Escape(None, (obstacle.notice,), math.inf, False, 0)
        late = any(doubt.code == Code.OUT_OF_TIME for doubt in escape.doubts)
        self._escape = None if late else escape
        if time < self._long * escape.settled or (escape.doubts and not late):
            return None
        doubts = (*escape.doubts, *[_OTHER_BASIN] * self._has_other_basins)
        row = replace(unknown, warnings=doubts, events=escape.events)
        return self._combine(row, escape, escape.summary) if escape.summary else row

    @functools.cached_property
    def _short(self) -> _Elapsed:
        with self._sampler.run("pace", self._part) as (tasks, stream, _):
            return tasks.run(_time_of_events, self._anywhere, self._origin, stream)

    @functools.cached_property
    def _basin(self) -> Basin:
        """Of a trajectory that outlasted the start's transient."""
        with self._sampler.run("basin", self._part) as (tasks, stream, _):
            return tasks.run(survey, self._anywhere, self._short.states[0], CONSTANTS.longest_memory, stream)

    @functools.cached_property
    def _has_other_basins(self) -> bool:
        """Outside the target. No trial need ever enter one, and yet over a long time most trajectories may."""
        home, target = self._home, self._anywhere.target
        with np.errstate(all="ignore"):
            clouds = stable_clouds(self._part, self._basin.states[-1], np.random.default_rng(0))
        return any(not self._part.evaluate([home, target], cloud).any() for cloud in clouds)

    @property
    def _home(self) -> Expr:
        return apply("and", self._anywhere.home, _box(self._part, self._basin.states))

    def _sample_escape(self) -> _Escape:
        pace, states = self._basin.pace, self._basin.states
        transition, origin = replace(self._anywhere, home=self._home), self._origin
        with self._sampler.run("rate", self._part) as (tasks, stream, planned):
            plan = planned(lambda: tune(tasks, transition, states[-1], None, None, stream.child(_TUNING)))
            if plan.plain:
                return _Escape(None, (), math.inf, False, 0)
            entry = tasks.run(_time_to_core, transition, plan, origin, stream.child(_ENTRY))
            plan = replace(plan, entries=plan.basin)
            result = produce(tasks, transition, plan, self._sampler.error, stream.child(_PRODUCTION))
        way = np.nanmax(result.accumulator.paths(len(origin))[1], initial=0.0)
        settled = float(f"{_MEMORIES * plan.memory / pace + 2 * (entry.time + way):.2g}")
        near = transition.holds(transition.home, origin) and transition.levels(
            plan.order, origin
        ) < plan.interface(1)
        events = plan.events + entry.events + result.accumulator.events
        return _Escape(result.summary, result.doubts, settled, bool(near) and not self._part.events, events)

    def _combine(self, row: Probability, escape: _Escape, summary: Summary) -> Probability:
        settled, usual = escape.settled, escape.settled / summary.mean_time
        share, error = settled / row.by, self._sampler.error
        if escape.starts_inside and share < error / 3 and math.hypot(share, summary.error) <= error:
            # The transient then adds about what any time of its length does, which is too little to be worth sampling.
            early = replace(row, probability=usual, relative_error=1.0, interval=(0.0, 3 * usual), events=0)
        else:
            early = self._transient or sample_directly(self._sampler, settled)
            self._transient = None if early._timed_out else early
        row = replace(
            row,
            warnings=tuple(dict.fromkeys((*row.warnings, *early.warnings))),
            events=row.events + early.events,
        )
        if early.probability is None or early.relative_error is None:
            return row

        def chance(before: float = early.probability, mean_time: float = summary.mean_time) -> float:
            return min(before - (1 - before) * math.expm1((settled - row.by) / mean_time), ALMOST_CERTAIN)

        value, survives = chance(), math.exp(-(waits := (row.by - settled) / summary.mean_time))
        errors = early.probability * early.relative_error, (1 - early.probability) * waits * summary.error
        below, above = (
            math.hypot(chance(before=before) - value, chance(mean_time=mean_time) - value)
            for before, mean_time in zip(early.interval, summary.interval[::-1], strict=True)
        )
        message = (
            f"The model settles within a time of {settled:g}, and then meets the condition with a mean time of "
            f"{summary.mean_time:.3g}. Long deadlines were worked out from that, and from the chance until then."
        )
        return replace(
            row,
            probability=value,
            relative_error=max(survives * math.hypot(*errors) / value, 1 - ALMOST_CERTAIN),
            interval=(max(value - below, 0.0), min(value + above + (1 - ALMOST_CERTAIN), 1.0)),
            method=FORWARD_FLUX,
            notices=(Notice(Code.LONG_DEADLINE, message),),
            replicates=summary.replicates,
        )


def _forgetting(basin: Basin) -> float:
    """The time that it takes, or infinity where plain trajectories end soon whatever the deadline."""
    return math.inf if plain_is_cheaper(basin, basin.passage_cost) else _MEMORIES * basin.memory / basin.pace


def _box(network: Network, states: Floats) -> Expr:
    """The range that the widest variables took. The order parameter alone might take far states for the core."""
    ranked = np.argsort(-states.std(axis=0), kind="stable")
    widest = ranked[~np.isin(ranked, network.running)][:_BOXED]
    ends = ((var(network.variables[i]), states[:, i].min(), states[:, i].max()) for i in widest)
    sides = (side for x, low, high in ends for side in (apply("le", low, x), apply("le", x, high)))
    return functools.reduce(functools.partial(apply, "and"), sides)


def _time_of_events(backend: Backend, transition: Transition, origin: Floats, stream: Stream) -> _Elapsed:
    """The least in which a trajectory fires as many as a short deadline may hold."""
    simulator = Simulator(backend, transition, stream)
    trials = simulator.step(initial_states(transition.network, 16, simulator.random, origin.tolist()), _SHORT)
    going = trials.outcomes == Outcome.TIRED
    return _Elapsed(
        float(trials.elapsed[going].min(initial=math.inf)), simulator.events, trials.states[going]
    )


def _time_to_core(
    backend: Backend, transition: Transition, plan: Plan, origin: Floats, stream: Stream
) -> _Elapsed:
    """The longest from the start. A trajectory that settles elsewhere is an obstacle."""
    simulator = Simulator(backend, transition, stream, plan.order)
    starts = initial_states(transition.network, _ENTRANTS, simulator.random, origin.tolist())
    trials = simulator.finish(starts, plan.patience, core=plan.core)
    return _Elapsed(float(trials.elapsed.max()), simulator.events, trials.states[:0])
