"""A budget limits what a solve may cost. Work is counted and not timed, so that every machine gives the same digits."""

from __future__ import annotations

import math
import time
import weakref
from dataclasses import dataclass, field
from typing import Any

MEMORY = 2e9  # bytes, for the states and the factors


class TooLarge(Exception):
    """The solve cannot go on within its budget. The argument says why, as part of a sentence."""


class OutOfTime(TooLarge):
    """The user's time limit was reached."""


@dataclass
class Budget:
    """This holds the limits of a solve, and what it has spent.

    Work is counted in *nominal seconds*, of which one is about a second of a core of 2025.
    """

    work: float = math.inf
    deadline: float = math.inf  # on the clock of `time.monotonic`
    memory: float = MEMORY
    spent: float = 0.0
    holders: weakref.WeakSet[Any] = field(default_factory=weakref.WeakSet)  # each has a `memory` in use

    def spend(self, work: float, memory: float = 0.0) -> None:
        """Count `work` as spent, or raise `TooLarge` if it, or that many more bytes of `memory`, cannot be afforded."""
        self.check(work, memory)
        self.spent += work

    def check(self, work: float = 0.0, memory: float = 0.0) -> None:
        """Raise `TooLarge` if a step of this cost cannot be afforded."""
        if memory + sum(holder.memory for holder in self.holders) > self.memory:
            raise TooLarge(f"it needs more than {self.memory / 1e9:g} GB of memory")
        if self.spent + work > self.work:
            raise TooLarge("it takes too long")
        if time.monotonic() > self.deadline:
            raise OutOfTime("the time limit was reached")
