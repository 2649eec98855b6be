"""These functions give the notices and warnings of an exact mean time, under the same codes as the sampler's."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ffs.exact.chain import PATIENCE, sums
from ffs.exact.cycle import Cycle
from ffs.exact.passage import Solution
from ffs.exact.paths import Excursions
from ffs.model.notices import Code, Notice

_NEGLIGIBLE = 1e-6  # a smaller share of the passages is ignored
# Passage times that scatter by less than this share of their mean are a drift. An escape has a scatter of 1.
_LEAST_SCATTER = 0.4
_LONG = 3e6  # a stay outside the first state is long-lived if it takes more reactions than this
_BRIEF = 1e3  # a stay inside it is a mere visit if it takes fewer
_LONGEST = f"{1 / PATIENCE:.0e}"


def obstacle(solution: Solution) -> Notice | None:
    """Return the warning that says why there is no mean time, or None if no reason is known."""
    cycle = solution.cycle
    space = solution.cycle.space
    if not cycle.begun:
        if cycle.leaks_back.sum() > _NEGLIGIBLE:
            return None
        proof = _proof(cycle, bool(cycle.leaks_back.any()))
        return Notice(
            Code.START_NOT_REACHED,
            f"The first state cannot be reached from the initial amounts: {proof}. "
            "Check its condition, or start the model in it with --set.",
        )
    leaks = float(cycle.leaks_there.sum())
    if not cycle.arrivals and leaks < _NEGLIGIBLE:
        return Notice(
            Code.TARGET_NOT_REACHED,
            f"The second state cannot be reached from the first: {_proof(cycle, leaks > 0)}. Check its condition, "
            "and the totals that the reactions conserve.",
        )
    lost = _lost(cycle)
    stuck = cycle.times * (cycle.outward & ~cycle.hopeful)
    # A trap that is unbounded always leaks in the end, but only after ages.
    ages = cycle.arrivals and stuck.sum() > lost * cycle.mean_time / _NEGLIGIBLE
    if lost > _NEGLIGIBLE and (leaks < lost / 2 or (ages and solution.limit)):
        proof = "from which there is no way" if leaks < lost / 2 else "from which no way was found"
        return Notice(
            Code.ABSORBING_STATE,
            f"The passage may never happen, so the mean time is infinite: with probability {lost:.3g} the model "
            f"first reaches states such as ({space.describe(cycle.states[stuck.argmax()])}), {proof} to the second "
            "state. Include those in the second state, or add a reaction that leaves them.",
        )
    if cycle.abandoned - lost > _NEGLIGIBLE:
        return Notice(
            Code.TARGET_NOT_REACHED,
            f"The mean time is about {_LONGEST} or more, too long for floating point. Ask at a smaller system size.",
        )
    return None


def shortfall(cycle: Cycle) -> str:
    """Return a sentence that says how much a set that is too small leaks, and where."""
    leaks = cycle.leaks_there if cycle.begun else cycle.leaks_back
    return (
        f"With {len(cycle.states):,} states, {leaks.sum():.0%} of trajectories leave the set, most often at "
        f"({cycle.space.describe(int(leaks.argmax()))}). If a count grows without bound there, the passage may "
        "never happen."
    )


def _proof(cycle: Cycle, leaky: bool) -> str:
    """Return the grounds for calling a state unreachable, as part of a sentence."""
    if leaky:
        return f"if there is a way at all, it takes longer than {_LONGEST}"
    return f"it holds in none of the {len(cycle.states):,} states that can be"


def _lost(cycle: Cycle) -> float:
    """Return the chance that a passage reaches a state from which the set holds no way to B."""
    hopeless = np.append(cycle.outward & ~cycle.hopeful, False)  # the last entry serves an end of -1
    falling = hopeless[cycle.chain.ends] & ~hopeless[cycle.chain.sources]
    return float(cycle.flows[falling].sum() + cycle.start @ hopeless[:-1] / cycle.begun)


def doubts(cycle: Cycle, excursions: Excursions | None) -> Iterator[Notice]:
    """Yield the warnings that say why the mean time, though right, is no switching rate."""
    times = cycle.times * cycle.hopeful / cycle.arrivals
    if (scatter := _scatter(cycle)) < _LEAST_SCATTER:
        yield Notice(
            Code.NOT_METASTABLE,
            f"Passages all take about the same time (they scatter by {scatter:.0%}): the model drifts out of the "
            "first state, and the mean time depends on where it starts. It is no switching rate. "
            "`python -m ffs states` says which states are metastable.",
        )
    elif excursions and _stays(cycle, excursions) == (False, True):
        where = cycle.space.describe(cycle.states[times.argmax()])
        yield Notice(
            Code.NOT_METASTABLE,
            f"The model leaves the first state and settles around ({where}). "
            "Define the first state so that it includes that; `python -m ffs states` proposes conditions.",
        )


def remarks(solution: Solution, excursions: Excursions | None) -> Iterator[Notice]:
    """Yield the notices that go with a result that can be trusted."""
    cycle = solution.cycle
    if excursions and _stays(cycle, excursions) == (True, True):
        times = (cycle.times * cycle.hopeful)[: len(cycle.there)]
        share = times[excursions.outside].sum() / times.sum()
        where = cycle.space.describe(cycle.there[(times * excursions.durations).argmax()])
        yield Notice(
            Code.THIRD_STATE,
            f"There is a long-lived state outside both, around ({where}). Its time is counted: {share:.0%} of the "
            "mean time is spent outside the first state. To leave it out, compute the passages into and out of it.",
        )
    if cycle.abandoned > 1e-30 and cycle.abandoned > cycle.leaks_there.sum():
        yield Notice(
            Code.ABSORBING_STATE,
            f"With probability {cycle.abandoned:.1e} the passage never happens. The mean time leaves that out.",
        )
    if not cycle.returns:
        yield Notice(
            Code.NO_RETURN,
            "No way back from the second state was found, so this is the mean time from the model's start.",
        )
    elif solution.way_back_open:
        yield Notice(
            Code.NO_RETURN,
            "The way back from the second state could be followed only in part, so where the first state is "
            "entered is not known exactly. The error includes an estimate of the effect.",
        )


def _scatter(cycle: Cycle) -> float:
    """Return the standard deviation of the passage time over its mean, if passages are independent."""
    landed = cycle.arriving & (cycle.chain.ends >= 0)
    afterward = cycle.flows[landed] @ cycle.delays[cycle.chain.ends[landed]] / cycle.arrivals
    remaining = 1 + cycle.delays - afterward
    shares = cycle.times * cycle.hopeful / cycle.arrivals / cycle.mean_time
    return math.sqrt(max(float(2 * shares @ remaining) - 1, 0))


def _stays(cycle: Cycle, excursions: Excursions) -> tuple[bool, bool]:
    """Return whether the model stays long in A between its long excursions, and whether those are long-lived."""
    count = len(cycle.there)
    times = (cycle.times * cycle.hopeful)[:count]
    times /= times.sum()
    reactions = times * sums(cycle.chain.sources, cycle.chain.rates, cycle.chain.size)[:count]
    away = times[excursions.outside].sum()
    length = times @ excursions.durations / away if away else 0.0  # of the excursion at a typical instant
    inside = reactions[~excursions.outside].sum() * length / (away or 1)
    outside = reactions[excursions.outside].sum() * length / (away or 1)
    return bool(inside > _BRIEF), bool(outside > _LONG and away > 0.01)
