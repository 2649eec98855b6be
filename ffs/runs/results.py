"""An estimate as files. Every later release must read what this one writes."""

from __future__ import annotations

import io
import math
from contextlib import suppress
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ffs.model.errors import InputError
from ffs.model.notices import Notice
from ffs.problem.passage import conditions_of
from ffs.results.estimate import Estimate
from ffs.results.methods import methods
from ffs.results.record import Columns, Exit, Sensitivity
from ffs.results.tables import to_csv
from ffs.runs.files import Damaged, digest, seal, unseal, write
from ffs.sbml import annotation
from ffs.sbml.markup import parse_xml

MODEL, RESULT, _PATHS = "model.xml", "result.json", "paths.csv"
# Version 1 lacks the method asked for, the conditions, the flux and the methods.
_KIND, _VERSION = "ffs result", 2
_REMEDY = "Run the same command again to make it anew"


class Result(NamedTuple):
    estimate: Estimate
    target: float  # the error that was asked for
    versions: dict[str, str]
    method: str = "auto"  # that was asked for


def save_result(folder: Path, result: Result) -> None:
    estimate = result.estimate
    values = {f.name: getattr(estimate, f.name) for f in fields(estimate) if not f.name.startswith("_")}
    values |= {name: list(map(asdict, values[name])) for name in ("warnings", "notices")}
    if estimate.sensitivities:  # as rows, which keep their order
        values["sensitivities"] = [(name, *one) for name, one in estimate.sensitivities.items()]
    paths = _paths_csv(estimate)
    record = {
        "error_target": result.target,
        "method_asked": result.method,
        "versions": result.versions,
        "estimate": values,
        "interfaces": _listed(estimate._interfaces),
        "convergence": _listed(estimate._convergence),
        "committor": _listed(estimate._committor),
        "phases": _listed(estimate._phases),
        "paths": {"sha256": digest(paths), "columns": list(estimate._path_values)},
        "species": estimate._species,
        "labels": dict(estimate._labels),
    }
    files = {_PATHS: paths, RESULT: seal(_KIND, _VERSION, record)}
    if estimate.order_parameter:
        files = {"order_parameter.txt": f"{estimate.order_parameter}\n".encode(), **files}
    write(folder, files)


def read_result(folder: Path) -> Result:
    try:
        record = unseal(folder / RESULT, _KIND, _VERSION)
    except Damaged:
        raise Damaged(folder / RESULT, _REMEDY) from None
    values = record["estimate"]
    values |= {name: tuple(Notice(**n) for n in values[name]) for name in ("warnings", "notices")}
    values["interval"] = values["interval"] and tuple(values["interval"])
    if values.get("sensitivities"):
        values["sensitivities"] = {name: Sensitivity(*one) for name, *one in values["sensitivities"]}
    if values.get("exits"):
        values["exits"] = {name: Exit(*one) for name, one in values["exits"].items()}
    estimate = Estimate(
        **values,
        _species=tuple(record["species"]),
        _labels=record.get("labels", {}),
        _interfaces=_arrays(record["interfaces"]),
        _convergence=_arrays(record["convergence"]),
        _committor=_arrays(record.get("committor", {})),
        _phases=_arrays(record.get("phases", {})),
        **_read_paths(folder / _PATHS, **record["paths"]),
    )
    result = Result(estimate, record["error_target"], record["versions"], record.get("method_asked", "auto"))
    return _upgraded(result, folder.parent / MODEL) if record["version"] == 1 else result


def _upgraded(result: Result, model: Path) -> Result:
    """The conditions come from the run's model. The flux and the crossing probability were not kept."""
    estimate = result.estimate
    with suppress(OSError, UnicodeError, InputError):  # the numbers open without it
        states = annotation.from_sbml(parse_xml(model.read_text(encoding="utf-8"))).states
        named = {name: condition for name, (condition, _) in states.items()}
        estimate = replace(estimate, conditions=conditions_of(named, estimate.from_state, estimate.to_state))
    return result._replace(
        estimate=replace(estimate, methods=methods(estimate, result.target, result.versions))
    )


def _listed(columns: Columns) -> dict[str, list[float | str]]:
    """JSON has no infinity, so that is written as text."""
    return {name: [x if math.isfinite(x) else str(x) for x in xs.tolist()] for name, xs in columns.items()}


def _arrays(columns: dict[str, list[float | str]]) -> Columns:
    return {
        name: np.array([float(x) if isinstance(x, str) else x for x in xs]) for name, xs in columns.items()
    }


def _paths_csv(estimate: Estimate) -> bytes:
    text = io.StringIO()
    text.write(to_csv([["path", "step", "weight", "time", "level", *estimate._path_values]]))
    if paths := estimate._paths:
        path, step = np.nonzero(~np.isnan(paths["time"]))
        by_step = [paths["time"], paths["level"], *estimate._path_values.values()]
        table = np.column_stack([path, step, paths["weight"][path], *(x[path, step] for x in by_step)])
        whole = (np.isfinite(table) & (table == np.round(table))).all(axis=0)
        line = ",".join("%d" if is_whole else "%r" for is_whole in whole) + "\n"
        text.writelines(line % tuple(row) for row in table.tolist())
    return text.getvalue().encode()


def _read_paths(file: Path, sha256: str, columns: list[str]) -> dict[str, Any]:
    try:
        data = file.read_bytes().replace(b"\r\n", b"\n")
    except OSError:
        data = b""
    if digest(data) != sha256:
        raise Damaged(file, _REMEDY)
    if not columns:
        return {}
    lines = data.decode().splitlines()[1:]
    table = np.loadtxt(lines, delimiter=",", ndmin=2) if lines else np.zeros((0, 5 + len(columns)))
    path, step = table[:, :2].astype(int).T
    padded = np.full((table.shape[1] - 2, path.max(initial=-1) + 1, step.max(initial=-1) + 1), np.nan)
    padded[:, path, step] = table[:, 2:].T
    weight, time, level, *values = padded
    return {
        "_paths": {"weight": weight[:, :1].ravel(), "time": time, "level": level},
        "_path_values": dict(zip(columns, values, strict=True)),
    }
