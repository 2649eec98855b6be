"""Time, cost and memory of the main job, as a user runs it.

python -m benchmarks.main_job --seeds 1 2 3 --workers 2 1 --error 0.1
python -m benchmarks.main_job --start-up
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MODEL = Path(__file__).parents[1] / "models" / "wt_loop.xml"


def run(*words: object, **environment: str) -> tuple[str, float, float, float]:
    """The output of `python -m ffs`, with its wall seconds, processor seconds and peak megabytes."""
    began = time.monotonic()
    command = [sys.executable, "-m", "ffs", *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | environment) as child:
        output = child.stdout.read()
        usage = os.wait4(child.pid, 0)[2]
    if not output:
        raise SystemExit(f"{command} printed nothing")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return output, time.monotonic() - began, usage.ru_utime + usage.ru_stime, megabytes


def start_up() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for state in ("empty", "warm"):
            wall = run("simulate", MODEL, "--until", 1, "--steps", 1, "--seed", 1, NUMBA_CACHE_DIR=cache)[1]
            print(f"{state} cache: {wall:.1f} s for a command that fires its first events and ends")


def main_job(seeds: list[int], workers: list[int], error: float) -> None:
    print("| seed | workers | lysogen | anti-immune | events, lysogen | cost | wall, s | ns an event | MB |")
    print("| --- " * 9 + "|")
    results = {}
    for seed in seeds:
        for count in workers:
            output, wall, cpu, peak = run(
                "run", MODEL, "--seed", seed, "--workers", count, "--error", error, "--json"
            )
            both = json.loads(output)["transitions"]
            first = results[seed] = both[0]
            times = [
                f"{t['generations']:.3g} ± {t['relative_error']:.0%}" + " (!)" * (not t["converged"])
                for t in both
            ]
            cost, each = (
                first["events"] * first["relative_error"] ** 2,
                cpu / sum(t["events"] for t in both) * 1e9,
            )
            cells = [
                seed,
                count,
                *times,
                f"{first['events']:.1e}",
                f"{cost:.1e}",
                round(wall),
                round(each),
                round(peak),
            ]
            print("|", " | ".join(map(str, cells)), "|", flush=True)
    if len(results) > 2:
        rates, errors, events = (
            [r[key] for r in results.values()] for key in ("rate", "relative_error", "events")
        )
        scatter = statistics.stdev(rates) / statistics.mean(rates)
        print(f"\nscatter / claimed error: {scatter / statistics.mean(errors):.2f}")
        print(f"cost by the scatter: {statistics.mean(events) * scatter**2:.1e}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--workers", type=int, nargs="+", default=[2])
    parser.add_argument("--error", type=float, default=0.1)
    parser.add_argument("--start-up", action="store_true", help="time the way to the first event instead")
    arguments = parser.parse_args()
    if arguments.start_up:
        start_up()
    else:
        main_job(arguments.seeds, arguments.workers, arguments.error)
