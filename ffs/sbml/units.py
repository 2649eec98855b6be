"""How many molecules a model's amounts stand for."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ffs.errors import InputError
from ffs.model.model import Notice
from ffs.model.wording import listed
from ffs.sbml.document import Document
from ffs.sbml.functions import AVOGADRO
from ffs.sbml.markup import quantity

ASK = "Give --system-size N (system_size=N in Python), the number of molecules per unit of amount"
_MOLECULES = {"item": 1.0, "dimensionless": 1.0, "mole": AVOGADRO, "avogadro": AVOGADRO}
_PREFIXES = {1e-3: "milli", 1e-6: "micro", 1e-9: "nano", 1e-12: "pico", 1e-15: "femto"}
_TIMES = {1e-3: "millisecond", 1.0: "second", 60.0: "minute", 3600.0: "hour", 86400.0: "day"}
_CELL = 1e9  # molecules; a model whose moles come to more than this does not describe one cell


class Unit(NamedTuple):
    kind: str
    factor: float = 1.0

    @property
    def molecules(self) -> float:
        return self.factor * _MOLECULES.get(self.kind, math.nan)

    def __str__(self) -> str:
        if self.factor == 1 or (self.kind == "mole" and self.factor in _PREFIXES):
            return _PREFIXES.get(self.factor, "") + self.kind
        return f"{self.factor:g} {self.kind}"


@dataclass(frozen=True)
class Scale:
    """Molecules per unit of each species' amount, and events per unit of a reaction's extent."""

    species: Mapping[str, float]
    extent: float
    rounds: bool  # whether the amounts are continuous, so that counts are rounded


def time_unit(document: Document) -> str | None:
    unit = _unit(document, document.model.get("timeUnits") if document.level == 3 else "time")
    if unit is None or unit.kind != "second":
        return None
    return _TIMES.get(unit.factor, f"{unit.factor:g} seconds")


def choose_scale(
    document: Document, amounts: Mapping[str, float], system_size: float | None, notices: list[Notice]
) -> Scale:
    """`amounts` are the initial ones of the species that reactions change."""
    default = document.model.get("substanceUnits") if document.level == 3 else "substance"
    names = {name: element.get("substanceUnits", default) for name, element in document.species.items()}
    defined = {name: _unit(document, name) for name in dict.fromkeys(names.values())}
    units = {name: unit for name in names if (unit := defined[names[name]])}
    main = next((units[name] for name in amounts if name in units), None)

    def relative(unit: Unit | None) -> float:
        ratio = unit.molecules / main.molecules if unit and main else 1.0
        return ratio if math.isfinite(ratio) else 1.0

    _refuse_units_of_laws(document)
    converts = any(e.get("conversionFactor") for e in (document.model, *document.species.values()))
    if not converts and (odd := [name for name in amounts if units.get(name, main) != main]):
        raise InputError(
            f"{listed(odd)} and the other reacting species are in different units ({units[odd[0]]}, {main}). "
            "Give them one unit, or conversion factors."
        )
    size = system_size or _natural_size(document, main, amounts, notices)
    if system_size:
        notices.append(Notice("system-size", f"One unit of amount stands for {size:g} molecules."))
    extent = _unit(document, document.model.get("extentUnits")) if converts else None
    species = {name: size * relative(units.get(name)) for name in names}
    return Scale(species, size * relative(extent), system_size is not None or size != 1)


def _refuse_units_of_laws(document: Document) -> None:
    """Early levels let a law have its own units, which tools disagree about."""
    for name, reaction in document.reactions.items():
        for law, kind in itertools.product(reaction.iterfind("kineticLaw"), ("substance", "time")):
            unit = law.get(f"{kind}Units")
            if unit and _unit(document, unit) != _unit(document, kind):
                raise InputError(
                    f"The law of reaction {name} has its own {kind}Units. Rewrite it in the model's units."
                )


def _natural_size(
    document: Document, unit: Unit | None, amounts: Mapping[str, float], notices: list[Notice]
) -> float:
    if unit is None or unit.molecules == 1:
        return 1.0
    largest = max(amounts.values()) * unit.molecules
    if unit.kind in ("item", "dimensionless") or 0.5 <= largest <= _CELL:
        message = f"Amounts are in units of {unit}, each {unit.molecules:g} molecules, and are converted."
        notices.append(Notice("units", f"{message} --system-size overrides that."))
        return unit.molecules
    # The mole is SBML's default, and stays in many files that count molecules. They give amounts.
    if unit == Unit("mole") and not any(
        quantity(document.species[name], "initialConcentration", 0.0) for name in amounts
    ):
        message = "The file says moles, SBML's default, but its amounts are taken to count molecules."
        notices.append(Notice("moles-as-molecules", f"{message} If they do not, give --system-size."))
        return 1.0
    literal = f"; taken literally, one {unit} is {unit.molecules:.4g}" if unit.kind in _MOLECULES else ""
    raise InputError(
        f"The model's amounts are in units of {unit}, not molecules, so it does not say how strong the "
        f"noise is. {ASK}: 1 if the numbers already count molecules{literal}."
    )


def _unit(document: Document, name: str | None) -> Unit | None:
    if not name:
        return None
    for definition in document.model.iterfind("listOfUnitDefinitions/unitDefinition"):
        if definition.get("id") == name:
            kinds, factor = [], 1.0
            for part in definition.iter("unit"):
                decades = min(max(quantity(part, "scale", 0.0), -300), 300)
                factor *= quantity(part, "multiplier", 1.0) * 10.0**decades
                plain = quantity(part, "exponent", 1.0) == 1
                kinds.append(part.get("kind", "") if plain else repr(name))
            if not 0 < factor < math.inf:
                raise InputError(f"The unit {name!r} has no positive size. Correct its multiplier.")
            kinds = [kind for kind in kinds if kind != "dimensionless"] or ["dimensionless"]
            return Unit(kinds[0], float(f"{factor:.12g}")) if len(kinds) == 1 else Unit(repr(name))
    return Unit({"substance": "mole", "time": "second"}.get(name, name))
