"""The folder of a run for probabilities: one model, seed, start and condition, and any deadlines."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from ffs.model.model import LAW_OPTIONS, Model
from ffs.model.notices import Code, Notice, Notify
from ffs.model.provenance import versions
from ffs.results.probabilities import PROOF, Probabilities, Probability
from ffs.runs import files
from ffs.runs.files import Damaged, FolderError
from ffs.runs.folder import GIVES, PROBABILITY_MANIFEST, REPORT, check_model, loading_words
from ffs.runs.results import MODEL, RESULT

_KIND, _RESULTS_KIND, _VERSION = "ffs probability run", "ffs probabilities", 1


class _Kept(NamedTuple):
    row: Probability
    target: float  # the error that was asked for
    method: str  # likewise
    versions: dict[str, str]


def load_probabilities(folder: str | os.PathLike[str]) -> Probabilities:
    """What `probability` left in `folder`, for every deadline that has a result. Nothing is simulated or written.

    Args:
        folder: What was given as `out`, or the folder of one point of a sweep.
    """
    path = Path(folder).expanduser()
    if not os.path.isfile(path / PROBABILITY_MANIFEST):
        raise FolderError(f"{path} has no {PROBABILITY_MANIFEST}. Give the folder of `probability --out`.")
    manifest = files.unseal(path / PROBABILITY_MANIFEST, _KIND, _VERSION)
    if not (path / RESULT).exists():
        raise FolderError(f"The run in {path} is not finished. Run the same command again to resume it.")
    record = files.unseal(path / RESULT, _RESULTS_KIND, _VERSION)
    rows = tuple(kept.row for kept in map(_from_json, record["deadlines"]))
    notices = tuple(Notice(**notice) for notice in record["notices"])
    return Probabilities(manifest["model"], rows, record["time_unit"], manifest["seed"], notices)


def stored_seed(path: Path | None) -> int | None:
    if path is None or not os.path.isfile(path / PROBABILITY_MANIFEST):
        return None
    return files.unseal(path / PROBABILITY_MANIFEST, _KIND, _VERSION)["seed"]


@contextmanager
def open_folder(
    path: Path,
    model: Model,
    to: str,
    start: str | None,
    seed: int,
    notices: tuple[Notice, ...],
    notify: Notify,
) -> Iterator[DeadlineFolder]:
    """Make or resume it. Raises `FolderError`, with nothing changed, if it holds a different run."""
    with files.claim(path, PROBABILITY_MANIFEST):
        settings, sbml = (
            {**model.source.options, "seed": int(seed), "to": to, "start": start},
            model.source.sbml.encode(),
        )
        manifest: dict[str, Any] = {"model": model.name, "model_sha256": files.digest(sbml), **settings}
        if (path / PROBABILITY_MANIFEST).exists():
            manifest = files.unseal(path / PROBABILITY_MANIFEST, _KIND, _VERSION)
            check_model(path, manifest, sbml)
            files.refuse_differences(path, manifest, dict.fromkeys(LAW_OPTIONS) | settings)
        else:
            files.write(path, {PROBABILITY_MANIFEST: files.seal(_KIND, _VERSION, manifest)})
        if not (path / MODEL).exists():
            files.write(path, {MODEL: sbml})
        files.clear_drafts(path)
        heading = {"time_unit": model.time_unit, "notices": list(map(asdict, notices))}
        yield DeadlineFolder(path, manifest, heading, notify)


class DeadlineFolder:
    def __init__(self, path: Path, manifest: dict[str, Any], heading: dict[str, Any], notify: Notify) -> None:
        self.notify, self._path, self._manifest, self._heading = notify, path, manifest, heading
        self._kept: dict[float, _Kept] = {}
        try:
            if (path / RESULT).exists():
                stored = map(_from_json, files.unseal(path / RESULT, _RESULTS_KIND, _VERSION)["deadlines"])
                self._kept = {kept.row.by: kept for kept in stored}
        except Damaged:
            message = f"{path / RESULT} is cut short or changed. It is made anew from the checkpoints."
            notify(Notice(Code.DAMAGED_RESULT, message))

    def checkpoints(self, name: str) -> Path:
        return self._path / "checkpoints" / name

    def finished(self, time: float, error: float | None, method: str) -> Probability | None:
        """The stored result, if it meets `error`. With no `error`, any that the clock did not end does."""
        if (old := self._kept.get(time)) is None:
            return None
        if method in GIVES and old.row.method not in (*GIVES[method], PROOF) and old.row.converged:
            raise FolderError(
                f"{self._path} holds a result by {old.row.method}, which --method {method} would replace. "
                "Give another folder, or leave the method out to read that result."
            )
        if error and old.target < error and old.row.converged:
            message = f"{self._path} already holds a result to an error of {old.target:g}, so that is given."
            self.notify(Notice(Code.TIGHTER_RESULT, message))
            return old.row
        stands = old.row.converged or (method == old.method and not old.row._timed_out)
        return old.row if stands and error in (None, old.target) else None

    def store(self, row: Probability, target: float, method: str) -> Probability:
        """The result that stands: the old one, if the clock stopped the new one short of it."""
        old = self._kept.get(row.by)
        if old and row._timed_out and (row.relative_error or 2) > (old.row.relative_error or 2):
            late = [w for w in row.warnings if w.code == Code.OUT_OF_TIME and not old.row._timed_out]
            return replace(old.row, warnings=(*late, *old.row.warnings))
        self._kept[row.by] = _Kept(row, target, method, versions("native"))
        record = self._heading | {"deadlines": [_to_json(kept) for _, kept in sorted(self._kept.items())]}
        files.write(self._path, {RESULT: files.seal(_RESULTS_KIND, _VERSION, record)})
        return row

    def write_report(self) -> None:
        """Unless it is newer than the results."""
        from ffs.results.probability_report import page  # Matplotlib is slow to import

        report, run = self._path / REPORT, self._manifest
        if report.exists() and report.stat().st_mtime_ns > (self._path / RESULT).stat().st_mtime_ns:
            return
        asked: dict[tuple[str, float], list[str]] = {}
        for time, kept in sorted(self._kept.items()):
            asked.setdefault((kept.method, kept.target), []).append(repr(time))
        fixed = [
            MODEL,
            *loading_words(run),
            "--to",
            run["to"],
            *["--start", run["start"]] * bool(run["start"]),
        ]
        commands = [
            f"python -m ffs probability {shlex.join(fixed)} --by {','.join(times)} --method {method} "
            f"--error {target} --seed {run['seed']}"
            for (method, target), times in asked.items()
        ]
        libraries = [kept.versions for kept in self._kept.values()]
        text = page(load_probabilities(self._path), run["start"], commands, libraries)
        files.write(self._path, {REPORT: text.encode(errors="replace")})


def _to_json(kept: _Kept) -> dict[str, Any]:
    return kept._asdict() | {"row": asdict(kept.row)}


def _from_json(record: dict[str, Any]) -> _Kept:
    row = record["row"] | {"interval": tuple(record["row"]["interval"])}
    row |= {name: tuple(Notice(**notice) for notice in row[name]) for name in ("warnings", "notices")}
    return _Kept(**record)._replace(row=Probability(**row))
