"""Independent parts of a model are sampled apart, so that the cost grows only as their number.

The chances that each has not reached the target multiply, exactly. So do the rates of rare passages add.
Their errors are added whole, and not in squares. A short run mostly falls a few percent short, by the rare large
weights that it has not met, and that does not average out over the parts.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ffs.model.answer import FORWARD_FLUX, Answer, Effort, Part, Quantity
from ffs.model.expr import Expr, Floats, var
from ffs.model.notices import Code
from ffs.model.wording import listed
from ffs.problem.deadline import Deadline
from ffs.problem.independent import P, independent_parts
from ffs.problem.passage import Passage
from ffs.sbml.write_math import infix
from ffs.solve.chain import PairTime
from ffs.solve.chain_sensitivities import with_weighted_sensitivities
from ffs.solve.hazard import probability_of
from ffs.solve.intermediates import sample_with_intermediates
from ffs.solve.paths import mean_duration
from ffs.solve.proof import prove_deadline, prove_passage
from ffs.solve.sampled_deadline import UNKNOWN_PROBABILITY
from ffs.solve.sampling import Sampler

_FEWEST_PARTS = 3  # two cost little more together, and then have common interfaces and paths
_SMALL = 4  # an effect on the answer does not count if it is below the error target over this


def sample_passage_by_parts(sampler: Sampler, passage: Passage) -> Answer:
    """Add the rates of a passage's independent parts. If it has none, or their rates do not add, sample it whole."""
    parts = [part for part in _parts(sampler, passage) if not prove_passage(part)]
    small = sampler.settings.target / _SMALL
    answers: list[Answer] = []
    for own, part in _in_turn(sampler, parts):
        least = small / len(parts) * sum(_rates(answers))
        answers = _with_paths_of_largest([*answers, sample_with_intermediates(own, part, least)])
        if answers[-1].timed_out or not _rates_add(answers, small):
            break
    if not answers or not (answers[-1].timed_out or _rates_add(answers, small)):
        return sample_with_intermediates(sampler, passage).with_more_effort(_effort(answers).events)
    rates = _rates(answers)
    if len(answers) < len(parts) or not (answers[-1].quantity.is_known or answers[-1].is_negligible):
        return Answer(warnings=answers[-1].warnings, effort=_effort(answers))
    errors = (
        rate * (answer.quantity.relative_error or 0.0) for rate, answer in zip(rates, answers, strict=True)
    )
    quantity = PairTime(-math.log(sum(rates)), sum(errors) / sum(rates), ()).quantity()
    return _with_sensitivities(_combined(quantity, parts, answers, rates), passage, answers, _rate_weights)


def sample_deadline_by_parts(
    sampler: Sampler, deadline: Deadline, sample: Callable[[Sampler, Deadline, float], Answer]
) -> Answer:
    """Combine the probabilities of a deadline's independent parts. `sample` takes a least one that matters, too."""
    parts = _parts(sampler, deadline)
    if not parts:
        return sample(sampler, deadline, 0.0)
    answers: list[Answer] = []
    for own, part in _in_turn(sampler, parts):
        least = sampler.settings.target / _SMALL / len(parts) * min(sum(_chances(answers)), 1.0)
        answers.append(prove_deadline(part) or sample(own, part, least))
        if not (answers[-1].quantity.is_known or answers[-1].is_negligible):
            return Answer(
                quantity=UNKNOWN_PROBABILITY, warnings=answers[-1].warnings, effort=_effort(answers)
            )
    chances = _chances(answers)
    if not 0 < max(chances) < 1:  # which only a proof gives
        return answers[chances.index(max(chances))]
    hazards = [-math.log1p(-chance) for chance in chances]
    errors = (
        x * (answer.quantity.relative_error or 0.0) / (1 - x)
        for x, answer in zip(chances, answers, strict=True)
    )
    quantity = probability_of(sum(hazards), sum(errors) / sum(hazards))
    return _with_sensitivities(
        _combined(quantity, parts, answers, hazards), deadline, answers, _chance_weights
    )


def _with_sensitivities(
    whole: Answer, problem: P, answers: Sequence[Answer], weigh: Callable[[Floats], Floats]
) -> Answer:
    """Add the sensitivities of the whole. `weigh` gives d ln(whole) / d ln(part), from the values of the parts."""
    known = [answer for answer in answers if answer.quantity.value]
    values = np.array([answer.quantity.value for answer in known])
    lowered = values / (1 + np.diag([answer.quantity.relative_error or 0.0 for answer in known]))
    found = [answer.sensitivities for answer in known]
    terms, *others = (list(zip(weigh(row).tolist(), found, strict=True)) for row in (values, *lowered))
    return with_weighted_sensitivities(whole, problem, terms, others)


def _rate_weights(times: Floats) -> Floats:
    return 1 / times / (1 / times).sum()


def _chance_weights(chances: Floats) -> Floats:
    return chances / (1 - chances) / np.expm1(-np.log1p(-chances).sum())


def _parts(sampler: Sampler, problem: P) -> list[P]:
    """Return the independent parts, each named by its own conditions, or none if the problem should stay whole."""
    settings = sampler.settings
    if settings.mechanism or settings.method == "plain":
        return []
    parts = independent_parts(problem)
    ids = {var(name): name for name in problem.transition.network.variables}

    def written(condition: Expr) -> str:
        return infix(condition, ids)

    named = [replace(part, to_state=written(part.transition.target)) for part in parts]
    named = [
        replace(part, from_state=written(part.transition.home), ends_in_a_state=False)
        if isinstance(part, Passage)
        else part
        for part in named
    ]
    return named if len(parts) >= _FEWEST_PARTS else []


def _in_turn(sampler: Sampler, parts: Sequence[P]) -> Iterator[tuple[Sampler, P]]:
    return (
        (sampler.named(f"independent-{number}").share(number, len(parts)), part)
        for number, part in enumerate(parts)
    )


def _with_paths_of_largest(answers: Sequence[Answer]) -> list[Answer]:
    """Drop the values along the other parts' paths. They are never shown, and have a column for every species."""
    largest = answers[int(np.argmax(_rates(answers)))]
    return [
        answer if answer is largest else replace(answer, tables=replace(answer.tables, path_values={}))
        for answer in answers
    ]


def _rates(answers: Sequence[Answer]) -> list[float]:
    return [1 / answer.quantity.value if answer.quantity.value else 0.0 for answer in answers]


def _chances(answers: Sequence[Answer]) -> list[float]:
    return [answer.quantity.value or 0.0 for answer in answers]


def _rates_add(answers: Sequence[Answer], small: float) -> bool:
    """Return whether each part waits without memory, and crosses in a time that is short beside the whole wait."""
    total = sum(_rates(answers))
    for answer in (answer for answer in answers if not answer.is_negligible):
        if (factors := answer.factors) is None:  # it is frequent, or pauses in another state, or failed
            return False
        if factors.direct_share + total * (factors.entry_time + mean_duration(answer.tables.paths)) > small:
            return False
    return True


def _effort(answers: Sequence[Answer]) -> Effort:
    return Effort.of_all(answer.effort for answer in answers)


def _combined(
    quantity: Quantity, parts: Sequence[P], answers: Sequence[Answer], rates: Sequence[float]
) -> Answer:
    """Return the answer of the whole, which tells each part's share. The methods are those of the largest."""
    ranked = sorted(range(len(parts)), key=lambda number: -rates[number])
    shares = listed(f"{parts[i].to_state} ({rates[i] / sum(rates):.0%})" for i in ranked if rates[i])
    largest, own = parts[ranked[0]], answers[ranked[0]]
    how = Code.INDEPENDENT_PARTS.notice(
        f"The model has {len(parts)} independent parts, any of which can meet the condition. Each was sampled by "
        f"itself. Their shares are {shares}."
    )
    doubts = (doubt for answer in answers for doubt in answer.warnings if doubt.code != Code.NEGLIGIBLE)
    important = (notice for answer in answers for notice in answer.notices if notice.important)
    return Answer(
        method=FORWARD_FLUX if any(answer.method == FORWARD_FLUX for answer in answers) else own.method,
        quantity=quantity,
        warnings=tuple(dict.fromkeys(doubts)),
        notices=(how, *dict.fromkeys(important)),
        effort=_effort(answers),
        target=max(answer.target or 0.0 for answer in answers) or None,
        parts=(Part(largest.from_state, largest.to_state, largest.written_conditions, own),)
        if isinstance(largest, Passage)
        else (),
    )
