"""What a search for states returns."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ffs.model.model import Model
from ffs.model.notices import Code, Notice


@dataclass(frozen=True)
class FoundState:
    """A metastable state.

    Attributes:
        condition: What `switching_rate` takes for it.
        levels: The mean of each observable and species.
        share: The part of its time in the basin for which the model meets the condition.
        absorbing: Whether no reaction can fire there.
        lifetime: Roughly how long it lasts, if it is short-lived: shallow, or soon left for its pace.
        depth: The rise in -ln(probability) from its bottom to the lowest pass, if the search saw that crossed
            or could solve for it. A state is shallow below 3.
        reachable: False if no sequence of reactions leads there from the initial amounts.
        noise_made: Whether it is made by noise alone: the rate equations lead away from it.
    """

    condition: str
    levels: Mapping[str, float]
    share: float
    absorbing: bool
    lifetime: float | None = None
    depth: float | None = None
    reachable: bool = True
    noise_made: bool = False


@dataclass(frozen=True)
class Proposal:
    """What `ffs.find_states` returns. A lone state has the condition `true`.

    Attributes:
        model: The same model, but naming these states, each with a starting point.
        states: The states, by name.
        notices: What is short-lived, out of reach or made by noise, and whether the search was complete.
    """

    model: Model
    states: Mapping[str, FoundState]
    notices: tuple[Notice, ...]

    @property
    def passages(self) -> list[tuple[str, str]]:
        """Each ordered pair that may have a rate. None leaves an absorbing state, or the reach of the start."""
        return [
            (first, second)
            for (first, one), (second, other) in itertools.permutations(self.states.items(), 2)
            if not one.absorbing and (other.reachable or not one.reachable)
        ]

    @property
    def complete(self) -> bool:
        """Whether every trajectory of the search reached one of the states."""
        return all(notice.code != Code.UNSETTLED for notice in self.notices)

    def to_json(self) -> dict[str, Any]:
        """Return `states` in the output of `--json`."""
        return {name: {**vars(state), "levels": dict(state.levels)} for name, state in self.states.items()}
