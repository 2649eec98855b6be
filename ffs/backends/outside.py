"""What the backends for outside libraries share."""

from __future__ import annotations

import importlib.util
from pathlib import Path

import numpy as np

from ffs.backends.contract import StopRule, Stream
from ffs.model.errors import InputError
from ffs.model.expr import Floats


def require_extra(name: str) -> Path:
    """The folder of the package `name`, which the extra and the backend are named after."""
    spec = importlib.util.find_spec(name)
    if spec is None or spec.origin is None:
        raise InputError(
            f"The {name} backend needs a library that is not installed. "
            f'In a clone of this project, run: pip install ".[{name}]"'
        )
    return Path(spec.origin).parent


def seed_of(stream: Stream) -> int:
    """The one seed of a call, whose trials read the library's generator in turn.

    Both libraries take 32 bits, too few for a seed to each trial: those would collide in every run.
    """
    return int(stream.generator().integers(1, 2**32 - 1))


def limits_of(rule: StopRule, trials: int) -> Floats:
    """`[trial, (max_events, lower, upper, core)]`."""
    limits = np.empty((trials, 4))
    for column, limit in enumerate((rule.max_events, rule.lower, rule.upper, rule.core)):
        limits[:, column] = limit
    return limits
