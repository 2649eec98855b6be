"""How many molecules a model's amounts stand for."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ffs.model.errors import InputError
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed
from ffs.sbml.document import Document
from ffs.sbml.functions import AVOGADRO
from ffs.sbml.markup import quantity
from ffs.sbml.messages import quoted, suggestion
from ffs.sbml.names import find_id
from ffs.sbml.volumes import Volume, with_prefix

ASK = (
    "Give the cell's volume, such as --volume 1pL, or --system-size N (system_size=N in Python), the number of "
    "molecules per unit of amount"
)
_MOLECULES = {"item": 1.0, "dimensionless": 1.0, "mole": AVOGADRO, "avogadro": AVOGADRO}
_PREFIXES = {1e-3: "milli", 1e-6: "micro", 1e-9: "nano", 1e-12: "pico", 1e-15: "femto"}
_TIMES = {1e-3: "millisecond", 1.0: "second", 60.0: "minute", 3600.0: "hour", 86400.0: "day"}
_CELL = 1e9  # molecules; a model whose moles come to more than this does not describe one cell
_CELL_LITRES = 1e-9
# Molecules per unit of time. A rate that counts molecules, but is taken for moles, comes to far more.
_FASTEST_IN_A_CELL, _FASTEST_ELSEWHERE = 1e12, 1e6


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
    stated: bool  # whether the file or the user says how many molecules a unit is
    notice: Notice | None
    size: float  # molecules per unit of amount
    if_counts: str  # what to do if the file's concentrations are really counts, where that is in doubt


class Start(NamedTuple):
    """What else tells of a model's scale at time zero. It is worked out only if the amounts tell nothing."""

    rates: Callable[[], list[float]]
    sizes: Mapping[str, float]  # of the compartments


def time_unit(document: Document) -> str | None:
    unit = _unit(document, document.model.get("timeUnits") if document.level == 3 else "time")
    if unit is None or unit.kind != "second":
        return None
    return _TIMES.get(unit.factor, f"{unit.factor:g} seconds")


def choose_scale(
    document: Document, amounts: Mapping[str, float], system_size: float | Volume | None, start: Start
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
    notice: Notice | None
    if isinstance(system_size, Volume):
        size, notice = _size_from_volume(document, system_size, main, amounts, start)
    elif system_size:
        size = system_size
        notice = Notice(Code.SYSTEM_SIZE, f"One unit of amount stands for {size:g} molecules.")
    else:
        size, notice = _natural_size(document, main, amounts, start)
    extent = _unit(document, document.model.get("extentUnits")) if converts else None
    species = {name: size * relative(units.get(name)) for name in names}
    rounds = system_size is not None or size != 1
    unsized = _without_sizes(document, amounts, start) if size == 1 else ""
    if_counts = f" If the file's concentrations already count molecules, give{unsized}." if unsized else ""
    return Scale(
        species, size * relative(extent), rounds, rounds or main == Unit("item"), notice, size, if_counts
    )


def _without_sizes(document: Document, amounts: Mapping[str, float], start: Start) -> str:
    """Return the options that make each concentration a count, for tools that write counts as concentrations."""
    species = (document.species[name] for name in amounts)
    homes = dict.fromkeys(e.get("compartment", "") for e in species if "initialConcentration" in e.attrib)
    return "".join(f" --set {name}=1" for name in homes if start.sizes.get(name, 1) != 1)


def _size_from_volume(
    document: Document, volume: Volume, unit: Unit | None, amounts: Mapping[str, float], start: Start
) -> tuple[float, Notice]:
    """Return the molecules per unit of amount: N_A * (unit of concentration) * volume / (size in the file).

    One number scales the whole model, so the other compartments keep their proportions to the one that is given.
    """
    homes = {document.species[name].get("compartment", "") for name in amounts or document.species}
    sizes = {
        name: size
        for name, size in start.sizes.items()
        if 0 < size < math.inf and quantity(document.compartments[name], "spatialDimensions", 3) in (0, 3)
    }
    occupied = [name for name in sizes if name in homes]
    if volume.compartment:
        chosen = find_id(volume.compartment, document.compartments, document.names)
        if chosen not in document.compartments:
            hint = suggestion(volume.compartment, document.compartments)
            raise InputError(f"--volume names {quoted(volume.compartment)}, which is no compartment. {hint}")
    else:
        chosen = max(occupied, key=sizes.__getitem__, default=None)
    if chosen is None or chosen not in sizes:
        raise InputError("--volume needs a compartment that is a volume with a size. Give --system-size.")
    molar = volume.molar or _stated_molar(document, unit, chosen)
    size = float(f"{AVOGADRO * molar * volume.litres / sizes[chosen]:.12g}")
    if not 0 < size < math.inf:
        raise InputError(f"--volume gives a system size of {size:g}. Check the volume and its unit.")
    message = (
        f"With concentrations in units of {with_prefix(molar, 'M')} and a volume of "
        f"{with_prefix(volume.litres, 'L')} for {chosen}, one unit of amount stands for {size:g} molecules."
    )
    per_size = volume.litres / sizes[chosen]
    if others := [f"{n} is {with_prefix(sizes[n] * per_size, 'L')}" for n in occupied if n != chosen]:
        message += f" In proportion, {listed(others)}."
    if others and not volume.compartment:
        return size, Code.WHICH_VOLUME.notice(message)
    return size, Notice(Code.SYSTEM_SIZE, message)


def _stated_molar(document: Document, unit: Unit | None, compartment: str) -> float:
    """Return the file's unit of concentration, in moles per litre. SBML's defaults are no statement."""
    is_default = unit == Unit("mole") and document.level == 2 and _parts(document, "substance") is None
    parts = _parts(document, _volume_unit(document, compartment))
    has_volume_unit = any(kind != "dimensionless" for kind, _, _ in parts or ())
    if unit and not is_default and (unit.kind == "mole" or (unit.kind == "item" and has_volume_unit)):
        litres = _litres(document, compartment)
        if 0 < litres < math.inf:
            return unit.molecules / AVOGADRO / litres
    raise InputError(
        "The file states no unit of concentration, so --volume does not tell the number of molecules. Give the "
        "unit too, such as --concentration-unit nM. If the amounts already count molecules, leave --volume out."
    )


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
    document: Document, unit: Unit | None, amounts: Mapping[str, float], start: Start
) -> tuple[float, Notice | None]:
    if unit is None or unit.molecules == 1:
        return 1.0, None
    largest = max(amounts.values()) * unit.molecules
    in_a_cell = _is_an_empty_cell(document, unit, amounts, start) if largest < 0.5 else largest <= _CELL
    if unit.kind in ("item", "dimensionless") or in_a_cell:
        message = f"Amounts are in units of {unit}, each {unit.molecules:g} molecules, and are converted."
        return unit.molecules, Notice(Code.UNITS, f"{message} --system-size or --volume overrides that.")
    # The mole is SBML's default, and stays in many files that count molecules. They give amounts.
    if unit == Unit("mole") and not any(
        quantity(document.species[name], "initialConcentration", 0.0) for name in amounts
    ):
        message = "The file says moles, SBML's default, but its amounts are taken to count molecules."
        return 1.0, Notice(
            Code.MOLES_AS_MOLECULES, f"{message} If they do not, give --system-size or --volume."
        )
    literal = f"; taken literally, one {unit} is {unit.molecules:.4g}" if unit.kind in _MOLECULES else ""
    raise InputError(
        f"The model's amounts are in units of {unit}, not molecules, so it does not say how strong the "
        f"noise is. {ASK}{literal}. If the numbers already count molecules, give "
        f"--system-size 1{_without_sizes(document, amounts, start)}."
    )


def _is_an_empty_cell(document: Document, unit: Unit, amounts: Mapping[str, float], start: Start) -> bool:
    """With no amounts to go by: whether the rates, or the volumes, are those of one cell if taken literally."""
    fastest = max(map(abs, start.rates()), default=0.0) * unit.molecules
    homes = {document.species[name].get("compartment", "") for name in amounts}
    small = all(start.sizes.get(name, math.nan) * _litres(document, name) <= _CELL_LITRES for name in homes)
    return fastest <= _FASTEST_IN_A_CELL if small else 0 < fastest <= _FASTEST_ELSEWHERE


def _litres(document: Document, compartment: str) -> float:
    """In one unit of the compartment's size. A volume with no unit is taken to be in litres."""
    element = document.compartments.get(compartment)
    if element is None or quantity(element, "spatialDimensions", 3) != 3:
        return math.nan
    name = _volume_unit(document, compartment)
    parts = _parts(document, name)
    if parts is None:
        return 1.0 if name in ("litre", "volume") else math.nan
    litres = {"litre": 1.0, "metre": 10.0, "dimensionless": 1.0}
    with np.errstate(all="ignore"):
        return float(np.prod([np.power(f * litres.get(kind, math.nan), power) for kind, f, power in parts]))


def _volume_unit(document: Document, compartment: str) -> str:
    return document.compartments[compartment].get("units") or document.model.get("volumeUnits", "volume")


def _parts(document: Document, name: str) -> list[tuple[str, float, float]] | None:
    """The kind, factor and exponent of each part of a unit, if the model defines it."""
    for definition in document.model.iterfind("listOfUnitDefinitions/unitDefinition"):
        if definition.get("id") == name:
            return [
                (
                    part.get("kind", ""),
                    quantity(part, "multiplier", 1.0)
                    * 10.0 ** min(max(quantity(part, "scale", 0.0), -300), 300),
                    quantity(part, "exponent", 1.0),
                )
                for part in definition.iter("unit")
            ]
    return None


def _unit(document: Document, name: str | None) -> Unit | None:
    if not name:
        return None
    parts = _parts(document, name)
    if parts is None:
        return Unit({"substance": "mole", "time": "second"}.get(name, name))
    factor = math.prod(factor for _, factor, _ in parts)
    if not 0 < factor < math.inf:
        raise InputError(f"The unit {name!r} has no positive size. Correct its multiplier.")
    kinds = [kind if power == 1 else repr(name) for kind, _, power in parts]
    kinds = [kind for kind in kinds if kind != "dimensionless"] or ["dimensionless"]
    return Unit(kinds[0], float(f"{factor:.12g}")) if len(kinds) == 1 else Unit(repr(name))
