"""From a solution of the master equation to an answer and its tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ffs.exact.cycle import Cycle
from ffs.exact.paths import Excursions, Paths
from ffs.model.answer import MASTER_EQUATION, NO_INTERFACES, Answer, Columns, Effort, Quantity, Tables
from ffs.model.expr import Floats
from ffs.model.model import Model
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed
from ffs.parallel.progress import Progress
from ffs.solve.job import PATIENT_WORK, Patience
from ffs.solve.paths import path_values

History = Sequence[tuple[int, float, float]]  # for each round: the states, the mean time and its error

_CELLS = {1: 400, 2: 60}  # the most along each axis of the committor's map, by the number of axes


def first_work(patience: Patience, quick: float) -> float:
    """Return the nominal seconds with which a solve begins."""
    return {Patience.QUICK: quick, Patience.PATIENT: PATIENT_WORK, Patience.UNLIMITED: math.inf}[patience]


def show_progress(progress: Progress, error: float) -> None:
    """A solve seeks six digits, so the share that is done is the digits so far over six."""
    progress("solving", min(-math.log10(min(max(error, 1e-6), 1.0)) / 6, 0.99))


def out_of_time(states: int) -> Notice:
    return Notice(
        Code.OUT_OF_TIME,
        f"The time limit was reached at {states:,} states. Give a larger --max-seconds, or none.",
    )


def solved(history: History, mean_time: float, error: float) -> Answer:
    quantity = Quantity(mean_time, error, (mean_time * (1 - error), mean_time * (1 + error)))
    return replace(unanswered(history), quantity=quantity)


def unanswered(history: History, *warnings: Notice) -> Answer:
    """Return an answer that has only the rounds in which the set of states grew."""
    if not history:
        return Answer(method=MASTER_EQUATION, warnings=warnings)
    states, times, errors = np.array([row for row in history if row[2] < 1]).reshape(-1, 3).T
    convergence = {
        "events": np.zeros(len(states)),
        "states": states,
        "mean_time": times,
        "low": times * (1 - errors),
        "high": times * (1 + errors),
    }
    return Answer(
        method=MASTER_EQUATION,
        warnings=warnings,
        effort=Effort(state_count=history[-1][0]),
        tables=Tables(interfaces=NO_INTERFACES, convergence=convergence),
    )


def with_paths(tables: Tables, model: Model, cycle: Cycle, paths: Paths) -> Tables:
    """Add the transition paths, which have equal weights. What the solved part of the network lacks is NaN."""
    values = path_values(model, cycle.space.network, paths.states, paths.times)
    weights = np.ones(len(paths.times)) / max(len(paths.times), 1)
    return replace(
        tables, paths={"weight": weights, "time": paths.times, "level": paths.committor}, path_values=values
    )


def left_out(model: Model, cycle: Cycle, tables: Tables) -> list[Notice]:
    """Return notices of what the paths lack."""
    notices = []
    changing = {name for reaction in model.network.reactions for name, _ in reaction.change}
    if dropped := [n for n in model.network.species if n in changing and n not in cycle.space.network.index]:
        message = (
            f"Nothing that is asked depends on {listed(dropped)}, so the solve and its paths leave that out."
        )
        notices.append(Notice(Code.SPECTATORS, message))
    if not len(tables.paths.get("weight", ())):
        notices.append(Code.NO_PATHS.notice())
    return notices


def committor_map(cycle: Cycle, excursions: Excursions) -> Columns:
    """Return the mean committor over the one or two variables that change most on the way."""
    space, times = cycle.space, cycle.times[: len(cycle.there)] * cycle.hopeful[: len(cycle.there)]
    arriving = cycle.arriving & (cycle.flows > 0)
    points, flows = space.states[cycle.there], cycle.flows[arriving]
    landings = space.states[cycle.reached[arriving]]
    before, after = np.average(points, 0, times), np.average(landings, 0, flows)
    noise = np.sqrt(1 + np.abs(after + before) / 2)  # of a Poisson count
    change = np.nan_to_num(np.abs(after - before) / noise)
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
    return {**columns, "committor": means}


def _binned(values: Floats, most: int) -> Floats:
    if len(np.unique(values)) <= most:
        return values
    width = np.ptp(values) / most
    width = width if (values % 1).any() else np.ceil(width)
    return values.min() + width * np.floor((values - values.min()) / width) + width // 2
