"""How sampled results compare with their right values."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import ffs


@dataclass
class Tally:
    """A run that has not converged counts in `runs` alone."""

    runs: int = 0
    holds: int = 0
    misses: list[float] = field(default_factory=list)  # in standard errors

    def add(self, found: ffs.Estimate | ffs.Probability, truth: float) -> str:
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
