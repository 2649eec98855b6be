"""This says what the next reaction does to an order parameter. The propensities are known, so it has no noise."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints
from ffs.model.expr import Expr, Floats
from ffs.problem.transition import Transition

LOOKED_AT = 16  # the states that stand for a population. More would take more time in Python
_SLOPES = np.geomspace(1e-4, 200, 120)  # that are tried, for the largest rise


class Rises(NamedTuple):
    """These are the reactions that any of some states can fire, and how far each raises an order parameter."""

    rows: Ints  # the state
    rates: Floats
    after: Floats  # the state that the reaction leads to
    rises: Floats

    @property
    def chances(self) -> Floats:
        """Return the chance of each being the next, over all the states."""
        return self.rates / (self.rates.sum() or 1.0)

    def drifts(self, count: int) -> Floats:
        """Return the order parameter's mean speed in each of the `count` states."""
        return np.bincount(self.rows, self.rates * self.rises, count).astype(float)

    def committor_slope(self, events: float, finest: float) -> float:
        """Return the slope t of ln q along the order parameter, which in one dimension solves `mean(exp(t rise)) = 1`.

        Where a bias of that strength would bring about no rise in so many `events`, a steeper slope is returned that
        does. Rises up to `finest` count as none.
        """
        rising = self.rises > finest
        if not rising.any():
            return 0.0
        slopes = _SLOPES / self.rises.max()
        factors = np.expm1(slopes[:, None] * self.rises)
        enough = (factors @ self.chances > 0) & ((factors + 1) @ (self.chances * rising) > 1 / events)
        at = int(enough.argmax()) if enough.any() else len(slopes)
        return float(slopes[at - 1]) if at else 0.0


def moves_from(transition: Transition, order: Expr, states: Floats) -> Rises:
    """Return the reactions that the states can fire. One that leads into the region to avoid counts as no rise."""
    rates = transition.network.usable_rates(states)
    rows, reactions = np.nonzero(rates)
    after = states[rows] + transition.network.steps(reactions)
    levels = transition.levels(order, np.vstack([states, after]))
    rises = np.nan_to_num(levels[len(states) :] - levels[rows])
    return Rises(rows, rates[rows, reactions], after, rises * ~transition.avoids(after))


def diffusion_events(transition: Transition, order: Expr, states: Floats) -> float:
    """Return the events in which `order` would diffuse across its spread in `states`."""
    spread, moves = transition.levels(order, states).var(), moves_from(transition, order, _some(states))
    return max(float(spread / (moves.chances @ moves.rises**2 + 1e-300)), 1.0) if spread else math.inf


def recoil_events(transition: Transition, order: Expr, states: Floats) -> float:
    """Return the events in which the drift undoes a step of `order`.

    That is far less than `diffusion_events` where it quickly follows a slow variable that makes up most of its spread.
    """
    some = _some(states)
    moves = moves_from(transition, order, some)
    steps = Rises._make(column[moves.rises != 0] for column in moves)
    parts = np.array_split(steps.after, len(some))  # all second moves at once can take gigabytes
    response = np.concatenate([moves_from(transition, order, part).drifts(len(part)) for part in parts])
    response -= moves.drifts(len(some))[steps.rows]
    restoring = -float(steps.rates * steps.rises @ response)
    pace = moves.rates.sum() / len(some)
    return float(pace * steps.rates @ steps.rises**2 / restoring) if restoring > 0 else math.inf


def _some(states: Floats) -> Floats:
    return states[:: len(states) // LOOKED_AT + 1]
