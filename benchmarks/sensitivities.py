"""Score sampled sensitivities against the master equation's, on generated switches that are small enough to solve.

Each decimal in a rate law becomes a parameter, and a law with none gets a factor of 1. Each switch is sampled with and
without sensitivities, from one seed and on one worker. Exact values are kept in the cache of `benchmarks.suite`.
"""

from __future__ import annotations

import argparse
import itertools
import json
import re
import time
import warnings
from typing import Any, NamedTuple

import numpy as np

import ffs
from benchmarks.suite.exact import cache_folder
from benchmarks.suite.generator import is_large, problem
from benchmarks.suite.record import digest

_DECIMAL = re.compile(r"(?<![\w.])(\d+\.\d+(e[-+]\d+)?|\d+e[-+]\d+)")

_NIL = 0.01  # a sensitivity below this is 0 for any purpose, and has no relative error worth giving


class Result(NamedTuple):
    misses: list[float]  # of each parameter, in standard errors
    errors: list[float]  # of the three that are largest by the master equation, relative to their true size
    seconds: float
    plain_seconds: float


def with_parameters(text: str) -> str:
    """Return Antimony with a name for each decimal of its rate laws."""
    values: list[str] = []

    def named(value: str) -> str:
        values.append(value)
        return f"c{len(values)}"

    lines = []
    for line in text.splitlines():
        reaction, is_reaction, law = line.partition(";")
        if is_reaction:
            law, count = _DECIMAL.subn(lambda number: named(number[0]), law)
            line = f"{reaction};{law}" if count else f"{reaction}; {named('1')} * ({law})"
        lines.append(line)
    return "\n".join([*lines, *(f"c{i} = {value}" for i, value in enumerate(values, 1))])


def exact_values(model: ffs.Model, first: str, second: str) -> dict[str, float | None]:
    path = cache_folder() / "sensitivities" / digest(model.source.sbml, first, second)
    if not path.exists():
        found = ffs.switching_rate(model, first, second, method="exact", sensitivities=True, seed=0)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps({name: one.value for name, one in (found.sensitivities or {}).items()}))
    return json.loads(path.read_text())


def timed(model: ffs.Model, first: str, second: str, **options: Any) -> tuple[ffs.Estimate, float]:
    began = time.process_time()
    estimate = ffs.switching_rate(model, first, second, method="ffs", workers=1, progress=False, **options)
    return estimate, time.process_time() - began


def run(seed: int) -> Result | None:
    """Return None if the sampler gave no sensitivities."""
    switch = problem(seed)
    model = ffs.load(with_parameters(switch.text), system_size=1)
    truth = exact_values(model, switch.first, switch.second)
    estimate, seconds = timed(model, switch.first, switch.second, seed=seed, sensitivities=True)
    plain_seconds = timed(model, switch.first, switch.second, seed=seed)[1]
    head = f"{seed:<6}{switch.family:<17}{estimate.method or '-':<18}{seconds:6.1f}{plain_seconds:6.1f}"
    if not estimate.sensitivities:
        print(f"{head}  none: {', '.join(one.code for one in (*estimate.warnings, *estimate.notices))}")
        return None
    rows = [(true, *estimate.sensitivities[name]) for name, true in truth.items() if true is not None]
    misses = [(value - true) / error for true, value, error in rows if value is not None and error]
    errors = [error / abs(true) if error else np.inf for true, _, error in rows[:3] if abs(true) > _NIL]
    worst, shown = max(misses, key=abs), " ".join(f"{error:5.0%}" for error in errors)
    print(f"{head}{len(misses):4}{worst:+7.1f}   {shown}", flush=True)
    return Result(misses, errors, seconds, plain_seconds)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sensitivities", description=__doc__)
    parser.add_argument("--count", type=int, default=50, help="of switches (default: 50)")
    parser.add_argument(
        "--first", type=int, default=2000, help="seed; tune on those below 2000 (default: 2000)"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    warm = ffs.load("species X = 5\n=> X; k\nX => ; X\nk = 5")
    timed(warm, "X <= 5", "X >= 30", seed=0, sensitivities=True)

    print(
        "seed  family           method           seconds plain  parameters, worst miss, three largest errors"
    )
    seeds = itertools.islice(
        itertools.filterfalse(is_large, itertools.count(arguments.first)), arguments.count
    )
    results = [result for seed in seeds if (result := run(seed))]
    misses = np.abs(np.concatenate([result.misses for result in results]))
    errors = np.array([max(result.errors) for result in results])
    costs = np.array([result.seconds / result.plain_seconds for result in results])
    print(f"\n{len(results)} of {arguments.count} switches have sensitivities, {len(misses)} in all.")
    print(f"Within 1.96 errors: {np.mean(misses < 1.96):.1%}. Worst miss: {misses.max():.1f} errors.")
    print(
        f"The three largest are all known to 15% in {np.sum(errors < 0.15)}."
        f" The median of the worst is {np.median(errors):.1%}."
    )
    print(
        f"Cost over that of the plain run: median {np.median(costs):.2f}, most {costs.max():.2f}."
        f" {np.sum(costs > 2)} are above 2."
    )


if __name__ == "__main__":
    main()
