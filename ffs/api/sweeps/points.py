"""One point of a sweep. Whatever goes wrong with its model stays with it."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from ffs.api.answers import answer
from ffs.api.sweeps.grid import Point
from ffs.model.errors import InputError
from ffs.model.model import Model
from ffs.model.notices import Code, Notice, Notify
from ffs.parallel.cluster.connection import ClusterError
from ffs.problem.passage import Question, pose
from ffs.problem.protocol import after_protocol
from ffs.results.estimate import Estimate
from ffs.results.probabilities import Probabilities
from ffs.runs.files import FolderError
from ffs.runs.folder import open_run
from ffs.sbml import load
from ffs.solve.settings import Settings
from ffs.states import states_for_run

_UNSTABLE = (Code.NOT_METASTABLE, Code.START_NOT_REACHED)  # the warnings that say so of the first state
_ROUGH = 0.15  # an error at which a passage's times show whether they scatter as an escape's do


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
class Request:
    """What is asked of every point."""

    from_state: str | None
    to_state: str | None
    order_parameter: str | None
    interfaces: Sequence[float] | None
    loading: Mapping[str, Any]  # keywords of `ffs.load`
    by: tuple[float, ...] | None = None  # deadlines, which ask for probabilities in place of rates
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


class Job(NamedTuple):
    point: Point
    model: Model
    questions: list[Question]
    way_back: list[Question]  # asked only to learn whether the second state is metastable too

    def compute(self, settings: Settings, out: Path | None, notify: Notify) -> list[Row]:
        return _compute(self, settings, out, notify)


def prepare(
    source: Any, point: Point, request: Request, max_seconds: float | None, out: Path | None
) -> Job | Row:
    doubts: list[str] = []  # about the reading, which may be why the point has no rate
    try:
        model = after_protocol(load_point(source, point, request.loading))
        doubts = [said(notice) for notice in model.notices if notice.important]
        pairs = [request.passage] if request.passage else list(itertools.permutations(model.states, 2))
        if not pairs:
            found = states_for_run(model, max_seconds, out, progress=False)
            model, pairs = found.model, found.passages
            if len(found.states) == 1 and found.complete:
                lines = ["Only one metastable state was found.", *map(said, found.notices), *doubts]
                return Row(point, None, "monostable", " ".join(lines))
            if not pairs:
                doubts += map(said, found.notices)
                raise InputError("No passage between metastable states was found. Give the two states.")
        questions = [pose(model, *pair, request.order_parameter, request.interfaces) for pair in pairs]
    except InputError as error:
        return Row(point, request.passage, "failed", " ".join([str(error), *doubts]))
    way_back = []
    if request.passage:
        with suppress(InputError):  # as when nothing can fire in the second state
            way_back.append(pose(model, request.passage[1], request.passage[0], None, None))
    return Job(point, model, questions, way_back)


def load_point(source: Any, point: Point, loading: Mapping[str, Any]) -> Model:
    options = dict(loading)
    if isinstance(source, Model):
        given, source = source.source, source.source.sbml
        options["set"] = {**given.set, **options["set"]}
        options["system_size"] = options["system_size"] or given.system_size
        options["coarse_grain"] = options["coarse_grain"] and given.coarse_grain
        options = given.options | options
    options["set"] = {**options["set"], **point.values}
    return load(source, **options)


def _compute(job: Job, settings: Settings, out: Path | None, notify: Notify) -> list[Row]:
    settings = replace(settings, seed=job.point.seed(settings.seed))
    with ExitStack() as stack:
        folder, asked = None, job.questions + job.way_back
        if out:
            folder = stack.enter_context(
                open_run(out, job.model, asked, settings.backend, settings.seed, notify)
            )

        def run(question: Question, settings: Settings, progress: Any = None) -> Row:
            passage = (question.from_state, question.to_state)
            try:
                estimate = answer(job.model, question, settings, progress, folder)
            except (FolderError, ClusterError, CancelledError, _Metastable):
                raise
            except Exception as error:
                return Row(job.point, passage, "failed", failure(error))
            status = "ok" if estimate.converged else "doubtful" if estimate.mean_time else "failed"
            return Row(job.point, passage, status, " ".join(map(said, estimate.warnings)), estimate)

        rows, probes = [run(question, settings) for question in job.questions], []
        with suppress(_Metastable):
            probes = [run(back, replace(settings, error=_ROUGH), _stop_if_rare) for back in job.way_back]
    return _mark_monostable(rows, probes)


class _Metastable(Exception):
    pass


def _stop_if_rare(activity: str, _done: float) -> None:
    """Only a state that is seldom left needs an order parameter learned, or its interfaces rehearsed."""
    if activity in ("learning", "rehearsing"):
        raise _Metastable


def _mark_monostable(rows: list[Row], probes: list[Row]) -> list[Row]:
    """If either state is not metastable, neither direction is a switching rate."""
    for estimate in (row.estimate for row in (*rows, *probes) if row.estimate):
        for warning in estimate.warnings:
            if warning.code in _UNSTABLE:
                message = f"From {estimate.from_state}: {said(warning)}"
                rows = [
                    row._replace(status="monostable", message=message)
                    if estimate.from_state in (row.passage or ())
                    else row
                    for row in rows
                ]
    return rows


def failure(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def said(notice: Notice) -> str:
    return f"[{notice.code}] {notice.message}"
