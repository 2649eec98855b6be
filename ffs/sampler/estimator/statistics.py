"""From replicates to a mean time, its error and its interval."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints
from ffs.model.answer import Factors
from ffs.model.expr import Floats
from ffs.sampler.estimator.batch import BatchResult


class Summary(NamedTuple):
    mean_time: float
    error: float  # relative, of the mean time and of the rate alike
    freedom: float  # the degrees of freedom of that error: few where a few replicates decide it
    skewness: float  # the skewness of the mean time's estimate
    largest: float  # the largest share of the sum that one replicate has
    replicates: int

    @property
    def cautious_error(self) -> float:
        """One standard error above the error. A run that stopped on the error itself would stop on its luck."""
        return self.error * (1 + 1 / math.sqrt(2 * self.freedom))

    @property
    def interval(self) -> tuple[float, float]:
        """95%, from Student's t on the logarithm.

        The logarithm takes up about as much skew as these sums usually have. What is left over (Hall 1992)
        lengthens the interval on its side, and never shortens the other.
        """
        from scipy.special import stdtrit

        t = float(stdtrit(self.freedom, 0.975))
        extra = max(0.0, abs(self.skewness) * (2 * t * t + 1) / 6 - self.error * t * t / 2)
        below, above = (t + extra * (side * self.skewness > 0) for side in (-1, 1))
        return self.mean_time * math.exp(-below * self.error), self.mean_time * math.exp(
            min(above * self.error, 50)
        )


def replicates(batches: Sequence[BatchResult]) -> Floats:
    """Rows of entry times, direct passages, times of excursions and successes."""
    return np.hstack([[t.entry_times, t.direct, t.excursion_times, t.successes] for t in batches])


def summarise(rows: Floats) -> Summary | None:
    """None if no replicate reached the target.

    mean time = the time from entry to the core or the target + P(the core) x the time of an excursion / P(it succeeds).
    Each factor is a mean over replicates, so rates are averaged, never lifetimes or logarithms.
    """
    entry, direct, time, success = rows
    count = len(entry)
    if not success.sum() > 0:
        return None
    from_core = time.mean() / success.mean()
    mean_time = entry.mean() + (1 - direct.mean()) * from_core
    if not 0 < mean_time < math.inf:
        return None
    share = from_core / mean_time
    influence = entry / mean_time - direct * share
    if from_core:
        influence += (1 - direct.mean()) * share * (time / time.mean() - success / success.mean())
    influence -= influence.mean()
    variance = max(float(np.mean(influence**2)), 1e-24)
    kurtosis = float(np.mean(influence**4)) / variance**2
    carried = success if from_core else entry
    return Summary(
        float(mean_time),
        math.sqrt(variance / (count - 1)),
        float(np.clip(2 * count / max(kurtosis - 1, 1e-9), 2, count - 1)),
        float(np.mean(influence**3)) / variance**1.5 / math.sqrt(count),
        float(carried.max() / carried.sum()),
        count,
    )


def factorise(rows: Floats, excursions: Ints, crossings: float) -> Factors:
    """Return the flux and the crossing probability. A replicate crosses the first interface `crossings` times."""
    entry, direct, time, success = rows

    def error(values: Floats) -> float:
        return float((values / values.mean() - excursions / excursions.mean()).std(ddof=1)) / math.sqrt(
            len(values)
        )

    flux, crossing = crossings / float(time.mean()), float(success.mean()) / crossings
    return Factors(flux, error(time), crossing, error(success), float(entry.mean()), float(direct.mean()))


def exit_shares(exits: Floats) -> tuple[Floats, Floats]:
    """Each exit's share and its standard error, from the `exits` of batches.

    share = P(directly through that exit) + P(the core) x its part of the weight of the successes.
    """
    direct, success = exits
    success = success / success.sum(axis=0).mean()
    parts, core = success.mean(axis=1, keepdims=True), 1 - direct.sum(axis=0)
    influence = direct + core * parts + core.mean() * (success - parts * success.sum(axis=0))
    return influence.mean(axis=1), influence.std(axis=1, ddof=1) / math.sqrt(len(core))
