"""Probabilities from the master equation."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

from ffs.exact.budget import Budget, OutOfTime
from ffs.exact.deadlines import FLOOR, Chance, Solution, solve_deadlines
from ffs.model.notices import Code, Notice
from ffs.parallel.progress import Progress
from ffs.problem.deadline import HOLDS_AT_START, Question
from ffs.results.probabilities import ALMOST_CERTAIN, Probability
from ffs.results.record import MASTER_EQUATION


def solve(
    question: Question, times: Sequence[float], error: float, budget: Budget, progress: Progress
) -> list[Probability]:
    def report(worst: float) -> None:
        progress("solving", -math.log10(min(max(worst, 1e-6), 1.0)) / 6)

    began, network = time.monotonic(), question.model.network
    solution = solve_deadlines(network, question.target, question.origin, times, budget, error, report)
    seconds = (time.monotonic() - began) / len(times)
    return [_row(question.to, by, solution, error, seconds) for by in times]


def _row(to: str, by: float, solution: Solution, error: float, seconds: float) -> Probability:
    chance = solution.chances[by]
    known = chance.error < 1
    value = chance.reached if chance.proved else min(chance.reached, ALMOST_CERTAIN)
    never = Notice(
        Code.UNREACHABLE,
        f"No state within reach by time {by:g} meets the condition, so its probability is 0.",
    )
    return Probability(
        to=to,
        by=by,
        probability=value if known else None,
        relative_error=chance.error if known else None,
        interval=chance.bounds,
        method=MASTER_EQUATION,
        warnings=() if chance.error <= error else (_doubt(chance, solution),),
        notices=((HOLDS_AT_START,) if value else (never,) * (by > 0)) if chance.proved else (),
        state_count=solution.states,
        seconds=seconds,
    )


def _doubt(chance: Chance, solution: Solution) -> Notice:
    if chance.reached + chance.missing <= 2 * FLOOR and chance.drift < 1:
        return Notice(
            Code.TOO_RARE,
            f"The chance is below about {FLOOR:g}, the least that is resolved, but it is not proved to be 0. "
            "Check that the condition can hold, or give a later deadline.",
        )
    if isinstance(solution.limit, OutOfTime):
        message = (
            f"The time limit was reached at {solution.states:,} states. Give a larger --max-seconds, or none."
        )
        return Notice(Code.OUT_OF_TIME, message)
    if solution.limit:
        return Notice(
            Code.TOO_LARGE,
            f"The model cannot be solved exactly: {solution.limit} ({solution.states:,} states so far). "
            "Sample it with --method ffs, or leave the method out.",
        )
    return Notice(
        Code.TRUNCATED,
        "More states and shorter time steps do not bring the error to its target. Give a larger --error.",
    )
