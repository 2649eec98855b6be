"""Why a solver had to stop, in the user's terms."""

from __future__ import annotations

import math

import numpy as np

from ffs.model.errors import InputError
from ffs.model.expr import Expr, Floats, entries, names, walk
from ffs.model.network import COUNT_LIMIT, Network, Reaction

_SHOWN = 6  # variables in a message


def diagnose(network: Network, state: Floats) -> InputError:
    """The error for a state at which a propensity is negative, infinite or NaN."""
    propensities = network.propensities(state)
    invalid = np.flatnonzero(~(np.isfinite(propensities) & (propensities >= 0)))
    if not len(invalid):
        return InputError(
            f"The solver could not add up the propensities, the largest being {busiest(network, state)}. "
            "Check that rate law and its constants for overflow, or for a difference that rounds below zero."
        )
    reaction, value = network.reactions[invalid[0]], propensities[invalid[0]]
    where = f"reaction {reaction.id!r}{describe(network, state, reaction.propensity)}"
    if value < 0:
        return InputError(
            f"The propensity of {where} is negative ({value:g}). If the law is a net rate, write its two "
            "directions as two reactions, or give --split; otherwise mend the law so that it cannot fall below zero."
        )
    if math.isinf(value):
        return InputError(f"The propensity of {where} is infinite. Check the law for a division by zero.")
    origin = _origin_of_nan(network, state, reaction.propensity)
    if origin.op == "table":
        return InputError(
            f"The pool {' and '.join(map(repr, names(origin)))} has left its table of equilibrium means, "
            f"which ends at {len(entries(origin)) - 1}, in {where}. Check whether the pool grows without "
            "bound, or simulate the fast reactions one by one with --no-coarse-grain. If the file came "
            "from `ffs reduce`, reduce again with a larger --table-size."
        )
    if origin.op == "const" and (lacking := _lacking(network, state, reaction)):
        return InputError(
            f"The law of {where} still fires when there is too little {lacking!r} left to consume, so the "
            f"count would turn negative. Make the law vanish with {lacking!r}, as `k * {lacking}` does, or "
            "mark the species as a boundary species if it is never used up."
        )
    return InputError(
        f"The propensity of {where} is not a number. Check the law for 0/0, the root or logarithm of a "
        "negative number, or a piecewise formula with no `otherwise`."
    )


def unbounded(network: Network, reaction: Reaction, state: Floats) -> InputError:
    """The error for a law that has no bound around the time that `state` holds."""
    return InputError(
        f"The propensity of reaction {reaction.id!r} has no bound as time passes"
        f"{describe(network, state, reaction.propensity)}. Stop before that time, or mend the law: look for a "
        "division by zero or an overflow, and cap it with min()."
    )


def check_counts(network: Network, states: Floats) -> None:
    """Raises `InputError` if a count in `states[..., variable]` has grown too large to change by one."""
    if (large := states[..., : len(network.species)] >= COUNT_LIMIT).any():
        name = network.species[large.nonzero()[-1][0]]
        raise InputError(
            f"The count of {name!r} has reached 2^53, beyond which it cannot be held "
            "exactly. Check whether it grows without bound, or give a smaller --system-size."
        )


def describe(network: Network, state: Floats, *formulas: Expr) -> str:
    """The variables that the formulas read, as ` (at X = 3, Y = 0)`; nothing if they read none."""
    read = names(*formulas)
    values = [f"{name.strip('<>')} = {state[network.index[name]]:.15g}" for name in read[:_SHOWN]]
    return f" (at {', '.join(values)}{', ...' * (len(read) > _SHOWN)})" if read else ""


def busiest(network: Network, state: Floats) -> str:
    """The largest propensity at `state`, with its reaction."""
    propensities = network.propensities(state)
    reaction = network.reactions[int(np.argmax(propensities))]
    where = describe(network, state, reaction.propensity)
    return f"{propensities.max():.3g} for reaction {reaction.id!r}{where}"


def _origin_of_nan(network: Network, state: Floats, formula: Expr) -> Expr:
    """The node that made the NaN, as opposed to those that passed it on."""
    nodes = walk([formula])
    value = dict(zip(nodes, network.evaluate(nodes, state), strict=True))
    while True:
        sources = formula.args
        if formula.op == "if":
            sources = (sources[1] if value[sources[0]] else sources[2],)
        source = next((node for node in sources if math.isnan(value[node])), None)
        if source is None:
            return formula
        formula = source


def _lacking(network: Network, state: Floats, reaction: Reaction) -> str | None:
    return next((name for name, count in reaction.reactants if state[network.index[name]] < count), None)
