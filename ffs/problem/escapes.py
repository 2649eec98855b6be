"""A state's lifetime is the time of its *escape*: the passage to whichever other state comes first."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ffs.backends.events import initial_state
from ffs.model.errors import InputError
from ffs.model.expr import apply
from ffs.model.model import Model
from ffs.problem.passage import Passage, pose_passage
from ffs.problem.reach import why_unreachable
from ffs.problem.regions import region


class Escapes(NamedTuple):
    states: Sequence[str]
    passages: Sequence[Passage]  # out of each state that can be left
    permanent: Mapping[str, str]  # why each of the other states is never left


def pose_escapes(model: Model, only: str | None) -> Escapes:
    """Pose the lifetime of each named state, or `only` of one. An exit that cannot be taken is left out."""
    states = list(model.states) if only is None else [only]
    passages = []
    permanent = {}
    for state in states:
        others = [name for name in model.states if name not in _same(model, state)]
        if not others:
            raise InputError(
                f"Every state of the model overlaps {state!r}. Narrow that condition, or give --to."
            )
        start = initial_state(model.network, model.states[state].start if state in model.states else None)
        reasons = {name: why_unreachable(model.network, start, region(model, name)) for name in others}
        inside = model.network.evaluate([region(model, state)], start)[0]
        if possible := [name for name in others if not (inside and reasons[name])]:
            passages.append(pose_passage(model, state, " || ".join(possible)))
        else:
            permanent[state] = "; ".join(dict.fromkeys(filter(None, reasons.values())))
    return Escapes(states, passages, permanent)


def _same(model: Model, state: str) -> list[str]:
    """Return the named states that a condition stands for: those whose start meets it, or else those it overlaps."""
    network = model.network
    condition = region(model, state)
    if state in model.states:
        return [state]
    return [
        n for n, s in model.states.items() if s.start and network.evaluate([condition], np.array(s.start))[0]
    ] or [
        name
        for name, other in model.states.items()
        if not why_unreachable(
            network, initial_state(network, other.start), apply("and", condition, region(model, name))
        )
    ]
