"""Time and memory for many bursty genes side by side, of which any may flip.

    python -m benchmarks.independent [--genes 10 100]

The genes differ a little, so that no two can be lumped. The true rate is the sum of theirs, by the master equation.
"""

from __future__ import annotations

import resource
import sys

import ffs
from benchmarks.scoring import Tally, command_line

_FIRST, _SECOND = "P{} <= 12", "P{} >= 160"


def gene(i: int) -> str:
    m, p = f"M{i}", f"P{i}"
    return (
        f"species {m} = 1, {p} = 12; => {m}; 2; {m} => ; 2 * {m}; => {p}; {12 + i / 500} * {m}; {p} => ; {p}"
    )


def rate_alone(i: int) -> float:
    states = _FIRST.format(i), _SECOND.format(i)
    return ffs.switching_rate(ffs.load(gene(i)), *states, method="exact", error=0.01).rate


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("--genes", type=int, nargs="+", default=[10, 100], help="(default: 10 100)")
    parser.set_defaults(seconds=600)
    arguments = parser.parse_args()
    for count in sorted(arguments.genes):
        genes = range(count)
        model = ffs.load("\n".join(map(gene, genes)))
        first, second = " && ".join(map(_FIRST.format, genes)), " || ".join(map(_SECOND.format, genes))
        truth = 1 / sum(map(rate_alone, genes))
        Tally().score(f"{2 * count:4} species", truth, model, first, second, 1, arguments.seconds)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        print(f"The most memory so far is {peak / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB.")


if __name__ == "__main__":
    main()
