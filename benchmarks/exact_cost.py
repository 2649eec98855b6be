"""Time and memory of one exact solve, from 1e3 to 1e6 states in one to four dimensions, beside Storm.

The model is a cascade of genes, each of which drives the next. Both solvers get the same chain: the likeliest
states, with every jump out of them ending it. Both find the mean time until then. The last table shows, for the
same cascades with ever more molecules, where `auto` changes over to sampling.

Each solve runs in a fresh process. Time is CPU time; memory is the rise of the peak resident set.
"""

from __future__ import annotations

import argparse
import json
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import sparse

import ffs
from ffs.exact.budget import Budget, TooLarge
from ffs.exact.elimination import Elimination
from ffs.exact.space import StateSpace
from ffs.parallel.linear_algebra import single_threaded
from ffs.problem.passage import pose_passage
from ffs.solve.exact_passage import solve_passages
from ffs.solve.job import Job, Patience
from ffs.solve.settings import Settings

SIZES = (10**3, 10**4, 10**5, 10**6)
LEVELS = {1: (1e3, 1e5, 1e7, 1e9), 2: (30, 100, 300, 1000, 3000), 3: (1, 2, 4, 8, 16), 4: (0.25, 0.5, 1, 2)}
STORM = {"storm Eigen": "EIGEN", "storm default": None}


def cascade(dimensions: int, level: float) -> ffs.Model:
    drivers = [level, *(f"{level / 2} + X{i} / 2" for i in range(dimensions - 1))]
    return ffs.load(
        "".join(
            f"species X{i} = {level:.0f}\n=> X{i}; {made}\nX{i} => ; X{i}\n" for i, made in enumerate(drivers)
        )
    )


def write_chain(dimensions: int, size: int, file: Path) -> float:
    """Returns the time that enumeration took. The counts are such that the edge is about six deviations out."""
    level = (size ** (1 / dimensions) / 10) ** 2
    network = cascade(dimensions, level).network
    began, space = time.process_time(), StateSpace(network, (), Budget())
    members, weights = np.zeros(0, np.int64), np.ones(1 + space.add(network.initial))
    while len(members) < size:
        members, weights = space.grow(members, weights / weights.max(), size - len(members))
    chain, _ = space.chain(members)
    sparse.save_npz(file, sparse.hstack([chain.matrix, chain.exits[:, None]], format="csr"), compressed=False)
    return time.process_time() - began


def ours(rates: sparse.csr_array) -> Callable[[], float]:
    inner, exits = sparse.csr_array(rates[:, :-1]), rates[:, [-1]].toarray()[:, 0]
    return lambda: Elimination(inner, exits, Budget()).total(np.ones(len(exits)))[0]


def storm(rates: sparse.csr_array, solver: str | None) -> Callable[[], float]:
    import stormpy

    size, entries, models = rates.shape[0], rates.tocoo(), stormpy.models
    builder = stormpy.datastructures.SparseMatrixBuilder[float](size + 1, size + 1)
    builder.add_next_values(*(x.tolist() for x in (entries.row, entries.col, entries.data)))
    builder.add_next_value(size, size, 1.0)
    labels = models.StateLabeling(size + 1)
    for label, state in (("init", 0), ("out", size)):
        labels.add_label(label)
        labels.add_label_to_state(label, state)
    parts = models.SparseModelComponents[float](builder.build(), labels, rate_transitions=True)
    model, (question,) = models.SparseCtmc[float](parts), stormpy.parse_properties('T=? [F "out"]')
    environment = stormpy.Environment() if solver else None
    if solver:
        environment.solver().set_linear_equation_solver_type(
            getattr(stormpy.environments.EquationSolverType, solver)
        )
    return lambda: float(stormpy.model_checking(model, question, environment=environment)[0])


def measure(name: str, file: str, limit: float) -> None:
    def prepare(rates: sparse.csr_array) -> Callable[[], float]:
        return ours(rates) if name == "ffs" else storm(rates, STORM[name])

    with single_threaded():
        prepare(sparse.csr_array([[0.0, 1.0]]))()  # load the libraries
        run = prepare(sparse.csr_array(sparse.load_npz(file)))
        Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
        before, began = _peak(), time.thread_time()  # a timer makes the process clock coarse
        signal.setitimer(signal.ITIMER_PROF, limit)
        try:
            value = run()
        except TooLarge:
            value = None
    print(json.dumps([value, time.thread_time() - began, _peak() - before]))


def _peak() -> float:
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1e3


def compare(limit: float) -> None:
    print("| dimensions | states | mean time | enumeration | ffs |", " | ".join(STORM), "|")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "chain.npz"
        write_chain(1, 1000, file)  # load the kernels
        for dimensions in LEVELS:
            beaten: set[str] = set()
            for size in SIZES:
                enumeration, cells, truth = write_chain(dimensions, size, file), [], None
                for name in ("ffs", *STORM):
                    words = ["--solve", name, str(file), "--limit", str(limit * (4 if name == "ffs" else 1))]
                    done = name not in beaten and subprocess.run(
                        [sys.executable, "-m", __spec__.name, *words], capture_output=True, text=True
                    )
                    if not done or done.returncode == -signal.SIGPROF:
                        beaten.add(name)
                        cells.append("out of time" if done else "not run")
                        continue
                    done.check_returncode()
                    value, seconds, memory = json.loads(done.stdout.splitlines()[-1])
                    truth = value if name == "ffs" else truth
                    off = f", off by {abs(value / truth - 1):.0e}" if truth and name != "ffs" else ""
                    cost = f"{seconds:.2g} s, {memory:.0f} MB{off}"
                    cells.append(f"refused in {seconds:.2g} s" if value is None else cost)
                mean = f"{truth:.1e}" if truth else ""
                print(
                    f"| {dimensions} | {size:.0e} | {mean} | {enumeration:.2g} s |",
                    " | ".join(cells),
                    "|",
                    flush=True,
                )


def change_over() -> None:
    print("\n| dimensions | molecules of each | auto | seconds |")
    for dimensions, levels in LEVELS.items():
        for level in levels:
            model, last = cascade(dimensions, level), f"X{dimensions - 1}"
            question = pose_passage(
                model, f"{last} <= {level:.0f}", f"{last} >= {level + 6 * level**0.5 + 6:.0f}", None, None
            )
            began = time.process_time()
            with single_threaded():
                (found,) = solve_passages([question], Job(Settings(0.1, seed=0)), Patience.QUICK)
            said = (
                f"{found.effort.state_count:,} states, to {found.quantity.relative_error:.0e}"
                if found
                else "samples"
            )
            print(f"| {dimensions} | {level:g} | {said} | {time.process_time() - began:.2f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--limit", type=float, default=10, help="seconds for each of Storm's solves (default: 10)"
    )
    parser.add_argument("--solve", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.solve:
        measure(*arguments.solve, arguments.limit)
    else:
        compare(arguments.limit)
        change_over()
