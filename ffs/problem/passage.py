"""The problem of a rate: the mean time of the passage from one state to another."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ffs.backends.contract import Stream
from ffs.backends.diagnosis import diagnose
from ffs.backends.events import initial_state
from ffs.model.errors import InputError
from ffs.model.expr import Expr, Floats, any_of, apply, var
from ffs.model.model import Model, check_loaded, why_nothing_fires
from ffs.model.network import Network
from ffs.model.ridge import as_routes
from ffs.problem.cycles import DEPARTURE, PHASE, beginnings, check_repeats, with_departure
from ffs.problem.problem import Problem
from ffs.problem.regions import conditions_of, parts, region
from ffs.problem.transition import Transition, check_apart
from ffs.sbml import formula_notices, parse_formula

_MANY_SPECTATORS = 4  # fewer than this hardly slow the sampler, and are kept so that its paths show them


@dataclass(frozen=True, eq=False, kw_only=True)
class Passage(Problem):
    """How long does the model take, on average, from entering the first state until it reaches the second?"""

    from_state: str
    order_parameter: str | None = None  # the text of `order`
    interfaces: tuple[float, ...] | None = None
    exits: Mapping[str, Expr] = field(default_factory=dict)  # the parts of a second state such as "B || C"
    ends_in_a_state: bool = False  # whether the second state is a named one, and not a bare condition

    @property
    def title(self) -> str:
        return f"{self.from_state} -> {self.to_state}"

    @property
    def conditions(self) -> tuple[Expr, Expr]:
        return self.transition.home, self.transition.target

    @property
    def written_conditions(self) -> dict[str, str]:
        """The condition of each state that the passage names, as text."""
        named = {name: state.condition for name, state in self.model.states.items()}
        return conditions_of(named, self.from_state, self.to_state)

    def stream(self, seed: int) -> Stream:
        return self.random_numbers(seed, self.from_state, self.to_state)

    def leaving_by(self, wanted: Sequence[str], exits: Mapping[str, Expr]) -> Passage:
        """Return the passage to the `wanted` ones of the `exits`, in which a trial fails at any other."""
        regions = {name: exits[name] for name in wanted}
        told_apart = regions if len(regions) > 1 else {}
        transition = replace(
            self.transition,
            target=any_of(list(regions.values())),
            avoid=any_of([region for name, region in exits.items() if name not in regions]),
            exits=tuple(told_apart.values()),
        )
        return replace(self, transition=transition, exits=told_apart)

    def reduced(self) -> Passage:
        """Return the passage without its spectators, if they would slow sampling much.

        A model with a cycle always loses them, since a count of generations never settles. It also gains the
        variables that say at which phase a passage begins and ends.
        """
        smaller = self.without_spectators()
        whole = self.transition.network
        part = smaller.transition.network
        if part.ages and beginnings(part):
            part, origin = with_departure(part, smaller.origin, self.transition.home)
            transition = replace(self.transition, network=part, noted=(var(DEPARTURE), var(PHASE)))
            return replace(self, transition=transition, origin=origin)
        few = len(whole.species) - len(part.species) < _MANY_SPECTATORS
        quiet = 2 * part.propensities(smaller.origin).sum() >= whole.propensities(self.origin).sum()
        if not (whole.ages or whole.delays) and (not part.reactions or (few and quiet)):
            return self
        return smaller


def pose_passage(
    model: Model,
    from_state: str,
    to_state: str,
    order_parameter: str | None = None,
    interfaces: Sequence[float] | None = None,
) -> Passage:
    """Check the user's words against the model. Raises `InputError` for all that is wrong without simulating."""
    check_samplable(model)
    home = region(model, from_state)
    target = region(model, to_state)
    firsts = parts(model, from_state)
    seconds = parts(model, to_state)
    exits = {name: region(model, name) for name in seconds if len(seconds) > 1}
    transition = Transition(model.network, home, target, exits=tuple(exits.values()))
    named = [model.states[name].start for name in (from_state, to_state) if name in model.states]
    points = [
        initial_state(model.network, start)
        for start in (*named, None, *(s.start for s in model.states.values()))
    ]
    check_apart(transition, np.array(points))
    origin = next((point for point in points if transition.holds(transition.home, point)), points[len(named)])
    if transition.holds(transition.home, origin):  # any other start may yet be moved into the first state
        check_alive(model, origin)
    check_repeats(model.network, [home, target], origin)

    guided = order_parameter is not None or interfaces is not None
    if order_parameter is None:
        order_parameter = model.order_parameters.get((from_state, to_state))
    order = None if order_parameter is None else _order(model, order_parameter)
    levels = None if interfaces is None else _interfaces(interfaces, order)
    notices = formula_notices(model, (*firsts, *seconds), filter(None, [order_parameter]))
    return Passage(
        model=model,
        from_state=from_state,
        to_state=to_state,
        transition=transition,
        origin=origin,
        notices=notices,
        order_parameter=order_parameter,
        order=order,
        interfaces=levels,
        guided=guided,
        exits=exits,
        ends_in_a_state=all(name in model.states for name in seconds),
    )


def check_samplable(model: Model) -> None:
    """Raise `InputError` unless the model has a stationary rate."""
    check_loaded(model)
    if model.network.reads_time:
        raise InputError(
            "The model depends on time in a way that never settles or repeats, so it has no stationary switching "
            "rate. Remove what reads the time, or ask for the chance of a flip by a deadline with "
            "`python -m ffs probability`, or use `simulate`."
        )


def refuse_delays(network: Network, what: str, remedy: str) -> None:
    """Raise `InputError` if the network has a delay. `what` names the computation that cannot take one."""
    if network.delays:
        raise InputError(f"The model has a delay, which {what} cannot take into account. {remedy}")


def check_alive(model: Model, origin: Floats) -> None:
    """Raise `InputError` if a law is invalid at the origin, or if nothing can happen from there."""
    propensities = model.network.propensities(origin)
    if not (np.isfinite(propensities) & (propensities >= 0)).all():
        raise diagnose(model.network, origin)
    if not propensities.any() and not (model.network.ages or model.network.delays):
        raise InputError(f"The model never flips. {why_nothing_fires(model)}")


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
