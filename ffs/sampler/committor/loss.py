"""How far a committor is from its `Bounds`, and from two kinds of evidence.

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

_GROSS = 1.0  # a residual of the equation
# Of its scatter. With no limit, a fit that had gone far wrong ceased to heed the equation, and stayed so.
_LOOSEST = 0.5


class _Rows(NamedTuple):
    """Some states, at which other routes may add to q."""

    inputs: Floats
    others: Floats  # ln of the sum of their odds

    @classmethod
    def of(cls, inputs: Floats, rivals: Sequence[Floats]) -> _Rows:
        odds = (output(inputs @ rival[:-1], rival[-1, 1:]) for rival in rivals)
        return cls(inputs, np.logaddexp.reduce([np.full(len(inputs), -np.inf), *odds]))

    def __call__(self, parameters: Floats) -> Derivatives:
        """Of ln q by all the routes."""
        units, heights = self.inputs @ parameters[:-1], parameters[-1, 1:]
        found = layer(units, heights)
        if np.isneginf(self.others).all():
            return found
        own = output(units, heights)
        total = np.logaddexp(own, self.others)
        share = np.exp(own - total + log_q(-total) - log_q(-own))[:, None]
        return Derivatives(log_q(total), share * found.by_units, share * found.by_heights)


class Loss:
    """A function of `Evidence.parameters`. It holds them near `anchor`, and is scaled for those near `start`."""

    def __init__(
        self,
        evidence: Evidence,
        bounds: Bounds,
        goals: Returns,
        start: Floats,
        anchor: Floats,
        rivals: Sequence[Floats],
        settings: FitSettings,
    ) -> None:
        self._evidence, self._anchor, self._luckiest = evidence, anchor, settings.luckiest
        # Returns that are all 0 would pull the model down without end.
        self._own = np.logaddexp(goals.own, goals.pooled - 6)
        self._unit_sizes = 1 + anchor[-1] ** 2
        self._height_sizes = 1 + np.einsum(
            "iu,ij,ju->u", anchor[:-2], evidence.damping[:-1, :-1], anchor[:-2]
        )
        self._starts, self._ends, self._beyond = (
            _Rows.of(inputs, rivals) for inputs in (evidence.starts, evidence.ends, bounds.inputs)
        )
        self._bounds = bounds(goals, lambda inputs: _Rows.of(inputs, rivals)(start).values)
        self._highest = logit(np.minimum(goals.pooled + 1.5, -1e-3))
        self._scatter = _scatter(evidence, self._equation(start)[0].values, 1 / (settings.path or 1e7))
        # The equation is linear, so it holds for each route by itself. It matters where that has its share of q.
        self._shares = _shares(evidence.visited, start, rivals) if rivals else np.ones(len(evidence.visited))
        self._strength = (
            self._shares * settings.equation * evidence.counts.sum() / (len(evidence.visited) + 1)
        )

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        """The loss and its gradient."""
        e, weights = self._evidence, parameters[:-1]
        moved = parameters - self._anchor
        held = np.vstack([e.damping @ moved[:-1] * self._unit_sizes, moved[-1] * self._height_sizes])
        rough = e.roughness @ weights * self._unit_sizes
        value, gradient = (np.sum(held * moved) + np.sum(rough * weights)) / 2, held
        gradient[:-1] += rough

        def add(inputs: Floats, found: Derivatives, pull: Floats) -> None:
            gradient[:-1] += inputs.T @ (pull[:, None] * found.by_units)
            gradient[-1, 1:] += (pull @ found.by_heights)[1:]

        found = self._starts(parameters)
        excess = self._own - found.values
        ratio = np.exp(np.minimum(excess, self._luckiest))
        value += e.counts @ (ratio * (1 + np.maximum(excess - self._luckiest, 0)) + found.values)
        # A gamma model hardly minds a value that is far too high, least of all where ln q has levelled off.
        logits = logit(np.minimum(found.values, -1e-12))
        above = np.maximum(logits - self._highest, 0.0)
        value += e.counts @ above**2 / 2
        add(e.starts, found, e.counts * (1 - ratio + above * (1 + np.exp(logits))))

        found = self._ends(parameters)
        value += found.values @ found.values / 2  # in the target, q is 1
        add(e.ends, found, found.values)

        found = self._beyond(parameters)
        over = found.values - found.values.clip(*self._bounds)
        value += over @ over / 2
        add(self._beyond.inputs, found, over)

        found, by_steps = self._equation(parameters)
        size = np.hypot(found.values, self._scatter)  # a pseudo-Huber loss: some states are beyond the model
        value += np.sum(self._strength * size / self._scatter)
        pull = self._strength * found.values / size / self._scatter
        add(e.visited, found, pull)
        moves = np.arange(len(e.rows) + 1)
        by_reaction = sparse.csc_array(
            (pull[e.rows], e.moves.reactions, moves), (len(e.changes), len(e.rows))
        )
        gradient[:-1] += e.changes.T @ (by_reaction @ by_steps)
        return float(value), gradient

    def curvature(self, parameters: Floats) -> Floats:
        """The lower triangle of that of Gauss and Newton."""
        e, weights = self._evidence, parameters[:-1]
        total = Curvature(len(parameters))
        found = self._starts(parameters)
        logits = logit(np.minimum(found.values, -1e-12))
        total.add(e.starts, found, e.counts * (1 + (logits > self._highest) * (1 + np.exp(logits)) ** 2))
        total.add(e.ends, self._ends(parameters), np.ones(len(e.ends)))
        values = self._beyond(parameters).values
        over = _Rows(*(column[values != values.clip(*self._bounds)] for column in self._beyond))
        total.add(over.inputs, over(parameters), np.ones(len(over.inputs)))
        found, by_steps = self._equation(parameters)
        changes = sparse.csr_array(e.changes)[e.moves.reactions]
        places = changes.indptr[e.moves.firsts], changes.tocoo().row, changes.indices
        steps = Steps(*(x.astype(np.int64) for x in places), changes.data, by_steps)  # type: ignore[call-arg]
        total.add(
            e.visited, found, self._strength / self._scatter / np.hypot(found.values, self._scatter), steps
        )

        matrix = total.matrix
        matrix[np.diag_indices(len(matrix))] *= 1 + 1e-10  # for rounding
        for unit, size in enumerate(self._unit_sizes):
            matrix[unit : weights.size : UNITS, unit : weights.size : UNITS] += (
                e.damping + e.roughness
            ) * size
        matrix[weights.size :, weights.size :] += np.diag(self._height_sizes)
        return matrix

    def misfit(self, parameters: Floats) -> float:
        """The share of the equation's states that the model underrates grossly, by what the next reaction shows."""
        broken, weights = self._equation(parameters)[0].values > _GROSS, self._shares
        return float(broken @ weights / (weights.sum() + 1))

    def _equation(self, parameters: Floats) -> tuple[Derivatives, Floats]:
        e, weights = self._evidence, parameters[:-1]
        return backward_equation(e.visited @ weights, e.changes @ weights, parameters[-1, 1:], e.moves)


def _shares(inputs: Floats, own: Floats, rivals: Sequence[Floats]) -> Floats:
    return np.exp(_Rows.of(inputs, [])(own).values - _Rows.of(inputs, rivals)(own).values)


def _scatter(evidence: Evidence, residuals: Floats, least: float) -> Floats:
    """How closely the equation is to hold at each state: as closely as it does at most, as in maximum likelihood.

    Never more closely than `least`, which a whole path would add up to 1: in the basin the equation is not quite true.
    Next to the target it is let off. q may be steep there, and the model would otherwise raise all else to meet it.
    """
    moves, count = evidence.moves, len(residuals)
    usual = float(np.sqrt(np.sort(residuals**2)[: count * 9 // 10 + 1].sum() / (count + 1)))
    arriving = np.bincount(evidence.rows, np.exp(moves.log_chances) * moves.arrives, count).astype(float)
    return max(min(usual, _LOOSEST), least) + arriving
