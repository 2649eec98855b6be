"""From questions to estimates: read back from a run folder, solved, or else sampled."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ffs.model.model import Model
from ffs.model.notices import Notify
from ffs.model.provenance import versions
from ffs.parallel.linear_algebra import single_threaded
from ffs.parallel.progress import Progress, progress_bar
from ffs.parallel.sharing import Cores, side_by_side
from ffs.parallel.workers import available_cores
from ffs.problem.cycles import generation_time
from ffs.problem.passage import Question, conditions_of
from ffs.results.estimate import Estimate
from ffs.results.methods import methods
from ffs.runs.folder import RunFolder, open_run
from ffs.runs.results import Result
from ffs.solve.intermediates import sample_with_intermediates
from ffs.solve.sampled_passage import PATHS, Sampler
from ffs.solve.settings import DEFAULT_ERROR, Settings


@contextmanager
def keep(
    out: Path | None, model: Model, questions: Sequence[Question], settings: Settings, notify: Notify
) -> Iterator[RunFolder | None]:
    """The run folder, if one is wanted. Its report is written at the end."""
    for question in questions:  # options that conflict are refused before a folder is made
        settings.method_for(question.guided)
    if out is None:
        yield None
        return
    with open_run(out, model, questions, settings.backend, settings.seed, notify) as folder:
        yield folder
        folder.write_report()


def passage_bar(
    question: Question, settings: Settings, shown: bool = True
) -> AbstractContextManager[Progress]:
    last = "solving" if settings.method_for(question.guided) == "exact" else "sampling"
    return progress_bar(f"{question.from_state} -> {question.to_state}", last=last, shown=shown)


def answer(
    model: Model,
    question: Question,
    settings: Settings,
    progress: Progress | None = None,
    folder: RunFolder | None = None,
) -> Estimate:
    passage, deadline = _Passage(model, question, settings, folder), settings.deadline(time.monotonic())
    return passage.stored or passage.solve(deadline, progress) or passage.sample(deadline, progress)


def answer_all(
    model: Model,
    questions: Sequence[Question],
    settings: Settings,
    began: float,
    folder: RunFolder | None,
    shown: bool = True,
) -> list[Estimate]:
    """Within one time limit, counted from `began`. Solves take turns, as each may fill the memory."""
    passages = [_Passage(model, question, settings, folder) for question in questions]
    found, deadline = {passage: passage.stored for passage in passages}, settings.deadline(began)
    unsolved, granted = [passage for passage in passages if not found[passage]], dict.fromkeys(passages, 0.0)
    for _ in range(2):  # a solve cannot resume, but one that ran out of time can start again with much more
        for i, passage in enumerate(unsolved):
            seconds = max(deadline - time.monotonic(), 1e-3) / (len(unsolved) - i)
            if seconds > 1.5 * granted[passage]:
                with passage_bar(passage.question, settings, shown) as bar:
                    found[passage], granted[passage] = passage.solve(time.monotonic() + seconds, bar), seconds
        unsolved = [p for p in unsolved if (estimate := found[p]) and estimate._timed_out]

    def sample(passage: _Passage, cores: Cores) -> Estimate:
        with passage_bar(passage.question, settings, shown) as bar:
            return passage.sample(deadline, bar, cores)

    jobs = [functools.partial(sample, passage) for passage in passages if not found[passage]]
    count = math.inf if settings.scheduler else settings.workers or available_cores()  # Dask deals its own
    sampled = iter(side_by_side(jobs, count, (deadline - time.monotonic()) / (2 * len(jobs) or 1)))
    return [found[passage] or next(sampled) for passage in passages]


class _Passage:
    """One question on its way to an estimate, which goes into the folder if there is one."""

    def __init__(
        self, model: Model, question: Question, settings: Settings, folder: RunFolder | None
    ) -> None:
        self.question, self._model, self._settings = question, model, settings
        self._method = settings.method_for(question.guided)
        self._error, self._seconds = settings.error or DEFAULT_ERROR, 0.0
        self._place = (
            folder.place(question, settings.error, self._method, settings.sensitivities) if folder else None
        )
        self.stored = self._place.finished if self._place else None

    def solve(self, deadline: float, progress: Progress | None) -> Estimate | None:
        """None if it is to be sampled."""
        if self._method not in ("auto", "exact"):
            return None
        from ffs.solve.exact_passage import solve  # SciPy's sparse routines are slow to import

        with self._working():
            found = solve(
                self._model,
                self.question,
                error=self._error,
                insist=self._method == "exact",
                sensitivities=self._settings.sensitivities,
                deadline=deadline,
                random=self.question.stream(self._settings.seed).child(PATHS).generator(),
                progress=progress,
            )
        return None if found is None else self._estimate(found)

    def sample(self, deadline: float, progress: Progress | None, cores: Cores | None = None) -> Estimate:
        store = (self._place.checkpoints, self._place.notify) if self._place else None
        sampler, question = Sampler(self._settings, deadline, progress, cores, store), self.question
        with self._working():
            if question.exits or self._method == "plain":  # a lifetime is asked among states that are known
                found = sampler.run(self._model, question)
            else:
                found = sample_with_intermediates(sampler, self._model, question)
        self._error, self._seconds = found.target, self._seconds + found.earlier_seconds
        return self._estimate(found.fields)

    @contextmanager
    def _working(self) -> Iterator[None]:
        began = time.monotonic()
        with single_threaded():
            yield
        self._seconds += time.monotonic() - began

    def _estimate(self, found: dict[str, Any]) -> Estimate:
        model, question, settings = self._model, self.question, self._settings
        named = {name: state.condition for name, state in model.states.items()}
        found["notices"] = (*model.notices, *found.get("notices", ()), *question.notices)
        estimate = Estimate(
            model=model.name,
            from_state=question.from_state,
            to_state=question.to_state,
            conditions=conditions_of(named, question.from_state, question.to_state),
            time_unit=model.time_unit,
            generation_time=model.generation_time or generation_time(model.network, question.origin),
            seconds=self._seconds,
            backend=settings.backend,
            seed=int(settings.seed),
            _labels=model.labels,
            **found,
        )
        target, libraries = float(self._error), versions(settings.backend)
        estimate = replace(estimate, methods=estimate.methods or methods(estimate, target, libraries))
        return (
            self._place.store(Result(estimate, target, libraries, self._method)) if self._place else estimate
        )
