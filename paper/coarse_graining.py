"""What coarse-graining saves, and what it changes."""

from __future__ import annotations

import time
from dataclasses import replace

import ffs
from model_gen import Settings
from paper.effort import Effort
from paper.simulations import mean
from paper.store import Tables
from paper.variants import GENERATION, LYSOGEN, label, load

NETWORKS = {"full": False, "coarse": True}
INDUCED = "Cro_total >= 100"


def speed(settings: Settings, state: str, effort: Effort) -> Tables:
    """CPU seconds for one generation of one run."""
    alone = replace(effort, workers=1)  # so that this process does all the work
    costs = {
        name: _cost(load(settings, coarse), state, alone, 0.05 if effort.quick else 1.0)
        for name, coarse in NETWORKS.items()
    }
    return {"speed": [{"variant": label(settings), "state": state, **costs}]}


def level(settings: Settings, effort: Effort) -> Tables:
    row: dict[str, object] = {"variant": label(settings), "quantity": "CI in the lysogen"}
    generations = 0.25 if effort.quick else 4
    for name, coarse in NETWORKS.items():
        runs = effort.simulate(load(settings, coarse), LYSOGEN, generations, runs=256 if coarse else 32)
        row |= mean(name, runs.CI_total.sel(time=slice(generations * GENERATION / 4, None)))
    return {"coarse_error": [row]}


def passage(settings: Settings, effort: Effort) -> Tables:
    row: dict[str, object] = {"variant": label(settings), "quantity": f"generations to {INDUCED}"}
    doubts = []
    for name, coarse in NETWORKS.items():
        found = effort.rate(load(settings, coarse), LYSOGEN, INDUCED, 0.02 if coarse else 0.07)
        error = found.generations and found.relative_error and found.generations * found.relative_error
        row |= {name: found.generations, f"{name}_error": error}
        doubts += [f"{name}:{warning.code}" for warning in found.warnings]
    return {"coarse_error": [row | {"warnings": " ".join(doubts)}]}


def _cost(model: ffs.Model, state: str, effort: Effort, least_seconds: float) -> float:
    """Runs lengthen until they can be timed. The shortest gives the fixed cost, which is taken off."""

    def timed(generations: float) -> float:
        began = time.process_time()
        effort.simulate(model, state, generations, runs=1, steps=1)
        return time.process_time() - began

    generations = 1e-9
    timed(generations)  # compiles
    fixed = timed(generations)
    while (seconds := timed(generations) - fixed) < least_seconds:
        generations *= 3 if seconds > least_seconds / 30 else 10
    return seconds / generations
