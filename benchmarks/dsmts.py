"""Run the stochastic cases of the SBML Test Suite (Evans, Gillespie and Wilkinson 2008).

At each time the suite tests Z = sqrt(n) (mean - mu) / sigma and Y = sqrt(n / 2) (S^2 / sigma^2 - 1). Its
ranges, (-3, 3) and (-5, 5), are for one point, and a correct solver leaves them now and then in thousands. So
a case fails here past the limit that all the points together pass 99 times in 100. Y has unit variance only
for normal counts, and its limit grows with the sample's kurtosis.
"""

from __future__ import annotations

import argparse
import os
import sys
import time
from pathlib import Path
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

import ffs
from ffs.backends import NAMES
from ffs.model.expr import Floats

CASES = range(1, 40)
FALSE_ALARM = 0.01


class Case(NamedTuple):
    model: Path
    times: Floats
    expected: dict[str, tuple[Floats, Floats]]  # the mean and the standard deviation of each variable


class Score(NamedTuple):
    worst_z: float
    worst_y: float  # in its own standard deviations
    outside: int  # points outside the suite's ranges


def read_case(folder: Path, number: int, level: str = "l3v1") -> Case:
    stem = folder / f"{number:05}" / f"{number:05}"
    header, *lines = Path(f"{stem}-results.csv").read_text().strip().splitlines()
    columns = dict(zip(header.replace(" ", "").split(","), np.loadtxt(lines, delimiter=",").T, strict=True))
    variables = [name.removesuffix("-mean") for name in columns if name.endswith("-mean")]
    expected = {name: (columns[f"{name}-mean"], columns[f"{name}-sd"]) for name in variables}
    return Case(Path(f"{stem}-sbml-{level}.xml"), next(iter(columns.values())), expected)


def limit_for(cases: list[Case]) -> float:
    points = sum(np.count_nonzero(sd) for case in cases for _, sd in case.expected.values())
    return -NormalDist().inv_cdf(FALSE_ALARM / (2 * 2 * points))  # two statistics, two tails


def score(case: Case, runs: int, seed: int, backend: str = "native", workers: int | None = None) -> Score:
    paths = ffs.simulate(
        ffs.load(case.model),
        until=case.times[-1],
        steps=len(case.times) - 1,
        runs=runs,
        seed=seed,
        backend=backend,
        workers=workers,
    )
    worst_z, worst_y, outside = 0.0, 0.0, 0
    for name, (mean, sd) in case.expected.items():
        values, random = paths[name].values, sd > 0
        if not np.allclose(values[:, ~random], mean[~random]):
            return Score(np.inf, np.inf, len(mean))
        deviations = (values[:, random] - mean[random]) / sd[random]
        z = np.abs(deviations.mean(axis=0)) * np.sqrt(runs)
        y = np.abs((deviations**2).mean(axis=0) - 1) * np.sqrt(runs / 2)
        spread = np.maximum(1, (deviations**2).std(axis=0) / np.sqrt(2))
        worst_z, worst_y = z.max(initial=worst_z), (y / spread).max(initial=worst_y)
        outside += int(np.sum(z >= 3) + np.sum(y >= 5))
    return Score(worst_z, worst_y, outside)


def main() -> int:
    shared = Path(os.environ.get("FFS_SHARED", Path(__file__).resolve().parents[2] / "shared"))
    parser = argparse.ArgumentParser(prog="python -m benchmarks.dsmts", description=__doc__)
    parser.add_argument("cases", type=int, nargs="*", default=CASES, help="default: all 39")
    parser.add_argument("--folder", type=Path, default=shared / "dsmts", help="default: $FFS_SHARED/dsmts")
    parser.add_argument("--level", choices=("l2v4", "l3v1", "l3v2"), default="l3v1")
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--backend", choices=NAMES, default="native")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    try:
        cases = {number: read_case(options.folder, number, options.level) for number in options.cases}
    except OSError as error:
        parser.error(f"cannot read {error.filename}: give the folder of the suite's cases with --folder")
    limit, failed = limit_for(list(cases.values())), 0
    print("| case | largest Z | largest Y, scaled | outside the suite's ranges | seconds | verdict |")
    print("| --- " * 6 + "|")
    for number, case in cases.items():
        began = time.perf_counter()
        z, y, outside = score(
            case, options.runs, 100 * options.seed + number, options.backend, options.workers
        )
        passed = z < limit and y < limit
        failed += not passed
        seconds, verdict = time.perf_counter() - began, "pass" if passed else "FAIL"
        print(f"| {number} | {z:.2f} | {y:.2f} | {outside} | {seconds:.1f} | {verdict} |", flush=True)
    print(f"\n{len(cases) - failed} of {len(cases)} pass at {options.runs} runs; the limit is {limit:.2f}.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
