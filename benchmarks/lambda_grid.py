"""Both lifetimes of λ, over a grid of the loop's energy and that of nonspecific binding, with no setting changed.

python -m benchmarks.lambda_grid [--seconds 120] [--seed 1]
"""

from __future__ import annotations

import argparse
import itertools
import warnings

import ffs
from model_gen import Settings
from paper.variants import OTHER, load, word

LOOPS, NSBS = (None, -1.0, -2.4), (-2.1, -3.2, -4.1)
MONOSTABLE = {(None, -4.1)}  # by `paper/results/stability.csv`


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    print("| loop | NSB | from | generations | method | seconds | warnings |\n" + "| --- " * 7 + "|")
    for loop, nsb, (first, second) in itertools.product(LOOPS, NSBS, OTHER.items()):
        if (loop, nsb) in MONOSTABLE:
            continue
        with warnings.catch_warnings(action="ignore"):
            found = ffs.switching_rate(
                load(Settings(loop=loop, nsb=nsb)),
                first,
                second,
                method="ffs",
                error=0.1,
                seed=arguments.seed,
                max_seconds=arguments.seconds,
                progress=False,
            )
        time = f"{found.generations:.3g} ± {found.relative_error:.0%}" if found.relative_error else ""
        codes = " ".join(warning.code for warning in found.warnings)
        print(
            f"| {word(loop)} | {nsb} | {first} | {time} | {found.method} | {found.seconds:.0f} | {codes} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
