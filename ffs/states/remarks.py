"""What a search has to say beyond its states."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping

import numpy as np

from ffs.model.expr import Floats
from ffs.model.model import Model
from ffs.model.notices import Code, Notice
from ffs.model.wording import in_units, listed
from ffs.states.depth import DEEP
from ffs.states.proposal import FoundState
from ffs.states.settling import Basin, Search


def remarks(
    model: Model, search: Search, basins: Mapping[str, Basin], states: Mapping[str, FoundState], dead: bool
) -> Iterator[Notice]:
    """Yield the notices of a search. `dead` says that nothing can fire from the initial amounts."""

    def around(cloud: Floats) -> str:
        levels = zip(model.network.variables, np.median(cloud, axis=0), strict=True)
        return listed(f"{name} = {x:.0f}" for name, x in itertools.compress(levels, search.core))

    def lasts(basin: Basin) -> str:
        shallow = f"is only {basin.depth:.1f} deep in -ln(probability), and " if basin.depth < DEEP else ""
        return f"{shallow}lasts only about {in_units(f'{basin.lifetime:.2g}', model.time_unit)}"

    if dead:
        yield Notice(
            Code.DEAD_START,
            "No reaction can fire from the initial amounts, so the search began from other amounts with the same "
            "conserved totals.",
        )
    for name, basin in basins.items():
        if basin.lifetime:
            yield Notice(
                Code.SHORT_LIVED,
                f"{name} is short-lived at this size: it {lasts(basin)}. Its times depend on its condition.",
            )
    for name, state in states.items():
        if state.noise_made:
            yield Code.NOISE_MADE.notice(
                f"{name} is made by noise alone: the rate equations have no stable point there. It lasts because some "
                "species has few molecules or none, and it fades as the size grows."
            )
        if not state.reachable:
            yield Code.NOT_FROM_START.notice(
                f"The start cannot reach {name}: no sequence of reactions leads there from the initial amounts."
            )
    for basin in search.fleeting:
        yield Notice(
            Code.SHORT_LIVED,
            f"The mean drift is also stable around ({around(basin.cloud)}), but at this size that "
            f"{lasts(basin)}, so it is not counted as a state. With more molecules it would last longer.",
        )
    if count := len(search.unsettled) or search.out_of_time:
        where = f" They were last around ({around(search.unsettled)})." if len(search.unsettled) else ""
        cause = (
            "The time for the search ran out. Give a larger --max-seconds, or none."
            if search.out_of_time
            else "The model may grow without bound, or relax too slowly: mark its fast reactions with --fast, or "
            "lower --system-size."
        )
        loose = f": {count} of its trajectories settled in no state.{where}" if where else "."
        yield Notice(Code.UNSETTLED, f"The search is incomplete, and may have missed a state{loose} {cause}")
