"""One point of a sweep of probabilities."""

from __future__ import annotations

from concurrent.futures import CancelledError
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ffs.api.probabilities import answer
from ffs.api.sweeps.grid import Point
from ffs.api.sweeps.points import Request, Row, failure, load_point, said
from ffs.model.errors import InputError
from ffs.model.notices import Notify
from ffs.parallel.cluster.connection import ClusterError
from ffs.problem.deadline import Question, pose
from ffs.runs.files import FolderError
from ffs.solve.settings import Settings


class DeadlineJob(NamedTuple):
    point: Point
    question: Question

    def compute(self, settings: Settings, out: Path | None, notify: Notify) -> list[Row]:
        settings = replace(settings, seed=self.point.seed(settings.seed))
        try:
            result = answer(self.question, settings, out, notify, shown=False, report=False)
        except (FolderError, ClusterError, CancelledError):
            raise
        except Exception as error:
            return [Row(self.point, None, "failed", failure(error))]
        return [
            Row(
                self.point,
                None,
                "ok" if row.converged else "failed" if row.probability is None else "doubtful",
                " ".join(map(said, row.warnings)),
                by=row.by,
                chances=replace(result, rows=(row,)),
            )
            for row in result
        ]


def prepare_deadlines(source: Any, point: Point, request: Request) -> DeadlineJob | Row:
    assert request.to_state is not None and request.by is not None
    try:
        model = load_point(source, point, request.loading)
        return DeadlineJob(point, pose(model, request.to_state, request.by, request.start))
    except InputError as error:
        return Row(point, None, "failed", str(error))
