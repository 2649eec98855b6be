"""The steady states of a model while one of its values changes: their branches, and the folds at which they end.

The model is loaded anew at each value, so any parameter, initial amount or size may vary. An interval is halved
until the stable points at its two ends are close to each other, or else until it is narrow enough to be a fold.
"""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ffs.backends.events import initial_state
from ffs.model.errors import InputError
from ffs.model.expr import Floats, names, var
from ffs.model.model import Model
from ffs.model.network import Reaction
from ffs.model.smoothing import smooth_law
from ffs.states.steady import read_part, steady_states

# The values at which the search starts far and wide. Between them it starts from the neighbours' points.
_FIRST_VALUES = 17
_STEP = 0.1  # the largest difference over the sum, of any species between neighbours on a stable branch
_NEGLIGIBLE = 1e-3  # of a species' highest level. A lower one counts as no less in that sum
_PRECISION = 1e-5  # of a fold, relative to its value
_WIDE = 100  # a range whose ends differ by this factor is divided on a logarithmic scale
_MOST_VALUES = 1000


class Point(NamedTuple):
    """A steady state, with the level of each species that laws read, and of each observable of those."""

    levels: dict[str, float]
    stable: bool
    absent: tuple[str, ...]  # the species of its face


class Section(NamedTuple):
    """The steady states at one value."""

    value: float
    points: list[Point]

    @property
    def stable(self) -> list[Point]:
        return [point for point in self.points if point.stable]

    @property
    def faces(self) -> list[tuple[str, ...]]:
        """The face of each stable point. They differ on the two sides of a fold."""
        return sorted(point.absent for point in self.stable)


@dataclass(frozen=True)
class Branch:
    """A curve of steady states.

    Attributes:
        stable: Whether they are stable. If not, they are saddles, or states that an absent species would invade.
        values: The rising values of what is varied.
        levels: For each species and observable, its level at each value. Species are in molecules.
    """

    stable: bool
    values: list[float]
    levels: dict[str, list[float]]


def is_wide(low: float, high: float) -> bool:
    """Return whether a range is better divided and drawn on a logarithmic scale."""
    return 0 < low * _WIDE <= high


class Continuation:
    """The steady states of `model_at(value)` from `low` to `high`. `run` finds them."""

    def __init__(self, model_at: Callable[[float], Model], low: float, high: float) -> None:
        self._model_at = model_at
        self._low = low
        self._high = high
        self._spaced = np.geomspace if is_wide(low, high) else np.linspace
        self._species = read_part(model_at(high).network).species
        self._floors = np.zeros(len(self._species))
        self._sections: list[Section] = []  # in rising order, each close to the next or at a fold

    def run(self, deadline: float, report: Callable[[float], object]) -> None:
        """Work upward until the `deadline` of `time.monotonic`. `report` is told which share of the range is done."""
        ahead = self._first_sections(deadline)
        highest = self._counts(_points(ahead), self._species).max(axis=0, initial=0)
        self._floors = _NEGLIGIBLE * highest + 1e-6
        self._sections = [ahead.pop(0)]
        while ahead:
            left = self._sections[-1]
            right = ahead[0]
            if self._is_narrow(left.value, right.value) or self._is_smooth(left, right):
                self._sections.append(ahead.pop(0))
                report(np.searchsorted(self._spaced(self._low, self._high, 100), right.value) / 100)
            elif time.monotonic() > deadline:
                return
            elif len(self._sections) < _MOST_VALUES:
                middle = float(self._spaced(left.value, right.value, 3)[1])
                ahead.insert(0, self._section(middle, [left, right], scattered=False))
            else:
                raise InputError("The steady states jump too often over this range. Give a narrower one.")

    def ranges(self) -> list[tuple[float, float, int]]:
        """Return the ends of each range between two folds, and its number of stable points."""
        runs = [list(run) for _, run in itertools.groupby(self._sections, key=lambda section: section.faces)]
        # Right at a fold, a point is neither stable nor unstable. That is no range of its own.
        runs = [run for run in runs if not self._is_narrow(run[0].value, run[-1].value, 10)] or runs
        runs = [
            list(itertools.chain(*alike)) for _, alike in itertools.groupby(runs, lambda run: run[0].faces)
        ]
        folds = [(left[-1].value + right[0].value) / 2 for left, right in itertools.pairwise(runs)]
        ends = itertools.pairwise([self._low, *folds, self._sections[-1].value])
        return [(low, high, len(run[0].stable)) for (low, high), run in zip(ends, runs, strict=True)]

    def branches(self) -> list[Branch]:
        """Return the curves that join the points of neighbouring sections."""
        curves: list[list[tuple[float, Point]]] = []
        last: dict[int, list[tuple[float, Point]]] = {}  # the curve of each point of the section before
        for before, section in itertools.pairwise([Section(self._low, []), *self._sections]):
            own = {new: last[old] for old, new, _ in self._pairs(before.points, section.points)}
            for place, point in enumerate(section.points):
                if place not in own:
                    curves.append(own.setdefault(place, []))
                own[place].append((section.value, point))
            last = own
        return [_branch(curve) for curve in curves if len(curve) > 1]

    def _first_sections(self, deadline: float) -> list[Section]:
        """Search at evenly spaced values, upward and then back, so that a point which one search finds, all do."""
        sections: list[Section] = []
        for value in self._spaced(self._low, self._high, _FIRST_VALUES).tolist():
            sections.append(self._section(value, sections[-1:], scattered=True))
            if time.monotonic() > deadline:
                return sections
        for place in reversed(range(len(sections) - 1)):
            here, above = sections[place : place + 2]
            if len(here.points) < len(above.points) or here.faces != above.faces:
                sections[place] = self._section(here.value, [here, above], scattered=False)
        return sections

    def _section(self, value: float, neighbours: Sequence[Section], scattered: bool) -> Section:
        model = self._model_at(value)
        network, origin = model.network, initial_state(model.network)
        near = self._counts(_points(neighbours), network.variables)
        found = steady_states(network, origin, near=near, scattered=scattered)
        kept = {*read_part(network).species, *network.settings}
        formulas = {**model.observables, **{name: var(name) for name in network.species}}
        smooth = {
            name: smooth_law(Reaction(name, (), (), formula), network.species)
            for name, formula in formulas.items()
            if kept.issuperset(names(formula)) and set(names(formula)) & set(network.species)
        }
        points = [
            Point(
                dict(zip(smooth, network.evaluate(smooth.values(), one.state).tolist(), strict=True)),
                one in found.stable and not one.invadable,
                one.absent,
            )
            for one in (*found.stable, *found.saddles)
        ]
        return Section(value, points)

    def _is_narrow(self, low: float, high: float, times: float = 1.0) -> bool:
        least = 0.0 if is_wide(self._low, self._high) else (self._high - self._low) / _WIDE
        return high - low <= times * _PRECISION * max(min(abs(low), self._high - self._low), least)

    def _is_smooth(self, left: Section, right: Section) -> bool:
        return left.faces == right.faces and all(
            gap <= _STEP for *_, gap in self._pairs(left.stable, right.stable)
        )

    def _pairs(self, old: Sequence[Point], new: Sequence[Point]) -> Iterator[tuple[int, int, float]]:
        """Yield the places of the points that continue each other, and how far apart they are."""
        from scipy.optimize import linear_sum_assignment  # slow to import

        for kind in dict.fromkeys((point.stable, point.absent) for point in old):
            rows, columns = (
                [i for i, p in enumerate(side) if (p.stable, p.absent) == kind] for side in (old, new)
            )
            first, second = (
                self._counts(old, self._species)[rows, None],
                self._counts(new, self._species)[columns],
            )
            gaps = (np.abs(first - second) / (first + second + self._floors)).max(axis=2, initial=0)
            for row, column in zip(*linear_sum_assignment(gaps), strict=True):
                yield rows[row], columns[column], float(gaps[row, column])

    @staticmethod
    def _counts(points: Sequence[Point], species: Sequence[str]) -> Floats:
        counts = [[point.levels.get(name, 0.0) for name in species] for point in points]
        return np.reshape(counts, (len(points), len(species)))


def _points(sections: Sequence[Section]) -> list[Point]:
    return [point for section in sections for point in section.points]


def _branch(curve: Sequence[tuple[float, Point]]) -> Branch:
    points = [point for _, point in curve]
    shared = [
        name for name in points[0].levels if all(np.isfinite(p.levels.get(name, np.nan)) for p in points)
    ]
    levels = {name: [point.levels[name] for point in points] for name in shared}
    return Branch(points[0].stable, [value for value, _ in curve], levels)
