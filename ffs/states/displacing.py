"""States that a basin can reach, however seldom. They are made by firing reactions and events by hand.

Nothing here knows a probability. Plain simulation from each state then shows whether it leads somewhere lasting.
"""

from __future__ import annotations

import numpy as np

from ffs.model.conservation import conserved_totals
from ffs.model.expr import Floats
from ffs.problem.transition import Transition
from ffs.sampler.tuning.pilots.events import after_extreme_draws

_LOOKED_AT = 32  # states of a basin, among which each reaction is fired where it is likeliest
_STRIDES = 40  # of a push. Each doubles the last, so they reach any count
_FAR_ABOVE = 2.0, 10.0  # a count is pushed up to this factor times its largest, plus this many molecules


def displaced_states(transition: Transition, cloud: Floats, typical: Floats, slow: float) -> Floats:
    """Return valid states outside the passage's end, each of which differs from the basin in one way.

    In them a count is far above its range, or a set of species is lost, or a reaction has fired that may be rare,
    or an event has drawn an extreme value.

    Args:
        transition: The network, and the region that no displacement may enter.
        cloud: States that the basin visits.
        typical: One of them, near its middle.
        slow: A rate that is too low for any simulation to see.
    """
    network = transition.network
    causes = [i for i in transition.causes(transition.end, transition.home) if i < len(network.species)]
    units = np.eye(len(network.variables))[causes]
    factor, extra = _FAR_ABOVE
    raised = _pushed(transition, typical, units, (factor * cloud.max(axis=0) + extra - typical)[causes])
    pushed = np.vstack([raised, _emptied(transition, typical, units, slow)])
    sample = cloud[:: len(cloud) // _LOOKED_AT + 1]
    fired = _first_firings(transition, sample, pushed)
    states = np.unique(np.vstack([pushed, fired, *after_extreme_draws(network, cloud)]), axis=0)
    return states[_are_allowed(transition, states)]


def _are_allowed(transition: Transition, states: Floats) -> np.ndarray:
    network = transition.network
    with np.errstate(all="ignore"):
        rates = network.propensities(states)
    is_valid = ((rates >= 0) & (rates < np.inf)).all(axis=1)
    is_valid &= (states[:, : len(network.species)] >= 0).all(axis=1)
    return is_valid & ~transition.holds(transition.end, states)


def _first_firings(transition: Transition, usual: Floats, unusual: Floats) -> Floats:
    """Fire each reaction once: in a `usual` state if it can, else after other firings, else in an `unusual` state.

    So a chain of rare steps is followed to its end, and so is a reaction that only a threshold sets off.
    """
    network = transition.network
    unfired, found = np.ones(len(network.reactions), bool), [usual[:0]]
    for sources in (usual, unusual):
        while len(sources):
            rates = network.usable_rates(sources) * unfired
            reactions = np.flatnonzero(rates.any(axis=0))
            unfired[reactions] = False
            after = sources[rates[:, reactions].argmax(axis=0)] + network.steps(reactions)
            sources = after[_are_allowed(transition, after)]
            found.append(sources)
    return np.vstack(found)


def _pushed(transition: Transition, start: Floats, forms: Floats, distances: Floats) -> Floats:
    """Raise each of the linear `forms[push, variable]` by its distance, or as far as single reactions can."""
    network, pushes = transition.network, np.arange(len(forms))
    gains = (network.changes @ forms.T).T
    states, left, strides = np.tile(start, (len(forms), 1)), distances.copy(), np.ones(len(forms))
    for _ in range(_STRIDES):
        useful = network.usable_rates(states) * ((gains > 0) & (left > 0)[:, None] & (strides > 0)[:, None])
        if not useful.any():
            break
        reactions, can_move = useful.argmax(axis=1), useful.any(axis=1)
        gain, steps = np.where(can_move, gains[pushes, reactions], np.inf), network.steps(reactions)
        firings = np.minimum(strides, np.ceil(left / gain))
        after = states + firings[:, None] * steps
        last_can_fire = network.usable_rates(after - steps)[pushes, reactions] > 0
        moved = can_move & last_can_fire & _are_allowed(transition, after)
        states[moved] = after[moved]
        left[moved] -= firings[moved] * gain[moved]
        strides = np.where(moved, 2 * strides, firings // 2)
    return states


def _emptied(transition: Transition, typical: Floats, singles: Floats, slow: float) -> Floats:
    """Return states that lack one species, or a set of species that only make each other.

    A species of a conserved total is removed by its reactions. Any other is set to 0, since only an event, such as a
    division, may be able to remove it.
    """
    network = transition.network
    conserved = np.isin(
        network.variables, [name for total in conserved_totals(network) for name in total.weights]
    )
    sets = np.vstack([singles > 0, _siphons(transition, typical, singles.any(axis=0) & ~conserved, slow)])
    sets = np.unique(sets[sets @ typical > 0], axis=0)
    bound = sets & conserved
    return np.where(sets & ~conserved, 0.0, _pushed(transition, typical, -1.0 * bound, bound @ typical))


def _siphons(transition: Transition, typical: Floats, free: np.ndarray, slow: float) -> np.ndarray:
    """Return, for each of the `free` species that can be lost, a smallest set that must be lost with it.

    Such a set is a siphon (Angeli, De Leenheer and Sontag 2007): once it is empty, nothing makes any of its species
    at more than the rate `slow`.
    """
    network = transition.network
    makes = (network.changes > 0).astype(float)
    present = np.where(np.arange(len(typical)) < len(network.species), np.maximum(typical, 1.0), typical)

    def unmade(absent: np.ndarray) -> np.ndarray:
        while True:
            with np.errstate(all="ignore"):  # with every species present, a law may be negative
                fires = np.abs(network.propensities(np.where(absent, 0.0, present))) > slow
            made = absent & (fires @ makes > 0)
            if not made.any():
                return absent
            absent = absent & ~made

    losable = np.flatnonzero(unmade(free[None])[0])
    siphons = np.tile(np.isin(np.arange(len(typical)), losable), (len(losable), 1))
    for other in losable:
        smaller = unmade(siphons & (np.arange(len(typical)) != other))
        still_lost = smaller[np.arange(len(losable)), losable]
        siphons[still_lost] = smaller[still_lost]
    return siphons
