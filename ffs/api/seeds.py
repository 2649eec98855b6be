"""This module chooses a seed, and keeps it exact in a file."""

from __future__ import annotations

import re
import secrets
from typing import Any


def choose_seed(seed: Any) -> Any:
    """Return the given seed, or draw one. What is no seed is passed on, to be refused by name.

    A seed that `seed_attribute` wrote is taken back as a whole number.
    """
    if seed is None:
        return secrets.randbits(31)
    if isinstance(seed, float) and seed.is_integer() and 2**31 <= seed < 2**53:
        return int(seed)
    return int(seed) if isinstance(seed, str) and re.fullmatch(r"[0-9]{16,100}", seed) else seed


def seed_attribute(seed: int) -> int | float | str:
    """Return the seed in a form that every netCDF format holds exactly. The classic ones have 32-bit integers."""
    return seed if seed < 2**31 else float(seed) if seed < 2**53 else str(seed)
