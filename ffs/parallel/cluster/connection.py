"""A Dask client is wrapped here, so that it gives ordinary futures and plain error messages."""

from __future__ import annotations

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, InvalidStateError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

from ffs.model.errors import InputError

T = TypeVar("T")

_CONNECT_SECONDS = 15
_RECOUNT_SECONDS = 2
_CLIENT_LOGGERS = ("distributed.client", "distributed.batched", "distributed.core", "tornado.application")


class ClusterError(InputError):
    """The cluster cannot be used, whatever the model."""


@contextmanager
def connect(scheduler: Any) -> Iterator[Cluster]:
    """Yield the cluster at an address, or that of a `distributed.Client`. What was open already is left open."""
    if isinstance(scheduler, Cluster):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError(
            'A cluster needs Dask. In a clone of this project, run: pip install ".[dask]"'
        ) from None
    with ExitStack() as stack:
        if isinstance(scheduler, str) and scheduler.strip():
            stack.enter_context(_quiet_disconnection())
            try:
                client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise ClusterError(
                    f"No Dask scheduler answers at {scheduler!r} ({error}). Give the address that it printed."
                ) from None
            stack.callback(_disconnect, client)
        elif isinstance(scheduler, Client) and scheduler.status == "running":
            client = scheduler
        else:
            raise ClusterError(
                f"The scheduler is {scheduler!r}. Give an address or an open distributed.Client."
            )
        cluster = Cluster(client)
        stack.callback(cluster.close)
        yield cluster


@contextmanager
def _quiet_disconnection() -> Iterator[None]:
    """Hide the tracebacks that Dask logs when it loses its scheduler. `ClusterError` says the same in one message."""

    def is_news(record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        return not isinstance(error, OSError | asyncio.CancelledError)

    with ExitStack() as stack:
        for logger in map(logging.getLogger, _CLIENT_LOGGERS):
            logger.addFilter(is_news)
            stack.callback(logger.removeFilter, is_news)
        yield


def _disconnect(client: Any) -> None:
    with suppress(Exception):  # a scheduler that hangs must not hold up Ctrl-C
        client.close(timeout=0.5)


class Cluster:
    """This submits calls to a Dask client, and turns every fault of the cluster into a `ClusterError`."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._closed = False
        self._pending: set[Future[Any]] = set()
        self._lock = threading.Lock()
        self._threads = 0
        self._recount = 0.0

    def threads(self) -> int:
        """Return the number of threads of all workers. It changes as workers come and go."""
        if time.monotonic() > self._recount:
            try:
                self._threads = sum(self._client.nthreads().values())
            except Exception as error:
                raise _lost(error) from None
            self._recount = time.monotonic() + _RECOUNT_SECONDS
        return self._threads

    def submit(self, call: Callable[..., T], *args: Any) -> Future[T]:
        future: Future[T] = Future()
        with self._lock:
            if self._closed:
                raise CancelledError
            self._pending.add(future)
        try:
            remote = self._client.submit(call, *args, pure=False)
        except Exception as error:
            raise _lost(error) from None

        def settle(_: Any) -> None:
            if future.done():
                return
            with suppress(InvalidStateError):  # it was cancelled
                try:
                    future.set_result(remote.result())
                except BaseException as error:
                    future.set_exception(_lost(error))

        def forget(_: Any) -> None:
            with self._lock:
                self._pending.discard(future)
            remote.release()

        future.add_done_callback(forget)
        remote.add_done_callback(settle)
        return future

    def close(self) -> None:
        """Cancel every task. Whoever waits for one gets `CancelledError`."""
        with self._lock:
            self._closed, pending = True, list(self._pending)
        for future in pending:
            future.cancel()


def _lost(error: BaseException) -> ClusterError:
    cause = " ".join(str(error)[:300].split())
    return ClusterError(
        f"The cluster could not run a task ({type(error).__name__}: {cause}). Check that the "
        "scheduler is up, that the workers have enough memory, and that ffs-switch is installed on both."
    )
