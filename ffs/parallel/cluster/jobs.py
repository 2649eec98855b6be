"""A job is a few tasks that travel to a worker of the cluster together. This module packs and runs jobs."""

from __future__ import annotations

import functools
import io
import pickle
import threading
import time
import zlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ffs.backends import make_backend
from ffs.backends.contract import Backend
from ffs.model.expr import walk
from ffs.model.network import Network
from ffs.model.provenance import fingerprint, versions
from ffs.parallel.cluster.connection import ClusterError
from ffs.parallel.linear_algebra import single_threaded

NETWORKS = 16  # that a worker keeps built
Call = tuple[Callable[..., Any], tuple[Any, ...]]
_building = threading.Lock()


class Done(NamedTuple):
    """This is the outcome of one task. Its own error comes back as a value, since that is no fault of the cluster."""

    result: Any = None
    error: Exception | None = None
    seconds: float = 0.0


def pack_network(network: Network) -> bytes:
    # With operands pickled first, a deep formula needs no deep recursion.
    return zlib.compress(pickle.dumps((walk(r.propensity for r in network.reactions), network)))


def pack_calls(calls: Sequence[Call], network: Network) -> bytes:
    data = io.BytesIO()
    _Pickler(data, network).dump(calls)
    return data.getvalue()


def ffs_job(code: str, backend: str, packed_network: bytes, packed_calls: bytes) -> list[Done]:
    """Run the tasks of one job on a worker, unless its code differs from the fingerprint `code` of the caller's."""
    if code != fingerprint(backend):
        refusal = ClusterError(
            f"A worker runs other versions than this process, so its digits would differ: {versions(backend)}. "
            "Install the same versions on both, and restart the workers."
        )
        return [Done(error=refusal)]
    done = []
    try:
        with _building:
            network, solver = _build(backend, packed_network)
        with single_threaded():
            for task, args in _Unpickler(packed_calls, network).load():
                began = time.perf_counter()
                try:
                    done.append(Done(task(solver, *args), None, time.perf_counter() - began))
                except Exception as error:
                    done.append(Done(error=error))
    except Exception as error:
        return [Done(error=error)]
    return done


@functools.lru_cache(maxsize=NETWORKS)
def _build(backend: str, packed: bytes) -> tuple[Network, Backend]:
    _, network = pickle.loads(zlib.decompress(packed))
    return network, make_backend(backend, network)


class _Pickler(pickle.Pickler):
    """This pickler leaves out the network, which the worker has built already."""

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
