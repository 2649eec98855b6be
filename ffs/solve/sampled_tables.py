"""From the sampler's accumulator to an estimate."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ffs.model.expr import Floats, const
from ffs.model.model import Model
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed
from ffs.problem.cycles import longest_phase
from ffs.problem.passage import Question
from ffs.results.record import FORWARD_FLUX, PLAIN_SIMULATION, Columns
from ffs.sampler.estimator import doubts
from ffs.sampler.estimator.accumulator import Accumulator
from ffs.sampler.estimator.batch import EVENTS, SUCCESSES, TRIALS
from ffs.sampler.estimator.production import Result
from ffs.solve.exits import sampled_exits
from ffs.solve.paths import path_formulas
from ffs.solve.phases import sampled_phases

_PLAIN = Notice(Code.PLAIN_SIMULATION, "Passages are frequent enough for plain simulation, so that was used.")


def findings(model: Model, question: Question, result: Result, forced: bool) -> dict[str, Any]:
    """The fields of an `Estimate` that one result decides. `question` is about the part of the model that was sampled,
    and `forced` says that plain simulation was asked for.
    """
    accumulator, summary, plan = result.accumulator, result.summary, result.accumulator.plan
    history = [(events, s.mean_time, *s.interval) for events, s in accumulator.history]
    remarks = doubts.remarks(accumulator, question.from_state, question.to_state)
    chosen = [_PLAIN] if plan.plain and not forced else []
    return {
        "mean_time": summary and summary.mean_time,
        "relative_error": summary and summary.error,
        "interval": summary and summary.interval,
        "notices": (*chosen, *remarks, *_left_out(model, question)),
        "method": PLAIN_SIMULATION if plan.plain else FORWARD_FLUX,
        "learned": plan.learned and not plan.plain,
        "replicates": summary.replicates if summary else 0,
        "ancestors": accumulator.ancestors,
        **(accumulator.factors._asdict() if summary and not plan.plain else {}),
        "exits": sampled_exits(question, accumulator) if summary and question.exits else None,
        "_interfaces": _interfaces(accumulator),
        "_convergence": dict(
            zip(("events", "mean_time", "low", "high"), np.reshape(history, (-1, 4)).T, strict=True)
        ),
        "_species": model.network.species,
        "_phases": _phases(question, accumulator),
        **_paths(model, question, accumulator),
    }


def with_rough_time(reason: Notice, rough_rate: float) -> Notice:
    """For a run that ended before any batch had found a passage."""
    if reason.code != Code.OUT_OF_TIME or not rough_rate:
        return reason
    rough = f"Tuning had found a mean time of roughly {1 / rough_rate:.1g}, which may be far too long."
    return replace(reason, message=f"{reason.message} {rough}")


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


def _phases(question: Question, accumulator: Accumulator) -> Columns:
    if not accumulator.notes:
        return {}
    return sampled_phases(
        np.concatenate(accumulator.notes), longest_phase(question.transition.network, question.origin)
    )


def _left_out(model: Model, question: Question) -> Iterator[Notice]:
    kept, blocks = question.transition.network.index | question.lumping.first, question.lumping.blocks
    if dropped := [name for name in model.network.species if name not in kept]:
        yield Notice(
            Code.SPECTATORS,
            f"Nothing that is asked depends on {listed(dropped)}, so sampling and its paths leave that out.",
        )
    if blocks:
        yield Notice(
            Code.LUMPED,
            f"Only the total of {listed([' + '.join(block) for block in blocks])} matters, so that was sampled, "
            "which is exact. Messages call a total by its first species, and paths leave its parts out.",
        )
    if question.skipped:
        yield Notice(
            Code.ROUND_TRIPS,
            f"Most reactions only change {listed(question.skipped)} back and forth. Each spell of those was taken as "
            "one event, which leaves the mean time exact. Paths show those species as the other reactions left them.",
        )


def _paths(model: Model, question: Question, accumulator: Accumulator) -> dict[str, Any]:
    network, part, lumping = model.network, question.transition.network, question.lumping
    sampled, times, weights = accumulator.paths(len(part.variables))
    states = np.full((*times.shape, len(network.variables)), np.nan)
    own = [name for name in part.variables if name in network.index]
    states[..., [network.index[name] for name in own]] = sampled[..., [part.index[name] for name in own]]
    formulas = path_formulas(model)
    known = (lumping.formula(f) if lumping.keeps(f) else const(np.nan) for f in formulas.values())
    values = network.evaluate([*known, accumulator.plan.order], states)
    values[np.isnan(times)] = np.nan
    columns = {name: values[..., i] for i, name in enumerate(formulas)}
    return {"_paths": {"weight": weights, "time": times, "level": values[..., -1]}, "_path_values": columns}
