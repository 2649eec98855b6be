"""How deep a basin is: the rise in -ln(probability) from its bottom to the pass toward another.

A few trajectories that cross the pass would make a poor histogram. But the propensities are known, and in the steady
state as much flows up through each count as down. That gives the landscape of one species from the mean rates at
which it rises and falls: exactly for one species that moves in steps of one, and otherwise roughly.
"""

from __future__ import annotations

import numpy as np

from ffs.model.expr import Floats
from ffs.model.network import Network

DEEP = 3.0  # a state with less is short-lived, however slow its pace
_BINS = 40


def depth(network: Network, sample: Floats, own: Floats, other: Floats, species: np.ndarray) -> float:
    """The most that any of `species` shows. `sample` is of trajectories that go from the cloud `own` to `other`."""
    rates, depths = network.propensities(sample), [0.0]
    for i in np.flatnonzero(species):
        way = np.sign(other[:, i].mean() - own[:, i].mean())
        counts, steps = way * sample[:, i], way * network.changes[:, [i]].toarray()[:, 0]
        back, ahead = np.quantile(way * own[:, i], 0.05), np.median(way * other[:, i])
        between = (back <= counts) & (counts <= ahead)
        if len(np.unique(counts[between])) > 1:
            height = _landscape(counts[between], rates[between], steps)
            depths.append(float((height - np.minimum.accumulate(height)).max()))
    return max(depths)


def _landscape(counts: Floats, rates: Floats, steps: Floats) -> Floats:
    """-ln(probability), in bins of rising counts."""
    width = max(np.ptp(counts) / _BINS, 1)
    bins = np.unique((counts - counts.min()) // width, return_inverse=True)[1]
    columns = counts, rates @ steps.clip(0), rates @ -steps.clip(max=0), rates @ steps**2
    places, up, down, spread = (np.bincount(bins, column) / np.bincount(bins) + 1e-300 for column in columns)
    ups, downs = up[:-1] + up[1:], down[:-1] + down[1:]
    jumps = np.diff(places) * (ups + downs) / (spread[:-1] + spread[1:])  # of the usual size, from bin to bin
    rises = np.log(down[1:]) - np.log(up[:-1]) + (jumps - 1) * (np.log(downs) - np.log(ups))
    return np.cumulative_sum(rises, include_initial=True)
