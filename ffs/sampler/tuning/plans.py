"""Plans for an order parameter: its core, its interfaces, its importance and its bias."""

from __future__ import annotations

import math
from collections.abc import Sequence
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
from ffs.sampler.tuning.basin import Basin, cost_of_tuning
from ffs.sampler.tuning.constants import CONSTANTS
from ffs.sampler.tuning.moves import LOOKED_AT, moves_from
from ffs.sampler.tuning.pilot import Pilot, just_above

_KNOTS = np.arange(-6.0, 20.0, 0.5)  # where ln q bends away from the logit


def plain_plan(basin: Basin) -> Plan:
    """Its replicates start in the steady state, which is good enough for tuning."""
    steady = basin.states[:: len(basin.states) // 128 + 1]
    return Plan(steady, steady, basin.memory, basin.patience, cycles=1)


def plain_is_cheaper(basin: Basin, passage_cost: float) -> bool:
    """Than tuning and splitting, given the events that a passage takes."""
    return passage_cost < max(
        CONSTANTS.plain_memories * basin.memory, cost_of_tuning(basin.states.shape[1] - basin.room)
    )


def committor_plan(transition: Transition, basin: Basin, order: Expr, reference: Floats) -> Plan:
    """For an order parameter that is close to the logit of q. Its trials are yet to be allotted."""
    core, first = _core_and_first(transition, order, basin.states, gap=CONSTANTS.least_gap)
    last = max(CONSTANTS.last_interface, first)
    interfaces = np.linspace(first, last, min(round((last - first) / CONSTANTS.spacing), 500) + 1)
    knots = np.union1d(core, _KNOTS[core < _KNOTS])
    wait = int(CONSTANTS.longest_cycle * (basin.memory + 10))
    return replace(
        plain_plan(basin),
        order=order,
        learned=True,
        wait=wait,
        core=core,
        interfaces=interfaces,
        importance=Importance(knots, log_q(knots)),
        bias=Bias(reference, int(basin.memory / CONSTANTS.renewals) + 1),
        opening=_opening(transition, order, basin.states, first, wait),
        biased=(1 + int((interfaces < CONSTANTS.barrier).sum())) * basin.biases,
        late_caution=CONSTANTS.late_caution if basin.biases else 1.0,
        timed=int(np.searchsorted(interfaces, first + CONSTANTS.timed_depth)) * basin.biases,
    )


def _opening(transition: Transition, order: Expr, basin: Floats, first: float, wait: int) -> float:
    """The strength of stage 0's bias. If only a rare jump leaves the basin, it lets enough trials take one.

    A fit can understate such a jump by e^10, and none would.
    """
    if isinstance(transition, ClockedTransition) or transition.levels(order, basin).max() >= first:
        return 1.0
    some = basin[:: len(basin) // LOOKED_AT + 1]
    moves = moves_from(transition, order, some)
    beyond = log_q(transition.levels(order, moves.after)) - log_q(np.array(first))
    jumps = (moves.rises > 0) & (beyond > CONSTANTS.spacing) & (moves.chances > 0)
    needed = np.log(CONSTANTS.fewest_openings / (wait * len(some) * moves.chances[jumps])) / beyond[jumps]
    return max(float(needed.min()), 1.0) if len(needed) else 1.0


def given_plan(
    transition: Transition, basin: Basin, order: Expr, pilots: Sequence[Pilot], given: Sequence[float] | None
) -> Plan:
    """For any other. Unless `given`, there is an interface wherever the pilots' probability falls by a factor of e."""
    core, first = _core_and_first(transition, order, basin.states, given[0] if given else None)
    levels = np.unique(np.concatenate([[core, first], *(pilot.interfaces for pilot in pilots)]))
    depths = np.mean([np.interp(levels, p.interfaces, -np.log(p.reached)) for p in pilots], axis=0)
    depths = np.maximum.accumulate(depths - np.interp(first, levels, depths)) + 1e-9 * np.arange(len(levels))
    # The run from the last interface to the target is long. If it nearly always succeeds, few trials need make it.
    steps = np.append(np.arange(1.0, depths[-1] - 0.8), [depths[-1] - 0.3] * bool(depths[-1] > 1))
    interfaces = np.array(given, float) if given else np.unique([first, *np.interp(steps, depths, levels)])
    importance = Importance(levels, depths)
    return replace(plain_plan(basin), order=order, core=core, interfaces=interfaces, importance=importance)


def _core_and_first(
    transition: Transition, order: Expr, basin: Floats, first: float | None = None, gap: float = 0.0
) -> tuple[float, float]:
    # Trials start on the first interface, and the core is only a floor.
    if isinstance(transition, ClockedTransition):
        first = transition.levels(order, transition.starts(64, np.random.default_rng(0))).min() - 1e-3
        return first - CONSTANTS.below_start, first
    levels = transition.levels(order, basin)
    inside = levels[transition.holds(transition.home, basin)]
    core = max(
        np.quantile(levels, 0.5, method="lower"),
        np.quantile(inside, 0.25, method="lower") if len(inside) else -math.inf,
    )
    core = just_above(core + gap, levels)
    if first is None:
        first = max(
            core + gap, just_above(np.quantile(levels, CONSTANTS.first_interface, method="lower"), levels)
        )
    elif len(inside) and first <= inside.min():
        raise InputError(
            f"The first interface, {first:g}, lies below the whole first state, where the order parameter is "
            f"{inside.min():g} or more. Begin the interfaces above that, or leave them out."
        )
    return min(core, first), first
