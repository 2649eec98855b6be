"""More sampling brings the times between pairs of states within the error target, once the lifetimes are."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ffs.api.computation import Computation, with_uncertainty
from ffs.model.answer import FORWARD_FLUX, PLAIN_SIMULATION, Answer
from ffs.problem.passage import Passage
from ffs.results.assembly import result_of
from ffs.results.estimate import Estimate
from ffs.results.lifetimes import Lifetimes, as_escape
from ffs.results.methods import RARE_EXIT_METHODS
from ffs.runs.store import Store
from ffs.sampler.attempts import BAD_LUCK
from ffs.solve.chain import Escape
from ffs.solve.job import Job
from ffs.solve.rare_exits import (
    Reached,
    Run,
    gives_rates,
    latest_run,
    next_run,
    sample_rare_exits,
    with_lifetime,
    with_rare_exits,
)
from ffs.solve.sampled import sample_passages


def refined_for_pairs(
    computation: Computation, passages: Sequence[Passage], lifetimes: Lifetimes, store: Store[Any, Any] | None
) -> dict[str, Estimate | None]:
    """Return the escapes of the states, after the runs that the times between pairs need."""
    estimates, chain, settings = dict(lifetimes.escapes), lifetimes._as_chain, computation.settings
    by_state = {passage.from_state: passage for passage in passages}
    runs = _runs_so_far(estimates, settings.target)
    while runs and (found := next_run(chain, settings.target, runs)):
        (run, error, least), began = found, time.monotonic()
        passage, old, before = by_state[run.state], estimates[run.state], chain[run.state]
        assert old is not None and before is not None
        with computation.job(passage, store) as job:
            answer = _sample(passage, run, least, replace(job, settings=replace(settings, error=error)))
            if answer.timed_out and not any(doubt.code in BAD_LUCK for doubt in answer.warnings):
                break
            events, earlier = answer.effort.events, runs.get(run)  # a run counts its earlier batches again
            is_good = gives_rates(answer) if run.exits else answer.converged
            runs[run] = Reached(answer.quantity.relative_error or 0.0, events, least) if is_good else None
            new, escape = old, before
            if run.exits:
                exits = tuple(name for name in run.exits if latest_run(run.state, name, runs) == run)
                escape = with_rare_exits(before, exits, least, answer)
            elif is_good:
                new = with_uncertainty(passage, result_of(passage, answer, settings), job, None)
                escape = with_lifetime(before, as_escape(new))
            else:  # what the longer run found to doubt holds for the shorter one too
                new, escape = replace(old, warnings=answer.warnings), before._replace(converged=False)
        chain[run.state] = escape
        estimates[run.state] = new = replace(
            _with_exits(new, escape),
            events=old.events + max(events - (earlier.events if earlier else 0), 0),
            seconds=old.seconds + time.monotonic() - began,
        )
        if store and escape != before:
            store.amend(passage, new)
        if answer.timed_out:
            break
    return estimates


def _runs_so_far(estimates: Mapping[str, Estimate | None], target: float) -> dict[Run, Reached | None]:
    """Return the runs of the sampled lifetimes, and of the rare exits that a resumed folder already holds."""
    runs: dict[Run, Reached | None] = {}
    for state, own in estimates.items():
        if own and own.converged and own.relative_error and own.method in (FORWARD_FLUX, PLAIN_SIMULATION):
            # A costly lifetime may have been left at a looser default, and then stays so.
            runs[Run(state)] = (
                Reached(own.relative_error, own.events) if own.relative_error <= target else None
            )
            for name, rare in own._rare_exits.items():
                runs[Run(state, (name,))] = Reached(rare.relative_error or 0.0, own.events)
    return runs


def _sample(passage: Passage, run: Run, least: float, job: Job) -> Answer:
    """Return the answer of a run. One that was made before keeps its plan."""
    if run.exits:
        return sample_rare_exits(passage, run.exits, least, job)
    answers: list[Answer] = []
    sample_passages([passage], job, lambda _, answer: answers.append(answer))
    return answers[0]


def _with_exits(estimate: Estimate, escape: Escape) -> Estimate:
    is_first = escape.rare and not estimate._rare_exits
    methods = f"{estimate.methods} {RARE_EXIT_METHODS}" if is_first else estimate.methods
    return replace(estimate, exits=escape.exits, _rare_exits=escape.rare, methods=methods)
