"""The 95% interval of an answer when some parameters are uncertain.

Each ln(parameter) is taken to be normal, and independent of the others. To first order ln(answer) is then normal too,
with the variance `sum((sensitivity x spread)^2)`. A mean time is exponential in its parameters, so that is checked:
the problem is answered again at the two likeliest sets of parameters that the linear estimate puts at the interval's
ends (Hasofer and Lind 1974). Where such an answer differs, it takes the estimate's place.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ffs.model.answer import LEAST_ACTION, MASTER_EQUATION, Answer, Quantity, Sensitivity, Uncertainty
from ffs.model.errors import InputError
from ffs.model.model import Model
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed, power_of_ten
from ffs.problem.deadline import Deadline, pose_deadlines
from ffs.problem.passage import Passage, pose_passage
from ffs.problem.problem import Problem
from ffs.problem.protocol import after_protocol
from ffs.sbml.messages import suggestion
from ffs.sbml.parameters import Parameters
from ffs.solve.choice import answer_all
from ffs.solve.job import Job
from ffs.states.starts import started_inside
from ffs.states.steady import steady_states

_Z = 1.96  # standard deviations in half a 95% interval
_ROUGH = 0.2  # the relative error to which an end is sampled, unless the target is looser still
_TOLERATED = 0.1  # the share of the way to an end by which the linear estimate may miss it without a notice
_LN10 = math.log(10)


class _End(NamedTuple):
    shift: float  # of ln(answer)
    complaint: str = ""  # how the linear estimate fails there


def check_uncertain(model: Model, spreads: Mapping[str, float]) -> None:
    """Raise `InputError` unless each name is that of a parameter."""
    known = Parameters(model).values if spreads else {}
    for name in spreads:
        if name not in known:
            raise InputError(
                f"{name!r} is uncertain, but is not a parameter with a value. {suggestion(name, known)}"
            )


def propagate(
    problem: Problem, centre: Quantity, method: str | None, found: Mapping[str, Sensitivity] | None, job: Job
) -> tuple[Uncertainty, list[Notice]]:
    """Return the interval with the uncertain parameters of the job's settings, and a notice if it is in doubt.

    Args:
        problem: As it was posed.
        centre: Its answer.
        method: The method that gave it.
        found: Its sensitivities.
        job: The surroundings in which the two ends are answered.
    """
    spreads = dict(job.settings.uncertain)
    slopes = {name: (found or {}).get(name, Sensitivity(None, None)) for name in spreads}
    if centre.log10_value is None or centre.log10_interval is None:
        return Uncertainty(spreads, {}, None, None), []
    if unknown := [name for name, one in slopes.items() if one.value is None]:
        cause = f"The interval needs the sensitivity to {listed(unknown)}, which is not known."
        return Uncertainty(spreads, {}, None, None), [Code.NO_SENSITIVITIES.notice(cause)]

    effects = {name: (one.value or 0.0) * spreads[name] for name, one in slopes.items()}
    deviation = math.hypot(*effects.values())
    doubt = _Z * math.hypot(*((one.error or 0.0) * spreads[name] for name, one in slopes.items()))
    ends = []
    for z in (-_Z, _Z):
        # Where no parameter has any slope, they all move together: the answer may be at an extremum.
        steps = {
            name: z * spreads[name] * (effect / deviation if deviation else len(effects) ** -0.5)
            for name, effect in effects.items()
        }
        ends.append(_end(problem, centre, method, steps, z * deviation, doubt, job))

    def interval(below: float, above: float) -> tuple[float, float]:
        assert centre.log10_value is not None and centre.log10_interval is not None
        middle, (low, high) = centre.log10_value, centre.log10_interval
        top = middle + math.hypot(above / _LN10, high - middle)
        return middle - math.hypot(below / _LN10, middle - low), min(top, 0.0) if isinstance(
            problem, Deadline
        ) else top

    shifts = [0.0, *(end.shift for end in ends)]
    shares = {
        name: (effects[name] / (deviation or 1.0)) ** 2
        for name in sorted(effects, key=lambda n: -abs(effects[n]))
    }
    linear = interval(_Z * deviation, _Z * deviation)
    complaints = " ".join(end.complaint for end in ends).strip()
    notices = [Code.NONLINEAR.notice(f"{_subject(problem)}: {complaints}")] if complaints else []
    return Uncertainty(spreads, shares, interval(min(shifts), max(shifts)), linear), notices


def _end(
    problem: Problem,
    centre: Quantity,
    method: str | None,
    steps: Mapping[str, float],
    linear: float,
    doubt: float,
    job: Job,
) -> _End:
    """Answer the problem with each ln(parameter) moved by its step, and compare that with the `linear` shift."""
    assert centre.log10_value is not None
    parameters = Parameters(problem.model)
    where = listed(f"{name} = {parameters.values[name] * math.exp(step):.4g}" for name, step in steps.items())
    try:
        moved = _posed(
            problem, parameters.with_factors({name: math.exp(step) for name, step in steps.items()})
        )
        answer = _answer(moved, method, job)
    except InputError as error:
        return _End(linear, f"The linear estimate could not be checked at {where}: {error}")
    lost = isinstance(problem, Passage) and stable_count(moved.model) < min(stable_count(problem.model), 2)
    collapse = (
        f"At {where} the rate equations have lost a stable state, so the model may be no switch there. "
        * lost
    )
    if (value := answer.quantity.log10_value) is None or not answer.converged:
        codes = listed(warning.code for warning in answer.warnings) or "no value"
        return _End(linear, f"{collapse}The linear estimate could not be checked at {where} ({codes}).")

    shift = _LN10 * (value - centre.log10_value)
    noise = 2 * math.hypot(answer.quantity.relative_error or 0.0, centre.relative_error or 0.0)
    if abs(shift - linear) <= max(math.hypot(noise, doubt), _TOLERATED * max(abs(linear), 1.0)):
        # They agree, so the more precise is taken.
        return _End(shift if noise < doubt else linear, collapse.strip())
    expected = power_of_ten(centre.log10_value + linear / _LN10)
    return _End(
        shift,
        f"{collapse}At {where} the answer is {power_of_ten(value)}, where the linear estimate gives {expected}. The "
        "interval takes the former.",
    )


def _subject(problem: Problem) -> str:
    return f"By {problem.time:g}" if isinstance(problem, Deadline) else problem.title


def stable_count(model: Model) -> int:
    """Return the number of stable points of the rate equations."""
    return len(steady_states(model.network, np.array(model.network.initial)).stable)


def _posed(problem: Problem, model: Model) -> Problem:
    """Return the same problem for a model with other parameters."""
    if isinstance(problem, Deadline):
        return pose_deadlines(model, problem.to_state, problem.time, problem.start)[0]
    assert isinstance(problem, Passage)
    order = problem.order_parameter if problem.guided else None
    return started_inside(
        pose_passage(after_protocol(model), problem.from_state, problem.to_state, order, problem.interfaces)
    )


def _answer(problem: Problem, method: str | None, job: Job) -> Answer:
    """Answer a problem, as roughly as an end of the interval allows. Nothing of it is stored."""
    settings = replace(job.settings, sensitivities=False, uncertain={})
    if method == LEAST_ACTION:  # its errors are much the same at both places, and so cancel
        settings = replace(settings, method="action")
    elif method != MASTER_EQUATION:
        settings = replace(settings, error=max(settings.target, _ROUGH))
    answers: list[Answer] = []
    answer_all(
        [problem], Job(settings, job.until, notify=job.notify), lambda _, answer: answers.append(answer)
    )
    return answers[0]
