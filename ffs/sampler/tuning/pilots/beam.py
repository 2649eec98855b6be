"""This gives a first committor for a way of a few very rare reactions, where one step changes q by many orders.

No sample of the next reaction could show which order of steps is likeliest. So a beam search fires every reaction from
each of its states, and keeps the likeliest states at each distance from the target. It ignores the time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import optimize

from ffs.backends.contract import Ints
from ffs.model.expr import Expr, Floats
from ffs.problem.clocked import ClockedTransition
from ffs.sampler.committor.layer import UNITS
from ffs.sampler.committor.model import Committor, output

_DEPTH, _WIDTH = 64, 256  # the most reactions in a row, and the most states that are kept after each
_MOST_SPECIES = 16  # with more the beam is too narrow, and the fit too slow
_MOST_MOVES = 2**12  # from one step's states
_FITTED = 400  # the most states that are fitted to
_RELEVANT = 4.0  # a state counts for 1/e in the fit if ways through it are rarer by this, as a logarithm
_LEAST_WEIGHT = 0.005  # of a state in the fit
_DAMPING = 0.005  # how firmly a parameter is held near its start
_TINY = 1e-300


class _Step(NamedTuple):
    states: Floats
    weights: Floats  # the chance of being there
    rows: Ints  # [move]: its state
    chances: Floats
    ends: Ints  # its state in the next step, -1 in the target, or -2 if that was dropped
    arrivals: Floats  # [state in the target, variable and last its weight]


def beam_committor(deadline: ClockedTransition, near: Expr, random: np.random.Generator) -> Committor | None:
    """Return the committor, or None if the search never met the target. `near` is the nearness to that."""
    if not 0 < len(deadline.network.species) <= _MOST_SPECIES:
        return None
    steps = _search(deadline, near, deadline.starts(1, random))
    values: np.ndarray = np.zeros(0)
    found = []
    for step in reversed(steps):
        gains = step.chances * np.append(values, [0.0, 1.0])[step.ends]
        values = np.bincount(step.rows, gains, len(step.states))
        found.append(np.column_stack([step.states, values, step.weights * values]))
        found.append(np.insert(step.arrivals, -1, 1.0, axis=1))
    if not values.sum() > _TINY:
        return None
    table = np.concatenate(found)
    states, which = np.unique(table[:, :-2], axis=0, return_inverse=True)
    chances, flows = np.zeros(len(states)), np.bincount(which, table[:, -1])
    np.maximum.at(chances, which, table[:, -2])
    shortfalls = np.log(values.sum()) - np.log(flows + _TINY)
    # Unlikely states count a little, or a bend could rise among them to a false summit.
    kept = np.argsort(-flows, kind="stable")[: min(np.count_nonzero(flows), _FITTED)]
    weights = np.exp(-shortfalls[kept].clip(0) / _RELEVANT).clip(_LEAST_WEIGHT)
    return _fit(states[kept], np.log(chances[kept]), weights, random)


def _search(deadline: ClockedTransition, near: Expr, states: Floats) -> list[_Step]:
    network, weights = deadline.network, np.ones(1)
    steps: list[_Step] = []
    moving = np.flatnonzero([bool(reaction.change) for reaction in network.reactions])
    changes, width = network.steps(moving), min(_WIDTH, _MOST_MOVES // (len(moving) + 1) + 1)
    while len(states) and len(steps) < _DEPTH:
        rates = network.usable_rates(states)[:, moving]
        rows, reactions = np.nonzero(rates)
        chances = rates[rows, reactions] / (rates.sum(axis=1) + 1 / deadline.time)[rows]
        after, ends = np.unique(states[rows] + changes[reactions], axis=0, return_inverse=True)
        arrived, sums = deadline.holds(deadline.target, after), np.bincount(ends, weights[rows] * chances)
        # The likeliest at each distance come first, then the second likeliest, and so on.
        levels = deadline.levels(near, after).round(3)
        ranked = np.lexsort((-sums, levels))
        turns = np.arange(len(ranked)) - np.searchsorted(levels[ranked], levels[ranked])
        kept = ranked[np.lexsort((-levels[ranked], turns))]
        kept = kept[~arrived[kept] & (sums[kept] > _TINY)][:width]
        places = arrived - 2
        places[kept] = np.arange(len(kept))
        steps.append(
            _Step(states, weights, rows, chances, places[ends], np.column_stack([after, sums])[arrived])
        )
        states, weights = after[kept], sums[kept]
    if steps:
        steps[-1].ends[steps[-1].ends >= 0] = -2
    return steps


def _fit(states: Floats, goals: Floats, weights: Floats, random: np.random.Generator) -> Committor:
    """Return the best of a few fits by least squares, each from bends that lie at random among the states."""
    used, centre = np.ptp(states, axis=0) > 0, states.mean(axis=0)
    x = np.column_stack([(states - centre)[:, used], np.ones(len(states))])
    shape = x.shape[1] + 1, UNITS

    def residuals(flat: Floats, start: Floats) -> Floats:
        p = flat.reshape(shape)
        return np.append(weights * (output(x @ p[:-1], p[-1, 1:]) - goals), _DAMPING * (flat - start))

    def jacobian(flat: Floats, start: Floats) -> Floats:
        p = flat.reshape(shape)
        z = x @ p[:-1]
        bends = np.hypot(1, z)
        by_units = np.where(np.arange(UNITS), p[-1] * z / bends, 1.0)
        rows = np.concatenate(
            [x[:, :, None] * by_units[:, None], (bends * (np.arange(UNITS) > 0))[:, None]], axis=1
        )
        return np.vstack([weights[:, None] * rows.reshape(len(x), -1), _DAMPING * np.eye(len(flat))])

    def attempt() -> optimize.OptimizeResult:
        start = random.normal(0, 0.5, shape)
        start[-2] = -np.einsum(
            "ui,iu->u", random.choice(x[:, :-1], UNITS, p=weights / weights.sum()), start[:-2]
        )
        start[-2, 0], start[-1] = goals.mean(), 0.0
        return optimize.least_squares(
            residuals, start.ravel(), jacobian, method="lm", max_nfev=60, args=(start.ravel(),)
        )

    tries = [attempt() for _ in range(3)]
    p = min(tries, key=lambda found: found.cost).x.reshape(shape)
    slopes = np.zeros((len(used), UNITS))
    slopes[used] = p[:-2]
    return Committor(np.vstack([slopes, p[-2] - centre @ slopes]), p[-1, 1:])
