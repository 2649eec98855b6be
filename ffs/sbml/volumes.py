"""A cell's volume and a unit of concentration, as biologists write them."""

from __future__ import annotations

import math
import re
import unicodedata
from typing import Any, NamedTuple

from ffs.model.errors import InputError
from ffs.sbml.functions import AVOGADRO
from ffs.sbml.messages import quoted

_SYMBOLS = {"": 0, "d": -1, "c": -2, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15, "a": -18}
_WORDS = {"deci": "d", "centi": "c", "milli": "m", "micro": "u", "nano": "n", "pico": "p", "femto": "f"}
_SPELLINGS = {
    "\u03bc": "u",
    "\u2212": "-",
    "micron": "um",
    **_WORDS,
    "atto": "a",
    "lit(re|er)": "L",
    "met(re|er)": "m",
    "molar": "M",
    "mole(?!c)": "mol",
    r"cubic *(\w+)": r"\g<1>3",
}
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_PREFIX = f"([{''.join(_SYMBOLS)}]?)"


class Volume(NamedTuple):
    """The real volume of one compartment, from which the system size follows.

    Attributes:
        litres: The volume.
        compartment: The id or name of the compartment, if the user gave one.
        molar: The model's unit of concentration in moles per litre, if the user gave one.
    """

    litres: float
    compartment: str | None
    molar: float | None

    @property
    def options(self) -> dict[str, str]:
        """The keywords of `load` that give this volume, in one spelling, so that two can be compared."""
        owner = f"{self.compartment}=" if self.compartment else ""
        unit = {"concentration_unit": with_prefix(self.molar, "M", 12)} if self.molar else {}
        return {"volume": owner + with_prefix(self.litres, "L", 12), **unit}


def read_volume(volume: Any, concentration_unit: Any) -> Volume | None:
    """Read the keywords `volume` and `concentration_unit` of `load`."""
    if volume is None:
        if concentration_unit is not None:
            raise InputError("--concentration-unit needs a volume. Give one too, such as --volume 1pL.")
        return None
    compartment, _, text = str(volume).rpartition("=")
    number, unit = _number_and_unit(text)
    litres = number * _litres(unit)
    if not 0 < litres < math.inf:
        raise InputError(
            f"{quoted(str(volume))} is not a volume. Give a positive number and its unit, such as 1pL, "
            "0.5 fL, 1e-15 L or 2 um^3."
        )
    molar = None if concentration_unit is None else _molar(str(concentration_unit))
    return Volume(litres, compartment.strip() or None, molar)


def with_prefix(value: float, unit: str, digits: int = 4) -> str:
    """Write a positive value with the prefix that suits it, as in `1.5 pL`."""
    value = float(f"{value:.{digits}g}")
    prefix = next(
        (p for p, power in _SYMBOLS.items() if power % 3 == 0 and value >= float(f"1e{power}")), "a"
    )
    return f"{value / 10.0 ** _SYMBOLS[prefix]:.{digits}g} {prefix}{unit}"


def _number_and_unit(text: str) -> tuple[float, str]:
    """Return the leading number, or 1 if there is none, and the unit in its shortest spelling."""
    text = unicodedata.normalize("NFKC", text).strip()  # one letter mu, plain digits and plain spaces
    for long, short in _SPELLINGS.items():
        text = re.sub(f"{long}s?", short, text, flags=re.IGNORECASE if len(long) > 1 else 0)
    number = _NUMBER.match(text)
    unit = text[number.end() :] if number else text
    return float(number[0]) if number else 1.0, re.sub(r"[\s^*]", "", unit)


def _litres(unit: str) -> float:
    if match := re.fullmatch(f"{_PREFIX}[lL]", unit):
        return 10.0 ** _SYMBOLS[match[1]]
    if match := re.fullmatch(f"{_PREFIX}m3", unit):
        return 10.0 ** (3 * _SYMBOLS[match[1]] + 3)
    return math.nan


def _molar(text: str) -> float:
    number, unit = _number_and_unit(text)
    amount, _, volume = unit.partition("/")
    molar = math.nan
    if match := re.fullmatch(f"{_PREFIX}M", unit):
        molar = number * 10.0 ** _SYMBOLS[match[1]]
    elif match := re.fullmatch(f"{_PREFIX}mol", amount):
        molar = number * 10.0 ** _SYMBOLS[match[1]] / _litres(volume)
    elif re.fullmatch("(molecule|item)s?", amount):
        molar = number / AVOGADRO / _litres(volume)
    if not 0 < molar < math.inf:
        raise InputError(
            f"{quoted(text)} is not a unit of concentration. Give one such as nM, uM, mmol/L or molecules/um^3."
        )
    return molar
