"""These functions estimate q from a genealogy, by the tree-backup returns of Precup, Sutton and Singh (2000).

A *return* is such an estimate. At the start of a trial, q is the mean of `likelihood ratio x q` at its ends,
whichever order parameter drove it. If those ends were valued by the model alone, a false maximum of the model would
raise the estimates all along the way to it. So the weight that really arrived is handed back from stage to stage,
and the model only divides it within each *cell*, a group of similar states in one stage.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ffs.backends.contract import Ints, Outcome
from ffs.model.expr import Floats
from ffs.sampler.estimator.genealogy import Genealogy

# The most times that a stage is halved into cells. More cells find smaller dead ends, with noisier returns.
_SPLITS = 4
_DEAD_END = 3.0  # how much ln q is lowered in a cell from which nothing arrived
_TINY = 1e-305  # a floor for denominators


class Returns(NamedTuple):
    """These are estimates of ln q at each node. They are NaN where no trial started."""

    own: Floats  # from the node's own trials
    pooled: Floats  # from all the trials of its cell
    first: float  # the median at the first interface


def log_returns(tree: Genealogy, model: Floats, cells: Ints, td_lambda: float, shortfall: float) -> Returns:
    """Return estimates of ln q at the nodes of a genealogy.

    Args:
        tree: The trials.
        model: The present model's ln q at each node.
        cells: The cell of each node, from `find_cells`.
        td_lambda: The weight of a node's own return, against the model's value, in what the node hands back.
        shortfall: How far ln of the tree's rate is known to be too low. That much is added at the roots, and less
            toward the target.
    """
    size = len(model)
    q = np.exp(model.clip(-700))
    stages = _stages(tree)
    trials = trials_from(tree)
    passed = tree.outcomes == Outcome.ROSE
    begun = tree.weights / tree.factors.clip(_TINY) * _informative(tree)
    sent = np.bincount(tree.parents.clip(0), begun, size).clip(_TINY)  # the weight of a node's trials
    brought = tree.weights * tree.arrivals  # the part of that weight which arrives
    factors = np.zeros(size)  # the measured q over the model's, in the node's cell
    handed_back = np.zeros(size)  # the arrived weight that the node credits to its parent
    groups = [slice(*edges) for edges in itertools.pairwise([*np.unique(tree.calls).tolist(), size])]
    for stage, together in itertools.groupby(reversed(groups), lambda rows: stages[rows.start]):
        segments = list(together)
        rows = slice(segments[-1].start, segments[0].stop)
        cell = cells[rows] - cells[rows].min()
        weights = tree.weights[rows] * passed[rows]
        got = np.bincount(cell, brought[rows] * passed[rows])
        expected = np.bincount(cell, weights * q[rows])
        factors[rows] = (got / expected.clip(_TINY))[cell] * passed[rows]
        own = td_lambda * (trials[rows] > 0)
        shares = weights * (own * brought[rows] / sent[rows] + (1 - own) * q[rows] * factors[rows])
        handed_back[rows] = shares * (got / np.bincount(cell, shares).clip(_TINY))[cell]
        for part in segments if stage >= 0 else ():
            np.add.at(brought, tree.parents[part], np.where(passed[part], handed_back[part], brought[part]))

    dead = passed & (factors == 0)
    for rows in groups[1:]:
        factors[rows] = np.where(factors[rows] > 0, factors[rows], factors[tree.parents[rows]])
    remaining = np.minimum(model / min(np.median(model[tree.parents < 0]), -1.0), 1.0)
    with np.errstate(divide="ignore"):
        found = np.log(brought / sent), model + np.log(np.where(factors > 0, factors, 1.0)) - _DEAD_END * dead
    own, pooled = (np.where(trials > 0, np.minimum(x + shortfall * remaining, 3.0), np.nan) for x in found)
    # No state is much worse off than those at the first interface, since it can go back there.
    # The median is weighted, since most trials there may be biased jumps that landed far beyond it.
    lowest = (stages == stages[trials > 0].min()) & (trials > 0)
    first = float(
        np.quantile(pooled[lowest], 0.5, weights=tree.weights[lowest] + _TINY, method="inverted_cdf")
    )
    return Returns(own.astype(float), np.maximum(pooled, first - 1), first)


def trials_from(tree: Genealogy) -> Ints:
    """Return the number of informative trials that started from each node."""
    return np.bincount(tree.parents[_informative(tree)], minlength=len(tree.parents))


def _stages(tree: Genealogy) -> Ints:
    """Return the stage of each node, with the roots in a stage -1 of their own."""
    return np.where(tree.parents < 0, -1, tree.stages)


def _informative(tree: Genealogy) -> np.ndarray:
    """Return a mask of the segments that say something about q.

    Those of stage 0 nearly always reach the first interface, and so say nothing, unless that interface is rare.
    """
    opening = (tree.stages == 0) & (tree.parents >= 0)
    crossed = tree.weights[opening & (tree.outcomes == Outcome.ROSE)].sum()
    rare = crossed < 0.1 * tree.weights[tree.parents < 0].sum() or not tree.stages[-1]
    return (tree.stages > 0) | (opening & rare)


def find_cells(tree: Genealogy, places: Floats, cell_trials: int) -> Ints:
    """Return the number of each node's cell.

    The nodes of a stage are halved again and again, along whichever of their coordinates `places` varies most, as
    long as each half keeps `cell_trials` trials.
    """
    counts = trials_from(tree) * (tree.outcomes == Outcome.ROSE) + 1e-9
    cells = np.unique(_stages(tree), return_inverse=True)[1]
    nodes = np.arange(len(counts))
    for _ in range(_SPLITS):
        weights = sparse.csr_array((counts, (cells, nodes)))
        sizes = weights.sum(axis=1)
        offsets = places - (weights @ places / sizes[:, None])[cells]
        upper = offsets[nodes, (weights @ offsets**2).argmax(axis=1)[cells]] > 1e-6
        above = weights @ (1.0 * upper)
        halved = np.minimum(above, sizes - above) >= cell_trials
        cells = np.unique(2 * cells + (upper & halved[cells]), return_inverse=True)[1]
    return cells


def log_crossings(tree: Genealogy) -> Floats:
    """Return a first estimate of ln q at each node: the chance of the target from the stage at which it waited."""
    size = tree.stages.max() + 2
    passed, arrived = (
        np.bincount(tree.stages, tree.weights * (tree.outcomes == outcome), size)
        for outcome in (Outcome.ROSE, Outcome.TARGET)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        chances = np.log(np.cumsum(arrived[::-1])[::-1] / np.roll(passed, 1))
        overall = np.log(tree.arrived / tree.weights[tree.parents < 0].sum())
    own = chances[tree.stages + (tree.outcomes == Outcome.ROSE)]
    # Every arrival may have come straight from the core, and passed no interface.
    return np.minimum(np.where((tree.parents < 0) & (own == -np.inf), overall, own), 0.0)
