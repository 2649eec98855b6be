"""Rates of escape in the limit of many molecules, from the path of least action. Nothing is simulated."""

from ffs.action.routes import Crossing, Refusal, Route, cross
from ffs.action.sensitivity import barrier_change, log_rate_change

__all__ = ["Crossing", "Refusal", "Route", "barrier_change", "cross", "log_rate_change"]
