"""How hard a job works, and the two calls through which it reaches `ffs`."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import xarray

import ffs
from paper.variants import GENERATION

QUICK_RUNS, QUICK_ERROR = 4, 0.5


@dataclass(frozen=True)
class Effort:
    seed: int
    quick: bool = False
    workers: int | None = None
    max_seconds: float = 1800.0  # for one lifetime

    def simulate(
        self, model: ffs.Model, start: str, generations: float, runs: int, steps: int = 100
    ) -> xarray.Dataset:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "This is taking a while")
            return ffs.simulate(
                model,
                until=generations * GENERATION,
                steps=steps,
                runs=min(runs, QUICK_RUNS) if self.quick else runs,
                start=start,
                seed=self.seed,
                workers=self.workers,
            )

    def rate(
        self, model: ffs.Model, start: str, end: str, error: float, sensitivities: bool = False
    ) -> ffs.Estimate:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"\[")  # the estimate holds them too, and they are recorded
            return ffs.switching_rate(
                model,
                start,
                end,
                error=QUICK_ERROR if self.quick else error,
                sensitivities=sensitivities,
                seed=self.seed,
                workers=self.workers,
                max_seconds=self.max_seconds,
            )
