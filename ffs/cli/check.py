"""Say how a model was read, and whether it can be sampled."""

from __future__ import annotations

import argparse
import json
import textwrap
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ffs.backends.diagnosis import diagnose
from ffs.backends.events import initial_state
from ffs.cli import options
from ffs.cli.notices import Notices
from ffs.model.conservation import conserved_totals
from ffs.model.errors import InputError
from ffs.model.expr import Floats
from ffs.model.model import Model, why_nothing_fires
from ffs.model.wording import listed, weighted_sum

FORMAT_VERSION = 1
_SHOWN = 12  # items of a list; --json gives them all


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object, with every list in full")


def execute(arguments: argparse.Namespace) -> int:
    with Notices(arguments) as notices:
        model = notices.read_model()
        report = examine(model)
        notices.clear()  # the report lists them all
    print(json.dumps(report) if arguments.json else "\n".join(_lines(report, model.labels)))
    return 0


def examine(model: Model) -> dict[str, Any]:
    """Return all that the command reports, as JSON has it.

    A fault of the model raises `InputError`. What only rules out sampling is listed under `obstacles`.
    """
    from ffs.sbml import formula_notices, parse_formula

    network = model.network
    initial = _valid(model, initial_state(network))
    for formula in model.order_parameters.values():
        parse_formula(model, formula)
    totals = [
        {
            "weights": total.weights,
            "value": sum(w * initial[network.index[s]] for s, w in total.weights.items()),
        }
        for total in conserved_totals(network)
    ]
    obstacles = list(_obstacles(model, initial))
    notices = model.notices + formula_notices(model, model.states, model.order_parameters.values())
    return {
        "version": FORMAT_VERSION,
        "model": model.name,
        "species": dict(zip(network.species, map(int, initial), strict=False)),
        "names": dict(model.names),
        "reactions": [reaction.id for reaction in network.reactions],
        "events": [event.id for event in network.events],
        "observables": list(model.observables),
        "pools": {pool.id: dict(pool.weights) for pool in model.pools},
        "conserved": totals,
        "states": {name: state.condition for name, state in model.states.items()},
        "time_unit": model.time_unit,
        "generation_time": model.generation_time,
        "notices": [notice.to_json() for notice in notices],
        "can_sample": not obstacles,
        "obstacles": obstacles,
    }


def _valid(model: Model, point: Floats) -> Floats:
    """Return the point, or raise `InputError` if a propensity there is negative or not finite."""
    propensities = model.network.propensities(point)
    if not (np.isfinite(propensities) & (propensities >= 0)).all():
        raise diagnose(model.network, point)
    return point


def _obstacles(model: Model, initial: Floats) -> Iterator[str]:
    """Yield each reason why the model has no rate that could be sampled."""
    from ffs.problem.protocol import after_protocol
    from ffs.sbml import parse_condition

    try:
        settled = after_protocol(model)
    except InputError as error:
        yield str(error)
        return
    if settled is not model:
        model = settled
        initial = initial_state(settled.network)
    network = model.network
    conditions = {name: parse_condition(model, state.condition) for name, state in model.states.items()}
    starts = {n: _valid(model, initial_state(network, s.start)) for n, s in model.states.items() if s.start}
    if network.reads_time:
        yield "The model depends on time, so it has no stationary switching rate. Use `probability` or `simulate`."
    elif not network.delays and not any(
        network.propensities(point).any() for point in (initial, *starts.values())
    ):
        yield why_nothing_fires(model)
    for name, point in starts.items():
        holds = dict(zip(conditions, network.evaluate(conditions.values(), point), strict=True))
        if not holds.pop(name):
            yield f"The start of state {name!r} does not meet its condition. Move the start into the state."
        elif len(holds) == 1 and all(holds.values()):
            yield f"The two states overlap at the start of {name!r}. Narrow their conditions."


def _lines(report: dict[str, Any], labels: dict[str, str]) -> Iterator[str]:
    def section(title: str, items: Iterable[str], most: int = _SHOWN) -> Iterator[str]:
        items = list(items)
        more = [f"and {len(items) - most} more"] if len(items) > most else []
        for i, item in enumerate(items[:most] + more):
            lead = f"{title if i == 0 else '':<13}"
            printable = "".join(c if c.isprintable() else " " for c in item)
            yield textwrap.fill(
                printable, 110, initial_indent=lead, subsequent_indent=" " * 15, break_on_hyphens=False
            )

    def counted(names: list[str]) -> list[str]:
        return [f"{len(names)}: {listed(names, _SHOWN)}"] if names else []

    generation = report["generation_time"]
    yield from section("Model", [report["model"]])
    species = [f"{labels.get(id, id)}={count}" for id, count in report["species"].items()]
    yield from section("Species", counted(species))
    yield from section("Reactions", counted(report["reactions"]) or ["none"])
    yield from section("Events", counted(report["events"]))
    yield from section("Observables", counted([labels.get(id, id) for id in report["observables"]]))
    yield from section("Time unit", [report["time_unit"] or "not stated"])
    yield from section("Generation", [f"{generation:g}"] if generation else [])
    totals = [
        f"{weighted_sum(t['weights'].items(), _SHOWN)} = {t['value']:.15g}" for t in report["conserved"]
    ]
    yield from section("Conserved", totals or ["no total"])
    yield from section("States", (f"{name}: {condition}" for name, condition in report["states"].items()))
    said = {False: list[str](), True: list[str]()}
    for notice in report["notices"]:
        said[notice["important"]].append(f"[{notice['code']}] {notice['message']}")
    yield from section("Notices", said[False] if report["notices"] else ["none"], len(said[False]) or 1)
    yield from section("IMPORTANT", said[True], len(said[True]))
    ready = "Can be sampled." if len(report["states"]) > 1 else "Can be sampled, given --from and --to."
    yield from section("Verdict", [f"Cannot be sampled. {why}" for why in report["obstacles"]] or [ready])
