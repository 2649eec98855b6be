"""How sampled results compare with their right values."""

from __future__ import annotations

import argparse
import math
import time
import warnings
from dataclasses import dataclass, field

import ffs


def command_line(description: str) -> argparse.ArgumentParser:
    """Return the parser of a benchmark that scores many runs. Their notices, which would drown it, are hidden."""
    warnings.simplefilter("ignore", UserWarning)
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=60, help="for each run (default: %(default)g)")
    return parser


def sample(
    model: ffs.Model, first: str | float, second: str, seed: int, seconds: float | None = None
) -> ffs.Estimate | ffs.Probability:
    """Sample the mean time from the condition `first`, or the probability by the deadline `first`, on one worker."""
    options = {"method": "ffs", "seed": seed, "workers": 1, "max_seconds": seconds}
    if isinstance(first, str):
        return ffs.switching_rate(model, first, second, **options)
    return ffs.probability(model, second, first, **options)[0]


@dataclass
class Tally:
    """A run that has not converged counts in `runs` alone."""

    runs: int = 0
    holds: int = 0
    misses: list[float] = field(default_factory=list)  # in standard errors

    def score(
        self,
        title: str,
        truth: float,
        model: ffs.Model,
        first: str | float,
        second: str,
        seed: int,
        seconds: float,
    ) -> ffs.Estimate | ffs.Probability:
        """Sample a question, count its result and print a line about it."""
        began = time.process_time()
        found = sample(model, first, second, seed, seconds)
        verdict = self._add(found, truth)
        print(f"{title} {truth:8.1e} {seed:4} {time.process_time() - began:5.1f} s {verdict}", flush=True)
        return found

    def _add(self, found: ffs.Estimate | ffs.Probability, truth: float) -> str:
        """Count a result, and return its miss or its warnings as text."""
        self.runs += 1
        if not found.converged:
            return ", ".join(warning.code for warning in found.warnings)
        value = found.mean_time if isinstance(found, ffs.Estimate) else found.probability
        self.misses.append(math.log(value / truth) / found.relative_error)
        self.holds += found.interval[0] <= truth <= found.interval[1]
        return f"{self.misses[-1]:+5.1f} errors"

    def __str__(self) -> str:
        worst = max(self.misses, key=abs, default=math.nan)
        return (
            f"{len(self.misses)} of {self.runs} converged. The interval holds for {self.holds}, and the worst is "
            f"{worst:+.1f} standard errors off."
        )
