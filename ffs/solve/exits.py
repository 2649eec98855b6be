"""Where the passages to several states end."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from ffs.model.answer import Exit
from ffs.problem.passage import Passage
from ffs.problem.reach import stands_between
from ffs.sampler.estimator.accumulator import Accumulator

if TYPE_CHECKING:
    from ffs.exact.passage import Solution

_MARGIN = 4  # the effect of the entry is itself only estimated


def solved_exits(passage: Passage, solution: Solution) -> dict[str, Exit]:
    """Return the share of each exit, from the flows of the master equation.

    Its error has two parts: what leaks from the solved set might have taken any exit, and a share depends on where
    the first state is entered.
    """
    cycle = solution.cycle
    ends = cycle.space.states[cycle.reached[cycle.arriving]]
    totals = (
        replace(passage.transition, network=cycle.space.network).exits_taken(ends)
        @ cycle.flows[cycle.arriving]
    )
    shares = dict(zip(passage.exits, (totals / totals.sum()).tolist(), strict=True))
    leaked, doubt = (
        float(cycle.leaks_there.sum()) / cycle.arrivals,
        solution.error + _MARGIN * cycle.start_effect,
    )
    return {name: Exit(share, leaked + min(share, 1 - share) * doubt) for name, share in shares.items()}


def sampled_exits(passage: Passage, accumulator: Accumulator) -> dict[str, Exit]:
    """Return the share of each exit, from the weights of all arrivals.

    Their scatter cannot show an exit that none took. So the error of each exit that is not barred by another also has
    the share of one more independent path.
    """
    network, states = passage.transition.network, passage.exits
    closed = [
        name
        for name, beyond in states.items()
        if any(
            stands_between(network, passage.origin, wall, beyond)
            for wall in states.values()
            if wall is not beyond
        )
    ]
    unseen = 1 / max(accumulator.ancestors, 1) if len(states) - len(closed) > 1 else 0.0
    shares, errors = accumulator.exits
    return {
        name: Exit(float(share / shares.sum()), math.hypot(error, unseen * (name not in closed)))
        for name, share, error in zip(states, shares, errors, strict=True)
    }
