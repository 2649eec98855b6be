"""Sensitivities from the scores of a sampled run."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from ffs.model.answer import Answer, Sensitivity
from ffs.model.expr import Floats
from ffs.model.network import Network
from ffs.model.notices import Code
from ffs.problem.deadline import Deadline
from ffs.problem.problem import Problem
from ffs.sampler.attempts import Attempt
from ffs.sampler.estimator.plan import Scoring
from ffs.solve.sensitivities import ranked
from ffs.solve.variants import STEP


def scoring_of(problem: Problem, network: Network) -> Scoring | None:
    """Return the changes to the laws of `network`, which has the reactions of the reduced problem."""
    numbers = {reaction.id: number for number, reaction in enumerate(network.reactions)}
    changes = (
        tuple((numbers[reaction], law) for reaction, law in (laws or {}).items() if reaction in numbers)
        for laws in (problem.variants or {}).values()
    )
    scoring = Scoring(tuple(changes), STEP)
    return scoring if any(scoring.changes) else None


def with_sensitivities(answer: Answer, problem: Problem, attempt: Attempt) -> Answer:
    """Add the sensitivities of an attempt to its answer, if they were wanted and it has a value."""
    if problem.variants is None or attempt.result is None or attempt.summary is None:
        return answer
    accumulator = attempt.result.accumulator
    scoring, count = accumulator.plan.scoring, max(len(problem.transition.exits), 1)

    def found(slopes: tuple[Floats, Floats] | None, paths: float) -> Mapping[str, Sensitivity] | None:
        return None if scoring and slopes is None else _by_name(problem, scoring, slopes, paths)

    time, *rates = accumulator.slopes or [None] * (1 + count)
    # The sampler's rate is a deadline's probability.
    own = found(rates[0] if isinstance(problem, Deadline) else time, accumulator.ancestors)
    if own is None:
        missing = Code.NO_SENSITIVITIES.notice("Too few trials arrived.")
        return replace(answer, notices=(*answer.notices, missing))
    shares = accumulator.exits[0] if count > 1 else [1.0]
    by_exit = (
        found(rate, max(share * accumulator.ancestors, 1.0))
        for rate, share in zip(rates, shares, strict=True)
    )
    sensitivities, notices = ranked(own)
    return replace(
        answer,
        sensitivities=sensitivities,
        rate_sensitivities=tuple(by_exit),
        notices=(*answer.notices, *notices),
    )


def _by_name(
    problem: Problem, scoring: Scoring | None, slopes: tuple[Floats, Floats] | None, paths: float
) -> dict[str, Sensitivity]:
    """Return each parameter's value and error, which rest on so many independent `paths`."""
    found = {}
    for number, (name, laws) in enumerate((problem.variants or {}).items()):
        found[name] = Sensitivity(None, None) if laws is None else Sensitivity(0.0, 0.0)
        if scoring and slopes and scoring.changes[number]:
            value, error = (float(column[number]) for column in slopes)
            # A reaction that is too rare to have fired on the way shows no scatter, yet one firing would add this.
            error = math.hypot(error, 1 / paths)
            found[name] = Sensitivity(value, error) if math.isfinite(error) else Sensitivity(None, None)
    return found
