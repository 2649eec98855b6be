"""A start inside the first state of a passage, where the initial amounts lie in another basin."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ffs.model.expr import Floats
from ffs.model.notices import Code
from ffs.parallel.linear_algebra import single_threaded
from ffs.problem.passage import Passage, check_alive
from ffs.problem.reach import why_unreachable
from ffs.states.clouds import cloud_around, most_typical
from ffs.states.equations import RateEquations

# Of the clouds, in standard deviations. A condition may take in only the fringe of its basin.
_WIDTHS = 1, 3
_FAR = 1e4  # molecules to be gained or lost, which would take the sampler too many events
_MET = 0.01  # the share of a cloud that must meet a condition


def started_inside(passage: Passage) -> Passage:
    """Return the passage with a start from which its first state is soon reached.

    The start stays if it is in that state, or near a stable point that is. Otherwise it moves to such a point,
    with the same conserved totals. Raises `InputError` if nothing can happen from the start.
    """
    with single_threaded(), np.errstate(all="ignore"):
        start = _better_start(passage)
    if start is not None:
        passage = replace(passage, origin=start, notices=(*passage.notices, Code.MOVED_START.notice()))
    check_alive(passage.model, passage.origin)
    return passage


def _better_start(passage: Passage) -> Floats | None:
    transition, origin = passage.transition, passage.origin
    network, random = transition.network, np.random.default_rng(0)
    if transition.holds(transition.home, origin):
        return None
    equations = RateEquations(network, origin)
    end = equations.ends(origin[None])[0]
    rounded = np.where(np.arange(len(end)) < len(network.species), end.round(), end)
    is_near = bool(np.abs(end - origin).max(initial=0) < _FAR)
    if is_near and transition.holds(transition.home, rounded):
        return None
    for width in _WIDTHS:
        options = []
        for found in equations.stable:
            cloud = cloud_around(network, found.drift, found.point, origin, random, width)
            inside = transition.holds(transition.home, cloud)
            if inside.sum() <= _MET * len(cloud):
                continue
            start = most_typical(cloud, inside)
            if np.allclose(found.state, end, rtol=1e-3, atol=0.01):
                return None if is_near else start
            if not why_unreachable(network, start, transition.target):
                options.append(((found.reachable, -len(found.absent), inside.mean()), start))
        if options:
            return max(options, key=lambda option: option[0])[1]
    return None
