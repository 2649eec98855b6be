"""Tasks on a Dask cluster. Each carries all that it needs, so workers can come and go and share no files."""

from __future__ import annotations

import functools
import io
import pickle
import threading
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, InvalidStateError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

from ffs.backends import make_backend
from ffs.backends.contract import Backend
from ffs.errors import InputError
from ffs.model.expr import walk
from ffs.model.network import Network
from ffs.provenance import fingerprint, versions
from ffs.workers import single_threaded

T = TypeVar("T")

NETWORKS = 16  # that a worker keeps built
_CONNECT_SECONDS = 15
_building = threading.Lock()


class ClusterError(InputError):
    """The cluster cannot be used, whatever the model."""


@contextmanager
def connect(scheduler: Any) -> Iterator[Cluster]:
    """`scheduler` is an address, a `distributed.Client` or a `Cluster`. What was open is left open."""
    if isinstance(scheduler, Cluster):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError("A cluster needs Dask. Install it with: pip install 'ffs-switch[dask]'") from None
    with ExitStack() as stack:
        if isinstance(scheduler, str) and scheduler.strip():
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


def _disconnect(client: Any) -> None:
    with suppress(Exception):  # a scheduler that hangs must not hold up Ctrl-C
        client.close(timeout=0.5)


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client, self._closed = client, False
        self._pending: set[Future[Any]] = set()
        self._lock = threading.Lock()

    def threads(self) -> int:
        try:
            return sum(self._client.nthreads().values())
        except Exception as error:
            raise _lost(error) from None

    def submit(self, call: Callable[..., tuple[T, Exception | None]], *args: Any) -> Future[T]:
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
            try:
                result, failure = remote.result()
            except BaseException as error:
                result, failure = None, _lost(error)
            with suppress(InvalidStateError):  # it was cancelled
                future.set_exception(failure) if failure else future.set_result(result)

        def forget(_: Any) -> None:
            with self._lock:
                self._pending.discard(future)
            remote.release()

        future.add_done_callback(forget)
        remote.add_done_callback(settle)
        return future

    def close(self) -> None:
        """Whoever waits for a task gets `CancelledError`."""
        with self._lock:
            self._closed, pending = True, list(self._pending)
        for future in pending:
            future.cancel()


def _lost(error: BaseException) -> ClusterError:
    return ClusterError(
        f"The cluster could not run a task ({type(error).__name__}: {str(error)[:300].strip()}). Check that the "
        "scheduler is up, that the workers have enough memory, and that ffs-switch is installed on both."
    )


class ClusterWorkers:
    def __init__(self, cluster: Cluster, network: Network, backend: str) -> None:
        self._cluster, self._network, self._backend = cluster, network, backend
        # With operands pickled first, a deep formula needs no deep recursion.
        self._packed = zlib.compress(pickle.dumps((walk(r.propensity for r in network.reactions), network)))

    @property
    def count(self) -> int:
        """Never below 2, so that a task is on its way while another runs."""
        return max(self._cluster.threads(), 2)

    def submit(self, task: Callable[..., T], *args: Any) -> Future[T]:
        request = io.BytesIO()
        _Pickler(request, self._network).dump((task, args))
        code = fingerprint(self._backend)
        return self._cluster.submit(ffs_task, code, self._backend, self._packed, request.getvalue())


class _Pickler(pickle.Pickler):
    """Leaves out the network, which the worker has built already."""

    def __init__(self, file: io.BytesIO, network: Network) -> None:
        super().__init__(file)
        self._network = network

    def persistent_id(self, value: Any) -> str | None:
        return "network" if value is self._network else None


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes, network: Network) -> None:
        super().__init__(io.BytesIO(data))
        self._network = network

    def persistent_load(self, _: Any) -> Network:
        return self._network


def ffs_task(code: str, backend: str, packed: bytes, request: bytes) -> tuple[Any, Exception | None]:
    """Runs on a worker. The task's own errors come back as values: they are no fault of the cluster's."""
    if code != fingerprint(backend):
        return None, ClusterError(
            f"A worker runs other versions than this process, so its digits would differ: {versions(backend)}. "
            "Install the same versions on both, and restart the workers."
        )
    try:
        with _building:
            network, solver = _build(backend, packed)
        task, args = _Unpickler(request, network).load()
        with single_threaded():
            return task(solver, *args), None
    except Exception as error:
        return None, error


@functools.lru_cache(maxsize=NETWORKS)
def _build(backend: str, packed: bytes) -> tuple[Network, Backend]:
    _, network = pickle.loads(zlib.decompress(packed))
    return network, make_backend(backend, network)
