"""Which constants set each lifetime, and whether another value of one would give the rows that are not explained."""

from __future__ import annotations

from model_gen import Settings
from paper.effort import Effort
from paper.lifetimes import summary
from paper.store import Tables
from paper.variants import OTHER, label, load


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
