"""SBML events and time switches for every solver. The solver itself sees a network that has neither."""

from ffs.backends.events.backend import WithEvents
from ffs.backends.events.firing import initial_state, initial_states

__all__ = ["WithEvents", "initial_state", "initial_states"]
