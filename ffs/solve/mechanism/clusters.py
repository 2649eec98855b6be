"""Paths are sorted into routes by what is improbable about them."""

from __future__ import annotations

import numpy as np

from ffs.model.expr import Floats

# A smaller mean is as good as 0: a sample cannot tell them apart, and one count is as surprising.
_RAREST = 1e-4
# Two groups are routes if their means are this many of their own standard deviations apart. Cutting one group in two
# gives 2.7 if it is Gaussian, 2.8 if it is exponential and 3.5 if it is uniform.
_SEPARATION = 4.0
_LEAST_GAP = 3.0  # and this far apart in surprise, in which chance alone gives about 1
_FEWEST_FAMILIES = 3  # of a route. Fewer may be outliers
_DIRECTIONS = 3  # principal components along which a gap is sought, beside each single feature


def surprise(count: Floats, mean: Floats) -> Floats:
    """Return how far a count is from a Poisson mean, in standard deviations: the signed root of the deviance."""
    count, mean = np.maximum(count, _RAREST), np.maximum(mean, _RAREST)
    deviance = 2 * (count * np.log(count / mean) - count + mean)
    return np.sign(count - mean) * np.sqrt(np.maximum(deviance, 0.0))


def clusters(features: Floats, weights: Floats, families: np.ndarray) -> list[np.ndarray]:
    """Return the rows of each group of paths, found by splitting in two for as long as there is a clear gap.

    Args:
        features: By path, its surprises.
        weights: Of the paths.
        families: Paths with the same number are not independent.
    """
    found, pending = [], [np.arange(len(weights))]
    while pending:
        rows = pending.pop()
        upper = _split(features[rows], weights[rows] / weights[rows].sum(), families[rows])
        if upper is None:
            found.append(rows)
        else:
            pending += [rows[upper], rows[~upper]]
    return found


def _split(features: Floats, weights: Floats, families: np.ndarray) -> np.ndarray | None:
    """Return a mask of the paths beyond the clearest gap, or None if there is none."""
    centred = features - weights @ features
    components = np.linalg.svd(centred * np.sqrt(weights)[:, None], full_matrices=False)[2][:_DIRECTIONS]
    # A separation that is measured on n paths is uncertain by about one part in the root of n.
    best, clearest = None, _SEPARATION * (1 + 2 / np.sqrt(len(np.unique(families))))
    for values in (*centred.T, *components @ centred.T):
        if np.ptp(values) < _LEAST_GAP:
            continue
        upper = values > _threshold(values, weights)
        # The line through the two groups' means uses every feature in which they differ.
        line = np.subtract(*(np.average(centred[side], 0, weights[side]) for side in (upper, ~upper)))
        along = centred @ line / np.linalg.norm(line)
        for projection in (values, along):
            upper = projection > _threshold(projection, weights)
            is_large = min(len(np.unique(families[side])) for side in (upper, ~upper)) >= _FEWEST_FAMILIES
            if is_large and (separation := _separation(projection, weights, upper)) > clearest:
                best, clearest = upper, separation
    return best


def _threshold(values: Floats, weights: Floats) -> float:
    """Return the value at which a cut leaves the least variance within its two sides (Otsu 1979). The mean is 0."""
    order = np.argsort(values)
    below, sums = weights[order].cumsum()[:-1], (weights * values)[order].cumsum()[:-1]
    above = weights[order[:0:-1]].cumsum()[::-1]
    between = sums**2 / (below * above) * (np.diff(values[order]) > 0)
    return float(values[order[between.argmax()]])


def _separation(values: Floats, weights: Floats, upper: np.ndarray) -> float:
    """Return the gap between the two sides' means over their root mean variance, or 0 if chance could make it."""
    means = [np.average(values[side], weights=weights[side]) for side in (upper, ~upper)]
    deviations = values - np.where(upper, *means)
    variance = np.mean([np.average(deviations[side] ** 2, weights=weights[side]) for side in (upper, ~upper)])
    gap = means[0] - means[1]
    return float(gap / np.sqrt(variance + 1e-12)) if gap >= _LEAST_GAP else 0.0
