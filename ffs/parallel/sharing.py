"""Several passages are sampled at once, and share one set of cores.

One passage's tuning keeps few cores busy, and nobody knows beforehand which passage needs the time. So each has a
thread, and their tasks take turns. Tasks are pure functions, so the turns change no digit.
"""

from __future__ import annotations

import functools
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from ffs.parallel.workers import Workers, relay

T = TypeVar("T")

_POLL_SECONDS = 0.1  # between looks at whether a task has run for too long
_CLOSING_SECONDS = 3.0  # for the other jobs to store their work when one fails


def side_by_side(jobs: Sequence[Callable[[Cores], T]], count: float, patience: float = math.inf) -> list[T]:
    """Run each job on a thread of its own, and return their results in order.

    Their tasks share `count` cores, as `Cores` says. An error in one job, or Ctrl-C, ends them all.
    """
    cores = Cores(count, patience)
    threads = ThreadPoolExecutor(len(jobs) or 1)
    futures: list[Future[T]] = []
    try:
        futures.extend(threads.submit(job, cores) for job in jobs)
        unfinished = set(futures)
        while unfinished:
            finished, unfinished = wait(unfinished, _POLL_SECONDS)
            for future in finished:
                future.result()
            cores.dispatch()  # a task may have become overdue
    finally:
        cores.close()
        wait(futures, _CLOSING_SECONDS)
        threads.shutdown(wait=False)
    return [future.result() for future in futures]


class Cores:
    """This hands out `count` cores to the tasks of several jobs.

    A free core goes to the job that holds the fewest, and among those to the one that has had the least time. A task
    cannot be paused. So one that has run for `patience` seconds no longer counts, and others run beside it.
    """

    def __init__(self, count: float, patience: float) -> None:
        self._count = count
        self._patience = patience
        self._closed = False
        self._lock = threading.RLock()
        self._shares: list[_Share] = []

    @contextmanager
    def share(self, workers: Workers) -> Iterator[Workers]:
        """Yield workers for one job. They pass each task on to `workers` once a core is free for it."""
        share = _Share(workers, self._enqueue)
        with self._lock:
            self._shares.append(share)
        try:
            yield share
        finally:
            with self._lock:
                self._shares.remove(share)
            self.dispatch()

    def close(self) -> None:
        """Cancel every task. Whoever waits for one, or submits another, gets `CancelledError`."""
        with self._lock:
            self._closed = True
            futures = [f for share in self._shares for f in (*share.running, *(f for f, _ in share.waiting))]
        for future in futures:
            future.cancel()

    def _enqueue(self, share: _Share, call: tuple[Any, ...]) -> Future[Any]:
        future: Future[Any] = Future()
        with self._lock:
            if self._closed:
                raise CancelledError
            share.waiting.append((future, call))
        self.dispatch()
        return future

    def dispatch(self) -> None:
        """Start waiting tasks until no core is free."""
        while turn := self._next_turn():
            share, future, call = turn
            started: Future[Any] = Future()
            try:
                started = share.workers.submit(*call)
            except Exception as error:  # it goes to whoever waits, as this may be another share's thread
                started.set_exception(error)
            relay(started, future)
            started.add_done_callback(functools.partial(self._release, share, future))

    def _next_turn(self) -> tuple[_Share, Future[Any], tuple[Any, ...]] | None:
        """Take the task that gets the next core, or return None if no core is free or no task waits."""
        with self._lock:
            while not self._closed and (ready := [share for share in self._shares if share.waiting]):
                if sum(share.cores_held(self._patience) for share in self._shares) >= self._count:
                    break
                share = min(ready, key=lambda share: (len(share.running), share.seconds))
                future, call = share.waiting.popleft()
                if not future.cancelled():
                    share.running[future] = time.monotonic()
                    return share, future, call
        return None

    def _release(self, share: _Share, future: Future[Any], _: Future[Any]) -> None:
        with self._lock:
            share.seconds += time.monotonic() - share.running.pop(future)
        self.dispatch()


class _Share:
    """These are the workers of one job, with its waiting and its running tasks."""

    def __init__(self, workers: Workers, enqueue: Callable[[_Share, tuple[Any, ...]], Future[Any]]) -> None:
        self.workers = workers
        self._enqueue = enqueue
        self.waiting: deque[tuple[Future[Any], tuple[Any, ...]]] = deque()
        self.running: dict[Future[Any], float] = {}  # and since when
        self.seconds = 0.0  # of a core

    @property
    def count(self) -> int:
        return self.workers.count

    def cores_held(self, patience: float) -> int:
        """Return the number of cores that the job holds.

        It keeps one between its tasks. Otherwise each of them would wait for a long task of another job.
        """
        if not self.running and not self.waiting:
            return 1
        return sum(time.monotonic() - began < patience for began in self.running.values())

    def submit(self, task: Callable[..., T], *args: Any) -> Future[T]:
        return self._enqueue(self, (task, *args))
