"""Time the native kernel beside libRoadRunner, GillesPy2's C++ solver, rebop, bngsim and COPASI, on one core.

The solvers take turns for several rounds, and each one's best round counts. Time is CPU time, child processes
included. Peers do not count their events, so all are credited with the native kernel's mean number in a run.
"""

from __future__ import annotations

import argparse
import itertools
import math
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.peer_solvers import LARGE, PEERS, Methods, Run, roadrunner_on, timed
from benchmarks.workloads import LAMBDA, WORKLOADS, Workload
from ffs.backends import make_backend
from ffs.backends.contract import Backend, Record, Stream
from ffs.model.expr import Floats
from ffs.model.network import Network

SLOW = ("COPASI", "GillesPy2")  # to set up on a large network
REFERENCE_RUNS = 400
AGREEMENT = 4.5  # standard errors: about 200 means are compared


@dataclass
class Entrant:
    name: str
    setup: float
    run: Run
    runs: int  # in a round
    ends: list[Floats]
    seconds_per_run: float = math.inf


def record(backend: Backend, network: Network, runs: int, until: float, seed: int) -> Record:
    return backend.record(np.tile(network.initial, (runs, 1)), np.array([0.0, until]), Stream(seed))


def native(network: Network) -> Methods:
    backend = make_backend("native", network)
    record(backend, network, 1, 1e-9, 0)  # compiles, or loads what was compiled

    def run(runs: int, until: float, seed: int) -> Floats:
        return record(backend, network, runs, until, seed).states[:, -1, : len(network.species)]

    return {"": partial(timed, run)}


def reduced_lambda(network: Network) -> Methods:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "reduced.xml")
        subprocess.run(
            [sys.executable, "-m", "ffs", "reduce", LAMBDA, "--out", path], check=True, stdout=sys.stderr
        )
        return roadrunner_on(path.read_text(encoding="utf-8"), network.species)


def enter(name: str, set_up: Callable[[Network], Methods], workload: Workload, seconds: float) -> Entrant:
    """The solver with its fastest method, and the number of runs that fills a round."""
    setup, methods = timed(set_up, workload.network)
    entrants = {}
    for method, run in methods.items():
        samples = []
        for runs in (4**i for i in itertools.count()):
            gross, (net, ends) = timed(run, runs, workload.until, 100 + runs)
            samples.append(ends)
            if gross > seconds / 8:
                break
        label = f"{name} ({method})" if method else name
        entrants[net / runs] = Entrant(label, setup, run, math.ceil(runs * seconds / gross), samples)
    return entrants[min(entrants)]


def disagreement(ends: Floats, reference: Floats) -> float:
    """The largest difference in standard errors, over the ten most abundant species and the sum of all."""
    mean, variance = reference.mean(axis=0), reference.var(axis=0)
    # Rare ones are far from normal.
    common = [i for i in np.argsort(-mean)[:10] if mean[i] >= 1 and variance[i] > 0]
    a, b = (np.column_stack([states[:, common], states.sum(axis=1)]) for states in (ends, reference))
    error = np.vstack([a, b]).std(axis=0, ddof=1) * math.sqrt(1 / len(a) + 1 / len(b))
    return float(np.max(np.abs(a.mean(axis=0) - b.mean(axis=0)) / error))


def compare(
    workload: Workload, seconds: float, rounds: int, left_out: list[str]
) -> Iterator[tuple[Entrant, float, float]]:
    """Each solver, the native one first, with its nanoseconds an event and its disagreement."""
    network = workload.network
    solvers = {
        "native": native,
        **(PEERS if workload.plain else {"libRoadRunner, reduced file": reduced_lambda}),
    }
    entrants = [
        enter(name, set_up, workload, seconds) for name, set_up in solvers.items() if name not in left_out
    ]
    reference = record(make_backend("native", network), network, REFERENCE_RUNS, workload.until, 0)
    for lap in range(rounds):
        for entrant in entrants:
            spent, ends = entrant.run(entrant.runs, workload.until, 1 + lap)
            entrant.seconds_per_run = min(entrant.seconds_per_run, spent / entrant.runs)
            entrant.ends.append(ends)
    for entrant in entrants:
        z = disagreement(np.vstack(entrant.ends), reference.states[:, -1, : len(network.species)])
        yield entrant, 1e9 * entrant.seconds_per_run / reference.events.mean(), z


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.peers", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=WORKLOADS, default=list(WORKLOADS), metavar="WORKLOAD")
    parser.add_argument("--quick", action="store_true", help="one short round, and a small sparse network")
    parser.add_argument(
        "--slow", nargs="+", choices=SLOW, default=[], help="run these on the large network too: minutes each"
    )
    options = parser.parse_args()
    seconds, rounds = (0.1, 1) if options.quick else (0.5, 3)
    print("| workload | reactions | solver | set-up, s | ns an event | over native | runs | means, in s.e. |")
    print("| --- | ---: | --- | ---: | ---: | ---: | ---: | ---: |")
    agreed = True
    for name in options.only:
        workload = WORKLOADS[name](options.quick)
        size = len(workload.network.reactions)
        left_out = [peer for peer in SLOW if size >= LARGE and peer not in options.slow]
        rows = list(compare(workload, seconds, rounds, left_out))
        for entrant, cost, z in rows:
            agreed &= z < AGREEMENT
            print(
                f"| {name} | {size} | {entrant.name} | {entrant.setup:.1f} "
                f"| {cost:.1f} | {cost / rows[0][1]:.1f} | {sum(map(len, entrant.ends))} "
                f"| {z:.1f}{'' if z < AGREEMENT else ' DIFFERS'} |",
                flush=True,
            )
        for peer in left_out:
            print(f"| {name} | {size} | {peer}: not run without `--slow {peer}` | | | | | |")
    print(f"\nThe means {'agree' if agreed else 'do NOT agree'} within {AGREEMENT} standard errors.")
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
