"""Passages put to the master equation."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ffs.exact import verdict
from ffs.exact.budget import MEMORY, Budget, OutOfTime, TooLarge
from ffs.exact.passage import Solution, solve_passage
from ffs.exact.paths import Excursions
from ffs.model.answer import Answer
from ffs.model.errors import InputError
from ffs.model.notices import Code, Notice
from ffs.model.reduction import relevant_part
from ffs.problem.passage import Passage
from ffs.sampler.attempts import SPARE_STREAM
from ffs.solve import exact_details as details
from ffs.solve.exact_cycle import solve_cycle
from ffs.solve.exits import solved_exits
from ffs.solve.job import Job, Patience
from ffs.solve.mechanism.solved import with_solved_routes
from ffs.solve.sensitivities import sensitivities_of

# The work that a quick try may take, in nominal seconds.
_TRIAL = 0.6  # before any passage has arrived
_IN_SIGHT = 8.0  # more, as the share that arrives nears 1
_POLISH = 3.0  # in all, for digits beyond those that were asked for
_EVENT = 5e-8  # the cost of one event of plain simulation, with which it competes
_TRIAL_MEMORY = 1.5e8  # bytes that a quick try may take before any passage has arrived


def solve_passages(passages: Sequence[Passage], job: Job, patience: Patience) -> list[Answer | None]:
    """Solve each passage in turn, as each may fill the memory. They share the time that is left.

    A solve cannot resume, so one that ran out of its share starts again only if the others have left it much more.
    """
    answers: dict[Passage, Answer | None] = {}
    granted, spent = dict.fromkeys(passages, 0.0), dict.fromkeys(passages, 0.0)
    unsolved = list(passages)
    for _ in range(2):
        for i, passage in enumerate(unsolved):
            began = time.monotonic()
            share = max(job.until - began, 1e-3) / (len(unsolved) - i)
            if share > 1.5 * granted[passage]:
                answers[passage] = _solve(passage, replace(job, until=began + share), patience)
                granted[passage] = share
                spent[passage] += time.monotonic() - began
        unsolved = [passage for passage in unsolved if (answer := answers[passage]) and answer.timed_out]
    return [answer and answer.with_more_effort(seconds=spent[passage]) for passage, answer in answers.items()]


def _solve(passage: Passage, job: Job, patience: Patience) -> Answer | None:
    """Return None if the model is too large. With unlimited patience, raise `InputError` instead."""
    network, error = passage.model.network, job.settings.target
    if relevant_part(network, passage.conditions).ages:
        if job.settings.sensitivities and patience is not Patience.UNLIMITED:
            return None
        if job.settings.sensitivities:
            raise InputError(
                "The exact method gives no sensitivities for a model with a cycle. Use --method auto or ffs."
            )
        if job.settings.mechanism and patience is Patience.QUICK:  # only the sampler has paths over a cycle
            return None
        return solve_cycle(passage, job, patience)
    budget, progress = Budget(details.first_work(patience, _TRIAL), job.until), job.progress(passage)
    insist = patience is Patience.UNLIMITED
    if job.settings.sensitivities and not insist:  # a derivative's error is about ten times that of the time
        error /= 10

    if patience is Patience.QUICK:
        budget.memory = _TRIAL_MEMORY

    def report(solution: Solution) -> None:
        if patience is Patience.QUICK:
            budget.memory = MEMORY if solution.cycle.arrivals else _TRIAL_MEMORY
            budget.work = _worthwhile(solution, error)
        details.show_progress(progress, solution.error)

    try:
        solution = solve_passage(
            network, *passage.conditions, passage.origin, budget, error=error, report=report
        )
    except TooLarge as limit:
        return _give_up(limit, None) if insist else None
    if obstacle := verdict.obstacle(solution):
        return details.unanswered(solution.history, obstacle)
    if solution.error > error and not insist:
        return None
    if solution.error > error and solution.limit and not isinstance(solution.limit, OutOfTime):
        return _give_up(solution.limit, solution)
    if solution.error >= 1:
        return details.unanswered(solution.history, *_short_of(error, solution))
    budget.work = budget.deadline = math.inf  # the rest costs less than the last round did
    return _answer(passage, job, solution)


def _answer(passage: Passage, job: Job, solution: Solution) -> Answer:
    model, cycle, excursions = passage.model, solution.cycle, None
    with suppress(TooLarge):
        excursions = Excursions(cycle)
    answer = details.solved(solution.history, cycle.mean_time, solution.error)
    if excursions:
        random = passage.stream(job.settings.seed).child(SPARE_STREAM).generator()
        paths = excursions.draw(random)
        tables = details.with_paths(answer.tables, model, cycle, paths)
        tables = replace(tables, committor=details.committor_map(cycle, excursions))
        answer = replace(answer, tables=tables).with_more_effort(events=paths.jumps)
        if job.settings.mechanism:
            answer = with_solved_routes(answer, passage, cycle, excursions, random)

    notices = [
        *answer.notices,
        *verdict.remarks(solution, excursions),
        *details.left_out(model, cycle, answer.tables),
    ]
    if job.settings.sensitivities:
        found, undefined = sensitivities_of(passage, solution, job.settings.parameters(passage))
        answer = replace(answer, sensitivities=found)
        notices += undefined
    return replace(
        answer,
        warnings=(*_short_of(job.settings.target, solution), *verdict.doubts(cycle, excursions)),
        notices=tuple(notices),
        exits=solved_exits(passage, solution) if passage.exits else None,
    )


def _worthwhile(solution: Solution, error: float) -> float:
    """Return the work that a solve deserves after its last round. That is never more than plain simulation takes."""
    cycle = solution.cycle
    events = (
        float(cycle.flows[cycle.outward[cycle.chain.sources]].sum()) / max(cycle.arrivals, 1e-9) / error**2
    )
    most = _POLISH if solution.error <= error else _TRIAL + _IN_SIGHT * math.sqrt(cycle.arrivals)
    return min(most, _TRIAL + _EVENT * events)


def _short_of(error: float, solution: Solution) -> list[Notice]:
    if solution.error <= error:
        return []
    if solution.limit:
        return [details.out_of_time(len(solution.cycle.states))]
    message = (
        f"The error of truncation is {solution.error:.1g}, and more states do not lessen it: the time depends on "
        "where the first state is entered, or on a very slow variable. Narrow the first state's condition."
    )
    return [Notice(Code.TRUNCATED, message)]


def _give_up(limit: TooLarge, solution: Solution | None) -> Answer:
    if isinstance(limit, OutOfTime):
        return details.unanswered([], details.out_of_time(0))
    tried = f" {verdict.shortfall(solution.cycle)}" if solution else ""
    remedy = "Sample it with --method auto or ffs, or make it smaller: mark fast reactions, or lower --system-size."
    raise InputError(f"The model is too large to solve exactly: {limit}.{tried} {remedy}")
