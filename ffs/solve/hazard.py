"""The probability by a deadline that follows from a chain of long-lived states, with its error.

All is worked out for the cumulative hazard, -ln(1 - probability). With one state its logarithm is linear in that of
the rate, so its errors are symmetric for a probability near 0 and near 1 alike.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ffs.model.answer import ALMOST_CERTAIN, Quantity
from ffs.model.expr import Floats
from ffs.solve.chain import NEVER, Source, cumulative_hazard
from ffs.solve.long_lived import FIRST
from ffs.solve.sampled_chain import Question, SampledChain

MOST_HAZARD = -math.log1p(-ALMOST_CERTAIN)  # beyond this, a probability cannot be told from 1
_STUDENT = 2.0  # the fewest standard errors in half a 95% interval


@dataclass(frozen=True)
class Hazard:
    """The cumulative hazard of meeting the condition.

    Attributes:
        chain: Its only end is the condition.
        duration: The time for which the chain runs.
        early: The chance of having reached each state before that time begins, with None for the condition itself.
            The other trajectories are in the first state.
        unknown: The standard error of a hazard at the start that was not sampled.
    """

    chain: SampledChain
    duration: float
    early: Mapping[str | None, Quantity] = field(default_factory=dict)
    unknown: float = 0.0

    def __call__(self, log_rates: Floats, duration: float | None = None) -> float:
        """Return the hazard under these rates, by the deadline or by another time."""
        chain = self.chain
        start = np.zeros(len(chain.names))
        for state, chance in self.early.items():
            start[chain.names.index(state) if state else -1] = chance.value
        start[0] = max(1 - start.sum(), 0.0)
        return cumulative_hazard(log_rates, start / start.sum(), chain.last, duration or self.duration)

    @property
    def question(self) -> Question:
        """What the chain must be sampled for."""
        starts = [FIRST, *filter(None, self.early)]
        return Question(self._log, lambda value: math.exp(min(value, 0.0)) / self.duration, starts)

    @property
    def is_straight(self) -> bool:
        """Whether the hazard is what it would be if the first state were the only one."""
        log_rates = self.chain.chain.log_rates
        straight = np.full_like(log_rates, NEVER)
        straight[0, -1] = log_rates[0, -1]
        alone = replace(self, early={state: chance for state, chance in self.early.items() if state is None})
        return straight[0, -1] > NEVER and abs(alone._log(straight) - self._log(log_rates)) < self.chain.small

    @property
    def lag_error(self) -> float:
        """The error in the logarithm from taking a passage out of any state but the first to be instantaneous."""
        lags = (self.chain.lag(source) for source in self.chain.runs if source.state != FIRST)
        log_rates = self.chain.chain.log_rates
        later = replace(self, duration=self.duration + max(lags, default=0.0))
        return abs(later._log(log_rates) - self._log(log_rates)) if self(log_rates) else 0.0

    def probability(self) -> Quantity:
        """Return the probability, with the errors of all that it rests on added in quadrature."""
        hazard = min(self(self.chain.chain.log_rates), MOST_HAZARD)
        if not hazard:
            return Quantity(interval=(0.0, 1.0))
        reach = _standard_errors(self.chain.runs[Source(FIRST)].answer.quantity)
        return probability_of(hazard, math.hypot(*self._shifts(hazard)), max(reach, _STUDENT))

    def _log(self, log_rates: Floats) -> float:
        hazard = min(self(log_rates), MOST_HAZARD)
        return math.log(hazard) if hazard else NEVER

    def _shifts(self, hazard: float) -> Iterator[float]:
        log_rates = self.chain.chain.log_rates
        yield from self.chain.shifts(self.question).values()
        yield self.lag_error
        yield self.unknown / hazard if hazard < MOST_HAZARD else 0.0
        for state, chance in self.early.items():
            assert chance.value is not None and chance.relative_error is not None
            moved = Quantity(min(chance.value * (1 + chance.relative_error), ALMOST_CERTAIN))
            yield replace(self, early={**self.early, state: moved})._log(log_rates) - math.log(hazard)


def probability_of(hazard: float, error: float, reach: float = _STUDENT) -> Quantity:
    """Return the probability for a cumulative hazard with that relative error. `reach` errors are half its interval."""
    value, low, high = (-math.expm1(-hazard * math.exp(min(x * error, 700.0))) for x in (0, -reach, reach))
    rounding = 1 - ALMOST_CERTAIN
    # Close to 1, the interval reaches much further down than the slope at its middle would say.
    relative = max(math.exp(-hazard) * hazard * error / value, (1 - low / value) / reach, rounding)
    interval = min(low, 1 - 2 * rounding), min(high + rounding * value, 1.0)
    return Quantity(min(value, ALMOST_CERTAIN), relative, interval)


def _standard_errors(quantity: Quantity) -> float:
    """Return how many standard errors half of a sampled interval spans."""
    assert quantity.interval is not None and quantity.relative_error is not None
    low, high = quantity.interval
    return math.log(high / low) / 2 / quantity.relative_error
