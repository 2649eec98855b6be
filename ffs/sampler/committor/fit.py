"""A committor is fitted by temporal differences, in sweeps. Each values the trials anew, and then lowers the loss."""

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
from ffs.sampler.committor.model import Committor, log_total
from ffs.sampler.committor.returns import Returns, find_cells, log_crossings, log_returns
from ffs.sampler.committor.settings import FitSettings
from ffs.sampler.estimator.genealogy import Genealogy

# The most bends that the initial fit places at the largest counts that the trials reached. The others lie along the
# route.
_EDGES = 4
# From this many parameters on, the curvature costs so much that one serves for two sweeps.
_LARGE = 1000


def fit(
    backend: Backend,
    transition: Transition,
    trees: Sequence[Genealogy],
    shortfalls: Sequence[float],
    explored: np.ndarray,
    before: Committor | None,
    settings: FitSettings,
    other_routes: Sequence[Committor],
    stream: Stream,
) -> Committor:
    """Return a model of the committor along one route, fitted to trials and to the backward equation.

    The committor q is the chance of reaching the target before the core. With propensities a, it solves

        sum over reactions of a(x) (q(x + change) - q(x)) = 0,  with q = 1 in the target and 0 in the core.

    Args:
        backend: It runs the short simulations that supply states for the equation.
        transition: The two states.
        trees: The genealogies of the trials.
        shortfalls: For each tree, how far ln of its rate lies below the best that is known.
        explored: States that trials visited, whether or not anything arrived from there. q is bounded at some.
        before: The previous model, from which the fit starts, or None for an initial fit.
        settings: The sizes and the priors.
        other_routes: Models that stay as they are. It is their sum with the new one that is fitted.
        stream: The source of random numbers.
    """
    known = [*other_routes] if before is None else [*other_routes, before]
    if len(transition.network.variables) * MAX_BENDS >= _LARGE:
        release_freed()
    evidence = Evidence(backend, transition, trees, known, settings, stream.child(0))
    if before is None:
        crossings = evidence.goals(np.concatenate([log_crossings(tree) for tree in trees]))
        anchor = _initial_fit(evidence, crossings, settings.across, stream.child(1).generator())
    else:
        anchor = evidence.parameters(before)
    parameters = anchor
    bounds = Bounds(evidence, explored, settings, stream.child(2).generator())
    cells = [find_cells(tree, evidence.places(tree.states), settings.cell_trials) for tree in trees]
    others = [evidence.parameters(route) for route in other_routes]
    large = parameters.size >= _LARGE
    factor = None  # the Cholesky factor of the curvature
    for sweep in range(settings.sweeps):
        goals = _goals(
            evidence, trees, cells, shortfalls, [evidence.committor(parameters), *other_routes], settings
        )
        loss = Loss(evidence, bounds, goals, parameters, anchor, others, settings)
        if factor is None or sweep % 2 == 0 or not large:
            factor = None  # it is the largest array of a run, so the old one is freed first
            if large:
                release_freed()
            try:
                factor = linalg.cholesky(loss.curvature(parameters).T, overwrite_a=True, check_finite=False)
            except linalg.LinAlgError:  # rounding has swamped the prior, so there is no more to gain
                break
        parameters, gain = _descend(loss, parameters, factor, settings.steps)
        if gain < settings.least_gain * evidence.counts.sum():
            break
    return evidence.committor(parameters)._replace(misfit=loss.misfit(parameters))


def _goals(
    evidence: Evidence,
    trees: Sequence[Genealogy],
    cells: Sequence[Ints],
    shortfalls: Sequence[float],
    models: Sequence[Committor],
    settings: FitSettings,
) -> Returns:
    """Return the estimates of ln q at the evidence's starts, with the trials valued by the sum of the `models`."""
    returns = [
        log_returns(tree, log_total(models, tree.states), own, settings.td_lambda, shortfall)
        for tree, own, shortfall in zip(trees, cells, shortfalls, strict=True)
    ]
    own, pooled, firsts = zip(*returns, strict=True)
    first = float(np.median(firsts)) if settings.from_basin else 0.0
    return Returns(evidence.goals(np.concatenate(own)), evidence.goals(np.concatenate(pooled)), first)


def _descend(loss: Loss, start: Floats, factor: Floats, steps: int) -> tuple[Floats, float]:
    """Take at most `steps` steps of L-BFGS, and return the new parameters and the fall in the loss.

    The Cholesky `factor` of the curvature preconditions it: the search runs in coordinates where that is the
    identity.
    """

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


def _initial_fit(evidence: Evidence, goals: Floats, across: float, random: np.random.Generator) -> Floats:
    """Return parameters that fit the estimates `goals` of ln q by least squares, with bends at random places.

    The bends point nearly along the route, and only by the share `across` in other directions. So the model stays
    nearly linear in the directions that the trials have not explored.
    """
    x = evidence.starts[np.isfinite(goals)]
    y = goals[np.isfinite(goals)]
    middle = y.mean()
    y = y - middle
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
    # Bends at the largest counts that were seen let the rise of q with a count level off there.
    edges = np.quantile(x, 0.99, axis=0)
    counted = np.flatnonzero(evidence.counted)
    steepest_first = counted[np.argsort(-np.abs(slope[counted]))]
    for bend, i in enumerate(steepest_first[: min(len(counted) - 1, _EDGES)]):
        forms[:, bend] = 0.0
        forms[[i, -1], bend] = 1.0, -edges[i]
    # The first molecule of a species that the basin lacks may be very rare. These bends give q a sharp step there.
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
