"""Deadlines put to the master equation. One solve serves all the deadlines of a condition."""

from __future__ import annotations

import functools
import time
from collections.abc import Sequence
from dataclasses import replace

from ffs.exact import deadlines as exact
from ffs.exact.budget import Budget, OutOfTime, TooLarge
from ffs.exact.deadlines import FLOOR, Chance, Solution
from ffs.model.answer import ALMOST_CERTAIN, MASTER_EQUATION, Answer, Effort, Quantity
from ffs.model.notices import Code, Notice
from ffs.problem.deadline import Deadline
from ffs.solve import exact_details as details
from ffs.solve.deadline_sensitivities import deadline_sensitivities
from ffs.solve.job import PATIENT_WORK, Job, Patience
from ffs.solve.sensitivities import ranked

_QUICK = 0.7  # nominal seconds for each deadline, before it is sampled
_FINER = 4  # times as much for each solve of a derivative, which needs more digits
_VARYING = 4  # times as much if the laws vary in time, since sampling those is that much slower
_MOST_WORK = 3600.0  # nominal seconds, after which even a solve that the user asked for gives up
_FINAL = (Code.TOO_RARE, Code.OUT_OF_TIME)  # warnings that sampling could not lift either


def solve_deadlines(deadlines: Sequence[Deadline], job: Job, patience: Patience) -> list[Answer | None]:
    """Return an answer for each deadline, or None where sampling may do better."""
    first, error, began = deadlines[0], job.settings.target, time.monotonic()
    network, times = first.model.network, [deadline.time for deadline in deadlines]
    quick = min(_QUICK * (_VARYING if network.timers else 1) * len(times), PATIENT_WORK)
    budget = Budget(min(details.first_work(patience, quick), _MOST_WORK), job.until)
    report = functools.partial(details.show_progress, job.progress(first))
    solution = exact.solve_deadlines(
        network, first.transition.target, first.origin, times, budget, error, report
    )
    effort = Effort(state_count=solution.states, seconds=(time.monotonic() - began) / len(times))
    answers = [_answer(by, solution, error, effort) for by in times]
    if job.settings.sensitivities and any(answer.converged for answer in answers):
        began, budget = time.monotonic(), Budget(min(_FINER * budget.work, _MOST_WORK), job.until)
        solved = [deadline for deadline, answer in zip(deadlines, answers, strict=True) if answer.converged]
        try:
            found = deadline_sensitivities(solved, solution.chances, job.settings.parameters(first), budget)
        except TooLarge as limit:
            if not (patience is Patience.UNLIMITED or isinstance(limit, OutOfTime)):
                return [None] * len(times)
            missing = Code.NO_SENSITIVITIES.notice(f"The sensitivities could not be solved for: {limit}.")
            return [replace(answer, warnings=(*answer.warnings, missing)) for answer in answers]
        for i, by in enumerate(times):
            if by in found:
                sensitivities, notices = ranked(found[by])
                answer = replace(
                    answers[i], sensitivities=sensitivities, notices=(*answers[i].notices, *notices)
                )
                answers[i] = answer.with_more_effort(seconds=(time.monotonic() - began) / len(found))
    if patience is Patience.UNLIMITED:
        return list(answers)
    return [answer if all(doubt.code in _FINAL for doubt in answer.warnings) else None for answer in answers]


def _answer(by: float, solution: Solution, error: float, effort: Effort) -> Answer:
    chance = solution.chances[by]
    value = chance.reached if chance.proved else min(chance.reached, ALMOST_CERTAIN)
    notices = []
    if chance.proved and value:
        notices.append(Code.HOLDS_AT_START.notice())
    elif chance.proved and by > 0:
        cause = f"No state within reach by time {by:g} meets the condition, so its probability is 0."
        notices.append(Code.UNREACHABLE.notice(cause))
    return Answer(
        method=MASTER_EQUATION,
        quantity=Quantity(value, chance.error, chance.bounds)
        if chance.error < 1
        else Quantity(interval=chance.bounds),
        warnings=() if chance.error <= error else (_doubt(chance, solution),),
        notices=tuple(notices),
        effort=effort,
    )


def _doubt(chance: Chance, solution: Solution) -> Notice:
    if chance.reached + chance.missing <= 2 * FLOOR and chance.drift < 1:
        return Code.TOO_RARE.notice(
            f"The chance is below about {FLOOR:g}, the least that is resolved, but it is not proved to be 0."
        )
    if isinstance(solution.limit, OutOfTime):
        return details.out_of_time(solution.states)
    if solution.limit:
        return Code.TOO_LARGE.notice(
            f"The model cannot be solved exactly: {solution.limit} ({solution.states:,} states so far)."
        )
    return Code.TRUNCATED.notice()
