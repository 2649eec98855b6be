"""What a method may use while it works: the options, the time that is left, a progress bar and checkpoints."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from ffs.model.answer import Answer
from ffs.model.notices import Notify
from ffs.parallel.progress import Progress
from ffs.parallel.workers import Workers
from ffs.problem.problem import Problem
from ffs.sampler.estimator.plan import Tuned
from ffs.solve.settings import Settings


class RememberingWorkers(Workers, Protocol):
    """Workers that store each task's result, and return a stored one in place of running its task again."""

    earlier_seconds: float

    def plan(self, tune: Callable[[], Tuned]) -> Tuned:
        """Return the stored plan, or else call `tune` and store what it returns."""


# Opens the checkpoints of one run of the sampler. The text is its name among those of the problem, as a relative path.
OpenCheckpoints = Callable[[Workers, str], AbstractContextManager[RememberingWorkers]]
Keep = Callable[[Problem, Answer], None]  # takes each answer as soon as it is there, on any thread


class Patience(Enum):
    """How much work the master equation may take."""

    QUICK = auto()  # so little that nothing is lost if the problem must be sampled after all
    PATIENT = auto()  # more, since sampling has failed
    UNLIMITED = auto()  # the user asked for it


PATIENT_WORK = 20.0  # nominal seconds


@dataclass(frozen=True)
class Job:
    """The surroundings in which some problems are answered."""

    settings: Settings
    until: float = math.inf  # when to stop, by `time.monotonic`
    progress: Callable[[Problem], Progress] = lambda _: lambda *_: None
    checkpoints: Callable[[Problem], OpenCheckpoints | None] = lambda _: None
    # Where there are no checkpoints, this keeps a problem's plans, so that a run to a tighter target need not tune.
    plans: Callable[[Problem], dict[str, Tuned]] = lambda _: {}
    notify: Notify = lambda _: None
    frequent_only: bool = False  # whether a passage that needs splitting is left without an answer
