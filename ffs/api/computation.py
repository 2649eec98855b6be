"""A computation takes posed problems to results: it reads them from its folder, or has them answered and stored."""

from __future__ import annotations

import os
import threading
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ffs.api.seeds import choose_seed
from ffs.model.answer import Answer
from ffs.model.errors import InputError
from ffs.model.notices import Code, Notice, Notify
from ffs.model.provenance import versions
from ffs.parallel.progress import Progress, progress_bar
from ffs.problem.deadline import Deadline
from ffs.problem.problem import Problem
from ffs.results.assembly import result_of
from ffs.runs.deadlines import DeadlineStore
from ffs.runs.passages import PassageStore
from ffs.runs.store import Store, Stored, stored_seed
from ffs.solve.choice import answer_all
from ffs.solve.job import Job
from ffs.solve.settings import Settings
from ffs.solve.uncertainty import check_uncertain, propagate


def warn(notice: Notice) -> None:
    """Give a notice as a Python warning."""
    warnings.warn(f"[{notice.code}] {notice.message}", stacklevel=3)


@dataclass(frozen=True)
class Computation:
    """This says how the problems of one call are answered, where they are kept, and what the user sees meanwhile."""

    settings: Settings
    out: Path | None = None
    notify: Notify = warn
    shows_progress: bool = True
    began: float = field(default_factory=time.monotonic)  # the time limit counts from then
    plans: Callable[[Problem], dict[str, Any]] = lambda _: {}  # as in `Job`

    @classmethod
    def from_options(
        cls, *, out: Any, seed: Any, progress: bool = True, notify: Notify = warn, **settings: Any
    ) -> Computation:
        """Check the keywords of a public function. With no seed, that of the folder is taken, or else one is drawn."""
        if out is not None and not (isinstance(out, str | os.PathLike) and os.fspath(out)):
            raise InputError(f"The folder is {out!r}. Give a path.")
        path = None if out is None else Path(os.path.expanduser(out))
        if seed is None and path:
            seed = stored_seed(path)
        if settings.get("uncertain") is None:
            settings.pop("uncertain", None)
        elif settings["uncertain"]:
            settings["sensitivities"] = True
        return cls(Settings(seed=choose_seed(seed), **settings), path, notify, progress)

    @contextmanager
    def store(self, problems: Sequence[Problem], report: bool = True) -> Iterator[Any]:
        """Open the folder for these problems, and write its report at the end. With no folder, give None."""
        for problem in problems:  # options that conflict are refused before a folder is made
            self.settings.method_for(problem)
        for problem in problems[:1]:
            check_uncertain(problem.model, self.settings.uncertain)
        if self.out is None or not problems:
            yield None
            return
        kind: type[Store[Any, Any]] = DeadlineStore if isinstance(problems[0], Deadline) else PassageStore
        with kind.open(self.out, problems, self.settings, self.notify) as store:
            yield store
            if report:
                store.write_report()

    def results(
        self, problems: Sequence[Problem], store: Store[Any, Any] | None, frequent_only: bool = False
    ) -> list[Any]:
        """Return an `Estimate` for each passage, or a `Probability` for each deadline.

        With `frequent_only`, a passage that would need forward flux sampling gets None.
        """
        settings = self.settings
        found = {problem: store and store.finished(problem, settings) for problem in problems}
        unanswered = [problem for problem in problems if found[problem] is None]
        bars = _Bars(unanswered, settings, self.shows_progress)

        def keep(problem: Problem, answer: Answer) -> None:
            bars.finish(problem)
            if store and answer.timed_out:
                answer = answer.with_more_effort(events=store.unfinished_events(problem, settings))
            result: Any = result_of(problem, answer, settings)
            target = float(answer.target or settings.target)
            stored = Stored(result, target, settings.method_for(problem), versions(settings.backend))
            found[problem] = store.keep(problem, stored) if store else result

        job = self._job(store, bars, frequent_only)
        try:
            answer_all(unanswered, job, keep)
        finally:
            bars.close()
        return [with_uncertainty(problem, found[problem], job, store) for problem in problems]

    @contextmanager
    def job(self, problem: Problem, store: Store[Any, Any] | None) -> Iterator[Job]:
        """Give the surroundings for more work on a problem that has a result, with a progress bar of its own."""
        with closing(_Bars([problem], self.settings, self.shows_progress)) as bars:
            yield self._job(store, bars)

    def _job(self, store: Store[Any, Any] | None, bars: _Bars, frequent_only: bool = False) -> Job:
        settings = self.settings
        return Job(
            settings,
            until=self.began + (settings.max_seconds or float("inf")),
            progress=bars.of,
            checkpoints=lambda problem: store.checkpoints(problem, settings) if store else None,
            plans=self.plans,
            notify=self.notify,
            frequent_only=frequent_only,
        )


def with_uncertainty(problem: Problem, result: Any, job: Job, store: Store[Any, Any] | None) -> Any:
    """Return a result with the interval that the uncertain parameters give, unless it has that already."""
    spreads = job.settings.uncertain
    if not spreads or result is None:
        return result
    if result.uncertainty and result.uncertainty.spreads == spreads:
        return result
    began = time.monotonic()
    centre = result._quantity if isinstance(problem, Deadline) else result._time
    uncertainty, notices = propagate(problem, centre, result.method, result.sensitivities, job)
    kept = [notice for notice in result.notices if notice.code != Code.NONLINEAR]
    seconds = result.seconds + time.monotonic() - began
    result = replace(result, uncertainty=uncertainty, notices=(*kept, *notices), seconds=seconds)
    if store and time.monotonic() < job.until:  # one that the clock cut short is not kept
        store.amend(problem, result)
    return result


class _Bars:
    """A progress bar for each title, from the first work on one of its problems until the last has an answer."""

    def __init__(self, problems: Sequence[Problem], settings: Settings, shown: bool) -> None:
        self._settings = settings
        self._shown = shown
        self._lock = threading.Lock()
        self._unfinished = Counter(problem.title for problem in problems)
        self._open: dict[str, tuple[Progress, ExitStack]] = {}

    def of(self, problem: Problem) -> Progress:
        with self._lock:
            if problem.title not in self._open:
                last = "solving" if self._settings.method_for(problem) in ("exact", "action") else "sampling"
                stack = ExitStack()
                bar = stack.enter_context(progress_bar(problem.title, last=last, shown=self._shown))
                self._open[problem.title] = bar, stack
            return self._open[problem.title][0]

    def finish(self, problem: Problem) -> None:
        with self._lock:
            self._unfinished[problem.title] -= 1
            if not self._unfinished[problem.title] and problem.title in self._open:
                self._open.pop(problem.title)[1].close()

    def close(self) -> None:
        with self._lock:
            while self._open:
                self._open.popitem()[1][1].close()
