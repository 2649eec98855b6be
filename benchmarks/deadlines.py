"""Probabilities by a deadline: the standard benchmarks, generated problems, and a long deadline on a switch.

python -m benchmarks.deadlines table|generated|long|yeast [--method M] [--seeds N] [--first N]
"""

from __future__ import annotations

import argparse
import math
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import ffs
from ffs.exact.budget import Budget
from ffs.exact.deadlines import solve_deadlines
from ffs.problem.deadline import pose_deadlines

MODELS = Path(__file__).parents[1] / "models" / "deadlines"
TABLE = [
    ("production_degradation", "S2 >= 80", 100, 2.985961e-7),
    ("isomerisation", "B >= 30", 10, 1.191148e-5),
    ("futile_cycle", "S5 <= 25", 100, 1.738153e-7),
    ("yeast_polarisation", "Gbg >= 50", 20, 1.6725e-6),  # by `yeast`, below
    ("circuit_0x8E", "YFP >= 70", 1000, 6.29e-4),
    ("hill_toggle", "p2 > 10", 10, 5.16735e-8),
    ("hill_toggle", "p1 > 5 && p2 > 5", 10, 3.7600e-44),
    ("pulse", "n >= 150", 8, 1.58126e-5),
    ("drive", "n >= 75", 20, 2.49333e-12),
]
TOGGLE = "species A = 60, B = 0; => A; 2 + 60/(1 + (B/16)^3); => B; 2 + 60/(1 + (A/16)^3); A => ; A; B => ; B"


def timed(model: ffs.Model, to: str, by: float, **options: Any) -> tuple[ffs.Probability, float]:
    began = time.process_time()
    (row,) = ffs.probability(model, to, by, workers=1, progress=False, **options)
    return row, time.process_time() - began


def errors_off(row: ffs.Probability, truth: float) -> float:
    return (
        math.log(row.probability / truth) / row.relative_error
        if row.probability and row.relative_error
        else math.nan
    )


def line(name: str, row: ffs.Probability, truth: float, seconds: float) -> str:
    found = f"{row.probability:.4g} +- {row.relative_error:.1%}" if row.probability else "none"
    off = f"{errors_off(row, truth):+.1f} errors off" * (row.method != "master equation")
    codes = " ".join(warning.code for warning in row.warnings)
    return f"{name:24} {truth:<10.4g} {found:22} {off:16} {seconds:5.1f} s  {row.method} {codes}"


def table(method: str, seeds: range) -> None:
    for name, to, by, truth in TABLE:
        for seed in seeds:
            row, seconds = timed(ffs.load(MODELS / f"{name}.ant"), to, by, method=method, seed=seed)
            print(line(name, row, truth, seconds), flush=True)


def yeast(*_: object) -> None:
    """The master equation of `yeast_polarisation.ant` by uniformisation, with none of the package's code.

    Gd is taken to rejoin at once: it lasts 2e-5 where it matters.
    """
    from scipy import stats

    free, bound, whole = np.ogrid[:54, :130, :51]  # R, RL and G
    moves = {
        (1, 0, 0): 0.0038 + 0 * free,
        (-1, 0, 0): 0.0004 * free,
        (-1, 1, 0): 0.042 * 2 * free,
        (1, -1, 0): 0.010 * bound,
        (0, -1, -1): 0.011 * bound * whole,
        (0, 0, 1): 0.1 * (50 - whole),
        (0, 1, 0): 3.21 + 0 * free,
    }
    now, pace, reached, answer = np.zeros((54, 130, 51)), 85.0, 0.0, 0.0
    now[50, 0, 50], stay = 1, 1 - sum(moves.values()) / pace
    for weight in stats.poisson(20 * pace).pmf(np.arange(1950)):
        answer, after = answer + weight * reached, now * stay
        for move, rate in moves.items():
            to, start = (tuple(slice(max(d * s, 0), min(d * s, 0) or None) for d in move) for s in (1, -1))
            after[to] += (now * (rate / pace))[start]
        reached, after[..., 0], now = reached + after[..., 0].sum(), 0, after
    print(f"{answer:.5g}")


def generate(seed: int) -> tuple[ffs.Model, str, float]:
    """Five kinds of network. An odd seed has one of four kinds of input. The condition is far out in the tail of X."""
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(f"{math.exp(random.uniform(math.log(low), math.log(high))):.3g}")

    by, size, gain = between(1, 20), between(6, 25), between(0.4, 2)
    when, width = by * random.uniform(0.1, 0.8), by * between(0.03, 0.2)
    inputs = [
        f"1 + {min(gain, 0.9)}*sin({between(0.5, 5)}*time)",
        f"1 + {gain}*exp(-(((time - {when:.3g})/{width:.3g})^2))",
        f"piecewise({1 + gain}, time > {when:.3g} && time < {when + width:.3g}, 1)",
        f"1 + {gain / by:.3g}*time",
    ]
    drive, n = f"({inputs[seed // 2 % 4] if seed % 2 else 1})", round(size)
    networks = [
        f"X = {n}; => X; {size}*{drive} + {between(5, 40)}*X^3/({3 * size:.3g}^3 + X^3); X => ; X",
        f"X = 0; => {random.integers(2, 6)} X; {size / 4:.3g}*{drive}; X => ; X",
        f"M = 0, X = 0; => M; {size / 8:.3g}*{drive}; M => ; 2*M; => X; {between(3, 10)}*M; X => ; X/2",
        f"Y = {n}, X = 0; => X; {size}*{drive}/(1 + (Y/6)^2); => Y; {size}/(1 + (X/6)^2); X => ; X; Y => ; Y",
        f"S = {4 * n + 20}, X = 0, E = 1, C = 0; S + E => C; S*E/20; C => S + E; C; "
        f"C => X + E; 3*{drive}*C; X => S; X/3",
    ]
    model = ffs.load(f"species {networks[seed // 8 % 5]}")
    peaks = ffs.simulate(model, until=by, steps=50, runs=100, seed=seed, workers=1)["X"].max("time")
    level = float(peaks.mean() + random.uniform(4, 9) * max(float(peaks.std()), 1))
    return model, f"X >= {math.ceil(level)}", by


def generated(method: str, seeds: range) -> None:
    held, converged, worst, times = 0, 0, 0.0, []
    for seed in seeds:
        model, to, by = generate(seed)
        # As if six digits were no longer cheap.
        asked, budget = pose_deadlines(model, to, by)[0], Budget(spent=1e3)
        truth = solve_deadlines(
            model.network, asked.transition.target, asked.origin, [by], budget, 3e-3
        ).chances[by]
        row, seconds = timed(model, to, by, method=method, seed=seed)
        holds = row.interval[0] <= truth.reached <= row.interval[1] and row.probability is not None
        held, converged, times = held + holds, converged + row.converged, [*times, seconds]
        worst = max(worst, abs(errors_off(row, truth.reached))) if row.converged else worst
        print(line(f"{seed} {'held' if holds else 'MISSED'}", row, truth.reached, seconds), flush=True)
    print(f"{held} of {len(seeds)} intervals hold; {converged} converged, the worst {worst:.1f} errors off")
    print(f"median {np.median(times):.1f} s, longest {max(times):.1f} s")


def long(method: str, seeds: range) -> None:
    model, states = ffs.load(TOGGLE), ("A - B >= 50", "B - A >= 50")
    mean = ffs.switching_rate(model, *states, method="exact").mean_time
    assert mean is not None
    for seed in seeds:
        began = time.process_time()
        ffs.switching_rate(model, *states, method=method, seed=seed, workers=1)
        print(f"the mean time, {mean:.4g}, takes {time.process_time() - began:.1f} s")
        for share in (1e-3, 1.0):
            row, seconds = timed(model, states[1], share * mean, method=method, seed=seed)
            print(line(f"by {share:g} mean times", row, -math.expm1(-share), seconds), flush=True)


def main() -> None:
    checks = {check.__name__: check for check in (table, generated, long, yeast)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=checks)
    parser.add_argument("--method", default="ffs")
    parser.add_argument("--first", type=int, default=1, help="seed")
    parser.add_argument("--seeds", type=int, default=1, help="how many")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # their codes are printed
    timed(ffs.load("species X = 0; => X; 1e-9"), "X > 0", 1, method="ffs")  # loads the kernels
    checks[arguments.check](arguments.method, range(arguments.first, arguments.first + arguments.seeds))


if __name__ == "__main__":
    main()
