"""A basin's relaxation times follow from the Jacobian of its mean drift. Simulation misses those longer than itself."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ffs.model.algebra import Linear
from ffs.model.expr import Expr, Floats, names
from ffs.model.network import Network
from ffs.problem.transition import Transition

_MOST_VARIABLES = 256
_CHUNK = 250_000  # the propensities that are computed at a time, which bounds the memory
_LEAST_STEPS = 0.01  # that a mode takes in its relaxation time. With fewer it stays put, but for rare events


class Modes(NamedTuple):
    """These are the eigenmodes of the drift."""

    times: Floats
    steps: Floats  # that each takes in its time. With only a few it is a switch, and with many it is a count
    drivers: Floats  # [mode, reaction]: the rate of each reaction that moves it much, and 0 for the others

    def take(self, which: np.ndarray) -> Modes:
        return Modes(*(column[which] for column in self))


def relaxation(transition: Transition, states: Floats, watched: float) -> Modes:
    """Return the modes that matter to the transition. `states` were visited, event by event, in the time `watched`."""
    network = transition.network
    causes = transition.causes(transition.end, transition.home)[:_MOST_VARIABLES]
    variables = np.array([i for i in causes if not _is_terminal(transition, states, i)], np.int64)
    changes = network.changes[:, variables].toarray()
    if not changes.any():
        return Modes(np.zeros(0), np.zeros(0), np.zeros((0, len(changes))))
    basis = linalg.orth(changes.T)
    _, slopes, rates = _mean_slopes(network, states, variables, changes)
    speeds, modes = linalg.eig(basis.T @ slopes @ changes @ basis)
    forms = basis @ modes
    times = 1 / np.maximum(np.abs(speeds.real), 1e-300)
    steps = np.abs(changes @ forms) ** 2
    step, spreading = steps.max(axis=0), rates @ steps
    # Where the laws are far from linear, a mode can seem slow and yet be seen to be held in place.
    seen = 4 * np.var(states[:, variables] @ forms, axis=0) / (spreading + 1e-300)
    times = np.where(
        (spreading * watched > 100 * step) & (seen < watched / 4), np.minimum(times, seen), times
    )
    drivers = np.where(rates * steps.T > 0.05 * spreading[:, None], rates, 0.0)
    found = Modes(times, spreading * times / step, drivers)
    return found.take(found.steps > _LEAST_STEPS)


def anticipated(transition: Transition, states: Floats, order: Expr) -> Expr | None:
    """Return the linear form that says how much a state adds to `order` over all its future, or None if nothing does.

    It solves Poisson's equation for the mean drift, linearised over the basin's `states`. So it gives a precursor or
    a bound form of a species nearly the credit of that species.
    """
    network = transition.network
    variables = np.array(transition.causes(order)[:_MOST_VARIABLES], np.int64)
    changes = network.changes[:, variables].toarray()
    if not changes.any():
        return None
    basis = linalg.orth(changes.T)
    some, slopes, _ = _mean_slopes(network, states, variables, changes)
    moved = some[:, None] + np.eye(len(network.variables))[variables]
    gradient = (transition.levels(order, moved) - transition.levels(order, some)[:, None]).mean(axis=0)
    weights = -basis @ linalg.pinv(basis.T @ slopes @ changes @ basis) @ basis.T @ gradient
    if not (weights.any() and np.isfinite(weights).all()):
        return None
    return Linear(
        {network.variables[i]: float(w) for i, w in zip(variables, weights / abs(weights).max(), strict=True)}
    ).expr()


def _mean_slopes(
    network: Network, states: Floats, variables: np.ndarray, changes: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return some of the states, the mean of `_slopes` over the time in them, and the mean propensities."""
    some = states[:: len(states) // int(np.clip(2e6 / changes.size, 2, 64)) + 1]
    rates = network.propensities(some)
    stays = 1 / rates.sum(axis=1).clip(1e-300)
    parts = np.array_split(variables, len(some) * changes.size // _CHUNK + 1)
    slopes = np.vstack([_slopes(network, some, rates, stays, part) for part in parts])
    return some, slopes, np.average(rates, axis=0, weights=stays)


def _is_terminal(transition: Transition, states: Floats, variable: int) -> bool:
    """Return whether a variable's first change ends the passage. It would seem to be a mode that never relaxes."""
    if np.ptp(states[:, variable]) or transition.network.variables[variable] not in names(transition.end):
        return False
    steps = np.unique(transition.network.changes[:, [variable]].data)
    after = np.repeat(states, len(steps), axis=0)
    after[:, variable] += np.tile(steps, len(states))
    return bool(transition.holds(transition.end, after[after[:, variable] >= 0]).all())


def _slopes(network: Network, states: Floats, rates: Floats, stays: Floats, variables: np.ndarray) -> Floats:
    """Return the mean change in each propensity for one molecule more, as `[variable, reaction]`."""
    shifts = np.zeros((len(variables), 1, len(network.variables)))
    shifts[np.arange(len(variables)), 0, variables] = 1
    with np.errstate(invalid="ignore"):
        up, down = (
            network.propensities(states + shifts) - rates,
            rates - network.propensities(states - shifts),
        )
    down[(states[:, variables].T < 1)] = np.nan
    slopes = np.ma.masked_invalid([up, down]).mean(axis=0)
    return np.ma.filled(np.ma.average(slopes, axis=1, weights=stays), 0.0)
