"""This measures how much a model may depend on rare turns of its fast binding.

A reaction may fire quickly, but only in an unusual arrangement of the bound species, such as when nearly every site is
free. Slowed binding brings that arrangement about too seldom, although it keeps its share of the time. The route
through it is then missing at every low speed alike, so that no comparison of speeds could show it.
"""

from __future__ import annotations

import numpy as np

from ffs.backends.contract import StopRule, Stream, Watch
from ffs.backends.native import NativeBackend
from ffs.model.expr import Floats, apply
from ffs.model.network import Network
from ffs.problem.fast_binding import FastBinding
from ffs.problem.transition import Transition

_TOTALS = 16  # leaps from each of the basin's states. Each may double a count, so a few reach any way out
_ARRANGEMENTS = 24  # leaps of the fast steps from each of the states so reached
_MIXING, _SAMPLES = 300, 4  # the events of binding between samples of its equilibrium, and their number
_FIRST_COUNT = 10  # the most firings in a leap that makes an absent species


def quickening(transition: Transition, binding: FastBinding, basin: Floats) -> float:
    """Return how many times as often as at equilibrium a step's neighbours can fire, for the same conserved totals.

    Binding must be about that many times as fast as its neighbours usually are, for it to outrun them everywhere. The
    totals and the arrangements are tried at random, whatever their probability. No seed has a say in that.
    """
    network, alone = transition.network, binding.alone(transition.network)
    stream, backend = Stream(0), NativeBackend(alone)
    random = stream.generator()
    mixed = [_leaps(transition, network, basin, _TOTALS, random).reshape(-1, basin.shape[1])]
    for sample in range(_SAMPLES):
        mixed.append(backend.advance(mixed[-1], StopRule(Watch(), _MIXING), stream.child(sample)).states)
    arranged = _leaps(transition, alone, mixed[0], _ARRANGEMENTS, random)

    laws = {reaction.id: reaction.propensity for reaction in network.reactions}
    ratios = []
    for step in binding.steps:
        around = apply("add", *(laws[name] for name in step.neighbours))
        usual = transition.levels(
            around + step.usual * (laws[step.forward] + laws[step.backward]), np.array(mixed[1:])
        ).mean(axis=0)
        most = transition.levels(around, arranged).max(axis=0)
        ratios.append(np.divide(most, usual, out=np.zeros(len(most)), where=usual > 0))
    return float(np.nanmax(ratios))


def _leaps(
    transition: Transition, network: Network, states: Floats, count: int, random: np.random.Generator
) -> Floats:
    """Return the states after each of `count` leaps, as `[leap, state, variable]`. None enters the target.

    A leap fires one reaction of `network` many times over: either as often as it can, or a random part of that.
    """
    visited = []
    for _ in range(count):
        reactions = random.integers(len(network.reactions), size=len(states))
        steps = network.steps(reactions)
        with np.errstate(divide="ignore", invalid="ignore"):
            most = np.where(steps < 0, states // -steps, np.inf).min(axis=1)
        most = np.where(most < np.inf, most, _FIRST_COUNT + (states * (steps > 0)).max(axis=1))
        firings = np.ceil(most * np.minimum(random.uniform(0, 1.5, len(states)), 1))
        after = states + firings[:, None] * steps
        can_fire = network.usable_rates(after - steps)[np.arange(len(states)), reactions] > 0
        states = np.where((can_fire & ~transition.holds(transition.end, after))[:, None], after, states)
        visited.append(states)
    return np.array(visited)
