"""Processes that take tasks off threads, where those spend their time waiting for the interpreter lock.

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

_MOST = 3


class Helpers:
    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._all: list[WorkerProcess] = []
        self._idle: list[WorkerProcess] = []

    def join(self) -> None:
        with self._lock:
            self._users += 1

    def leave(self) -> None:
        """The last to leave ends them."""
        with self._lock:
            self._users -= 1
            if self._users:
                return
            ended, self._all, self._idle = self._all, [], []
        for helper in ended:
            helper.kill()
            helper.close()

    def start(self, count: int, network: Network, backend: str) -> None:
        """Bring them up to `count`, in the background. One that fails to start is simply never lent."""
        with self._lock, suppress(OSError):
            while self._users and len(self._all) < min(count, _MOST):
                self._all.append(WorkerProcess())
                threading.Thread(
                    target=self._prepare, args=(self._all[-1], network, backend), daemon=True
                ).start()

    @contextmanager
    def borrow(self) -> Iterator[WorkerProcess | None]:
        """None if none is idle."""
        with self._lock:
            helper = self._idle.pop() if self._idle else None
        try:
            yield helper
        finally:
            self._offer(helper)

    def _prepare(self, helper: WorkerProcess, network: Network, backend: str) -> None:
        with suppress(Exception):
            helper.call(network, backend, _nothing, ())
            self._offer(helper)

    def _offer(self, helper: WorkerProcess | None) -> None:
        with self._lock:
            if helper and helper in self._all and helper.alive:
                self._idle.append(helper)


def _nothing(backend: Backend) -> None:
    pass


HELPERS = Helpers()
