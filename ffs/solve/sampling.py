"""Workers, checkpoints and a time limit for the runs of the sampler that one problem needs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace

from ffs.model.network import Network
from ffs.parallel.progress import Progress
from ffs.parallel.sharing import Cores
from ffs.parallel.start import start_workers
from ffs.parallel.workers import Workers
from ffs.problem.problem import Problem
from ffs.sampler.attempts import Attempt, Sampling, Sitting
from ffs.sampler.estimator.plan import Tuned
from ffs.sampler.estimator.tasks import Tasks
from ffs.solve.job import Job, OpenCheckpoints
from ffs.solve.settings import Settings


@dataclass(frozen=True)
class Sampler:
    settings: Settings
    until: float  # when to stop, by `time.monotonic`
    progress: Progress
    checkpoints: OpenCheckpoints | None
    cores: Cores | None = None  # shared with other problems that are sampled at the same time
    folder: str = "."  # of its checkpoints, among those of the problem
    # Where there are no checkpoints, the plan of each run by its folder. A run to a tighter target then reuses it.
    plans: dict[str, Tuned] = field(default_factory=dict)

    @classmethod
    def of(cls, job: Job, problem: Problem, cores: Cores | None = None) -> Sampler:
        sampler = cls(
            job.settings,
            job.until,
            job.progress(problem),
            job.checkpoints(problem),
            cores,
            plans=job.plans(problem),
        )
        # Batches that were stored without scores give no sensitivities.
        return sampler.named("scored") if job.settings.sensitivities else sampler

    def named(self, name: str) -> Sampler:
        """Return a sampler for one of several runs, which keeps its checkpoints apart from the others'."""
        return replace(self, folder=f"{self.folder}/{name}")

    def share(self, number: int, count: int) -> Sampler:
        """Return a sampler whose progress fills only its own part of the bar, for one of `count` runs in turn."""
        if count == 1:
            return self

        def progress(activity: str, done: float) -> None:
            self.progress("sampling", (number + (done if activity == "sampling" else 0.0)) / count)

        return replace(self, progress=progress)

    def run(self, sampling: Sampling) -> Attempt:
        """Tune and sample, in one attempt or more, and return the attempt to report."""
        with self._workers(sampling.transition.network) as workers:
            return sampling.run(
                lambda number: (self.named(f"attempt-{number}") if number > 1 else self)._sitting(workers)
            )

    @contextmanager
    def tasks(self, network: Network) -> Iterator[Tasks]:
        """Open workers for single tasks, such as a survey."""
        with self._workers(network) as workers, self._sitting(workers) as sitting:
            yield sitting.tasks

    def _plan(self, tune: Callable[[], Tuned]) -> Tuned:
        if self.folder not in self.plans:
            self.plans[self.folder] = tune()
        return self.plans[self.folder]

    @contextmanager
    def _workers(self, network: Network) -> Iterator[Workers]:
        settings = self.settings
        with ExitStack() as stack:
            workers = stack.enter_context(
                start_workers(network, settings.backend, settings.workers, settings.scheduler)
            )
            yield stack.enter_context(self.cores.share(workers)) if self.cores else workers

    @contextmanager
    def _sitting(self, workers: Workers) -> Iterator[Sitting]:
        if self.checkpoints is None:
            yield Sitting(Tasks(workers, self.until, self.progress), self._plan)
            return
        with self.checkpoints(workers, self.folder) as kept:
            yield Sitting(Tasks(kept, self.until, self.progress), kept.plan, kept.earlier_seconds)
