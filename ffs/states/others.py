"""The states of a model that a passage does not name."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from ffs.model.errors import InputError
from ffs.model.expr import Floats, apply, names
from ffs.model.model import Model, State
from ffs.model.network import Network
from ffs.problem.passage import Passage
from ffs.problem.reach import stands_between, why_unreachable
from ffs.problem.regions import conditions_of, region
from ffs.states import Proposal, states_for_run
from ffs.states.clouds import stable_clouds
from ffs.states.places import roots


def stable_points(passage: Passage) -> tuple[Passage, list[dict[str, float]]]:
    """The passage, started in its first state if a stable point is there; and the points that are in neither."""
    part = passage.reduced()
    transition, network = part.transition, part.transition.network
    with np.errstate(all="ignore"):
        clouds = stable_clouds(network, part.origin, np.random.default_rng(0))
    if transition.holds(transition.home, part.origin) and clouds:  # its basin, however narrow the condition
        clouds.pop(
            int(np.argmin([np.linalg.norm(roots(c.mean(axis=0)) - roots(part.origin)) for c in clouds]))
        )
    elif point := next((list(x) for c in clouds for x in c[transition.holds(transition.home, c)]), None):
        start = _counts(passage.transition.network, passage.origin) | _counts(network, np.array(point))
        passage = replace(passage, origin=np.array([*start.values()]))
    outside = (cloud for cloud in clouds if not network.evaluate(part.conditions, cloud).any())
    return passage, [_counts(network, cloud.mean(axis=0)) for cloud in outside]


def _counts(network: Network, state: Floats) -> dict[str, float]:
    return dict(zip(network.variables, state, strict=True))


class Others:
    """The model's long-lived states other than those of a passage. The search runs when one is first asked for."""

    def __init__(self, passage: Passage, deadline: float) -> None:
        self._model, self._passage, self._deadline = passage.model, passage, deadline
        self._given: set[str] = set()

    def at(self, counts: Mapping[str, float], inside: bool = False) -> State | None:
        """The state nearest to the counts, once, with a condition that overlaps neither of the passage's. With
        `inside`, the counts must meet it.
        """
        if len(self._proposal.states) < 2:
            return None
        network, passage, name = self._model.network, self._passage, self._nearest(counts)
        found, state = self._proposal.states[name], self._proposal.model.states[name]
        whole = _counts(network, passage.origin) | _counts(self._core.network, np.array(state.start))
        condition, start = region(self._model, state.condition), np.array([*whole.values()])
        point = whole | {species: round(x) for species, x in counts.items()}
        at_home = passage.transition.holds(passage.transition.home, passage.origin)
        if (
            name in self._given
            or (at_home and name == self._nearest(_counts(network, passage.origin)))
            or found.lifetime  # trials count the stays in a short-lived state
            or found.absorbing  # and report one in which nothing fires
            or (inside and not passage.transition.holds(condition, np.array([*point.values()])))
            or network.evaluate(passage.conditions, start).any()
            or (at_home and stands_between(network, passage.origin, passage.transition.target, condition))
        ):
            return None
        self._given.add(name)
        overlaps = [
            f"!({text})"
            for text, end in zip(ends_of(passage), passage.conditions, strict=True)
            if not why_unreachable(network, start, apply("and", condition, end))
        ]
        return replace(
            state, condition=" && ".join([state.condition, *overlaps]), start=tuple(start.tolist())
        )

    @cached_property
    def _core(self) -> Model:
        return _without_spectators(self._model, self._passage)

    @cached_property
    def _proposal(self) -> Proposal:
        left = max(self._deadline - time.monotonic(), 1e-3)
        try:
            return states_for_run(self._core, left if math.isfinite(left) else None, None, progress=False)
        except InputError:  # as when a start far out makes a law negative
            return Proposal(self._model, {}, ())

    def _nearest(self, counts: Mapping[str, float]) -> str:
        network, states = self._core.network, self._proposal.model.states
        known = [name for name in network.species if name in counts]
        starts = np.array([state.start for state in states.values()])[
            :, [network.index[name] for name in known]
        ]
        distances = np.linalg.norm(roots(starts) - roots(np.array([counts[name] for name in known])), axis=1)
        return list(states)[distances.argmin()]


def _without_spectators(model: Model, passage: Passage) -> Model:
    """They would slow the search, and could show states that make no difference."""
    part = passage.reduced().transition.network
    if part.ages:  # the reduced network of a cycle has variables that the model lacks
        return model
    kept = set(part.variables)
    observables = {
        name: formula for name, formula in model.observables.items() if kept.issuperset(names(formula))
    }
    return replace(model, network=part, observables=observables)


def ends_of(passage: Passage) -> list[str]:
    """The passage's two conditions, without the names of states."""
    named = {name: state.condition for name, state in passage.model.states.items()}
    return [
        " || ".join(f"({condition})" for condition in conditions_of(named, text).values())
        for text in (passage.from_state, passage.to_state)
    ]
