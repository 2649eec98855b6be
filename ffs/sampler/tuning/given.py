"""An order parameter that the user gives needs no learning. Pilots only place its interfaces and time its stages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ffs.backends.contract import Stream
from ffs.model.expr import Expr
from ffs.model.ridge import as_routes
from ffs.problem.transition import Transition
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.stage import Importance
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.allocation import Stages
from ffs.sampler.tuning.basin.survey import Basin
from ffs.sampler.tuning.learning.rounds import Round, run_round, typical_states
from ffs.sampler.tuning.pilots.climb import Effort, Pilot, run_pilot
from ffs.sampler.tuning.pilots.seeking import not_reached
from ffs.sampler.tuning.plans import committor_plan, core_and_first_interface, plain_plan

_EFFORT = Effort(2 * constants.PILOT_TRIALS, step=1.0, unbiased=99)


def round_under_given(
    tasks: Tasks,
    transition: Transition,
    basin: Basin,
    order: Expr,
    interfaces: Sequence[float] | None,
    stream: Stream,
) -> Round:
    """Return a round under the user's order parameter, and under their `interfaces` if they gave those too."""
    pilots = list(
        tasks.map(run_pilot, [(transition, basin, order, None, _EFFORT, stream.child(0, i)) for i in (0, 1)])
    )
    arrived = [pilot for pilot in pilots if pilot.rate]
    if not arrived:
        raise not_reached(
            transition, pilots, "Check its condition, and that the order parameter rises toward it"
        )
    if interfaces is None and _was_learned(order):
        plan = replace(
            committor_plan(transition, basin, order, typical_states([arrived[0].tree])), learned=False
        )
    else:
        plan = _classical_plan(transition, basin, order, arrived, interfaces)
    return run_round(tasks, transition, plan, Stages.guessed(arrived[0].tree), stream.child(1))


def may_miss_a_route(transition: Transition, order: Expr) -> bool:
    """Return whether the user's order parameter needs a second opinion. In one dimension there is no other route."""
    changes = transition.network.changes[:, transition.causes(transition.target)[:256]].toarray()
    return not _was_learned(order) and np.linalg.matrix_rank(changes) > 1


def _was_learned(order: Expr) -> bool:
    """Return whether an earlier run learned the order parameter, to judge by its shape."""
    return any(len(route.bends) > 4 for route in as_routes(order))


def _classical_plan(
    transition: Transition, basin: Basin, order: Expr, pilots: Sequence[Pilot], given: Sequence[float] | None
) -> Plan:
    """Return a plan with no bias. Unless they are `given`, its interfaces lie where the pilots' chance falls by e."""
    core, first = core_and_first_interface(transition, order, basin.states, given[0] if given else None)
    levels = np.unique(np.concatenate([[core, first], *(pilot.interfaces for pilot in pilots)]))
    depths = np.mean([np.interp(levels, p.interfaces, -np.log(p.reached)) for p in pilots], axis=0)
    depths = np.maximum.accumulate(depths - np.interp(first, levels, depths)) + 1e-9 * np.arange(len(levels))
    # The run from the last interface to the target is long. If it nearly always succeeds, few trials need make it.
    steps = np.append(np.arange(1.0, depths[-1] - 0.8), [depths[-1] - 0.3] * bool(depths[-1] > 1))
    interfaces = np.array(given, float) if given else np.unique([first, *np.interp(steps, depths, levels)])
    importance = Importance(levels, depths)
    return replace(plain_plan(basin), order=order, core=core, interfaces=interfaces, importance=importance)
