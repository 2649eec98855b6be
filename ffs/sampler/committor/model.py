"""The committor q along one route is modelled by its logit, ln(q / (1 - q)).

The logit equals ln q where q is small. Unlike ln q, it goes on rising past the barrier.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ffs.model.algebra import Linear, coefficients
from ffs.model.expr import Expr, Floats
from ffs.model.network import Network
from ffs.model.ridge import MAX_BENDS, Ridges, as_routes, log_sum_exp

_CHUNK = 2048  # states that are evaluated at once. More would take more memory, and fewer more calls


class Committor(NamedTuple):
    """This model of the logit of q is a neural network with one hidden layer.

        logit = z[0] + heights @ sqrt(1 + z[1:]^2),  where z = (state, 1) @ weights

    Each z is a *unit*. The first is the linear part, and each other makes one smooth *bend*.
    """

    weights: Floats  # [variable, unit], with one more row for the offsets
    heights: Floats  # [bend]
    events: int = 0  # the events that were simulated for its fit
    misfit: float = 0.0  # the share of states near the trials' paths at which it breaks the backward equation

    def __call__(self, states: np.ndarray) -> Floats:
        """Return the logit of q at each state."""
        return in_chunks(lambda x: output(x @ self.weights[:-1] + self.weights[-1], self.heights), states)

    def formula(self, network: Network) -> Expr:
        """Return the logit of q as a formula of the network's variables, which any backend can run."""

        def form(weights: Floats) -> Linear:
            named = zip(network.variables, weights[:-1].tolist(), strict=True)
            return Linear({name: weight for name, weight in named if weight}, float(weights[-1]))

        straight, *forms = map(form, self.weights.T)
        return Ridges(straight, tuple(zip(self.heights.tolist(), forms, strict=True))).expr()


def formula_of(routes: Sequence[Committor], network: Network) -> Expr:
    """Return the logit of q of all the routes together, as a formula."""
    return log_sum_exp([route.formula(network) for route in routes])


def committors_in(formula: Expr, network: Network) -> list[Committor]:
    """Return the routes of a formula that `formula_of` made."""
    routes = []
    for straight, bends in as_routes(formula):
        weights = coefficients([straight, *(form for _, form in bends)], network.index, MAX_BENDS + 1)
        heights = np.zeros(MAX_BENDS)
        heights[: len(bends)] = [height for height, _ in bends]
        routes.append(Committor(weights, heights))
    return routes


def in_chunks(function: Callable[[np.ndarray], Floats], rows: np.ndarray) -> Floats:
    """Return `function(rows)`, computed for a few rows at a time to save memory."""
    return np.concatenate([function(rows[at : at + _CHUNK]) for at in range(0, max(len(rows), 1), _CHUNK)])


def log_q(logits: Floats) -> Floats:
    """Return ln q, given the logit of q."""
    return -np.logaddexp(0.0, -logits)


def log_total(routes: Sequence[Committor], states: np.ndarray) -> Floats:
    """Return ln q of all the routes together, whose odds add."""
    return log_q(np.logaddexp.reduce([np.full(len(states), -np.inf), *(route(states) for route in routes)]))


def logit(log_chances: Floats) -> Floats:
    """Return the logit of q, given ln q."""
    return log_chances - np.log(-np.expm1(log_chances))


def output(z: Floats, heights: Floats) -> Floats:
    """Return the logit of q, given the values `z[state, unit]` of the units."""
    return z[:, 0] + np.sqrt(1 + z[:, 1:] ** 2) @ heights
