"""Where tasks run. A task is a pure function of a backend and its arguments, so the place changes nothing."""

from __future__ import annotations

import os
import queue
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from ffs.backends import make_backend
from ffs.errors import InputError
from ffs.model.network import Network
from ffs.worker_process import WorkerProcess

T = TypeVar("T")


class Workers(Protocol):
    count: int

    def submit(self, task: Callable[..., T], *args: Any) -> Future[T]:
        """Start `task(backend, *args)`. The task is a module's own function, and its arguments are values."""
        ...


class Threads:
    """For the native kernel, which releases the interpreter lock."""

    def __init__(self, network: Network, backend: str, count: int) -> None:
        self.count = count
        self._backend = make_backend(backend, network)
        self._pool = ThreadPoolExecutor(count)

    def submit(self, task: Callable[..., T], *args: Any) -> Future[T]:
        return self._pool.submit(task, self._backend, *args)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
        getattr(self._backend, "close", lambda: None)()  # ends the kernel calls under way


class Processes:
    """For the outside libraries, which run one call at a time and cannot be interrupted in it."""

    def __init__(self, network: Network, backend: str, count: int) -> None:
        self.count = count
        # A missing library or compiler is then one error, raised here, and what is built is built once.
        make_backend(backend, Network((), (), ()))
        self._all = [WorkerProcess(network, backend) for _ in range(count)]
        self._idle: queue.SimpleQueue[WorkerProcess] = queue.SimpleQueue()
        for worker in self._all:
            self._idle.put(worker)
        self._pool = ThreadPoolExecutor(count)

    def submit(self, task: Callable[..., T], *args: Any) -> Future[T]:
        return self._pool.submit(self._call, task, args)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
        for worker in self._all:
            worker.kill()
        self._pool.shutdown()
        for worker in self._all:
            worker.close()

    def _call(self, task: Callable[..., T], args: tuple[Any, ...]) -> T:
        worker = self._idle.get()
        try:
            return worker.call(task, args)
        finally:
            self._idle.put(worker)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def start_workers(network: Network, backend: str, count: int | None = None) -> Iterator[Workers]:
    if count is not None and count < 1:
        raise InputError(f"The number of workers is {count}. Give 1 or more.")
    kind = Threads if backend == "native" else Processes
    workers = kind(network, backend, count or available_cores())
    try:
        yield workers
    finally:
        workers.close()
