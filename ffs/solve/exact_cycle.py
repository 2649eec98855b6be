"""A passage of a model with a cycle, put to the master equation."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ffs.backends.events.timetable import Timetable
from ffs.exact.budget import Budget, OutOfTime, TooLarge
from ffs.exact.growth import NOTICEABLE
from ffs.exact.periodic import Solution, solve_periodic
from ffs.exact.phases import passages_by_phase
from ffs.model.answer import Answer, Columns, Exit
from ffs.model.errors import InputError
from ffs.model.network import Network
from ffs.model.notices import Code, Notice
from ffs.problem.cycles import PHASE, longest_phase, with_phase
from ffs.problem.passage import Passage
from ffs.solve import exact_details as details
from ffs.solve.job import Job, Patience
from ffs.solve.phases import phase_edges, phase_table

# The work that a quick try may take, in nominal seconds.
_TRIAL = 1.5  # before passages arrive
_IN_SIGHT = 4.0  # once most do
_PHASES = 5.0  # more, for the table of phases
_NEGLIGIBLE = 1e-6  # a share of the passages
_NO_RETURN = Notice(
    Code.NO_RETURN,
    "No way back from the second state was found, so this is the mean time from the model's initial amounts, at "
    "the start of a cycle.",
)


def solve_cycle(passage: Passage, job: Job, patience: Patience) -> Answer | None:
    """Return None if the model is too large. With unlimited patience, raise `InputError` instead."""
    part = passage.without_spectators()
    network, origin = with_phase(part.transition.network, part.origin)
    budget, progress = Budget(details.first_work(patience, _TRIAL), job.until), job.progress(passage)
    error, insist = job.settings.target, patience is Patience.UNLIMITED

    def report(solution: Solution) -> None:
        if patience is Patience.QUICK and solution.arrived > solution.leaked:
            budget.work = _IN_SIGHT
        details.show_progress(progress, solution.error)

    try:
        solution = solve_periodic(network, *passage.conditions, origin, budget, error, report)
    except TooLarge as limit:
        return _give_up(limit, 0) if insist else None
    if obstacle := _obstacle(solution):
        return details.unanswered(solution.history, obstacle)
    if not solution.error <= error:
        cause = solution.limit or TooLarge("more states do not lessen its error")
        return _give_up(cause, solution.states) if insist else None

    answer = details.solved(solution.history, solution.mean_time, solution.error)
    budget.work, budget.deadline = budget.spent + max(_PHASES, budget.spent), math.inf
    with suppress(TooLarge):
        answer = replace(answer, tables=replace(answer.tables, phases=_phases(network, origin, solution)))
    return replace(
        answer,
        exits=_exits(passage, solution) if passage.exits else None,
        notices=() if solution.returns or solution.way_back_open else (_NO_RETURN,),
    )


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


def _give_up(limit: TooLarge, states: int) -> Answer:
    if isinstance(limit, OutOfTime):
        return details.unanswered([], details.out_of_time(states))
    raise InputError(f"The model cannot be solved exactly: {limit}. Sample it with --method auto or ffs.")


def _phases(network: Network, origin: np.ndarray, solution: Solution) -> Columns:
    column = Timetable(network, origin, started=True).variables.index(PHASE)
    dates = [part.stretch.date for part in solution.period]
    edges = phase_edges(longest_phase(network, origin) or 1.0)
    shares = passages_by_phase(solution, [float(date.after[column]) for date in dates], edges)
    return {} if shares is None else phase_table(edges, *shares)


def _exits(passage: Passage, solution: Solution) -> dict[str, Exit]:
    totals = np.zeros(len(passage.exits))
    for part, arrivals in zip(solution.period, solution.arrivals, strict=True):
        transition = replace(passage.transition, network=part.stretch.network)
        totals += transition.exits_taken(part.stretch.space.states[: len(arrivals)]) @ arrivals
    shares = (totals / totals.sum()).tolist()
    return {name: Exit(share, solution.error) for name, share in zip(passage.exits, shares, strict=True)}
