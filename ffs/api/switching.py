"""A request for rates is turned into passages and answered here, for functions, commands and sweeps alike."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ffs.api.computation import Computation
from ffs.api.pairs import refined_for_pairs
from ffs.api.state_names import found_names, search_for, with_found_states
from ffs.model.answer import LEAST_ACTION, MASTER_EQUATION
from ffs.model.errors import InputError
from ffs.model.model import Model
from ffs.model.notices import Code
from ffs.problem.escapes import Escapes, pose_escapes
from ffs.problem.passage import Passage, check_samplable, pose_passage
from ffs.problem.protocol import after_protocol
from ffs.results.estimate import Estimate
from ffs.results.lifetimes import Lifetimes
from ffs.results.occupancies import Occupancies, occupancies_of_two
from ffs.results.states import describe
from ffs.states import Proposal
from ffs.states.starts import started_inside

_FINE = 1e-6  # the error that a pair must meet, if the master equation can give it


@dataclass(frozen=True)
class Request:
    """The rates that are asked for: one passage, one state's lifetime, or with no states all that there are."""

    from_state: str | None = None
    to_state: str | None = None
    order_parameter: str | None = None
    interfaces: Sequence[float] | None = None
    as_lifetimes: bool = False  # whether a model with only two states gets lifetimes too

    def __post_init__(self) -> None:
        if self.to_state is not None and self.from_state is None:
            raise InputError("--to needs --from. Give both, or --from alone for a lifetime, or neither.")
        if self.to_state is None and (self.order_parameter is not None or self.interfaces is not None):
            raise InputError(
                "An order parameter rises in one direction only. Name that with --from and --to."
            )


class Posed(NamedTuple):
    model: Model  # as it is in the long run, and with the states that were found for it
    passages: list[Passage]  # the one that was asked for, or those between each two states
    proposal: Proposal | None  # if the states had to be searched for


class Switching(NamedTuple):
    """The results of a request."""

    estimates: list[Estimate]  # what was computed: the lifetimes if there are any, else the passages
    transitions: list[Estimate]  # between each two states if all exits are known, else as `estimates`
    lifetimes: Lifetimes | None
    posed: Posed

    @property
    def occupancies(self) -> Occupancies | None:
        return self.lifetimes._occupancies if self.lifetimes else occupancies_of_two(self.transitions)


def pose_request(model: Model, request: Request, computation: Computation) -> Posed:
    """Find the model's states if they are needed, and pose the passages. There are none if it has only one state."""
    model = after_protocol(model)
    check_samplable(model)
    first = request.from_state
    second = request.to_state
    names = found_names(model, [first, second])
    proposal = None
    if names or (second is None and len(model.states) < 2):
        proposal = search_for(model, names, computation)
    if proposal and not proposal.passages:
        return Posed(proposal.model, [], proposal)
    if first is not None and second is not None:
        model = with_found_states(model, proposal) if proposal else model
        passage = pose_passage(model, first, second, request.order_parameter, request.interfaces)
        return Posed(model, [started_inside(passage)], proposal)
    model = proposal.model if proposal else model
    pairs = proposal.passages if proposal else itertools.permutations(model.states, 2)
    if request.from_state is not None or request.as_lifetimes:
        return Posed(model, [], proposal)
    return Posed(model, [started_inside(pose_passage(model, *pair)) for pair in pairs], proposal)


def compute_switching(model: Model, request: Request, computation: Computation) -> Switching:
    """Answer a request. A model with three states or more gets their lifetimes, and its pairs follow from those."""
    first = request.from_state
    if request.to_state is None and isinstance(model, Model) and len(model.states) > 2:
        request = Request(first, as_lifetimes=True)
    posed = pose_request(model, request, computation)
    if posed.proposal and not posed.proposal.passages:
        said = [describe(posed.proposal), *(notice.message for notice in posed.proposal.notices)]
        raise InputError(
            f"The model does not name two states. {' '.join(said)} "
            "Check the parameters, or give two conditions with --from and --to."
        )
    if posed.passages and (request.to_state is not None or len(posed.model.states) == 2):
        with computation.store(posed.passages) as store:
            estimates = computation.results(posed.passages, store)
        return Switching(estimates, estimates, None, posed)

    if posed.proposal and first and first in model.states:  # found states replace a lone named one
        first = model.states[first].condition
    lifetimes = _lifetimes(posed.model, pose_escapes(posed.model, first), computation)
    estimates = [escape for escape in lifetimes.escapes.values() if escape]
    return Switching(
        estimates, list(lifetimes.pairs.values()) if first is None else estimates, lifetimes, posed
    )


def _lifetimes(model: Model, escapes: Escapes, computation: Computation) -> Lifetimes:
    """Compute the lifetimes. A pair that can be solved is so by itself, for its sensitivities or for more digits."""
    # A lifetime may be continued for the sake of a pair, so its plans are kept.
    settings, computation = computation.settings, replace(computation, plans=functools.cache(lambda _: {}))
    escapes = escapes._replace(passages=[started_inside(passage) for passage in escapes.passages])
    ends = [
        (one.from_state, end) for one in escapes.passages for end in escapes.states if end != one.from_state
    ]
    pairs = {pair: started_inside(pose_passage(model, *pair)) for pair in ends}
    with computation.store([*escapes.passages, *pairs.values()]) as store:
        if store:
            store.note_lifetimes(escapes.passages, escapes.permanent)
        found = computation.results(escapes.passages, store)
        by_state = dict.fromkeys(escapes.states) | {estimate.from_state: estimate for estimate in found}
        lifetimes = Lifetimes(by_state, escapes.permanent, settings.target)
        if lifetimes.pairs and settings.method != "plain":
            by_state = refined_for_pairs(computation, escapes.passages, lifetimes, store)
        cheap = all(estimate.method == MASTER_EQUATION and estimate.converged for estimate in found)
        alone = [
            pairs[pair]
            for pair, derived in Lifetimes(
                by_state, escapes.permanent, min(settings.target, _FINE)
            ).pairs.items()
            if (
                settings.sensitivities
                and derived.converged
                and derived.method in (MASTER_EQUATION, LEAST_ACTION)
            )
            or (cheap and any(warning.code == Code.RARE_EXIT for warning in derived.warnings))
        ]
        solved = computation.results(alone, store)
    return Lifetimes(by_state, escapes.permanent, settings.target, solved)
