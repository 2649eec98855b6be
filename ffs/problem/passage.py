"""What the user asks, checked and translated into formulas."""

from __future__ import annotations

import functools
import hashlib
import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ffs.backends.contract import Stream
from ffs.backends.diagnosis import diagnose
from ffs.backends.events import initial_state
from ffs.model.errors import InputError
from ffs.model.expr import Expr, Floats, apply, var
from ffs.model.model import Model
from ffs.model.notices import Notice
from ffs.model.reduction import relevant_part
from ffs.model.ridge import as_routes
from ffs.problem.cycles import DEPARTURE, PHASE, beginnings, check_repeats, with_departure
from ffs.problem.lumping import Lumping, find_lumping
from ffs.problem.stiffness import round_trips_to_skip
from ffs.problem.transition import Transition, check_apart
from ffs.sbml import formula_notices, parse_condition, parse_formula

_MANY_SPECTATORS = 4


@dataclass(frozen=True, eq=False)
class Question:
    from_state: str
    to_state: str
    order_parameter: str | None
    interfaces: tuple[float, ...] | None
    transition: Transition
    origin: Floats
    order: Expr | None
    guided: bool = False  # whether the caller, and not the model, gave an order parameter or interfaces
    notices: tuple[Notice, ...] = ()  # how the conditions and the order parameter were read
    exits: Mapping[str, Expr] = field(default_factory=dict)  # the parts of a second state such as "B || C"
    ends_in_a_state: bool = False  # that the model names, and not at a bare condition
    lumping: Lumping = field(default_factory=Lumping)  # that has been applied
    skipped: tuple[str, ...] = ()  # the sites whose round trips the network skips

    @property
    def conditions(self) -> tuple[Expr, Expr]:
        return self.transition.home, self.transition.target

    def reduced(self) -> Question:
        """Without the spectators, the species that act on nothing asked about, if they would slow sampling much.

        A cycle always loses them, since a count of generations never settles, and it gains a phase.
        """
        network = self.transition.network
        part = relevant_part(network, [*self.conditions, self.transition.avoid, *filter(None, [self.order])])
        origin = self.origin[[network.index[name] for name in part.variables]]
        if part.ages and beginnings(part):
            part, origin = with_departure(part, origin, self.transition.home)
            transition = replace(self.transition, network=part, noted=(var(DEPARTURE), var(PHASE)))
            return replace(self, transition=transition, origin=origin)
        few = len(network.species) - len(part.species) < _MANY_SPECTATORS
        if not network.ages and (
            not part.reactions
            or (few and 2 * part.propensities(origin).sum() >= network.propensities(self.origin).sum())
        ):
            return self
        return replace(self, transition=replace(self.transition, network=part), origin=origin)

    def lumped(self) -> Question:
        """With one species for each group that matters only through its sum."""
        old = self.transition
        asked = [old.home, old.target, old.avoid, *old.exits, *filter(None, [self.order])]
        spectators = set(old.network.species).difference(relevant_part(old.network, asked).species)
        lumping = find_lumping(old.network, [*asked, *map(var, spectators)])  # those were kept for the paths
        if not lumping.blocks:
            return self
        home, target, avoid, *exits = map(lumping.formula, (old.home, old.target, old.avoid, *old.exits))
        network = lumping.network(old.network)
        return replace(
            self,
            transition=replace(
                old, network=network, home=home, target=target, avoid=avoid, exits=tuple(exits)
            ),
            origin=lumping.state(old.network, self.origin),
            order=self.order and lumping.formula(self.order),
            lumping=lumping,
        )

    def without_round_trips(self) -> Question:
        """With one event for each spell of fast binding, if that pays. A given order parameter sees every event."""
        old = self.transition
        if self.order or not (round_trips := round_trips_to_skip(old, self.origin)):
            return self
        network = round_trips.skipped([old.home, old.target, old.avoid])
        return replace(self, transition=replace(old, network=network), skipped=tuple(round_trips.sites))

    def stream(self, seed: int) -> Stream:
        """The same whether a direction is run alone or with the other, and different for the two."""
        digest = hashlib.sha256(f"{self.from_state}\n{self.to_state}".encode()).digest()
        return Stream(seed, (int.from_bytes(digest[:4]),))


def pose(
    model: Model,
    from_state: str,
    to_state: str,
    order_parameter: str | None,
    interfaces: Sequence[float] | None,
) -> Question:
    """Raises `InputError` for all that can be found wrong without simulating."""
    check_samplable(model)
    home, target = region(model, from_state), region(model, to_state)
    firsts, seconds = parts(model, from_state), parts(model, to_state)
    exits = {name: region(model, name) for name in seconds if len(seconds) > 1}
    transition = Transition(model.network, home, target, exits=tuple(exits.values()))
    named = [model.states[name].start for name in (from_state, to_state) if name in model.states]
    points = [
        initial_state(model.network, start)
        for start in (*named, None, *(s.start for s in model.states.values()))
    ]
    check_apart(transition, np.array(points))
    origin = next((point for point in points if transition.holds(transition.home, point)), points[len(named)])
    check_alive(model, origin)
    check_repeats(model.network, [home, target], origin)

    guided = order_parameter is not None or interfaces is not None
    if order_parameter is None:
        order_parameter = model.order_parameters.get((from_state, to_state))
    order = None if order_parameter is None else _order(model, order_parameter)
    levels = None if interfaces is None else _interfaces(interfaces, order)
    notices = formula_notices(model, (*firsts, *seconds), filter(None, [order_parameter]))
    return Question(
        from_state,
        to_state,
        order_parameter,
        levels,
        transition,
        origin,
        order,
        guided,
        notices,
        exits,
        all(name in model.states for name in seconds),
    )


def check_samplable(model: Model) -> None:
    if not isinstance(model, Model):
        raise InputError(f"The model is a {type(model).__name__}. Read it with `ffs.load` first.")
    if model.network.reads_time:
        raise InputError(
            "The model depends on time in a way that never settles or repeats, so it has no stationary switching "
            "rate. Remove what reads the time, or ask for the chance of a flip by a deadline with "
            "`python -m ffs probability`, or use `simulate`."
        )


def parts(model: Model, text: str) -> list[str]:
    """The named states in a text such as "B || C". Any other text is its own one part."""
    return _parts(model.states, text)


def conditions_of(named: Mapping[str, str], *texts: str) -> dict[str, str]:
    """The condition of each state in the texts, given those of the `named` states."""
    return {part: named.get(part, part) for text in texts for part in _parts(named, text)}


def _parts(names: Collection[str], text: str) -> list[str]:
    found = [part.strip() for part in text.split("||")]
    return found if len(found) > 1 and set(found).issubset(names) else [text]


def region(model: Model, text: str) -> Expr:
    if not isinstance(text, str):
        raise InputError(f"A state is a name or a condition, as text, not {text!r}.")
    if len(several := parts(model, text)) > 1:
        return functools.reduce(functools.partial(apply, "or"), (region(model, name) for name in several))
    if text in model.states:
        text = model.states[text].condition
    elif text.isidentifier() and text not in model.symbols:
        known = f"Choose one of: {', '.join(model.states)}; or give" if model.states else "Give"
        raise InputError(f'The model has no state named {text!r}. {known} a condition, such as "X <= 20".')
    condition = parse_condition(model, text)
    if condition.op == "const":
        truth = "always" if condition.value else "never"
        raise InputError(
            f"The condition {text!r} is {truth} true. Write one on species that the reactions change."
        )
    return condition


def check_alive(model: Model, origin: Floats) -> None:
    propensities = model.network.propensities(origin)
    if not (np.isfinite(propensities) & (propensities >= 0)).all():
        raise diagnose(model.network, origin)
    if not propensities.any() and not model.network.ages:
        raise InputError(
            "No reaction can fire from the starting state, so the model never flips. "
            "Check the initial amounts and the rate constants; --set ID=VALUE changes them."
        )


def _order(model: Model, text: str) -> Expr:
    order = parse_formula(model, text)
    if order.op == "const":
        raise InputError(f"The order parameter {text!r} never changes. Give one that reads species, or none.")
    # To the sampler an infinite level means the target, which `-ln(X)` at X = 0 need not be.
    return order if as_routes(order) else apply("max", apply("min", order, 1e150), -1e150)


def _interfaces(interfaces: Sequence[float], order: Expr | None) -> tuple[float, ...]:
    if order is None:
        raise InputError("Interfaces are levels of an order parameter. Give one too, or leave them out.")
    levels = tuple(map(float, interfaces))
    if (
        not levels
        or not all(map(math.isfinite, levels))
        or any(a >= b for a, b in itertools.pairwise(levels))
    ):
        raise InputError(
            f"The interfaces are {list(levels)}. Give finite numbers, each above the one before."
        )
    return levels
