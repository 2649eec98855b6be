"""A question put to the exact solver, and its answer as the fields of an `Estimate`."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ffs.exact import verdict
from ffs.exact.budget import Budget, OutOfTime, TooLarge
from ffs.exact.passage import Solution, solve_passage
from ffs.exact.paths import Excursions
from ffs.model.errors import InputError
from ffs.model.model import Model
from ffs.model.notices import Code, Notice
from ffs.model.reduction import relevant_part
from ffs.problem.passage import Question
from ffs.results.record import MASTER_EQUATION
from ffs.solve.exact_cycle import solve_cycle
from ffs.solve.exact_tables import committor_map, drawn_paths, growth, left_out
from ffs.solve.exits import solved_exits
from ffs.solve.sensitivities import sensitivities_of

# The work that `auto` allows, in nominal seconds.
_TRIAL = 0.6  # before any passage has arrived
_IN_SIGHT = 8.0  # more, as the share that arrives nears 1
_POLISH = 3.0  # in all, for digits beyond those that were asked for
_EVENT = 5e-8  # of plain simulation


def solve(
    model: Model,
    question: Question,
    *,
    error: float,
    insist: bool,
    sensitivities: bool,
    deadline: float,
    random: np.random.Generator,
    progress: Callable[[str, float], None] | None,
) -> dict[str, Any] | None:
    """None if sampling is the better way. With `insist`, too large a model raises `InputError` instead."""
    if (part := relevant_part(model.network, question.conditions)).ages:
        if sensitivities:
            raise InputError(
                "Sensitivities are not computed for a model with a cycle. Vary a parameter with `python -m ffs sweep`."
            )
        return solve_cycle(part, question, error, insist, deadline, progress)
    budget = Budget(math.inf if insist else _TRIAL, deadline)

    def report(solution: Solution) -> None:
        if not insist:
            budget.work = _worthwhile(solution, error)
        if progress:
            progress("solving", min(max(-math.log10(solution.error) / 6, 0.0), 0.99))

    try:
        solution = solve_passage(
            model.network,
            *question.conditions,
            question.origin,
            budget,
            error=error,
            report=report,
        )
    except TooLarge as limit:
        return _give_up(model, limit, None, sensitivities) if insist else None
    if obstacle := verdict.obstacle(solution):
        return _fields(model, obstacle) | growth(solution.history)
    if solution.error > error and not insist:
        return None
    if solution.error > error and solution.limit and not isinstance(solution.limit, OutOfTime):
        return _give_up(model, solution.limit, solution, sensitivities)
    if solution.error >= 1:
        return _fields(model, *_short_of(error, solution)) | growth(solution.history)

    budget.work = budget.deadline = math.inf  # the rest costs less than the last round did
    cycle, excursions = solution.cycle, None
    with suppress(TooLarge):
        excursions = Excursions(cycle)
    doubts = [*_short_of(error, solution), *verdict.doubts(cycle, excursions)]
    notices = list(verdict.remarks(solution, excursions))
    found = _fields(model, *doubts) | growth(solution.history)
    if excursions:
        found |= committor_map(cycle, excursions) | drawn_paths(model, cycle, excursions.draw(random))
    notices += left_out(model, cycle, len(found.get("_paths", {}).get("weight", ())))
    if question.exits:
        found["exits"] = solved_exits(question, solution)
    if sensitivities:
        found["sensitivities"], undefined = sensitivities_of(model, question, solution)
        notices += undefined
    return found | {
        "mean_time": cycle.mean_time,
        "relative_error": solution.error,
        "interval": (cycle.mean_time * (1 - solution.error), cycle.mean_time * (1 + solution.error)),
        "notices": tuple(notices),
    }


def _worthwhile(solution: Solution, error: float) -> float:
    """How much work a solve deserves, to judge by its last round. Never more than plain simulation would take."""
    cycle = solution.cycle
    events = (
        float(cycle.flows[cycle.outward[cycle.chain.sources]].sum()) / max(cycle.arrivals, 1e-9) / error**2
    )
    most = _POLISH if solution.error <= error else _TRIAL + _IN_SIGHT * math.sqrt(cycle.arrivals)
    return min(most, _TRIAL + _EVENT * events)


def _fields(model: Model, *doubts: Notice) -> dict[str, Any]:
    return {"method": MASTER_EQUATION, "warnings": doubts, "_species": model.network.species}


def _short_of(error: float, solution: Solution) -> list[Notice]:
    if solution.error <= error:
        return []
    if solution.limit:
        return [_out_of_time(len(solution.cycle.states))]
    message = (
        f"The error of truncation is {solution.error:.1g}, and more states do not lessen it: the time depends on "
        "where the first state is entered, or on a very slow variable. Narrow the first state's condition."
    )
    return [Notice(Code.TRUNCATED, message)]


def _out_of_time(states: int) -> Notice:
    message = f"The time limit was reached at {states:,} states. Give a larger --max-seconds, or none."
    return Notice(Code.OUT_OF_TIME, message)


def _give_up(model: Model, limit: TooLarge, solution: Solution | None, sensitivities: bool) -> dict[str, Any]:
    if isinstance(limit, OutOfTime):
        return _fields(model, _out_of_time(0))
    tried = f" {verdict.shortfall(solution.cycle)}" if solution else ""
    remedy = (
        "Sensitivities need the exact method. Leave them out to sample the model, and vary a parameter with "
        "`python -m ffs sweep`."
        if sensitivities
        else "Sample it with --method auto or ffs, or make it smaller: mark fast reactions, or lower --system-size."
    )
    raise InputError(f"The model is too large to solve exactly: {limit}.{tried} {remedy}")
