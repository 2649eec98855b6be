"""This module carries a distribution forward in time under constant rates, keeping the digits of its smallest
entries.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import gammaln

from ffs.backends.native.jit import kernel
from ffs.exact.budget import Budget, TooLarge
from ffs.exact.chain import Chain, sums
from ffs.exact.elimination import Elimination
from ffs.exact.search import Array
from ffs.model.expr import Floats

SMALLEST = 1e-290  # a chance below this is dropped
_ENTRY = 8e-10  # the cost of one entry of the matrix in one step, in nominal seconds
_CALL = 1.5e-4  # the cost of a call, in nominal seconds
_PAUSE = 0.2  # nominal seconds between checks of the time limit and of Ctrl-C
_STIFF = 2e4  # steps of uniformisation, beyond which implicit steps are tried
_MOST_STEPS = 2e7  # steps of uniformisation, beyond which it is refused
_IMPLICIT_STEPS = 64  # at the coarsest level: more are more accurate, and cost in proportion
_CORRECTIONS = 6  # the order of the correction to the implicit steps, each of which takes one more step


class Accuracy(NamedTuple):
    tail: float  # the chance that uniformisation may leave out
    level: int  # each level doubles the number of time steps


class Carried(NamedTuple):
    """This is what became of a distribution over a span of time."""

    chances: Floats  # by state, at the end
    occupation: Floats  # the mean time spent in each state on the way
    stepped: bool  # whether it has an error of time steps


class Transient:
    """This solves the master equation `dp/dt = p Q` for the jumps of `chain`, whose rates are given with each call.

    No jump may lead from a state to itself.
    """

    def __init__(self, chain: Chain, budget: Budget) -> None:
        self._chain = chain
        self._budget = budget
        inner = np.flatnonzero(chain.ends >= 0)
        self._by_end = inner[np.argsort(chain.ends[inner], kind="stable")]
        self._sources = chain.sources[self._by_end].astype(np.uint32)
        self._starts = np.searchsorted(chain.ends[self._by_end], np.arange(chain.size + 1)).astype(np.uint32)
        self._step_work = _ENTRY * (len(inner) + 3 * chain.size + 30)

    def carry(self, chances: Floats, rates: Floats, span: float, accuracy: Accuracy) -> Carried:
        """Return the distribution `chances` after the time `span`, and the time spent in each state on the way."""
        budget = self._budget
        totals = sums(self._chain.sources, rates, self._chain.size)
        pace = max(float(totals.max(initial=0.0)), 1 / span)
        budget.spend(_CALL + 10 * self._step_work)
        if pace * span > _STIFF:
            # Implicit steps get a share of what uniformisation would cost, since they must be repeated.
            most = min(budget.work, budget.spent + pace * span * self._step_work / 3)
            trial = replace(budget, work=most)
            try:
                with suppress(TooLarge):
                    return self._implicit(chances, rates, span, _IMPLICIT_STEPS << accuracy.level, trial)
            finally:
                budget.spent = trial.spent
        budget.check(pace * span * self._step_work)
        if not pace * span < _MOST_STEPS:
            raise TooLarge("it takes too long")
        return self._uniformise(chances, rates / pace, 1 - totals / pace, pace, span, accuracy.tail)

    def expectation(self, values: Floats, rates: Floats, span: float, tail: float) -> Floats:
        """Return, from each state, the mean of `values` after the time `span`. What leaves the set counts as 0."""
        chain = self._chain
        totals = sums(self._chain.sources, rates, self._chain.size)
        pace = max(float(totals.max(initial=0.0)), 1 / span)
        self._budget.check(pace * span * self._step_work)
        if not pace * span < _MOST_STEPS:
            raise TooLarge("it takes too long")
        return self._reversed._uniformise(
            values, rates[chain.ends >= 0] / pace, 1 - totals / pace, pace, span, tail
        )[0]

    @cached_property
    def _reversed(self) -> Transient:
        return Transient(self._chain.reversed(), self._budget)

    def _uniformise(
        self, chances: Floats, moves: Floats, stays: Floats, pace: float, span: float, tail: float
    ) -> Carried:
        """Carry the distribution by steps that come as a Poisson process of rate `pace` (Jensen 1953).

        `moves` and `stays` are the chances of each jump, and of none, in one step. Every term of the sum is
        positive.
        """
        exactly, beyond = _poisson(pace * span, tail)
        matrix = self._starts, self._sources, moves[self._by_end], stays
        now, spare, final, occupation = np.zeros((4, len(chances)))
        now[:] = chances
        stride = 2 * math.ceil(_PAUSE / self._step_work / 2)  # even, so that `now` is the latest again
        for at in range(0, len(exactly), stride):
            weights = exactly[at : at + stride], beyond[at : at + stride]
            self._budget.spend(len(weights[0]) * self._step_work)
            _steps(*matrix, *weights, now, spare, final, occupation)
        return Carried(final, occupation / pace, False)

    def _implicit(self, chances: Floats, rates: Floats, span: float, steps: int, budget: Budget) -> Carried:
        """Carry the distribution by implicit Euler steps, and correct it by the differences of the last few.

        The cost does not depend on the span.
        """
        chain = Chain(self._chain.size, self._chain.sources, self._chain.ends, rates)
        step = span / steps
        elimination = Elimination(chain.matrix, chain.exits + 1 / step, budget)
        work = _ENTRY * elimination.memory / 8 + _CALL / 5
        budget.check((steps + _CORRECTIONS) * work)
        occupation = np.zeros(chain.size)
        last = []
        for done in range(1, steps + _CORRECTIONS + 1):
            budget.spend(work)
            spent = elimination.occupation(chances)
            chances = spent / step
            occupation = occupation + spent
            if done >= steps:
                last.append((chances, occupation))
        corrected = np.tensordot(_correction(steps), last, 1)
        return Carried(*np.where(corrected > 0, corrected, last[0]), True)  # type: ignore[call-arg]


def unsettled(old: Floats, new: Floats, flux: float) -> float:
    """Return the largest relative change of any state's probability, with both distributions normalised.

    The rarest count as much as the commonest, unless their change is nothing beside the `flux` that is sought.
    """
    old = old / (old.sum() or 1.0)
    new = new / (new.sum() or 1.0)
    return float((np.abs(new - old) / (new + flux / len(new) + SMALLEST * 1e20)).max()) if len(new) else 0.0


def _poisson(mean: float, tail: float) -> tuple[Floats, Floats]:
    """Return the Poisson probabilities of exactly k and of more than k, for each k until those fall below `tail`."""
    depth = -math.log(tail)
    counts = np.arange(int(mean + math.sqrt(2 * mean * depth) + depth) + 2)  # by Bernstein's inequality
    exactly = np.exp(counts * math.log(mean) - mean - gammaln(counts + 1))
    exactly /= exactly.sum()
    at_least = np.cumsum(exactly[::-1])[::-1]
    kept = np.count_nonzero(at_least[:-1] >= tail)
    return exactly[:kept], at_least[1 : kept + 1]


def _correction(steps: int) -> Floats:
    """Return weights w for which `exp(mhA)` is nearly `R^m * sum(w[k] R^k)`. `R = 1/(1 - hA)` is one of m steps.

    The factor is `exp(-m * sum((1 - 1/j) u^j))` with `u = 1 - R`, and is expanded in `u`.
    """
    series = [1.0]
    for n in range(1, _CORRECTIONS + 1):
        series.append(-steps / n * sum((j - 1) * series[n - j] for j in range(1, n + 1)))
    return np.asarray(Polynomial(series)(Polynomial([1.0, -1.0])).coef, float)


@kernel
def _steps(
    starts: Array,
    sources: Array,
    moves: Floats,
    stays: Floats,
    exactly: Floats,
    beyond: Floats,
    now: Floats,
    spare: Floats,
    final: Floats,
    occupation: Floats,
) -> None:
    """Take steps of uniformisation from `now`, and add each to `final` and `occupation` with its Poisson weights."""
    for step in range(len(exactly)):
        for state in range(len(now)):
            final[state] += exactly[step] * now[state]
            occupation[state] += beyond[step] * now[state]
            total = stays[state] * now[state]
            for jump in range(starts[state], starts[state + 1]):
                total += moves[jump] * now[sources[jump]]
            spare[state] = total if total > SMALLEST else 0.0
        now, spare = spare, now
