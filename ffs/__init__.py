"""How often does a biochemical switch flip? Mean first-passage times for SBML and Antimony models."""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Editors and type checkers read the first branch, so they complete these names and refuse all others.
if TYPE_CHECKING:
    from ffs.api.bifurcations import bifurcation as bifurcation
    from ffs.api.design import design as design
    from ffs.api.landscapes import Landscape as Landscape
    from ffs.api.landscapes import landscape as landscape
    from ffs.api.probabilities import probability as probability
    from ffs.api.rates import lifetimes as lifetimes
    from ffs.api.rates import switching_rate as switching_rate
    from ffs.api.sweeps.driver import sweep as sweep
    from ffs.api.sweeps.table import Sweep as Sweep
    from ffs.api.trajectories import simulate as simulate
    from ffs.model.errors import InputError as InputError
    from ffs.model.model import Model as Model
    from ffs.results.bifurcation import Bifurcation as Bifurcation
    from ffs.results.design import Design as Design
    from ffs.results.estimate import Estimate as Estimate
    from ffs.results.lifetimes import Lifetimes as Lifetimes
    from ffs.results.probabilities import Probabilities as Probabilities
    from ffs.results.probabilities import Probability as Probability
    from ffs.runs.deadlines import load_probabilities as load_probabilities
    from ffs.runs.passages import load_run as load_run
    from ffs.sbml import load as load
    from ffs.states import find_states as find_states
else:
    # Each name is imported on first use, so that a command pays only for the libraries that it needs.
    _HOMES = {
        "Bifurcation": "ffs.results.bifurcation",
        "bifurcation": "ffs.api.bifurcations",
        "Design": "ffs.results.design",
        "design": "ffs.api.design",
        "Estimate": "ffs.results.estimate",
        "InputError": "ffs.model.errors",
        "Model": "ffs.model.model",
        "find_states": "ffs.states",
        "Sweep": "ffs.api.sweeps.table",
        "Landscape": "ffs.api.landscapes",
        "landscape": "ffs.api.landscapes",
        "Lifetimes": "ffs.results.lifetimes",
        "lifetimes": "ffs.api.rates",
        "load": "ffs.sbml",
        "load_probabilities": "ffs.runs.deadlines",
        "load_run": "ffs.runs.passages",
        "Probabilities": "ffs.results.probabilities",
        "Probability": "ffs.results.probabilities",
        "probability": "ffs.api.probabilities",
        "simulate": "ffs.api.trajectories",
        "sweep": "ffs.api.sweeps.driver",
        "switching_rate": "ffs.api.rates",
    }
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'ffs' has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
