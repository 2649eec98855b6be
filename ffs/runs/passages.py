"""A folder of rates has a manifest that lists the passages, and a subfolder for each."""

from __future__ import annotations

import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ffs.model.answer import LEAST_ACTION, MASTER_EQUATION
from ffs.model.model import LAW_OPTIONS, Model
from ffs.model.notices import Code
from ffs.problem.passage import Passage
from ffs.problem.regions import parts
from ffs.results.estimate import Estimate
from ffs.results.lifetimes import Lifetimes
from ffs.runs import files
from ffs.runs.files import Damaged, FolderError
from ffs.runs.results import read_result, save_result
from ffs.runs.store import MODEL, PROBABILITIES, RESULT, RUN, Store, Stored, influence_words
from ffs.solve.settings import Settings

# A stored result with the first notice, of a model that now gets the second, was computed for another network.
_REREAD = [
    (Code.SPLIT, Code.IMPLICIT_SPECIES),
    (Code.SPLIT, Code.IMPLICIT_IN_NET_LAW),
    (None, Code.IRREVERSIBLE_SPLIT),
    (Code.MOLES_AS_MOLECULES, Code.UNITS),
]
_UNSAMPLED = {MASTER_EQUATION: "exact", LEAST_ACTION: "action"}  # with the method that asks for each


def load_run(folder: str | os.PathLike[str]) -> dict[tuple[str, str], Estimate]:
    """Return the estimates that a run left in `folder`, by `(from_state, to_state)`, plots and paths included.

    Nothing is simulated or written. A passage that has no result yet is left out.

    Args:
        folder: What was given as `out`, or the folder of one point of a sweep.
    """
    path = Path(folder).expanduser()
    if PROBABILITIES.is_in(path):
        raise FolderError(f"{path} holds probabilities by a deadline. Read it with `ffs.load_probabilities`.")
    if not RUN.is_in(path):
        raise FolderError(f"{path} is not a run folder: it has no {RUN.name}. Give the folder of --out.")
    manifest = RUN.read(path)
    found = [read_result(place) for place, _ in _places(path, manifest) if (place / RESULT).exists()]
    if not found:
        raise FolderError(f"The run in {path} is not finished. Run the same command again to resume it.")
    lifetimes = _lifetimes(manifest, found)
    return (lifetimes.pairs if lifetimes else {}) | _by_pair(found)


class PassageStore(Store[Passage, Estimate]):
    MANIFEST = RUN

    def note_lifetimes(self, escapes: Sequence[Passage], permanent: Mapping[str, str]) -> None:
        """Record which passages are lifetimes, and why each other state has none."""
        earlier = self._manifest.get("lifetimes", [])
        asked = [{"state": escape.from_state, "to": escape.to_state} for escape in escapes]
        asked += [{"state": state, "never_left": reason} for state, reason in permanent.items()]
        if new := [one for one in asked if one not in earlier]:
            self._manifest["lifetimes"] = earlier + new
            RUN.write(self.path, self._manifest)

    def _fixed(self, problem: Passage, settings: Settings) -> dict[str, Any]:
        return {"backend": settings.backend}

    def _register(self, problems: Sequence[Passage]) -> bool:
        self._manifest.setdefault("version", RUN.version if self._manifest.keys() & LAW_OPTIONS else 1)
        listed = self._manifest.setdefault("passages", [])
        before = len(listed)
        for passage in problems:
            self._add(listed, passage)
        return len(listed) > before

    def _add(self, listed: list[dict[str, Any]], passage: Passage) -> None:
        """List a passage if it is new. The way back may join a folder, and so may any passage among named states."""
        asked: dict[str, Any] = {
            "from": passage.from_state,
            "to": passage.to_state,
            "order_parameter": passage.order_parameter,
            "interfaces": passage.interfaces and list(passage.interfaces),
        }
        for earlier in listed:
            if _pair(earlier) == _pair(asked):
                files.refuse_differences(self.path, earlier, asked)
                return
        states = {state for one in (*listed, asked) for state in _pair(one)}
        all_named = all(part in self._model.states for state in states for part in parts(self._model, state))
        if len(states) > 2 and not all_named:
            files.refuse_differences(self.path, listed[0], {"from": asked["from"], "to": asked["to"]})
        listed.append(asked)

    def _read(self, problem: Passage) -> Stored[Estimate] | None:
        place = self._place(problem)
        if (old := self._result(place)) is None:
            return None
        if change := _change_of_reading(old.result, self._model):
            self._set_aside(place, change)
            return None
        # The result may be older than a notice of how the model is read.
        notices = {
            notice.code: notice for notice in (*old.result.notices, *self._model.notices, *problem.notices)
        }
        return replace(old, result=replace(old.result, notices=tuple(notices.values())))

    def _save(self, problem: Passage, stored: Stored[Estimate]) -> None:
        save_result(self._place(problem), stored)

    def _checkpoints(self, problem: Passage, settings: Settings) -> Path:
        # A plan that tuning chose must not be resumed as one that was forced, or the reverse.
        return self._place(problem) / ("checkpoints-plain" if settings.method == "plain" else "checkpoints")

    def _page(self) -> str:
        from ffs.results.report import Entry, page  # Matplotlib is slow to import

        places = _places(self.path, self._manifest)
        found = [(asked, stored) for place, asked in places if (stored := self._result(place))]
        entries = [Entry(stored.result, self._command(asked, stored)) for asked, stored in found]
        return page(entries, _lifetimes(self._manifest, [stored for _, stored in found]))

    def _place(self, passage: Passage) -> Path:
        pair = (passage.from_state, passage.to_state)
        return next(place for place, asked in _places(self.path, self._manifest) if _pair(asked) == pair)

    def _result(self, place: Path) -> Stored[Estimate] | None:
        try:
            return read_result(place) if (place / RESULT).exists() else None
        except Damaged as damage:
            self._report_damage(damage)
            return None

    def _set_aside(self, place: Path, change: str) -> None:
        kept = place / "superseded"
        with files.writing(place):
            files.write(
                kept, {path.name: path.read_bytes() for path in place.glob("[!.]*") if path.is_file()}
            )
            (place / RESULT).unlink()
        cause = (
            f"The result in {place} comes from a release that read the model differently (see the notice "
            f"{change}), so it is computed anew. The old one is kept in {kept}."
        )
        self._notify(Code.SUPERSEDED_RESULT.notice(cause))

    def _command(self, asked: dict[str, Any], stored: Stored[Estimate]) -> str:
        """Return the command that repeats a passage from nothing, when it is run inside the folder."""
        run = self._manifest
        estimate = stored.result
        unsampled = _UNSAMPLED.get(estimate.method or "")
        options = {
            "--from": asked["from"],
            "--to": asked["to"],
            "--method": unsampled or ("plain" if stored.method == "plain" else "ffs"),
            "--order-parameter": None if unsampled else asked["order_parameter"],
            "--interfaces": asked["interfaces"] and ",".join(map(repr, asked["interfaces"])),
            "--backend": run["backend"],
            "--error": stored.target,
            "--seed": run["seed"],
        }
        words = [str(word) for option in options.items() if option[1] is not None for word in option]
        flags = influence_words(estimate)
        flags += ["--mechanism"] if estimate.mechanism else []
        return shlex.join(["python", "-m", "ffs.run", MODEL, *words, *self._loading_words(), *flags])


def _places(path: Path, manifest: dict[str, Any]) -> list[tuple[Path, dict[str, Any]]]:
    """Return the subfolder of each passage, with its entry in the manifest."""
    return [(path / f"passage-{i}", asked) for i, asked in enumerate(manifest["passages"], 1)]


def _pair(asked: dict[str, Any]) -> tuple[str, str]:
    return asked["from"], asked["to"]


def _by_pair(found: list[Stored[Estimate]]) -> dict[tuple[str, str], Estimate]:
    return {(stored.result.from_state, stored.result.to_state): stored.result for stored in found}


def _lifetimes(manifest: dict[str, Any], found: list[Stored[Estimate]]) -> Lifetimes | None:
    """Return the lifetimes that were asked for and have a result, if there are any."""
    estimates = _by_pair(found)
    asked = manifest.get("lifetimes", [])
    permanent = {one["state"]: one["never_left"] for one in asked if "never_left" in one}
    escapes = {one["state"]: estimates.get((one["state"], one.get("to"))) for one in asked}
    escapes = {state: escape for state, escape in escapes.items() if escape or state in permanent}
    target = max(stored.target for stored in found)
    return Lifetimes(escapes, permanent, target, list(estimates.values())) if escapes else None


def _change_of_reading(old: Estimate, model: Model) -> str | None:
    """Return the notice that shows a stored result to be of another reading of the model, if there is one."""
    before, now = ({notice.code for notice in notices} for notices in (old.notices, model.notices))
    return next((new for was, new in _REREAD if was in {None, *before} and new in now - before), None)
