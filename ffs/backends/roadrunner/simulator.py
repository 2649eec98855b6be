"""One compiled libRoadRunner model, driven from state to stop."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ffs.backends.contract import Outcome, Watch
from ffs.backends.roadrunner.document import LIMITS, OUTSIDE_WINDOW, RUNNING, WINDOW, write
from ffs.model.expr import Floats, entries
from ffs.model.network import Network


class Simulator:
    """After `run`, `time` is that of the last event or of the end, and `level` the order parameter."""

    def __init__(self, network: Network, watch: Watch) -> None:
        import roadrunner

        document = write(network, watch)
        options = roadrunner.LoadSBMLOptions()
        options.conservedMoieties = False
        options.mutableInitialConditions = False
        self._runner = roadrunner.RoadRunner()  # owns the model and the integrator
        self._runner.load(document.sbml, options)
        self._runner.setIntegrator("gillespie")
        self._model, self._integrator = self._runner.model, self._runner.integrator
        self._integrator.setValue("variable_step_size", False)
        self._runner.simulate(0, 1, 2, ["time"])  # needed before stepping by hand; the brake is on

        parameters = self._model.getGlobalParameterIds()
        self._species = _positions(document.species, self._model.getFloatingSpeciesIds())
        self._inputs = _positions([*LIMITS, *document.settings], parameters)
        self._outputs = _positions(["status", "level"], parameters)
        self._indices = _positions([w.index for w in document.windows], parameters)
        self._windows = [(entries(w.table), _positions(w.parameters, parameters)) for w in document.windows]
        self._firsts = [math.nan] * len(self._windows)
        self._amounts = np.zeros(len(document.species))
        self._size = len(network.species)
        self.time = self.level = 0.0

    def seed(self, seed: int) -> None:
        self._integrator.setValue("seed", seed)

    def restore(self, state: Floats, limits: Floats) -> None:
        """Begin a trial at time 0."""
        self._amounts[:-1] = state[: self._size]
        self._model.setFloatingSpeciesAmounts(self._species, self._amounts)
        self._model.setGlobalParameterValues(self._inputs, np.concatenate([limits, state[self._size :]]))
        self.time = 0.0
        # A pause uses up random numbers, so the windows must not lie where an earlier call left them.
        self._move_windows()

    def read(self, state: Floats) -> int:
        """Put the species into `state`, and return the count of events."""
        amounts = self._model.getFloatingSpeciesAmounts(self._species)
        state[: self._size] = amounts[:-1]
        return int(amounts[-1])

    def run(self, until: float) -> Outcome | None:
        """Fire events up to the time `until`, or until there is an outcome."""
        while True:
            if until > self.time:
                self._integrator.integrate(self.time, until - self.time)
                self.time = self._model.getTime()
            status, self.level = self._model.getGlobalParameterValues(self._outputs).tolist()
            if status != OUTSIDE_WINDOW:
                break
            self._move_windows()
        if status not in (RUNNING, Outcome.TIRED):
            return Outcome(int(status))
        total = self._model.getReactionRates()[1:].sum()  # the first is the brake
        if not total < math.inf:
            return Outcome.INVALID
        if total == 0:
            return Outcome.STUCK
        if status == Outcome.TIRED:
            return Outcome.TIRED
        if until < math.inf:
            self.time = until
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
