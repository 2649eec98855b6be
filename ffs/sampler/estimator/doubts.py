"""Reasons to doubt a result. Each has a name and a remedy."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ffs.model.notices import Code, Notice
from ffs.sampler.estimator.accumulator import Accumulator
from ffs.sampler.estimator.batch import EVENTS, TRIALS
from ffs.sampler.estimator.plan import Tuned
from ffs.sampler.estimator.statistics import Summary

_FEWEST_ANCESTORS = 20
_LARGEST_SHARE = 0.2
_LEAST_SCATTER = 0.4  # of passage times, over their mean. It is 1 for a memoryless escape
_MOSTLY = 0.6  # of passages
_LINGERING = 300  # the length of a stage's trials, in correlation times


def immature(accumulator: Accumulator, summary: Summary | None) -> Iterator[Notice]:
    """Doubts that more batches can lift."""
    if summary is None:
        if accumulator.batches:
            yield Code.NO_PASSAGE.notice()
        return
    if accumulator.ancestors < _FEWEST_ANCESTORS:
        yield Code.FEW_ANCESTORS.notice(
            f"The result rests on about {accumulator.ancestors:.1f} independent paths, so the event may be far "
            "more frequent than the interval says."
        )
    if summary.largest > _LARGEST_SHARE:
        yield Code.DOMINANT_REPLICATE.notice(
            f"One of {summary.replicates} replicates carries {summary.largest:.0%} of the sum, so the error "
            "is itself uncertain."
        )


def fatal(tuned: Tuned, accumulator: Accumulator, summary: Summary | None, final: bool) -> Iterator[Notice]:
    """Doubts that more batches would not lift. Until the run is `final`, only gross ones count."""
    plan = accumulator.plan
    if tuned.second_opinion is not None and accumulator.batches:
        other, other_error = tuned.second_opinion
        gap = math.inf if summary is None else abs(math.log(summary.mean_time / other))
        error = math.hypot(other_error, summary.error if summary else 0.0)
        if gap > 3 * error and (final or gap > math.log(30)):
            yield Notice(
                Code.POOR_ORDER_PARAMETER,
                f"The order parameter misses the paths that matter: with a learned one, a short run gives a mean "
                f"time of about {other:.2g}. Leave out the order parameter and the interfaces.",
            )
    yield from tuned.doubts if final else ()
    if final and plan.plain and summary and summary.replicates >= 32:
        scatter = summary.error * math.sqrt(summary.replicates)
        if scatter < _LEAST_SCATTER:
            yield Notice(
                Code.NOT_METASTABLE,
                f"Passages all take about the same time (they scatter by {scatter:.0%}): the model drifts out of "
                "the first state, and the mean time depends on where it starts. It is no switching rate. "
                "`python -m ffs states` says which states are metastable.",
            )


def remarks(tuned: Tuned, accumulator: Accumulator, first: str, second: str) -> Iterator[Notice]:
    """What is worth knowing about a result that stands."""
    plan = accumulator.plan
    if tuned.recrossing > _MOSTLY:
        yield Notice(
            Code.RECROSSING,
            f"Most passages to {second} fall straight back to {first}. Their time is that to first meet the "
            "condition: flips that last are rarer, perhaps by far. If those are meant, give --to a stricter "
            "condition, such as one that also bounds a slow species.",
        )
    if plan.plain:
        return
    if plan.biased:
        yield Code.STEERED.notice()
    lengths = (
        accumulator.counts[:, EVENTS] / np.maximum(accumulator.counts[:, TRIALS], 1) / plan.correlation_events
    )
    if lengths.max() > _LINGERING:
        yield Notice(
            Code.THIRD_STATE,
            f"Trials from interface {max(int(lengths.argmax()) - 1, 0)} last {lengths.max():.0f} times as long as "
            "the first state's fluctuations: there seems to be a long-lived state outside both. Its time is counted. "
            "To leave it out, compute the passages into and out of it.",
        )
