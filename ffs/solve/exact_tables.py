"""From a solution of the master equation to the tables of an estimate."""

from __future__ import annotations

from typing import Any

import numpy as np

from ffs.exact.cycle import Cycle
from ffs.exact.paths import Excursions, Paths
from ffs.model.expr import Floats, names
from ffs.model.model import Model
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed
from ffs.solve.paths import path_formulas

_CELLS = {1: 400, 2: 60}  # the most along each axis of the committor's map, by the number of axes


def growth(history: list[tuple[int, float, float]]) -> dict[str, Any]:
    """The rounds in which the set of states grew. There are no interfaces, but their columns are there."""
    states, times, errors = np.array([row for row in history if row[2] < 1]).reshape(-1, 3).T
    counts = dict.fromkeys(("trials", "successes", "events"), np.zeros(0, np.int64))
    return {
        "state_count": history[-1][0],
        "_interfaces": dict.fromkeys(("level", "probability", "weight", "jumped", "step"), np.zeros(0))
        | counts,
        "_convergence": {
            "events": np.zeros(len(states)),
            "states": states,
            "mean_time": times,
            "low": times * (1 - errors),
            "high": times * (1 + errors),
        },
    }


def drawn_paths(model: Model, cycle: Cycle, paths: Paths) -> dict[str, Any]:
    part = cycle.space.network
    padding = 0 * paths.times
    values = {
        name: part.evaluate([formula], paths.states)[..., 0] + padding
        if part.index.keys() >= set(names(formula))
        else np.nan * padding
        for name, formula in path_formulas(model).items()
    }
    weights = np.ones(len(padding)) / max(len(padding), 1)
    return {
        "events": paths.jumps,
        "_paths": {"weight": weights, "time": paths.times, "level": paths.committor},
        "_path_values": values,
    }


def left_out(model: Model, cycle: Cycle, paths: int) -> list[Notice]:
    notices = []
    changing = {name for reaction in model.network.reactions for name, _ in reaction.change}
    if dropped := [n for n in model.network.species if n in changing and n not in cycle.space.network.index]:
        message = (
            f"Nothing that is asked depends on {listed(dropped)}, so the solve and its paths leave that out."
        )
        notices.append(Notice(Code.SPECTATORS, message))
    if not paths:
        message = (
            "No transition path is given: drawing one would take too many reactions, or too much memory."
        )
        notices.append(Notice(Code.NO_PATHS, message))
    return notices


def committor_map(cycle: Cycle, excursions: Excursions) -> dict[str, Any]:
    """The mean committor over the one or two variables that change most on the way."""
    space, times = cycle.space, cycle.times[: len(cycle.there)] * cycle.hopeful[: len(cycle.there)]
    arriving = cycle.arriving & (cycle.flows > 0)
    points, flows = space.states[cycle.there], cycle.flows[arriving]
    landings = space.states[cycle.reached[arriving]]
    before, after = np.average(points, 0, times), np.average(landings, 0, flows)
    change = np.nan_to_num(
        np.abs(after - before) / np.sqrt(1 + np.abs(after + before) / 2)
    )  # in Poisson noise
    varying = [i for i in np.argsort(-change, kind="stable") if np.ptp(space.states[:, i]) > 0]
    axes = varying[:2][::-1]  # as the paths are plotted

    # Far tails that no passage needs would crowd out the rest.
    rates = np.bincount(cycle.chain.sources, cycle.chain.rates, cycle.chain.size)[: len(times)]
    shown, landed = times * rates > 1e-4 * cycle.arrivals, flows > 1e-4 * flows.max()
    coordinates = np.concatenate([points[shown], landings[landed]])[:, axes]
    weights = np.append(times[shown], flows[landed] / rates.mean())
    committor = np.append(excursions.committor[shown], np.ones(landed.sum()))
    binned = np.column_stack([_binned(column, _CELLS[len(axes)]) for column in coordinates.T])
    cells, which = np.unique(binned, axis=0, return_inverse=True)
    means = np.bincount(which, weights * committor) / np.bincount(which, weights)
    labels = [space.network.variables[i] for i in axes]
    columns = {name + "_" * (name == "committor"): cells[:, i] for i, name in enumerate(labels)}
    return {"_committor": {**columns, "committor": means}}


def _binned(values: Floats, most: int) -> Floats:
    if len(np.unique(values)) <= most:
        return values
    width = np.ptp(values) / most
    width = width if (values % 1).any() else np.ceil(width)
    return values.min() + width * np.floor((values - values.min()) / width) + width // 2
