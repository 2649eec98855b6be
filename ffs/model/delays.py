"""The three kinds of delay. With any of them a network's future depends on its past, and not on its state alone.

A delay that changes species has *stand-in* reactions in the network, which make the same changes after a random wait
with the same mean. They show what is conserved, what can be reached and what influences what, and they guide the
sampler's tuning. No answer comes from them: the one simulator that takes delays never fires them.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

from ffs.model.expr import Expr


@dataclass(frozen=True)
class Echo:
    """`variable` holds the value that `source` had a time `lag` earlier. This is SBML's `delay()`."""

    variable: str
    source: str
    lag: float

    @property
    def causes(self) -> dict[str, tuple[str, ...]]:
        """For each variable that the delay changes, those that decide how."""
        return {self.variable: (self.source,)}

    def within(self, kept: Collection[str]) -> Echo:
        return self


@dataclass(frozen=True)
class Wait:
    """Each molecule of the species `variable` reacts `duration` after it was made, by the reaction that consumes it.

    The duration is a constant, or a draw with constant arguments. A negative draw counts as 0.
    """

    variable: str
    duration: Expr

    @property
    def causes(self) -> dict[str, tuple[str, ...]]:
        return {self.variable: ()}

    def within(self, kept: Collection[str]) -> Wait:
        return self


@dataclass(frozen=True)
class Postponement:
    """An event with a delay, as the link between two ordinary events: one at its trigger, and one when it is due.

    The first sets `delay`, adds 1 to `count`, and saves values. The simulator then sets `delay` back to 0. After that
    time it takes 1 from `count`, hands the values on, and sets `variable` to 1, which triggers the second event. All
    that wait are cancelled if `count` is set to 0.
    """

    event: str
    variable: str
    delay: str
    count: str
    carried: tuple[tuple[str, str], ...] = ()  # the settings in which each value is saved, and handed on

    @property
    def causes(self) -> dict[str, tuple[str, ...]]:
        handed = {target: (source, self.variable) for source, target in self.carried}
        return {
            self.variable: (self.delay, self.count),
            self.count: (self.variable,),
            self.delay: (),
            **handed,
        }

    def within(self, kept: Collection[str]) -> Postponement:
        """Return the delay without the values that only variables outside `kept` need."""
        return replace(self, carried=tuple(pair for pair in self.carried if pair[1] in kept))


Delay = Echo | Wait | Postponement
