"""The accumulator sums the batches of a run, in memory that hardly grows with their number."""

from __future__ import annotations

import numpy as np

from ffs.backends.contract import Ints
from ffs.model.expr import Floats
from ffs.sampler.estimator.batch import COUNTS, BatchResult, Path
from ffs.sampler.estimator.plan import Plan, Refitted
from ffs.sampler.estimator.scoring import log_slopes
from ffs.sampler.estimator.statistics import Factors, Summary, exit_shares, factorise, replicates, summarise

# Arrivals whose noted values are kept. More would sharpen their histograms, and take more memory.
_MOST_NOTES = 10**6
_GROUPS = 256  # into which the replicates' scores are added up. They are many enough to give an error


class Accumulator:
    """An accumulator holds the sums over all the batches of a run. Their plans must have equally many stages."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan  # of the latest batches
        self.events = 0
        self.batches = 0  # an enlarged batch counts as several
        self.counts = np.zeros((len(plan.trials), COUNTS), np.int64)  # as `BatchResult.counts`
        self.history: list[tuple[int, Summary]] = []  # the events so far, and the result at that point
        self.notes: list[Floats] = []  # `BatchResult.notes` of the first batches
        self._rows: list[Floats] = []
        self._exits: list[Floats] = []
        self._excursions: list[Ints] = []
        # The weights behind `crossing` and `stepped`.
        self._passed = np.zeros(len(plan.trials))
        self._stepped = np.zeros(len(plan.trials))
        self._log_squared_weights = -np.inf  # ln of the sum of the squares of `BatchResult.ancestors`
        self._paths: list[tuple[Path, float]] = []
        self._scores: Floats | None = None  # as `log_slopes` takes them
        self._scored = 0  # replicates

    def add(self, batch: BatchResult) -> None:
        """Add one batch to the sums."""
        self.batches += len(batch.successes) // self.plan.replicates
        self.events += batch.events
        self.counts += batch.counts
        self._rows.append(replicates([batch]))
        self._exits.append(batch.exits)
        self._excursions.append(batch.excursions)
        if len(batch.notes) and sum(map(len, self.notes)) < _MOST_NOTES:
            self.notes.append(batch.notes)
        self._log_squared_weights = np.logaddexp.reduce(
            [self._log_squared_weights, *(2 * np.log(batch.ancestors))]
        )
        # Stage i starts below interface i, so what lands beyond it passes that for the first time.
        self._passed += np.triu(np.cumsum(batch.flows[:, :0:-1], axis=1)[:, ::-1]).sum(axis=0)
        self._stepped += np.triu(batch.flows[:, 1:]).sum(axis=1)
        self._paths += [(path, batch.successes.sum() / len(batch.paths)) for path in batch.paths]
        if batch.scores is not None:
            kinds, count, width = batch.scores.shape
            if self._scores is None:
                self._scores = np.zeros((kinds + 1, _GROUPS, width))
            groups = (self._scored + np.arange(count)) % _GROUPS
            np.add.at(self._scores[:kinds].swapaxes(0, 1), groups, batch.scores.swapaxes(0, 1))
            np.add.at(self._scores[kinds], groups, 1.0)
            self._scored += count

    def adopt(self, refitted: Refitted) -> None:
        """Note that the next batches run under a new plan."""
        self.plan = refitted.plan
        self.events += refitted.events

    def summarise(self) -> Summary | None:
        """Return the result so far, or None if no trial has arrived, and add it to the history."""
        if not self._rows:
            return None
        self._rows = [np.hstack(self._rows)]
        summary = summarise(self._rows[0])
        if summary is not None and (not self.history or self.history[-1][0] < self.events):
            self.history.append((self.events, summary))
        return summary

    @property
    def ancestors(self) -> float:
        """Return the effective sample size, `sum(w)^2 / sum(w^2)`.

        Each w is the weight that reached the target from one trial out of the core.
        """
        total = sum(rows[3].sum() for rows in self._rows)
        return float(np.exp(2 * np.log(total) - self._log_squared_weights)) if total > 0 else 0.0

    @property
    def slopes(self) -> list[tuple[Floats, Floats] | None] | None:
        """Return what `log_slopes` does, if the batches were scored."""
        return None if self._scores is None else log_slopes(self._scores[:, : self._scored])

    @property
    def crossing(self) -> Floats:
        """Return the probability of passing each interface, and last of reaching the target, from the first."""
        return self._passed / self._crossed

    @property
    def stepped(self) -> Floats:
        """Return the part of each `crossing` that came from the stage just before. The rest jumped that stage."""
        return self._stepped / self._crossed

    @property
    def _crossed(self) -> float:
        """Return the weight that passed the first interface."""
        return float(self._passed[:1].sum()) or 1.0

    @property
    def factors(self) -> Factors:
        """Return the flux and the crossing probability. A plain simulation has neither."""
        excursions = np.concatenate(self._excursions)
        return factorise(np.hstack(self._rows), excursions, self._crossed / len(excursions))

    @property
    def exits(self) -> tuple[Floats, Floats]:
        """Return the share of passages that end in each of the transition's exits, and its standard error."""
        return exit_shares(np.concatenate(self._exits, axis=-1))

    def paths(self, variables: int) -> tuple[Floats, Floats, Floats]:
        """Return the kept transition paths: their states, their times, and weights that add up to 1.

        States are `[path, step, variable]` and times are `[path, step]`. Both are padded with NaN.
        """
        shape = (len(self._paths), max((len(times) for (_, times), _ in self._paths), default=0))
        all_states = np.full((*shape, variables), np.nan)
        all_times = np.full(shape, np.nan)
        for i, ((states, times), _) in enumerate(self._paths):
            all_states[i, : len(times)] = states
            all_times[i, : len(times)] = times
        weights = np.array([weight for _, weight in self._paths])
        return all_states, all_times, weights / (weights.sum() or 1.0)
