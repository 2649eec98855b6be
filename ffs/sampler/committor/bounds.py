"""Where no trial has been, a committor is held between bounds.

The backward equation lets q rise in every uphill direction, and not only toward the target. A bias climbs any such
false slope, and its trials crowd out those that would arrive. The equation also lets q drop steeply where the trials
end. No trial then goes further, and the passages that do are missing with no sign of it.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ffs.model.expr import Floats
from ffs.sampler.committor.evidence import Evidence
from ffs.sampler.committor.returns import Returns
from ffs.sampler.committor.settings import FitSettings

# Trials count as nearest to a state within about this distance, in standard deviations of the slowest direction. The
# best of them sets the upper bound, so a larger distance loosens it.
_NEAR = 0.4
# How far ln q in the basin must lie below that at the first interface. Without a gap, the fit drifts toward a
# constant there.
_BELOW_FIRST = 0.7


class Bounds:
    """This chooses the states `inputs` at which ln q is bounded, and computes the bounds.

    They lie beside the trials' paths, beyond their largest counts, and behind the basin. Some are drawn from
    `explored`, the states that trials visited, whether or not anything arrived from there.
    """

    def __init__(
        self, evidence: Evidence, explored: np.ndarray, settings: FitSettings, random: np.random.Generator
    ) -> None:
        self._wary = settings.wary
        self._most_rise = settings.most_rise
        self._most_fall = settings.most_fall
        count = settings.rows // 20
        known = evidence.starts[: 4 * count]
        sources = random.integers(len(known), size=(2, count))
        across = _moved_across(evidence, known[sources[0]], random)
        outside = _moved_outside(evidence, known[sources[1]], random)
        sampled = evidence.inputs(random.permutation(explored)[: 2 * count])
        beyond = np.vstack([np.maximum(np.vstack([across, outside]), evidence.least), sampled])
        places = known @ evidence.slow
        squares = (places**2).sum(axis=1) - 2 * beyond @ evidence.slow @ places.T
        self._near = squares <= squares.min(axis=1, keepdims=True) + _NEAR**2  # [beyond, known]
        self._kept = ~evidence.in_target(beyond)
        self._sources = sources.ravel()
        self._places = places - places.mean(axis=0)
        self._moves = (beyond[: 2 * count] - known[self._sources]) @ evidence.slow
        self._inner = known[sources[1]]
        self._outer = outside
        self._evidence = evidence
        behind = np.maximum(_moved_behind(evidence, random), evidence.least)
        self._drawn = known[: 2 * count * int(evidence.drawn.any())]
        self._redrawn = _redrawn(evidence, self._drawn, random)
        self.inputs = np.vstack([beyond[self._kept], behind, evidence.before, self._redrawn])

    def __call__(self, goals: Returns, model: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """Return the lower and the upper bound of ln q at each of `inputs`. `model` gives the present ln q."""
        floors = np.full(len(self._kept), -np.inf)
        count = len(self._inner)
        # If more of a species raises q where the trials are, still more of it is assumed not to lower q by much.
        here, rise = _tangent(model, self._inner, self._outer)
        floors[count : 2 * count] = np.where(rise > 0, here - self._most_fall, -np.inf)
        basin = np.minimum(model(self._evidence.basin), goals.first - _BELOW_FIRST)
        # q is a martingale, so a walk raises ln q by d with a chance of at most e^-d.
        walked = model(self._evidence.after) - self._most_rise
        # No reaction changes a draw, so trials try another only if q is hoped to go on rising there, if less steeply.
        here, rise = _tangent(model, self._drawn, self._redrawn)
        hoped = np.where(rise > 0, here + np.minimum(rise, -here) / 2, -np.inf)
        floors = np.concatenate([floors[self._kept], basin - np.inf, walked, hoped])
        ceilings = np.concatenate([self._ceilings(goals), basin, np.full(len(walked) + len(hoped), np.inf)])
        return floors, np.maximum(ceilings, floors)

    def _ceilings(self, goals: Returns) -> Floats:
        """Return the upper bounds away from the trials: the best return among the nearest trials, plus a margin."""
        best_first = np.argsort(-goals.pooled[: len(self._places)], kind="stable")
        nearest = goals.pooled[best_first[self._near.take(best_first, axis=1).argmax(axis=1)]]
        if not self._wary:
            # The nearest trials may lie far back on the route, if a count hardly matters and varies widely only there.
            # So low a ceiling would hide the passages that stray in that count. It may fall only as the trend does.
            known = goals.pooled[: len(self._places)].clip(-700)
            moved = nearest[: len(self._sources)]
            trend = np.linalg.lstsq(self._places, known - known.mean(), rcond=1e-6)[0]
            np.maximum(moved, known[self._sources] + np.minimum(self._moves @ trend, 0.0), out=moved)
        return nearest[self._kept] + self._most_rise


def _tangent(model: Callable[[Floats], Floats], sources: Floats, moved: Floats) -> tuple[Floats, Floats]:
    """Return ln q at the `sources`, and how far it would rise on the way to `moved` if it kept its slope."""
    here = model(sources)
    return here, (model(sources + 1e-3 * (moved - sources)) - here) / 1e-3


def _moved_across(evidence: Evidence, sources: Floats, random: np.random.Generator) -> Floats:
    """Return the `sources`, with their counts moved by a few standard deviations along one or two slow directions."""
    places = evidence.starts @ evidence.slow
    places = (places - places.mean(axis=0)) / places.std(axis=0).clip(1e-9)
    directions = places.T @ evidence.starts / len(places) * evidence.counted
    moves = random.laplace(0, 2, (len(sources), len(directions)))
    moves *= random.random(moves.shape) < 2 / len(directions)
    return sources + moves @ directions


def _moved_outside(evidence: Evidence, sources: Floats, random: np.random.Generator) -> Floats:
    """Return the `sources`, each with one count raised above all that were seen."""
    starts = evidence.starts
    moved = sources.copy()
    count = len(sources)
    if evidence.counted.any():
        raised = random.choice(np.flatnonzero(evidence.counted), count)
        excess = np.ptp(starts, axis=0)[raised] * random.uniform(0, 2, count)
        moved[np.arange(count), raised] = starts.max(axis=0)[raised] + excess
    return moved


def _redrawn(evidence: Evidence, sources: Floats, random: np.random.Generator) -> Floats:
    """Return the `sources`, each with one of the draws at the start moved by a few of its standard deviations."""
    moved = sources.copy()
    if len(sources):
        chosen = random.choice(np.flatnonzero(evidence.drawn), len(sources))
        moved[np.arange(len(sources)), chosen] += random.laplace(0, 3 * evidence.starts.std(axis=0)[chosen])
    return moved


def _moved_behind(evidence: Evidence, random: np.random.Generator) -> Floats:
    """Return the basin's states, moved in the direction away from the target. Most are hardly moved at all."""
    away = random.choice(evidence.starts, len(evidence.basin)) - evidence.basin.mean(axis=0)
    return evidence.basin - away * random.random((len(away), 1)) ** 3 * evidence.wide
