"""This module solves for the stationary distribution of a few formulas, far into its tails.

A trajectory that leaves the set of states is started again. The distribution is solved in two ways: with restarts at
the origin, and with restarts where trajectories leave. Far from the set's edge that makes no difference, and a value
whose two probabilities agree is *resolved*. The *depth* is the probability above which all values are.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ffs.exact.budget import Budget, TooLarge
from ffs.exact.chain import PATIENCE, Chain, sums
from ffs.exact.elimination import Elimination
from ffs.exact.growth import FIRST_SIZE, NOTICEABLE, extend
from ffs.exact.search import Array
from ffs.exact.space import StateSpace
from ffs.model.errors import InputError
from ffs.model.expr import Expr, Floats
from ffs.model.network import Network
from ffs.model.reduction import relevant_part

_AGREEMENT = 1e-5  # the relative difference within which two probabilities agree
_FLOOR = 1e-240  # the least depth: a smaller probability could come from `PATIENCE` alone
# The floor is sought while that is cheap, and a larger depth as the work mounts.
_CHEAP = 1.0  # the nominal seconds after which `_DEPTH` is enough
_DEPTH = 1e-30
_COSTLY = 6.0  # the nominal seconds after which `_COSTLY_DEPTH` is enough
_COSTLY_DEPTH = 1e-9
_SHALLOWEST = 1e-4  # the largest depth that counts as an answer
_OUTWARD = 1e-6  # if a smaller share comes back from the edge, it lies on a slope that leads away


class Distribution(NamedTuple):
    """This is a stationary distribution. A *cell* is one combination of the formulas' values."""

    values: Floats  # [cell, formula], in order
    probabilities: Floats
    depth: float  # the probability below which cells may be missing
    states: int
    leads_away: bool  # whether the edge is known to lead to another basin, or to infinity
    absorbed: str | None  # the state in which the model ends up for good, if there is one


def solve_stationary(
    network: Network, formulas: Sequence[Expr], origin: Floats, budget: Budget
) -> Distribution:
    """Return the stationary distribution of the formulas, over the states that can be reached from `origin`.

    Raises `TooLarge` unless the budget is enough to resolve all but the far tails.
    """
    part = relevant_part(network, formulas)
    space = StateSpace(part, (), budget)
    start = space.add(network.project(origin, part))
    members, _ = space.grow(np.zeros(0, np.int64), np.ones(1), FIRST_SIZE)
    if space.invalid[start]:
        raise space.error_at(start)
    found, leaks = _solve(space, members, formulas)
    while not _suffices(found, budget.spent):
        try:
            grown, _ = extend(space, members, leaks, allowed=0.0)
            if len(grown) == len(members):
                break
            found, leaks = _solve(space, grown, formulas)
            members = grown
        except TooLarge:
            if found.depth > _SHALLOWEST:
                raise
            break
    if found.depth > _SHALLOWEST:  # and yet there is nowhere to grow
        faults = leaks * space.invalid[: len(leaks)]
        raise space.error_at(int(faults.argmax())) if faults.any() else TooLarge("it spreads without bound")
    return found


def _suffices(found: Distribution, spent: float) -> bool:
    """Return whether the distribution is resolved as far as is sought after the work `spent`."""
    if spent > _COSTLY:
        return found.depth <= _COSTLY_DEPTH
    return found.depth <= (_FLOOR if spent < _CHEAP else _DEPTH) and not found.leads_away


def _solve(space: StateSpace, members: Array, formulas: Sequence[Expr]) -> tuple[Distribution, Floats]:
    """Return the distribution on one set, whose first state is the origin, and the leak into each state outside it."""
    chain, reached = space.chain(members)
    elimination = Elimination(chain.matrix, chain.exits, space.budget)
    origin = np.zeros(chain.size)
    origin[0] = 1
    first = elimination.occupation(origin)
    second = elimination.occupation(first * (chain.exits - PATIENCE) + origin * PATIENCE * first.sum())
    leaving = chain.ends < 0
    leaks = sums(reached[leaving], first[chain.sources[leaving]] * chain.rates[leaving], len(space))
    if leaks.sum() > NOTICEABLE:
        _check_one_fate(space, members, chain, first)

    values = space.network.evaluate(formulas, space.states[members])
    if not np.isfinite(values).all():
        where = space.describe(members[np.isfinite(values).all(axis=1).argmin()])
        raise InputError(
            f"What is asked for is not a number at ({where}). Give a formula that is defined there."
        )
    cells, which = np.unique(_rounded(values), axis=0, return_inverse=True)
    one, other = (sums(which, times / times.sum(), len(cells)) for times in (first, second))
    depth = float(np.maximum(one, other)[np.abs(one - other) >= _AGREEMENT * other].max(initial=_FLOOR))
    # If every cell agrees, as when all states have the same value, the leak itself sets the depth.
    depth = max(depth, leaks.sum() / (first @ sums(chain.sources, chain.rates, chain.size) + 1))
    kept = other > depth
    mode = int(second.argmax())
    absorbed = None if (chain.sources == mode).any() else space.describe(members[mode])
    leads_away = bool(second.sum() < _OUTWARD * first.sum() and depth > _FLOOR)
    return Distribution(cells[kept], other[kept], depth, chain.size, leads_away, absorbed), leaks


def _rounded(values: Floats) -> Floats:
    """Return the values to twelve digits, so that 0.1 + 0.2 and 0.3 share a cell. Whole numbers stay as they are."""
    scale = 10.0 ** (11 - np.floor(np.log10(np.abs(values).clip(1e-100))))
    return np.where(values % 1, np.round(values * scale) / scale, values) + 0.0


def _check_one_fate(space: StateSpace, members: Array, chain: Chain, times: Floats) -> None:
    """Raise `InputError` if the model can end up in either of two parts of the set, with no way between them.

    The two would be weighed by how long each takes to leak, which means nothing.
    """
    mode = np.arange(chain.size) == times.argmax()
    other = ~chain.leading_to(mode) & ~chain.reversed().leading_to(mode)
    flows = times[chain.sources] * chain.rates
    chance = flows[(chain.ends >= 0) & other[chain.ends] & ~other[chain.sources]].sum()
    if chance > 1e-9 and flows[other[chain.sources]].sum() > 1e12 * chance:
        fates = (space.describe(members[i]) for i in (times.argmax(), (times * other).argmax()))
        raise InputError(
            "The model has no single stationary distribution: it ends up for good either around ({}) or around "
            "({}). Start it in one of those with --set.".format(*fates)
        )
