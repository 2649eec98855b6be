"""Linear algebra is kept to one thread.

The workers need the cores, and the last digits would depend on the number of threads.
"""

from __future__ import annotations

import functools
import importlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import LibController, ThreadpoolController


class _OneThread:
    """Calling this gives a context. The limit holds for as long as any thread of the process is in one."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._users = 0

    @functools.cached_property
    def _libraries(self) -> list[LibController]:
        importlib.import_module("scipy.linalg")  # it brings a BLAS of its own, unseen until it is loaded
        return ThreadpoolController().lib_controllers

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._before = [library.num_threads for library in self._libraries]
            self._users += 1
            self.include_this_thread()
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    for library, count in zip(self._libraries, self._before, strict=True):
                        _limit(library, count)

    def include_this_thread(self) -> None:
        """Apply the limit to the calling thread too. Some libraries, such as MKL, keep one for each thread."""
        with self._lock:
            for library in self._libraries if self._users else ():
                _limit(library, 1)


def _limit(library: LibController, count: int) -> None:
    # In threadpoolctl 3.8, the public method of OpenBLAS ignores every thread but the first that called it.
    getattr(library, "_real_set_num_threads", library.set_num_threads)(count)


single_threaded = _OneThread()
