"""The sensitivities of an answer that comes from a sampled chain of long-lived states, by the chain rule.

    d ln(answer) / d ln(k) = sum over rates of d ln(answer) / d ln(rate) x d ln(rate) / d ln(k)

The first factor comes from the chain, and the second from the run that gave the rate.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ffs.model.answer import ALMOST_CERTAIN, Answer, Quantity, Sensitivity
from ffs.model.expr import Floats
from ffs.model.notices import Code
from ffs.problem.problem import Problem
from ffs.solve.chain import NEVER
from ffs.solve.hazard import MOST_HAZARD, Hazard
from ffs.solve.sampled_chain import Question, SampledChain
from ffs.solve.sensitivities import ranked

Sensitivities = Mapping[str, Sensitivity]
Term = tuple[float, Sensitivities | None]  # a weight, and the sensitivities of what it weighs

_STEP = 1e-5  # in the logarithm of a rate or of a chance
_NO_SAY = 0.01  # the weight below which a term may lack sensitivities


def with_chain_sensitivities(
    answer: Answer, problem: Problem, chain: SampledChain, question: Question, more: Sequence[Term] = ()
) -> Answer:
    """Add the sensitivities to the answer of a question, if they were wanted. `more` are terms beside the rates."""
    if problem.variants is None or not answer.quantity.is_known:
        return answer
    known = chain.chain
    terms = [*_terms(chain, question.log_answer, known.log_rates), *more]
    others = [
        [*_terms(chain, question.log_answer, rates), *more]
        for _, rates in known.variations(chain.visited(question))
    ]
    return with_weighted_sensitivities(answer, problem, terms, others)


def with_weighted_sensitivities(
    answer: Answer, problem: Problem, terms: Sequence[Term], others: Sequence[Sequence[Term]]
) -> Answer:
    """Add the weighted sum of the terms' sensitivities, if those were wanted.

    `others` are the terms as they would be with each number behind the weights in turn moved by its error.
    """
    if problem.variants is None:
        return answer
    if any(found is None and abs(weight) > _NO_SAY for weight, found in terms):
        missing = Code.NO_SENSITIVITIES.notice("Too few trials took an exit of a state on the way.")
        return replace(answer, notices=(*answer.notices, missing))
    found = {}
    for name, laws in problem.variants.items():
        value, error = _total(terms, name)
        shifts = (_total(other, name)[0] - value for other in others)
        error = math.hypot(error, *filter(math.isfinite, shifts))
        is_known = laws is not None and math.isfinite(error)
        found[name] = Sensitivity(value, error) if is_known else Sensitivity(None, None)
    sensitivities, notices = ranked(found)
    return replace(answer, sensitivities=sensitivities, notices=(*answer.notices, *notices))


def with_hazard_sensitivities(
    answer: Answer, problem: Problem, hazard: Hazard, early: Mapping[str | None, Answer]
) -> Answer:
    """Add the sensitivities to the probability that a hazard gives. `early` are the answers behind its own."""
    if problem.variants is None or not answer.quantity.is_known:
        return answer
    log_rates, more = hazard.chain.chain.log_rates, []
    for state, chance in hazard.early.items():
        less = Quantity(min(chance.value or 0.0, ALMOST_CERTAIN) * math.exp(-_STEP))
        moved = replace(hazard, early={**hazard.early, state: less})
        weight = (_log_probability(hazard, log_rates) - _log_probability(moved, log_rates)) / _STEP
        more.append((weight, early[state].sensitivities))
    question = hazard.question._replace(log_answer=lambda rates: _log_probability(hazard, rates))
    return with_chain_sensitivities(answer, problem, hazard.chain, question, more)


def _log_probability(hazard: Hazard, log_rates: Floats) -> float:
    probability = -math.expm1(-min(hazard(log_rates), MOST_HAZARD))
    return math.log(probability) if probability else NEVER


def _terms(chain: SampledChain, log_answer: Callable[[Floats], float], log_rates: Floats) -> Iterator[Term]:
    value = log_answer(log_rates)
    for state, end in np.argwhere(log_rates > NEVER):
        moved = log_rates.copy()
        moved[state, end] += _STEP
        yield (
            (log_answer(moved) - value) / _STEP,
            chain.rate_sensitivities(chain.names[state], chain.names[end]),
        )


def _total(terms: Sequence[Term], name: str) -> tuple[float, float]:
    """Return the weighted sum of one parameter's sensitivities, and its error. Both are NaN if one is missing."""
    values, errors = [], []
    for weight, found in terms:
        if found is not None:
            value, error = (math.nan if x is None else x for x in found[name])
            values.append(weight * value)
            errors.append(weight * error)
    return sum(values), math.hypot(*errors)
