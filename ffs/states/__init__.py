"""Find a model's metastable states: take the stable points of its drift, simulate, and describe where it settles."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from numbers import Integral, Real
from pathlib import Path

import numpy as np

from ffs.backends.contract import Stream
from ffs.backends.events import initial_state
from ffs.model.errors import InputError
from ffs.model.expr import Floats
from ffs.model.model import Model, State
from ffs.parallel.linear_algebra import single_threaded
from ffs.parallel.progress import progress_bar
from ffs.problem.passage import check_alive, check_samplable, refuse_delays
from ffs.problem.protocol import after_protocol
from ffs.problem.reach import why_unreachable
from ffs.sbml import load, parse_condition
from ffs.states.annotating import with_states
from ffs.states.clouds import most_typical
from ffs.states.conditions import Quantities, describe_basins
from ffs.states.equations import RateEquations
from ffs.states.naming import name_states, state_meant, write_condition
from ffs.states.proposal import FoundState as FoundState  # released programs import these two from here
from ffs.states.proposal import Proposal as Proposal
from ffs.states.remarks import remarks
from ffs.states.settling import Basin, Search
from ffs.states.solved import with_solved_depths

_SHARE = 1 / 3  # of the time limit of a run, for its search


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
    model: Model,
    max_seconds: float | None,
    stored_model: Path | None,
    progress: bool = True,
    asked: Sequence[str] = (),
) -> Proposal:
    """Return the states of a run. They do not depend on its seed, and a run that is resumed keeps its own.

    Args:
        model: The model, after its protocol.
        max_seconds: The run's time limit, of which the search gets a part.
        stored_model: The model file of the run's folder, if it has one.
        progress: Whether to show a bar.
        asked: The user's names for states. A state that one of them describes gets that name.
    """
    kept: Mapping[str, State] = {}
    if stored_model and stored_model.is_file():
        with suppress(InputError):  # the folder will say why it holds another run
            stored = after_protocol(load(stored_model, **model.source.options))
            if stored.network.variables == model.network.variables and all(
                s.start for s in stored.states.values()
            ):
                kept = stored.states
    return _search(model, 0, max_seconds and max_seconds * _SHARE, progress, kept, asked)


def _search(
    model: Model,
    seed: int,
    max_seconds: float | None,
    shown: bool,
    kept: Mapping[str, State],
    asked: Sequence[str] = (),
) -> Proposal:
    """Search for states. Those that are `kept` stand, and the search only describes them."""
    model = after_protocol(model)
    check_samplable(model)
    refuse_delays(
        model.network,
        "the search for states",
        "Name the states, or give two conditions with --from and --to.",
    )
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed is {seed!r}. Give a whole number, 0 or more.")
    if max_seconds is not None and not (isinstance(max_seconds, Real) and max_seconds > 0):
        raise InputError(f"The time limit is {max_seconds!r}. Give a number of seconds above 0.")
    network, deadline = model.network, time.monotonic() + (max_seconds or math.inf)
    origin = initial_state(network)
    dead = bool(network.reactions) and not network.propensities(origin).any()
    if not dead:
        check_alive(model, origin)
    equations = RateEquations(network, origin, deadline)
    with (
        single_threaded(),
        np.errstate(all="ignore"),
        progress_bar("states", last="searching", shown=shown) as progress,
    ):
        search = Search(equations, Stream(int(seed)), partial(progress, "searching"))
        search.run()
        if dead and not any(network.propensities(basin.cloud).any() for basin in search.basins):
            check_alive(model, origin)

        equations.deadline = math.inf  # what was found is described in full
        named, basins = {}, {}
        listing = _recalled(model, kept, search) if kept else _proposed(model, search, equations, asked)
        for name, state, basin in listing:
            named[name], basins[name] = state, basin
        conditions = {name: parse_condition(model, state.condition) for name, state in named.items()}
        basins = with_solved_depths(network, basins, conditions, search.core & ~search.sites, deadline)
        found = {name: _found(model, named[name], basins[name], search.core, equations) for name in named}
    return Proposal(with_states(model, named), found, tuple(remarks(model, search, basins, found, dead)))


def _found(
    model: Model, state: State, basin: Basin, core: np.ndarray, equations: RateEquations
) -> FoundState:
    network, condition = model.network, parse_condition(model, state.condition)
    return FoundState(
        condition=state.condition,
        levels=Quantities(model, [basin.cloud], core).means(0),
        share=float(_meets(model, state.condition, basin.cloud).mean()),
        absorbing=not network.propensities(np.array(state.start)).any(),
        lifetime=basin.lifetime,
        depth=basin.depth if math.isfinite(basin.depth) else None,
        reachable=not why_unreachable(network, equations.origin, condition),
        noise_made=state.condition != "true" and _drifts_away(basin, core, equations),
    )


def _drifts_away(basin: Basin, core: np.ndarray, equations: RateEquations) -> bool:
    """Return whether the rate equations take the middle of a basin to rest outside it."""
    if basin.is_stable_point or len(basin.cloud) == 1:
        return False
    end = equations.ends(basin.cloud.mean(axis=0)[None])[0]
    low, high = np.quantile(basin.cloud, [0.01, 0.99], axis=0)
    return bool(((end < low - 1) | (end > high + 1))[core].any())


def _meets(model: Model, condition: str, cloud: Floats) -> np.ndarray:
    return model.network.evaluate([parse_condition(model, condition)], cloud)[:, 0] != 0


def _proposed(
    model: Model, search: Search, equations: RateEquations, asked: Sequence[str]
) -> Iterator[tuple[str, State, Basin]]:
    clouds = [basin.cloud for basin in search.basins]
    described = list(describe_basins(model, clouds, search.core, equations))
    quantities = Quantities(model, clouds, search.core)
    levels = [quantities.means(one.basin) for one in described]
    names = name_states(model, [one.apart for one in described], levels)
    renamed = {state_meant(model, text, dict(zip(names, levels, strict=True))): text for text in asked}
    for name, (index, apart, committed) in zip(names, described, strict=True):
        condition = write_condition(model, [*apart, *committed])
        start = most_typical(clouds[index], _meets(model, condition, clouds[index]))
        yield renamed.get(name, name), State(condition, tuple(start.tolist())), search.basins[index]


def _recalled(model: Model, kept: Mapping[str, State], search: Search) -> Iterator[tuple[str, State, Basin]]:
    for name, state in kept.items():
        inside = (b for b in search.basins if _meets(model, state.condition, b.cloud).mean() > 0.3)
        yield name, state, next(inside, Basin(np.array([state.start])))
