"""The sampler's view of its workers: tasks with a deadline, and a count of their events."""

from __future__ import annotations

import itertools
import math
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future
from typing import Any, TypeVar

from ffs.model.notices import Code
from ffs.parallel.progress import Progress
from ffs.parallel.workers import Workers
from ffs.sampler.estimator.obstacle import Obstacle

T = TypeVar("T")


class Tasks:
    """A task's last argument is its stream, which no other task has. Its result is a named tuple of arrays,
    numbers and such tuples, with a field `events`. So a result can be stored under its stream, and found again.
    """

    def __init__(
        self, workers: Workers, deadline: float = math.inf, progress: Progress | None = None
    ) -> None:
        self.events = 0
        self.report: Progress = progress or (lambda *_: None)
        self._workers, self._deadline = workers, deadline

    def run(self, task: Callable[..., T], *args: Any) -> T:
        (result,) = self.map(task, [args])
        return result

    def start(self, task: Callable[..., T], *args: Any) -> Future[T]:
        """Begin a task, beside any others. `finish` takes its result."""
        return self._workers.submit(task, *args)

    def finish(self, future: Future[T]) -> T:
        """Wait for a task, count its events and return its result."""
        result = self._wait(future)
        self.events += int(result.events)  # type: ignore[attr-defined]
        return result

    def map(self, task: Callable[..., T], calls: Iterable[tuple[Any, ...]]) -> Generator[T, None, None]:
        """Results in order. `calls` may be endless: only a few run ahead, and those not taken are not counted."""
        futures = (self.start(task, *args) for args in calls)
        queue: deque[Future[T]] = deque(itertools.islice(futures, 2 * self._workers.count - 1))
        try:
            while queue:
                result = self.finish(queue[0])
                queue.popleft()
                yield result
                queue.extend(itertools.islice(futures, 1))
        finally:
            for future in queue:
                future.cancel()

    def _wait(self, future: Future[T]) -> T:
        left = self._deadline - time.monotonic()
        try:
            if left > 0:
                return future.result(None if left == math.inf else left)
        except TimeoutError:
            pass
        raise Obstacle(
            Code.OUT_OF_TIME, "The time ran out before the error target was met. Raise --max-seconds."
        )
