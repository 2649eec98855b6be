"""Values to compare with: the paper's, and an independent program's. No result depends on them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from model_gen import Settings
from paper.variants import ANTI_IMMUNE, LYSOGEN, STATES


@dataclass(frozen=True)
class Lifetime:
    settings: Settings
    state: str
    printed: tuple[float, float] | str  # generations and the printed error, or the paper's words


def _row(loop: float | None, nsb: float | None, *values: Any, **more: Any) -> list[Lifetime]:
    settings = Settings(loop=loop, nsb=nsb, **more)
    return [Lifetime(settings, state, value) for state, value in zip(STATES, values, strict=False)]


LIFETIMES = {
    "table1": [
        *_row(None, None, (3.6e9, 0.1e9), (2300, 100)),
        *_row(None, -2.8, (1700, 50), (7e9, 1e9)),
        *_row(-5.2, -4.1, "< 1e23", (43, 1)),
        *_row(-3.7, -2.8, (3e25, 2e25), (26, 1)),
        *_row(-1.0, None, (6e14, 2e14), (130, 10)),
    ],
    "mutants": [
        *_row(-5.2, -4.1, (1.1e10, 0.4e10), (9.5, 0.1), operator="121"),
        *_row(-3.7, -2.8, (4e15, 3e15), (6.12, 0.02), operator="121"),
        *_row(-1.0, None, "monostable", "unstable", operator="121"),
        *_row(-5.2, -4.1, (450, 40), (450, 30), operator="323"),
        *_row(-3.7, -2.8, (3e14, 2e14), (190, 20), operator="323"),
        *_row(-1.0, None, (130, 10), (2.5e10, 0.6e10), operator="323"),
    ],
    "burst": [
        *_row(None, None, (1.5e7, 0.2e7), cro_burst=40),
        *_row(None, -2.1, (2.3e5, 0.1e5), cro_burst=40),
        *_row(-2.4, None, (1.5e11, 0.4e11), cro_burst=40),
        *_row(-2.4, -2.1, (2.7e13, 0.2e13), cro_burst=40),
    ],
}

# Monomers, free dimers and nonspecifically bound dimers among 300 CI, by dG_nsb.
DEPLETION = {-2.1: (76, 75, 37), -2.8: (52, 48, 76), -3.5: (23, 24, 115), -4.1: (18, 9, 132)}
CI_RATIOS = {"121": 0.38, "323": 0.81, "OR3-": 1.9, "OL3-": 1.8}  # to the wild type
UNCOOPERATIVE = {
    ("prm252", -2.1): "about 3",
    ("prm252", -2.8): "no stable lysogen",
    ("prmup-1", -2.1): "about 6",
    ("prmup-1", -2.8): "a stable lysogen",
}
REPRESSION = 1.6  # of P_R in the anti-immune state
INDUCTION = 30  # molecules of CI

# A separate C program's results for the paper's reaction list, read as `model_gen` reads it by default.
# Lifetimes are in generations, with one relative standard error. Levels are good to about 1%.
INDEPENDENT_LIFETIMES = {
    (settings, state): value
    for settings, *values in (
        (Settings(loop=None, nsb=None), (3.67e11, 0.07), (1880, 0.03)),
        (Settings(loop=None), (7.24e4, 0.04), (3.62e6, 0.06)),
        (Settings(loop=-5.2, nsb=-4.1), None, (37.3, 0.03)),
        (Settings(), (1.97e27, 0.04), (27.3, 0.02)),
        (Settings(loop=-1.0, nsb=None), (1.46e20, 0.14), (99, 0.04)),
        (Settings(loop=None, nsb_sites=1.6e7), (756, 0.05), (8.1e8, 0.12)),
        (Settings(loop=None, nsb_sites=2e7), (110, 0.03), None),
    )
    for state, value in zip((LYSOGEN, ANTI_IMMUNE), values, strict=True)
    if value
}
INDEPENDENT_LEVELS = {
    Settings(): (287, 463),
    Settings(operator="121"): (117, 443),
    Settings(operator="323"): (234, 265),
    Settings(operator="OR3-"): (530, 455),
    Settings(operator="OL3-"): (483, 459),
    Settings(loop=None, nsb=None): (461, 347),
}
