"""These functions enlarge a set of states from one round of a solve to the next, where probability leaks from it."""

from __future__ import annotations

import math

import numpy as np

from ffs.exact.search import Array
from ffs.exact.space import StateSpace
from ffs.model.expr import Floats

FIRST_SIZE = 600  # states in a first set: more would save rounds, and waste work on small problems
_FEW = 100  # states that `widen` may always add
# A set grows to this many states even if the new ones seem not to matter, in case they hide another basin.
_GENEROUS = 5000
# A fault of the model, such as a negative propensity, is reported if this share of trajectories meets it.
NOTICEABLE = 1e-3


def extend(
    space: StateSpace,
    members: Array,
    leaks: Floats,
    allowed: float,
    stop: int = -1,
    room: float = math.inf,
    like: int = 0,
) -> tuple[Array, Floats]:
    """Grow a set where it leaks, if it is small or leaks more than is `allowed`. Return what `StateSpace.grow` does.

    Args:
        space: The states met so far.
        members: The set.
        leaks: For each state of the space, the probability that leaves the set for it.
        allowed: The total leak that is acceptable.
        stop: A region whose states are never taken, or -1.
        room: The most states that may be added. Otherwise the set may double, and a small one triple.
        like: A size to which the set may grow at once.
    """
    leaks = np.where(space.invalid[: len(leaks)], 0.0, leaks)
    size = len(members)
    most = int(min(room, max(FIRST_SIZE, like - size, 2 * size if size < _GENEROUS else size)))
    if size < _GENEROUS:
        return space.grow(members, leaks, most, stop)
    if leaks.sum() <= allowed or most < size / 8:
        return members, np.zeros(len(space))
    # While most trajectories leak, the leaks do not tell how far there is to go.
    faintest = 0.0 if leaks.sum() > 0.5 else allowed / np.count_nonzero(leaks) / 10
    return space.grow(members, leaks, most, stop, size // 8, faintest)


def widen(space: StateSpace, members: Array, leaks: Floats, allowed: float, stop: int) -> Array:
    """Return the set, grown only if more than `allowed` leaks from it. The arguments are as for `extend`."""
    size = len(members)
    leaks = np.pad(leaks, (0, len(space) - len(leaks)))
    leaks = np.where(space.invalid | space.within(stop), 0.0, leaks).clip(max=1.0)
    leaks[members] = 0.0
    if not leaks.sum() > allowed:
        return members
    most = max(_FEW, 2 * size if size < _GENEROUS else size)
    faintest = 0.0 if leaks.sum() > 0.5 else allowed / np.count_nonzero(leaks) / 10
    return space.grow(members, leaks, most, stop, size // 4, faintest)[0]
