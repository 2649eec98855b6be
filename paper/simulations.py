"""The results that plain simulation gives."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import xarray

import ffs
from model_gen import Settings, mean_levels, to_antimony
from paper.effort import Effort
from paper.store import Tables
from paper.variants import GENERATION, LYSOGEN, OTHER, PROTEIN, STATES, columns, load

HOLD = 5  # generations for which a run must stay in a state to count as held
MRNA_DECAY = 0.005776  # per second: a promoter's activity is this times its mean mRNA
INDUCED_SHARE = 0.6  # of the anti-immune level of Cro, as in that state's definition
DEPLETION_CI = 300


def trajectory(settings: Settings, state: str, effort: Effort) -> Tables:
    run = effort.simulate(load(settings), state, generations=20, runs=1, steps=200).isel(run=0)
    series = zip(run.time.values / 3600, run.CI_total.values, run.Cro_total.values, strict=True)
    return {"trajectories": [{"state": state, "hours": t, "CI": ci, "Cro": cro} for t, ci, cro in series]}


def stability(settings: Settings, family: str, effort: Effort) -> Tables:
    """For each state, how many runs hold it, and its protein's level while they do."""
    rows = []
    for state in STATES:
        runs = effort.simulate(load(settings), state, HOLD, runs=32)
        rows.append({"family": family, **columns(settings), **_holding(runs, state)})
    return {"stability": rows}


def level(settings: Settings, state: str, effort: Effort) -> Tables:
    runs = effort.simulate(load(settings), state, 2 * HOLD, runs=128, steps=200)
    activity = mean("P_R", MRNA_DECAY * runs.MCro.where(_settled(runs, state)))
    return {"levels": [{**columns(settings), "rnap": settings.rnap, **_holding(runs, state), **activity}]}


def promoters(settings: Settings, effort: Effort) -> Tables:
    """Transcripts a second from all three copies, with CI clamped and no Cro."""
    runs = effort.simulate(load(settings), LYSOGEN, 2, runs=32).sel(time=slice(GENERATION / 2, None))
    activities = mean("P_RM", MRNA_DECAY * runs.MCI) | mean("P_R", MRNA_DECAY * runs.MCro)
    return {"promoters": [{**columns(settings), "CI": settings.clamp_ci, **activities}]}


def induction(settings: Settings, effort: Effort) -> Tables:
    cro = effort.simulate(load(settings), LYSOGEN, HOLD, runs=64).Cro_total
    induced = (cro >= INDUCED_SHARE * mean_levels(settings)["Cro_total"]).any("time")
    row = {"CI": settings.clamp_ci, "runs": cro.sizes["run"], "induced": int(induced.sum())}
    return {"induction": [row | mean("Cro", cro.isel(time=[-1]))]}


def depletion(settings: Settings, effort: Effort) -> Tables:
    """The exact equilibrium of a pool of CI, read at time 0, before any of it binds an operator."""
    forms = {"monomers": "CI", "dimers": "CI2", "bound_dimers": "DCI2"}
    head, end, tail = to_antimony(replace(settings, clamp_ci=0, cro=False)).rpartition("\nend")
    rules = "".join(f"\n{name} := {species}" for name, species in forms.items())
    model = ffs.load(head + rules + end + tail, set={"CI": DEPLETION_CI})
    first = ffs.simulate(model, until=1, steps=1, seed=effort.seed, workers=1).isel(run=0, time=0)
    row = {**columns(settings), "dimerisation": settings.dimerisation}
    return {"depletion": [row | {name: float(first[name]) for name in forms}]}


def mean(name: str, values: xarray.DataArray) -> dict[str, float]:
    """The mean of all that is not NaN, and its standard error, with the run as the independent unit."""
    sums, counts = values.sum("time").values, values.count("time").values
    runs = np.count_nonzero(counts)
    if runs < 2:
        return {name: math.nan, f"{name}_error": math.nan}
    average = sums.sum() / counts.sum()
    error = math.sqrt(((sums - average * counts) ** 2).sum() * runs / (runs - 1)) / counts.sum()
    return {name: float(average), f"{name}_error": float(error)}


def _held(runs: xarray.Dataset, state: str) -> xarray.DataArray:
    """True until the other protein first draws level."""
    return (runs[PROTEIN[state]] <= runs[PROTEIN[OTHER[state]]]).cumsum("time") == 0


def _settled(runs: xarray.Dataset, state: str) -> xarray.DataArray:
    return _held(runs, state) & (runs.time >= 2 * GENERATION)


def _holding(runs: xarray.Dataset, state: str) -> dict[str, Any]:
    held = _held(runs, state).sel(time=HOLD * GENERATION, method="nearest")
    level = mean("level", runs[PROTEIN[state]].where(_settled(runs, state)))
    return {"state": state, "runs": runs.sizes["run"], "held": int(held.sum()), **level}
