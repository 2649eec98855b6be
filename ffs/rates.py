"""`ffs.switching_rate`."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from threadpoolctl import threadpool_limits

from ffs.errors import InputError
from ffs.model.expr import var
from ffs.model.model import Model
from ffs.question import Question, pose
from ffs.results.assembly import findings
from ffs.results.estimate import Estimate
from ffs.sampling.driver import produce
from ffs.sampling.passage import Obstacle
from ffs.sampling.tasks import Progress, Tasks
from ffs.sampling.tuning import tune
from ffs.sbml.write_math import infix
from ffs.trajectories import draw_seed
from ffs.workers import start_workers

DEFAULT_ERROR = 0.1
_TUNING, _PRODUCTION = range(2)  # streams


def switching_rate(
    model: Model,
    from_state: str,
    to_state: str,
    *,
    error: float = DEFAULT_ERROR,
    seed: int | None = None,
    order_parameter: str | None = None,
    interfaces: Sequence[float] | None = None,
    max_seconds: float | None = None,
    backend: str = "native",
    workers: int | None = None,
) -> Estimate:
    """How often `model` passes from one state to the other.

    A state is a name from the model's annotation, or a condition such as `"X <= 20 && Y > 3"`. The run stops at
    the relative standard `error`, or after `max_seconds`. An order parameter is learned, unless the model or
    `order_parameter` gives one; `interfaces` fixes its levels. One `seed` gives the same digits on any number of
    `workers`; if it is absent, one is drawn.

    A result that falls short or cannot be trusted has `converged` false, and says why through `warnings.warn`
    and in its own `warnings`. Bad input raises `InputError`.
    """
    settings = Settings(error, draw_seed() if seed is None else seed, max_seconds, backend, workers)
    estimate = answer(model, pose(model, from_state, to_state, order_parameter, interfaces), settings)
    for doubt in estimate.warnings:
        warnings.warn(f"[{doubt.code}] {doubt.message}", stacklevel=2)
    return estimate


@dataclass(frozen=True)
class Settings:
    error: float
    seed: int
    max_seconds: float | None = None
    backend: str = "native"
    workers: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.error, Real) or not 1e-6 <= self.error < 1:
            raise InputError(
                f"The error target is {self.error!r}. Give a fraction below 1, such as 0.1 for 10%."
            )
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"The seed is {self.seed!r}. Give a whole number, 0 or more.")
        if self.max_seconds is not None and not (isinstance(self.max_seconds, Real) and self.max_seconds > 0):
            raise InputError(f"The time limit is {self.max_seconds!r}. Give a number of seconds above 0.")


def answer(
    model: Model, question: Question, settings: Settings, progress: Progress | None = None
) -> Estimate:
    began = time.monotonic()
    stream, passage = question.stream(settings.seed), question.passage
    # The workers use the cores. Threads inside linear algebra would also make its digits depend on their number.
    with threadpool_limits(1), start_workers(model.network, settings.backend, settings.workers) as workers:
        tasks = Tasks(workers, began + (settings.max_seconds or math.inf), progress)
        try:
            plan = tune(
                tasks, passage, question.origin, question.order, question.interfaces, stream.child(_TUNING)
            )
        except Obstacle as obstacle:
            found = _nothing(model, obstacle, tasks.events)
        else:
            found = findings(model, produce(tasks, passage, plan, settings.error, stream.child(_PRODUCTION)))
            ids = {var(name): name for name in model.network.variables}
            found["order_parameter"] = (
                None if plan.plain else question.order_parameter or infix(plan.order, ids)
            )
    return Estimate(
        model=model.name,
        from_state=question.from_state,
        to_state=question.to_state,
        time_unit=model.time_unit,
        generation_time=model.generation_time,
        seconds=time.monotonic() - began,
        backend=settings.backend,
        seed=int(settings.seed),
        **found,
    )


def _nothing(model: Model, obstacle: Obstacle, events: int) -> dict[str, Any]:
    unknown = dict.fromkeys(("mean_time", "relative_error", "interval", "method", "order_parameter"))
    said = {"warnings": (obstacle.notice,), "notices": model.notices}
    return {**unknown, **said, "learned": False, "replicates": 0, "ancestors": 0.0, "events": events}
