"""A folder of probabilities is for one start and one condition, and has one result file for all deadlines."""

from __future__ import annotations

import os
import shlex
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ffs.model.answer import Sensitivity, Uncertainty
from ffs.model.notices import Notice
from ffs.problem.deadline import Deadline
from ffs.results.probabilities import Probabilities, Probability
from ffs.runs.files import Damaged, FolderError
from ffs.runs.store import MODEL, PROBABILITIES, RESULT, Document, Store, Stored, influence_words
from ffs.solve.settings import Settings

_RESULTS = Document(RESULT, "ffs probabilities", 1)


def load_probabilities(folder: str | os.PathLike[str]) -> Probabilities:
    """Return what `probability` left in `folder`, for every deadline with a result. Nothing is simulated or written.

    Args:
        folder: What was given as `out`, or the folder of one point of a sweep.
    """
    path = Path(folder).expanduser()
    if not PROBABILITIES.is_in(path):
        raise FolderError(f"{path} has no {PROBABILITIES.name}. Give the folder of `probability --out`.")
    manifest = PROBABILITIES.read(path)
    if not (path / RESULT).exists():
        raise FolderError(f"The run in {path} is not finished. Run the same command again to resume it.")
    record = _RESULTS.read(path)
    rows = tuple(_from_json(entry).result for entry in record["deadlines"])
    notices = tuple(Notice(**notice) for notice in record["notices"])
    return Probabilities(manifest["model"], rows, record["time_unit"], manifest["seed"], notices)


class DeadlineStore(Store[Deadline, Probability]):
    MANIFEST = PROBABILITIES

    def _fixed(self, problem: Deadline, settings: Settings) -> dict[str, Any]:
        return {"to": problem.to_state, "start": problem.start}

    def _register(self, problems: Sequence[Deadline]) -> bool:
        self._stored: dict[float, Stored[Probability]] = {}
        try:
            entries = _RESULTS.read(self.path)["deadlines"] if (self.path / RESULT).exists() else []
            self._stored = {stored.result.by: stored for stored in map(_from_json, entries)}
        except Damaged as damage:
            self._report_damage(damage)
        return False

    def _read(self, problem: Deadline) -> Stored[Probability] | None:
        return self._stored.get(problem.time)

    def _save(self, problem: Deadline, stored: Stored[Probability]) -> None:
        self._stored[problem.time] = stored
        record = {
            "time_unit": self._model.time_unit,
            "notices": [asdict(notice) for notice in (*self._model.notices, *problem.notices)],
            "deadlines": [_to_json(self._stored[time]) for time in sorted(self._stored)],
        }
        _RESULTS.write(self.path, record)

    def _checkpoints(self, problem: Deadline, settings: Settings) -> Path:
        return self.path / "checkpoints"  # one for all, since long deadlines share their work

    def _page(self) -> str:
        from ffs.results.probability_report import page  # Matplotlib is slow to import

        run = self._manifest
        asked = defaultdict(list)
        for time in sorted(self._stored):
            stored = self._stored[time]
            asked[stored.method, stored.target, shlex.join(influence_words(stored.result))].append(repr(time))
        start = ["--start", run["start"]] if run["start"] else []
        fixed = shlex.join([MODEL, *self._loading_words(), "--to", run["to"], *start])
        commands = [
            f"python -m ffs probability {fixed} --by {','.join(times)} --method {method} "
            f"--error {target} --seed {run['seed']} {flags}".strip()
            for (method, target, flags), times in asked.items()
        ]
        libraries = [stored.versions for stored in self._stored.values()]
        return page(load_probabilities(self.path), run["start"], commands, libraries)


def _to_json(stored: Stored[Probability]) -> dict[str, Any]:
    row = asdict(stored.result)
    if found := stored.result.sensitivities:  # as rows, which keep their order
        row["sensitivities"] = [(name, *one) for name, one in found.items()]
    return {
        "row": row,
        "target": stored.target,
        "method": stored.method,
        "versions": stored.versions,
    }


def _from_json(entry: dict[str, Any]) -> Stored[Probability]:
    row = entry["row"] | {"interval": tuple(entry["row"]["interval"])}
    row |= {name: tuple(Notice(**notice) for notice in row[name]) for name in ("warnings", "notices")}
    if row.get("sensitivities"):
        row["sensitivities"] = {name: Sensitivity(*one) for name, *one in row["sensitivities"]}
    if row.get("uncertainty"):
        row["uncertainty"] = Uncertainty.from_json(row["uncertainty"])
    return Stored(Probability(**row), entry["target"], entry["method"], entry["versions"])
