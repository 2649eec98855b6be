"""A transition is all that the sampler sees of a problem: a network, and the regions where trajectories end."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ffs.model.errors import InputError
from ffs.model.expr import FALSE, Expr, Floats, apply
from ffs.model.network import Network
from ffs.model.reduction import causes


@dataclass(frozen=True, eq=False)
class Transition:
    """Trajectories go from the region `home` to `target`, the literature's A and B. They fail on entering `avoid`."""

    network: Network
    home: Expr
    target: Expr
    avoid: Expr = FALSE
    exits: tuple[Expr, ...] = ()  # parts of the target, whose arrivals are also counted apart
    noted: tuple[Expr, ...] = ()  # formulas whose value is kept for each arrival
    onward: bool = False  # whether `home` is a pause on the way, and so is not entered from the target

    @cached_property
    def end(self) -> Expr:
        return self.target if self.avoid is FALSE else apply("or", self.target, self.avoid)

    def causes(self, *formulas: Expr) -> list[int]:
        """Return the places of the variables that can influence the formulas, the most direct causes first."""
        return [self.network.index[name] for name in causes(self.network, formulas)]

    def holds(self, region: Expr, states: Floats) -> np.ndarray:
        return self.levels(region, states) != 0

    def avoids(self, states: Floats) -> np.ndarray:
        """Return whether each state is in `avoid` and not in the target."""
        avoided = self.holds(self.avoid, states)
        return avoided & ~self.holds(self.target, states) if avoided.any() else avoided

    def exits_taken(self, states: Floats) -> np.ndarray:
        """Return whether each state of the target took each exit, as `[exit, state]`. Of two, it takes the first."""
        met = np.reshape([self.holds(part, states) for part in self.exits], (len(self.exits), len(states)))
        return (met != 0) & (np.cumsum(met, axis=0) == 1)

    def notes(self, states: Floats, weights: Floats) -> Floats:
        """Return a row for each arrival, with its weight and the values of `noted`. There are none without those."""
        rows = np.column_stack([weights, self.network.evaluate(self.noted, states)])
        return rows if self.noted else rows[:0]

    def levels(self, formula: Expr, states: Floats) -> Floats:
        """Return the value of the formula in each state."""
        return self.network.evaluate([formula], states)[..., 0]

    def describe(self, state: Floats) -> str:
        present = [f"{name} = {n:g}" for name, n in zip(self.network.variables, state, strict=True) if n]
        return ", ".join(present[:12]) + (", ..." if len(present) > 12 else "") or "every count 0"


def check_apart(transition: Transition, states: Floats) -> None:
    """Raise `InputError` if one of the states is in both `home` and `target`."""
    both = transition.network.evaluate([transition.home, transition.target], states).all(axis=-1)
    if both.any():
        raise InputError(
            f"The two states overlap: both conditions hold at ({transition.describe(states[both][0])}). "
            "Tighten one of them, so that no state of the model meets both."
        )
