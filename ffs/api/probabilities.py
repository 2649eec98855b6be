"""`ffs.probability` computes the chance that a condition has held by a deadline."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

from ffs.api.computation import Computation, warn
from ffs.api.state_names import with_states_named
from ffs.model.model import Model
from ffs.problem.deadline import checked_times, pose_deadlines
from ffs.results.probabilities import Probabilities


def probability(
    model: Model,
    to: str,
    by: float | Iterable[float],
    *,
    start: str | None = None,
    method: str = "auto",
    sensitivities: bool = False,
    uncertain: Mapping[str, float] | None = None,
    error: float | None = None,
    max_seconds: float | None = None,
    seed: int | None = None,
    backend: str = "native",
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Probabilities:
    """Compute the chance that a condition has held at some time up to each deadline.

    A result that falls short has `converged` false, and says why through `warnings.warn` and in its `warnings`.

    Args:
        model: What `load` returned. Its laws may depend on time.
        to: A state that the model names, or a condition such as `"X >= 20 && Y < 3"`.
        by: A deadline, or several, in the model's time unit.
        start: A state of the model to start in. The default is the model's initial amounts.
        method: "exact" solves the master equation, "ffs" samples, and "plain" counts whole trajectories. "auto"
            solves where that is quick, and samples otherwise.
        sensitivities: Whether to add d ln(probability) / d ln(parameter) for every parameter.
        uncertain: As for `switching_rate`.
        error: The relative standard error at which each deadline stops. The default is as for `switching_rate`. The
            master equation seeks 1e-6 while that is cheap.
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
    computation = Computation.from_options(
        method=method,
        error=error,
        seed=seed,
        max_seconds=max_seconds,
        backend=backend,
        workers=workers,
        scheduler=scheduler,
        out=out,
        progress=progress,
        sensitivities=sensitivities,
        uncertain=uncertain,
    )
    result = compute_probabilities(model, to, by, start, computation)
    for doubt in result.warnings:
        warn(doubt)
    return result


def compute_probabilities(
    model: Model,
    to: str,
    by: float | Iterable[float],
    start: str | None,
    computation: Computation,
    report: bool = True,
) -> Probabilities:
    """Pose a problem for each different deadline, and return their results in the order of `by`."""
    times = checked_times(by)
    model = with_states_named(model, [to, start], computation)
    deadlines = pose_deadlines(model, to, times, start)
    with computation.store(deadlines, report) as store:
        found = {row.by: row for row in computation.results(deadlines, store)}
    rows = tuple(found[time] for time in times)
    notices = (*model.notices, *deadlines[0].notices)
    return Probabilities(model.name, rows, model.time_unit, int(computation.settings.seed), notices)
