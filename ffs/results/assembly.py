"""A problem and its answer are put together here, into the result that the user gets."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ffs.model.answer import Answer, Part
from ffs.model.model import Model
from ffs.model.notices import Code, Notice
from ffs.model.provenance import versions
from ffs.problem.cycles import generation_time
from ffs.problem.deadline import Deadline
from ffs.problem.passage import Passage
from ffs.problem.problem import Problem
from ffs.results.estimate import Estimate
from ffs.results.methods import PAIR_METHODS, RARE_EXIT_METHODS, SUM_METHODS, methods
from ffs.results.probabilities import Probability
from ffs.solve.paths import path_formulas
from ffs.solve.settings import Settings

Result = Estimate | Probability


def result_of(problem: Problem, answer: Answer, settings: Settings) -> Result:
    """Return the `Estimate` of a passage, or the `Probability` of a deadline."""
    if isinstance(problem, Deadline):
        return _probability(problem, answer)
    assert isinstance(problem, Passage)
    model = problem.model
    if settings.mechanism:
        answer = _with_reason_for_no_routes(answer)
    whole = Part(problem.from_state, problem.to_state, problem.written_conditions, answer)
    return replace(
        _estimate(model, whole, settings, (*model.notices, *answer.notices, *problem.notices)),
        generation_time=model.generation_time or generation_time(model.network, problem.origin),
        _levels=_levels(model, list(whole.conditions)),
    )


def _with_reason_for_no_routes(answer: Answer) -> Answer:
    is_said = any(notice.code == Code.NO_MECHANISM for notice in answer.notices)
    if answer.routes or is_said or not answer.quantity.is_known:
        return answer
    in_parts = (
        "The passage pauses in other states, so it has no one mechanism. Name those states in the model, and "
        "--mechanism then tells how each is left."
    )
    notice = Notice(Code.NO_MECHANISM, in_parts) if answer.parts else Code.NO_MECHANISM.notice()
    return replace(answer, notices=(*answer.notices, notice))


def _probability(deadline: Deadline, answer: Answer) -> Probability:
    quantity = answer.quantity
    effort = answer.effort
    return Probability(
        to=deadline.to_state,
        by=deadline.time,
        probability=quantity.value,
        relative_error=quantity.relative_error,
        interval=quantity.interval or (0.0, 1.0),
        method=answer.method,
        warnings=answer.warnings,
        notices=answer.notices,
        state_count=effort.state_count or 0,
        events=effort.events,
        replicates=effort.replicates,
        seconds=effort.seconds,
        sensitivities=answer.sensitivities,
    )


def _estimate(model: Model, passage: Part, settings: Settings, notices: tuple[Notice, ...]) -> Estimate:
    answer = passage.answer
    estimate = Estimate(
        model=model.name,
        from_state=passage.from_state,
        to_state=passage.to_state,
        conditions=passage.conditions,
        mean_time=answer.quantity.value,
        relative_error=answer.quantity.relative_error,
        interval=answer.quantity.interval,
        time_unit=model.time_unit,
        warnings=answer.warnings,
        notices=notices,
        method=answer.method,
        order_parameter=answer.order_parameter,
        learned=answer.learned,
        backend=settings.backend,
        seed=int(settings.seed),
        sensitivities=answer.sensitivities,
        exits=answer.exits,
        barrier=answer.barrier,
        **answer.effort._asdict(),
        **(answer.factors._asdict() if answer.factors else {}),
        _log10=answer.quantity.log10,
        _log_exits=answer.log_exits,
        _routes=answer.routes,
        _tables=answer.tables,
        _species=model.network.species,
        _labels=model.labels,
    )
    if not answer.parts:
        return replace(
            estimate, methods=methods(estimate, answer.target or settings.target, versions(settings.backend))
        )
    is_sum = any(notice.code == Code.INDEPENDENT_PARTS for notice in answer.notices)
    paragraphs = [
        " ".join([*(notice.message for notice in answer.notices), SUM_METHODS if is_sum else PAIR_METHODS])
    ]
    for part in answer.parts:
        text = _estimate(model, part, settings, part.answer.notices).methods
        paragraphs.append(f"{RARE_EXIT_METHODS} {text}" if part.is_rare_exit else text)
    return replace(estimate, methods="\n\n".join(paragraphs))


def _levels(model: Model, states: list[str]) -> dict[str, dict[str, float]]:
    """Return each species and observable at the starting point of each of these states that has one."""
    formulas = path_formulas(model)
    levels = {}
    for name in states:
        if name in model.states and (start := model.states[name].start):
            values = model.network.evaluate(formulas.values(), np.array(start)).tolist()
            levels[name] = {column: x for column, x in zip(formulas, values, strict=True) if np.isfinite(x)}
    return levels
