"""What the batches add up to, in memory that hardly grows with their number."""

from __future__ import annotations

import numpy as np

from ffs.backends.contract import Ints
from ffs.model.expr import Floats
from ffs.sampler.estimator.batch import COUNTS, BatchResult, Path
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.statistics import Factors, Summary, exit_shares, factorise, replicates, summarise

_MOST_NOTES = 10**6


class Accumulator:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.events = plan, 0
        self.batches = 0  # in units of the plan's own
        self.counts = np.zeros((len(plan.trials), COUNTS), np.int64)  # as in a batch's result
        self.history: list[tuple[int, Summary]] = []  # by events
        self.notes: list[Floats] = []  # of the first batches
        self._rows: list[Floats] = []
        self._exits: list[Floats] = []
        self._cycles: list[Ints] = []
        # The weights behind `crossing` and `stepped`.
        self._passed, self._stepped = np.zeros((2, len(plan.trials)))
        self._ancestors = -np.inf  # the logarithm of the sum of their squared weights
        self._paths: list[tuple[Path, float]] = []

    def add(self, batch: BatchResult) -> None:
        self.batches += len(batch.successes) // self.plan.replicates
        self.events += batch.events
        self.counts += batch.counts
        self._rows.append(replicates([batch]))
        self._exits.append(batch.exits)
        self._cycles.append(batch.cycles)
        self.notes += [batch.notes] * (sum(map(len, self.notes)) < _MOST_NOTES and len(batch.notes) > 0)
        self._ancestors = np.logaddexp.reduce([self._ancestors, *(2 * np.log(batch.ancestors))])
        # Stage i starts below interface i, so what lands beyond it passes that for the first time.
        self._passed += np.triu(np.cumsum(batch.flows[:, :0:-1], axis=1)[:, ::-1]).sum(axis=0)
        self._stepped += np.triu(batch.flows[:, 1:]).sum(axis=1)
        self._paths += [(path, batch.successes.sum() / len(batch.paths)) for path in batch.paths]

    def summarise(self) -> Summary | None:
        """The result so far, which also goes into the history."""
        if not self._rows:
            return None
        self._rows = [np.hstack(self._rows)]
        summary = summarise(self._rows[0])
        if summary is not None and (not self.history or self.history[-1][0] < self.events):
            self.history.append((self.events, summary))
        return summary

    @property
    def ancestors(self) -> float:
        """The effective sample size: how many paths of equal weight would be worth as much as those that count."""
        total = sum(rows[3].sum() for rows in self._rows)
        return float(np.exp(2 * np.log(total) - self._ancestors)) if total > 0 else 0.0

    @property
    def crossing(self) -> Floats:
        """The probability of passing each interface, and last of reaching the target, from the first."""
        return self._passed / self._crossed

    @property
    def stepped(self) -> Floats:
        """The part of each that is the weight of the successes of the stage before. The rest jumped that stage."""
        return self._stepped / self._crossed

    @property
    def _crossed(self) -> float:
        """The weight that passed the first interface."""
        return float(self._passed[:1].sum()) or 1.0

    @property
    def factors(self) -> Factors:
        """Of a result by forward flux."""
        cycles = np.concatenate(self._cycles)
        return factorise(np.hstack(self._rows), cycles, self._crossed / len(cycles))

    @property
    def exits(self) -> tuple[Floats, Floats]:
        """The share of each of the transition's exits in a result, and its standard error."""
        return exit_shares(np.concatenate(self._exits, axis=-1))

    def paths(self, variables: int) -> tuple[Floats, Floats, Floats]:
        """States `[path, step, variable]` and times, padded with NaN, and weights that add up to 1."""
        shape = (len(self._paths), max((len(times) for (_, times), _ in self._paths), default=0))
        all_states, all_times = np.full((*shape, variables), np.nan), np.full(shape, np.nan)
        for i, ((states, times), _) in enumerate(self._paths):
            all_states[i, : len(times)], all_times[i, : len(times)] = states, times
        weights = np.array([weight for _, weight in self._paths])
        return all_states, all_times, weights / (weights.sum() or 1.0)
