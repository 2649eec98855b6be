"""Further bounds for a state's condition, so that meeting it means commitment to that state.

A condition bounds few species. An excursion from another state may meet it while the rest still have that state's
levels, and then falls back. The mean drift shows which of the rest matter.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ffs.model.expr import Floats
from ffs.states.equations import RateEquations
from ffs.states.places import SAME, Place, lies_below, place_of, roots

_EXCURSIONS = 96
_MOST_BOUNDS = 5  # a long chain of delays would need one for nearly every link
_FALLING_BACK = 0.05  # the share of them that may fall back. Some always do, from a shallow state


def lagging_species(
    equations: RateEquations, inside: Floats, others: Sequence[Floats], bounded: np.ndarray, core: np.ndarray
) -> list[tuple[int, int]]:
    """Return the species that need a bound too, each with 1 for an upper bound or -1 for a lower one.

    Each trial excursion is a point of the state, in which about half of the species that have no bound keep the level
    of another state. While the drift takes too many of those elsewhere, the species that is most to blame is bounded.

    Args:
        equations: The model's rate equations.
        inside: A sample of the state, where it meets its condition so far.
        others: A sample of each other state.
        bounded: Which variables that condition reads.
        core: Which variables may get a bound.
    """
    random, home = np.random.default_rng(0), place_of(roots(inside[None][..., core]))

    def stay(states: Floats) -> np.ndarray:
        return home.distance(Place(roots(equations.ends(states)[:, core]), home.spread)) < SAME

    sides = np.array([lies_below(inside, other) * 1 - lies_below(other, inside) for other in others])
    sides = sides * (core & ~bounded)
    if not sides.any():
        return []
    inside = random.choice(inside, _EXCURSIONS)
    inside = inside[stay(inside)]  # none is left of a state that noise makes
    found: list[tuple[int, int]] = []
    while len(inside) and len(found) < _MOST_BOUNDS and len(sources := np.flatnonzero(sides.any(axis=1))):
        chosen = np.resize(sources, _EXCURSIONS)
        lags = sides[chosen] * (random.random((_EXCURSIONS, len(core))) < 0.5)
        behind = np.array([random.choice(others[source]) for source in chosen.tolist()])
        mixed = equations.with_totals(np.where(lags, behind, random.choice(inside, _EXCURSIONS)), bounded)
        possible = np.isfinite(mixed).all(axis=1)
        lags, falls = lags[possible], ~stay(mixed[possible])
        if falls.sum() <= _FALLING_BACK * _EXCURSIONS:
            break
        options = [(int(species), int(sides[row, species])) for row, species in np.argwhere(sides)]
        species, side = min(options, key=lambda option: _share(falls[lags[:, option[0]] != option[1]]))
        found.append((species, side))
        sides[sides[:, species] == side, species] = 0
    return found


def _share(falls: np.ndarray) -> float:
    """Return the chance of falling back, by Laplace's rule of succession."""
    return float((falls.sum() + 1) / (len(falls) + 2))
