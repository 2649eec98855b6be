"""The columns of transition paths."""

from __future__ import annotations

from ffs.model.expr import Expr, var
from ffs.model.model import Model

_RESERVED = ("path", "step", "weight", "time", "level")


def path_formulas(model: Model) -> dict[str, Expr]:
    """Return each species and observable, under a name that no coordinate of the paths has."""
    columns: dict[str, Expr] = {}
    for name, formula in {**{name: var(name) for name in model.network.species}, **model.observables}.items():
        while name in _RESERVED or name in columns:
            name += "_"
        columns[name] = formula
    return columns
