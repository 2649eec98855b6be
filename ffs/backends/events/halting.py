"""A solver that stops at the very reaction that changes a trigger."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ffs.backends.contract import Backend, Outcome, StopRule, Stream, Trials
from ffs.backends.events.firing import Bools, settle, triggers
from ffs.model.errors import InputError
from ffs.model.expr import FALSE, Floats, apply, names, var
from ffs.model.network import Network

Solver = Callable[[Network], Backend]


def watched_events(network: Network) -> list[int]:
    """The events whose trigger a reaction can change."""
    moving = {name for reaction in network.reactions for name, _ in reaction.change}
    return [i for i, event in enumerate(network.events) if moving.intersection(names(event.trigger))]


class Halting:
    """Hidden settings remember each trigger's value, and a trigger that differs counts as the target."""

    def __init__(self, network: Network, solver: Solver) -> None:
        self._network = network
        self._watched = watched_events(network)
        memory = tuple(f"#trigger{i}" for i in self._watched)  # no SBML id holds a "#"
        self._changed = FALSE
        for i, name in zip(self._watched, memory, strict=True):
            differs = apply("eq", apply("not", network.events[i].trigger), var(name))
            self._changed = differs if self._changed is FALSE else apply("or", self._changed, differs)
        initial = network.initial + (0.0,) * len(memory)
        self._solver = solver(Network(network.species, initial, network.reactions, network.settings + memory))

    def advance(self, states: Floats, rule: StopRule, stream: Stream) -> tuple[Trials, Bools]:
        """The trials, and which of them a trigger stopped. Those have had their events, but not `rule`."""
        network, watch = self._network, rule.watch
        before = triggers(network, states)
        target = self._changed if watch.target is FALSE else apply("or", watch.target, self._changed)
        if rule.bias is not None:
            reference = np.pad(rule.bias.reference, ((0, 0), (0, len(self._watched))))
            rule = replace(rule, bias=replace(rule.bias, reference=reference))
        trials = self._solver.advance(
            np.hstack([states, before[:, self._watched]]),
            replace(rule, watch=replace(watch, target=target)),
            stream.child(0),
        )
        ends = trials.states[:, : states.shape[1]].copy()
        halted = (triggers(network, ends) != before).any(axis=1)
        arrived = ends[(trials.outcomes == Outcome.TARGET) & ~halted]
        if len(arrived) and not network.evaluate([watch.target], arrived).all():
            raise InputError(
                "A trigger or a state's condition is true or false depending on rounding. "
                "Move its threshold between two whole counts, as in `X > 19.5`."
            )
        if halted.any():
            ends[halted] = settle(network, ends[halted], before[halted], stream.child(1).generator())
        return trials._replace(states=ends), halted
