"""Least action as `auto` uses it: as the answer where it is good enough, and otherwise as a first estimate."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ffs.exact.chain import PATIENCE
from ffs.model.answer import Answer
from ffs.model.conservation import conserved_totals
from ffs.model.notices import Code, Notice
from ffs.model.wording import duration, in_units, power_of_ten
from ffs.parallel.workers import available_cores
from ffs.problem.passage import Passage
from ffs.solve.fast_binding import find_speeds
from ffs.solve.job import Job
from ffs.solve.least_action import answer_of, approximate_passage, with_details
from ffs.solve.saddles import Refused, SaddleChain, saddle_chain

_FEW_COPIES = 5  # a conserved total of no more is a gene or a site, far from the limit of many molecules
_ABUNDANT = 1e4  # molecules, with which sampling is so slow that even a rough estimate is worth its time
_LOWEST_BARRIER = 1.0  # below it there is no rare event, and the limit says nothing

# Forward flux fires about (first + second * barrier) / error^2 times the events of one relaxation time.
_RELAXATIONS = 15, 5
_EVENTS_PER_SECOND = 3e7  # on one core
_CLUSTER = 1000  # the cores that a cluster may have
_ROUGHNESS = 3  # the factor by which that forecast may be too long
_LONG, _DAY = 10, 86400  # seconds of sampling: that call for a first estimate, and that are not begun unasked


class FirstEstimate(NamedTuple):
    """An answer by least action, and whether it `is_final`, since it has converged or sampling would take too long."""

    answer: Answer
    is_final: bool


def first_estimate(passage: Passage, job: Job) -> FirstEstimate | None:
    """Try least action, in at most half of the time that is left. If sampling will be long, say what it gave."""
    if not _is_worth_trying(passage):
        return None
    now = time.monotonic()
    try:
        chain = saddle_chain(passage.transition, passage.origin, now + (job.until - now) / 2)
    except (Refused, TimeoutError):
        return None
    answer = answer_of(passage, chain, job.settings.target)
    if answer.converged:
        return FirstEstimate(with_details(answer, passage, chain, job), is_final=True)
    if (answer.barrier or 0) < _LOWEST_BARRIER:
        return None

    seconds = _sampling_seconds(passage, chain, job)
    needed = f"Sampling it to the target takes roughly {duration(seconds)}"
    if seconds > _ROUGHNESS * _allowed_seconds(passage, job):
        remedy = "Give a larger --max-seconds to sample it all the same, or a larger --error."
        late = Notice(Code.OUT_OF_TIME, f"{needed}, so that was not begun. {remedy}")
        answer = replace(answer, warnings=(*answer.warnings, late))
        return FirstEstimate(with_details(answer, passage, chain, job), is_final=True)
    if seconds > _LONG and not job.frequent_only:
        job.notify(Code.FIRST_ESTIMATE.notice(f"{_said(passage, answer)} {needed}, and has begun."))
    return FirstEstimate(answer, is_final=False)


def beyond_range(passage: Passage, solved: Answer, job: Job) -> Answer | None:
    """Return the answer of least action, if the master equation found no way only because the time is so long."""
    if all(doubt.code != Code.TARGET_NOT_REACHED for doubt in solved.warnings):
        return None
    answer = approximate_passage(passage, job)
    is_too_long = (answer.quantity.log10_value or 0.0) > -0.9 * math.log10(PATIENCE)
    return answer.with_more_effort(seconds=solved.effort.seconds) if is_too_long else None


def better_of(passage: Passage, sampled: Answer, estimate: Answer) -> Answer:
    """Return a sampled answer that has converged or is the more precise, and else the first estimate in its place."""
    if sampled.converged:
        return sampled
    theirs, ours = (answer.quantity.relative_error or math.inf for answer in (sampled, estimate))
    if sampled.quantity.is_known and (theirs < ours or not sampled.timed_out):
        return replace(
            sampled, notices=(*sampled.notices, Notice(Code.FIRST_ESTIMATE, _said(passage, estimate)))
        )
    failures = (
        replace(doubt, message=f"Sampling did no better. {doubt.message}") for doubt in sampled.warnings
    )
    return replace(estimate, warnings=(*estimate.warnings, *failures), effort=sampled.effort)


def _is_worth_trying(passage: Passage) -> bool:
    """Return False for a model with single genes and small counts. It takes no time to tell."""
    problem = passage.without_spectators()
    network, counts = problem.transition.network, problem.origin
    moving = {name for reaction in network.reactions for name, _ in reaction.change}
    if max((counts[network.index[name]] for name in moving), default=0) >= _ABUNDANT:
        return True
    totals = (
        sum(weight * counts[network.index[name]] for name, weight in total.weights.items())
        for total in conserved_totals(network)
        if total.weights.keys() <= moving and min(total.weights.values()) > 0
    )
    return not any(0 < total <= _FEW_COPIES for total in totals)


def _sampling_seconds(passage: Passage, chain: SaddleChain, job: Job) -> float:
    """Forecast the time that the sampler takes, from its pace at the stable point after its own reductions."""
    settings, network, origin = job.settings, passage.transition.network, passage.origin.copy()
    origin[[network.index[name] for name in chain.network.variables]] = chain.wells[chain.start].state
    origin[: len(network.species)] = origin[: len(network.species)].round()
    at_rest = replace(passage, origin=origin)
    sampled = at_rest.reduced().lumped().without_round_trips()
    pace = np.nansum(sampled.transition.network.propensities(sampled.origin).clip(0))
    if speeds := find_speeds(at_rest):
        pace = min(pace, speeds.cost * np.nansum(network.propensities(origin).clip(0)))
    climb = sum(route.barrier for _, route in chain.ways[0].legs)
    events = pace * chain.relaxation * (_RELAXATIONS[0] + _RELAXATIONS[1] * climb) / settings.target**2
    cores = _CLUSTER if settings.scheduler else settings.workers or available_cores()
    return float(events / _EVENTS_PER_SECOND / cores)


def _allowed_seconds(passage: Passage, job: Job) -> float:
    """Return how long sampling may take. A run that is kept in a folder can go on after its time limit."""
    limit = job.settings.max_seconds or _DAY
    return max(limit, _DAY) if job.checkpoints(passage) else limit


def _said(passage: Passage, estimate: Answer) -> str:
    quantity = estimate.quantity
    low, high = (power_of_ten(end) for end in quantity.log10_interval or (None, None))
    mean = in_units(power_of_ten(quantity.log10_value), passage.model.time_unit)
    return (
        f"Least action puts the mean time from {passage.from_state} to {passage.to_state} at about {mean} "
        f"({low} to {high})."
    )
