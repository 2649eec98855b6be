"""Workers and checkpoints for each of the sampler's runs that a question needs."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from ffs.backends.contract import Stream
from ffs.model.network import Network
from ffs.parallel.progress import Progress
from ffs.parallel.start import start_workers
from ffs.problem.deadline import Question
from ffs.runs.checkpoints import Checkpoints
from ffs.runs.deadlines import DeadlineFolder
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.tasks import Tasks
from ffs.solve.settings import DEFAULT_ERROR, Settings


class Run(NamedTuple):
    tasks: Tasks
    stream: Stream
    plan: Callable[[Callable[[], Plan]], Plan]  # the stored plan, or else that which the argument makes


@dataclass
class Sampler:
    question: Question
    settings: Settings
    folder: DeadlineFolder | None
    progress: Progress
    until: float = field(default_factory=time.monotonic)  # the time limit of the runs that start now
    earlier_seconds: float = 0.0  # that they took before they were resumed

    @property
    def error(self) -> float:
        return self.settings.error or DEFAULT_ERROR

    @contextmanager
    def run(self, name: str, network: Network) -> Iterator[Run]:
        settings, stream = self.settings, self.question.stream(self.settings.seed, name)
        with ExitStack() as stack:
            workers = stack.enter_context(
                start_workers(network, settings.backend, settings.workers, settings.scheduler)
            )
            if self.folder is None:
                yield Run(Tasks(workers, self.until, self.progress), stream, lambda tune: tune())
                return
            place = self.folder.checkpoints(name)
            kept = stack.enter_context(Checkpoints(workers, settings.backend, place, self.folder.notify))
            self.earlier_seconds += kept.earlier_seconds
            yield Run(Tasks(kept, self.until, self.progress), stream, kept.plan)
