"""What a genealogy says about q: the tree-backup returns of Precup, Sutton and Singh (2000).

q at the start of a trial is the mean of `weight gained x q` at its ends, whichever order parameter drove it. Were
those ends valued by the model alone, a false summit would hold up the whole slope beneath it. So what really arrived
is handed back from stage to stage, and the model only shares it out within each *cell* of similar states.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ffs.backends.contract import Ints, Outcome
from ffs.model.expr import Floats
from ffs.sampler.estimator.genealogy import Genealogy

_SPLITS = 4  # the most times that a stage is halved into cells
_DEAD_END = 3.0  # how much a cell from which nothing arrived is marked down, in ln q
_TINY = 1e-305


class Returns(NamedTuple):
    """Estimates of ln q at each node; NaN if no trial started there."""

    own: Floats  # by its trials
    pooled: Floats  # by those of its cell
    first: float  # at the first interface


def log_returns(tree: Genealogy, model: Floats, cells: Ints, trust: float, shortfall: float) -> Returns:
    """`model` is ln q at each node. An end is valued with the weight `trust` at its own return, if it has one.

    A tree whose rate is too low by the known `shortfall`, as a logarithm, has that spread along its way.
    """
    size, q, stages = len(model), np.exp(model.clip(-700)), _stages(tree)
    trials, passed = trials_from(tree), tree.outcomes == Outcome.ROSE
    begun = tree.weights / tree.factors.clip(_TINY) * _telling(tree)
    sent = np.bincount(tree.parents.clip(0), begun, size).clip(_TINY)  # the weight of a node's trials
    brought = tree.weights * tree.arrivals  # and what of it arrives
    factors, worth = np.zeros(size), np.zeros(size)  # q over the model in its cell; what it hands back
    groups = [slice(*edges) for edges in itertools.pairwise([*np.unique(tree.calls).tolist(), size])]
    for stage, together in itertools.groupby(reversed(groups), lambda rows: stages[rows.start]):
        segments = list(together)
        rows = slice(segments[-1].start, segments[0].stop)
        cell, weights = cells[rows] - cells[rows].min(), tree.weights[rows] * passed[rows]
        got, expected = (np.bincount(cell, x) for x in (brought[rows] * passed[rows], weights * q[rows]))
        factors[rows] = (got / expected.clip(_TINY))[cell] * passed[rows]
        own = trust * (trials[rows] > 0)
        shares = weights * (own * brought[rows] / sent[rows] + (1 - own) * q[rows] * factors[rows])
        worth[rows] = shares * (got / np.bincount(cell, shares).clip(_TINY))[cell]
        for part in segments if stage >= 0 else ():
            np.add.at(brought, tree.parents[part], np.where(passed[part], worth[part], brought[part]))

    dead = passed & (factors == 0)
    for rows in groups[1:]:
        factors[rows] = np.where(factors[rows] > 0, factors[rows], factors[tree.parents[rows]])
    remaining = np.minimum(model / min(np.median(model[tree.parents < 0]), -1.0), 1.0)
    with np.errstate(divide="ignore"):
        found = np.log(brought / sent), model + np.log(np.where(factors > 0, factors, 1.0)) - _DEAD_END * dead
    own, pooled = (np.where(trials > 0, np.minimum(x + shortfall * remaining, 3.0), np.nan) for x in found)
    # No state is much worse off than those at the first interface, since it can go back there.
    # By weight: most trials there may be biased jumps far beyond it.
    lowest = (stages == stages[trials > 0].min()) & (trials > 0)
    first = float(
        np.quantile(pooled[lowest], 0.5, weights=tree.weights[lowest] + _TINY, method="inverted_cdf")
    )
    return Returns(own.astype(float), np.maximum(pooled, first - 1), first)


def trials_from(tree: Genealogy) -> Ints:
    """From each node, of those that say something of q."""
    return np.bincount(tree.parents[_telling(tree)], minlength=len(tree.parents))


def _stages(tree: Genealogy) -> Ints:
    """With the roots in one of their own."""
    return np.where(tree.parents < 0, -1, tree.stages)


def _telling(tree: Genealogy) -> np.ndarray:
    """A trial of stage 0 seldom fails, and then says nothing. But it does where the first interface is rare."""
    opening = (tree.stages == 0) & (tree.parents >= 0)
    crossed = tree.weights[opening & (tree.outcomes == Outcome.ROSE)].sum()
    rare = crossed < 0.1 * tree.weights[tree.parents < 0].sum() or not tree.stages[-1]
    return (tree.stages > 0) | (opening & rare)


def find_cells(tree: Genealogy, places: Floats, fewest: int) -> Ints:
    """The nodes of each stage, halved again and again along that of their coordinates, `places`, which varies most."""
    counts = trials_from(tree) * (tree.outcomes == Outcome.ROSE) + 1e-9
    cells, nodes = np.unique(_stages(tree), return_inverse=True)[1], np.arange(len(counts))
    for _ in range(_SPLITS):
        weights = sparse.csr_array((counts, (cells, nodes)))
        sizes = weights.sum(axis=1)
        offsets = places - (weights @ places / sizes[:, None])[cells]
        upper = offsets[nodes, (weights @ offsets**2).argmax(axis=1)[cells]] > 1e-6
        above = weights @ (1.0 * upper)
        halved = np.minimum(above, sizes - above) >= fewest
        cells = np.unique(2 * cells + (upper & halved[cells]), return_inverse=True)[1]
    return cells


def log_crossings(tree: Genealogy) -> Floats:
    """A first estimate of ln q at each node: the chance of the target from the stage in which it was a start."""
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
