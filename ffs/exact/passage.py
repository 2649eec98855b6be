"""The mean time of a passage is solved on sets of states that grow until almost nothing leaks out of them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ffs.exact.budget import Budget, TooLarge
from ffs.exact.cycle import A, B, Cycle
from ffs.exact.growth import FIRST_SIZE, NOTICEABLE, extend
from ffs.exact.search import Array
from ffs.exact.space import StateSpace
from ffs.model.errors import InputError
from ffs.model.expr import Expr, Floats, apply
from ffs.model.network import Network
from ffs.model.reduction import relevant_part

_BOTH = 2  # the region in which both conditions hold
_ROUNDING = 1e-11  # the least error that is claimed
_AIM = 1e-9  # the relative error that is sought while the solve is cheap
_COSTLY_AIM = 1e-5  # the relative error that is sought afterward
_COSTLY = 0.25  # the nominal seconds of work that divide the two
# The way back only shows where A is entered, so its set is limited, to the larger of these two sizes.
_WAY_BACK = 3  # times the states of the way there
_LEAST_WAY_BACK = 30_000  # states


@dataclass
class Solution:
    """This is the last round of a solve that could be afforded."""

    cycle: Cycle
    history: list[tuple[int, float, float]] = field(default_factory=list)  # states, mean time, error
    limit: TooLarge | None = None  # what ended the growth early
    way_back_open: bool = False  # whether the way back was given up before it was known in full

    @property
    def error(self) -> float:
        """Return the relative error of the mean time that comes from truncating the state space."""
        cycle = self.cycle
        if not cycle.arrivals:
            return math.inf
        back = cycle.stake * cycle.leaks_back.sum()
        if self.way_back_open:
            back = min(cycle.stake, cycle.start_effect) * max(cycle.leaks_back.sum(), 1 - cycle.returns)
        leaks = cycle.stake * cycle.leaks_there.sum() / cycle.arrivals + back
        return float(leaks + cycle.ending_effect + _ROUNDING)


def solve_passage(
    network: Network,
    first: Expr,
    second: Expr,
    origin: Floats,
    budget: Budget,
    *,
    error: float = _COSTLY_AIM,
    report: Callable[[Solution], None] | None = None,
) -> Solution:
    """Return the mean time of a passage from the condition `first` to the condition `second`.

    Raises `TooLarge` if not even one round can be afforded.

    Args:
        network: The reactions. Species that cannot influence either condition are left out.
        first: The condition of the state A.
        second: The condition of the state B.
        origin: The state from which the others are enumerated.
        budget: The limits on work, time and memory.
        error: The largest relative error to seek. A smaller one is sought while that is cheap.
        report: It is called after each round.
    """
    part = relevant_part(network, [first, second])
    regions = apply("and", first, apply("not", second)), second, apply("and", first, second)
    space = StateSpace(part, regions, budget)
    start = space.add(network.project(origin, part))
    none = np.zeros(0, np.int64)
    seed = np.ones(1)
    there = none
    back = none
    if space.within(A)[start]:
        there, guesses = space.grow(none, seed, FIRST_SIZE, B)
        seed = guesses * space.within(B)
    back, _ = space.grow(none, seed, FIRST_SIZE, A)
    if space.invalid[start]:
        raise space.error_at(start)

    solution = Solution(Cycle(space, there, back, start))
    spent = 0.0
    earlier_memory = solution.cycle.memory
    while True:
        cycle = solution.cycle
        _check(cycle)
        solution.history.append((len(cycle.states), cycle.mean_time, solution.error))
        if report:
            report(solution)
        last_round = budget.spent - spent
        spent = budget.spent
        aim = min(error, _AIM if budget.spent < _COSTLY else _COSTLY_AIM)
        try:
            if solution.error > aim:  # a round costs more than the one before, and half a round is of no use
                budget.check(1.5 * last_round)
            if not cycle.arrivals and cycle.leaks_there.sum() > 0.5 and budget.spent > _COSTLY:
                # It will take at least one more round to reach B, and another to stop the leaks.
                budget.check(memory=cycle.memory * (cycle.memory / earlier_memory) ** 2)
            earlier_memory = cycle.memory
            there, back = _grow(cycle, aim)
            if len(there) + len(back) == len(cycle.states) and cycle.arrivals and not cycle.returns:
                back = _retraced(cycle)
            if len(there) + len(back) == len(cycle.states):
                break
            solution.cycle = Cycle(space, there, back, start)
        except TooLarge as limit:
            solution.limit = limit.with_traceback(None)
            break
    leaky = cycle.stake * cycle.leaks_back.sum() > max(aim, _COSTLY_AIM)
    solution.way_back_open = leaky or cycle.returns < 1 - NOTICEABLE
    solution.history[-1] = (len(cycle.states), cycle.mean_time, solution.error)
    return solution


def _grow(cycle: Cycle, aim: float) -> tuple[Array, Array]:
    """Return the sets of the way there and the way back, each grown as far as the relative error `aim` needs."""
    space, leaks_back = cycle.space, cycle.leaks_back
    allowed = aim / cycle.stake / 2
    there, guesses = extend(
        space, cycle.there, cycle.leaks_there, allowed * (cycle.arrivals + cycle.abandoned), B
    )
    # New arrivals would otherwise leak for a round.
    leaks_back = np.pad(leaks_back, (0, len(guesses) - len(leaks_back)))
    leaks_back += guesses * space.within(B)[: len(guesses)]
    leaks_back[cycle.back] = 0
    room = max(_WAY_BACK * len(there), _LEAST_WAY_BACK) - len(cycle.back) if cycle.begun else math.inf
    like = len(there) if cycle.arrivals > 0.01 else 0
    return there, extend(space, cycle.back, leaks_back, allowed, A, room, like)[0]


def _retraced(cycle: Cycle) -> Array:
    """Return the set of the way back, with those states of the way there that it leads to.

    This finds the way back where its own search got lost in a vast B.
    """
    members = np.union1d(cycle.back, cycle.there[~cycle.space.within(A)[cycle.there]])
    chain, _ = cycle.space.chain(members)
    return members[chain.reversed().leading_to(np.isin(members, cycle.back))]


def _check(cycle: Cycle) -> None:
    """Raise `InputError` if a noticeable share of trajectories meets a faulty law, or a state that is in both A and
    B.
    """
    space = cycle.space
    faults = (cycle.leaks_there if cycle.begun else cycle.leaks_back) * space.invalid
    if faults.sum() > NOTICEABLE:
        raise space.error_at(int(faults.argmax()))
    overlap = cycle.flows * (cycle.arriving & space.within(_BOTH)[cycle.reached])
    if overlap.sum() > NOTICEABLE:
        raise InputError(
            f"The two states overlap: both conditions hold at ({space.describe(cycle.reached[overlap.argmax()])}). "
            "Tighten one of them, so that no state of the model meets both."
        )
