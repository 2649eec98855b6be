"""Which constants set each lifetime, and whether another value of one would give the rows that are not explained."""

from __future__ import annotations

import math
from dataclasses import replace

import ffs
from model_gen import Settings, to_sbml
from paper.effort import Effort
from paper.lifetimes import summary
from paper.store import Tables
from paper.variants import OTHER, label, load

PAIR_ERROR = 0.25


def measure(settings: Settings, state: str, effort: Effort, *, error: float) -> Tables:
    """Return a row for each parameter, from one run."""
    model = load(settings)
    estimate = effort.rate(model, state, OTHER[state], error, sensitivities=True)
    run = {name: summary(estimate)[name] for name in ("generations", "warnings")}
    head = {"variant": label(settings), "state": state, **run, "time_error": estimate.relative_error}
    rows = [
        {**head, "parameter": name, "at": model.symbols[name].value, "value": one.value, "error": one.error}
        for name, one in (estimate.sensitivities or {}).items()
    ]
    return {"sensitivities": rows}


def pair(settings: Settings, state: str, name: str, effort: Effort, *, step: float) -> Tables:
    """Return the sensitivity to one parameter from two runs, with its logarithm moved by `step` to either side."""
    value, runs = load(settings).symbols[name].value, []
    for number, sign in enumerate((1, -1)):
        model = ffs.load(to_sbml(settings), set={name: value * math.exp(sign * step)})
        runs.append(replace(effort, seed=effort.seed + number).rate(model, state, OTHER[state], PAIR_ERROR))
    above, below = (summary(run) for run in runs)
    row = {
        "variant": label(settings),
        "state": state,
        "parameter": name,
        "value": math.log(above["generations"] / below["generations"]) / (2 * step),
        "error": math.hypot(above["error"], below["error"]) / (2 * step),
        "warnings": " ".join(filter(None, [above["warnings"], below["warnings"]])),
    }
    return {"pairs": [row]}
