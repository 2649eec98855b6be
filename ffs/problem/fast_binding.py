"""Fast reversible reactions are slowed until they are only some times as fast as the reactions around them.

Both directions of each step between two states are slowed by one factor. So where the fast reactions are in detailed
balance, they keep their equilibrium exactly, for any number of conserved totals. With the propensities a and b of the
two directions, that factor is

    h / (h + a + b),  where h = speed x (s + usual x (a + b))

Here s is the total propensity of the *neighbours*, the other reactions that change or read the group's species, and
`usual` is how often those fire for each firing of this step. The first term keeps the step faster than its neighbours
in every state. The second does so for a step whose neighbours fire only some steps further on. Each step then waits
longer in proportion to 1 / speed, and the model itself is the limit of infinite speed.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ffs.model.equilibrium import connected, imbalance, mass_action_constant
from ffs.model.expr import Expr, Floats, apply, names, substitute, var
from ffs.model.network import Counts, Network, Reaction

_NEVER = 1e-200  # a propensity that keeps 0 / 0 away


class Step(NamedTuple):
    """A reaction and its reverse, both of mass action."""

    forward: Reaction
    backward: Reaction

    @property
    def species(self) -> list[str]:
        return [name for name, _ in self.forward.reactants + self.forward.products]


class _Slowed(NamedTuple):
    """One step, by the ids of its reactions and of its neighbours."""

    forward: str
    backward: str
    neighbours: tuple[str, ...]
    usual: float


@dataclass(frozen=True)
class FastBinding:
    """The steps that are slowed, and the species that they involve."""

    steps: tuple[_Slowed, ...]
    species: tuple[str, ...]

    def alone(self, network: Network) -> Network:
        """Return the network with no reactions but these steps."""
        fast = {name for step in self.steps for name in (step.forward, step.backward)}
        return replace(network, reactions=tuple(r for r in network.reactions if r.id in fast))

    def slowed(self, network: Network, speed: float) -> Network:
        """Return the network in which each step is at most about `speed` times as fast as its neighbours."""
        old = {reaction.id: reaction for reaction in network.reactions}
        laws = {}
        for step in self.steps:
            around = apply("add", *(old[name].propensity for name in step.neighbours))
            for own, reverse in (step.forward, step.backward), (step.backward, step.forward):
                law, change = old[own].propensity, old[own].change
                both = law + _after(change, old[reverse].propensity)
                neighbours = (around + _after(change, around)) / 2
                # If the reaction cannot fire, there is no state after it, and the laws may be invalid there.
                neighbours = apply("if", apply("le", 0, neighbours), neighbours, 0)
                limit = speed * (neighbours + step.usual * both)
                laws[own] = law * (limit / (limit + both + _NEVER))
        reactions = (replace(r, propensity=laws[r.id]) if r.id in laws else r for r in network.reactions)
        return replace(network, reactions=tuple(reactions))


def reversible_steps(network: Network) -> list[Step]:
    """Return each reaction of mass action that another reverses, with that one. Synthesis and decay are no binding."""
    unpaired: dict[tuple[Counts, Counts], Reaction] = {}
    steps = []
    for reaction in network.reactions:
        if reaction.change and reaction.reactants and reaction.products and mass_action_constant(reaction):
            left, right = tuple(sorted(reaction.reactants)), tuple(sorted(reaction.products))
            if (right, left) in unpaired:
                steps.append(Step(unpaired.pop((right, left)), reaction))
            else:
                unpaired[left, right] = reaction
    return steps


def choose_fast_binding(
    network: Network, steps: Collection[Step], states: Floats, speed: float
) -> FastBinding | None:
    """Return the busiest of the steps, as many as save the most events at that speed, or None if none can be slowed.

    `states` must be sampled by events, and not by time.
    """
    shares = dict(zip(network.reactions, network.shares(states).tolist(), strict=True))
    busiest = sorted(steps, key=lambda step: -_share(step, shares))
    choices = []
    for count in range(1, len(busiest) + 1):
        # Steps that drive a cycle have no equilibrium, and their factors would change where they settle.
        if not _share(busiest[count - 1], shares) or imbalance([r for step in busiest[:count] for r in step]):
            break
        if binding := _binding(network, busiest[:count], shares):
            choices.append(binding)
    return min(
        choices, key=lambda one: events_left(network, one.slowed(network, speed), states), default=None
    )


def events_left(old: Network, new: Network, states: Floats) -> float:
    """Return the events that `new` fires for each that `old` does, given states that `old` sampled by events."""
    before, after = (network.usable_rates(states).sum(axis=1) + 1e-300 for network in (old, new))
    return float(np.mean(after / before))


def _share(step: Step, shares: dict[Reaction, float]) -> float:
    """Return the share of the events that go there and back. Any excess of one direction is a net flow."""
    return 2 * min(shares[reaction] for reaction in step)


def _binding(network: Network, steps: Sequence[Step], shares: dict[Reaction, float]) -> FastBinding | None:
    """Return None if some group of the steps has no neighbour that fires, so that nothing sets its speed."""
    fast = {reaction for step in steps for reaction in step}
    involved = dict.fromkeys(name for step in steps for name in step.species)
    slowed = []
    for group in map(set, connected(involved, (step.species for step in steps))):
        neighbours = [
            reaction
            for reaction in network.reactions
            if reaction not in fast
            and group.intersection([*dict(reaction.change), *names(reaction.propensity)])
        ]
        if not (busy := sum(shares[reaction] for reaction in neighbours)):
            return None
        ids = tuple(reaction.id for reaction in neighbours)
        slowed += [
            _Slowed(step.forward.id, step.backward.id, ids, float(f"{busy / _share(step, shares):.3g}"))
            for step in steps
            if step.species[0] in group
        ]
    return FastBinding(tuple(slowed), tuple(involved))


def _after(change: Counts, formula: Expr) -> Expr:
    return substitute(formula, {var(name): var(name) + step for name, step in change})
