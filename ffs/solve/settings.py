"""The options that every computation of a rate takes, checked."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from ffs.api.trajectories import draw_seed, whole_seed
from ffs.backends import NAMES
from ffs.model.errors import InputError
from ffs.runs.folder import stored_seed

METHODS = ("auto", "exact", "ffs", "plain")
DEFAULT_ERROR = 0.1


@dataclass(frozen=True)
class Settings:
    error: float | None
    seed: int
    max_seconds: float | None = None
    backend: str = "native"
    workers: int | None = None
    scheduler: Any = None
    method: str = "auto"
    sensitivities: bool = False

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(
                f"There is no method named {self.method!r}. Choose one of: {', '.join(METHODS)}."
            )
        if self.error is not None and not (isinstance(self.error, Real) and 1e-6 <= self.error < 1):
            raise InputError(
                f"The error target is {self.error!r}. Give a fraction below 1, such as 0.1 for 10%."
            )
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"The seed is {self.seed!r}. Give a whole number, 0 or more.")
        if self.max_seconds is not None and not (isinstance(self.max_seconds, Real) and self.max_seconds > 0):
            raise InputError(f"The time limit is {self.max_seconds!r}. Give a number of seconds above 0.")
        if self.backend not in NAMES:
            raise InputError(
                f"There is no backend named {self.backend!r}. Choose one of: {', '.join(NAMES)}."
            )
        if self.workers is not None and not (isinstance(self.workers, Integral) and self.workers >= 1):
            raise InputError(f"The number of workers is {self.workers!r}. Give 1 or more.")

    def deadline(self, began: float) -> float:
        return began + (self.max_seconds or math.inf)

    def method_for(self, guided: bool) -> str:
        """The method, or "auto" if that is still open. `guided`: an order parameter or interfaces were given."""
        for_sampler = guided or self.backend != "native"
        if self.sensitivities and (for_sampler or self.method in ("ffs", "plain")):
            raise InputError(
                "Sensitivities need the exact method, which takes no order parameter, interfaces or outside "
                "backend. To see how a sampled time depends on a parameter, use `python -m ffs sweep`."
            )
        if self.method == "exact" and for_sampler:
            raise InputError(
                "The exact method takes no order parameter, interfaces or outside backend. Leave them out, "
                "or sample with --method ffs."
            )
        if self.method == "plain" and guided:
            raise InputError(
                "Plain simulation takes no order parameter or interfaces. Leave them out, or use --method ffs."
            )
        if self.method != "auto":
            return self.method
        return "exact" if self.sensitivities else "ffs" if for_sampler else "auto"


def as_folder(out: str | os.PathLike[str] | None) -> Path | None:
    if out is not None and not (isinstance(out, str | os.PathLike) and os.fspath(out)):
        raise InputError(f"The folder is {out!r}. Give a path.")
    return None if out is None else Path(os.path.expanduser(out))


def choose_seed(seed: int | None, out: Path | None) -> int:
    if seed is None and out is not None:
        seed = stored_seed(out)
    return draw_seed() if seed is None else whole_seed(seed)
