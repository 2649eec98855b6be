"""An estimate is written as files here, and read back. Every later release must read what this one writes."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, fields, replace
from pathlib import Path

import numpy as np

from ffs.model.answer import Columns, Exit, LogExit, Quantity, Sensitivity, Tables, Uncertainty
from ffs.model.errors import InputError
from ffs.model.notices import Notice
from ffs.problem.regions import conditions_of
from ffs.results.estimate import Estimate
from ffs.results.methods import methods
from ffs.results.tables import to_csv
from ffs.runs.files import Damaged, digest, read_versioned_json, versioned_json, write
from ffs.runs.routes import route_from_json, route_to_json
from ffs.runs.store import MODEL, RESULT, Stored
from ffs.sbml import annotation
from ffs.sbml.markup import parse_xml

_PATHS = "paths.csv"
# Version 1 lacks the method asked for, the conditions, the flux and the methods. Version 2 lacks the logarithms of
# what overflows, the barrier, the levels of the states and the rare exits.
_KIND = "ffs result"
_VERSION = 3
_REMEDY = "Run the same command again to make it anew"
_TABLES = ("interfaces", "convergence", "committor", "phases")


def save_result(folder: Path, stored: Stored[Estimate]) -> None:
    estimate = stored.result
    values = {f.name: getattr(estimate, f.name) for f in fields(estimate) if not f.name.startswith("_")}
    values |= {name: list(map(asdict, values[name])) for name in ("warnings", "notices")}
    if estimate.sensitivities:  # as rows, which keep their order
        values["sensitivities"] = [(name, *one) for name, one in estimate.sensitivities.items()]
    paths = _paths_csv(estimate)
    record = {
        "error_target": stored.target,
        "method_asked": stored.method,
        "versions": stored.versions,
        "estimate": values,
        **{name: _listed(getattr(estimate._tables, name)) for name in _TABLES},
        "log10": estimate._log10,
        "log10_exits": {name: _numbers(one) for name, one in (estimate._log_exits or {}).items()} or None,
        "rare_exits": {
            name: (time.value, time.relative_error) for name, time in estimate._rare_exits.items()
        },
        "routes": [route_to_json(route) for route in estimate._routes],
        "levels": {state: list(levels.items()) for state, levels in estimate._levels.items()},
        "paths": {"sha256": digest(paths), "columns": list(estimate._tables.path_values)},
        "species": estimate._species,
        "labels": dict(estimate._labels),
    }
    files = {_PATHS: paths, RESULT: versioned_json(_KIND, _VERSION, record)}
    if estimate.order_parameter:
        files = {"order_parameter.txt": f"{estimate.order_parameter}\n".encode(), **files}
    write(folder, files)


def read_result(folder: Path) -> Stored[Estimate]:
    try:
        record = read_versioned_json(folder / RESULT, _KIND, _VERSION)
    except Damaged:
        raise Damaged(folder / RESULT, _REMEDY) from None
    values = record["estimate"]
    values |= {name: tuple(Notice(**n) for n in values[name]) for name in ("warnings", "notices")}
    values["interval"] = values["interval"] and tuple(values["interval"])
    if values.get("sensitivities"):
        values["sensitivities"] = {name: Sensitivity(*one) for name, *one in values["sensitivities"]}
    if values.get("uncertainty"):
        values["uncertainty"] = Uncertainty.from_json(values["uncertainty"])
    if values.get("exits"):
        values["exits"] = {name: Exit(*one) for name, one in values["exits"].items()}
    paths, path_values = _read_paths(folder / _PATHS, **record["paths"])
    log10 = record.get("log10")
    log_exits = record.get("log10_exits")
    estimate = Estimate(
        **values,
        _species=tuple(record["species"]),
        _labels=record.get("labels", {}),
        _log10=log10 and tuple(log10),
        _log_exits=log_exits and {name: LogExit(*map(float, one)) for name, one in log_exits.items()},
        _rare_exits={name: Quantity(*time) for name, time in record.get("rare_exits", {}).items()},
        _routes=tuple(map(route_from_json, record.get("routes", ()))),
        _levels={state: dict(levels) for state, levels in record.get("levels", {}).items()},
        _tables=Tables(
            paths=paths, path_values=path_values, **{name: _arrays(record.get(name, {})) for name in _TABLES}
        ),
    )
    stored = Stored(estimate, record["error_target"], record.get("method_asked", "auto"), record["versions"])
    return _upgraded(stored, folder.parent / MODEL) if record["version"] == 1 else stored


def _upgraded(stored: Stored[Estimate], model: Path) -> Stored[Estimate]:
    """Add the conditions, from the run's model, and the methods to a result of version 1. Its flux was not kept."""
    estimate = stored.result
    with suppress(OSError, UnicodeError, InputError):  # the numbers open without it
        states = annotation.from_sbml(parse_xml(model.read_text(encoding="utf-8"))).states
        named = {name: condition for name, (condition, _) in states.items()}
        estimate = replace(estimate, conditions=conditions_of(named, estimate.from_state, estimate.to_state))
    return replace(
        stored, result=replace(estimate, methods=methods(estimate, stored.target, stored.versions))
    )


def _numbers(values: Iterable[float]) -> list[float | str]:
    """JSON has no infinity, so that is written as text."""
    return [x if math.isfinite(x) else str(x) for x in values]


def _listed(columns: Columns) -> dict[str, list[float | str]]:
    return {name: _numbers(column.tolist()) for name, column in columns.items()}


def _arrays(columns: dict[str, list[float | str]]) -> Columns:
    return {
        name: np.array([float(x) if isinstance(x, str) else x for x in xs]) for name, xs in columns.items()
    }


def _paths_csv(estimate: Estimate) -> bytes:
    text = io.StringIO()
    text.write(to_csv([["path", "step", "weight", "time", "level", *estimate._tables.path_values]]))
    if paths := estimate._tables.paths:
        path, step = np.nonzero(~np.isnan(paths["time"]))
        by_step = [paths["time"], paths["level"], *estimate._tables.path_values.values()]
        table = np.column_stack([path, step, paths["weight"][path], *(x[path, step] for x in by_step)])
        whole = (np.isfinite(table) & (table == np.round(table))).all(axis=0)
        line = ",".join("%d" if is_whole else "%r" for is_whole in whole) + "\n"
        text.writelines(line % tuple(row) for row in table.tolist())
    return text.getvalue().encode()


def _read_paths(file: Path, sha256: str, columns: list[str]) -> tuple[Columns, Columns]:
    try:
        data = file.read_bytes().replace(b"\r\n", b"\n")
    except OSError:
        data = b""
    if digest(data) != sha256:
        raise Damaged(file, _REMEDY)
    if not columns:
        return {}, {}
    lines = data.decode().splitlines()[1:]
    table = np.loadtxt(lines, delimiter=",", ndmin=2) if lines else np.zeros((0, 5 + len(columns)))
    path, step = table[:, :2].astype(int).T
    padded = np.full((table.shape[1] - 2, path.max(initial=-1) + 1, step.max(initial=-1) + 1), np.nan)
    padded[:, path, step] = table[:, 2:].T
    weight, time, level, *values = padded
    paths = {"weight": weight[:, :1].ravel(), "time": time, "level": level}
    return paths, dict(zip(columns, values, strict=True))
