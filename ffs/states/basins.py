"""The search of one drift for its stable points, and for the saddles on the borders between their basins."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ffs.model.expr import Floats
from ffs.problem.drift import Drift
from ffs.states.flow import flow, scales, with_totals, zeros

NOWHERE = -1  # the fate of a trajectory that reaches no stable point

_STARTS = 48  # in each of the two waves
_FEWEST, _MOST = 1e-2, 1e9  # molecules, in the first wave
_SAME = 1e-4  # the relative distance within which two points are one
_MOST_LINES, _ROUNDS = 32, 6  # of the bisection
_FIRST_CUTS = np.array([1e-4, 3e-3, 0.04, 0.2, 0.45, 0.8, 0.96, 0.997, 0.9999])  # a basin may be tiny
_LATER_CUTS = np.linspace(0, 1, 9)[1:-1]
_NUDGE, _CAREFUL_STRIDE = 1e-3, 0.3  # the relative step off a saddle, and the stride from there on


class Pass(NamedTuple):
    """A saddle, its unstable direction, and the fates of the trajectories that leave against and along that."""

    point: Floats
    direction: Floats
    fates: tuple[int, int]


class _Line(NamedTuple):
    ends: Floats
    fates: tuple[int, int]
    cuts: Floats


def growth_rates(drift: Drift, point: Floats) -> Floats:
    """Return the real parts of the Jacobian's eigenvalues, largest first, with 0 for any that is lost in rounding."""
    values = np.linalg.eigvals(drift.jacobian(point))
    resolved = np.abs(values.real) > 1e-14 * np.abs(values).max(initial=0)
    return np.sort(values.real * resolved)[::-1]


def same(drift: Drift, point: Floats, others: Floats) -> np.ndarray:
    """Return which of the `others` are the same point."""
    return (np.abs((others - point) @ drift.link) < _SAME * scales(drift, point)).all(axis=-1)


class Basins:
    """The `stable` points of a drift and the `passes` between them. A fate is a place in `stable`, or `NOWHERE`.

    Starts of every order of magnitude flow to stable points. The lines between those are bisected where the fate
    changes. A trajectory from such a border comes close to a saddle, and Newton's method finds it from there. Both
    the lines and the two sides of a saddle may lead to further stable points, however narrow their basins.
    """

    def __init__(
        self, drift: Drift, random: np.random.Generator, deadline: float, hints: Floats, scattered: bool
    ) -> None:
        """Start from the `hints`, which are whole states, and far and wide if `scattered` or there are none."""
        self._drift, self._deadline = drift, deadline
        self._seen = np.zeros((0, len(drift.free)))  # every steady state so far
        self._fates: list[int] = []  # of each of those
        self._guesses: list[Floats] = []  # for Newton's method
        self._saddles: list[Floats] = []  # whose sides are yet to be followed
        self.stable: list[Floats] = []
        self.passes: list[Pass] = []
        if not len(drift.free):
            self.stable.append(np.zeros(0))
            return
        # A trace, which leaves a face if it can grow.
        starts = with_totals(drift, hints + _FEWEST * drift.moving)
        if scattered or not len(hints):
            self._follow(np.vstack([drift.reduced(drift.origin), self._far_starts(random)]))
            starts = np.vstack([starts, self._near_starts(random)])
        self._follow(starts)
        self._guesses.append(starts)
        self._solve_guesses()
        if scattered or len(self.passes) < len(self.stable) - 1:
            self._bisect()

    def _far_starts(self, random: np.random.Generator) -> Floats:
        """Return starts at every level, from those with all species alike to those with all far apart."""
        low, high = np.log([_FEWEST, _MOST])
        levels = np.linspace(low, high, _STARTS)[:, None]
        unlike = random.uniform(low, high, (_STARTS, len(self._drift.origin)))
        mixture = random.random((_STARTS, 1))
        return with_totals(self._drift, np.exp(levels + mixture * (unlike - levels)))

    def _near_starts(self, random: np.random.Generator) -> Floats:
        """Return starts in and around the range that the steady states so far show for each species."""
        drift = self._drift
        known = scales(drift, self._seen if len(self._seen) else drift.reduced([drift.origin]))
        low, high = np.log(known.min(axis=0) / 30), np.log(known.max(axis=0) * 10)
        return with_totals(drift, np.exp(random.uniform(low, high, (_STARTS, len(low)))))

    def _follow(self, starts: Floats, stride: float = 1.0) -> list[int]:
        """Return the fate of each start."""
        ends = flow(self._drift, starts, stride, self._deadline)
        self._guesses.append(ends.passes)
        return [self._fate(point) for point in ends.rest]

    def _fate(self, point: Floats) -> int:
        """Return the place of a steady state among the stable points, and record it if it is new."""
        if not np.isfinite(point).all():
            return NOWHERE
        if (known := same(self._drift, point, self._seen)).any():
            return self._fates[known.argmax()]
        rates = growth_rates(self._drift, point)
        if not rates.all():  # one of a continuum, or on a fold
            return NOWHERE
        fate = len(self.stable) if rates[0] < 0 else NOWHERE
        self._seen = np.vstack([self._seen, point])
        self._fates.append(fate)
        if rates[0] < 0:
            self.stable.append(point)
        elif (rates > 0).sum() == 1:
            self._saddles.append(point)
        return fate

    def _solve_guesses(self) -> None:
        """Find the steady states near the guesses, and follow the two sides of each new saddle."""
        drift, guesses, self._guesses = self._drift, np.vstack(self._guesses), []
        for point in zeros(drift, guesses, self._deadline):
            self._fate(point)
        saddles, self._saddles = self._saddles, []
        nudged = [(point, nudge) for point in saddles if (nudge := self._nudge(point)) is not None]
        if nudged:
            sides = np.array([point + sign * nudge for point, nudge in nudged for sign in (-1, 1)])
            fates = iter(self._follow(sides, _CAREFUL_STRIDE))
            self.passes += [Pass(point, nudge, (next(fates), next(fates))) for point, nudge in nudged]

    def _nudge(self, saddle: Floats) -> Floats | None:
        """Return a small step in a saddle's unstable direction, or None if that direction leads off a face."""
        drift, sizes = self._drift, scales(self._drift, saddle)
        values, vectors = np.linalg.eig(drift.jacobian(saddle))
        direction = vectors[:, values.real.argmax()].real
        # Near a fold, the step must fall short of the stable point.
        gaps = (np.abs((self._seen - saddle) @ drift.link) / sizes).max(axis=1)
        length = min(_NUDGE, gaps[gaps > 0].min(initial=np.inf) / 4)
        step = direction * length / np.abs(direction @ drift.link / sizes).max()
        below = np.abs(step @ drift.link) - drift.full(saddle)
        return None if (below > 0.01 * length * sizes)[drift.moving].any() else step

    def _bisect(self) -> None:
        lines: list[_Line] = []
        paired = 0  # the stable points whose lines to each other are drawn
        for _ in range(_ROUNDS):
            lines, paired = (self._new_lines(paired) + lines)[:_MOST_LINES], len(self.stable)
            if not lines:
                return
            cuts = [line.ends[0] + line.cuts[:, None] * (line.ends[1] - line.ends[0]) for line in lines]
            fates, borders = iter(self._follow(np.vstack(cuts))), []
            for line, inner in zip(lines, cuts, strict=True):
                points = np.vstack([line.ends[0], inner, line.ends[1]])
                along = [line.fates[0], *itertools.islice(fates, len(inner)), line.fates[1]]
                for place, (first, second) in enumerate(itertools.pairwise(along)):
                    if first != second and NOWHERE not in (first, second):
                        borders.append(_Line(points[place : place + 2], (first, second), _LATER_CUTS))
            self._guesses += [border.ends for border in borders]
            self._solve_guesses()
            joined = {frozenset(found.fates) for found in self.passes}
            lines = [border for border in borders if frozenset(border.fates) not in joined]

    def _new_lines(self, paired: int) -> list[_Line]:
        """Return the lines from each stable point after the first `paired` to each before it, the shortest first."""
        logs = [np.log(scales(self._drift, point)) for point in self.stable]
        pairs = [(a, b) for b in range(paired, len(self.stable)) for a in range(b)]
        pairs.sort(key=lambda pair: float(np.linalg.norm(logs[pair[0]] - logs[pair[1]])))
        return [_Line(np.array([self.stable[a], self.stable[b]]), (a, b), _FIRST_CUTS) for a, b in pairs]
