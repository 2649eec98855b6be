"""`ffs.bifurcation`."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from ffs.api.sweeps.grid import Point
from ffs.api.sweeps.points import load_point
from ffs.model.errors import InputError
from ffs.model.model import Model, check_loaded
from ffs.model.notices import Code
from ffs.parallel.progress import progress_bar
from ffs.problem.passage import refuse_delays
from ffs.problem.protocol import after_protocol
from ffs.results.bifurcation import Bifurcation
from ffs.solve.settings import check_time_limit
from ffs.states.continuation import Continuation

_AS_LOADED: Mapping[str, Any] = {
    "set": {},
    "system_size": None,
    "coarse_grain": True,
}  # keywords that change nothing


def bifurcation(
    model: Model,
    parameter: str,
    low: float,
    high: float,
    *,
    max_seconds: float | None = None,
    progress: bool = True,
) -> Bifurcation:
    """Follow the steady states of the model's rate equations while one value changes, and find the folds.

    Nothing is simulated, so the result does not show states that noise alone makes.

    Args:
        model: What `load` returned.
        parameter: Any id that `load` can `set`, such as a parameter or an initial amount; or "system_size".
        low: Its lowest value.
        high: Its highest value.
        max_seconds: When to stop, with the lower part of the range and the notice `unsettled`.
        progress: Whether a long call shows a bar, on a terminal or in a notebook.

    Raises:
        InputError: The model cannot be read at some value, or has events or an input that never settles.
    """
    check_loaded(model)
    return compute_bifurcation(model, _AS_LOADED, parameter, low, high, max_seconds, progress)


def compute_bifurcation(
    source: Any,
    loading: Mapping[str, Any],
    parameter: str,
    low: float,
    high: float,
    max_seconds: float | None,
    progress: bool = True,
) -> Bifurcation:
    """Return the diagram of a model or a file, which is read with the keywords `loading` of `ffs.load`."""
    if not isinstance(parameter, str):
        raise InputError(f"What is to vary is {parameter!r}. Give an id, as text.")
    if not (all(isinstance(x, Real) and math.isfinite(x) for x in (low, high)) and low < high):
        raise InputError(
            f"The range of {parameter} is {low!r} to {high!r}. Give two numbers, the lower first."
        )
    if parameter in loading["set"]:
        raise InputError(f"{parameter} is both set and varied. Do one or the other.")
    check_time_limit(max_seconds)
    deadline = time.monotonic() + (max_seconds or math.inf)
    top = load_point(source, Point("", {parameter: float(high)}), loading)
    # For a model in molecules, a size of 1 only rounds the amounts that a value between whole numbers gives.
    reloading = {**_AS_LOADED, "system_size": top.source.system_size or 1}

    def model_at(value: float) -> Model:
        try:
            model = after_protocol(load_point(top, Point("", {parameter: value}), reloading))
        except InputError as error:
            raise InputError(f"At {parameter} = {value:g}: {error}") from None
        refuse_delays(model.network, "a bifurcation diagram", "Remove it to see the steady states.")
        if model.network.events or model.network.reads_time:
            raise InputError(
                "The model has events or an input that go on for ever, so its rate equations have no steady states. "
                "Remove those, or use `python -m ffs sweep`, which simulates."
            )
        return model

    found = Continuation(model_at, float(low), float(high))
    with np.errstate(all="ignore"), progress_bar(parameter, last="searching", shown=progress) as bar:
        found.run(deadline, partial(bar, "searching"))
    notices = after_protocol(top).notices
    if (reached := found.ranges()[-1][1]) < high:
        notices += (Code.UNSETTLED.notice(f"The time ran out at {parameter} = {reached:g}."),)
    return Bifurcation(parameter, found.ranges(), found.branches(), notices, top.names)
