"""One point of a sweep is prepared and computed here. A fault of its model fails only that point."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ffs.api.computation import Computation
from ffs.api.probabilities import compute_probabilities
from ffs.api.state_names import with_states_named
from ffs.api.sweeps.grid import SYSTEM_SIZE, Point
from ffs.api.switching import Request, pose_request
from ffs.model.errors import InputError
from ffs.model.model import Model
from ffs.model.notices import Code, Notice
from ffs.parallel.cluster.connection import ClusterError
from ffs.problem.deadline import pose_deadlines
from ffs.problem.passage import Passage, pose_passage
from ffs.problem.problem import Problem
from ffs.problem.protocol import after_protocol
from ffs.results.estimate import Estimate
from ffs.results.probabilities import Probabilities, Probability
from ffs.runs.files import FolderError
from ffs.sbml import load
from ffs.states.starts import started_inside

_UNSTABLE = (Code.NOT_METASTABLE, Code.START_NOT_REACHED)  # the warnings that say so of the first state
_WAY_BACK_ERROR = 0.15  # small enough to show whether passage times scatter as those of a rare escape do


class Row(NamedTuple):
    point: Point
    passage: tuple[str, str] | None  # unknown if the model could not be read, or has one state
    status: str  # "ok", "doubtful", "monostable" or "failed"
    message: str
    estimate: Estimate | None = None
    by: float | None = None  # in a sweep of probabilities
    chances: Probabilities | None = None  # with that one deadline

    @property
    def result(self) -> Estimate | Probabilities | None:
        return self.estimate or self.chances


@dataclass(frozen=True)
class Asked:
    """What is asked of every point: rates, or with deadlines the probabilities of reaching `to_state`."""

    from_state: str | None
    to_state: str | None
    order_parameter: str | None
    interfaces: Sequence[float] | None
    loading: Mapping[str, Any]  # keywords of `ffs.load`
    by: tuple[float, ...] | None = None
    start: str | None = None

    def __post_init__(self) -> None:
        if self.by is not None:
            if (
                self.to_state is None
                or (self.from_state, self.order_parameter, self.interfaces) != (None,) * 3
            ):
                raise InputError(
                    "Deadlines need a condition (--to), and may have a start (--start). Leave out the first state, "
                    "the order parameter and the interfaces."
                )
        elif self.start is not None:
            raise InputError("A start goes with deadlines. Give --by too, or give a first state with --from.")
        elif (self.from_state is None) != (self.to_state is None):
            raise InputError("The first state and the second go together. Give both, or neither.")
        if self.from_state is None and (self.order_parameter is not None or self.interfaces is not None):
            raise InputError("An order parameter rises in one direction only. Name its two states.")

    @property
    def passage(self) -> tuple[str, str] | None:
        return None if self.from_state is None or self.to_state is None else (self.from_state, self.to_state)


class Prepared(NamedTuple):
    """A point whose model and problems have been checked."""

    point: Point
    problems: Sequence[Problem]
    way_back: Sequence[Passage] = ()  # asked only to learn whether the second state is metastable too


def prepare(source: Any, point: Point, asked: Asked, computation: Computation) -> Prepared | Row:
    """Load a point's model and pose its problems. If there is nothing to compute, return the row that says why."""
    doubts: list[str] = []  # about the reading, which may be why the point has no rate
    try:
        model = load_point(source, point, asked.loading)
        if asked.by and asked.to_state is not None:
            model = with_states_named(model, [asked.to_state, asked.start], computation)
            return Prepared(point, pose_deadlines(model, asked.to_state, asked.by, asked.start))
        model = after_protocol(model)
        doubts = [_with_code(notice) for notice in model.notices if notice.important]
        request = Request(asked.from_state, asked.to_state, asked.order_parameter, asked.interfaces)
        model, passages, found = pose_request(model, request, computation)
        if found and not passages:
            doubts = [*map(_with_code, found.notices), *doubts]
            if len(found.states) == 1 and found.complete:
                return Row(
                    point,
                    asked.passage,
                    "monostable",
                    " ".join(["Only one metastable state was found.", *doubts]),
                )
            raise InputError("No passage between metastable states was found. Give the two states.")
    except InputError as error:
        return Row(point, asked.passage, "failed", " ".join([str(error), *doubts]))
    if asked.passage:
        with suppress(InputError):  # as when nothing can fire in the second state
            way_back = started_inside(pose_passage(model, asked.passage[1], asked.passage[0]))
            return Prepared(point, passages, [way_back])
    return Prepared(point, passages)


def compute(prepared: Prepared, asked: Asked, computation: Computation) -> list[Row]:
    """Return the rows of a point. Each direction has the time limit to itself, and all deadlines share it."""
    point, problems, way_back = prepared
    if asked.by:
        return _guarded(
            point, None, lambda: _probability_rows(point, problems[0], asked, _from_now(computation))
        )
    rough = replace(computation, settings=replace(computation.settings, error=_WAY_BACK_ERROR))
    with computation.store([*problems, *way_back], report=False) as store:

        def rows(passage: Any, how: Computation, frequent_only: bool) -> list[Row]:
            ends = passage.from_state, passage.to_state

            def work() -> list[Row]:
                found = filter(None, _from_now(how).results([passage], store, frequent_only))
                return [Row(point, ends, *_verdict(e, e._time.is_known), estimate=e) for e in found]

            return _guarded(point, ends, work)

        main = [row for passage in problems for row in rows(passage, computation, frequent_only=False)]
        probes = [row for passage in way_back for row in rows(passage, rough, frequent_only=True)]
    return _mark_monostable(main, probes)


def load_point(source: Any, point: Point, loading: Mapping[str, Any]) -> Model:
    """Load the model with the point's values. `system_size` is the size, unless the model has such an id itself."""
    options = dict(loading)
    if isinstance(source, Model):
        given = source.source
        source = source.source.sbml
        options["set"] = {**given.set, **options["set"]}
        options["system_size"] = options["system_size"] or given.system_size
        options["coarse_grain"] = options["coarse_grain"] and given.coarse_grain
        options = given.options | options
    values = dict(point.values)
    if (size := values.pop(SYSTEM_SIZE, None)) is not None:
        resized = {
            name: value for name, value in options.items() if name not in ("volume", "concentration_unit")
        }
        resized.update(system_size=size, set={**options["set"], **values})
        model = load(source, **resized)
        if SYSTEM_SIZE not in model.symbols:
            return model
    options["set"] = {**options["set"], **point.values}
    return load(source, **options)


def _from_now(computation: Computation) -> Computation:
    """Return the computation with its time limit started afresh."""
    return replace(computation, began=time.monotonic())


def _probability_rows(point: Point, deadline: Problem, asked: Asked, computation: Computation) -> list[Row]:
    result = compute_probabilities(
        deadline.model, deadline.to_state, asked.by or (), asked.start, computation, report=False
    )
    return [
        Row(
            point,
            None,
            *_verdict(row, row.probability is not None),
            by=row.by,
            chances=replace(result, rows=(row,)),
        )
        for row in result
    ]


def _verdict(result: Estimate | Probability, has_value: bool) -> tuple[str, str]:
    """Return the status of a result, and its warnings as one message."""
    status = "ok" if result.converged else "doubtful" if has_value else "failed"
    return status, " ".join(map(_with_code, result.warnings))


def _guarded(point: Point, passage: tuple[str, str] | None, work: Callable[[], list[Row]]) -> list[Row]:
    """Return the rows of `work`, or one that reports its error. A fault of the folder or the cluster ends the sweep."""
    try:
        return work()
    except (FolderError, ClusterError, CancelledError):
        raise
    except Exception as error:
        message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return [Row(point, passage, "failed", message)]


def _mark_monostable(rows: list[Row], probes: list[Row]) -> list[Row]:
    """Mark the rows of a state that is not metastable, since neither direction is then a switching rate.

    `probes` are the rough results for the way back, which were not asked for.
    """
    for estimate in (row.estimate for row in (*rows, *probes) if row.estimate):
        for warning in estimate.warnings:
            if warning.code in _UNSTABLE:
                message = f"From {estimate.from_state}: {_with_code(warning)}"
                rows = [
                    row._replace(status="monostable", message=message)
                    if estimate.from_state in (row.passage or ())
                    else row
                    for row in rows
                ]
    return rows


def _with_code(notice: Notice) -> str:
    """Write a notice with its code, for the `message` of a row."""
    return f"[{notice.code}] {notice.message}"
