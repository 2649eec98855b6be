"""Production runs batches until the error target is met."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

from ffs.backends.contract import Stream
from ffs.model.notices import Code, Notice
from ffs.problem.transition import Transition
from ffs.sampler.estimator import doubts
from ffs.sampler.estimator.accumulator import Accumulator
from ffs.sampler.estimator.obstacle import Obstacle
from ffs.sampler.estimator.plan import Refitted, Tuned
from ffs.sampler.estimator.schedule import Refit, scheduled
from ffs.sampler.estimator.statistics import Summary
from ffs.sampler.estimator.tasks import Tasks

_FEWEST_BATCHES, _FEWEST_PLAIN = 4, 2  # plain passages have no heavy tail to wait for
_OVERRUN = 30  # times the batches that the plan foresaw, after which a run is given up
_TELLING = 4  # times those, from which its own forecast is believed


class Result(NamedTuple):
    accumulator: Accumulator
    summary: Summary | None
    doubts: tuple[Notice, ...]  # none if the target was met and the result can be trusted


def produce(
    tasks: Tasks,
    transition: Transition,
    tuned: Tuned,
    error: float,
    stream: Stream,
    replaceable: bool = False,
    reported_error: Callable[[Result], float] = lambda _: 0.0,
    refit: Refit | None = None,
) -> Result:
    """Run batches until their error is small enough. A tighter target only adds batches to the same ones.

    Args:
        tasks: The workers.
        transition: The two states.
        tuned: The plan of the first batches, and what tuning found.
        error: The relative standard error at which to stop.
        stream: The source of random numbers.
        replaceable: Whether to give up as soon as the plan promises to overrun, since another can be made.
        reported_error: The error that the caller will report, if that is its own. It must meet the target too.
        refit: If given, it improves the plan from time to time.
    """
    plan = tuned.plan
    accumulator, check, found = Accumulator(plan), _FEWEST_PLAIN if plan.plain else _FEWEST_BATCHES, []
    foreseen = plan.variance / min(error, 0.2) ** 2
    # The plan's own forecast is independent of these batches, so a lucky streak cannot end the run.
    least = max(0.7 * plan.variance / error**2, check)
    needed, began = max(foreseen, check), time.monotonic()
    usual = max(foreseen, _FEWEST_BATCHES)
    try:
        with closing(scheduled(tasks, transition, plan, refit, stream)) as batches:
            for batch in batches:
                if isinstance(batch, Refitted):
                    accumulator.adopt(batch)
                    continue
                accumulator.add(batch)
                if accumulator.batches >= check:
                    check = math.ceil(1.02 * accumulator.batches + 0.5)
                    summary = accumulator.summarise()
                    own = reported_error(Result(accumulator, summary, ()))
                    ratio = max(summary.cautious_error, own) / error if summary else math.inf
                    needed = max(least, accumulator.batches * ratio**2)
                    if accumulator.batches >= needed and not any(doubts.immature(accumulator, summary)):
                        tasks.report("sampling", 1.0)
                        break
                    if any(doubts.fatal(tuned, accumulator, summary, final=False)):
                        break
                elif accumulator.batches < _FEWEST_BATCHES:
                    accumulator.summarise()  # so that a short run has a history too
                tasks.report("sampling", min(accumulator.batches / needed, 0.99))
                telling = replaceable and accumulator.batches > _TELLING * usual
                if (needed if telling else accumulator.batches) > _OVERRUN * usual:
                    raise Obstacle(
                        Code.NOT_CONVERGING,
                        f"The error target would take over {_OVERRUN} times the work foreseen. "
                        f"{Code.NOT_CONVERGING.remedy}",
                    )
    except Obstacle as obstacle:
        notice = obstacle.notice
        if notice.code == Code.OUT_OF_TIME and 0 < accumulator.batches < needed < math.inf:
            more = (time.monotonic() - began) * (needed / accumulator.batches - 1)
            notice = replace(
                notice, message=f"{notice.message} It would need about {math.ceil(more):.2g} s more."
            )
        found.append(notice)
    summary = accumulator.summarise()
    found += [*doubts.fatal(tuned, accumulator, summary, final=True), *doubts.immature(accumulator, summary)]
    return Result(accumulator, summary, tuple(found))
