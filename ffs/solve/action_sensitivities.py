"""d ln(mean time) / d ln(parameter) by least action, for every parameter."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from ffs.action.path import NoPath
from ffs.action.sensitivity import log_rate_change
from ffs.model.answer import Sensitivity
from ffs.model.errors import InputError
from ffs.model.expr import FALSE
from ffs.model.network import Network
from ffs.model.notices import Notice
from ffs.problem.drift import Drift
from ffs.problem.passage import Passage
from ffs.problem.protocol import after_protocol
from ffs.sbml.parameters import Parameters
from ffs.solve.saddles import SaddleChain
from ffs.solve.sensitivities import ranked, sets_a_total

_STEP = 2e-4  # in ln(parameter)
_ROUGH = 0.2  # a disagreement between the slopes on the two sides that shows a jump
_NO_SAY = 1e-6  # the weight of a step in the mean time, below which it is not worth a derivative
_MESH_ERROR = 1e-3  # relative


def action_sensitivities(
    passage: Passage, chain: SaddleChain, parameters: Parameters, until: float
) -> tuple[dict[str, Sensitivity], list[Notice]]:
    """Return the sensitivities, the largest first, and a notice of the parameters that have no derivative.

    Raises `TimeoutError` once `time.monotonic` has passed `until`.
    """
    found = {}
    for name in parameters.values:
        if time.monotonic() > until:
            raise TimeoutError
        try:
            found[name] = _sensitivity(passage, chain, parameters, name)
        except (InputError, NoPath):
            found[name] = Sensitivity(None, None)
    return ranked(found)


def _sensitivity(passage: Passage, chain: SaddleChain, parameters: Parameters, name: str) -> Sensitivity:
    if sets_a_total(passage.model, chain.network, parameters, name):
        return Sensitivity(None, None)
    slopes = []
    for step in (-_STEP, _STEP):
        changed = after_protocol(parameters.scaled(name, math.exp(step), keep_counts=True))
        slopes.append(_shift(chain, passage.model.network, changed.network) / step)
    value = (slopes[0] + slopes[1]) / 2
    if not abs(slopes[0] - slopes[1]) <= _ROUGH * (abs(value) + 1):
        return Sensitivity(None, None)
    if not value:
        return Sensitivity(0.0, 0.0)
    # What the approximation leaves out varies about as the inverse of the barrier, and with the shape of the path.
    error = abs(chain.weights) @ [step.crossing.routes[0].approximation_error for step in chain.steps]
    barrier = abs(chain.weights) @ [step.crossing.barrier for step in chain.steps]
    return Sensitivity(value, float(error * (1 + abs(value) / barrier) + _MESH_ERROR * abs(value)))


def _shift(chain: SaddleChain, old: Network, new: Network) -> float:
    """Return the change in ln(mean time) when the model's network changes slightly."""
    shift = 0.0
    for step, weight in zip(chain.steps, chain.weights, strict=True):
        if abs(weight) > _NO_SAY and (drift := _changed(step.crossing.routes[0].path.drift, old, new)):
            shift -= weight * log_rate_change(step.crossing, drift)
    return float(shift)


def _changed(drift: Drift, old: Network, new: Network) -> Drift | None:
    """Return a drift with the laws and the constant amounts of the changed model, or None if those are the same."""
    if new.variables != old.variables:
        raise NoPath
    laws = {reaction.id: reaction.propensity for reaction in new.reactions}
    reactions = tuple(replace(r, propensity=laws.get(r.id, FALSE)) for r in drift.network.reactions)
    moves = old.project(np.subtract(new.initial, old.initial), drift.network) * ~drift.moving
    if reactions == drift.network.reactions and not moves.any():
        return None
    return Drift(replace(drift.network, reactions=reactions), drift.origin + moves)
