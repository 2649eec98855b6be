"""The routes of passages in the plane of one or two formulas, for drawing on a landscape."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ffs.model.expr import Expr, Floats
from ffs.model.model import Model
from ffs.results.record import Record
from ffs.solve.paths import path_formulas


class Flips(NamedTuple):
    """These are the flips out of one state. The last axis of each array runs over the formulas."""

    label: str
    paths: Floats  # [path, step, formula], padded with NaN
    means: list[Floats]  # [time, formula], for each route
    transition_states: Floats  # [route, formula]


def flips_in_plane(model: Model, formulas: Mapping[str, Expr], estimates: Iterable[Record]) -> list[Flips]:
    """Return the flips of each estimate that has a mechanism. A formula that reads what was left out is NaN."""
    network, known = model.network, {formula: name for name, formula in path_formulas(model).items()}
    columns = list(path_formulas(model))[: len(network.species)]

    def place(values: Mapping[str, Any]) -> Floats:
        settings = network.initial[len(columns) :]
        counts = (np.asarray(values.get(name, np.nan), float) for name in columns)
        states = np.stack(np.broadcast_arrays(*counts, *settings), axis=-1)
        # An observable's own mean is better than its value at the species' means.
        own = (
            values.get(known[formula], np.nan)
            if formula in known
            else network.evaluate([formula], states)[..., 0]
            for formula in formulas.values()
        )
        return np.stack([np.broadcast_to(np.asarray(x, float), states.shape[:-1]) for x in own], axis=-1)

    return [
        Flips(
            f"from {estimate.from_state}",
            place(estimate._tables.path_values),
            [place(route.means) for route in estimate._routes],
            np.array([place(route.transition_state) for route in estimate._routes]),
        )
        for estimate in estimates
        if estimate._routes
    ]
