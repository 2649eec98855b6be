"""`ffs.switching_rate` and `ffs.lifetimes` compute mean first-passage times."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ffs.api.computation import Computation, warn
from ffs.api.switching import Request, compute_switching
from ffs.model.errors import InputError
from ffs.model.model import Model
from ffs.results.estimate import Estimate
from ffs.results.lifetimes import Lifetimes


def switching_rate(
    model: Model,
    from_state: str,
    to_state: str,
    *,
    method: str = "auto",
    sensitivities: bool = False,
    mechanism: bool = False,
    uncertain: Mapping[str, float] | None = None,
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
    """Compute the mean first-passage time of `model` from one state to the other, and its inverse, the rate.

    Args:
        model: What `load` returned.
        from_state: A state that the model names, or a condition in molecules, such as `"X <= 20 && Y > 3"`.
        to_state: Likewise. The two must not overlap.
        method: "exact" solves the master equation, "action" takes the limit of many molecules, "ffs" samples, and
            "plain" simulates whole passages. "auto" solves where that is quick, or else uses least action where that
            meets the error target. It samples otherwise, or if an order parameter, interfaces or an outside backend
            is given.
        sensitivities: Whether to add d ln(mean time) / d ln(parameter) for every parameter.
        uncertain: One standard deviation of some parameters, each as a share of its value, such as `{"k": 0.2}`. It
            adds `parameter_interval`, and the sensitivities.
        mechanism: Whether to add how it flips: the routes, their transition states, and what moves first.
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
        mechanism=mechanism,
        uncertain=uncertain,
    )
    if from_state is None or to_state is None:
        raise InputError(
            "A state is a name or a condition, as text, not None. `ffs.lifetimes` needs no states."
        )
    request = Request(from_state, to_state, order_parameter, interfaces)
    (estimate,) = compute_switching(model, request, computation).estimates
    for doubt in estimate.warnings:
        warn(doubt)
    return estimate


def lifetimes(
    model: Model,
    state: str | None = None,
    *,
    method: str = "auto",
    mechanism: bool = False,
    sensitivities: bool = False,
    uncertain: Mapping[str, float] | None = None,
    error: float | None = None,
    seed: int | None = None,
    max_seconds: float | None = None,
    backend: str = "native",
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Lifetimes:
    """Compute how long each state of `model` lasts, where it goes, and from those the time between each pair.

    The states are those that the model names, or if it names fewer than two, those of `find_states`.

    Args:
        model: From `load`.
        state: Only this one: a state's name, or a condition.
        method: As for `switching_rate`.
        mechanism: Whether to add how each state is left.
        sensitivities: Whether to add d ln(lifetime) / d ln(parameter) for every parameter.
        uncertain: As for `switching_rate`.
        error: The relative standard error of each lifetime.
        seed: If it is absent, one is drawn.
        max_seconds: For the whole call. The search for states takes at most a third.
        backend: As for `switching_rate`.
        workers: As for `switching_rate`.
        scheduler: As for `switching_rate`.
        out: A folder that keeps the run. The same call resumes it.
        progress: Whether a long call shows a bar, on a terminal or in a notebook.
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
        mechanism=mechanism,
        sensitivities=sensitivities,
        uncertain=uncertain,
    )
    switching = compute_switching(model, Request(state, as_lifetimes=True), computation)
    for notice in switching.posed.proposal.notices if switching.posed.proposal else ():
        warn(notice)
    for escape in switching.estimates:
        for doubt in escape.warnings:
            warn(replace(doubt, message=f"From {escape.from_state}: {doubt.message}"))
    assert switching.lifetimes is not None
    return switching.lifetimes
