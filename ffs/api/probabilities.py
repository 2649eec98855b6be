"""`ffs.probability`."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from ffs.api.rates import warn
from ffs.exact.budget import Budget
from ffs.model.errors import InputError
from ffs.model.model import Model
from ffs.model.notices import Code, Notify
from ffs.parallel.linear_algebra import single_threaded
from ffs.parallel.progress import Progress, progress_bar
from ffs.problem.deadline import Question, pose, prove
from ffs.results.probabilities import Probabilities, Probability
from ffs.runs.deadlines import open_folder, stored_seed
from ffs.sbml import formula_notices
from ffs.solve.exact_deadline import solve
from ffs.solve.long_deadline import find_lasting
from ffs.solve.sampled_deadline import sample_directly
from ffs.solve.sampling import Sampler
from ffs.solve.settings import Settings, as_folder, choose_seed

# Nominal seconds for the master equation: for each deadline before it is sampled, after that failed, and on demand.
_QUICK, _PATIENT, _INSISTED = 0.7, 20.0, 3600.0
_VARYING = 4  # times as much before sampling laws that vary, which is that much slower


def probability(
    model: Model,
    to: str,
    by: float | Iterable[float],
    *,
    start: str | None = None,
    method: str = "auto",
    error: float | None = None,
    max_seconds: float | None = None,
    seed: int | None = None,
    backend: str = "native",
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Probabilities:
    """The chance that a condition has held at some time up to each deadline.

    A result that falls short has `converged` false, and says why through `warnings.warn` and in its `warnings`.

    Args:
        model: What `load` returned. Its laws may depend on time.
        to: A state that the model names, or a condition such as `"X >= 20 && Y < 3"`.
        by: A deadline, or several, in the model's time unit.
        start: A state of the model to start in. The default is the model's initial amounts.
        method: "exact" solves the master equation, "ffs" samples, and "plain" counts whole trajectories. "auto"
            solves where that is quick, and samples otherwise.
        error: The relative standard error at which each deadline stops. The default is 0.1. The master equation
            seeks 1e-6 while that is cheap.
        max_seconds: When to stop, and return what there is. The deadlines share that time.
        seed: One seed gives the same digits on any number of workers. If it is absent, one is drawn.
        backend: Only "native" can follow a clock.
        workers: How many cores to use. The default is all that this process may use.
        scheduler: The address of a Dask cluster, or a `distributed.Client`, to run on instead.
        out: A folder that keeps the run and its report. The same call resumes it, and so does one with more
            deadlines or a tighter `error`. `load_probabilities` reads it back.
        progress: Whether a long call shows a bar, on a terminal or in a notebook.

    Raises:
        InputError: The input is bad, or the model is in error where trajectories go.
    """
    path = as_folder(out)
    settings = Settings(error, seed_for(seed, path), max_seconds, backend, workers, scheduler, method)
    result = answer(pose(model, to, by, start), settings, path, warn, progress)
    for doubt in result.warnings:
        warn(doubt)
    return result


def seed_for(seed: int | None, out: Path | None) -> int:
    return choose_seed(stored_seed(out) if seed is None else seed, None)


def check_backend(settings: Settings) -> None:
    if settings.backend != "native":
        raise InputError(
            f"The backend {settings.backend!r} cannot stop at a deadline, nor follow a clock. Use --backend native."
        )


def answer(
    question: Question, settings: Settings, out: Path | None, notify: Notify, shown: bool, report: bool = True
) -> Probabilities:
    check_backend(settings)
    model, limit = question.model, settings.deadline(time.monotonic())
    notices = (*model.notices, *formula_notices(model, [question.to], []))
    with ExitStack() as stack:
        folder = None
        if out:
            opened = open_folder(out, model, question.to, question.start, settings.seed, notices, notify)
            folder = stack.enter_context(opened)
        times = sorted(set(question.times))
        stored = (folder.finished(by, settings.error, settings.method) for by in times) if folder else ()
        found = {row.by: row for row in stored if row}
        last = "solving" if settings.method == "exact" else "sampling"
        with single_threaded(), progress_bar(question.to, last=last, shown=shown) as bar:
            sampler = Sampler(question, settings, folder, bar)
            for row in _compute(sampler, [by for by in times if by not in found], limit):
                found[row.by] = folder.store(row, sampler.error, settings.method) if folder else row
        if folder and report:
            folder.write_report()
    rows = tuple(found[by] for by in question.times)
    return Probabilities(model.name, rows, model.time_unit, int(settings.seed), notices)


def _compute(sampler: Sampler, times: list[float], limit: float) -> Iterator[Probability]:
    """Each result as soon as it is final."""
    question, method, bar = sampler.question, sampler.settings.method, sampler.progress

    def solved(times: list[float], work: float) -> list[Probability]:
        return solve(question, times, sampler.error, Budget(work, limit), bar) if times else []

    if method == "exact":
        yield from solved(times, _INSISTED)
        return
    if method == "auto":
        each = _QUICK * (_VARYING if question.model.network.timers else 1)
        tried = solved(times, min(each * len(times), _PATIENT))
        yield from (row for row in tried if _is_settled(row))
        times = [row.by for row in tried if not _is_settled(row)]

    lasting, failed = find_lasting(sampler) if times else None, []
    for i, by in enumerate(times):
        began, sampler.earlier_seconds = time.monotonic(), 0.0
        # Work that is cut short is mostly lost, so each may take half of the time that is left.
        sampler.until = began + (limit - began) / min(len(times) - i, 2)
        sampler.progress = _share(bar, i, len(times))
        row = prove(question, by) or (lasting and lasting.sample(by)) or sample_directly(sampler, by)
        row = replace(row, seconds=time.monotonic() - began + sampler.earlier_seconds)
        if method == "auto" and not row.converged and not row._timed_out:
            failed.append(row)
        else:
            yield row
    for sampled, row in zip(failed, solved([row.by for row in failed], _PATIENT), strict=True):
        yield row if _is_settled(row) else sampled


def _is_settled(solved: Probability) -> bool:
    """Whether sampling could add nothing."""
    return all(doubt.code in (Code.TOO_RARE, Code.OUT_OF_TIME) for doubt in solved.warnings)


def _share(bar: Progress, number: int, count: int) -> Progress:
    if count == 1:
        return bar
    return lambda activity, done: bar("sampling", (number + done * (activity == "sampling")) / count)
