"""d ln(mean time) / d ln(parameter), for every parameter of a model that was solved exactly.

One adjoint solve says how the time depends on the rate of each jump. How those rates depend on a parameter is
found by reading the model again with the parameter changed a little, so rules, initial assignments and
coarse-graining need no derivatives of their own.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from ffs.exact.budget import Budget, TooLarge
from ffs.exact.cycle import A, B
from ffs.exact.passage import Solution, solve_passage
from ffs.model.answer import Sensitivity
from ffs.model.conservation import conserved_totals
from ffs.model.errors import InputError
from ffs.model.expr import FALSE, Floats, evaluate
from ffs.model.model import Model
from ffs.model.network import Network
from ffs.model.notices import Code, Notice
from ffs.model.reduction import relevant_part
from ffs.model.wording import listed
from ffs.problem.passage import Passage, pose_passage
from ffs.problem.protocol import after_protocol
from ffs.sbml.parameters import Parameters

_STEP = 2e-4  # in ln(parameter). Differences over one step and over two give the value and its error
_ROUGH = 1e-2  # a disagreement between the two that shows a jump, not a slope


class _NoDerivative(Exception):
    pass


def sensitivities_of(
    passage: Passage, solution: Solution, parameters: Parameters
) -> tuple[dict[str, Sensitivity], list[Notice]]:
    """Return the sensitivities, the largest first, and a notice of the parameters that have no derivative."""
    response = _Response(passage.model, passage, solution, parameters)
    return ranked({name: response.sensitivity(name) for name in response.parameters.values})


def ranked(found: Mapping[str, Sensitivity]) -> tuple[dict[str, Sensitivity], list[Notice]]:
    """Return the sensitivities with the largest first, and a notice of any that are missing.

    Those that are lost in the noise come after all that are resolved and not 0.
    """

    def rank(name: str) -> tuple[bool, bool, float]:
        one = found[name]
        return one.value is None, not (one.resolved and one.value), -abs(one.value or 0.0)

    ordered = {name: found[name] for name in sorted(found, key=rank)}
    if not found:
        return ordered, [Code.NO_PARAMETERS.notice()]
    if undefined := [name for name, one in ordered.items() if one.value is None]:
        message = (
            f"No derivative was found for {listed(undefined)}: a whole number of molecules, a threshold or an event "
            "depends on that. Compare values with `python -m ffs sweep`."
        )
        return ordered, [Notice(Code.NO_DERIVATIVE, message)]
    return ordered, []


def sets_a_total(model: Model, part: Network, parameters: Parameters, name: str) -> bool:
    """Return whether a parameter sets a conserved total of `part`, or an implicit one. Those move in whole steps."""
    if not (parameters.may_set_amounts or model.implicit_species):
        return False
    moving = moving_variables(part)
    totals = [total.weights for total in conserved_totals(part) if total.weights.keys() <= moving]
    doubled = model
    if totals or model.implicit_species:
        with suppress(InputError):
            doubled = after_protocol(parameters.scaled(name, 2.0, keep_counts=False))
    ours, theirs = _start(model.network), _start(doubled.network)
    moves = (sum(weight * (theirs[s] - ours[s]) for s, weight in total.items()) for total in totals)
    return doubled.implicit_species != model.implicit_species or any(moves)


def moving_variables(part: Network) -> set[str]:
    """Return the variables that a reaction or an event changes."""
    changed = {name for reaction in part.reactions for name, _ in reaction.change}
    return changed | {name for event in part.events for name, _ in event.assignments}


class _Response:
    def __init__(self, model: Model, passage: Passage, solution: Solution, parameters: Parameters) -> None:
        self.parameters = parameters
        self._model, self._passage, self._solution = model, passage, solution
        cycle = solution.cycle
        self._part = cycle.space.network
        self._moving = moving_variables(self._part)
        self._elasticities = cycle.elasticities()

    def sensitivity(self, name: str) -> Sensitivity:
        if sets_a_total(self._model, self._part, self.parameters, name):
            return Sensitivity(None, None)
        try:
            near, far = ((self._shift(name, h) - self._shift(name, -h)) / (2 * h) for h in (_STEP, 2 * _STEP))
        except (_NoDerivative, InputError, TooLarge):
            return Sensitivity(None, None)
        if not abs(near - far) <= _ROUGH * (abs(near) + _ROUGH):
            return Sensitivity(None, None)
        value = near + (near - far) / 3
        return Sensitivity(value, abs(near - far) + 10 * self._solution.error * (1 + abs(value)))

    def _shift(self, name: str, step: float) -> float:
        """Return the change in ln(mean time) when ln(parameter) changes by a small `step`."""
        changed = after_protocol(self.parameters.scaled(name, math.exp(step), keep_counts=True))
        passage = pose_passage(changed, self._passage.from_state, self._passage.to_state)
        part, cycle = relevant_part(changed.network, passage.conditions), self._solution.cycle
        start, ours = (
            _start(changed.network, passage.origin),
            _start(self._model.network, self._passage.origin),
        )
        settings = self._moving.intersection(self._part.settings)
        if part.events != self._part.events or any(start[s] != ours[s] for s in settings):
            # The states themselves move, so the change is no change of rates.
            other = solve_passage(changed.network, *passage.conditions, passage.origin, Budget(), error=1e-9)
            return math.log(other.cycle.mean_time / cycle.mean_time)

        def values(states: Floats) -> dict[str, Floats | float]:
            return start | {s: states[:, self._part.index[s]] for s in self._moving}

        if passage.conditions != self._passage.conditions:
            first, second = (x != 0 for x in evaluate(passage.conditions, values(cycle.space.states)))
            if (second != cycle.space.within(B)).any() or ((first & ~second) != cycle.space.within(A)).any():
                raise _NoDerivative
        laws = {reaction.id: reaction.propensity for reaction in part.reactions}
        shift, states = 0.0, cycle.space.states[cycle.states]
        for i, reaction in enumerate(self._part.reactions):
            if (law := laws.get(reaction.id, FALSE)) is not reaction.propensity:
                old = self._part.evaluate([reaction.propensity], states)[:, 0]
                new = np.broadcast_to(evaluate([law], values(states))[0], old.shape)
                if not (np.where(old > 0, new, 0.0) >= 0).all() or (np.abs(new[old == 0]) > 1e-200).any():
                    raise _NoDerivative  # as when `N - X` stops X at N
                own = cycle.reactions == i
                at = cycle.chain.sources[own]
                shift += self._elasticities[own] @ ((new[at] - old[at]) / old[at])
        return float(shift)


def _start(network: Network, origin: Floats | None = None) -> dict[str, float]:
    return dict(zip(network.variables, network.initial if origin is None else origin, strict=True))
