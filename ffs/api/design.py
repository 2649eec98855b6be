"""`ffs.design` finds the value of one parameter that gives a wanted mean time."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import Any

from ffs.api.computation import Computation, warn
from ffs.api.sweeps.grid import SYSTEM_SIZE, Point
from ffs.api.sweeps.points import load_point
from ffs.api.switching import Request, compute_switching
from ffs.model.errors import InputError
from ffs.model.model import Model, check_loaded
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed, number
from ffs.problem.protocol import after_protocol
from ffs.results.design import Design
from ffs.results.estimate import Estimate
from ffs.results.text import sentence
from ffs.runs import files
from ffs.runs.files import FolderError
from ffs.runs.store import DESIGN, REPORT, RESULT
from ffs.sbml.messages import suggestion
from ffs.sbml.parameters import Parameters
from ffs.solve.root import Trial, nearest, propose
from ffs.solve.uncertainty import check_uncertain, stable_count

_MOST_RUNS = 12
_CLOSE = 1e-3  # a miss in ln(mean time) from which the last step is sure, however exact the runs are
# In ln(parameter): a fold is found to this, and a shorter step toward an obstacle is not taken.
_NARROW = 2e-3
_FLAT = 0.01  # the share of the miss that a step must promise to remove
_DIGITS = 10  # of a value that is tried
_NO_SWITCH = (Code.NOT_METASTABLE, Code.START_NOT_REACHED)
_AS_LOADED: dict[str, Any] = {"set": {}, "system_size": None, "coarse_grain": True, "fast": []}


def design(
    model: Model,
    from_state: str,
    to_state: str,
    *,
    adjust: str,
    mean_time: float,
    method: str = "auto",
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
) -> Design:
    """Find the value of one parameter at which the passage has a wanted or a measured mean time.

    The search starts from the model's value, and keeps its sign. If it finds none, the result's `value` is None, and
    it says why through `warnings.warn` and in its `warnings`.

    Args:
        model: What `load` returned.
        from_state: As for `switching_rate`.
        to_state: Likewise.
        adjust: The id of a parameter, or "system_size".
        mean_time: The wanted time, in the model's time unit.
        method: As for `switching_rate`.
        error: The relative standard error of each run.
        seed: The seed from which that of each run is derived. If it is absent, one is drawn.
        order_parameter: As for `switching_rate`.
        interfaces: As for `switching_rate`.
        max_seconds: For the whole search.
        backend: As for `switching_rate`.
        workers: As for `switching_rate`.
        scheduler: As for `switching_rate`.
        out: A folder that keeps each run, the result and its report. The same call resumes it.
        progress: Whether a long call shows a bar, on a terminal or in a notebook.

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
    )
    request = Request(from_state, to_state, order_parameter, interfaces)
    result = compute_design(model, request, adjust, mean_time, computation)
    for doubt in result.warnings:
        warn(doubt)
    return result


def compute_design(
    model: Model, request: Request, adjust: str, mean_time: float, computation: Computation
) -> Design:
    """Search for the value, and keep the result in the computation's folder if it has one."""
    check_loaded(model)
    if request.from_state is None or request.to_state is None:
        raise InputError("A design is for one passage. Give both its states, with --from and --to.")
    if not (isinstance(mean_time, Real) and 0 < float(mean_time) < math.inf):
        raise InputError(f"The wanted mean time is {mean_time!r}. Give a time above 0, in the model's unit.")
    check_uncertain(model, computation.settings.uncertain)
    search = _Search(model, request, adjust, float(mean_time), computation)
    with _folder(computation, search.parameter):
        result = search.run()
        if computation.out:
            from ffs.results.design_report import page  # Matplotlib is slow to import

            record = files.versioned_json("ffs design result", 1, result.to_json())
            files.write(computation.out, {RESULT: record, REPORT: page(result).encode(errors="replace")})
    return result


@contextmanager
def _folder(computation: Computation, parameter: str) -> Iterator[None]:
    """Lock the folder, if there is one. Each run inside checks its own model and passage."""
    if computation.out is None:
        yield
        return
    manifest = {"adjust": parameter, "seed": int(computation.settings.seed)}
    with files.lock_folder(computation.out, DESIGN.name):
        if DESIGN.is_in(computation.out):
            files.refuse_differences(computation.out, DESIGN.read(computation.out), manifest)
        else:
            DESIGN.write(computation.out, manifest)
        yield


def _starting_value(model: Model, given: str) -> tuple[str, float]:
    """Return the full id of what is to be adjusted, and its value in the model."""
    values = {SYSTEM_SIZE: model.source.system_size or 1.0} | Parameters(model).values
    local = [name for name in values if name.endswith(f".{given}")]
    if given not in values and len(local) != 1:
        remedy = f"Give one of {listed(local)}." if local else suggestion(str(given), values)
        raise InputError(f"Cannot adjust {given!r}: it is not one parameter with a value. {remedy}")
    name = given if given in values else local[0]
    if not values[name]:
        raise InputError(
            f"{name} is 0, which no factor changes. Give it a first guess with --set {name}=VALUE."
        )
    return name, values[name]


class _Search:
    """The runs so far. The unknown is x, the logarithm of the parameter over its value in the model."""

    def __init__(
        self, model: Model, request: Request, adjust: str, mean_time: float, computation: Computation
    ) -> None:
        self._model, self._request, self._mean_time, self._computation = (
            model,
            request,
            mean_time,
            computation,
        )
        self.parameter, self._start = _starting_value(model, adjust)
        self._runs: dict[float, Estimate] = {}  # by value
        self._trials: list[Trial] = []
        # The nearest x on each side at which there is no rate, and why.
        self._limits = {-1: (-math.inf, ""), 1: (math.inf, "")}
        self._is_bistable = stable_count(after_protocol(model)) > 1

    def run(self) -> Design:
        """Run the model at one value after another, until one gives the wanted time or none can."""
        if self._try(0.0):
            return self._failed(
                "At the model's own value the passage has no mean time. Give a first guess with --set."
            )
        for _ in range(_MOST_RUNS):
            best, proposal = nearest(self._trials), propose(self._trials)
            if abs(best.y) <= max(2 * best.error, _CLOSE) and proposal.error < math.inf:
                return self._found(proposal.x, proposal.error)
            if time.monotonic() > self._computation.began + (
                self._computation.settings.max_seconds or math.inf
            ):
                return self._result(
                    None, None, Code.OUT_OF_TIME.notice("The time ran out during the search.")
                )
            if best.slope == 0:
                return self._failed(f"The mean time does not depend on {self.parameter}.")
            if abs(proposal.y) > (1 - _FLAT) * abs(best.y) and len(self._trials) > 2:
                return self._failed("The mean time turns back or levels off before it gets there.")
            side = 1 if proposal.x > best.x else -1
            x = self._within_limits(best.x, proposal.x, side)
            if x != proposal.x and abs(x - best.x) < _NARROW:
                limit, cause = self._limits[side]
                return self._failed(f"At {self.parameter} = {self._value(limit):.4g}, {cause}")
            if self._value(x) in self._runs:
                break
            if cause := self._try(x):
                self._limits[side] = x, cause
        return self._failed(f"The search did not settle in {len(self._runs)} runs.")

    def _value(self, x: float) -> float:
        return float(f"{self._start * math.exp(x):.{_DIGITS}g}")

    def _load(self, x: float) -> Model:
        return load_point(self._model, Point("", {self.parameter: self._value(x)}), _AS_LOADED)

    def _within_limits(self, best: float, x: float, side: int) -> float:
        """Return `x`, or a place before it if a run has failed on the way there, or the switch ends there."""
        limit = self._limits[side][0]
        if side * (x - limit) >= 0:
            x = (best + limit) / 2
        if not self._is_bistable or self._has_two_states(x):
            return x
        while abs(x - best) > _NARROW / 2:
            middle = (best + x) / 2
            best, x = (middle, x) if self._has_two_states(middle) else (best, middle)
        self._limits[side] = x, "the switch stops being bistable: its rate equations lose a stable state."
        return best

    def _has_two_states(self, x: float) -> bool:
        try:
            return stable_count(after_protocol(self._load(x))) > 1
        except InputError:  # the run then says what is wrong
            return True

    def _estimate(self, x: float, is_final: bool = False) -> Estimate:
        """Run the passage. A final run has all that the user asked for, and any other only the one sensitivity."""
        computation, point = self._computation, Point("final" * is_final, {self.parameter: self._value(x)})
        settings = replace(computation.settings, seed=point.seed(computation.settings.seed))
        if not is_final:
            network = after_protocol(self._model).network
            is_unsolved = settings.method == "exact" and bool(network.ages)
            sloped = settings.backend == "native" and not (network.delays or is_unsolved)
            settings = replace(
                settings, sensitivities=sloped, varied=(self.parameter,), uncertain={}, mechanism=False
            )
        own = replace(
            computation, settings=settings, out=computation.out and computation.out / "points" / point.name
        )
        return compute_switching(self._load(x), self._request, own).transitions[0]

    def _try(self, x: float) -> str:
        """Run the passage at x. Returns why that gave no switching time, or nothing if it did."""
        try:
            estimate = self._runs[self._value(x)] = self._estimate(x)
        except InputError as error:
            if not self._trials or isinstance(error, FolderError):
                raise
            return f"the model cannot be run. {error}"
        codes = [doubt.code for doubt in estimate.warnings]
        if estimate.log10_mean_time is None or any(code in _NO_SWITCH for code in codes):
            return f"the passage has no switching time ({listed(codes)})."
        miss = math.log(10) * estimate.log10_mean_time - math.log(self._mean_time)
        slope = (estimate.sensitivities or {}).get(self.parameter, (None, None))
        # With no derivative the time may move in steps, as whole numbers do, so the error target is close enough.
        least = self._computation.settings.target / 2 if slope[0] is None else 0.0
        self._trials.append(Trial(x, miss, max(estimate.relative_error or 0.0, least), *slope))
        return ""

    def _found(self, x: float, error: float) -> Design:
        settings = self._computation.settings
        result = self._result(self._value(x), abs(self._value(x)) * error)
        if settings.sensitivities or settings.mechanism:
            result = replace(result, estimate=self._estimate(x, is_final=True))
        return result

    def _failed(self, cause: str) -> Design:
        closest = ""
        if self._trials:
            value = self._value(nearest(self._trials).x)
            closest = (
                f" The closest is at {self.parameter} = {value:.4g}, where {sentence(self._runs[value])}."
            )
        said = f"No value of {self.parameter} was found that gives a mean time of {number(self._mean_time)}."
        return self._result(None, None, Code.NO_SUCH_VALUE.notice(f"{said} {cause}{closest}"))

    def _result(self, value: float | None, error: float | None, *doubts: Notice) -> Design:
        closest = self._runs[self._value(nearest(self._trials).x if self._trials else 0.0)]
        return Design(
            parameter=self.parameter,
            value=value,
            error=error,
            mean_time=self._mean_time,
            estimate=closest,
            runs=dict(self._runs),
            warnings=(*doubts, *closest.warnings),
            seed=int(self._computation.settings.seed),
        )
