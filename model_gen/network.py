"""A mass-action network whose rate constants are formulas of named parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

COMPARTMENT = "cell"

# Each unit as (base unit, exponent, multiplier); `item`, `second` and `dimensionless` are SBML's own.
UNITS = {
    "um3": (("litre", 1, 1e-15),),
    "per_second": (("second", -1, 1.0),),
    "per_item_per_second": (("item", -1, 1.0), ("second", -1, 1.0)),
    "um3_per_item_per_second": (("litre", 1, 1e-15), ("item", -1, 1.0), ("second", -1, 1.0)),
    "item_per_um3": (("item", 1, 1.0), ("litre", -1, 1e-15)),
    "kcal_per_mol": (("joule", 1, 4184.0), ("mole", -1, 1.0)),
}


def numeral(value: float) -> str:
    return f"{value:.15g}"


@dataclass(frozen=True)
class Parameter:
    id: str
    name: str
    unit: str
    definition: float | str  # a number, or a formula of earlier parameters


@dataclass(frozen=True)
class Quantity:
    """A formula with its value and the parameters that it needs, so that the three cannot drift apart."""

    text: str
    value: float
    parameters: tuple[Parameter, ...] = ()

    def __mul__(self, other: Quantity) -> Quantity:
        parameters = self.parameters + other.parameters
        return Quantity(f"{self.text} * {other.text}", self.value * other.value, parameters)

    def __truediv__(self, symbol: Quantity) -> Quantity:
        parameters = self.parameters + symbol.parameters
        return Quantity(f"{self.text} / {symbol.text}", self.value / symbol.value, parameters)


def named(id: str, definition: float | Quantity, unit: str, name: str) -> Quantity:
    """A new parameter, as a quantity that stands for it."""
    if isinstance(definition, Quantity):
        parameter = Parameter(id, name, unit, definition.text)
        return Quantity(id, definition.value, (*definition.parameters, parameter))
    return Quantity(id, definition, (Parameter(id, name, unit, definition),))


@dataclass(frozen=True)
class Species:
    id: str
    name: str
    ci: int = 0  # the monomers that it holds
    cro: int = 0
    polymerases: int = 0
    constant: bool = False


@dataclass(frozen=True)
class Reaction:
    id: str
    reactants: tuple[str, ...]
    products: tuple[str, ...]
    constant: Quantity
    fast: bool = False

    @property
    def law(self) -> str:
        factors = list(self.reactants)
        if len(set(factors)) < len(factors):
            factors[1] = f"({factors[1]} - 1 item)"
        return " * ".join([self.constant.text, *factors])


@dataclass(frozen=True)
class Network:
    volume: float
    species: tuple[Species, ...]
    reactions: tuple[Reaction, ...]
    reservoirs: Mapping[str, float]  # the cell's polymerases and nonspecific sites

    @property
    def parameters(self) -> list[Parameter]:
        """Only those that some reaction needs, so that setting one always has an effect. Numbers first."""
        used = dict.fromkeys(p for reaction in self.reactions for p in reaction.constant.parameters)
        numbers = sorted((p for p in used if not isinstance(p.definition, str)), key=lambda p: p.id)
        return numbers + [p for p in used if isinstance(p.definition, str)]

    @property
    def totals(self) -> dict[str, dict[str, int]]:
        """The weight of each species in the count of CI monomers, and of Cro monomers."""
        return {
            "CI_total": {s.id: s.ci for s in self.species if s.ci},
            "Cro_total": {s.id: s.cro for s in self.species if s.cro},
        }


def weighted_sum(weights: Mapping[str, int]) -> str:
    """As a formula. Terms of one weight share it, which keeps the formula short and shallow."""
    terms = []
    for weight in sorted(set(weights.values())):
        members = " + ".join(id for id in weights if weights[id] == weight)
        terms.append(members if weight == 1 else f"{weight} dimensionless * ({members})")
    return " + ".join(terms)
