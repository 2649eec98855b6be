"""A grid is the models and the values of parameters over which a sweep ranges."""

from __future__ import annotations

import hashlib
import itertools
import json
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from ffs.model.errors import InputError
from ffs.model.model import Model

SYSTEM_SIZE = "system_size"  # may be varied like a parameter
_MOST_POINTS = 100_000


class Point(NamedTuple):
    model: str  # its label
    values: dict[str, float]

    @property
    def name(self) -> str:
        """The name of its folder. It does not depend on the other points, so a grid can grow without losing any."""
        return hashlib.sha256(json.dumps(self, sort_keys=True).encode()).hexdigest()[:12]

    def seed(self, seed: int) -> int:
        """Return a seed of its own, so that the errors of neighbouring points are independent."""
        return int.from_bytes(hashlib.sha256(f"{seed} {self.name}".encode()).digest()[:6])

    def __str__(self) -> str:
        return " ".join([self.model, *(f"{name}={value:.12g}" for name, value in self.values.items())])


@dataclass(frozen=True)
class Grid:
    models: dict[str, Any]  # by label
    axes: dict[str, list[float]]

    @property
    def points(self) -> list[Point]:
        return [
            Point(label, dict(zip(self.axes, values, strict=True)))
            for label, *values in itertools.product(self.models, *self.axes.values())
        ]


def make_grid(models: Any, vary: Mapping[str, Iterable[float]] | None) -> Grid:
    if vary is not None and not isinstance(vary, Mapping):
        raise InputError(f"The grid is {vary!r}. Give values by id, such as {{'k1': [1, 2, 3]}}.")
    grid = Grid(_labelled(models), {str(name): _axis(name, xs) for name, xs in (vary or {}).items()})
    size = len(grid.models) * math.prod(map(len, grid.axes.values()))
    if not 0 < size <= _MOST_POINTS:
        raise InputError(f"The sweep has {size} points. Give from 1 to {_MOST_POINTS}.")
    return grid


def _labelled(models: Any) -> dict[str, Any]:
    if isinstance(models, Mapping):
        return {str(label): source for label, source in models.items()}
    sources = list(models) if isinstance(models, list | tuple) else [models]
    for short in (True, False):
        labels = [_label(source, short) for source in sources]
        if len(set(labels)) == len(labels):
            return dict(zip(labels, sources, strict=True))
    twice = next(label for label in labels if labels.count(label) > 1)
    raise InputError(f"Two models are called {twice!r}. Give each once; in Python, a dict can label them.")


def _label(source: Any, short: bool) -> str:
    if isinstance(source, Model):
        return source.name
    if isinstance(source, os.PathLike) or (isinstance(source, str) and os.path.isfile(source)):
        return Path(source).stem if short else os.fspath(source)
    return "model"


def _axis(name: str, values: Iterable[float]) -> list[float]:
    found = list(values) if isinstance(values, Iterable) else []
    if not found or not all(isinstance(x, Real) and math.isfinite(x) for x in found):
        raise InputError(f"The values of {name} are {values!r}. Give a list of finite numbers.")
    if len(set(found)) < len(found):
        raise InputError(f"A value of {name} is given twice. Give each once.")
    return [float(x) + 0.0 for x in found]
