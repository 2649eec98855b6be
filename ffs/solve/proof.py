"""Answers that follow from the start or from the structure of the network, with no computing."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ffs.model.answer import PROOF, Answer, Quantity
from ffs.model.draws import draws_in
from ffs.model.expr import TRUE, names
from ffs.model.network import Network
from ffs.model.notices import Code, Notice
from ffs.problem.clocked import ClockedTransition
from ffs.problem.deadline import Deadline
from ffs.problem.passage import Passage
from ffs.problem.reach import why_unreachable

_TIES = 256  # starts that are drawn, so as to see each order of events whose priorities tie


def prove_passage(passage: Passage) -> Answer | None:
    """Return a warning if the second state is out of reach, and otherwise None."""
    reason = why_unreachable(passage.transition.network, passage.origin, passage.transition.target)
    if reason is None:
        return None
    cause = f"The second state cannot be reached from the first: {reason}."
    return Answer(warnings=(Code.TARGET_NOT_REACHED.notice(cause),))


def prove_deadline(deadline: Deadline) -> Answer | None:
    """Return a probability of 0 or 1 if that can be proved, and otherwise None."""
    transition = deadline.clocked()
    starts = transition.starts(_TIES, np.random.default_rng(0))
    if _may_draw_at_start(transition.network):
        return None
    held = transition.holds(transition.target, starts)
    if held.all():
        return _proved(1.0, Code.HOLDS_AT_START.notice())
    if deadline.time == 0 and not held.any():
        return _proved(0.0)
    if reason := _why_never(transition):
        return _proved(
            0.0, Code.UNREACHABLE.notice(f"The condition can never hold, so its probability is 0: {reason}.")
        )
    return None


def _proved(value: float, *notices: Notice) -> Answer:
    return Answer(method=PROOF, quantity=Quantity(value, 0.0, (value, value)), notices=notices)


def _may_draw_at_start(network: Network) -> bool:
    """Return whether an event may draw a random number at time zero. A sample of starts could then lack a rare one."""
    values = [value for event in network.events for _, value in event.assignments]
    values += [event.priority for event in network.events if event.priority]
    return bool(draws_in(*values)) and not all(event.initially_true for event in network.events)


def _why_never(transition: ClockedTransition) -> str | None:
    """Return why the target is out of reach, if it is. A law that reads the time is taken to fire in any state."""
    network = transition.network
    moving = {*network.timers, *(switch.variable for switch in network.switches)}
    if network.events or moving.intersection(names(transition.target)):
        return None
    laws = (replace(r, propensity=TRUE) if moving & {*names(r.propensity)} else r for r in network.reactions)
    kept = tuple(name for name in network.settings if name not in moving)
    origin = transition.origin[[network.index[name] for name in network.species + kept]]
    return why_unreachable(
        Network(network.species, tuple(origin), tuple(laws), kept), origin, transition.target
    )
