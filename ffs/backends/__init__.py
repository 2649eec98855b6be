"""Exact stochastic solvers behind one contract."""

from __future__ import annotations

import importlib

from ffs.backends.contract import Backend
from ffs.backends.events import WithEvents
from ffs.backends.events.halting import watched_events
from ffs.model.draws import draws_in
from ffs.model.errors import InputError
from ffs.model.network import Network

# Each module is imported only when asked for: numba is slow to import, and the others are extras.
_CLASSES = {"native": "NativeBackend", "roadrunner": "RoadRunnerBackend", "gillespy2": "GillesPy2Backend"}
NAMES = tuple(_CLASSES)


def make_backend(name: str, network: Network) -> Backend:
    if name not in _CLASSES:
        raise InputError(f"There is no backend named {name!r}. Choose one of: {', '.join(NAMES)}.")
    if network.delays:
        if name != "native":
            raise InputError(
                f"The backend {name!r} cannot simulate a model with a delay. Use --backend native."
            )
        return importlib.import_module("ffs.backends.delayed").Delayed(network)
    if network.timers and name != "native":
        raise InputError(
            f"The backend {name!r} cannot simulate a model that reads the time other than by comparing it with a "
            "constant, or that has an age or a growing volume. Use --backend native."
        )
    drawing = (network.events[i] for i in watched_events(network))
    if name == "native" and (network.timers or any(draws_in(*dict(e.assignments).values()) for e in drawing)):
        solver = importlib.import_module("ffs.backends.thinning").Thinning
    else:
        solver = getattr(importlib.import_module(f"ffs.backends.{name}"), _CLASSES[name])
    backend = WithEvents(network, solver) if network.events or network.reads_time else solver(network)
    if network.clock is not None:
        from ffs.backends.stepwise import Stepwise, is_stepwise

        return Stepwise(network, backend) if is_stepwise(network) else backend
    return backend
