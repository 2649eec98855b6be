"""Several problems put to the sampler, within one time limit."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Sequence
from dataclasses import replace

from ffs.model.answer import Answer
from ffs.parallel.sharing import Cores, side_by_side
from ffs.parallel.workers import available_cores
from ffs.problem.deadline import Deadline
from ffs.problem.passage import Passage
from ffs.solve.delays import sample_with_delays
from ffs.solve.fast_binding import sample_with_fast_binding
from ffs.solve.independent import sample_deadline_by_parts, sample_passage_by_parts
from ffs.solve.job import Job, Keep
from ffs.solve.long_deadline import LongDeadlines, find_long_deadlines
from ffs.solve.sampled_deadline import sample_deadline
from ffs.solve.sampled_passage import sample_if_frequent, sample_passage
from ffs.solve.sampling import Sampler
from ffs.solve.variants import with_variants


def sample_passages(passages: Sequence[Passage], job: Job, keep: Keep) -> None:
    """Sample the passages side by side, on one set of cores."""
    settings = job.settings

    def answer_of(sampler: Sampler, passage: Passage) -> Answer | None:
        passage = with_variants(passage, settings)
        if job.frequent_only:
            return sample_if_frequent(sampler, passage)
        if settings.method == "plain":
            return sample_passage(sampler, passage).answer
        return sample_with_fast_binding(sample_passage_by_parts, sampler, passage)

    def sample(passage: Passage, cores: Cores | None) -> None:
        began, sampler = time.monotonic(), Sampler.of(job, passage, cores)
        if answer := sample_with_delays(answer_of, sampler, passage):
            keep(passage, answer.with_more_effort(seconds=time.monotonic() - began))

    if len(passages) == 1:
        sample(passages[0], None)
        return
    cores = math.inf if settings.scheduler else settings.workers or available_cores()  # Dask deals its own
    patience = (job.until - time.monotonic()) / (2 * len(passages))
    side_by_side([functools.partial(sample, passage) for passage in passages], cores, patience)


def sample_deadlines(deadlines: Sequence[Deadline], job: Job, keep: Keep) -> None:
    """Sample the deadlines in turn, since the long ones share one rate."""
    long: dict[tuple[str, int, float], LongDeadlines | None] = {}

    def sample(sampler: Sampler, deadline: Deadline, least: float) -> Answer:
        # Each independent part has its own, as has each room for what delays have pending, and each speed of binding.
        key = deadline.to_state, len(deadline.transition.network.room), deadline.speed
        if key not in long:
            long[key] = None if job.settings.method == "plain" else find_long_deadlines(deadline)
        shared = long[key]
        return (shared and shared.sample(sampler, deadline.time)) or sample_deadline(sampler, deadline, least)

    def answer_of(sampler: Sampler, deadline: Deadline) -> Answer:
        by_parts = functools.partial(sample_deadline_by_parts, sample=sample)
        return sample_with_fast_binding(by_parts, sampler, deadline)

    for i, deadline in enumerate(deadlines):
        began, sampler = time.monotonic(), Sampler.of(job, deadline)
        # Work that is cut short is mostly lost, so each may take half of the time that is left.
        until = began + (job.until - began) / min(len(deadlines) - i, 2)
        sampler = replace(sampler, until=until).share(i, len(deadlines))
        answer = sample_with_delays(answer_of, sampler, with_variants(deadline, job.settings))
        keep(deadline, answer.with_more_effort(seconds=time.monotonic() - began))
