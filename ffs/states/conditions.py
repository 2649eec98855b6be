"""Short, disjoint conditions that tell basins apart."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ffs.model.expr import Floats, names, var
from ffs.model.model import Model
from ffs.states.commitment import lagging_species
from ffs.states.equations import RateEquations
from ffs.states.places import EDGE, lies_below

# The least and the most of its basin that a bound takes in.
_TIGHT = 0.78, EDGE  # one that tells two basins apart, and makes their conditions disjoint
_LOOSE = 0.99, 1.0  # one that only keeps out excursions
_OBSERVABLE = 1.5  # how much the modeller's own quantities are preferred


class Bound(NamedTuple):
    """An upper bound on a species or observable if `side` is 1, and a lower one if it is -1."""

    quantity: str
    side: int
    value: float


class Description(NamedTuple):
    """The bounds of the basin with a given index: those that tell it `apart`, and those that make it `committed`."""

    basin: int
    apart: Sequence[Bound]
    committed: Sequence[Bound]


class Quantities:
    """The observables and species, in a sample of each basin."""

    def __init__(self, model: Model, clouds: Sequence[Floats], core: np.ndarray) -> None:
        self.formulas = formulas = {
            **model.observables,
            **{name: var(name) for name in model.network.species},
        }
        self.names = list(formulas)
        self.core = np.isin(self.names, list(itertools.compress(model.network.variables, core)))
        self.values = [model.network.evaluate(formulas.values(), cloud) for cloud in clouds]
        read = set(itertools.compress(model.network.variables, core))
        # A species outside the core may lag far behind, or pile up for ever, so it serves only where nothing else does.
        self.merit = np.array(
            [
                (_OBSERVABLE if name in model.observables else 1.0) if read.issuperset(names(f)) else 1e-6
                for name, f in formulas.items()
            ]
        )

    def means(self, basin: int) -> dict[str, float]:
        """Return the mean of each quantity that has one."""
        means = self.values[basin].mean(axis=0).tolist()
        return {name: mean for name, mean in zip(self.names, means, strict=True) if math.isfinite(mean)}

    def extinct(self, basin: int) -> list[int]:
        """Return the species that are absent from a basin in which nothing moves, but not from every basin."""
        values = self.values[basin]
        still = not np.ptp(values[:, self.core], axis=0).any()
        present = np.vstack(self.values).any(axis=0)
        return np.flatnonzero(still & self.core & present & (values[0] == 0)).tolist()

    def rise(self, low: int, high: int) -> Floats:
        """Return how clearly each quantity is higher in one basin than in another, or 0 if it is not."""
        one, other = self.values[low], self.values[high]
        whole = (np.vstack([one, other]) % 1 == 0).all(axis=0)
        noise = one.std(axis=0) + other.std(axis=0) + whole + 1e-300
        # A rate or a fraction saturates, and then says little of how far into a basin the model is.
        gap = ((other.mean(axis=0) - one.mean(axis=0)) / noise).clip(0)
        clarity = np.where(whole, gap, 1e-3 * np.minimum(gap, 100))
        return np.where(lies_below(one, other) & np.isfinite(clarity), clarity * self.merit, 0.0)

    def bound(self, basin: int, quantity: int, side: int, shares: tuple[float, float]) -> Bound:
        """Return the roundest bound that takes in between these two shares of a basin."""
        values = side * self.values[basin][:, quantity]
        low, high = np.quantile(values, shares, method="higher").tolist()
        return Bound(self.names[quantity], side, side * _roundest(low, high) + 0.0)

    def meet(self, basin: int, bounds: Sequence[Bound]) -> np.ndarray:
        """Return which points of a basin's sample meet all the bounds."""
        values = self.values[basin]
        met = [side * values[:, self.names.index(name)] <= side * value for name, side, value in bounds]
        return np.all([np.ones(len(values), bool), *met], axis=0)


def describe_basins(
    model: Model, clouds: Sequence[Floats], core: np.ndarray, equations: RateEquations
) -> Iterator[Description]:
    """Yield the bounds of each basin, in rising order of the quantities that tell them apart."""
    quantities, variables = Quantities(model, clouds, core), model.network.variables
    sides = _telling_sides(quantities)
    used = sorted({quantity for own in sides for quantity, _ in own})
    for basin in sorted(
        range(len(clouds)), key=lambda i: quantities.values[i][:, used].mean(axis=0).tolist()
    ):
        apart = [quantities.bound(basin, *side, _TIGHT) for side in sorted(sides[basin])]
        if not apart:
            yield Description(basin, (), ())
            continue
        # One dormant cell would bring the others back.
        further = [(quantity, 1) for quantity in quantities.extinct(basin)]
        formulas = [quantities.formulas[quantities.names[q]] for q, _ in (*sides[basin], *further)]
        inside, others = clouds[basin][quantities.meet(basin, apart)], [*clouds[:basin], *clouds[basin + 1 :]]
        if len(inside):
            lagging = lagging_species(equations, inside, others, np.isin(variables, names(*formulas)), core)
            further += [(quantities.names.index(variables[species]), side) for species, side in lagging]
        committed = [quantities.bound(basin, *side, _LOOSE) for side in sorted(set(further) - sides[basin])]
        yield Description(basin, apart, committed)


def _telling_sides(quantities: Quantities) -> list[set[tuple[int, int]]]:
    """Return each basin's quantities and sides: for each pair of basins, what rises most and what falls most."""
    basins = range(len(quantities.values))
    sides: list[set[tuple[int, int]]] = [set() for _ in basins]
    rises = {pair: quantities.rise(*pair) for pair in itertools.permutations(basins, 2)}
    for (low, high), rise in rises.items():
        opposite = rises[high, low]
        balance = any(values[:, opposite.argmax()].min() < 0 for values in quantities.values)  # it says both
        if rise.max() > (0.999 if balance else 0.25) * opposite.max():
            sides[low].add((int(rise.argmax()), 1))
            sides[high].add((int(rise.argmax()), -1))
    return sides


def _roundest(low: float, high: float) -> float:
    first = -math.ceil(math.log10(max(abs(low), abs(high)) or 1))
    for digits in range(first, first + 16):
        if low <= (rounded := round((low + high) / 2, digits)) <= high:
            return rounded
    return high
