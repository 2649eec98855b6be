"""What the next reaction does to an order parameter. The propensities are known, so none of this has noise."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints
from ffs.model.expr import Expr, Floats
from ffs.problem.transition import Transition

LOOKED_AT = 16  # states


class Rises(NamedTuple):
    """The reactions that any of some states can fire, and how far each raises an order parameter."""

    rows: Ints  # the state
    rates: Floats
    after: Floats
    rises: Floats

    @property
    def chances(self) -> Floats:
        return self.rates / (self.rates.sum() or 1.0)

    def drifts(self, count: int) -> Floats:
        """The order parameter's mean speed in each state."""
        return np.bincount(self.rows, self.rates * self.rises, count).astype(float)


def moves_from(transition: Transition, order: Expr, states: Floats) -> Rises:
    rates = transition.network.usable_rates(states)
    rows, reactions = np.nonzero(rates)
    after = states[rows] + transition.network.steps(reactions)
    levels = transition.levels(order, np.vstack([states, after]))
    rises = np.nan_to_num(levels[len(states) :] - levels[rows])
    return Rises(rows, rates[rows, reactions], after, rises * ~transition.avoids(after))


def memory_of(transition: Transition, order: Expr, states: Floats) -> float:
    """The events in which `order` would diffuse across its spread in `states`."""
    spread, moves = transition.levels(order, states).var(), moves_from(transition, order, _some(states))
    return max(float(spread / (moves.chances @ moves.rises**2 + 1e-300)), 1.0) if spread else math.inf


def recoil_of(transition: Transition, order: Expr, states: Floats) -> float:
    """The events in which the drift undoes a step of `order`.

    That is far less than its memory where it quickly follows a slow variable, which makes up most of its spread.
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
