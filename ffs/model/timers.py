"""Which events go by timers."""

from __future__ import annotations

import numpy as np

from ffs.model.draws import draws_in
from ffs.model.expr import TRUE, names, substitute, var, walk
from ffs.model.network import Event, Network


def timed_events(network: Network) -> list[int]:
    """The events whose trigger can change between reactions."""
    timers = set(network.timers)
    return [i for i, event in enumerate(network.events) if timers and timers & set(names(event.trigger))]


def cyclic_events(network: Network) -> list[int]:
    """The events that put off their own next firing, by setting a timer or what it is compared with.

    One that leaves its trigger true would never fire again: its cycle has no length.
    """
    found = [i for i in timed_events(network) if _reschedules(network.events[i], set(network.timers))]
    return found + [
        i for i, event in enumerate(network.events) if i not in found and _counts_nothing(network, event)
    ]


def _reschedules(event: Event, timers: set[str]) -> bool:
    """Whether the event sets one side of a comparison in its trigger, and time still moves that afterwards."""
    assigned = dict(event.assignments).keys() - event.continues
    constants = {
        var(name): new for name, new in event.assignments if new.op == "const" and name not in timers
    }
    return any(
        assigned.intersection(names(node)) and timers.intersection(names(substitute(node, constants)))
        for node in walk([event.trigger])
        if node.op in ("lt", "le")
    )


def _counts_nothing(network: Network, event: Event) -> bool:
    """Whether a division is triggered by a count of steps, and is due both from the start and once it has fired."""
    if not (event.initially_true and draws_in(*dict(event.assignments).values())):
        return False
    after = substitute(event.trigger, {var(name): value for name, value in event.assignments})
    return after is TRUE and bool(network.evaluate([event.trigger], np.array(network.initial))[0])
