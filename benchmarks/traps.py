"""Score the sampler on generated models in which something else can happen first, against the master equation.

    python -m benchmarks.traps [--first 0] [--count 60] [--kind NAME ...]

Each seed draws a kind, its constants, and either a mean time or a deadline. Every third model is enlarged by a chain of
reporters, which changes no answer. It is sampled with `--method ffs` on one worker.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

import ffs
from benchmarks.scoring import Tally, command_line
from benchmarks.suite.wells import log_uniform, whole

_SOLVING = 10  # seconds for the master equation, after which another model is drawn


class Question(NamedTuple):
    text: str  # Antimony, in which X is the species that flips
    first: str
    second: str


def _gene(rng: Generator, dose: str, *lines: str, leak: float = 0.0, also: str = "") -> Question:
    """A gene that activates itself in proportion to `dose`, and the passage out of its low state."""
    most = rng.uniform(30, 50)
    low, half = most * rng.uniform(0.07, 0.12), most * rng.uniform(0.58, 0.75)
    made = f"=> X; {leak:.3g} + {dose} * ({low:.3g} + {most:.3g} * X^4 / ({half:.3g}^4 + X^4))"
    text = "\n".join([f"species X = {round(low)}", made, "X => ; X", *lines])
    return Question(text, f"X <= {round(low) + 1} && {also}", f"X >= {round(most * rng.uniform(1.1, 1.5))}")


def _rare(rng: Generator, low: float = 1e-11, high: float = 1e-5) -> str:
    return f"{log_uniform(rng, low, high):.2g}"


def rescue(rng: Generator) -> Question:
    """A fitter mutant may take over before the population dies out."""
    room, gain = rng.uniform(30, 55), rng.uniform(2.1, 2.4)
    death = f"(1 + (X + R) / {room:.3g})"
    text = f"""species X = {round(room)}, R = 0
        X => 2 X; 2 * X; X => ; X * {death}; X => R; {_rare(rng, 1e-9, 1e-6)} * X
        R => 2 R; {gain:.3g} * R; R => ; R * {death}"""
    return Question(text, f"X >= {round(0.9 * room)} && R <= 0", "X + R <= 0")


def plasmid(rng: Generator) -> Question:
    """The gene's plasmid may be lost, and is very seldom taken up again."""
    copies = whole(rng, 7, 13)
    lines = f"species P = {copies}", f"=> P; 0.4 * P / (1 + (P / {copies})^4) + {_rare(rng, 1e-13, 1e-8)}"
    return _gene(rng, "P / (P + 0.5)", *lines, "P => ; 0.1 * P", also=f"P >= {copies}")


def silencing(rng: Generator) -> Question:
    """Marks are added one by one and soon removed, but the full set silences the gene for long."""
    marks, adding = whole(rng, 2, 4), log_uniform(rng, 1e-3, 3e-2)
    added = f"=> M; piecewise({adding:.2g}, M < {marks}, 0)"
    removed = f"M => ; piecewise({_rare(rng, 1e-11, 1e-7)} * M, M >= {marks}, M)"
    return _gene(rng, f"piecewise(1, M < {marks}, 0.2)", "species M = 0", added, removed, also=f"M < {marks}")


def mutations(rng: Generator) -> Question:
    """Each of two mutations makes the gene stronger."""
    hit = f"=> H; piecewise({_rare(rng, 1e-9, 1e-5)}, H < 2, 0)"
    return _gene(rng, f"(1 + {rng.uniform(0.1, 0.4):.2g} * H)", "species H = 0", hit, also="H <= 0")


def prion(rng: Generator) -> Question:
    """The gene's activator may collapse into aggregates."""
    total = whole(rng, 20, 35)
    seeded = f"N => P; {_rare(rng)} * N + {0.12 / total:.2g} * N * P * (P - 1) + {0.28 / total:.2g} * N * P"
    return _gene(rng, f"N / {total}", f"species N = {total}, P = 0", seeded, "P => N; 0.3 * P", also="P <= 0")


def dormancy(rng: Generator) -> Question:
    """A cell that seldom falls asleep outlives the population, and founds it again."""
    room = rng.uniform(25, 60)
    text = f"""species X = {round(room)}, D = 0
        X => 2 X; 2 * X; X => ; X * (1 + X / {room:.3g})
        X => D; piecewise({_rare(rng, 1e-10, 1e-6)} * X, D < 2, 0); D => X; {_rare(rng, 1e-8, 1e-4)} * D"""
    return Question(text, f"X >= {round(0.9 * room)} && D <= 0", "X + D <= 0")


def clustering(rng: Generator) -> Question:
    """In a rare division the plasmids cluster, and one daughter gets few."""
    copies = whole(rng, 8, 14)
    share = f"0.5 - {rng.uniform(0.25, 0.45):.2g} * bernoulli({_rare(rng, 1e-7, 1e-3)})"
    text = f"""substanceOnly species X = {copies}; age = 0; age' = 1
        X => 2 X; 6 * X / (1 + (X / {copies})^4)
        at (age >= 1): age = 0, X = binomial(X, {share})"""
    return Question(text, f"X >= {copies - 2}", "X <= 0")


def mutation_at_division(rng: Generator) -> Question:
    """A division may leave a mutation that raises the rate of synthesis."""
    made = rng.uniform(5, 9)
    text = f"""substanceOnly species X = {round(made)}, H = 0; age = 0; age' = 1
        => X; {made:.3g} * (1 + {rng.uniform(0.7, 1.6):.2g} * H)
        at (age >= 1): age = 0, X = binomial(X, 0.5), H = max(H, bernoulli({_rare(rng, 1e-9, 1e-5)}))"""
    return Question(text, f"X <= {round(made)} && H <= 0", f"X >= {round(made * rng.uniform(6, 8))}")


KINDS: dict[str, Callable[[Generator], Question]] = {
    kind.__name__: kind
    for kind in (rescue, plasmid, silencing, mutations, prion, dormancy, clustering, mutation_at_division)
}


def _with_reporters(text: str, count: int) -> str:
    sources = ["X / 10", *(f"Z{i}" for i in range(count - 1))]
    lines = (f"species Z{i} = 1; => Z{i}; {source}; Z{i} => ; Z{i}" for i, source in enumerate(sources))
    return "\n".join([text, *lines])


class Case(NamedTuple):
    question: Question
    by: float | None  # the deadline, if a probability is asked for
    truth: float


def draw(seed: int, kind: str) -> Case:
    """Draw until the master equation gives an answer. No sampler has a say in which."""
    rng = np.random.default_rng([4, seed])
    while True:
        question = KINDS[kind](rng)
        model = ffs.load(question.text, system_size=1)
        solved = ffs.switching_rate(model, *question[1:], method="exact", max_seconds=_SOLVING)
        by, truth = None, solved.mean_time
        if solved.converged and seed // len(KINDS) % 2:
            by = float(f"{min(truth, 1e12) * log_uniform(rng, 1e-3, 1):.2g}")
            (solved,) = ffs.probability(model, question.second, by, method="exact", max_seconds=_SOLVING)
            truth = solved.probability
        if solved.converged:
            text = _with_reporters(question.text, whole(rng, 8, 30)) if seed % 3 == 2 else question.text
            return Case(question._replace(text=text), by, truth)


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=60)
    parser.add_argument("--kind", nargs="+", choices=KINDS, default=KINDS, help="only the seeds of these")
    arguments = parser.parse_args()
    tally = Tally()
    for seed in range(arguments.first, arguments.first + arguments.count):
        if (kind := list(KINDS)[seed % len(KINDS)]) not in arguments.kind:
            continue
        (text, first, second), by, truth = draw(seed, kind)
        title = f"{kind:20} {'mean time' if by is None else f'by {by:.1e}':10}"
        tally.score(title, truth, ffs.load(text, system_size=1), by or first, second, seed, arguments.seconds)
    print(tally)


if __name__ == "__main__":
    main()
