"""A passage that may enter other long-lived states first, where no trial can be followed.

Its time then comes from the Markov chain among those states.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ffs.model.answer import FORWARD_FLUX, Answer, Exit
from ffs.model.expr import Floats
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed, number
from ffs.problem.passage import Passage
from ffs.sampler.estimator.obstacle import Obstacle
from ffs.solve.chain import PairTime, Source, log_mean_times, log_outcomes
from ffs.solve.chain_notices import chance, unimportant_states, what_comes_first
from ffs.solve.chain_sensitivities import with_chain_sensitivities
from ffs.solve.long_lived import FIRST, find_long_lived
from ffs.solve.proof import prove_passage
from ffs.solve.sampled_chain import UNKNOWN_EXIT, Question, SampledChain
from ffs.solve.sampled_passage import sample_passage
from ffs.solve.sampling import Sampler

_DOUBLINGS = 200  # the long run is 2 to this power of passages


def sample_with_intermediates(sampler: Sampler, passage: Passage, least: float = 0.0) -> Answer:
    """Ask what else can happen first. Then sample the passage by itself, or the chain among all its states.

    If a trial is caught in a state that the search missed, the search is made again from there. A passage with
    no other state is not sampled if its rate is below `least`.
    """
    if proof := prove_passage(passage):
        return proof
    caught: list[Mapping[str, float]] = []
    answer, known, events = Answer(), 0, 0
    while True:
        try:
            found = find_long_lived(sampler, passage, caught)
        except Obstacle as obstacle:
            return replace(answer, warnings=(obstacle.notice,)).with_more_effort(events)
        events += found.effort.events
        if len(found.states) <= known:
            return answer.with_more_effort(events)
        known, events = len(found.states), events + answer.effort.events
        if known == 1:
            answer, trap, _ = sample_passage(sampler, passage, found.survey, least)
        else:
            chain = SampledChain(sampler, passage, found)
            answer, trap = _through_chain(chain, passage), chain.caught
        if trap is None:
            return answer.with_more_effort(events)
        caught.append(trap)


def _through_chain(chain: SampledChain, passage: Passage) -> Answer:
    """Return the answer of the chain, or that of the passage by itself if the other states make no difference."""

    def log_time(log_rates: Floats) -> float:
        return float(log_mean_times(log_rates, chain.last)[0])

    question = Question(log_time, lambda value: math.exp(-value))
    chain.refine(question)
    value, doubts = log_time(chain.chain.log_rates), tuple(chain.doubts(question))
    if value == math.inf:
        doubts = doubts or (_never_certain(chain),)
    parts = chain.parts()
    answer = Answer(
        method=FORWARD_FLUX if parts else None,
        warnings=doubts,
        effort=chain.effort,
        target=chain.target,
        parts=parts,
    )
    if value == math.inf:
        return answer

    error = math.hypot(*(shift for shift in chain.shifts(question).values() if shift < math.inf))
    if not doubts:
        doubts = (UNKNOWN_EXIT,) if error > chain.target else tuple(_depends_on_entry(chain))
    if _is_straight(chain, value):
        direct = _straight_answer(chain, passage)
        warnings = tuple(dict.fromkeys((*direct.warnings, *doubts)))
        return replace(direct, warnings=warnings, notices=(*direct.notices, unimportant_states(chain)))
    answer = replace(
        answer,
        quantity=PairTime(value, error, ()).quantity(),
        warnings=doubts,
        notices=(what_comes_first(chain, question),),
        exits=_exits(chain) if passage.exits else None,
    )
    return with_chain_sensitivities(answer, passage, chain, question)


def _is_straight(chain: SampledChain, log_time: float) -> bool:
    """Return whether nearly every passage goes straight to the second state, and the others take no longer."""
    first = chain.runs[Source(FIRST)].answer
    straight = sum(one.share for name, one in chain.shares(FIRST).items() if name in chain.ends)
    return abs(log_time - math.log(first.quantity.value or 1.0)) + 1 - straight < chain.small


def _straight_answer(chain: SampledChain, passage: Passage) -> Answer:
    """Return the passage by itself, which has interfaces and paths. The first run is that, unless an order is given."""
    if passage.order is not None:
        direct = sample_passage(chain.sampler, passage).answer
        return direct.with_more_effort(chain.effort.events, chain.effort.seconds)
    first = chain.runs[Source(FIRST)].answer
    effort = first.effort._replace(events=chain.effort.events, seconds=chain.effort.seconds)
    return replace(first, exits=_exits(chain) if passage.exits else None, effort=effort, target=chain.target)


def _exits(chain: SampledChain) -> dict[str, Exit]:
    """Return the share of the passages that end in each part of the second state."""

    def shares(log_rates: Floats) -> Floats:
        chances = np.exp(log_outcomes(log_rates, chain.last)[0][0, chain.last])
        return chances / chances.sum()

    known = chain.chain
    own = shares(known.log_rates)
    others = [shares(rates) for _, rates in known.variations(known.visited(FIRST, list(chain.ends)))]
    errors = np.linalg.norm(np.array(others) - own, axis=0)
    return {
        name: Exit(float(x), float(error)) for name, x, error in zip(chain.ends, own, errors, strict=True)
    }


def _never_certain(chain: SampledChain) -> Notice:
    """Return the warning for a passage that may never end, with the chance that it does."""

    def log_arrival(log_rates: Floats) -> float:
        return float(np.logaddexp.reduce(log_outcomes(log_rates, chain.last)[0][0]))

    question = Question(log_arrival, lambda _: 0.0)
    chain.refine(question)
    known = chain.chain
    closed = [name for name in chain.visited(question) if chain.ends.keys().isdisjoint(known.visited(name))]
    arrival = math.exp(log_arrival(known.log_rates))
    return Code.ABSORBING_STATE.notice(
        f"The passage may never happen, so the mean time is infinite: the model can first reach "
        f"{listed(chain.describe(name) for name in closed)}, from which no way leads to the second state. It "
        f"arrives with probability {chance(arrival)}."
    )


def _depends_on_entry(chain: SampledChain) -> Iterator[Notice]:
    """Yield a warning if the first state's condition covers several long-lived states, and the time depends on which.

    The time is that from the state of the start. In the long run, a passage begins where the last one left off.
    """
    log_rates = chain.chain.log_rates
    visited = chain.chain.visited(FIRST, list(chain.ends))
    hidden = [chain.names.index(name) for name in visited if chain.states[name].is_hidden]
    times = log_outcomes(log_rates, chain.last)[1][hidden]
    left_from = np.exp(times + np.logaddexp.reduce(log_rates[:, chain.last], axis=1))
    entries = left_from[:, hidden]
    entries[:, 0] += (1 - entries.sum(axis=1)).clip(0).round(12)  # those that left from outside, or never
    for _ in range(_DOUBLINGS):
        entries = entries @ entries
        entries /= entries.sum(axis=1, keepdims=True)
    from_each = np.exp(np.logaddexp.reduce(times, axis=1))
    long_run = float(entries[0] @ from_each)
    if not abs(long_run / from_each[0] - 1) < chain.target:
        others = listed(chain.describe(chain.names[state]) for state in hidden[1:])
        yield Code.SLOW_VARIABLE.notice(
            f"The first state's condition also holds in {others}, and the time depends on where the passage begins. "
            f"The result is that from the start. Over many passages, the mean would be about {number(long_run)}."
        )
