"""The order of events on the paths by which the looped lysogen flips."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from paper.markdown import MISSING, table
from paper.store import Store

# A milestone is the step from which its condition holds for the rest of the path.
MILESTONES: dict[str, Callable[[pd.DataFrame], pd.Series]] = {
    "CI below 150": lambda path: path.CI_total < 150,
    "CI below 50": lambda path: path.CI_total < 50,
    "At most two loops": lambda path: path.loops <= 2,
    "No loop": lambda path: path.loops == 0,
    "Cro above 20": lambda path: path.Cro_total > 20,
    "Cro above CI": lambda path: path.Cro_total > path.CI_total,
}


def milestones(store: Store) -> str:
    """Weighted medians and quartiles over the paths, in the order of time."""
    steps = store.read("route")
    if steps.empty:
        return MISSING
    paths = [path for _, path in steps.groupby("path")]
    rows = []
    for name, condition in MILESTONES.items():
        reached = pd.concat([_from_then_on(path, condition(path)) for path in paths])
        columns = ("generations", "CI_total", "Cro_total", "loops")
        rows.append((name, [quartiles(reached[column], reached.weight) for column in columns]))
    rows.sort(key=lambda row: row[1][0][1])
    shown = [[name, *(_spread(q, 0 if i else 1) for i, q in enumerate(found))] for name, found in rows]
    return table(["for good", "generations since leaving", "CI", "Cro", "loops"], shown)


def quartiles(values: pd.Series, weights: pd.Series) -> np.ndarray:
    return np.quantile(values, [0.25, 0.5, 0.75], weights=weights, method="inverted_cdf")


def _from_then_on(path: pd.DataFrame, holds: pd.Series) -> pd.DataFrame:
    return path[holds[::-1].cummin()[::-1]].head(1)


def _spread(found: np.ndarray, places: int) -> str:
    low, middle, high = (f"{value:.{places}f}" for value in found)
    return f"{middle} ({low} to {high})"
