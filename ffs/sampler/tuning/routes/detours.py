"""A *detour* is a genealogy that ends somewhere off the known routes. Its weights are rough rates, as a pilot's are.

A committor confirms its own mistakes, since trials never visit what it underrates. So detours are made without it: by
cutting climbs short, and by firing rare reactions on purpose.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ffs.backends.contract import Outcome
from ffs.model.expr import Floats
from ffs.problem.transition import Transition
from ffs.sampler.estimator.genealogy import Genealogy, rooted
from ffs.sampler.estimator.population import Population, join
from ffs.sampler.tuning.basin.survey import Basin
from ffs.sampler.tuning.pilots.events import after_jump

_CUTS = 6  # the detours that are cut from one genealogy
_RARE = 0.02  # the firings in a correlation time below which trials cannot be relied on to take a reaction
_SOONER = 1 / 3  # the share of its time at which a way before a deadline is tried again
_MOST_FORCED, _FORCED_STATES = 48, 24  # the detours that end in a rare reaction, and the states of each


def at_rest(basin: Basin) -> Genealogy:
    """Return the basin's states, as if a pilot had just started."""
    return rooted(basin.states[:: len(basin.states) // 128 + 1], basin.tries)


def ends_of(detour: Genealogy) -> np.ndarray:
    """Return a mask of the nodes at which a detour ends, other than by failing."""
    return (detour.stages == detour.stages[-1]) & np.isin(detour.outcomes, (Outcome.ROSE, Outcome.TARGET))


def rate_of(detour: Genealogy) -> float:
    """Return the rate at which trajectories take a detour."""
    return float(detour.weights[ends_of(detour)].sum())


def cuts(tree: Genealogy) -> list[Genealogy]:
    """Return the genealogy cut short at a few depths, the deepest first."""
    stages = np.unique(tree.stages[(tree.outcomes == Outcome.ROSE) & (tree.stages > 0)])
    return [tree.until(stage) for stage in stages[::-1][:: len(stages) // _CUTS + 1]]


def peaks(transition: Transition, tree: Genealogy) -> list[Genealogy]:
    """Return the genealogy cut short wherever some reaction fires most. That may be only just past a threshold."""
    parts = [tree.until(stage) for stage in np.unique(tree.stages[tree.outcomes == Outcome.ROSE])]
    fronts = [part.front() for part in parts]
    _, flows = _by_front(fronts, transition.network.usable_rates(join(fronts).states))
    return [parts[i] for i in np.unique(np.argmax(flows, axis=0)) if i]


def sooner(transition: Transition, trees: Sequence[Genealogy]) -> list[Genealogy]:
    """Return the genealogies as if all in them had happened in a fraction of the time, if only the deadline tells.

    A way to the target that was found shortly before the deadline is usually open much earlier too.
    """
    network = transition.network
    if network.clock is None or network.switches or network.ages:
        return []
    scale = np.where(np.arange(len(network.variables)) == network.clock, _SOONER, 1.0)
    return [tree._replace(states=tree.states * scale) for tree in trees]


def forced(
    transition: Transition,
    basin: Basin,
    trees: Sequence[Genealogy],
    least: float,
    random: np.random.Generator,
) -> list[Genealogy]:
    """Return detours that follow one of the `trees` with one rare reaction, and have a rate above `least`.

    The reactions take turns. Each comes first with the tree after which it is likeliest.
    """
    network, fronts = transition.network, [tree.front() for tree in trees]
    rates = network.usable_rates(join(fronts).states)
    firings = rates / (rates.sum(axis=1, keepdims=True) + 1e-300) * basin.correlation_events
    matters = abs(network.changes[:, transition.causes(transition.target)]).sum(axis=1) > 0
    firings *= matters & (firings < _RARE)
    each, flows = _by_front(fronts, firings)
    turns = np.argsort(np.argsort(-flows, axis=0, kind="stable"), axis=0)
    chosen = [pair for pair in np.lexsort((-flows.ravel(), turns.ravel())) if flows.flat[pair] > least]
    found = []
    for i, reaction in (divmod(int(pair), len(network.reactions)) for pair in chosen[:_MOST_FORCED]):
        chances, flow = each[i][:, reaction], flows[i, reaction]
        rows = random.choice(len(chances), _FORCED_STATES, p=fronts[i].weights * chances / flow)
        starts = fronts[i].take(rows)._replace(weights=flow / _FORCED_STATES / chances[rows])
        after = starts.states + network.steps([reaction])
        found.append(after_jump(transition, trees[i], starts, after, chances[rows]))
    return [tree for tree in found if rate_of(tree)]  # a reaction into the region to avoid is no detour


def _by_front(fronts: Sequence[Population], firings: Floats) -> tuple[list[Floats], Floats]:
    """Divide `firings[state, reaction]` among the fronts. Return those parts, and the weighted sum of each."""
    each = np.split(firings, np.cumsum([len(front.weights) for front in fronts])[:-1])
    return each, np.array([front.weights @ own for front, own in zip(fronts, each, strict=True)])
