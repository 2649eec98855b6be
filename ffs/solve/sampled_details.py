"""From an attempt of the sampler to an answer and its tables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ffs.model.answer import FORWARD_FLUX, PLAIN_SIMULATION, Answer, Columns, Effort, Quantity, Tables
from ffs.model.expr import Floats, const, var
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed
from ffs.problem.cycles import longest_phase
from ffs.problem.passage import Passage
from ffs.problem.problem import Problem
from ffs.sampler.attempts import Attempt
from ffs.sampler.estimator import doubts
from ffs.sampler.estimator.accumulator import Accumulator
from ffs.sampler.estimator.batch import EVENTS, SUCCESSES, TRIALS
from ffs.sbml.write_math import infix
from ffs.solve.exits import sampled_exits
from ffs.solve.paths import path_formulas
from ffs.solve.phases import sampled_phases


def bare_answer(attempt: Attempt) -> Answer:
    """Return what every attempt has, whatever the problem: its doubts, its cost and its target."""
    effort = Effort(attempt.events, seconds=attempt.earlier_seconds)
    return Answer(warnings=attempt.doubts, notices=attempt.notices, effort=effort, target=attempt.target)


def passage_answer(passage: Passage, attempt: Attempt, forced: bool) -> Answer:
    """Return the answer to a passage.

    Args:
        passage: As it was sampled, with its reductions.
        attempt: The one to report.
        forced: Whether the user asked for plain simulation.
    """
    answer = bare_answer(attempt)
    if attempt.result is None or attempt.tuned is None:
        return answer
    accumulator, summary, plan = attempt.result.accumulator, attempt.summary, attempt.result.accumulator.plan
    notices = [Code.PLAIN_SIMULATION.notice()] if plan.plain and not forced else []
    notices += doubts.remarks(attempt.tuned, accumulator, passage.from_state, passage.to_state)
    notices += [*_spectators(passage), *reductions(passage), *attempt.notices]
    ids = {var(name): name for name in passage.model.network.variables}
    formula = (
        None if plan.plain else passage.order_parameter or infix(passage.lumping.spelt_out(plan.order), ids)
    )
    return replace(
        answer,
        method=PLAIN_SIMULATION if plan.plain else FORWARD_FLUX,
        quantity=Quantity(summary.mean_time, summary.error, summary.interval) if summary else Quantity(),
        notices=tuple(notices),
        effort=answer.effort._replace(
            replicates=summary.replicates if summary else 0, ancestors=accumulator.ancestors
        ),
        tables=_tables(passage, accumulator),
        exits=sampled_exits(passage, accumulator) if summary and passage.exits else None,
        factors=accumulator.factors if summary and not plan.plain else None,
        order_parameter=formula,
        learned=plan.learned and not plan.plain,
    )


def reductions(problem: Problem) -> Iterator[Notice]:
    """Yield a notice for each exact reduction that changed the species or the reactions."""
    if blocks := problem.lumping.blocks:
        yield Code.LUMPED.notice(
            f"Only the total of {listed([' + '.join(block) for block in blocks])} matters, so that was sampled, "
            "which is exact. Messages call a total by its first species, and paths leave its parts out."
        )
    if problem.skipped:
        yield Code.ROUND_TRIPS.notice(
            f"Most reactions only change {listed(problem.skipped)} back and forth. Each spell of those was taken as "
            "one event, which leaves the mean time exact. Paths show those species as the other reactions left them."
        )


def _spectators(passage: Passage) -> Iterator[Notice]:
    kept = passage.transition.network.index | passage.lumping.first
    if dropped := [name for name in passage.model.network.species if name not in kept]:
        yield Code.SPECTATORS.notice(
            f"Nothing that is asked depends on {listed(dropped)}, so sampling and its paths leave that out."
        )


def _tables(passage: Passage, accumulator: Accumulator) -> Tables:
    history = [(events, summary.mean_time, *summary.interval) for events, summary in accumulator.history]
    convergence = dict(
        zip(("events", "mean_time", "low", "high"), np.reshape(history, (-1, 4)).T, strict=True)
    )
    paths, values = _paths(passage, accumulator)
    return Tables(
        interfaces=_interfaces(accumulator),
        convergence=convergence,
        phases=_phases(passage, accumulator),
        paths=paths,
        path_values=values,
    )


def _interfaces(accumulator: Accumulator) -> Columns:
    """Stage 0 leads to the first interface, so the stage that starts at interface i is number i + 1."""
    passed, stepped, counts = accumulator.crossing, accumulator.stepped, accumulator.counts[1:]
    trials, successes, here = counts[:, TRIALS], counts[:, SUCCESSES], passed[:-1]

    def ratio(above: Floats, below: Floats) -> Floats:
        return np.divide(above, below, out=np.zeros(len(above)), where=below > 0)

    return {
        "level": accumulator.plan.interfaces,
        "probability": here,
        "trials": trials,
        "successes": successes,
        "weight": ratio(stepped[1:] * trials, here * successes),
        "jumped": ratio(passed[1:] - stepped[1:], here).round(12) + 0.0,  # the sums differ by rounding
        "step": ratio(passed[1:], here),
        "events": counts[:, EVENTS],
    }


def _phases(passage: Passage, accumulator: Accumulator) -> Columns:
    if not accumulator.notes:
        return {}
    return sampled_phases(
        np.concatenate(accumulator.notes), longest_phase(passage.transition.network, passage.origin)
    )


def _paths(passage: Passage, accumulator: Accumulator) -> tuple[Columns, Columns]:
    """Return the paths' coordinates, and each species and observable along them. What was reduced away is NaN."""
    model, part, lumping = passage.model, passage.transition.network, passage.lumping
    network = model.network
    sampled, times, weights = accumulator.paths(len(part.variables))
    states = np.full((*times.shape, len(network.variables)), np.nan)
    own = [name for name in part.variables if name in network.index]
    states[..., [network.index[name] for name in own]] = sampled[..., [part.index[name] for name in own]]
    formulas = path_formulas(model)
    known = (lumping.formula(f) if lumping.keeps(f) else const(np.nan) for f in formulas.values())
    values = network.evaluate([*known, accumulator.plan.order], states)
    values[np.isnan(times)] = np.nan
    columns = {name: values[..., i] for i, name in enumerate(formulas)}
    level = values[..., -1].copy()  # a view would keep all the columns alive
    return {"weight": weights, "time": times, "level": level}, columns
