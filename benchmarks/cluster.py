"""Two Dask workers against one, on the very same tasks, tuning included.

One worker runs until the first batch that ends after --seconds. Two then run to that batch. The scheduler and the
client share this process, so on a machine with two cores they compete with the workers.
"""

from __future__ import annotations

import argparse
import math
import time
from contextlib import suppress

from distributed import Client, LocalCluster

import ffs
from ffs.problem.passage import pose_passage
from ffs.solve.choice import answer_all
from ffs.solve.job import Job
from ffs.solve.settings import Settings


class _Enough(Exception):
    pass


def measure(arguments: argparse.Namespace, workers: int, seconds: float, batches: float) -> tuple[float, int]:
    model = ffs.load(arguments.model)
    question = pose_passage(model, arguments.from_state, arguments.to_state)
    ends: list[tuple[float, float]] = []  # of each batch: the time, and this process's CPU time

    def progress(activity: str, _done: float) -> None:
        if activity == "sampling":
            ends.append((time.perf_counter() - began, time.process_time()))
            if ends[-1][0] >= seconds or len(ends) >= batches:
                raise _Enough

    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        LocalCluster(n_workers=workers, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        # Imports and the loading of kernels belong to starting a worker, not to a run.
        client.run(lambda: len(ffs.simulate(model, until=1, steps=1, workers=1)))
        began = time.perf_counter()
        with suppress(_Enough):
            job = Job(Settings(1e-4, arguments.seed, scheduler=client), progress=lambda _: progress)
            answer_all([question], job, lambda *_: None)
    (first, cpu_first), (last, cpu_last), gaps = ends[0], ends[-1], max(len(ends) - 1, 1)
    print(
        f"{workers} worker(s): {last:.1f} s for tuning and {len(ends)} batches, the first after {first:.1f} s. "
        f"For each batch: {1e3 * (last - first) / gaps:.1f} ms, and {1e3 * (cpu_last - cpu_first) / gaps:.1f} ms "
        "of CPU in the scheduler and the client",
        flush=True,
    )
    return last, len(ends)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", default="models/wt_loop.xml")
    parser.add_argument("from_state", nargs="?", default="lysogen")
    parser.add_argument("to_state", nargs="?", default="anti_immune")
    parser.add_argument("--seconds", type=float, default=65)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    one, batches = measure(arguments, 1, arguments.seconds, math.inf)
    two, _ = measure(arguments, 2, math.inf, batches)
    print(f"efficiency: {one / two / 2:.0%}")


if __name__ == "__main__":
    main()
