"""A run folder holds one model and one seed, and for each of its problems the work so far and the result.

The rules for resuming a run and for replacing a result are all here. Rates and probabilities differ only in how their
files are laid out, which `passages.py` and `deadlines.py` say.
"""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

from ffs.model.answer import FORWARD_FLUX, LEAST_ACTION, MASTER_EQUATION, PLAIN_SIMULATION, PROOF
from ffs.model.model import LAW_OPTIONS, Model
from ffs.model.notices import Code, Notify
from ffs.model.wording import listed
from ffs.problem.problem import Problem
from ffs.results.estimate import Estimate
from ffs.results.probabilities import Probability
from ffs.runs import files
from ffs.runs.checkpoints import Checkpoints, unfinished_events
from ffs.runs.comparison import changed_parts
from ffs.runs.files import Damaged, FolderError
from ffs.solve.job import OpenCheckpoints
from ffs.solve.settings import Settings

P = TypeVar("P", bound=Problem)
R = TypeVar("R", bound=Estimate | Probability)

MODEL = "model.xml"
RESULT = "result.json"
REPORT = "report.html"
_GIVES = {  # the results that each method can give, beside a proof
    "exact": (MASTER_EQUATION,),
    "action": (LEAST_ACTION,),
    "ffs": (FORWARD_FLUX, PLAIN_SIMULATION),
    "plain": (PLAIN_SIMULATION,),
}


class Document(NamedTuple):
    """A file of JSON that names its format and its version, such as the manifest that says what a folder holds."""

    name: str
    kind: str
    version: int  # the latest

    def is_in(self, folder: Path) -> bool:
        return os.path.isfile(folder / self.name)

    def read(self, folder: Path) -> dict[str, Any]:
        return files.read_versioned_json(folder / self.name, self.kind, self.version)

    def write(self, folder: Path, content: Mapping[str, Any]) -> None:
        files.write(folder, {self.name: files.versioned_json(self.kind, self.version, content)})


# A run that needs nothing of a later version is written in version 1.
RUN = Document("run.json", "ffs run", 2)  # version 1 lacks LAW_OPTIONS
PROBABILITIES = Document("probability.json", "ffs probability run", 1)
SWEEP = Document("sweep.json", "ffs sweep", 2)  # version 1 has no probabilities
DESIGN = Document("design.json", "ffs design", 1)


def stored_seed(folder: Path) -> int | None:
    return next(
        (one.read(folder)["seed"] for one in (RUN, PROBABILITIES, SWEEP, DESIGN) if one.is_in(folder)), None
    )


@dataclass(frozen=True)
class Stored(Generic[R]):
    """A result, with what was asked for and the code that computed it."""

    result: R
    target: float  # the relative error
    method: str
    versions: Mapping[str, str]


class Store(ABC, Generic[P, R]):
    """An open folder, which this process alone may change."""

    MANIFEST: ClassVar[Document]

    def __init__(self, path: Path, problems: Sequence[P], settings: Settings, notify: Notify) -> None:
        self.path = path
        self._model = problems[0].model
        self._notify = notify
        sbml = self._model.source.sbml.encode()
        fixed = {
            **self._model.source.options,
            "seed": int(settings.seed),
            **self._fixed(problems[0], settings),
        }
        resumed = (path / self.MANIFEST.name).exists()
        fresh = {"model": self._model.name, "model_sha256": files.digest(sbml), **fixed}
        self._manifest: dict[str, Any] = self.MANIFEST.read(path) if resumed else fresh
        _check_model(path, self._manifest, self._model)
        files.refuse_differences(path, self._manifest, dict.fromkeys(LAW_OPTIONS) | fixed)
        if self._register(problems) or not resumed:
            self.MANIFEST.write(path, self._manifest)
        if not (path / MODEL).exists():
            files.write(path, {MODEL: sbml})
        files.remove_partial_files(path)
        self._old: dict[P, Stored[R] | None] = {}

    @classmethod
    @contextmanager
    def open(cls, path: Path, problems: Sequence[P], settings: Settings, notify: Notify) -> Iterator[Self]:
        """Make or resume the folder. Raises `FolderError`, with nothing changed, if it holds a different run."""
        with files.lock_folder(path, cls.MANIFEST.name):
            yield cls(path, problems, settings, notify)

    def finished(self, problem: P, settings: Settings) -> R | None:
        """Return the stored result if nothing is left to do for it.

        That is so if it meets the error target, or if the same method was given that target and failed for another
        reason than the clock. With no target given, any will do.
        """
        old = self._old[problem] = self._read(problem)
        if old is None:
            return None
        result = old.result
        method = settings.method_for(problem)
        if result.converged and method in _GIVES and result.method not in (*_GIVES[method], PROOF):
            raise FolderError(
                f"{self.path} holds a result by {result.method}, which --method {method} would replace. "
                "Give another folder, or leave the method out to read that result."
            )
        if settings.sensitivities and result.sensitivities is None:
            return None
        if (
            settings.mechanism
            and isinstance(result, Estimate)
            and result._time.is_known
            and not result._routes
        ):
            return None
        if settings.error and old.target < settings.error and result.converged:
            cause = f"{self.path} already holds a result to an error of {old.target:g}, so that is given."
            self._notify(Code.TIGHTER_RESULT.notice(cause))
            return result
        stands = result.converged or (method == old.method and not result._timed_out)
        return result if stands and settings.error in (None, old.target) else None

    def checkpoints(self, problem: P, settings: Settings) -> OpenCheckpoints:
        folder = self._checkpoints(problem, settings)
        local = settings.scheduler is None
        return lambda workers, name: Checkpoints(
            workers, settings.backend, folder / name, self._notify, local
        )

    def unfinished_events(self, problem: P, settings: Settings) -> int:
        return unfinished_events(self._checkpoints(problem, settings), settings.backend)

    def keep(self, problem: P, new: Stored[R]) -> R:
        """Store a result and return it. If the clock stopped it short of the stored one, return that instead."""
        old = self._old.get(problem)
        if old and new.result._timed_out and _extent(new.result) < _extent(old.result):
            late = [
                w for w in new.result.warnings if w.code == Code.OUT_OF_TIME and not old.result._timed_out
            ]
            return replace(old.result, warnings=(*late, *old.result.warnings))
        self._save(problem, new)
        return new.result

    def amend(self, problem: P, result: R) -> None:
        """Store a result in place of the one from which it was made."""
        if stored := self._read(problem):
            self._save(problem, replace(stored, result=result))

    def write_report(self) -> None:
        """Write the page of HTML, unless it is newer than all that it shows."""
        shown = [self.path / self.MANIFEST.name, *self.path.glob(RESULT), *self.path.glob(f"*/{RESULT}")]
        report = self.path / REPORT
        if not report.exists() or report.stat().st_mtime_ns <= max(file.stat().st_mtime_ns for file in shown):
            files.write(self.path, {REPORT: self._page().encode(errors="replace")})

    def _report_damage(self, damage: Damaged) -> None:
        cause = f"{damage.path} is missing, cut short or changed. It is made anew from the checkpoints."
        self._notify(Code.DAMAGED_RESULT.notice(cause))

    def _loading_words(self) -> list[str]:
        """Return the options that read the model as the manifest says."""
        run = self._manifest
        words = []
        for name, value in run["set"].items():
            words += ["--set", f"{name}={value!r}"]
        if run["system_size"] is not None:
            words += ["--system-size", str(run["system_size"])]
        if not run["coarse_grain"]:
            words.append("--no-coarse-grain")
        for name in LAW_OPTIONS:
            if value := run.get(name):
                option = f"--{name.replace('_', '-')}"
                words += [option] if value is True else [option, ",".join(value)]
        return words

    @abstractmethod
    def _fixed(self, problem: P, settings: Settings) -> dict[str, Any]:
        """Return what all problems of the folder must have in common, beside the model and the seed."""

    @abstractmethod
    def _register(self, problems: Sequence[P]) -> bool:
        """Make room for the problems, and return whether that changed the manifest."""

    @abstractmethod
    def _read(self, problem: P) -> Stored[R] | None: ...

    @abstractmethod
    def _save(self, problem: P, stored: Stored[R]) -> None: ...

    @abstractmethod
    def _checkpoints(self, problem: P, settings: Settings) -> Path: ...

    @abstractmethod
    def _page(self) -> str: ...


def influence_words(result: Estimate | Probability) -> list[str]:
    """Return the options that ask for a result's sensitivities and its uncertain parameters."""
    words = [] if result.sensitivities is None else ["--sensitivities"]
    for name, spread in result.uncertainty.spreads.items() if result.uncertainty else ():
        words += ["--uncertain", f"{name}={spread!r}"]
    return words


def _extent(result: Estimate | Probability) -> tuple[int, bool, int]:
    """Return how far a run got, in a form that compares."""
    return result.replicates, result.relative_error is not None, result.state_count or 0


def _check_model(path: Path, manifest: Mapping[str, Any], model: Model) -> None:
    sbml = model.source.sbml
    if manifest["model_sha256"] == files.digest(sbml.encode()):
        return
    stored = (path / MODEL).read_bytes() if os.access(path / MODEL, os.R_OK) else b""
    intact = files.digest(stored) == manifest["model_sha256"]
    if changed := changed_parts(stored.decode(), sbml) if intact else ["its text"]:
        raise FolderError(
            f"{path} holds a run of a different model, {manifest['model']!r}: it differs in {listed(changed)}. "
            "Give the same model to resume, or another folder."
        )
