"""Sample the models of `models/hard/` that once gave a sure and wrong answer, or none, and score them.

    python -m benchmarks.hard [NAME ...] [--seeds 1]

Each is sampled to 10% with `--method ffs` on one worker.
"""

from __future__ import annotations

from typing import NamedTuple

import ffs
from benchmarks.scoring import Tally, command_line
from benchmarks.suite.hard import FOLDER


class Row(NamedTuple):
    """A mean time from the condition `first`, or a probability by the deadline `first`."""

    model: str
    first: str | float
    second: str
    truth: float  # from the master equation, but for the patches, whose time is good to 7%

    def load(self) -> ffs.Model:
        return ffs.load(FOLDER / f"{self.model}.ant")


_W, _R = "W0 + W1 + W2", "R0 + R1 + R2"
ROWS = (
    Row("rescue", "W >= 40 && R <= 0", "W + R <= 0", 8.9453e5),
    Row("rescue", 3e7, "W + R <= 0", 0.993905),
    Row("rescue-in-patches", f"{_W} >= 40 && {_R} <= 0", f"{_W} + {_R} <= 0", 1.29e6),
    Row("plasmid-loss", 1e8, "X >= 60", 1.16831e-3),
    Row("plasmid-loss", "X <= 5 && P >= 10", "X >= 60", 3.830e80),
    Row("silencing", "X <= 5 && M3 <= 0", "X >= 60", 2.6668e9),
    Row("two-hits", 1e5, "X >= 42", 4.84106e-5),
    Row("clustered-plasmids", "n >= 8", "n <= 0", 6.3910e5),
    Row("vesicles", 20, "F >= 5", 2.62102e-8),
    Row("two-kinases", "G <= 0 && X <= 16 && Y <= 16", "G >= 1", 7.5433e9),
    Row("dual-phosphorylation", "S0 >= 16", "S2 >= 16", 1.5651e9),
    Row("drawn-rate", 1, "X >= 30", 8.2437e-12),
    Row("titration", "A + C <= 4", "A + C >= 36", 2.56969e6),
    Row("enzyme", "S + C <= 10", "S + C >= 110", 5.94572e13),
)


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("names", nargs="*", help="of models (default: all)")
    parser.add_argument("--seeds", type=int, default=1, help="how many, from 1 on (default: 1)")
    arguments = parser.parse_args()
    for row in (row for row in ROWS if row.model in arguments.names or not arguments.names):
        tally = Tally()
        for seed in range(1, arguments.seeds + 1):
            tally.score(
                f"{row.model:21}", row.truth, row.load(), row.first, row.second, seed, arguments.seconds
            )
        if arguments.seeds > 1:
            print(tally)


if __name__ == "__main__":
    main()
