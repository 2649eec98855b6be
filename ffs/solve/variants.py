"""How the rate laws change with each parameter, found by reading the model again with that parameter raised a little.

So rules, initial assignments and coarse-graining need no derivatives of their own.
"""

from __future__ import annotations

import math
import threading
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

from ffs.model.algebra import linear
from ffs.model.errors import InputError
from ffs.model.expr import FALSE, Expr, walk
from ffs.model.model import Model
from ffs.model.network import Network
from ffs.model.reduction import relevant_part
from ffs.problem.deadline import Deadline
from ffs.problem.passage import Passage
from ffs.problem.problem import Laws, Problem
from ffs.problem.protocol import after_protocol
from ffs.problem.regions import region
from ffs.sbml.parameters import Parameters
from ffs.solve.sensitivities import moving_variables, sets_a_total
from ffs.solve.settings import Settings

P = TypeVar("P", bound=Problem)

STEP = 1e-6  # in ln(parameter). A larger one would bend the slope, and a smaller one lose it in rounding
_SAME = 1e-10  # the relative difference below which two thresholds are one

# Reading a large model once for each parameter takes seconds, and all its problems share the result.
_READ: weakref.WeakKeyDictionary[Network, dict[str, Model | None]] = weakref.WeakKeyDictionary()
_READING = threading.Lock()


def with_variants(problem: P, settings: Settings) -> P:
    """Return a problem, which must not yet be reduced, with the laws that each parameter changes.

    If the settings ask for no sensitivities, it is returned as it is.
    """
    if not settings.sensitivities:
        return problem
    parameters, models = _raised(problem.model, settings.varied)
    part = relevant_part(problem.model.network, problem.formulas)
    variants = {name: _laws(problem, part, model) if model else None for name, model in models.items()}
    for name, laws in variants.items():
        if laws is not None and sets_counts(problem, part, parameters, name):
            variants[name] = None
    return replace(problem, variants=variants)


def _raised(model: Model, only: tuple[str, ...] | None) -> tuple[Parameters, dict[str, Model | None]]:
    """Return the parameters, and for each the model with it raised, or None if that cannot be read."""

    def read(name: str) -> Model | None:
        try:
            changed = parameters.scaled(name, math.exp(STEP), keep_counts=True)
            return changed if model.network.reads_time else after_protocol(changed)
        except InputError:
            return None

    with _READING:
        parameters, known = Parameters(model, only), _READ.setdefault(model.network, {})
        known |= {name: read(name) for name in parameters.values if name not in known}
        return parameters, {name: known[name] for name in parameters.values}


def _laws(problem: Problem, part: Network, changed: Model) -> Laws | None:
    """Return the laws of `part` that differ in the changed model, or None if anything but their values differs."""
    states = [problem.to_state, *([problem.from_state] if isinstance(problem, Passage) else [])]
    before, after = ([region(model, state) for state in states] for model in (problem.model, changed))
    other = relevant_part(changed.network, problem.formulas)
    if before != after or _structure(part, problem.model.network) != _structure(other, changed.network):
        return None
    pairs = zip(part.reactions, other.reactions, strict=True)
    laws = {
        new.id: (old.propensity, new.propensity) for old, new in pairs if new.propensity is not old.propensity
    }
    old_steps, new_steps = (list(_thresholds(pair[side] for pair in laws.values())) for side in (0, 1))
    if len(old_steps) != len(new_steps) or not all(map(_is_close, old_steps, new_steps)):
        return None
    return {reaction: new for reaction, (_, new) in laws.items()}


def _structure(part: Network, whole: Network) -> tuple[object, ...]:
    """Return all that decides the paths of `part`, but for its laws and its initial counts."""
    moving = moving_variables(part)
    fixed = [
        x
        for name, x in zip(part.variables, part.initial, strict=True)
        if name in part.settings or name not in moving
    ]
    switches = [switch for switch in whole.switches if switch.variable in part.index]
    return part.variables, fixed, part.events, switches, [(r.id, r.change) for r in part.reactions]


def _thresholds(laws: Iterable[Expr]) -> Iterator[float]:
    """Yield numbers that say where the laws jump, or fall to 0. No path's score can see those places move."""
    for node in walk(laws):
        if node.op in ("lt", "le", "eq") or (node.op == "max" and FALSE in node.args):
            if (form := linear(node.args[0] - node.args[1])) and form.weights:
                first = next(iter(form.weights.values()))
                yield from (weight / first for weight in (form.offset, *form.weights.values()))
        elif node.op == "floor" and (form := linear(node.args[0])):
            yield from (form.offset, *form.weights.values())


def _is_close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_SAME)


def sets_counts(problem: Problem, part: Network, parameters: Parameters, name: str) -> bool:
    """Return whether a parameter sets a number of molecules that the answer depends on."""
    if sets_a_total(problem.model, part, parameters, name):
        return True
    if not (isinstance(problem, Deadline) and problem.start is None and parameters.may_set_amounts):
        return False
    try:
        doubled = parameters.scaled(name, 2.0, keep_counts=False).network
    except InputError:
        return True
    ours, theirs = (dict(zip(n.variables, n.initial, strict=True)) for n in (problem.model.network, doubled))
    return any(ours[species] != theirs.get(species) for species in part.species)
