"""States that no trial supports, at which a committor is held between bounds.

The backward equation lets q rise in every uphill direction, not only toward the target. A bias climbs any such false
slope, and its trials crowd out those that would arrive. It also lets q fall off a cliff where the trials end. No trial
then goes further, and the passages that do are missing with no sign of it.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ffs.model.expr import Floats
from ffs.sampler.committor.evidence import Evidence
from ffs.sampler.committor.returns import Returns
from ffs.sampler.committor.settings import FitSettings

_NEAR = 0.4  # a distance in the slow directions
_BELOW_FIRST = 0.7  # how far the basin must lie below the first interface, or it would drift flat


class Bounds:
    """`astray` are states that trials visited, whether or not anything arrived from there."""

    def __init__(
        self, evidence: Evidence, astray: np.ndarray, settings: FitSettings, random: np.random.Generator
    ) -> None:
        self._wary = settings.wary
        self._optimism, self._pessimism, count = settings.optimism, settings.pessimism, settings.rows // 20
        known = evidence.starts[: 4 * count]
        sources = random.integers(len(known), size=(2, count))
        moved = _across(evidence, known[sources[0]], random), _outside(evidence, known[sources[1]], random)
        strays = evidence.inputs(random.permutation(astray)[: 2 * count])
        beyond = np.vstack([np.maximum(np.vstack(moved), evidence.least), strays])
        places = known @ evidence.slow
        squares = (places**2).sum(axis=1) - 2 * beyond @ evidence.slow @ places.T
        near = squares <= squares.min(axis=1, keepdims=True) + _NEAR**2  # [beyond, known]
        self._kept = ~evidence.in_target(beyond)
        self._near, self._sources, self._places = near, sources.ravel(), places - places.mean(axis=0)
        self._moves = (beyond[: 2 * count] - known[self._sources]) @ evidence.slow
        self._inner, self._outer, self._evidence = known[sources[1]], moved[1], evidence
        behind = np.maximum(_behind(evidence, random), evidence.least)
        self.inputs = np.vstack([beyond[self._kept], behind, evidence.before])

    def __call__(self, goals: Returns, model: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """The floor and the ceiling of ln q at each of `inputs`. `model` gives its present value at any."""
        floors, count = np.full(len(self._kept), -np.inf), len(self._inner)
        # More of a count that helps where the trials are is taken to do no harm further out.
        here = model(self._inner)
        helps = model(self._inner + 1e-3 * (self._outer - self._inner)) > here
        floors[count : 2 * count] = np.where(helps, here - self._pessimism, -np.inf)
        basin = np.minimum(model(self._evidence.basin), goals.first - _BELOW_FIRST)
        # q is a martingale, so a walk raises ln q by d with a chance of at most e^-d.
        walked = model(self._evidence.after) - self._optimism
        floors = np.concatenate([floors[self._kept], basin - np.inf, walked])
        return floors, np.maximum(np.concatenate([self._ceilings(goals), basin, walked + np.inf]), floors)

    def _ceilings(self, goals: Returns) -> Floats:
        best_first = np.argsort(-goals.pooled[: len(self._places)], kind="stable")
        nearest = goals.pooled[best_first[self._near.take(best_first, axis=1).argmax(axis=1)]]
        if not self._wary:
            # The nearest trials may lie far back on the route, if a count hardly matters and varies widely only there.
            # So low a ceiling would hide the passages that stray in that count. It may fall only as the trend does.
            known, moved = goals.pooled[: len(self._places)].clip(-700), nearest[: len(self._sources)]
            trend = np.linalg.lstsq(self._places, known - known.mean(), rcond=1e-6)[0]
            np.maximum(moved, known[self._sources] + np.minimum(self._moves @ trend, 0.0), out=moved)
        return nearest[self._kept] + self._optimism


def _across(evidence: Evidence, sources: Floats, random: np.random.Generator) -> Floats:
    """Starts whose counts are moved by a few standard deviations, along one or two slow directions."""
    places = evidence.starts @ evidence.slow
    places = (places - places.mean(axis=0)) / places.std(axis=0).clip(1e-9)
    directions = places.T @ evidence.starts / len(places) * evidence.counted
    moves = random.laplace(0, 2, (len(sources), len(directions)))
    moves *= random.random(moves.shape) < 2 / len(directions)
    return sources + moves @ directions


def _outside(evidence: Evidence, sources: Floats, random: np.random.Generator) -> Floats:
    """Starts with one count above all that were seen."""
    starts, moved, count = evidence.starts, sources.copy(), len(sources)
    if evidence.counted.any():
        far = random.choice(np.flatnonzero(evidence.counted), count)
        moved[np.arange(count), far] = starts.max(axis=0)[far] + np.ptp(starts, axis=0)[far] * random.uniform(
            0, 2, count
        )
    return moved


def _behind(evidence: Evidence, random: np.random.Generator) -> Floats:
    """The basin's states, moved away from the route: most of them hardly at all."""
    away = random.choice(evidence.starts, len(evidence.basin)) - evidence.basin.mean(axis=0)
    return evidence.basin - away * random.random((len(away), 1)) ** 3 * evidence.wide
