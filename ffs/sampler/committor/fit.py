"""Fit a committor: a temporal-difference fit, in sweeps that each value the trials anew and then descend the loss."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import linalg, optimize

from ffs.backends.contract import Backend, Ints, Stream
from ffs.model.expr import Floats
from ffs.model.ridge import MAX_BENDS
from ffs.parallel.memory import release_freed
from ffs.problem.transition import Transition
from ffs.sampler.committor.bounds import Bounds
from ffs.sampler.committor.evidence import Evidence
from ffs.sampler.committor.loss import Loss
from ffs.sampler.committor.model import Committor, log_q, log_total, output
from ffs.sampler.committor.returns import Returns, find_cells, log_crossings, log_returns
from ffs.sampler.committor.settings import FitSettings
from ffs.sampler.estimator.genealogy import Genealogy

_EDGES = 4  # bends
_LARGE = 1000  # parameters, from which the curvature is dear enough to serve for two sweeps


def fit(
    backend: Backend,
    transition: Transition,
    trees: Sequence[Genealogy],
    shortfalls: Sequence[float],
    astray: np.ndarray,
    before: Committor | None,
    settings: FitSettings,
    rivals: Sequence[Committor],
    stream: Stream,
) -> Committor:
    """Each tree's shortfall is how far ln of its rate lies below the best that is known.

    `astray` is for `Bounds`. With `rivals`, which are held as they are, it is the sum of all that is fitted.
    """
    evidence = Evidence(
        backend, transition, trees, [*rivals, *filter(None, [before])], settings, stream.child(0)
    )
    if before is None:
        crossings = evidence.goals(np.concatenate([log_crossings(tree) for tree in trees]))
        anchor = _first_guess(evidence, crossings, settings.across, stream.child(1).generator())
    else:
        anchor = evidence.parameters(before)
    parameters, bounds = anchor, Bounds(evidence, astray, settings, stream.child(2).generator())
    cells = [find_cells(tree, evidence.places(tree.states), settings.fewest) for tree in trees]
    others, large, factor = list(map(evidence.parameters, rivals)), parameters.size >= _LARGE, None
    for sweep in range(settings.sweeps):
        goals = _goals(
            evidence, trees, cells, shortfalls, [evidence.committor(parameters), *rivals], settings
        )
        loss = Loss(evidence, bounds, goals, parameters, anchor, others, settings)
        if factor is None or sweep % 2 == 0 or not large:
            factor = None  # the largest thing that a run holds, so never two at once
            if large:
                release_freed()
            try:
                factor = linalg.cholesky(loss.curvature(parameters).T, overwrite_a=True, check_finite=False)
            except linalg.LinAlgError:  # rounding has swamped the prior, so there is no more to gain
                break
        parameters, gain = _descend(loss, parameters, factor, settings.steps)
        if gain < settings.least_gain * evidence.counts.sum():
            break
    return evidence.committor(parameters)._replace(
        widening=_widening(evidence, anchor, parameters) if settings.leaping else 0.0,
        misfit=loss.misfit(parameters),
    )


def _goals(
    evidence: Evidence,
    trees: Sequence[Genealogy],
    cells: Sequence[Ints],
    shortfalls: Sequence[float],
    models: Sequence[Committor],
    settings: FitSettings,
) -> Returns:
    """At the evidence's starts, with trials valued by the sum of the `models`."""
    returns = [
        log_returns(tree, log_total(models, tree.states), own, settings.trust, shortfall)
        for tree, own, shortfall in zip(trees, cells, shortfalls, strict=True)
    ]
    own, pooled, firsts = zip(*returns, strict=True)
    first = float(np.median(firsts)) if settings.from_basin else 0.0
    return Returns(evidence.goals(np.concatenate(own)), evidence.goals(np.concatenate(pooled)), first)


def _widening(evidence: Evidence, before: Floats, after: Floats) -> float:
    old, new = (log_q(output(evidence.visited @ x[:-1], x[-1, 1:])) for x in (before, after))
    return float(np.ptp(np.quantile(new - old, [0.5, 0.95]))) if len(old) else 0.0


def _descend(loss: Loss, start: Floats, factor: Floats, steps: int) -> tuple[Floats, float]:
    """L-BFGS, in the coordinates in which the curvature is the identity. Returns the point, and the fall in loss."""

    def point(y: Floats) -> Floats:
        return start + linalg.blas.dtrsv(factor, y).reshape(start.shape)

    def objective(y: Floats) -> tuple[float, Floats]:
        value, gradient = loss(point(y))
        values.append(value)
        return value, linalg.blas.dtrsv(factor, gradient.ravel(), trans=1)

    values: list[float] = []
    options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-8}
    best = optimize.minimize(objective, np.zeros(start.size), jac=True, method="L-BFGS-B", options=options)
    return (point(best.x), values[0] - best.fun) if np.isfinite(best.x).all() else (start, 0.0)


def _first_guess(evidence: Evidence, goals: Floats, across: float, random: np.random.Generator) -> Floats:
    """Least squares, with bends at random places along the way.

    They lean only a little `across` it, so that the model stays nearly linear in the directions that it has not seen.
    """
    x, y = evidence.starts[np.isfinite(goals)], goals[np.isfinite(goals)]
    y = y - (middle := y.mean())
    prior = evidence.damping + evidence.roughness
    slope = linalg.solve(x.T @ x + prior, x.T @ y, assume_a="pos")
    spread = np.cov(x.T, bias=True)[:-1, :-1] + 1e-2 * np.eye(len(prior) - 1)

    def unit(forms: Floats) -> Floats:
        return forms / np.sqrt(np.einsum("ib,ij,jb->b", forms, spread, forms) + 1e-12)

    # The directions that vary most beside the rate at which reactions move them, slowest first.
    slow = unit(linalg.eigh(spread, prior[:-1, :-1])[1][:, ::-1][:, :6])
    leaning = slow @ (
        random.normal(size=(slow.shape[1], MAX_BENDS)) / np.arange(1, slow.shape[1] + 1)[:, None]
    )
    forms = 1.5 * unit(unit(slope[:-1, None]) + leaning * np.linspace(0.1, 1, MAX_BENDS) * across)
    forms = np.vstack([forms, -np.einsum("bi,ib->b", random.choice(x[:, :-1], MAX_BENDS), forms)])
    # The gain from a count must be able to end where the trials do.
    edges = np.quantile(x, 0.99, axis=0)
    leaned_on = np.flatnonzero(evidence.counted)
    for bend, i in enumerate(
        leaned_on[np.argsort(-np.abs(slope[leaned_on]))][: min(len(leaned_on) - 1, _EDGES)]
    ):
        forms[:, bend] = 0.0
        forms[[i, -1], bend] = 1.0, -edges[i]
    # The first of something that the basin lacks may be very rare. Those bends give a sharp step.
    steps = evidence.absent[:, : _EDGES // 2]
    own = np.arange(MAX_BENDS) >= MAX_BENDS - steps.shape[1]
    forms[:, own] = 2 * steps
    design = np.hstack([x, np.sqrt(1 + (x @ forms) ** 2) - x @ forms * own])
    sizes = np.where(own, 0.01, np.einsum("ib,ij,jb->b", forms, prior, forms) + 1)
    normal = design.T @ design + linalg.block_diag(prior, np.diag(sizes))
    slope, heights = np.split(linalg.solve(normal, design.T @ y, assume_a="pos"), [len(forms)])
    slope -= forms @ (heights * own)
    slope[-1] += middle
    return np.vstack([np.column_stack([slope, forms]), np.append(0.0, heights)])
