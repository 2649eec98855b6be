"""The depths of states by the master equation, where that is quickly solved. Simulation gives them to about 1."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from ffs.exact.budget import Budget, TooLarge
from ffs.exact.passage import solve_passage
from ffs.exact.stationary import solve_stationary
from ffs.model.errors import InputError
from ffs.model.expr import Expr, Floats, apply, var
from ffs.model.network import Network
from ffs.states.depth import DEEP
from ffs.states.settling import Basin

_WORK = 0.25  # nominal seconds, for each solve
_MOST_AXES, _MOST_CELLS = 3, 1e6
_ROUGH = 0.1  # the error of a lifetime
_Cell = tuple[int, ...]


def with_solved_depths(
    network: Network,
    basins: Mapping[str, Basin],
    conditions: Mapping[str, Expr],
    axes: np.ndarray,
    deadline: float,
) -> dict[str, Basin]:
    """In the landscape of the species that `axes` marks. A state that it shows to be shallow gets a lifetime."""
    found = dict(basins)
    if len(basins) < 2 or network.settings or not 0 < axes.sum() <= _MOST_AXES:
        return found
    with suppress(TooLarge, InputError):
        for name, depth in _depths(network, basins, axes, deadline).items():
            basin = basins[name]._replace(depth=depth)
            if depth < DEEP and basin.lifetime is None:
                others = apply("or", *(conditions[other] for other in basins if other != name))
                inside = basin.cloud[network.evaluate([conditions[name]], basin.cloud)[:, 0].argmax()]
                budget = Budget(_WORK, deadline)
                solution = solve_passage(network, conditions[name], others, inside, budget, error=_ROUGH)
                if not solution.error <= _ROUGH:
                    continue
                basin = basin._replace(lifetime=solution.cycle.mean_time)
            found[name] = basin
    return found


def _depths(
    network: Network, basins: Mapping[str, Basin], axes: np.ndarray, deadline: float
) -> dict[str, float]:
    """Of those that are dips in the landscape, toward the nearest of the others that are."""
    formulas = [var(name) for name in itertools.compress(network.variables, axes)]
    origin = next(iter(basins.values())).cloud[0]
    solved = solve_stationary(network, formulas, origin, Budget(_WORK, deadline))
    ticks, cells = zip(*(np.unique(column, return_inverse=True) for column in solved.values.T), strict=True)
    if math.prod(map(len, ticks)) > _MOST_CELLS:
        return {}
    heights = np.full([len(values) for values in ticks], np.inf)
    heights[cells] = -np.log(solved.probabilities)

    bottoms = {}
    for name, basin in basins.items():
        middle = np.quantile(basin.cloud[:, axes], 0.5, axis=0, method="nearest")
        if all(map(np.isin, middle, ticks)):
            bottoms[name] = _descend(
                heights, tuple(int(t.searchsorted(x)) for t, x in zip(ticks, middle, strict=True))
            )
    if len(bottoms) < len(basins):  # the lowest pass may lead to one that is missing
        return {}
    depths = {
        name: _pass(heights, own, [bottoms[other] for other in basins if other != name]) - float(heights[own])
        for name, own in bottoms.items()
    }
    return {name: depth for name, depth in depths.items() if 0 < depth < math.inf}


def _descend(heights: Floats, cell: _Cell) -> _Cell:
    while True:
        around = (range(max(i - 1, 0), min(i + 2, size)) for i, size in zip(cell, heights.shape, strict=True))
        lowest = min(itertools.product(*around), key=heights.__getitem__)
        if not heights[lowest] < heights[cell]:
            return cell
        cell = lowest


def _pass(heights: Floats, own: _Cell, others: list[_Cell]) -> float:
    """The least height at which a flood joins `own` to any of the `others`."""
    from scipy import ndimage  # slow to import

    def joined(level: float) -> bool:
        pools = ndimage.label(heights <= level, np.ones([3] * heights.ndim))[0]
        return bool(pools[own] and any(pools[other] == pools[own] for other in others))

    levels = np.unique(np.append(heights, np.inf))
    return float(levels[bisect.bisect_left(levels, True, key=joined)])
