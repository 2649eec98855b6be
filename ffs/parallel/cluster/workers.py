"""Tasks wait here, and are sent in jobs: just enough of those to keep the cluster busy at its present size."""

from __future__ import annotations

import functools
import itertools
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, InvalidStateError
from contextlib import suppress
from typing import Any, TypeVar

from ffs.model.network import Network
from ffs.model.provenance import fingerprint
from ffs.parallel.cluster.connection import Cluster, ClusterError
from ffs.parallel.cluster.jobs import Call, Done, ffs_job, pack_calls, pack_network

T = TypeVar("T")

_JOB_SECONDS = 0.4  # Dask spends milliseconds on each job, and so may a small model on each task
_MOST_TASKS = 32  # in a job


class ClusterWorkers:
    def __init__(self, cluster: Cluster, network: Network, backend: str) -> None:
        self._cluster = cluster
        self._network = network
        self._header = (fingerprint(backend), backend, pack_network(network))
        self._waiting: deque[tuple[Future[Any], Call]] = deque()
        self._jobs: set[Future[list[Done]]] = set()
        self._seconds: dict[Callable[..., Any], float] = {}  # that each kind of task has lately taken
        self._lock = threading.RLock()

    @property
    def count(self) -> int:
        """Return how many tasks the sampler should submit ahead: enough to fill jobs, and for workers yet to join."""
        return max(256, _MOST_TASKS * self._cluster.threads())

    def submit(self, task: Callable[..., T], *args: Any) -> Future[T]:
        future: Future[T] = Future()
        with self._lock:
            self._waiting.append((future, (task, args)))
            self._send()
        return future

    def close(self) -> None:
        with self._lock:
            self._waiting.clear()
            for job in list(self._jobs):
                job.cancel()

    def _send(self) -> None:
        taken: list[tuple[Future[Any], Call]] = []
        try:
            # Two jobs for each thread, so that one is on its way while the other runs.
            while self._waiting and len(self._jobs) < (room := 2 * max(self._cluster.threads(), 1)):
                if taken := self._take(room):
                    futures, calls = zip(*taken, strict=True)
                    job = self._cluster.submit(ffs_job, *self._header, pack_calls(calls, self._network))
                    self._jobs.add(job)
                    job.add_done_callback(functools.partial(self._receive, futures, calls[0][0]))
        except Exception as error:  # this may be Dask's thread, so the error goes to whoever waits
            for future, _ in (*taken, *self._waiting):
                _settle(future, Done(error=error))
            self._waiting.clear()

    def _take(self, room: int) -> list[tuple[Future[Any], Call]]:
        """Take the tasks of one job: as many as last `_JOB_SECONDS`, but leave enough for `room` jobs."""
        seconds = self._seconds.get(self._waiting[0][1][0], _JOB_SECONDS)
        size = min(_JOB_SECONDS / max(seconds, 1e-6), _MOST_TASKS, len(self._waiting) / room)
        taken = [self._waiting.popleft() for _ in range(max(int(size), 1))]
        return [(future, call) for future, call in taken if not future.cancelled()]

    def _receive(
        self, futures: tuple[Future[Any], ...], task: Callable[..., Any], job: Future[list[Done]]
    ) -> None:
        try:
            results = job.result()
        except (ClusterError, CancelledError) as error:
            results = [Done(error=error)]
        for future, done in zip(futures, itertools.cycle(results)):  # a job that failed has one error for all
            _settle(future, done)
        with self._lock:
            self._jobs.discard(job)
            self._seconds[task] = sum(done.seconds for done in results) / len(results) or _JOB_SECONDS
            self._send()


def _settle(future: Future[Any], done: Done) -> None:
    with suppress(InvalidStateError):  # it was cancelled
        if done.error:
            future.set_exception(done.error)
        else:
            future.set_result(done.result)
