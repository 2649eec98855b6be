"""A result beside other estimates of the same rate: those of tuning, and those of earlier attempts.

Each is unbiased, and each has a committor that may overlook something of its own. What is overlooked lowers a rate.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from ffs.model.notices import Code, Notice
from ffs.sampler.estimator.plan import Tuned
from ffs.sampler.estimator.statistics import Summary

_SURE = 3.5  # standard errors
_LUCKIEST = 5.0  # times the true rate. By Markov's inequality few estimates are higher, however rough
_REMEDY = "so the event may be far more frequent than it seems. Try another seed, or --method exact."


def disagreements(tuned: Tuned, summary: Summary, earlier: Sequence[Summary]) -> Iterator[Notice]:
    """A surprise after tuning is let pass if an earlier attempt, with another committor, found the same."""
    if higher := [other for other in earlier if _gap(summary, other) > 1]:
        ratio = summary.mean_time / min(other.mean_time for other in higher)
        message = f"With another order parameter, an attempt found {ratio:.2g} times the rate, {_REMEDY}"
        yield Notice(Code.INCONSISTENT, message)
    elif not any(_gap(summary, other) > -1 and other.error < 2 * summary.error for other in earlier):
        least, most = tuned.expected_rates
        slack = math.exp(min(2 * summary.error, 50))
        if not least / slack <= 1 / summary.mean_time <= most * slack:
            message = f"The result is far from what tuning found. Some paths are seldom sampled, {_REMEDY}"
            yield Notice(Code.INCONSISTENT, message)


def _gap(summary: Summary, other: Summary) -> float:
    """How much longer its time is than the other's, where 1 is the most that chance explains."""
    chance = min(_SURE * math.hypot(summary.error, other.error), math.log(_LUCKIEST) + 2 * summary.error)
    return math.log(summary.mean_time / other.mean_time) / chance
