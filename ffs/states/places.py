"""Where trajectories are, and whether they forget where they were.

Counts are compared by their square roots, in which molecular noise has about the same size everywhere.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ffs.model.expr import Floats

LOOKS = 16  # in a window
EDGE = 0.9  # two samples are apart where these quantiles do not meet
SAME, NEAR = 0.75, 1.5  # distances between places, in their summed spreads
_GAP = LOOKS // 3  # looks over which memory is measured
_MEMORY = 0.4  # the most correlation that may be left then; free diffusion keeps 0.7
_TRIES = 4  # places tested at each window


class Place(NamedTuple):
    centre: Floats  # [..., variable]
    spread: Floats

    def distance(self, other: Place) -> Floats:
        return (np.abs(self.centre - other.centre) / (self.spread + other.spread + 0.5)).max(axis=-1)


def roots(counts: Floats) -> Floats:
    return np.sqrt(counts + 3 / 8)


def lies_below(low: Floats, high: Floats) -> np.ndarray:
    """Return for each column whether nearly all of one sample is below nearly all of the other."""
    return np.quantile(low, EDGE, axis=0, method="higher") < -np.quantile(
        -high, EDGE, axis=0, method="higher"
    )


def forgets(counts: Floats) -> bool:
    """Whether trajectories, as `[look, chain, species]`, forget within a window where they began."""
    return _each_forgets(roots(counts)) and _slowest_memory(counts) < _MEMORY + 0.1


def place_of(roots: Floats, axis: int | tuple[int, int] = (0, 1)) -> Place:
    """From quantiles, which a few trajectories on their way out do not move."""
    low, high = np.quantile(roots, [0.16, 0.84], axis=axis)
    return Place((low + high) / 2, (high - low) / 2)


def groups(own: Place, loose: np.ndarray) -> list[np.ndarray]:
    """The largest groups of loose chains that are in one place."""
    together = np.array([own.distance(Place(*one)) < SAME for one in zip(*own, strict=True)])
    left = loose.copy()
    found: list[np.ndarray] = []
    while left.any() and len(found) < _TRIES:
        found.append(together[np.argmax((together & left).sum(axis=1) * left)] & left)
        left &= ~together[found[-1]].any(axis=0)  # and their neighbours, so that the next group is elsewhere
    return found


def _each_forgets(roots: Floats) -> bool:
    """Whether no variable drifts, or keeps much of its correlation over the gap."""
    quarter = LOOKS // 4
    variance = roots.var(axis=(0, 1))
    change = np.mean((roots[_GAP:] - roots[:-_GAP]) ** 2, axis=(0, 1)) / 2
    drift = roots[-quarter:].mean(axis=(0, 1)) - roots[:quarter].mean(axis=(0, 1))
    allowed = variance * (0.3 + 4 / roots.shape[1])
    return bool(((variance < 1e-12) | ((change > (1 - _MEMORY) * variance) & (drift**2 < allowed))).all())


def _slowest_memory(counts: Floats) -> float:
    """The most correlation that any sum of the main counts keeps. Fast exchange hides a slow total in each part."""
    x = counts[..., np.argsort(-counts.var(axis=(0, 1)), kind="stable")[:8]]
    x = (x - x.mean(axis=(0, 1))) / (x.std(axis=(0, 1)) + 1e-12)
    flat = x.reshape(-1, x.shape[-1])
    variances, axes = np.linalg.eigh(flat.T @ flat / len(flat))
    varies = variances > 1e-9
    steps = (x[_GAP:] - x[:-_GAP]).reshape(-1, x.shape[-1]) @ (axes[:, varies] / np.sqrt(variances[varies]))
    return float(1 - np.linalg.eigvalsh(steps.T @ steps / len(steps)).min(initial=2) / 2)
