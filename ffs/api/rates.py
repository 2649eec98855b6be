"""`ffs.switching_rate`."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from typing import Any

from ffs.api.answers import answer, keep, passage_bar
from ffs.model.model import Model
from ffs.model.notices import Notice
from ffs.problem.passage import pose
from ffs.problem.protocol import after_protocol
from ffs.results.estimate import Estimate
from ffs.solve.settings import Settings, as_folder, choose_seed


def switching_rate(
    model: Model,
    from_state: str,
    to_state: str,
    *,
    method: str = "auto",
    sensitivities: bool = False,
    error: float | None = None,
    seed: int | None = None,
    order_parameter: str | None = None,
    interfaces: Sequence[float] | None = None,
    max_seconds: float | None = None,
    backend: str = "native",
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Estimate:
    """The mean first-passage time of `model` from one state to the other, and the rate, which is its inverse.

    Args:
        model: What `load` returned.
        from_state: A state that the model names, or a condition in molecules, such as `"X <= 20 && Y > 3"`.
        to_state: Likewise. The two must not overlap.
        method: "exact" solves the master equation, "ffs" samples, and "plain" simulates whole passages. "auto"
            solves where that is quick. It samples otherwise, or if an order parameter, interfaces or an outside
            backend is given.
        sensitivities: Whether to add d ln(mean time) / d ln(parameter) for every parameter. It needs an exact solve.
        error: The relative standard error at which to stop. The default is 0.1, or 0.2 for a passage so costly
            that tuning alone takes 2e9 events.
        seed: One seed gives the same digits on any number of workers. If it is absent, one is drawn.
        order_parameter: A formula that rises toward the second state. The default is the model's, or else a
            learned one.
        interfaces: Fixed, rising levels of that formula. By default they are placed for you.
        max_seconds: When to stop, and return what there is.
        backend: The simulator: "native", "roadrunner" or "gillespy2".
        workers: How many cores to use. The default is all that this process may use.
        scheduler: The address of a Dask cluster, or a `distributed.Client`, to run on instead.
        out: A folder that keeps the run and its report. The same call resumes it, and `load_run` reads it back.
        progress: Whether a long call shows a bar, on a terminal or in a notebook.

    Returns:
        The estimate. One that falls short or cannot be trusted has `converged` false, and says why through
        `warnings.warn` and in its own `warnings`.

    Raises:
        InputError: The model or an argument cannot be used.
    """
    path = as_folder(out)
    settings = Settings(
        error, choose_seed(seed, path), max_seconds, backend, workers, scheduler, method, sensitivities
    )
    model = after_protocol(model)
    question = pose(model, from_state, to_state, order_parameter, interfaces)
    with (
        keep(path, model, [question], settings, warn) as folder,
        passage_bar(question, settings, progress) as bar,
    ):
        estimate = answer(model, question, settings, bar, folder)
    for doubt in estimate.warnings:
        warnings.warn(f"[{doubt.code}] {doubt.message}", stacklevel=2)
    return estimate


def warn(notice: Notice) -> None:
    warnings.warn(f"[{notice.code}] {notice.message}", stacklevel=2)
