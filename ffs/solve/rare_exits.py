"""The time between two states may be far rougher than the lifetimes from which it is worked out.

It may hang on an exit that the run of a lifetime seldom or never took. Such exits get a short run of their own, in
which a trial fails at every other exit. Its mean time is the time that is spent in the state for one such exit. Once
all have had one, the runs that add most to a pair's error for their cost are continued.
"""

from __future__ import annotations

import hashlib
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ffs.model.answer import FORWARD_FLUX, Answer, Exit, Quantity
from ffs.model.expr import Floats
from ffs.model.notices import Code
from ffs.problem.passage import Passage
from ffs.solve.chain import Chain, Escape, Source, distance, least_rate, log_mean_times, tighter
from ffs.solve.delays import sample_with_delays
from ffs.solve.fast_binding import sample_with_fast_binding
from ffs.solve.job import Job
from ffs.solve.sampled_passage import sample_passage
from ffs.solve.sampling import Sampler

_FIRST_ERROR = 0.5  # of the run of some exits, until it is known how much they matter
# The relative error of a rate that is in doubt. From 1 on, the pairs that hang on it would have no value.
_IN_DOUBT = 0.9
# The targets by which an exit's error must move a pair, for it to get a run. With less it is cheaper to continue the
# run that saw it, which needs no tuning.
_MATTERS = 2.0
_MINOR = 0.2  # the share of the escapes from which an exit is not rare
_FINEST = 0.1  # the share of the target below which no run's error is taken
_HOPELESS = 0.9  # a pair is given up if errors that no run can reduce take this share of the target


class Run(NamedTuple):
    """This names a run of the sampler: that of some exits of a state, or with none that of its lifetime."""

    state: str
    exits: tuple[str, ...] = ()


class Reached(NamedTuple):
    """This says how far a run has come."""

    error: float
    events: int
    least: float = 0.0  # the rate below which its exits were not to be sampled


def next_run(
    escapes: Mapping[str, Escape | None], target: float, runs: Mapping[Run, Reached | None]
) -> tuple[Run, float, float] | None:
    """Return the run that the times between pairs need most, with its error target and its least rate, or None.

    `runs` has those that were made, with None for one that cannot be continued.
    """
    pairs = _RoughPairs(escapes, target)
    for run in pairs.rough_exits():
        if run not in runs and Run(run.state) in runs:
            return run, _FIRST_ERROR, min(pairs.least_rate(run.state, name) for name in run.exits)
    return pairs.best_to_continue(runs)


def latest_run(state: str, end: str | None, runs: Iterable[Run]) -> Run | None:
    """Return the last of the `runs` that sampled an exit. Any earlier one saw too little of it."""
    return next((run for run in reversed(list(runs)) if run.state == state and end in run.exits), None)


def sample_rare_exits(passage: Passage, exits: tuple[str, ...], least: float, job: Job) -> Answer:
    """Return the passage to some `exits` of a lifetime's `passage`, unless its rate is below `least`."""
    posed = replace(
        passage.leaving_by(exits, passage.exits), to_state=" || ".join(exits), ends_in_a_state=False
    )
    settings = replace(job.settings, sensitivities=False, mechanism=False)
    folder = f"exits/{hashlib.sha256(posed.to_state.encode()).hexdigest()[:12]}"

    def sample(sampler: Sampler, own: Passage) -> Answer:
        return sample_passage(sampler, own, least=least).answer

    sampler = Sampler.of(replace(job, settings=settings), passage).named(folder)
    return sample_with_delays(lambda *given: sample_with_fast_binding(sample, *given), sampler, posed)


def gives_rates(answer: Answer) -> bool:
    """Return whether the run of some exits found their rates. Plain simulation would have ended at any exit."""
    return answer.converged and answer.method == FORWARD_FLUX


def with_rare_exits(escape: Escape, exits: tuple[str, ...], least: float, answer: Answer) -> Escape:
    """Return the escape with what a run found of some `exits`."""
    rare, bounds = dict(escape.rare), {}
    if answer.is_negligible:
        bounds = {name: least for name in exits if not escape.exits[name].share}
    elif gives_rates(answer):
        time, error = answer.quantity.value or 0.0, answer.quantity.relative_error or 0.0
        for name in exits:
            part, part_error = answer.exits[name] if answer.exits else Exit(1.0, 0.0)
            rare.pop(name, None)
            if part:
                rare[name] = Quantity(time / part, math.hypot(error, part_error / part))
            else:
                bounds[name] = part_error / time
    else:  # a run that fails when it is continued puts its earlier rates in doubt
        rare |= {name: Quantity(rare[name].value, _IN_DOUBT) for name in exits if name in rare}
    return _with_rates(escape, rare, bounds)


def with_lifetime(escape: Escape, better: Escape) -> Escape:
    """Return a `better` escape from the same state, with what the runs of its rare exits have found."""
    bounds = {
        name: min(one.error / _time(escape.lifetime), better.exits[name].error / _time(better.lifetime))
        for name, one in escape.exits.items()
        if not (one.share or better.exits[name].share)
    }
    return _with_rates(better, escape.rare, bounds)


def _with_rates(escape: Escape, rare: Mapping[str, Quantity], bounds: Mapping[str, float]) -> Escape:
    """Return the escape with the shares of the `rare` exits. Those with `bounds` on their rates were never seen."""
    lifetime, error = _time(escape.lifetime), escape.lifetime.relative_error or 0.0
    shares = dict(escape.exits) | {name: Exit(0.0, rate * lifetime) for name, rate in bounds.items()}
    for name, time in rare.items():
        share = lifetime / _time(time)
        shares[name] = Exit(share, share * math.hypot(time.relative_error or 0.0, error))
    total = sum(one.share for one in shares.values())
    return escape._replace(
        exits={name: Exit(s / total, e / total) for name, (s, e) in shares.items()}, rare=rare
    )


def _time(quantity: Quantity) -> float:
    assert quantity.value is not None
    return quantity.value


class _RoughPairs:
    """These are the pairs that have the warning `rare-exit`, with how far each error of the chain moves their times."""

    def __init__(self, escapes: Mapping[str, Escape | None], target: float) -> None:
        self._escapes, self._target, self._chain = escapes, target, Chain(escapes)
        self._pairs = [
            (i, j)
            for (i, first), (j, second) in itertools.permutations(enumerate(escapes), 2)
            if any(
                doubt.code == Code.RARE_EXIT for doubt in self._chain.between(first, second, target).warnings
            )
        ]
        self._times = self._log_times(self._chain.log_rates)
        variations = self._chain.variations(list(escapes) if self._pairs else [])
        self._moved = {source: self._log_times(log_rates) for source, log_rates in variations}

    def rough_exits(self) -> Iterator[Run]:
        """Yield the runs of the minor exits whose errors move a pair, the most important first."""

        # An exit that may open a way comes first. Until one is known, any exit into that dead end seems to matter.
        # Among those, the state that lasts longest has most time to take one.
        def importance(source: Source) -> tuple[bool, float, float]:
            opens = np.isfinite(self._moved[source][self._times == math.inf]).any()
            return bool(opens), self._shift(source), self._escape(source.state).lifetime.log10_value or 0.0

        rough = [source for source in self._moved if self._is_rough(source)]
        # Exits that were never seen are sampled together. One that was seen would hide them again.
        unseen = [source for source in rough if not self._escape(source.state).exits[source.exit or ""].share]
        for source in sorted(rough, key=importance, reverse=True):
            together = unseen if source in unseen else [source]
            yield Run(
                source.state, tuple(name for name in self._escapes if Source(source.state, name) in together)
            )

    def least_rate(self, state: str, end: str) -> float:
        """Return the rate below which an exit moves no pair."""
        names = self._chain.names
        return least_rate(
            self._chain.log_rates, names.index(state), names.index(end), self._log_times, self._target
        )

    def best_to_continue(self, runs: Mapping[Run, Reached | None]) -> tuple[Run, float, float] | None:
        """Return that of the `runs` which adds most, for its cost, to a pair that they can bring within the target."""
        going = [
            (run, reached)
            for run, reached in runs.items()
            if reached and reached.error > _FINEST * self._target
        ]
        rows: dict[Run | None, int] = {run: row for row, (run, _) in enumerate(going)}
        # The last row is for the errors that no run can reduce.
        variances = np.zeros((len(going) + 1, len(self._pairs)))
        for source, times in self._moved.items():
            run = self._run_behind(source, runs)
            shifts = np.where(times < math.inf, distance(times, self._times), 0.0)
            variances[rows.get(run, -1)] += shifts**2
        is_hopeful = (variances[-1] < (_HOPELESS * self._target) ** 2) & (self._times < math.inf)
        costs = np.array([reached.events + 1 for _, reached in going])
        gains = np.where(is_hopeful, variances[:-1], 0.0) / costs[:, None]
        if not gains.any():
            return None
        best, pair = np.unravel_index(gains.argmax(), gains.shape)
        run, reached = going[best]
        return run, tighter(reached.error, math.sqrt(variances[:, pair].sum()), self._target), reached.least

    def _log_times(self, log_rates: Floats) -> Floats:
        times = {j: log_mean_times(log_rates, [j]) for j in {j for _, j in self._pairs}}
        return np.array([times[j][i] for i, j in self._pairs])

    def _shift(self, source: Source) -> float:
        return float(distance(self._moved[source], self._times).max())

    def _escape(self, state: str) -> Escape:
        escape = self._escapes[state]
        assert escape is not None
        return escape

    def _run_behind(self, source: Source, runs: Iterable[Run]) -> Run | None:
        """Return the run whose further batches would reduce the error of a lifetime or an exit."""
        is_apart = source.exit in self._escape(source.state).rare or self._is_rough(source)
        return latest_run(*source, runs) or (None if is_apart else Run(source.state))

    def _is_rough(self, source: Source) -> bool:
        """Return whether an exit is a minor one that matters, and was seen too seldom to give its rate."""
        escape = self._escape(source.state)
        if source.exit is None or self._shift(source) <= _MATTERS * self._target:
            return False
        if source.exit in escape.rare:
            return (escape.rare[source.exit].relative_error or 0.0) > _FIRST_ERROR
        return escape.exits[source.exit].share < _MINOR
