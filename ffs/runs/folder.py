"""The run folder: one model, seed and backend, and the passages between its states."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ffs.model.model import LAW_OPTIONS, Model
from ffs.model.notices import Code, Notice, Notify
from ffs.model.wording import listed
from ffs.problem.passage import Question, parts
from ffs.results.estimate import Estimate
from ffs.results.lifetimes import Lifetimes
from ffs.results.record import FORWARD_FLUX, MASTER_EQUATION, PLAIN_SIMULATION
from ffs.runs import files
from ffs.runs.comparison import changed_parts
from ffs.runs.files import Damaged, FolderError
from ffs.runs.results import MODEL, RESULT, Result, read_result, save_result

MANIFEST, PROBABILITY_MANIFEST, REPORT = "run.json", "probability.json", "report.html"
_KIND, _VERSION = "ffs run", 2  # version 1 lacks LAW_OPTIONS, and is still written for a run that uses none
# A stored result with the first notice, of a model that now gets the second, was computed for another network.
_REREAD = [
    (Code.SPLIT, Code.IMPLICIT_SPECIES),
    (Code.SPLIT, Code.IMPLICIT_IN_NET_LAW),
    (None, Code.IRREVERSIBLE_SPLIT),
    (Code.MOLES_AS_MOLECULES, Code.UNITS),
]
# The results that each method can give. One that stopped while tuning has None.
GIVES = {
    "exact": (MASTER_EQUATION, None),
    "ffs": (FORWARD_FLUX, PLAIN_SIMULATION, None),
    "plain": (PLAIN_SIMULATION, None),
}


def load_run(folder: str | os.PathLike[str]) -> dict[tuple[str, str], Estimate]:
    """The estimates that a run left in `folder`, by `(from_state, to_state)`, plots and paths included.

    Nothing is simulated or written. A passage that has no result yet is left out.

    Args:
        folder: What was given as `out`, or the folder of one point of a sweep.
    """
    path = Path(folder).expanduser()
    if os.path.isfile(path / PROBABILITY_MANIFEST):
        raise FolderError(f"{path} holds probabilities by a deadline. Read it with `ffs.load_probabilities`.")
    if not os.path.isfile(path / MANIFEST):
        raise FolderError(f"{path} is not a run folder: it has no {MANIFEST}. Give the folder of --out.")
    manifest = _read_manifest(path)
    found = [read_result(place) for place, _ in _places(path, manifest) if (place / RESULT).exists()]
    if not found:
        raise FolderError(f"The run in {path} is not finished. Run the same command again to resume it.")
    lifetimes = _lifetimes(manifest, found)
    return (lifetimes.pairs if lifetimes else {}) | _by_pair(found)


def _by_pair(found: list[Result]) -> dict[tuple[str, str], Estimate]:
    return {(result.estimate.from_state, result.estimate.to_state): result.estimate for result in found}


def _lifetimes(manifest: dict[str, Any], found: list[Result]) -> Lifetimes | None:
    """Those that were asked for, and have a result."""
    estimates, asked = _by_pair(found), manifest.get("lifetimes", [])
    permanent = {one["state"]: one["never_left"] for one in asked if "never_left" in one}
    escapes = {one["state"]: estimates.get((one["state"], one.get("to"))) for one in asked}
    escapes = {state: escape for state, escape in escapes.items() if escape or state in permanent}
    target = max(result.target for result in found)
    return Lifetimes(escapes, permanent, target, list(estimates.values())) if escapes else None


def stored_seed(path: Path) -> int | None:
    return _read_manifest(path)["seed"] if os.path.isfile(path / MANIFEST) else None


@contextmanager
def open_run(
    path: Path, model: Model, questions: Sequence[Question], backend: str, seed: int, notify: Notify
) -> Iterator[RunFolder]:
    """Make or resume the folder. Raises `FolderError`, with nothing changed, if it holds a different run."""
    with files.claim(path, MANIFEST):
        settings = {**model.source.options, "backend": backend, "seed": int(seed)}
        sbml = model.source.sbml.encode()
        fresh: dict[str, Any] = {
            "version": _VERSION if settings.keys() & LAW_OPTIONS else 1,
            "model": model.name,
            "model_sha256": files.digest(sbml),
            **settings,
            "passages": [],
        }
        resumed = (path / MANIFEST).exists()
        manifest = _read_manifest(path) if resumed else fresh
        check_model(path, manifest, sbml)
        files.refuse_differences(path, manifest, dict.fromkeys(LAW_OPTIONS) | settings)
        added = [_add_passage(path, manifest["passages"], model, question) for question in questions]
        if any(added):
            files.write(path, {MANIFEST: files.seal(_KIND, _VERSION, manifest)})
        if not (path / MODEL).exists():
            files.write(path, {MODEL: sbml})
        files.clear_drafts(path)
        yield RunFolder(path, model, manifest, notify)


class Place(NamedTuple):
    """Where one passage is kept."""

    path: Path
    checkpoints: Path
    notify: Notify
    old: Estimate | None
    finished: Estimate | None  # the old one, if nothing is left to do

    def store(self, new: Result) -> Estimate:
        """The estimate that stands: the old one, if the clock stopped the new one short of it."""
        old = self.old
        if old and new.estimate._timed_out and _extent(new.estimate) < _extent(old):
            late = [w for w in new.estimate.warnings if w.code == Code.OUT_OF_TIME and not old._timed_out]
            return replace(old, warnings=(*late, *old.warnings))
        save_result(self.path, new)
        return new.estimate


class RunFolder:
    def __init__(self, path: Path, model: Model, manifest: dict[str, Any], notify: Notify) -> None:
        self.path, self.notify, self._model, self._manifest = path, notify, model, manifest

    def place(self, question: Question, error: float | None, method: str, sensitivities: bool) -> Place:
        """A stored result is finished if it meets `error`. With no `error`, any that the clock did not end is."""
        pair = (question.from_state, question.to_state)
        place = next(p for p, asked in _places(self.path, self._manifest) if _pair(asked) == pair)
        old = self._result(place)
        if old and (change := _change_of_reading(old.estimate, self._model)):
            self._set_aside(place, change)
            old = None
        if old:  # it may be older than a notice
            stored = {notice.code: notice for notice in old.estimate.notices}
            fresh = {notice.code: notice for notice in (*self._model.notices, *question.notices)}
            old = old._replace(estimate=replace(old.estimate, notices=tuple((stored | fresh).values())))
        if old and method in GIVES and old.estimate.method not in GIVES[method]:
            raise FolderError(
                f"{self.path} holds a result by {old.estimate.method}, which --method {method} would replace. "
                "Give another folder, or leave the method out to read that result."
            )
        if old and sensitivities and old.estimate.sensitivities is None:
            old = None
        finished = bool(old and error in (None, old.target) and not old.estimate._timed_out)
        if old and error and old.target < error and old.estimate.converged:
            message = f"{self.path} already holds a result to an error of {old.target:g}, so that is given."
            self.notify(Notice(Code.TIGHTER_RESULT, message))
            finished = True
        # A plan that tuning chose must not be resumed as one that was forced, or the reverse.
        checkpoints = place / ("checkpoints-plain" if method == "plain" else "checkpoints")
        estimate = old.estimate if old else None
        return Place(place, checkpoints, self.notify, estimate, estimate if finished else None)

    def note_lifetimes(self, questions: Sequence[Question], permanent: Mapping[str, str]) -> None:
        """Record which passages are lifetimes, and why each other state has none."""
        earlier = self._manifest.get("lifetimes", [])
        asked = [{"state": question.from_state, "to": question.to_state} for question in questions]
        asked += [{"state": state, "never_left": reason} for state, reason in permanent.items()]
        if new := [one for one in asked if one not in earlier]:
            self._manifest["lifetimes"] = earlier + new
            files.write(self.path, {MANIFEST: files.seal(_KIND, _VERSION, self._manifest)})

    def write_report(self) -> None:
        """Unless it is newer than all that it shows."""
        from ffs.results.report import Entry, page  # Matplotlib is slow to import

        places = [(p, asked) for p, asked in _places(self.path, self._manifest) if (p / RESULT).exists()]
        changed = max(
            file.stat().st_mtime_ns for file in (self.path / MANIFEST, *(p / RESULT for p, _ in places))
        )
        if (self.path / REPORT).exists() and (self.path / REPORT).stat().st_mtime_ns > changed:
            return
        results = [(asked, result) for place, asked in places if (result := self._result(place))]
        entries = [Entry(result.estimate, self._command(asked, result)) for asked, result in results]
        graph = _lifetimes(self._manifest, [result for _, result in results])
        files.write(self.path, {REPORT: page(entries, graph).encode(errors="replace")})

    def _set_aside(self, place: Path, change: str) -> None:
        kept = place / "superseded"
        with files.writing(place):
            files.write(
                kept, {path.name: path.read_bytes() for path in place.glob("[!.]*") if path.is_file()}
            )
            (place / RESULT).unlink()
        message = (
            f"The result in {place} comes from a release that read the model differently (see the notice "
            f"{change}), so it is computed anew. The old one is kept in {kept}."
        )
        self.notify(Notice(Code.SUPERSEDED_RESULT, message))

    def _result(self, place: Path) -> Result | None:
        try:
            return read_result(place) if (place / RESULT).exists() else None
        except Damaged as error:
            message = f"{error.path} is missing, cut short or changed. It is made anew from the checkpoints."
            self.notify(Notice(Code.DAMAGED_RESULT, message))
            return None

    def _command(self, asked: dict[str, Any], result: Result) -> str:
        """What repeats a passage from nothing, when run inside the folder."""
        run, estimate = self._manifest, result.estimate
        solved = estimate.method == MASTER_EQUATION
        options = [
            ("--from", asked["from"]),
            ("--to", asked["to"]),
            ("--method", "exact" if solved else "plain" if result.method == "plain" else "ffs"),
            ("--order-parameter", None if solved else asked["order_parameter"]),
            ("--interfaces", asked["interfaces"] and ",".join(map(repr, asked["interfaces"]))),
            ("--backend", run["backend"]),
            ("--error", result.target),
            ("--seed", run["seed"]),
        ]
        words = [str(word) for option in options if option[1] is not None for word in option]
        flags = [] if estimate.sensitivities is None else ["--sensitivities"]
        return shlex.join(["python", "-m", "ffs.run", MODEL, *words, *loading_words(run), *flags])


def loading_words(run: Mapping[str, Any]) -> list[str]:
    """The options that read a model as a manifest says."""
    options = [
        *(("--set", f"{name}={value!r}") for name, value in run["set"].items()),
        ("--system-size", run["system_size"]),
        ("--one-way", ",".join(run.get("one_way", ())) or None),
        ("--split", ",".join(run.get("split", ())) or None),
    ]
    flags = ["--no-coarse-grain"] * (not run["coarse_grain"]) + ["--mass-action"] * bool(
        run.get("mass_action")
    )
    return [str(word) for option in options if option[1] is not None for word in option] + flags


def _change_of_reading(old: Estimate, model: Model) -> str | None:
    before, now = ({notice.code for notice in notices} for notices in (old.notices, model.notices))
    return next((new for was, new in _REREAD if was in {None, *before} and new in now - before), None)


def _extent(estimate: Estimate) -> tuple[int, int]:
    """How far a run got."""
    return estimate.replicates, estimate.state_count or 0


def _read_manifest(path: Path) -> dict[str, Any]:
    return files.unseal(path / MANIFEST, _KIND, _VERSION)


def _places(path: Path, manifest: dict[str, Any]) -> list[tuple[Path, dict[str, Any]]]:
    return [(path / f"passage-{i}", asked) for i, asked in enumerate(manifest["passages"], 1)]


def _pair(asked: dict[str, Any]) -> tuple[str, str]:
    return asked["from"], asked["to"]


def check_model(path: Path, manifest: dict[str, Any], sbml: bytes) -> None:
    if manifest["model_sha256"] == files.digest(sbml):
        return
    stored = (path / MODEL).read_bytes() if os.access(path / MODEL, os.R_OK) else b""
    intact = files.digest(stored) == manifest["model_sha256"]
    changed = changed_parts(stored.decode(), sbml.decode()) if intact else ["its text"]
    if changed:
        raise FolderError(
            f"{path} holds a run of a different model, {manifest['model']!r}: it differs in {listed(changed)}. "
            "Give the same model to resume, or another folder."
        )


def _add_passage(path: Path, passages: list[dict[str, Any]], model: Model, question: Question) -> bool:
    """Whether it is new. The way back may join a folder, and so may any passage among the named states."""
    asked: dict[str, Any] = {
        "from": question.from_state,
        "to": question.to_state,
        "order_parameter": question.order_parameter,
        "interfaces": question.interfaces and list(question.interfaces),
    }
    for earlier in passages:
        if _pair(earlier) == _pair(asked):
            files.refuse_differences(path, earlier, asked)
            return False
    states = {state for passage in (*passages, asked) for state in _pair(passage)}
    if len(states) > 2 and not {part for state in states for part in parts(model, state)} <= set(
        model.states
    ):
        files.refuse_differences(path, passages[0], {"from": asked["from"], "to": asked["to"]})
    passages.append(asked)
    return True
