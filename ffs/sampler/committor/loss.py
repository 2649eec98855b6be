"""The loss measures how far a committor is from its `Bounds`, and from two kinds of evidence.

- *Returns* of trials give ln q itself, with noise. A gamma model fits the logarithm of their mean: the mean of their
  logarithms would underrate states that advance by rare jumps.
- *The backward equation*, `sum(p q(after)) = q` over the next reaction, holds without noise at any state, since the
  propensities are known. It fixes the small differences across fast reactions, whose errors would add up in a biased
  trial's weight, and the large ones across rare reactions. A constant meets it too, so it cannot stand alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ffs.model.expr import Floats
from ffs.sampler.committor.bounds import Bounds
from ffs.sampler.committor.curvature import Curvature, Steps
from ffs.sampler.committor.evidence import Evidence
from ffs.sampler.committor.layer import UNITS, Derivatives, backward_equation, layer
from ffs.sampler.committor.model import log_q, logit, output
from ffs.sampler.committor.returns import Returns
from ffs.sampler.committor.settings import FitSettings

_GROSS = 1.0  # a residual of the backward equation above this, in ln q, counts toward the misfit
# The largest tolerance of the equation, in ln q. The tolerance follows the residuals, so without a limit a fit that
# has gone far wrong would cease to apply the equation, and never recover.
_LOOSEST = 0.5


class _Rows(NamedTuple):
    """These are states at which the model is evaluated, with what the other routes add to q there."""

    inputs: Floats
    others: Floats  # ln of the sum of the other routes' odds

    @classmethod
    def of(cls, inputs: Floats, other_routes: Sequence[Floats]) -> _Rows:
        odds = (output(inputs @ route[:-1], route[-1, 1:]) for route in other_routes)
        return cls(inputs, np.logaddexp.reduce([np.full(len(inputs), -np.inf), *odds]))

    def __call__(self, parameters: Floats) -> Derivatives:
        """Return ln q of all the routes together, and its derivatives by this route's units and heights."""
        units = self.inputs @ parameters[:-1]
        heights = parameters[-1, 1:]
        found = layer(units, heights)
        if np.isneginf(self.others).all():
            return found
        own = output(units, heights)
        total = np.logaddexp(own, self.others)
        share = np.exp(own - total + log_q(-total) - log_q(-own))[:, None]
        return Derivatives(log_q(total), share * found.by_units, share * found.by_heights)


class Loss:
    """This is the function of `Evidence.parameters` that one sweep of a fit minimises.

        loss = sum over trials of (return / q + ln q)
             + sum over visited states of strength x sqrt(1 + (residual of the equation / tolerance)^2)
             + half the squares of ln q in the target, and of any excess over a bound
             + the quadratic priors `damping` and `roughness`

    Args:
        evidence: The states and their reactions.
        bounds: The bounds away from the trials.
        goals: The returns at the evidence's starts.
        start: The parameters at the start of the sweep, which fix the bounds and the tolerance.
        anchor: The parameters of the previous model, near which the damping holds this one.
        other_routes: The parameters of the other routes' models, which add to q and are not changed.
        settings: The weights of the terms.
    """

    def __init__(
        self,
        evidence: Evidence,
        bounds: Bounds,
        goals: Returns,
        start: Floats,
        anchor: Floats,
        other_routes: Sequence[Floats],
        settings: FitSettings,
    ) -> None:
        self._evidence = evidence
        self._anchor = anchor
        self._outlier_excess = settings.outlier_excess
        # Returns that are all 0 would pull the model down without end.
        self._own = np.logaddexp(goals.own, goals.pooled - 6)
        self._unit_sizes = 1 + anchor[-1] ** 2
        self._height_sizes = 1 + np.einsum(
            "iu,ij,ju->u", anchor[:-2], evidence.damping[:-1, :-1], anchor[:-2]
        )
        self._starts, self._ends, self._beyond = (
            _Rows.of(inputs, other_routes) for inputs in (evidence.starts, evidence.ends, bounds.inputs)
        )
        self._bounds = bounds(goals, lambda inputs: _Rows.of(inputs, other_routes)(start).values)
        self._highest = logit(np.minimum(goals.pooled + 1.5, -1e-3))
        self._tolerance = _tolerance(evidence, self._equation(start)[0].values, 1 / (settings.path or 1e7))
        # The equation is linear, so it holds for each route by itself. It matters where that has its share of q.
        self._shares = (
            _shares(evidence.visited, start, other_routes) if other_routes else np.ones(len(evidence.visited))
        )
        self._strength = (
            self._shares * settings.equation_weight * evidence.counts.sum() / (len(evidence.visited) + 1)
        )

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """Return the loss and its gradient."""
        evidence = self._evidence
        weights = parameters[:-1]
        moved = parameters - self._anchor
        held = np.vstack([evidence.damping @ moved[:-1] * self._unit_sizes, moved[-1] * self._height_sizes])
        rough = evidence.roughness @ weights * self._unit_sizes
        value = (np.sum(held * moved) + np.sum(rough * weights)) / 2
        gradient = held
        gradient[:-1] += rough

        def add(inputs: Floats, found: Derivatives, pull: Floats) -> None:
            gradient[:-1] += inputs.T @ (pull[:, None] * found.by_units)
            gradient[-1, 1:] += (pull @ found.by_heights)[1:]

        found = self._starts(parameters)
        excess = self._own - found.values
        ratio = np.exp(np.minimum(excess, self._outlier_excess))
        value += evidence.counts @ (ratio * (1 + np.maximum(excess - self._outlier_excess, 0)) + found.values)
        # The gamma loss hardly penalises a value that is far too high, least of all near q = 1. This term does.
        logits = logit(np.minimum(found.values, -1e-12))
        above = np.maximum(logits - self._highest, 0.0)
        value += evidence.counts @ above**2 / 2
        add(evidence.starts, found, evidence.counts * (1 - ratio + above * (1 + np.exp(logits))))

        found = self._ends(parameters)
        value += found.values @ found.values / 2  # in the target, q is 1
        add(evidence.ends, found, found.values)

        found = self._beyond(parameters)
        over = found.values - found.values.clip(*self._bounds)
        value += over @ over / 2
        add(self._beyond.inputs, found, over)

        found, by_steps = self._equation(parameters)
        # This is a pseudo-Huber loss, so that the few states which the model cannot fit do not dominate.
        size = np.hypot(found.values, self._tolerance)
        value += np.sum(self._strength * size / self._tolerance)
        pull = self._strength * found.values / size / self._tolerance
        add(evidence.visited, found, pull)
        moves = np.arange(len(evidence.rows) + 1)
        by_reaction = sparse.csc_array(
            (pull[evidence.rows], evidence.moves.reactions, moves),
            (len(evidence.changes), len(evidence.rows)),
        )
        gradient[:-1] += evidence.changes.T @ (by_reaction @ by_steps)
        return float(value), gradient

    def curvature(self, parameters: Floats) -> Floats:
        """Return the lower triangle of the Gauss-Newton approximation to the Hessian."""
        evidence = self._evidence
        weights = parameters[:-1]
        total = Curvature(len(parameters))
        found = self._starts(parameters)
        logits = logit(np.minimum(found.values, -1e-12))
        total.add(
            evidence.starts,
            found,
            evidence.counts * (1 + (logits > self._highest) * (1 + np.exp(logits)) ** 2),
        )
        total.add(evidence.ends, self._ends(parameters), np.ones(len(evidence.ends)))
        values = self._beyond(parameters).values
        over = _Rows(*(column[values != values.clip(*self._bounds)] for column in self._beyond))
        total.add(over.inputs, over(parameters), np.ones(len(over.inputs)))
        found, by_steps = self._equation(parameters)
        changes = sparse.csr_array(evidence.changes)[evidence.moves.reactions]
        places = changes.indptr[evidence.moves.firsts], changes.tocoo().row, changes.indices
        steps = Steps(*(x.astype(np.int64) for x in places), changes.data, by_steps)  # type: ignore[call-arg]
        total.add(
            evidence.visited,
            found,
            self._strength / self._tolerance / np.hypot(found.values, self._tolerance),
            steps,
        )

        matrix = total.matrix
        matrix[np.diag_indices(len(matrix))] *= 1 + 1e-10  # so that rounding leaves it positive definite
        for unit, size in enumerate(self._unit_sizes):
            matrix[unit : weights.size : UNITS, unit : weights.size : UNITS] += (
                evidence.damping + evidence.roughness
            ) * size
        matrix[weights.size :, weights.size :] += np.diag(self._height_sizes)
        return matrix

    def misfit(self, parameters: Floats) -> float:
        """Return the share of the visited states at which q after the next reaction is, on average, far above q."""
        broken = self._equation(parameters)[0].values > _GROSS
        weights = self._shares
        return float(broken @ weights / (weights.sum() + 1))

    def _equation(self, parameters: Floats) -> tuple[Derivatives, Floats]:
        """Return the residuals of the backward equation at the visited states, as `backward_equation` does."""
        evidence = self._evidence
        weights = parameters[:-1]
        return backward_equation(
            evidence.visited @ weights, evidence.changes @ weights, parameters[-1, 1:], evidence.moves
        )


def _shares(inputs: Floats, own: Floats, other_routes: Sequence[Floats]) -> Floats:
    """Return the share of q that the route with the parameters `own` has at each of the `inputs`."""
    return np.exp(_Rows.of(inputs, [])(own).values - _Rows.of(inputs, other_routes)(own).values)


def _tolerance(evidence: Evidence, residuals: Floats, least: float) -> Floats:
    """Return how closely the backward equation is to hold at each state.

    That is the root mean square of the smaller nine tenths of the `residuals`, much as in maximum likelihood. It is
    never below `least`, the residual that would add up to 1 over a whole path, since the equation is not quite true
    in the basin. It is wider next to the target, where q may be steep and the model would otherwise raise all else
    to meet it.
    """
    moves = evidence.moves
    count = len(residuals)
    usual = float(np.sqrt(np.sort(residuals**2)[: count * 9 // 10 + 1].sum() / (count + 1)))
    arriving = np.bincount(evidence.rows, np.exp(moves.log_chances) * moves.arrives, count).astype(float)
    return max(min(usual, _LOOSEST), least) + arriving
