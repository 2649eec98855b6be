"""Workers run tasks. A task is a pure function of a backend and its arguments, so where it runs changes nothing."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, InvalidStateError, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Protocol, TypeVar

import numpy as np

from ffs.backends import make_backend
from ffs.model.network import Network
from ffs.parallel.helpers import HELPERS
from ffs.parallel.linear_algebra import single_threaded
from ffs.parallel.process import WorkerProcess

T = TypeVar("T")

_SMALL_NETWORK = 160  # reactions. A larger one spends its time in the kernel, and needs no helpers
_EVENT_SECONDS = 1e-7  # the kernel's time for an event. The rest of a task's time is taken to be Python's
_PYTHON_SECONDS = 2.0  # of that, after which helper processes start


class Workers(Protocol):
    @property
    def count(self) -> int: ...

    def submit(self, task: Callable[..., T], *args: Any) -> Future[T]:
        """Start `task(backend, *args)`. The task is a module's own function, and its arguments are values."""
        ...


class Threads:
    """These workers are threads. They serve the native kernel, which releases the interpreter lock."""

    def __init__(self, network: Network, backend: str, count: int) -> None:
        self.count = count
        self._solver = (network, backend)
        self._python_seconds = 0.0
        self._pool = ThreadPoolExecutor(count, initializer=single_threaded.include_this_thread)
        # Not on the main thread, which would be deaf to Ctrl-C while a kernel compiles.
        self._backend = self._pool.submit(make_backend, backend, network).result()
        HELPERS.join()

    def submit(self, task: Callable[..., T], *args: Any) -> Future[T]:
        return self._pool.submit(self._call, task, args)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
        getattr(self._backend, "close", lambda: None)()  # ends the kernel calls under way
        HELPERS.leave()

    def _call(self, task: Callable[..., T], args: tuple[Any, ...]) -> T:
        """Run a task on this thread or in an idle helper process, and start helpers if Python takes much time."""
        if self.count == 1 or len(self._solver[0].reactions) > _SMALL_NETWORK:
            return task(self._backend, *args)
        with HELPERS.borrow() as helper:
            if helper:
                return helper.call(*self._solver, task, args)
        began = time.thread_time()
        result = task(self._backend, *args)
        in_python = time.thread_time() - began - _EVENT_SECONDS * np.sum(getattr(result, "events", 0))
        self._python_seconds += min(in_python, _PYTHON_SECONDS / 4)  # one long task may have been compiling
        if self._python_seconds > _PYTHON_SECONDS:
            HELPERS.start(self.count - 1, *self._solver)
        return result


class Processes:
    """These workers are processes. The outside libraries need them, since a call of theirs cannot be interrupted."""

    def __init__(self, network: Network, backend: str, count: int) -> None:
        self.count = count
        # A missing library or compiler is then one error, raised here, and what is built is built once.
        make_backend(backend, Network((), (), ()))
        self._solver = network, backend
        self._all: list[WorkerProcess] = []  # started on demand: passages that share the cores each need few
        self._idle: list[WorkerProcess] = []
        self._lock = threading.Lock()
        self._closed = False
        self._pool = ThreadPoolExecutor(count)

    def submit(self, task: Callable[..., T], *args: Any) -> Future[T]:
        return self._pool.submit(self._call, task, args)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        self._pool.shutdown(wait=False, cancel_futures=True)
        for worker in self._all:
            worker.kill()
        self._pool.shutdown()
        for worker in self._all:
            worker.close()

    def _call(self, task: Callable[..., T], args: tuple[Any, ...]) -> T:
        with self._lock:
            if self._closed:
                raise CancelledError
            if not self._idle:
                self._all.append(WorkerProcess())
                self._idle.append(self._all[-1])
            worker = self._idle.pop()
        try:
            return worker.call(*self._solver, task, args)
        finally:
            self._idle.append(worker)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def chain(first: Future[T], then: Callable[[T], T]) -> Future[T]:
    """Return the future of `then(first.result())`."""
    second: Future[T] = Future()
    relay(first, second, then)
    return second


def relay(first: Future[T], second: Future[T], then: Callable[[T], T] = lambda result: result) -> None:
    """Make `second` end as `first` does, with `then` applied to its result. Cancelling either cancels the other."""

    def settle(_: Future[T]) -> None:
        with suppress(InvalidStateError):  # it was cancelled
            try:
                if first.cancelled():
                    second.cancel()
                else:
                    second.set_result(then(first.result()))
            except BaseException as error:
                second.set_exception(error)

    second.add_done_callback(lambda _: first.cancel())
    first.add_done_callback(settle)
