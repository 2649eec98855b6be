"""Find a model's metastable states: scatter starts, let them settle, and describe where they do."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from ffs.backends.contract import Stream
from ffs.backends.events import initial_state
from ffs.model.errors import InputError
from ffs.model.expr import Floats
from ffs.model.model import Model, State
from ffs.model.notices import Code, Notice
from ffs.parallel.linear_algebra import single_threaded
from ffs.parallel.progress import progress_bar
from ffs.problem.passage import check_alive, check_samplable
from ffs.problem.protocol import after_protocol
from ffs.sbml import load, parse_condition
from ffs.states.conditions import Quantities, propose
from ffs.states.naming import with_states
from ffs.states.remarks import remarks
from ffs.states.settling import Basin, Search
from ffs.states.solved import with_solved_depths

_SHARE = 1 / 3  # of the time limit of a run, for its search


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
    """

    condition: str
    levels: Mapping[str, float]
    share: float
    absorbing: bool
    lifetime: float | None = None
    depth: float | None = None


@dataclass(frozen=True)
class Proposal:
    """What `ffs.find_states` returns. A lone state has the condition `true`.

    Attributes:
        model: The same model, but naming these states, each with a starting point.
        states: The states, by name.
        notices: What is short-lived, and whether the search was complete.
    """

    model: Model
    states: Mapping[str, FoundState]
    notices: tuple[Notice, ...]

    @property
    def passages(self) -> list[tuple[str, str]]:
        """Each ordered pair of states that has a rate: none leads out of an absorbing state."""
        return [pair for pair in itertools.permutations(self.states, 2) if not self.states[pair[0]].absorbing]

    @property
    def complete(self) -> bool:
        """Whether every trajectory of the search reached one of the states."""
        return all(notice.code != Code.UNSETTLED for notice in self.notices)

    def to_json(self) -> dict[str, Any]:
        """`states` in the output of `--json`."""
        return {name: {**vars(state), "levels": dict(state.levels)} for name, state in self.states.items()}


def find_states(
    model: Model, *, seed: int = 0, max_seconds: float | None = None, progress: bool = True
) -> Proposal:
    """Propose the metastable states of `model`, from its mean drift and from simulations that start far and wide.

    The conditions are disjoint. States that the model already names play no part. A search cannot prove that
    there is no further state.

    Args:
        model: From `load`. If it has steps in time, the states are those after the last.
        seed: One seed gives one proposal, unless the clock ends the search.
        max_seconds: Stop then, with the states found so far and the notice `unsettled`.
        progress: Whether a long call shows a bar, on a terminal or in a notebook.
    """
    return _search(model, seed, max_seconds, progress, {})


def states_for_run(
    model: Model, max_seconds: float | None, stored_model: Path | None, progress: bool = True
) -> Proposal:
    """They do not depend on the run's seed, so neither does its question. A run that is resumed keeps its own."""
    kept: Mapping[str, State] = {}
    if stored_model and stored_model.is_file():
        with suppress(InputError):  # the folder will say why it holds another run
            stored = after_protocol(load(stored_model, **model.source.options))
            if stored.network.variables == model.network.variables and all(
                s.start for s in stored.states.values()
            ):
                kept = stored.states
    return _search(model, 0, max_seconds and max_seconds * _SHARE, progress, kept)


def _search(
    model: Model, seed: int, max_seconds: float | None, shown: bool, kept: Mapping[str, State]
) -> Proposal:
    """States that are `kept` stand, and the search only describes them."""
    model = after_protocol(model)
    check_samplable(model)
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed is {seed!r}. Give a whole number, 0 or more.")
    if max_seconds is not None and not (isinstance(max_seconds, Real) and max_seconds > 0):
        raise InputError(f"The time limit is {max_seconds!r}. Give a number of seconds above 0.")
    network, deadline = model.network, time.monotonic() + (max_seconds or math.inf)
    origin = initial_state(network)
    dead = bool(network.reactions) and not network.propensities(origin).any()
    if not dead:
        check_alive(model, origin)
    with (
        single_threaded(),
        np.errstate(all="ignore"),
        progress_bar("states", last="searching", shown=shown) as progress,
    ):
        search = Search(network, origin, Stream(int(seed)), deadline, partial(progress, "searching"))
        search.run()
    if dead and not any(network.propensities(basin.cloud).any() for basin in search.basins):
        check_alive(model, origin)

    named, basins, found = {}, {}, {}
    for name, state, basin in _recalled(model, kept, search) if kept else _proposed(model, search):
        named[name], basins[name] = state, basin
    conditions = {name: parse_condition(model, state.condition) for name, state in named.items()}
    with single_threaded():
        basins = with_solved_depths(network, basins, conditions, search.core & ~search.sites, deadline)
    for (name, state), basin in zip(named.items(), basins.values(), strict=True):
        share = float(_meets(model, state.condition, basin.cloud).mean())
        absorbing = not network.propensities(np.array(state.start)).any()
        levels = Quantities(model, [basin.cloud], search.core).means(0)
        depth = basin.depth if math.isfinite(basin.depth) else None
        found[name] = FoundState(state.condition, levels, share, absorbing, basin.lifetime, depth)
    return Proposal(with_states(model, named), found, tuple(remarks(model, search, basins, dead)))


def _meets(model: Model, condition: str, cloud: Floats) -> np.ndarray:
    return model.network.evaluate([parse_condition(model, condition)], cloud)[:, 0] != 0


def _proposed(model: Model, search: Search) -> Iterator[tuple[str, State, Basin]]:
    for name, condition, index in propose(Quantities(model, [b.cloud for b in search.basins], search.core)):
        cloud = search.basins[index].cloud
        offsets = np.abs((cloud - cloud.mean(axis=0)) / (cloud.std(axis=0) + 1)).sum(axis=1)
        start = cloud[np.argmin(np.where(_meets(model, condition, cloud), offsets, np.inf))]
        yield name, State(condition, tuple(start.tolist())), search.basins[index]


def _recalled(model: Model, kept: Mapping[str, State], search: Search) -> Iterator[tuple[str, State, Basin]]:
    for name, state in kept.items():
        inside = (b for b in search.basins if _meets(model, state.condition, b.cloud).mean() > 0.3)
        yield name, state, next(inside, Basin(np.array([state.start])))
