"""Exact stochastic solvers behind one contract."""

from __future__ import annotations

import importlib

from ffs.backends.contract import Backend
from ffs.errors import InputError
from ffs.model.network import Network

# Each module is imported only when asked for: numba is slow to import, and the others are extras.
_CLASSES = {"native": "NativeBackend", "roadrunner": "RoadRunnerBackend", "gillespy2": "GillesPy2Backend"}
NAMES = tuple(_CLASSES)


def make_backend(name: str, network: Network) -> Backend:
    if name not in _CLASSES:
        raise InputError(f"There is no backend named {name!r}. Choose one of: {', '.join(NAMES)}.")
    solver = getattr(importlib.import_module(f"ffs.backends.{name}"), _CLASSES[name])
    if network.events or network.switches:
        from ffs.backends.events import WithEvents

        return WithEvents(network, solver)
    return solver(network)
