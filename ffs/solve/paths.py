"""The columns of transition paths."""

from __future__ import annotations

import numpy as np

from ffs.model.answer import Columns
from ffs.model.expr import Expr, Floats, names, var
from ffs.model.model import Model
from ffs.model.network import Network

_RESERVED = ("path", "step", "weight", "time", "level")


def path_formulas(model: Model) -> dict[str, Expr]:
    """Return each species and observable, under a name that no coordinate of the paths has."""
    columns: dict[str, Expr] = {}
    for name, formula in {**{name: var(name) for name in model.network.species}, **model.observables}.items():
        while name in _RESERVED or name in columns:
            name += "_"
        columns[name] = formula
    return columns


def path_values(model: Model, part: Network, states: Floats, times: Floats) -> dict[str, Floats]:
    """Return those columns along paths in a part of the network, with NaN where `times` has it or the part lacks."""
    padding = 0 * times
    return {
        name: part.evaluate([formula], states)[..., 0] + padding
        if part.index.keys() >= set(names(formula))
        else np.nan * padding
        for name, formula in path_formulas(model).items()
    }


def mean_duration(paths: Columns) -> float:
    """Return the mean duration of sampled transition paths, or 0 if there are none."""
    durations = np.nanmax(paths["time"], axis=1, initial=0.0)
    return float(np.average(durations, weights=paths["weight"])) if len(durations) else 0.0
