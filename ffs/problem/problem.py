"""Passages and deadlines share a model, a target and a start, and the exact reductions of all three."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from ffs.backends.contract import Stream
from ffs.model.expr import Expr, Floats, var
from ffs.model.model import Model
from ffs.model.network import Network
from ffs.model.notices import Notice
from ffs.model.reduction import relevant_part
from ffs.problem.lumping import Lumping, find_lumping
from ffs.problem.stiffness import round_trips_to_skip
from ffs.problem.transition import Transition

Laws = Mapping[str, Expr]  # by the id of their reaction


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A question about a model, checked and translated into formulas.

    The reductions return a problem with the same answer and a smaller network. `model` always stays whole.
    """

    model: Model
    to_state: str  # the target, as the user wrote it
    transition: Transition
    origin: Floats  # where trajectories start, as a state of the transition's network
    notices: tuple[Notice, ...] = ()  # how the conditions and the order parameter were read
    order: Expr | None = None  # the order parameter, unless it is to be learned
    guided: bool = False  # whether the caller, and not the model, gave an order parameter or interfaces
    lumping: Lumping = field(default_factory=Lumping)  # the lumping that has been applied
    skipped: tuple[str, ...] = ()  # the sites whose round trips the network skips
    # To which fast binding is slowed, as a multiple of that of the reactions around it.
    speed: float = math.inf
    # For sensitivities: the laws that differ when each parameter is raised a little, or None if more than laws differs.
    variants: Mapping[str, Laws | None] | None = None

    @property
    def title(self) -> str:
        """A short name for a progress bar."""
        return self.to_state

    @property
    def formulas(self) -> list[Expr]:
        """All that is asked about. A reduction keeps the values of these."""
        transition = self.transition
        order = [] if self.order is None else [self.order]
        return [transition.home, transition.target, transition.avoid, *transition.exits, *order]

    @cached_property
    def has_delays(self) -> bool:
        """Whether a delay has an effect on anything that is asked about."""
        network = self.transition.network
        return bool(network.delays and relevant_part(network, self.formulas).delays)

    def random_numbers(self, seed: int, *names: str) -> Stream:
        """Return the stream of that name. Runs at different speeds get different ones, and so are independent."""
        return named_stream(seed, *names, *([] if self.speed == math.inf else [repr(self.speed)]))

    def with_room(self, entries: int) -> Self:
        """Return the problem with room in each state for that many changes that delays have pending."""
        network = self.transition.network.with_room(entries)
        origin = np.pad(self.origin, (0, len(network.room)))
        return replace(self, transition=replace(self.transition, network=network), origin=origin)

    def without_spectators(self) -> Self:
        """Return the problem without the variables that have no effect on anything that is asked about."""
        whole = self.transition.network
        part = relevant_part(whole, self.formulas)
        part = replace(part, switches=tuple(s for s in whole.switches if s.variable in part.index))
        transition = replace(self.transition, network=part)
        return replace(self, transition=transition, origin=whole.project(self.origin, part))

    def lumped(self) -> Self:
        """Return the problem with one species for each group that matters only through its sum."""
        old = self.transition
        if old.network.delays:
            return self
        needed = relevant_part(old.network, self.formulas).species
        spectators = [var(name) for name in old.network.species if name not in needed]  # kept for the paths
        lumping = find_lumping(old.network, [*self.formulas, *spectators])
        # A parameter that acts on one species of a group alone would tell them apart.
        varied = (_with_laws(old.network, laws) for laws in (self.variants or {}).values() if laws)
        if not lumping.blocks or any(
            find_lumping(one, [*self.formulas, *spectators]) != lumping for one in varied
        ):
            return self
        transition = replace(
            old,
            network=lumping.network(old.network),
            home=lumping.formula(old.home),
            target=lumping.formula(old.target),
            avoid=lumping.formula(old.avoid),
            exits=tuple(map(lumping.formula, old.exits)),
        )
        return replace(
            self,
            transition=transition,
            origin=lumping.state(old.network, self.origin),
            order=self.order and lumping.formula(self.order),
            lumping=lumping,
            variants=self.reduced_variants(lumping.network),
        )

    def without_round_trips(self) -> Self:
        """Return the problem with one event for each spell of fast binding, if that saves time.

        That keeps mean times, but not the distribution of a wait, so it serves only where a rate is sampled. A given
        order parameter must see every event, and so rules it out.
        """
        old = self.transition
        if self.order or old.network.delays or not (round_trips := round_trips_to_skip(old, self.origin)):
            return self

        def skip(network: Network) -> Network:
            return round_trips.of(network).skipped([old.home, old.target, old.avoid])

        return replace(
            self,
            transition=replace(old, network=skip(old.network)),
            skipped=tuple(round_trips.sites),
            variants=self.reduced_variants(skip),
        )

    def reduced_variants(self, reduce: Callable[[Network], Network | None]) -> dict[str, Laws | None] | None:
        """Return the variants as they are once `reduce` has been applied to the network and to each of them."""
        if self.variants is None or (reduced := reduce(self.transition.network)) is None:
            return None

        def changed(laws: Laws) -> Laws | None:
            other = reduce(_with_laws(self.transition.network, laws))
            if other is None or other.events != reduced.events:
                return None
            if [(r.id, r.change) for r in other.reactions] != [(r.id, r.change) for r in reduced.reactions]:
                return None
            pairs = zip(reduced.reactions, other.reactions, strict=True)
            return {new.id: new.propensity for old, new in pairs if new.propensity is not old.propensity}

        return {name: laws and changed(laws) for name, laws in self.variants.items()}


def _with_laws(network: Network, laws: Laws) -> Network:
    reactions = (replace(r, propensity=laws[r.id]) if r.id in laws else r for r in network.reactions)
    return replace(network, reactions=tuple(reactions))


def named_stream(seed: int, *names: str) -> Stream:
    """Return random numbers that depend only on the seed and the names, whatever else is computed in the same run."""
    digest = hashlib.sha256("\n".join(names).encode()).digest()
    return Stream(seed, (int.from_bytes(digest[:4]),))
