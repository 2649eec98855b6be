"""One compiled libRoadRunner model, driven from state to stop."""

from __future__ import annotations

import math
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ffs.backends.contract import Outcome, Watch
from ffs.backends.roadrunner.document import LIMITS, WATCHED, WINDOW, write
from ffs.model.expr import Floats, entries
from ffs.model.network import Network

_EVENTS_AT_A_GO = 2**15  # the library holds the interpreter lock, which signals and other threads need


class Simulator:
    """After `run`, `time` is that of the last event or of the end, and `level` the order parameter."""

    def __init__(self, network: Network, watch: Watch) -> None:
        import roadrunner

        document = write(network, watch)
        options = roadrunner.LoadSBMLOptions()
        options.conservedMoieties = False
        options.mutableInitialConditions = False
        self._runner = cast(Any, roadrunner.RoadRunner())  # owns the model and the integrator
        self._runner.load(document.sbml, options)
        self._runner.setIntegrator("gillespie")
        self._model = self._runner.model
        self._integrator = self._runner.integrator
        self._integrator.setValue("variable_step_size", False)
        self._runner.simulate(0, 1, 2, ["time"])  # needed before stepping by hand; the brake is on

        parameters = self._model.getGlobalParameterIds()
        self._species = _positions(document.species, self._model.getFloatingSpeciesIds())
        self._inputs = _positions([*LIMITS, *document.settings], parameters)
        self._outputs = _positions([*WATCHED, *(w.index_rule for w in document.windows)], parameters)
        self._indices = self._outputs[len(WATCHED) :]
        self._windows = [(entries(w.table), _positions(w.parameters, parameters)) for w in document.windows]
        self._firsts = [math.nan] * len(self._windows)
        self._amounts = np.zeros(len(document.species))
        self._limits = [0.0] * len(LIMITS)
        self.time = self.level = self._pause = 0.0

    def seed(self, seed: int) -> None:
        self._integrator.setValue("seed", seed)

    def restore(self, state: Floats, limits: Floats) -> None:
        """Begin a trial at time 0."""
        self._limits, self.time = limits.tolist(), 0.0
        self._pause = min(self._limits[0], _EVENTS_AT_A_GO)
        self._amounts[:-1], self._amounts[-1] = state[: len(self._amounts) - 1], 0
        inputs = np.concatenate([[self._pause], limits[1:], state[len(self._amounts) - 1 :]])
        self._model.setFloatingSpeciesAmounts(self._species, self._amounts)
        self._model.setGlobalParameterValues(self._inputs, inputs)
        # A pause uses up random numbers, so the windows must not lie where an earlier call left them.
        self._move_windows()

    def read(self, state: Floats) -> int:
        """Put the species into `state`, and return the count of events."""
        state[: len(self._amounts) - 1] = self._amounts[:-1]
        return int(self._amounts[-1])

    def run(self, until: float) -> Outcome | None:
        """Fire events up to the time `until`, or until there is an outcome."""
        while True:
            if until > self.time:
                self._integrator.integrate(self.time, until - self.time)
                self.time = self._model.getTime()
                self._amounts[:] = self._model.getFloatingSpeciesAmounts(self._species)
            self.level, home, target, *indices = self._model.getGlobalParameterValues(self._outputs).tolist()
            offsets = [index - first for index, first in zip(indices, self._firsts, strict=True)]
            if any(offset < 0 or offset >= WINDOW for offset in offsets):
                self._move_windows()
            elif self._pause <= self._amounts[-1] < self._limits[0]:
                self._pause = min(self._limits[0], self._pause + _EVENTS_AT_A_GO)
                self._model.setGlobalParameterValues(self._inputs[:1], np.array([self._pause], float))
            else:
                break
        outcome = self._outcome(home, target)
        if outcome is None and until < math.inf:
            self.time = until
        return outcome

    def _outcome(self, home: float, target: float) -> Outcome | None:
        max_events, lower, upper, core = self._limits
        if target:
            return Outcome.TARGET
        if home and self.level < core:
            return Outcome.HOME
        if self.level >= upper:
            return Outcome.ROSE
        if self.level < lower:
            return Outcome.FELL
        rates = self._model.getReactionRates()
        brake, propensities = rates[0], rates[1:]
        if propensities.min(initial=0) < 0 or not propensities.sum() < math.inf:
            return Outcome.INVALID
        if not propensities.any():
            return Outcome.STUCK
        if self._amounts[-1] >= max_events:
            return Outcome.TIRED
        if brake != 0:
            raise RuntimeError("libRoadRunner stopped in a state that meets no stop rule.")
        return None

    def _move_windows(self) -> None:
        """Put each index near the middle of its window. One table may give the index of another."""
        moved = bool(self._windows)
        while moved:
            moved = False
            for i, index in enumerate(self._model.getGlobalParameterValues(self._indices).tolist()):
                first = _first_index(index)
                if first != self._firsts[i]:
                    self._fill(i, first)
                    moved = True

    def _fill(self, window: int, first: float) -> None:
        table, parameters = self._windows[window]
        values = np.full(WINDOW + 1, math.nan)
        values[0] = self._firsts[window] = first
        if -WINDOW < first < len(table):
            skipped = max(-int(first), 0)
            part = table[int(first) + skipped : int(first) + WINDOW]
            values[1 + skipped : 1 + skipped + len(part)] = part
        self._model.setGlobalParameterValues(parameters, values)


def _first_index(index: float) -> float:
    if not math.isfinite(index):
        return 0.0 if math.isnan(index) else index  # the offset is then NaN, and so is the entry
    step = WINDOW // 4  # rounding lets trials that start close together share their windows
    return index // step * step - (WINDOW - step) // 2


def _positions(ids: list[str], among: list[str]) -> NDArray[np.int32]:
    position = {id: i for i, id in enumerate(among)}
    return np.array([position[id] for id in ids], np.int32)
