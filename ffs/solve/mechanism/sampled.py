"""The routes of a passage whose rate has been sampled."""

from __future__ import annotations

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace

import numpy as np

from ffs.model.answer import Answer
from ffs.model.expr import Floats
from ffs.model.mechanism import FRAMES, TransitionPaths
from ffs.model.network import Network
from ffs.model.notices import Code
from ffs.problem.counting import reaction_groups, with_counters, with_zeros
from ffs.problem.passage import Passage
from ffs.sampler.attempts import SPARE_STREAM, Attempt
from ffs.sampler.estimator.accumulator import Accumulator
from ffs.sampler.estimator.obstacle import Obstacle
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.tracing import Traced, Tracing, trace
from ffs.solve.mechanism.quantities import Quantities
from ffs.solve.mechanism.routes import FEWEST_FAMILIES, find_routes
from ffs.solve.sampling import Sampler

_STREAM = 1  # among the spare ones
_FINEST = 0.03  # a rate may be asked for more exactly than this, but more paths would fill the memory
_PATHS = 2.5  # times the independent paths that the error target needs, since some paths share ancestors
_FEWEST_PATHS = 64
_FEWEST_FRAMES = 10  # up to the transition state. With fewer, the paths are sampled again more finely
_FEWEST_TASKS, _MOST_MERGED = 4, 8  # a task does the work of several batches, since it pauses often


def with_sampled_routes(
    answer: Answer, sampler: Sampler, lumped: Passage, sampled: Passage, attempt: Attempt
) -> Answer:
    """Return the answer with its routes, from about as many batches again as its rate took.

    Args:
        answer: The rate.
        sampler: The one that gave it.
        lumped: The passage with all its reactions.
        sampled: The passage as it was sampled, which may skip round trips.
        attempt: The one that was reported.
    """
    if attempt.result is None or attempt.summary is None:
        return answer
    network, accumulator = lumped.transition.network, attempt.result.accumulator
    groups = reaction_groups(network, ignored=sampled.skipped)
    counted = replace(
        lumped,
        transition=replace(lumped.transition, network=with_counters(network, groups)),
        origin=with_zeros(network, lumped.origin, len(groups)),
    )
    counted = counted.without_round_trips() if sampled.skipped else counted
    counters = len(network.species) + np.arange(len(groups))

    error = max(attempt.target, _FINEST)
    batches = accumulator.batches * min(max(attempt.summary.error, 1e-6) / error, 1.0) ** 2
    merged = int(np.clip(batches // _FEWEST_TASKS, 1, _MOST_MERGED))
    tasks = max(math.ceil(batches / merged), _FEWEST_TASKS)
    count = math.ceil(max(_PATHS / error**2, _FEWEST_PATHS) / tasks)
    plan = _widened(accumulator.plan, network, len(groups)).enlarged(merged)
    stream = lumped.stream(sampler.settings.seed).child(SPARE_STREAM, _STREAM)
    stride = _stride(sampled.transition.network, accumulator)

    found: list[Traced] = []
    cause = "Too few independent paths arrived."
    # The checkpoints depend on how much is asked for, which the streams alone do not tell.
    with sampler.named(f"mechanism-{batches:.0f}-{count}").tasks(counted.transition.network) as workers:

        def traced(stride: float, numbers: range) -> closing[Generator[Traced]]:
            tracing = Tracing(counters, stride, count)
            calls = [(counted.transition, plan, tracing, stream.child(i)) for i in numbers]
            return closing(workers.map(trace, calls))

        try:
            with traced(stride, range(tasks)) as results:
                found.append(next(results))
                # A switch with few molecules in one state commits within a small part of its path's events.
                is_coarse = found[0].approach < _FEWEST_FRAMES and stride > 1
                found.extend(() if is_coarse else results)
            if is_coarse:
                finer = stride * max(found.pop().approach, 1) / (2 * _FEWEST_FRAMES)
                with traced(max(finer, 1.0), range(tasks, 2 * tasks)) as results:
                    found.extend(results)
        except Obstacle as obstacle:
            cause = obstacle.notice.message
    answer = answer.with_more_effort(workers.events)
    paths = _joined(found)
    if paths is None or len(np.unique(paths.families)) < FEWEST_FAMILIES:
        return replace(
            answer, notices=(*answer.notices, Code.NO_MECHANISM.notice(f"There is no mechanism. {cause}"))
        )
    basin = np.delete(np.concatenate([one.basin for one in found]), counters, axis=1)
    quantities = Quantities(sampled, network, basin, np.ones(len(basin)))
    return replace(answer, routes=find_routes(paths, quantities, groups))


def _widened(plan: Plan, network: Network, counters: int) -> Plan:
    """Return the plan for the network with counters."""

    def wide(states: Floats) -> Floats:
        return with_zeros(network, states, counters)

    bias = plan.bias and replace(plan.bias, reference=wide(plan.bias.reference))
    return replace(plan, entries=wide(plan.entries), basin=wide(plan.basin), bias=bias)


def _stride(network: Network, accumulator: Accumulator) -> float:
    """Return the events between frames that give a usual path somewhat more frames than are kept.

    A shorter path than the basin's correlation time gets fewer, or the wait for it would take too many.
    """
    states, times, _ = accumulator.paths(len(network.variables))
    events = [accumulator.plan.correlation_events]
    for path, clock in zip(states[:FRAMES], times, strict=False):
        known = np.isfinite(clock)
        events.append(np.trapezoid(network.usable_rates(path[known]).sum(axis=1), clock[known]))
    return max(float(np.median(events)), events[0], 1.5 * FRAMES) / (1.5 * FRAMES)


def _joined(found: list[Traced]) -> TransitionPaths | None:
    """Return the paths of all tasks, in which no two tasks share a family."""
    parts = [
        one.paths._replace(families=one.paths.families * len(found) + i)
        for i, one in enumerate(found)
        if one.paths
    ]
    return TransitionPaths(*map(np.concatenate, zip(*parts, strict=True))) if parts else None
