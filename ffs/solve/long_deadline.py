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
from ffs.model.answer import ALMOST_CERTAIN, FORWARD_FLUX, Answer, Quantity
from ffs.model.errors import InputError
from ffs.model.expr import Expr, Floats, apply, var
from ffs.model.network import Network
from ffs.model.notices import Code, Notice
from ffs.problem.cycles import check_repeats
from ffs.problem.deadline import Deadline
from ffs.problem.periodic import Undated
from ffs.problem.transition import Transition
from ffs.sampler.attempts import SPARE_STREAM, Sampling
from ffs.sampler.estimator.obstacle import Obstacle
from ffs.sampler.estimator.plan import Plan, Tuned
from ffs.sampler.estimator.simulator import Simulator
from ffs.sampler.estimator.statistics import Summary
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning.basin import Basin, survey
from ffs.sampler.tuning.constants import CONSTANTS
from ffs.sampler.tuning.planning import tune
from ffs.sampler.tuning.plans import plain_is_cheaper
from ffs.solve.sampled_deadline import UNKNOWN_PROBABILITY, sample_deadline
from ffs.solve.sampled_details import bare_answer, reductions
from ffs.solve.sampling import Sampler
from ffs.states.clouds import stable_clouds

_SHORT = 10_000  # events before a deadline, up to which it is sampled directly
_FORGETTING = 20  # correlation times, after which a trajectory is taken to have forgotten its start
# The rate serves deadlines of at least this many times `settled`. That of a cycle is a mean, which misses by a part
# of one cycle, and so needs more.
_LONG, _LONG_WITH_CYCLES = 2, 20
_ENTRANTS = 512  # trajectories that time the way from the start to the basin
_BOXED = 8  # the most variables whose ranges define the basin
_AFFORDABLE = 1e6  # events before a deadline, up to which a model with other basins is sampled directly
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
    """The passage from the basin to the target."""

    answer: Answer  # its warnings, notices and cost
    summary: Summary | None = None  # of its mean time
    settled: float = math.inf  # the time by which a trajectory has forgotten its start
    starts_inside: bool = False  # whether the start is a usual state of the basin


def find_long_deadlines(deadline: Deadline) -> LongDeadlines | None:
    """Return None unless the part of the model that matters is constant in time, or repeats."""
    part = deadline.without_spectators().lumped()
    network, target, origin = part.transition.network, part.transition.target, part.origin
    if network.switches:
        return None
    if network.clock is not None:
        undated = Undated(network)
        if undated.network is None or (repeating := undated.formula(target)) is None:
            return None
        network, target, origin = undated.network, repeating, np.array(undated.point(origin.tolist()))
    try:
        check_repeats(network, [target], origin)
    except InputError:
        return None
    anywhere = Transition(network, apply("not", target), target)
    return LongDeadlines(deadline, replace(part, transition=anywhere, origin=origin))


class LongDeadlines:
    """The survey, the rate and the early probability that long deadlines share. Each is kept unless it timed out.

    Args:
        whole: One of the deadlines, as it was posed.
        part: The same, reduced and with no date in it. Its first state is all that lies outside the target.
    """

    def __init__(self, whole: Deadline, part: Deadline) -> None:
        self._whole, self._part, self._network = whole, part, part.transition.network
        self._long = _LONG_WITH_CYCLES if self._network.ages else _LONG
        self._escape: _Escape | None = None
        self._early: Answer | None = None

    def sample(self, sampler: Sampler, by: float) -> Answer | None:
        """Return the probability by that time, or None if the deadline is not long or the model has no such rate."""
        self._sampler = sampler
        try:
            if by <= self._short.time or by < self._long * _forgetting(self._basin):
                return None
            if self._has_other_basins and by * self._basin.pace < _AFFORDABLE:
                return None
            escape = self._escape or self._sample_escape()
        except Obstacle as obstacle:
            escape = _Escape(Answer(warnings=(obstacle.notice,)))
        answer = replace(escape.answer, quantity=UNKNOWN_PROBABILITY)
        if answer.timed_out and not escape.summary:
            return answer
        if not answer.timed_out:  # later deadlines then take it without the seconds that it took
            self._escape = escape._replace(answer=replace(answer, effort=answer.effort._replace(seconds=0.0)))
        if (
            not escape.summary
            or by < self._long * escape.settled
            or (answer.warnings and not answer.timed_out)
        ):
            return None
        if self._has_other_basins:
            answer = replace(answer, warnings=(*answer.warnings, _OTHER_BASIN))
        return self._combine(answer, escape, escape.summary, by)

    def _stream(self, name: str) -> Stream:
        return self._whole.stream(self._sampler.settings.seed, name)

    @functools.cached_property
    def _short(self) -> _Elapsed:
        with self._sampler.named("pace").tasks(self._network) as tasks:
            return tasks.run(_time_of_events, self._part.transition, self._part.origin, self._stream("pace"))

    @functools.cached_property
    def _basin(self) -> Basin:
        """The survey of a trajectory that has outlasted the transient at the start."""
        start, stream = self._short.states[0], self._stream("basin")
        with self._sampler.named("basin").tasks(self._network) as tasks:
            return tasks.run(survey, self._part.transition, start, CONSTANTS.longest_memory, stream)

    @functools.cached_property
    def _has_other_basins(self) -> bool:
        """Whether the drift has one outside the target. No trial need enter it, yet in time most trajectories may."""
        regions = [self._home, self._part.transition.target]
        with np.errstate(all="ignore"):
            clouds = stable_clouds(self._network, self._basin.states[-1], np.random.default_rng(0))
        return any(not self._network.evaluate(regions, cloud).any() for cloud in clouds)

    @property
    def _home(self) -> Expr:
        return apply("and", self._part.transition.home, _box(self._network, self._basin.states))

    def _sample_escape(self) -> _Escape:
        """Sample the rate as that of any passage, but from the steady state of the basin and not from its edge."""
        sampler, stream, origin = self._sampler, self._stream("rate"), self._part.origin
        exact = replace(self._part.transition, home=self._home)
        passage = replace(self._part, transition=exact, origin=self._basin.states[-1]).without_round_trips()

        def tuned(tasks: Tasks, stream: Stream) -> Tuned:
            found = tune(tasks, passage.transition, passage.origin, None, None, stream)
            if found.plan.plain:  # trajectories then end long before the deadline, so following them is cheap
                raise Obstacle(Code.PLAIN_SIMULATION, Code.PLAIN_SIMULATION.meaning)
            return found._replace(plan=replace(found.plan, entries=found.plan.basin))

        attempt = sampler.named("rate").run(
            Sampling(passage.transition, tuned, stream, sampler.settings.error)
        )
        answer = replace(bare_answer(attempt), notices=(*reductions(passage), *attempt.notices))
        if attempt.result is None or attempt.summary is None:
            return _Escape(answer)

        accumulator, network = attempt.result.accumulator, passage.transition.network
        plan = accumulator.plan
        # This short task ignores the time limit, or a rate that the clock cut short would be lost.
        with replace(sampler, until=math.inf, checkpoints=None).tasks(network) as tasks:
            entry = tasks.run(_time_to_core, passage.transition, plan, origin, stream.child(SPARE_STREAM))
        crossing = np.nanmax(accumulator.paths(len(origin))[1], initial=0.0)
        kept_events = network.usable_rates(plan.basin).sum() / self._network.usable_rates(plan.basin).sum()
        correlation_time = plan.memory / (self._basin.pace * kept_events)
        settled = float(f"{_FORGETTING * correlation_time + 2 * (entry.time + crossing):.2g}")
        near = exact.holds(exact.home, origin) and exact.levels(plan.order, origin) < plan.interface(1)
        inside = bool(near) and not network.events
        return _Escape(answer.with_more_effort(entry.events), attempt.summary, settled, inside)

    def _early_probability(self, escape: _Escape, summary: Summary, by: float) -> Answer:
        """Return the chance of meeting the condition by the time `settled`."""
        share, error = escape.settled / by, self._sampler.settings.target
        if escape.starts_inside and share < error / 3 and math.hypot(share, summary.error) <= error:
            # The transient then adds about what any time of its length does, which is too little to be worth sampling.
            usual = escape.settled / summary.mean_time
            return Answer(quantity=Quantity(usual, 1.0, (0.0, 3 * usual)))
        early = self._early or sample_deadline(self._sampler, replace(self._whole, time=escape.settled))
        self._early = None if early.timed_out else replace(early, effort=early.effort._replace(seconds=0.0))
        return early

    def _combine(self, answer: Answer, escape: _Escape, summary: Summary, by: float) -> Answer:
        early = self._early_probability(escape, summary, by)
        answer = replace(answer, warnings=tuple(dict.fromkeys((*answer.warnings, *early.warnings))))
        answer = answer.with_more_effort(early.effort.events, early.effort.seconds)
        if not early.quantity.is_known:
            return answer
        how = Code.LONG_DEADLINE.notice(
            f"The model settles within a time of {escape.settled:g}, and then meets the condition with a mean time of "
            f"{summary.mean_time:.3g}. Long deadlines were worked out from that, and from the chance until then."
        )
        return replace(
            answer,
            method=FORWARD_FLUX,
            quantity=_probability(early.quantity, summary, by - escape.settled),
            notices=(how, *answer.notices),
            effort=answer.effort._replace(replicates=summary.replicates),
        )


def _probability(early: Quantity, escape: Summary, duration: float) -> Quantity:
    """Return `1 - (1 - early) exp(-duration / mean time)`, with the errors of both added in quadrature."""
    assert early.value is not None and early.relative_error is not None and early.interval is not None

    def chance(before: float = early.value, mean_time: float = escape.mean_time) -> float:
        return min(before - (1 - before) * math.expm1(-duration / mean_time), ALMOST_CERTAIN)

    value, waits = chance(), duration / escape.mean_time
    error = math.exp(-waits) * math.hypot(
        early.value * early.relative_error, (1 - early.value) * waits * escape.error
    )
    below, above = (
        math.hypot(chance(before=before) - value, chance(mean_time=mean_time) - value)
        for before, mean_time in zip(early.interval, escape.interval[::-1], strict=True)
    )
    rounding = 1 - ALMOST_CERTAIN
    return Quantity(
        value, max(error / value, rounding), (max(value - below, 0.0), min(value + above + rounding, 1.0))
    )


def _forgetting(basin: Basin) -> float:
    """Return the time in which the basin forgets, or infinity if plain trajectories end soon for any deadline."""
    return (
        math.inf if plain_is_cheaper(basin, basin.passage_cost) else _FORGETTING * basin.memory / basin.pace
    )


def _box(network: Network, states: Floats) -> Expr:
    """Return the ranges that the widest variables took. The order parameter alone may put far states in the core."""
    ranked = np.argsort(-states.std(axis=0), kind="stable")
    widest = ranked[~np.isin(ranked, network.running)][:_BOXED]
    ends = ((var(network.variables[i]), states[:, i].min(), states[:, i].max()) for i in widest)
    sides = (side for x, low, high in ends for side in (apply("le", low, x), apply("le", x, high)))
    return functools.reduce(functools.partial(apply, "and"), sides)


def _time_of_events(backend: Backend, transition: Transition, origin: Floats, stream: Stream) -> _Elapsed:
    """Return the least time in which a trajectory fires as many events as a short deadline may hold."""
    simulator = Simulator(backend, transition, stream)
    trials = simulator.step(initial_states(transition.network, 16, simulator.random, origin.tolist()), _SHORT)
    going = trials.outcomes == Outcome.TIRED
    return _Elapsed(
        float(trials.elapsed[going].min(initial=math.inf)), simulator.events, trials.states[going]
    )


def _time_to_core(
    backend: Backend, transition: Transition, plan: Plan, origin: Floats, stream: Stream
) -> _Elapsed:
    """Return the longest time from the start to the basin's core. Settling elsewhere raises an `Obstacle`."""
    simulator = Simulator(backend, transition, stream, plan.order)
    starts = initial_states(transition.network, _ENTRANTS, simulator.random, origin.tolist())
    trials = simulator.finish(starts, plan.patience, core=plan.core)
    return _Elapsed(float(trials.elapsed.max()), simulator.events, trials.states[:0])
