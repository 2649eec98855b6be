"""A question about a model with a cycle put to the exact solver, and its answer as the fields of an `Estimate`."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ffs.backends.events.timetable import Timetable
from ffs.exact.budget import Budget, OutOfTime, TooLarge
from ffs.exact.growth import NOTICEABLE
from ffs.exact.periodic import Solution, solve_periodic
from ffs.exact.phases import passages_by_phase
from ffs.model.errors import InputError
from ffs.model.network import Network
from ffs.model.notices import Code, Notice
from ffs.parallel.progress import Progress
from ffs.problem.cycles import PHASE, longest_phase, with_phase
from ffs.problem.passage import Question
from ffs.results.record import MASTER_EQUATION, Exit
from ffs.solve.exact_tables import growth
from ffs.solve.phases import phase_edges, phase_table

_TRIAL, _IN_SIGHT, _PLOT = (
    1.5,
    4.0,
    5.0,
)  # nominal seconds: before passages arrive, once most do, and for phases
_NEGLIGIBLE = 1e-6  # a share of the passages
_NO_RETURN = Notice(
    Code.NO_RETURN,
    "No way back from the second state was found, so this is the mean time from the model's initial amounts, at "
    "the start of a cycle.",
)


def solve_cycle(
    part: Network, question: Question, error: float, insist: bool, deadline: float, progress: Progress | None
) -> dict[str, Any] | None:
    """As `ffs.solve.exact_passage.solve`. `part` is what matters of the network."""
    whole = question.transition.network
    network, origin = with_phase(part, question.origin[[whole.index[name] for name in part.variables]])
    budget = Budget(math.inf if insist else _TRIAL, deadline)

    def report(solution: Solution) -> None:
        if not insist and solution.arrived > solution.leaked:
            budget.work = _IN_SIGHT
        if progress:
            progress("solving", min(max(-math.log10(solution.error) / 6, 0.0), 0.99))

    try:
        solution = solve_periodic(network, *question.conditions, origin, budget, error, report)
    except TooLarge as limit:
        return _give_up(limit, 0) if insist else None
    found = {"method": MASTER_EQUATION, "_species": whole.species} | growth(solution.history)
    if obstacle := _obstacle(solution):
        return found | {"warnings": (obstacle,)}
    if not solution.error <= error:
        return (
            _give_up(solution.limit or TooLarge("more states do not lessen its error"), solution.states)
            if insist
            else None
        )

    budget.work, budget.deadline = budget.spent + max(_PLOT, budget.spent), math.inf
    with suppress(TooLarge):
        found |= _phases(network, origin, solution)
    if question.exits:
        found["exits"] = _exits(question, solution)
    time, error = solution.mean_time, solution.error
    return found | {
        "mean_time": time,
        "relative_error": error,
        "interval": (time * (1 - error), time * (1 + error)),
        "notices": () if solution.returns or solution.way_back_open else (_NO_RETURN,),
    }


def _obstacle(solution: Solution) -> Notice | None:
    if solution.limit or (solution.leaked > NOTICEABLE * solution.arrived and not solution.trapped):
        return None
    if not solution.chances.any():
        message = (
            "The first state cannot be reached from the initial amounts. Check its condition, or start in it."
        )
        return Notice(Code.START_NOT_REACHED, message)
    if not solution.arrived and not solution.leaked:
        message = "No way from the first state to the second was found among the states that can be reached."
        return Notice(Code.TARGET_NOT_REACHED, f"{message} Check its condition.")
    if solution.trapped > _NEGLIGIBLE:
        return Notice(
            Code.ABSORBING_STATE,
            f"The passage may never happen, so the mean time is infinite: with probability {solution.trapped:.3g} "
            "the model first reaches states from which there is no way to the second state, as when a division "
            "leaves no copy of something that makes itself. Include those in the second state.",
        )
    return None


def _give_up(limit: TooLarge, states: int) -> dict[str, Any]:
    if isinstance(limit, OutOfTime):
        message = f"The time limit was reached at {states:,} states. Give a larger --max-seconds, or none."
        return {"method": MASTER_EQUATION, "warnings": (Notice(Code.OUT_OF_TIME, message),)}
    raise InputError(f"The model cannot be solved exactly: {limit}. Sample it with --method auto or ffs.")


def _phases(network: Network, origin: np.ndarray, solution: Solution) -> dict[str, Any]:
    column = Timetable(network, origin, started=True).variables.index(PHASE)
    dates = [part.stretch.date for part in solution.period]
    edges = phase_edges(longest_phase(network, origin) or 1.0)
    shares = passages_by_phase(solution, [float(date.after[column]) for date in dates], edges)
    return {} if shares is None else {"_phases": phase_table(edges, *shares)}


def _exits(question: Question, solution: Solution) -> dict[str, Exit]:
    totals = np.zeros(len(question.exits))
    for part, arrivals in zip(solution.period, solution.arrivals, strict=True):
        transition = replace(question.transition, network=part.stretch.network)
        totals += transition.exits_taken(part.stretch.space.states[: len(arrivals)]) @ arrivals
    shares = (totals / totals.sum()).tolist()
    return {name: Exit(share, solution.error) for name, share in zip(question.exits, shares, strict=True)}
