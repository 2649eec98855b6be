"""Where the passages to several states end."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from ffs.problem.passage import Question
from ffs.problem.reach import stands_between
from ffs.results.record import Exit
from ffs.sampler.estimator.accumulator import Accumulator

if TYPE_CHECKING:
    from ffs.exact.passage import Solution

_MARGIN = 4  # the effect of the entry is itself only estimated


def solved_exits(question: Question, solution: Solution) -> dict[str, Exit]:
    """What leaks from the solved set might have taken any exit. A share also depends on where the state is entered."""
    cycle = solution.cycle
    ends = cycle.space.states[cycle.reached[cycle.arriving]]
    totals = (
        replace(question.transition, network=cycle.space.network).exits_taken(ends)
        @ cycle.flows[cycle.arriving]
    )
    shares = dict(zip(question.exits, (totals / totals.sum()).tolist(), strict=True))
    leaked, doubt = (
        float(cycle.leaks_there.sum()) / cycle.arrivals,
        solution.error + _MARGIN * cycle.start_effect,
    )
    return {name: Exit(share, leaked + min(share, 1 - share) * doubt) for name, share in shares.items()}


def sampled_exits(question: Question, accumulator: Accumulator) -> dict[str, Exit]:
    """From the weights of all arrivals. Their scatter cannot show an exit that none took, so each that is open may
    have the share of one more independent path.
    """
    network, states = question.transition.network, question.exits
    closed = [
        name
        for name, beyond in states.items()
        if any(
            stands_between(network, question.origin, wall, beyond)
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
