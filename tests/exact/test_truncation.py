"""The reported error is never below the true one, on random networks and on sets of every size."""

import numpy as np
import pytest

import ffs
from ffs.exact.budget import Budget
from ffs.exact.cycle import Cycle
from ffs.exact.passage import Solution, solve_passage
from ffs.parallel.linear_algebra import single_threaded
from ffs.problem.passage import pose_passage


def random_problem(seed):
    """One to three species with bursts, feedback and speeds that differ by 1e3, and perhaps a slow promoter."""
    rng = np.random.default_rng(seed)
    names = list("XYZ"[: rng.choice([1, 2, 3], p=[0.25, 0.6, 0.15])])
    levels = np.exp(rng.uniform(0, np.log({1: 2000, 2: 25, 3: 2}[len(names)]), len(names))).round(1)
    lines, gated = [], len(names) < 3 and rng.random() < 0.4
    if gated:
        speed = 10 ** rng.uniform(-3, 2)
        lines += ["species G = 0", f"=> G; {speed:f} * (1 - G) * X / {levels[0]}", f"G => ; {speed:f} * G"]
    for name, level in zip(names, levels, strict=True):
        speed, burst, other = 10 ** rng.uniform(-2, 1), rng.choice([1, 1, 2, 3]), rng.integers(len(names))
        hill = f"1 / (1 + (({names[other]} + 1) / {levels[other]})^{rng.choice([-4, -2, 2, 4])})"
        made = f"{speed * level / burst:f} * ({rng.uniform(0.1, 0.8):f} + {hill}{' + G / 3' * gated})"
        lines += [
            f"species {name} = {level:.0f}",
            f"=> {burst} {name}; {made}",
            f"{name} => ; {speed:f} * {name}",
        ]
        if names[other] != name and rng.random() < 0.3:
            lines.append(f"{name} => {names[other]}; {speed * rng.uniform(0, 0.3):f} * {name}")
    watched, level = (" + ".join(names), levels.sum()) if rng.random() < 0.4 else (names[0], levels[0])
    far = level + 2 + rng.uniform(1, 9) * level**0.5
    return ffs.load("\n".join(lines)), f"{watched} <= {level:.0f}", f"{watched} >= {far:.0f}"


def ratios(seed):
    """The true error over the reported one, in each round of growth and on smaller sets with ragged edges.

    The truth is the last round, and only errors a thousand times its own are judged.
    """
    model, first, second = random_problem(seed)
    question, rng = pose_passage(model, first, second), np.random.default_rng(seed)
    solution = solve_passage(model.network, *question.conditions, question.origin, Budget(0.7), error=1e-9)
    full, rounds = solution.cycle, [row[1:] for row in solution.history]
    full.space.budget = Budget()
    visits = np.bincount(full.chain.sources, full.flows, full.chain.size)
    for least in (1e-2, 1e-4, 1e-6, 1e-8):
        kept = (visits > least * 10 ** rng.uniform(-2, 0, len(visits))) | (full.states == 0)
        part = Cycle(full.space, full.states[kept & full.outward], full.states[kept & ~full.outward], 0)
        rounds.append((part.mean_time, Solution(part).error))
    return [
        abs(time / full.mean_time - 1) / error for time, error in rounds if 1e3 * solution.error < error < 1
    ]


@pytest.mark.parametrize("count", [10, pytest.param(260, marks=pytest.mark.long)])
def test_the_reported_error_holds(count):
    with single_threaded():
        found = {seed: some for seed in range(count) if (some := ratios(seed))}
    worst = {seed: max(some) for seed, some in found.items()}
    print(f"{len(found)} networks, {sum(map(len, found.values()))} sets, at worst {max(worst.values()):.2f}")
    assert len(found) >= 0.77 * count
    assert {seed: ratio for seed, ratio in worst.items() if ratio > 1} == {}
