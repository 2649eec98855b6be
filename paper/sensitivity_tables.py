"""Tables of the constants that set each lifetime, and of what another value of one would do."""

from __future__ import annotations

import math

import pandas as pd

from model_gen import Settings
from paper import jobs, printed
from paper.markdown import MISSING, absolute, caveat, number, table
from paper.store import Store
from paper.variants import ANTI_IMMUNE, LYSOGEN, label

Case = tuple[Settings, str]

# Multiplying all of these by one factor changes only the unit of time. Every other rate follows from them.
RATE_CONSTANTS = (
    *("ka", "k_loop", "k_PR", "k_PRM_basal", "k_PRM_stimulated"),
    *("k_mRNA_decay", "k_dilution", "k_Cro_loss"),
)
_DERIVED = "k_off|k_on|k_open|k_translate|k_dimerise"  # rates that the file computes from other parameters
_LYSOGENS = {"with the loop": jobs.LOOPED, "no loop": jobs.UNLOOPED, "no loop or NSB": jobs.BARE}
_MUTANT = Settings(operator="323"), LYSOGEN


def of(store: Store, case: Case) -> pd.DataFrame:
    """Return the sensitivities of one lifetime by parameter, the largest first, and whether each is `resolved`."""
    rows = store.read("sensitivities")
    rows = rows[(rows.variant == label(case[0])) & (rows.state == case[1])].set_index("parameter")
    rows = rows[~rows.index.str.match(_DERIVED)]
    return rows.assign(resolved=rows.value.abs() >= 3 * rows.error)


def _is_complete(store: Store) -> bool:
    return len(store.finished("sensitivities")) == len(jobs.SENSITIVE)


def ranking(store: Store) -> str:
    if not _is_complete(store):
        return MISSING
    columns = [of(store, (settings, LYSOGEN)) for settings in _LYSOGENS.values()]
    pairs = store.read("pairs")
    checked = {
        row["parameter"]: absolute(row["value"], row["error"]) + caveat(row["warnings"])
        for row in pairs.fillna("").to_dict("records")
    }
    rows = []
    for name in columns[0].index[columns[0].resolved]:
        looped, *others = (_cell(column, name) for column in columns)
        rows.append([f"`{name}`", looped, checked.get(name, ""), *others])
    sums = [f"{column.value.reindex(RATE_CONSTANTS).sum():.1f}" for column in columns]
    first, *rest = _LYSOGENS
    return table(
        ["constant", first, "by a pair of runs", *rest],
        [*rows, ["The sum over all rate constants", sums[0], "", *sums[1:]]],
    )


def _cell(column: pd.DataFrame, name: str) -> str:
    if name not in column.index:
        return "-"
    text = absolute(column.value[name], column.error[name])
    return text if column.resolved[name] else f"({text})"


def unlooped(store: Store) -> str:
    others = {
        "its lysogen": (jobs.UNLOOPED, LYSOGEN),
        "no NSB: lysogen": (jobs.BARE, LYSOGEN),
        "no NSB: anti-immune": (jobs.BARE, ANTI_IMMUNE),
    }
    return _side_effects(store, (jobs.UNLOOPED, ANTI_IMMUNE), others)


def mutant(store: Store) -> str:
    others = {
        "wild type: looped lysogen": (jobs.LOOPED, LYSOGEN),
        "no loop or NSB: lysogen": (jobs.BARE, LYSOGEN),
    }
    return _side_effects(store, _MUTANT, others)


def _side_effects(store: Store, wanted: Case, others: dict[str, Case]) -> str:
    """For each constant, the factor that would give one printed lifetime, and what that does to the others."""
    if not _is_complete(store):
        return MISSING

    def gap(case: Case) -> float:
        return math.log(float(printed.lifetime(*case).printed[0]) / of(store, case).generations.iloc[0])

    own = of(store, wanted)
    rows = [["The paper needs", "", *(number(math.exp(gap(case)), 1) for case in others.values())]]
    for name in own.index[own.resolved]:
        step = gap(wanted) / own.value[name]
        effects = []
        for column in (of(store, case) for case in others.values()):
            factor = number(math.exp(step * column.value[name]), 1)
            effects.append(factor if column.resolved[name] else f"({factor})")
        rows.append([f"`{name}`", number(math.exp(step), 3), *effects])
    return table(["constant", "times", *others], rows)
