"""The committor q along one route, as its logit, which unlike ln q goes on rising past the barrier."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ffs.model.algebra import Linear
from ffs.model.expr import Expr, Floats
from ffs.model.network import Network
from ffs.model.ridge import Ridges

_CHUNK = 2048  # rows


class Committor(NamedTuple):
    """`z[0] + heights @ sqrt(1 + z[1:]^2)`, where `z = (state, 1) @ weights`: a network with one hidden layer."""

    weights: Floats  # [variable and last the offset, unit]
    heights: Floats
    events: int = 0  # that its fit fired
    widening: float = 0.0  # how much more that fit raised ln q beside the trials' way than on it
    misfit: float = 0.0  # the share of states on and near that way at which it breaks the backward equation

    def __call__(self, states: np.ndarray) -> Floats:
        return in_chunks(lambda x: output(x @ self.weights[:-1] + self.weights[-1], self.heights), states)

    def formula(self, network: Network) -> Expr:
        def form(weights: Floats) -> Linear:
            named = zip(network.variables, weights[:-1].tolist(), strict=True)
            return Linear({name: weight for name, weight in named if weight}, float(weights[-1]))

        straight, *forms = map(form, self.weights.T)
        return Ridges(straight, tuple(zip(self.heights.tolist(), forms, strict=True))).expr()


def in_chunks(function: Callable[[np.ndarray], Floats], rows: np.ndarray) -> Floats:
    """`function(rows)`, with little memory."""
    return np.concatenate([function(rows[at : at + _CHUNK]) for at in range(0, max(len(rows), 1), _CHUNK)])


def log_q(logits: Floats) -> Floats:
    return -np.logaddexp(0.0, -logits)


def log_total(routes: Sequence[Committor], states: np.ndarray) -> Floats:
    """ln q by all the routes together."""
    return log_q(np.logaddexp.reduce([np.full(len(states), -np.inf), *(route(states) for route in routes)]))


def logit(log_chances: Floats) -> Floats:
    return log_chances - np.log(-np.expm1(log_chances))


def output(z: Floats, heights: Floats) -> Floats:
    return z[:, 0] + np.sqrt(1 + z[:, 1:] ** 2) @ heights
