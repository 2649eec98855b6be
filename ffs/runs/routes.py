"""The routes of a mechanism as JSON, in a stored result. Mappings are lists of pairs, which keep their order."""

from __future__ import annotations

from typing import Any

import numpy as np

from ffs.model.mechanism import Firing, Move, Route

_NUMBERS = ("transition_state", "transition_state_errors", "exits")
_CURVES = ("means", "quartiles")


def route_to_json(route: Route) -> dict[str, Any]:
    values = route._asdict() | {"times": route.times.tolist()}
    values |= {field: list(values[field].items()) for field in _NUMBERS}
    for field in _CURVES:  # JSON has no NaN, and None is read back as that
        values[field] = [
            (name, np.where(np.isfinite(x), x, np.array(None)).tolist()) for name, x in values[field].items()
        ]
    return values


def route_from_json(values: dict[str, Any]) -> Route:
    read: dict[str, Any] = {field: dict(values[field]) for field in _NUMBERS}
    read |= {field: {name: np.array(x, float) for name, x in values[field]} for field in _CURVES}
    read["moves"] = tuple(Move(*move) for move in values["moves"])
    read["firings"] = tuple(Firing(*firing) for firing in values["firings"])
    read["times"] = np.array(values["times"])
    return Route(**values | read)
