"""Our lifetimes beside the paper's and the independent program's."""

from __future__ import annotations

import math
from dataclasses import dataclass

import pandas as pd

from model_gen import Settings
from paper import jobs, printed
from paper.lifetimes import variant
from paper.markdown import MISSING, caveat, number, quoted, relative, table
from paper.store import Store
from paper.variants import word


@dataclass(frozen=True)
class Found:
    """One lifetime in generations, NaN if the run gave none."""

    generations: float
    error: float
    warnings: str

    def __str__(self) -> str:
        value = "no estimate" if math.isnan(self.generations) else relative(self.generations, self.error)
        return value + caveat(self.warnings)

    def deviation(self, generations: float, error: float) -> float:
        """From another estimate, in combined standard errors of the logarithm."""
        return math.log(self.generations / generations) / math.hypot(self.error, error)


def find_all(results: pd.DataFrame, settings: Settings, state: str, lead: int | None = None) -> list[Found]:
    wanted = variant(settings, lead), state
    return [
        Found(row["generations"], row["error"], "" if row["converged"] else row["warnings"])
        for row in results.to_dict("records")
        if (row["variant"], row["state"]) == wanted
    ]


def find(results: pd.DataFrame, settings: Settings, state: str, lead: int | None = None) -> Found | None:
    return next(iter(find_all(results, settings, state, lead)), None)


def paper_value(entry: printed.Lifetime) -> str:
    if isinstance(entry.printed, str):
        return entry.printed
    value, error = entry.printed
    return quoted(value, error / value)


def against_paper(group: str, store: Store) -> str:
    results, rows = store.read("lifetimes"), []
    for entry in printed.LIFETIMES[group]:
        settings, found = entry.settings, find(results, entry.settings, entry.state)
        ratio = "-"
        if found and not isinstance(entry.printed, str):
            ratio = number(found.generations / entry.printed[0])
        energies = word(settings.loop), word(settings.nsb)
        rows.append([settings.operator, *energies, entry.state, found or MISSING, paper_value(entry), ratio])
    return table(["operator", "dG_loop", "dG_nsb", "state", "ours", "the paper's", "ratio"], rows)


def against_independent(store: Store) -> str:
    results, rows = store.read("lifetimes"), []
    for (settings, state), theirs in printed.INDEPENDENT_LIFETIMES.items():
        found = find(results, settings, state)
        gap = ["-", "-"]
        if found and not math.isnan(found.generations):
            gap = [number(found.generations / theirs[0]), f"{found.deviation(*theirs):+.1f}"]
        rows.append([f"`{variant(settings)}`", state, found or MISSING, quoted(*theirs), *gap])
    return table(["variant", "state", "ours", "independent", "ratio", "standard errors apart"], rows)


def choices(store: Store) -> str:
    """The lifetime under each open choice, as a multiple of that under the defaults, where one is stored."""
    results = store.read("lifetimes")
    bases = [find(results, *case) for case in jobs.CHOICE_CASES]
    rows = [
        ["defaults (generations)", *(str(base or MISSING) for base in bases)],
        ["the paper's, as a factor"],
    ]
    for case, base in zip(jobs.CHOICE_CASES, bases, strict=True):
        theirs = printed.lifetime(*case).printed
        rows[1].append(number(float(theirs[0]) / base.generations) if base else "-")
    for choice in jobs.CHOICES:
        ((name, value),) = choice.items()
        rows.append([f"`{name}={word(value)}`"])
        for (settings, state), base in zip(jobs.CHOICE_CASES, bases, strict=True):
            changed = jobs.chosen(settings, choice)
            rows[-1].append(factor(find(results, changed[0], state, changed[1]), base) if changed else "-")
    rows = [row for row in rows if set(row[1:]) - {MISSING, "-"}]
    cases = (f"{'no loop' if s.loop is None else 'loop'}: {state}" for s, state in jobs.CHOICE_CASES)
    return table(["choice", *cases], rows)


def factor(found: Found | None, base: Found | None) -> str:
    if not (found and base):
        return MISSING
    doubts = found.warnings or base.warnings
    return str(Found(found.generations / base.generations, math.hypot(found.error, base.error), doubts))
