"""Passages put to the method of least action."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from ffs.model.answer import LEAST_ACTION, NO_INTERFACES, Answer, Exit, LogExit, Quantity, Tables
from ffs.model.expr import Floats
from ffs.model.notices import Code, Notice
from ffs.model.wording import in_units, number, power_of_ten
from ffs.problem.passage import Passage
from ffs.solve.action_sensitivities import action_sensitivities
from ffs.solve.job import Job
from ffs.solve.mechanism.least_action import action_routes
from ffs.solve.paths import path_values
from ffs.solve.saddles import Refused, SaddleChain, Way, saddle_chain

_LN10 = math.log(10)
_STUDENT = 2.0  # standard errors in half a 95% interval
# A state behind the first barrier outlasts 1e20 of its relaxation times. One behind the second flips now and then.
_NEVER, _NOW_AND_THEN = 46.0, 10.0


def approximate_passage(passage: Passage, job: Job) -> Answer:
    """Return the mean time in the limit of many molecules, or a warning that says why there is none."""
    began = time.monotonic()
    job.progress(passage)("solving", 0.0)
    try:
        chain = saddle_chain(passage.transition, passage.origin, job.until)
        answer = with_details(answer_of(passage, chain, job.settings.target), passage, chain, job)
    except Refused as refused:
        cause = f"Least action does not apply, because {refused.args[0].value}."
        answer = Answer(method=LEAST_ACTION, warnings=(Code.NO_LEAST_ACTION.notice(cause),))
    except TimeoutError:
        answer = Answer(method=LEAST_ACTION, warnings=(Code.OUT_OF_TIME.notice(),))
    return answer.with_more_effort(seconds=time.monotonic() - began)


def with_details(answer: Answer, passage: Passage, chain: SaddleChain, job: Job) -> Answer:
    """Add what the user asked for beside the time."""
    if job.settings.mechanism:
        answer = replace(answer, routes=action_routes(passage, chain))
    if job.settings.sensitivities:
        try:
            found, undefined = action_sensitivities(
                passage, chain, job.settings.parameters(passage), job.until
            )
            answer = replace(answer, sensitivities=found, notices=(*answer.notices, *undefined))
        except TimeoutError:
            late = Code.OUT_OF_TIME.notice("The time ran out before the sensitivities were known.")
            answer = replace(answer, warnings=(*answer.warnings, late))
    return answer


def answer_of(passage: Passage, chain: SaddleChain, target: float) -> Answer:
    """Return the mean time of a chain with its exits and paths, and a warning if its error is above `target`."""
    values, errors = _logs(chain)
    log_time, error = float(values[0]), float(errors[0])
    quantity = Quantity.from_logs(log_time, error, (log_time - _STUDENT * error, log_time + _STUDENT * error))
    barrier = float(chain.weights @ [step.crossing.barrier for step in chain.steps])
    answer = Answer(
        method=LEAST_ACTION,
        quantity=quantity,
        warnings=() if error <= target or quantity.has_good_exponent else (_approximate(error, target),),
        notices=(_never_flips(passage, log_time, barrier),) if barrier > _NEVER else (),
        tables=_paths(passage, chain),
        barrier=barrier,
    )
    return _with_exits(answer, list(passage.exits), values[1:], errors[1:]) if passage.exits else answer


def _logs(chain: SaddleChain) -> tuple[Floats, Floats]:
    """Return ln(mean time) followed by ln of each exit's share, and the standard errors of those.

    The errors of the steps are of one kind, and so they add in full, not in quadrature.
    """
    rates = chain.rates
    values = np.append(*rates.first_passage(chain.start))

    def gaps(log_time: float, log_shares: Floats) -> Floats:
        with np.errstate(invalid="ignore"):  # an exit that cannot be taken has no error
            return np.nan_to_num(np.abs(np.append(log_time, log_shares) - values))

    errors = np.zeros(len(values))
    for k, step in enumerate(chain.steps):
        ends = (rates.changed(k, sign * _STUDENT * step.error).first_passage(chain.start) for sign in (-1, 1))
        errors += np.max([gaps(*end) for end in ends], axis=0) / _STUDENT
    # The first state may be entered at another of its stable points.
    errors += np.max([gaps(*rates.first_passage(home)) for home in range(chain.homes)], axis=0) / _STUDENT
    # The chain takes each step to be instant, and each stable point to be reached at once.
    transit = chain.relaxation + sum(step.descent[0][-1] for step, _ in chain.ways[0].legs)
    errors[0] += np.logaddexp(0, math.log(transit) - values[0])
    return values, errors


def _with_exits(answer: Answer, names: list[str], log_shares: Floats, errors: Floats) -> Answer:
    """Add the exits, given ln of each share and the standard error of that."""
    with np.errstate(divide="ignore"):
        log_errors = log_shares + errors + np.log(-np.expm1(-errors))  # of share * (exp(error) - 1)
    exits, log_exits = {}, {}
    for name, share, error in zip(names, log_shares.tolist(), log_errors.clip(max=0).tolist(), strict=True):
        exits[name] = Exit(math.exp(share), math.exp(error))
        log_exits[name] = LogExit(share / _LN10, error / _LN10)
    return replace(answer, exits=exits, log_exits=log_exits)


def _approximate(error: float, target: float) -> Notice:
    size = f"{error:.0%}" if error < 0.5 else f"a factor of {power_of_ten(error / _LN10)}"
    return Code.APPROXIMATE.notice(
        f"This is the limit of many molecules, and its error here is about {size}, above the target of {target:.3g}: "
        "the barrier is low, or a species that matters has few molecules."
    )


def _never_flips(passage: Passage, log_time: float, barrier: float) -> Notice:
    """Say at what size noise would flip the switch. The barrier grows as the size, and the prefactor does not."""
    model, fewer = passage.model, barrier / _NOW_AND_THEN
    size = f", at a system size of {model.source.system_size / fewer:.2g}" if model.source.system_size else ""
    shorter = in_units(power_of_ten((log_time - barrier + _NOW_AND_THEN) / _LN10), model.time_unit)
    return Code.NEVER_FLIPS.notice(
        f"Molecular noise alone will not flip this switch out of {passage.from_state}. It would with "
        f"{number(fewer)} times fewer molecules{size}, in roughly {shorter}."
    )


def _paths(passage: Passage, chain: SaddleChain) -> Tables:
    """Return the most likely path of each way, with the way's share as its weight."""
    rows = [_along(chain, way) for way in chain.ways]
    table = np.full((len(rows), max(map(len, rows)), rows[0].shape[1]), np.nan)
    for padded, row in zip(table, rows, strict=True):
        padded[: len(row)] = row
    times, levels, states = table[..., 0], table[..., 1], np.nan_to_num(table[..., 2:])
    shares = np.array([way.share for way in chain.ways])
    return Tables(
        interfaces=NO_INTERFACES,
        paths={"weight": shares / shares.sum(), "time": times, "level": levels},
        path_values=path_values(passage.model, chain.network, states, times),
    )


def _along(chain: SaddleChain, way: Way) -> Floats:
    """Return a row for each point of a way: the time, the action so far, and the state. Pauses take no time."""
    pieces, clock, action = [], 0.0, 0.0
    for step, route in way.legs:
        path, (times, states) = route.path, step.descent
        spent = action + route.barrier * np.interp(path.point_times, path.times, path.spent)
        pieces.append(np.column_stack([clock + path.point_times, spent, chain.states(path)]))
        clock, action = clock + path.times[-1], action + route.barrier
        pieces.append(np.column_stack([clock + times, np.full(len(times), action), states])[1:])
        clock += times[-1]
    return np.vstack(pieces)
