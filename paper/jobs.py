"""Every job, in the order in which they run: cheap and important first."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from model_gen import Settings
from paper import coarse_graining, direct_ffs, lifetimes, printed, sensitivities, simulations
from paper.effort import Effort
from paper.store import Tables
from paper.variants import ANTI_IMMUNE, LYSOGEN, STATES, label

LOOPS = (None, -1.0, -2.4, -3.7, -5.2)
NSBS = (None, -2.1, -2.8, -3.5, -4.1, -4.8, -5.5)
FAMILIES = {
    "wild type": Settings(),
    "121": Settings(operator="121"),
    "323": Settings(operator="323"),
    "100 nM polymerase": Settings(rnap=100),
    "Cro burst of 40": Settings(cro_burst=40),
}
LOOPED, UNLOOPED, BARE = Settings(), Settings(loop=None), Settings(loop=None, nsb=None)
LEVELS = (*(Settings(operator=name) for name in ("wt", "121", "323", "OR3-", "OL3-")), BARE)
UNCOOPERATIVE = [
    Settings(operator=name, loop=None, nsb=nsb) for name in ("prm252", "prmup-1") for nsb in (-2.1, -2.8)
]
READINGS = ("undivided", "full", "halved")  # of dimerisation
CURVES = ((None, None), (None, -4.1), (-1.0, None), (-1.0, -4.1), (-3.7, -4.1))

# The points that the paper leaves open, each changed alone. `lead` is not the model's: see `lifetime`.
CHOICES: tuple[dict[str, Any], ...] = (
    {"dimerisation": "full"},
    {"dimerisation": "halved"},
    {"detailed_balance": True},
    {"volume": 1},
    {"lead": 100},
    {"dilution": "all"},
    {"looping": "per-volume"},
    {"nsb_sites": 5e6},
    {"nsb_sites": 1.6e7},
    {"nsb_sites": 2e7},
    {"polymerase": "finite"},
    {"dilution": "free"},
    {"dilution": "singly"},
    {"cooperative_pair": "2-3"},
    {"loop_binding": "complete"},
)
CHOICE_CASES = ((LOOPED, ANTI_IMMUNE), (UNLOOPED, LYSOGEN), (UNLOOPED, ANTI_IMMUNE))

# The leads of Cro over CI to which the looped lysogens are followed, but for two of 323, which flip
# sooner than the paper says.
LEADS = {
    LOOPED: (100, 250, 400, 500),
    Settings(loop=-5.2, nsb=-4.1): (300, 700),
    Settings(loop=-1.0, nsb=None): (150, 200),
    Settings(loop=-2.4, nsb=None, cro_burst=40): (150, 250, 350),
    Settings(loop=-2.4, nsb=-2.1, cro_burst=40): (150, 300, 400),
    Settings(operator="121"): (300, 400, 500),
    Settings(operator="121", loop=-5.2, nsb=-4.1): (300, 500, 700),
    Settings(operator="323", loop=-5.2, nsb=-4.1): (100, 300),
}
LEAD_ERROR = 0.3  # a curve spans many orders of magnitude

# The looped lysogen under what may make real ones less stable, each from two seeds.
UPSETS = (
    Settings(replication_forks=True),
    Settings(detailed_balance=True),
    Settings(replication_forks=True, detailed_balance=True),
)
REPEATS = (1, 2)

# The printed lifetimes that neither the reading nor the end of the passage accounts for.
UNEXPLAINED = [
    entry
    for group in printed.LIFETIMES.values()
    for entry in group
    if entry.settings == UNLOOPED or entry.settings.operator == "323"
]
# Those of them that are long enough for a poor order parameter to matter. For 323's anti-immune state at (-1, none)
# the paper's method is too slow: its ten runs had not ended in ten minutes.
DIRECT_CASES = (
    (UNLOOPED, LYSOGEN),
    (UNLOOPED, ANTI_IMMUNE),
    (Settings(operator="323"), LYSOGEN),
)

# The lifetimes whose sensitivities are found, each with its error target.
SENSITIVE = {
    (LOOPED, LYSOGEN): 0.1,
    (UNLOOPED, LYSOGEN): 0.05,
    (UNLOOPED, ANTI_IMMUNE): 0.1,
    (BARE, LYSOGEN): 0.1,
    (BARE, ANTI_IMMUNE): 0.1,
    (Settings(operator="323"), LYSOGEN): 0.1,
}

# The five largest sensitivities of the looped lysogen that are not lost in the noise, each with the step in its
# logarithm for a pair of runs. Such a step changes the lifetime about fourfold.
PAIRS = {
    "dG_Cro_OR3": 0.003,
    "dG_Rp_PR": 0.007,
    "dG_Cro_dimer": 0.012,
    "dG_CI_OR2": 0.016,
    "k_dilution": 0.03,
}

# The real exchange with nonspecific sites takes 1e11 events a generation. With 1e5 times fewer sites that
# bind 1e5 times as tightly the equilibrium is the same and the exchange far slower: a harder test.
SLOW_NSB = Settings(loop=None, nsb=round(-2.8 - 0.61632 * math.log(1e5), 3), nsb_sites=100, clamp_ci=40)


@dataclass(frozen=True)
class Job:
    table: str  # the one that it writes last, so that a row there marks it as done
    name: str
    run: Callable[[Effort], Tables]
    quick: bool = False  # whether `--quick` includes it

    @property
    def seed(self) -> int:
        """Fixed by the name, so that nobody chooses it."""
        return zlib.crc32(self.name.encode())


def jobs() -> list[Job]:
    groups = (_simulations, _grids, _printed_lifetimes, _full, _leads, _forks, _unexplained, _coarse_graining)
    return [job for group in (*groups, _choices, _sensitivities) for job in group()]


def chosen(base: Settings, choice: dict[str, Any]) -> tuple[Settings, int | None] | None:
    """The settings and the lead for one open choice, or None where it has no meaning."""
    if base.loop is None and choice.keys() & {"looping", "loop_binding"}:
        return None
    return replace(base, **{k: v for k, v in choice.items() if k != "lead"}), choice.get("lead")


def _job(table: str, measure: Callable[..., Tables], settings: Settings, *more: str, quick: bool) -> Job:
    return Job(table, "/".join([table, label(settings), *more]), partial(measure, settings, *more), quick)


def _simulations() -> Iterator[Job]:
    for state in STATES:
        yield _job("trajectories", simulations.trajectory, Settings(nsb=-4.1), state, quick=True)
        for settings in LEVELS:
            yield _job("levels", simulations.level, settings, state, quick=settings in (LOOPED, BARE))
    scan = [Settings(rnap=rnap) for rnap in (10, 25, 100, 200, 400)]
    for settings in (Settings(nsb=-2.1), *UNCOOPERATIVE, *scan):
        yield _job("levels", simulations.level, settings, LYSOGEN, quick=False)
    for energy in printed.DEPLETION:
        for dimerisation in READINGS:
            settings = Settings(loop=None, nsb=energy, dimerisation=dimerisation)
            yield _job("depletion", simulations.depletion, settings, quick=energy == -2.8)
    for ci in (10, 20, 30, 40, 50, 60, 80, 120):
        yield _job("induction", simulations.induction, Settings(clamp_ci=ci), quick=ci == 10)
    for loop, nsb in CURVES:
        for ci in (0, 10, 25, 50, 100, 200, 400, 800):
            settings = Settings(loop=loop, nsb=nsb, clamp_ci=ci, cro=False)
            yield _job("promoters", simulations.promoters, settings, quick=loop is None and ci in (0, 100))


def _grids() -> Iterator[Job]:
    for family, base in FAMILIES.items():
        for loop in LOOPS:
            for nsb in NSBS:
                settings = replace(base, loop=loop, nsb=nsb)
                run = partial(simulations.stability, settings, family)
                yield Job("stability", f"stability/{label(settings)}", run, settings == BARE)


def _lifetime(group: str, settings: Settings, state: str, lead: int | None = None) -> Job:
    # The looped anti-immune state is brief, so a smaller error costs little.
    error = 0.1 if state == ANTI_IMMUNE and settings.loop is not None and settings.operator != "323" else 0.2
    error = LEAD_ERROR if group == "leads" else error
    route = group == "table1" and (settings, state) == (LOOPED, LYSOGEN)
    run = partial(lifetimes.lifetime, settings, state, error=error, lead=lead, route=route)
    quick = group == "mutants" and (settings, state) == (Settings(operator="121"), ANTI_IMMUNE)
    return Job("lifetimes", f"{group}/{lifetimes.variant(settings, lead)}/{state}", run, quick)


def _printed_lifetimes() -> Iterator[Job]:
    for group, entries in printed.LIFETIMES.items():
        for entry in entries:
            yield _lifetime(group, entry.settings, entry.state)


def _full() -> Iterator[Job]:
    """The independent program's values with `dimerisation=full`, but for those among the open choices."""
    for settings, state in printed.INDEPENDENT_LIFETIMES:
        default = replace(settings, dimerisation=LOOPED.dimerisation)
        if settings != default and (default, state) not in CHOICE_CASES:
            yield _lifetime("full", settings, state)


def _leads() -> Iterator[Job]:
    for settings, leads in LEADS.items():
        for lead in leads:
            yield _lifetime("leads", settings, LYSOGEN, lead)


def _forks() -> Iterator[Job]:
    for repeat in REPEATS:
        for settings in UPSETS:
            job = _lifetime("forks", settings, LYSOGEN)
            yield replace(job, name=f"{job.name}/{repeat}")


def _unexplained() -> Iterator[Job]:
    for entry in UNEXPLAINED:
        yield _lifetime("first_pair", replace(entry.settings, cooperative_pair="first"), entry.state)
    for settings, state in DIRECT_CASES:
        yield _job("direct_ffs", direct_ffs.lifetimes, settings, state, quick=False)


def _coarse_graining() -> Iterator[Job]:
    for settings in (BARE, LOOPED):
        for state in STATES:
            quick = (settings, state) == (BARE, LYSOGEN)
            yield _job("speed", coarse_graining.speed, settings, state, quick=quick)
    yield _job("coarse_error", coarse_graining.level, BARE, quick=True)
    for settings in (replace(BARE, clamp_ci=20), SLOW_NSB):
        yield _job("coarse_error", coarse_graining.passage, settings, quick=False)


def _choices() -> Iterator[Job]:
    for base, state in CHOICE_CASES:
        for choice in CHOICES:
            if found := chosen(base, choice):
                yield _lifetime("choices", found[0], state, found[1])


def _sensitivities() -> Iterator[Job]:
    for (settings, state), error in SENSITIVE.items():
        yield _job("sensitivities", partial(sensitivities.measure, error=error), settings, state, quick=False)
    for name, step in PAIRS.items():
        yield _job("pairs", partial(sensitivities.pair, step=step), LOOPED, LYSOGEN, name, quick=False)
