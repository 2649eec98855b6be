"""What the user asks, checked; and the answers that need no computing."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from ffs.backends.contract import Stream
from ffs.model.draws import draws_in
from ffs.model.errors import InputError
from ffs.model.expr import TRUE, Expr, Floats, names
from ffs.model.model import Model
from ffs.model.network import Network
from ffs.model.notices import Code, Notice
from ffs.problem.clocked import Deadline, pose_deadline
from ffs.problem.passage import region
from ffs.problem.reach import why_unreachable
from ffs.results.probabilities import PROOF, Probability

HOLDS_AT_START = Notice(Code.HOLDS_AT_START, "The condition holds at the start, so its probability is 1.")
_TIES = 256  # starts that show each order of events whose priorities tie


@dataclass(frozen=True, eq=False)
class Question:
    model: Model
    to: str
    start: str | None
    target: Expr
    origin: Floats  # the state before the events of time zero
    times: tuple[float, ...]

    def deadline(self, time: float) -> Deadline:
        return pose_deadline(self.model.network, self.target, self.origin, time)

    def stream(self, seed: int, name: str) -> Stream:
        """A deadline's digits do not depend on the other deadlines."""
        digest = hashlib.sha256(f"{self.to}\n{name}".encode()).digest()
        return Stream(seed, (int.from_bytes(digest[:4]),))


def pose(model: Model, to: str, by: float | Iterable[float], start: str | None) -> Question:
    if not isinstance(model, Model):
        raise InputError(f"The model is a {type(model).__name__}. Read it with `ffs.load` first.")
    return Question(model, to, start, region(model, to), _origin(model, start), deadlines(by))


def deadlines(by: float | Iterable[float]) -> tuple[float, ...]:
    by = by.tolist() if isinstance(by, np.ndarray) else by
    given = list(by) if isinstance(by, Iterable) and not isinstance(by, str | bytes) else [by]
    if not given:
        raise InputError("No deadline is given. Give one or more times.")
    for one in given:
        if (
            not isinstance(one, Real)
            or isinstance(one, bool)
            or not (one == 0 or 1e-100 <= float(one) <= 1e200)
        ):
            raise InputError(
                f"The deadline is {one!r}. Give a time after the start, from 1e-100 to 1e200, or 0."
            )
    return tuple(float(one) + 0.0 for one in given)


def _origin(model: Model, start: str | None) -> Floats:
    startable = [name for name, state in model.states.items() if state.start is not None]
    if start is not None and start not in startable:
        remedy = f"Choose one of: {', '.join(startable)}" if startable else "Set initial amounts instead"
        raise InputError(f"The model has no state {start!r} with a starting point. {remedy}.")
    return np.array(model.network.initial if start is None else model.states[start].start, np.float64)


def prove(question: Question, time: float) -> Probability | None:
    """0 or 1, if the start or the network's structure shows it."""
    deadline = question.deadline(time)
    network = deadline.network

    def proved(value: float, *notices: Notice) -> Probability:
        return Probability(question.to, time, value, 0.0, (value, value), PROOF, notices=notices)

    starts = deadline.starts(_TIES, np.random.default_rng(0))
    if _may_draw_at_start(network):
        return None
    if (held := deadline.holds(deadline.target, starts)).all():
        return proved(1.0, HOLDS_AT_START)
    if time == 0 and not held.any():
        return proved(0.0)
    if reason := _why_never(deadline):
        return proved(
            0.0, Notice(Code.UNREACHABLE, f"The condition can never hold, so its probability is 0: {reason}.")
        )
    return None


def _may_draw_at_start(network: Network) -> bool:
    """Then a sample of starts may lack a rare one."""
    values = (value for event in network.events for _, value in event.assignments)
    return bool(draws_in(*values)) and not all(event.initially_true for event in network.events)


def _why_never(deadline: Deadline) -> str | None:
    """For all that the structure shows, a law that reads the time may fire in any state."""
    network = deadline.network
    moving = {*network.timers, *(switch.variable for switch in network.switches)}
    if network.events or moving.intersection(names(deadline.target)):
        return None
    laws = (replace(r, propensity=TRUE) if moving & {*names(r.propensity)} else r for r in network.reactions)
    kept = tuple(name for name in network.settings if name not in moving)
    origin = deadline.origin[[network.index[name] for name in network.species + kept]]
    return why_unreachable(
        Network(network.species, tuple(origin), tuple(laws), kept), origin, deadline.target
    )
