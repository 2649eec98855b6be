"""Time, cost and memory of the main job, as a user runs it.

python -m benchmarks.main_job --seeds 1 2 3 --workers 2 1 --error 0.1
python -m benchmarks.main_job --seeds 1 2 3 --baseline 2f9b3dc
python -m benchmarks.main_job --start-up
"""

import argparse
import itertools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.suite.sampler import ROOT, checkout
from ffs.model.errors import InputError

MODEL = ROOT / "models" / "wt_loop.xml"
FIRST_EVENTS = "simulate", MODEL, "--until", 1, "--steps", 1, "--seed", 1


class Timing(NamedTuple):
    output: str
    wall: float
    cpu: float
    megabytes: float

    @property
    def transitions(self) -> list[dict[str, Any]]:
        return json.loads(self.output)["transitions"]


def run(folder: Path, *words: object, **environment: str) -> Timing:
    """`python -m ffs`, with the `ffs/` that is in `folder`."""
    began = time.monotonic()
    command = [sys.executable, "-m", "ffs", *map(str, words)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | environment, cwd=folder
    ) as child:
        output = child.stdout.read()
        usage = os.wait4(child.pid, 0)[2]
    if not output:
        raise SystemExit(f"{command} printed nothing")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Timing(output, time.monotonic() - began, usage.ru_utime + usage.ru_stime, megabytes)


def start_up() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for state in ("empty", "warm"):
            wall = run(ROOT, *FIRST_EVENTS, NUMBA_CACHE_DIR=cache).wall
            print(f"{state} cache: {wall:.1f} s for a command that fires its first events and ends")


def main_job(samplers: dict[str, Path], seeds: list[int], workers: list[int], error: float) -> None:
    """The samplers take turns, so that a change in the machine's speed hits them alike."""
    for folder in samplers.values():
        run(folder, *FIRST_EVENTS)  # compiles the kernel
    print(
        "| sampler | seed | workers | lysogen | anti-immune | events, lysogen | cost | wall, s | ns an event | MB |"
    )
    print("| --- " * 10 + "|")
    timings: dict[tuple[str, int], list[Timing]] = {}
    for seed, count, (name, folder) in itertools.product(seeds, workers, samplers.items()):
        timing = run(folder, "run", MODEL, "--seed", seed, "--workers", count, "--error", error, "--json")
        timings.setdefault((name, count), []).append(timing)
        print("|", " | ".join(map(str, [name, seed, count, *_cells(timing)])), "|", flush=True)
    if len(seeds) > 2:
        for (name, count), runs in timings.items():
            print(f"\n{name}, {count} workers: {_summary(runs)}")


def _cells(timing: Timing) -> list[str]:
    both = timing.transitions
    times = [
        f"{t['generations']:.3g} ± {t['relative_error']:.0%}" + " (!)" * (not t["converged"]) for t in both
    ]
    events, each = both[0]["events"], timing.cpu / sum(t["events"] for t in both) * 1e9
    costs = events, events * both[0]["relative_error"] ** 2
    return [
        *times,
        *(f"{x:.1e}" for x in costs),
        *(f"{x:.0f}" for x in (timing.wall, each, timing.megabytes)),
    ]


def _summary(runs: list[Timing]) -> str:
    rates, errors, events = (
        [timing.transitions[0][key] for timing in runs] for key in ("rate", "relative_error", "events")
    )
    scatter, walls = statistics.stdev(rates) / statistics.mean(rates), [timing.wall for timing in runs]
    return (
        f"median {statistics.median(walls):.0f} s, slowest {max(walls):.0f} s, "
        f"scatter / claimed error {scatter / statistics.mean(errors):.2f}, "
        f"cost by the scatter {statistics.mean(events) * scatter**2:.1e}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--workers", type=int, nargs="+", default=[2])
    parser.add_argument("--error", type=float, default=0.1)
    parser.add_argument("--baseline", help="a checkout or git revision to time in turn with this one")
    parser.add_argument("--start-up", action="store_true", help="time the way to the first event instead")
    arguments = parser.parse_args()
    if arguments.start_up:
        return start_up()
    samplers = {"this": ROOT}
    if arguments.baseline:
        try:
            samplers[arguments.baseline] = checkout(arguments.baseline)
        except InputError as error:
            parser.error(str(error))
    main_job(samplers, arguments.seeds, arguments.workers, arguments.error)


if __name__ == "__main__":
    main()
