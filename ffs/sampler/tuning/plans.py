"""This makes the plan for a committor: its core, its interfaces, its importance and its bias."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ffs.backends.contract import Bias
from ffs.model.errors import InputError
from ffs.model.expr import Expr, Floats
from ffs.problem.clocked import ClockedTransition
from ffs.problem.transition import Transition
from ffs.sampler.committor.model import log_q
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.stage import Importance
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.basin.survey import Basin, cost_of_tuning

_KNOTS = np.arange(-6.0, 20.0, 0.5)  # the logits between which ln q is interpolated
_MOST_INTERFACES = 501
_KEPT_STATES = 256  # the most states of the basin that a plan holds


def plain_plan(basin: Basin) -> Plan:
    """Return a plan for plain simulation. Its replicates start in the steady state, which is good enough for tuning."""
    steady = basin.states[:: len(basin.states) // _KEPT_STATES + 1]
    return Plan(steady, steady, basin.correlation_events, basin.patience, excursions=1)


def plain_is_cheaper(basin: Basin, passage_cost: float) -> bool:
    """Return whether plain simulation costs less than tuning and splitting, given the events of a passage."""
    forgetting = constants.PLAIN_CORRELATION_TIMES * basin.correlation_events
    return passage_cost < max(forgetting, cost_of_tuning(basin.states.shape[1] - basin.room))


def committor_plan(transition: Transition, basin: Basin, order: Expr, reference: Floats) -> Plan:
    """Return the plan for an order parameter that is close to the logit of q. Its trials are yet to be allotted.

    `reference` has a few states that are typical of the way to the target.
    """
    core, first = core_and_first_interface(transition, order, basin.states, gap=constants.LEAST_GAP)
    last = max(constants.LAST_INTERFACE, first)
    interfaces = np.linspace(
        first, last, min(round((last - first) / constants.SPACING) + 1, _MOST_INTERFACES)
    )
    plan = replace(
        plain_plan(basin),
        order=order,
        learned=True,
        wait=int(constants.EXCURSION_WAIT * (basin.correlation_events + 10)),
        core=core,
        interfaces=interfaces,
        importance=_committor_importance(core),
        bias=Bias(reference, bias_period(basin)),
    )
    if not basin.biases:
        return plan
    return replace(
        plan,
        biased=1 + int((interfaces < constants.BARRIER).sum()),
        late_caution=constants.LATE_CAUTION,
        timed=int(np.searchsorted(interfaces, first + constants.TIMED_DEPTH)),
    )


def with_committor(transition: Transition, plan: Plan, order: Expr, reference: Floats) -> Plan:
    """Return the plan with a slightly different committor. It keeps its stages, so that their sums can be pooled."""
    assert plan.bias is not None
    core, first = core_and_first_interface(transition, order, plan.basin, gap=constants.LEAST_GAP)
    return replace(
        plan,
        order=order,
        core=core,
        interfaces=np.linspace(first, max(plan.interfaces[-1], first), len(plan.interfaces)),
        importance=_committor_importance(core),
        bias=replace(plan.bias, reference=reference),
    )


def bias_period(basin: Basin) -> int:
    """Return the events between routine renewals of a trial's bias."""
    return int(basin.correlation_events / constants.RENEWALS) + 1


def core_and_first_interface(
    transition: Transition, order: Expr, basin: Floats, first: float | None = None, gap: float = 0.0
) -> tuple[float, float]:
    """Return the level of the core's edge and that of the first interface.

    Args:
        transition: The two states.
        order: The order parameter.
        basin: States that were visited in the steady state.
        first: The user's first interface, if there is one.
        gap: The least distance from the basin's median to the core's edge, and from that to the first interface.
    """
    # Trials start on the first interface, and the core is a floor.
    if isinstance(transition, ClockedTransition):
        first = transition.levels(order, transition.starts(64, np.random.default_rng(0))).min() - 1e-3
        return first - constants.BELOW_START, first
    levels = transition.levels(order, basin)
    inside = levels[transition.holds(transition.home, basin)]
    core = float(np.quantile(levels, 0.5, method="lower"))
    if len(inside):  # the core must hold a good part of the first state
        core = max(core, float(np.quantile(inside, 0.25, method="lower")))
    core = just_above(core + gap, levels)
    if first is None:
        outskirts = np.quantile(levels, constants.FIRST_INTERFACE, method="lower")
        first = max(core + gap, just_above(outskirts, levels))
    elif len(inside) and first <= inside.min():
        raise InputError(
            f"The first interface, {first:g}, lies below the whole first state, where the order parameter is "
            f"{inside.min():g} or more. Begin the interfaces above that, or leave them out."
        )
    return min(core, first), first


def just_above(level: float, levels: Floats) -> float:
    """Return a level between `level` and the next higher of `levels`.

    A limit that lay on a value of the order parameter would be at the mercy of rounding, and the kernel would have to
    test it anew at every event.
    """
    slack = 1e-9 * max(abs(level), 1.0) if math.isfinite(level) else 0.0
    higher = levels[(levels > level + slack) & np.isfinite(levels)]
    if not math.isfinite(level):
        return float(higher.min() - 1e-6) if len(higher) else 0.0
    return float((level + higher.min()) / 2 if len(higher) else level + 3e6 * slack)


def _committor_importance(core: float) -> Importance:
    knots = np.union1d(core, _KNOTS[core < _KNOTS])
    return Importance(knots, log_q(knots))
