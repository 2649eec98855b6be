"""Score the sampler on generated switches whose binding runs from slow to fast, against the master equation.

    python -m benchmarks.fast_binding [--first 0] [--count 60]

Each is sampled with `--method ffs` on one worker. Its complexes last from 1 to 1e-6 of a protein's lifetime.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

import ffs
from benchmarks.scoring import Tally, command_line
from benchmarks.suite.exact import load
from benchmarks.suite.switch import Switch, reactions
from benchmarks.suite.wells import log_uniform, whole
from ffs.sbml import parse_formula
from ffs.states.steady import steady_states

_SOLVING = 8  # seconds for the master equation, after which another model is drawn
_TIMES = 1e4, 1e25  # the range of mean times, in lifetimes of a protein


def _made(rng: Generator, name: str, most: float, half: float) -> str:
    power = whole(rng, 2, 4)
    return f"{most * rng.uniform(0.05, 0.2)} + {most} * {name}^{power} / ({half}^{power} + {name}^{power})"


def titration(rng: Generator, parting: float) -> tuple[dict[str, int], str, list[str]]:
    """An inhibitor holds an activator. Both are made and lost."""
    most, inhibitor = rng.uniform(20, 36), rng.uniform(2, 6)
    lines = [f"=> A; {_made(rng, 'A', most, most * rng.uniform(0.35, 0.5))}", f"=> I; {inhibitor}"]
    lines += [f"A + I => C; {parting / log_uniform(rng, 1, 8)}", f"C => A + I; {parting}"]
    return {"A": 0, "I": 0, "C": 0}, "A + C", [*lines, "A => ; 1", "I => ; 1", "C => ; 1"]


def protease(rng: Generator, parting: float) -> tuple[dict[str, int], str, list[str]]:
    """A protease is saturated by its substrate."""
    most, enzymes = rng.uniform(60, 200), whole(rng, 15, 40)
    lines = [f"=> S; {_made(rng, 'S', most, most * rng.uniform(0.15, 0.4))}", "S => ; 1"]
    lines += [f"S + E => C; {parting / log_uniform(rng, 2, 20)}", f"C => S + E; {parting}"]
    return (
        {"S": 0, "E": enzymes, "C": 0},
        "S + C",
        [*lines, f"C => E; {rng.uniform(0.2, 0.5) * most / enzymes}"],
    )


def decoys(rng: Generator, parting: float) -> tuple[dict[str, int], str, list[str]]:
    """Decoy sites shelter a protein from decay."""
    most = rng.uniform(40, 150)
    lines = [f"=> X; {_made(rng, 'X', most, most * rng.uniform(0.4, 0.65))}", "X => ; 1"]
    lines += [f"X + D => B; {parting / log_uniform(rng, 5, 100)}", f"B => X + D; {parting}"]
    return {"X": 0, "D": whole(rng, 15, 60), "B": 0}, "X + B", lines


def dimers(rng: Generator, parting: float) -> tuple[dict[str, int], str, list[str]]:
    """Only the dimer activates."""
    most = rng.uniform(60, 160)
    lines = [f"=> X; {_made(rng, 'D', most, most * rng.uniform(0.12, 0.25))}", "X => ; 1", "D => ; 1"]
    lines += [f"X + X => D; {parting / log_uniform(rng, 10, 100)}", f"D => X + X; {parting}"]
    return {"X": 0, "D": 0}, "X + 2 * D", lines


KINDS = titration, protease, decoys, dimers


class Case(NamedTuple):
    kind: str
    parting: float
    switch: Switch
    mean_time: float


def draw(seed: int) -> Case:
    """Return a passage between the two stable points, in either direction. No sampler has a say in which."""
    rng, kind = np.random.default_rng([3, seed]), KINDS[seed % len(KINDS)]
    parting = log_uniform(rng, 1, 1e6)
    while True:
        start, total, lines = kind(rng, parting)
        model = load(Switch(start, reactions(*lines), "", ""))
        network = model.network
        stable = steady_states(network, np.array(network.initial)).stable
        if len(stable) != 2:
            continue
        formula = parse_formula(model, total)
        low, high = sorted(round(network.evaluate([formula], point.state)[0]) for point in stable)
        ends = (f"{total} <= {low}", f"{total} >= {high}")[:: rng.choice([1, -1])]
        switch = Switch(start, reactions(*lines), *ends)
        solved = ffs.switching_rate(model, *ends, method="exact", error=0.01, max_seconds=_SOLVING)
        if solved.converged and _TIMES[0] < solved.mean_time < _TIMES[1]:
            return Case(kind.__name__, parting, switch, solved.mean_time)


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=60)
    arguments = parser.parse_args()
    tally, slowed = Tally(), 0
    for seed in range(arguments.first, arguments.first + arguments.count):
        kind, parting, switch, truth = draw(seed)
        title = f"{kind:10} {parting:8.1e}"
        found = tally.score(title, truth, load(switch), switch.first, switch.second, seed, arguments.seconds)
        slowed += any(notice.code == "fast-binding" for notice in found.notices)
    print(f"{tally} Binding was slowed in {slowed}.")


if __name__ == "__main__":
    main()
