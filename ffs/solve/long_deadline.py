"""A deadline far beyond the relaxation of a constant or periodic model, through the chain among its long-lived states.

By some time `settled`, a trajectory that has not met the condition has forgotten its start, but for the state that it
is in. From then on it moves among those states, and meets the condition, at constant rates. With one state that gives
`1 - P(T) = (1 - P(settled)) exp(-rate (T - settled))`, whatever T costs to simulate.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Outcome, Stream
from ffs.backends.events import initial_states
from ffs.model.answer import FORWARD_FLUX, PLAIN_SIMULATION, Answer, Effort
from ffs.model.errors import InputError
from ffs.model.expr import FALSE, Floats, any_of, apply
from ffs.model.notices import Code, Notice
from ffs.model.wording import number
from ffs.problem.cycles import check_repeats
from ffs.problem.deadline import Deadline
from ffs.problem.passage import Passage
from ffs.problem.periodic import Undated
from ffs.problem.transition import Transition
from ffs.sampler.estimator.obstacle import Obstacle
from ffs.sampler.estimator.simulator import Simulator
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.basin.survey import Basin, survey
from ffs.sampler.tuning.plans import plain_is_cheaper
from ffs.solve.chain import Source
from ffs.solve.chain_notices import unimportant_states, what_comes_first
from ffs.solve.chain_sensitivities import with_hazard_sensitivities
from ffs.solve.hazard import MOST_HAZARD, Hazard
from ffs.solve.long_lived import FIRST, find_long_lived
from ffs.solve.sampled_chain import UNKNOWN_EXIT, SampledChain
from ffs.solve.sampled_deadline import UNKNOWN_PROBABILITY, sample_deadline
from ffs.solve.sampled_details import reductions
from ffs.solve.sampling import Sampler
from ffs.states.boxes import Box

_SHORT = 10_000  # events before a deadline, up to which it is sampled directly
_AFFORDABLE = 1e7  # and up to which it is still sampled directly if the chain is in doubt
_FORGETTING = 20  # correlation times, after which a trajectory is taken to have forgotten its start
# The rate serves deadlines of at least this many times `settled`. That of a cycle is a mean, which misses by a part
# of one cycle, and so needs more.
_LONG, _LONG_WITH_CYCLES = 2, 20
_ENTRANTS = 512  # trajectories that time the way from the start to a long-lived state
_TOO_SOON = Notice(
    Code.THIRD_STATE,
    "The model passes through other long-lived states, and the deadline is not much longer than the ways between "
    "them. Try --method exact.",
)
_KEPT_NOTICES = (Code.ROUND_TRIPS, Code.RETUNED)  # the others speak of a passage


class _Elapsed(NamedTuple):
    time: float
    events: int
    states: Floats  # at the end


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
        part = replace(part, variants=part.reduced_variants(lambda dated: Undated(dated).network))
        network, target, origin = undated.network, repeating, np.array(undated.point(origin.tolist()))
    try:
        check_repeats(network, [target], origin)
    except InputError:
        return None
    anywhere = Transition(network, apply("not", target), target)
    return LongDeadlines(deadline, replace(part, transition=anywhere, origin=origin))


class LongDeadlines:
    """The survey, the chain and the early probabilities that long deadlines share. Each is kept unless it timed out.

    Args:
        whole: One of the deadlines, as it was posed.
        part: The same, reduced and with no date in it. Its first state is all that lies outside the target.
    """

    def __init__(self, whole: Deadline, part: Deadline) -> None:
        self._whole, self._part, self._network = whole, part, part.transition.network
        self._long = _LONG_WITH_CYCLES if self._network.ages else _LONG
        self._chain: SampledChain | None = None
        self._early: dict[str | None, Answer] = {}  # by the state that is reached, with None for the target
        self._events = 0  # of the search

    def sample(self, sampler: Sampler, by: float) -> Answer | None:
        """Return the probability by that time, or None if the deadline is not long or the model has no such rates."""
        self._sampler = sampler
        try:
            if by <= self._short.time or by < self._long * _forgetting(self._basin):
                return None
            answer = self._through_chain(by)
        except Obstacle as obstacle:
            answer = Answer(quantity=UNKNOWN_PROBABILITY, warnings=(obstacle.notice,))
            return answer if answer.timed_out else None
        if answer is None or answer.converged or answer.timed_out:
            return answer
        return None if by * self._basin.pace < _AFFORDABLE else answer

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
            return tasks.run(survey, self._part.transition, start, constants.FIRST_WAIT, stream)

    def _searched_chain(self) -> SampledChain:
        """Return the chain, whose first state is the basin. The model's start may lead to another state too."""
        if self._chain is None:
            part, cloud = self._part, self._basin.states
            box = Box.around(part.transition, cloud)
            passage = Passage(
                model=replace(part.model, network=self._network, observables={}, states={}),
                from_state=FIRST,
                to_state=part.to_state,
                transition=replace(
                    part.transition, home=apply("and", part.transition.home, box.condition(self._network))
                ),
                origin=cloud[box.holds(cloud).argmax()],
                speed=part.speed,
                variants=part.variants,
            )
            sampler = self._sampler.named("rate")
            elsewhere = [
                dict(zip(self._network.variables, state, strict=True)) for state in self._short.states
            ]
            found = find_long_lived(sampler, passage, elsewhere)
            self._chain, self._events = (
                SampledChain(sampler, passage, found, steady=True),
                found.effort.events,
            )
        self._chain.resume(self._sampler.named("rate"))
        return self._chain

    def _through_chain(self, by: float) -> Answer | None:
        chain = self._searched_chain()
        chain.refine(Hazard(chain, by).question)
        first = chain.runs.get(Source(FIRST))
        if first is None or not first.answer.quantity.is_known:
            return first and Answer(
                quantity=UNKNOWN_PROBABILITY, warnings=first.answer.warnings, effort=chain.effort
            )
        is_brief = first.answer.method == PLAIN_SIMULATION and len(chain.states) == 1
        # Trajectories then end soon, so following them is cheap.
        if is_brief or by < self._long * self._settled:
            return None

        hazard = self._from_start(chain, by)
        chain.refine(hazard.question)
        earlier = self._early.values()
        doubts = [doubt for answer in earlier for doubt in answer.warnings if doubt.code != Code.NEGLIGIBLE]
        doubts = [*chain.doubts(hazard.question), *doubts]
        if hazard.lag_error > chain.target:
            doubts.append(_TOO_SOON)
        elif not doubts and math.hypot(*chain.shifts(hazard.question).values()) > chain.target:
            doubts.append(UNKNOWN_EXIT)
        effort = chain.effort
        answer = Answer(
            method=FORWARD_FLUX,
            quantity=hazard.probability(),
            warnings=tuple(dict.fromkeys(doubts)),
            notices=tuple(dict.fromkeys(self._notices(chain, hazard))),
            effort=Effort(
                effort.events + self._events + sum(one.effort.events for one in earlier), effort.replicates
            ),
            target=chain.target,
        )
        if answer.timed_out and chain.lacks_a_lifetime(hazard.question):
            # The chain takes such a state as never left, which may make the chance far too small.
            answer = replace(answer, quantity=UNKNOWN_PROBABILITY, notices=())
        else:
            answer = with_hazard_sensitivities(answer, self._part, hazard, self._early)
        self._early = {state: early for state, early in self._early.items() if not early.timed_out}
        return answer

    @functools.cached_property
    def _settled(self) -> float:
        """The time by which a trajectory has forgotten its start, and a passage that began there has ended."""
        assert self._chain is not None
        first = self._chain.runs[Source(FIRST)]
        anywhere = replace(
            self._part.transition, home=any_of([state.box for state in self._chain.states.values()])
        )
        # This short task ignores the time limit, or a rate that the clock cut short would be lost.
        with replace(self._sampler, until=math.inf, checkpoints=None).tasks(self._network) as tasks:
            entry = tasks.run(
                _time_to_settle, anywhere, self._part.origin, self._basin.patience, self._stream("entry")
            )
        crossing = np.nanmax(first.answer.tables.paths["time"], initial=0.0)
        return float(f"{_FORGETTING * first.correlation_time + 2 * (entry.time + crossing):.2g}")

    def _from_start(self, chain: SampledChain, by: float) -> Hazard:
        """Return the hazard by the deadline, with what happens on the way from the start to a long-lived state."""
        steady = Hazard(chain, by)
        whole, usual = steady(chain.chain.log_rates), steady(chain.chain.log_rates, self._settled)
        is_inside = not self._network.events and self._part.transition.holds(
            chain.states[FIRST].box, self._part.origin
        )
        if is_inside and usual < whole * chain.target / 3:
            # The transient then adds about what any time of its length does, which is too little to be worth sampling.
            return replace(steady, unknown=usual)
        # A chance matters beside that of meeting the condition, or beside that of not meeting it.
        least = min(-math.expm1(-whole), math.exp(-min(whole, MOST_HAZARD))) * chain.target / 20
        if None not in self._early:
            self._early[None] = sample_deadline(
                self._sampler, replace(self._whole, time=self._settled), least
            )
        for name, state in chain.states.items():
            if name != FIRST and name not in self._early:
                there = replace(
                    self._part,
                    to_state=name,
                    transition=Transition(self._network, FALSE, state.box),
                    time=self._settled,
                )
                self._early[name] = sample_deadline(self._sampler.named(name), there, least)
        early = {state: answer.quantity for state, answer in self._early.items() if answer.quantity.value}
        return Hazard(chain, by - self._settled, early)

    def _notices(self, chain: SampledChain, hazard: Hazard) -> Iterator[Notice]:
        log_rates = chain.chain.log_rates
        straight = math.exp(log_rates[0, -1])
        how = f"The model settles within a time of {self._settled:g}"
        if hazard.is_straight:
            yield Code.LONG_DEADLINE.notice(
                f"{how}, and then meets the condition with a mean time of {number(1 / straight)}. Long deadlines "
                "were worked out from that, and from the chance until then."
            )
            yield from [unimportant_states(chain)] if len(chain.states) > 1 else []
        else:
            yield Code.LONG_DEADLINE.notice(
                f"{how}. Long deadlines were worked out from the chance until then, and from the rates among its "
                "long-lived states."
            )
            yield what_comes_first(chain, hazard.question)
        yield from reductions(self._part)
        yield from (
            notice
            for run in chain.runs.values()
            for notice in run.answer.notices
            if notice.code in _KEPT_NOTICES
        )


def _forgetting(basin: Basin) -> float:
    """Return the time in which the basin forgets, or infinity if plain trajectories end soon for any deadline."""
    return math.inf if plain_is_cheaper(basin, basin.passage_cost) else _FORGETTING * basin.correlation_time


def _time_of_events(backend: Backend, transition: Transition, origin: Floats, stream: Stream) -> _Elapsed:
    """Return the least time in which a trajectory fires as many events as a short deadline may hold."""
    simulator = Simulator(backend, transition, stream)
    trials = simulator.step(initial_states(transition.network, 16, simulator.random, origin.tolist()), _SHORT)
    going = trials.outcomes == Outcome.TIRED
    return _Elapsed(
        float(trials.elapsed[going].min(initial=math.inf)), simulator.events, trials.states[going]
    )


def _time_to_settle(
    backend: Backend, transition: Transition, origin: Floats, patience: int, stream: Stream
) -> _Elapsed:
    """Return the longest time from the start to either region. Settling elsewhere raises an `Obstacle`."""
    simulator = Simulator(backend, transition, stream)
    trials = simulator.finish(
        initial_states(transition.network, _ENTRANTS, simulator.random, origin.tolist()), patience
    )
    return _Elapsed(float(trials.elapsed.max()), simulator.events, trials.states[:0])
