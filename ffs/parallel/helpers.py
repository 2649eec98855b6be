"""Helper processes take over tasks that would spend their time on threads waiting for the interpreter lock.

Tuning a small model is mostly Python, and two threads are then slower than one. But a process takes seconds and 200 MB
to start. So helpers start only once that has shown, and serve every passage that is under way.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ffs.backends.contract import Backend
from ffs.model.network import Network
from ffs.parallel.process import WorkerProcess

_MOST_HELPERS = 3  # processes. Tuning runs at most four tasks at once, and a thread takes one of them


class Helpers:
    """The helper processes are shared by all pools of threads, and live as long as one of those uses them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._all: list[WorkerProcess] = []
        self._idle: list[WorkerProcess] = []

    def join(self) -> None:
        """Count one more pool of threads as a user."""
        with self._lock:
            self._users += 1

    def leave(self) -> None:
        """Count one user less, and end the processes if it was the last."""
        with self._lock:
            self._users -= 1
            if self._users:
                return
            ended = self._all
            self._all = []
            self._idle = []
        for helper in ended:
            helper.kill()
            helper.close()

    def start(self, count: int, network: Network, backend: str) -> None:
        """Start processes in the background until there are `count`. One that fails to start is never used."""
        with self._lock, suppress(OSError):
            while self._users and len(self._all) < min(count, _MOST_HELPERS):
                self._all.append(WorkerProcess())
                threading.Thread(
                    target=self._prepare, args=(self._all[-1], network, backend), daemon=True
                ).start()

    @contextmanager
    def borrow(self) -> Iterator[WorkerProcess | None]:
        """Yield an idle process for one task, or None if all are busy."""
        with self._lock:
            helper = self._idle.pop() if self._idle else None
        try:
            yield helper
        finally:
            self._mark_idle(helper)

    def _prepare(self, helper: WorkerProcess, network: Network, backend: str) -> None:
        with suppress(Exception):
            helper.call(network, backend, _nothing, ())
            self._mark_idle(helper)

    def _mark_idle(self, helper: WorkerProcess | None) -> None:
        with self._lock:
            if helper and helper in self._all and helper.alive:
                self._idle.append(helper)


def _nothing(backend: Backend) -> None:
    """Do nothing. Running this task makes a process import the package and build its backend."""
    pass


HELPERS = Helpers()
