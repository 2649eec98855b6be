"""This module chooses the kind of workers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from ffs.model.errors import InputError
from ffs.model.network import Network
from ffs.parallel.workers import Processes, Threads, Workers, available_cores


@contextmanager
def start_workers(
    network: Network, backend: str, count: int | None = None, scheduler: Any = None
) -> Iterator[Workers]:
    """Yield workers on the Dask cluster of `scheduler` if there is one, and else on `count` cores of this machine."""
    if scheduler is not None:
        from ffs.parallel.cluster.connection import connect
        from ffs.parallel.cluster.workers import ClusterWorkers

        with connect(scheduler) as cluster, closing(ClusterWorkers(cluster, network, backend)) as remote:
            yield remote
        return
    if count is not None and count < 1:
        raise InputError(f"The number of workers is {count}. Give 1 or more.")
    kind = Threads if backend == "native" else Processes
    workers = kind(network, backend, count or available_cores())
    try:
        yield workers
    finally:
        workers.close()
