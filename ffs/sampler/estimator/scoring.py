"""The derivatives of a batch's sums for every parameter, by the likelihood-ratio method (Glynn 1990).

The derivative of the mean of any quantity is the mean of that quantity times the *score* of the path that led to it.
The score has the mean 0, and a variance that grows with the firings. So all that can be left out is left out:

- Only what descends from a segment depends on its score, so a segment with no arrival below it is not scored.
- The first state forgets. A path is scored only from a few correlation times before it last left the basin. That is
  how the basin's own distribution and the flux enter, and it is the one approximation.
- Waits count by their means, so a reaction that fires nearly every time that it can adds hardly any noise.
- Any constant may be subtracted from what follows a segment. The last stage's trials mostly arrive, and then cancel.

Of the segments that are left, a random sample is scored, each divided by its chance (Horvitz and Thompson 1952).
"""

from __future__ import annotations

import functools
import threading
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Ints
from ffs.backends.native import NativeBackend
from ffs.backends.native.scores import Blocks, Scorer
from ffs.backends.thinning import Thinning
from ffs.model.expr import Floats
from ffs.model.network import Network, Reaction
from ffs.problem.clocked import ClockedTransition
from ffs.sampler.estimator.journal import BEYOND_BASIN, IN_BASIN
from ffs.sampler.estimator.launch import Launch
from ffs.sampler.estimator.plan import Plan, Scoring
from ffs.sampler.estimator.population import Population
from ffs.sampler.estimator.simulator import Simulator

# mean time = entry time + (1 - direct passages) x time of the excursions / their successes
# These are the first two kinds of sums. The direct passages follow, for each exit, and then the successes.
ENTRY, TIME, _FIRST_EXIT = range(3)

# Correlation times that are scored before a path leaves the basin. What is left out falls by a factor of e with each,
# and the variance grows. Plain simulation sees a path leave only when the first state's condition fails, which is late.
_CORRELATION_TIMES, _PLAIN_CORRELATION_TIMES = 4, 8
_BLOCKS = 8  # in that many events. The scored stretch is rounded up to whole blocks
_FEWEST_EVENTS = 8  # of a block
# Paths to the target, and stretches of time, that are scored for each replicate. More cost time, and fewer add noise.
_PATHS, _STRETCHES = 4.0, 0.5
_NEGLIGIBLE = 1e-5  # a share of the mean time


def logging_backend(backend: Backend, network: Network) -> Backend:
    """Return a backend that can keep a log. Only thinning does so across SBML events and steps in time."""
    return backend if isinstance(backend, NativeBackend) else _thinning(network)


_thinning = functools.lru_cache(maxsize=2)(Thinning)


@functools.lru_cache(maxsize=16)
def _scorer(
    reactions: tuple[Reaction, ...], variables: tuple[tuple[str, ...], ...], scoring: Scoring, _thread: int
) -> Scorer:
    """Return the thread's scorer. A network that was sent to a process is a new object, so its parts are the key."""
    species, settings, ages = variables
    return Scorer(Network(species, (), reactions, settings, ages=ages), *scoring)


class Scores:
    """The scores of one batch. `sums[kind, replicate]` holds a sum, and then its derivative for each parameter.

    A sum is that of the sample which was scored. It has the same mean as the batch's own.
    """

    def __init__(self, simulator: Simulator, plan: Plan) -> None:
        assert simulator.journal is not None and plan.scoring is not None
        journal, network = simulator.journal, simulator.transition.network
        variables = network.species, network.settings, network.ages
        self._scorer = _scorer(network.reactions, variables, plan.scoring, threading.get_ident())
        self._simulator, self._journal, self._plan = simulator, journal, plan
        self._transition, self._random = simulator.transition, simulator.random
        self._segments = journal.segments
        self._has_mean_waits = isinstance(journal.backend, NativeBackend)
        self._size = max(
            (_PLAIN_CORRELATION_TIMES if plan.plain else _CORRELATION_TIMES)
            * plan.correlation_events
            // _BLOCKS,
            _FEWEST_EVENTS,
        )
        self._reach = _BLOCKS * self._size
        self._parents, stages = self._segments.parents.copy(), self._segments.stages
        self._away = (stages > 0) | (stages == BEYOND_BASIN)
        self._timed = (stages > plan.timed) | (stages == IN_BASIN) | (stages == BEYOND_BASIN)
        exits = max(len(self._transition.exits), 1)
        self.sums = np.zeros((_FIRST_EXIT + 2 * exits, plan.replicates, 1 + len(plan.scoring.changes)))
        self._direct, self._success = np.split(self.sums[_FIRST_EXIT:], 2)

    def of_forward_flux(self, arrivals: Population, began: Launch) -> Floats:
        """Return the sums, given the trials that reached the target and how the batch began."""
        segments, plan, sums = self._segments, self._plan, self.sums
        weights = self._exits(arrivals.states) * arrivals.weights[:, None]
        arrived = np.zeros((len(segments.parents), len(self._success)))
        np.add.at(arrived, arrivals.segments, weights)
        np.add.at(self._success[..., 0].T, arrivals.replicates, weights)
        below = self._journal.totals_below(arrived)
        surprises = below - self._baselines(arrivals, weights)
        # Each exit that was taken gets an equal part of the sample.
        totals = weights.sum(axis=0)
        scale = (
            _PATHS * plan.replicates * (totals > 0) / np.maximum(totals * np.count_nonzero(totals), 1e-300)
        )
        if isinstance(self._transition, ClockedTransition):  # the start is not forgotten
            own = self._sample(surprises, scale)
            self._score(own.segments, own.segments[:0])
            self._add_segments(own)
            sums[TIME, :, 0] = plan.excursions
            return sums

        beyond = segments.stages > 0
        own = self._sample(beyond[:, None] * surprises, scale)
        crossed = arrived.copy()
        np.add.at(crossed, self._parents[beyond], below[beyond])
        before = self._sample(~beyond[:, None] * crossed, scale)
        stretches = self._stretches()
        time = segments.weights @ (self._timed * segments.elapsed)
        entries = [self._line(last, np.inf) for last in began.entry_segments]
        if not began.direct.any() and began.entry_times.mean() * arrived.sum() < _NEGLIGIBLE * time:
            entries = []

        lines = [self._line(last, self._reach) for last in (*before.segments, *stretches.segments)]
        self._score(
            np.concatenate([own.segments, *lines, *entries]), np.concatenate([stretches.segments, *entries])
        )
        self._add_segments(own)
        self._add_arrivals(before, lines[: len(before.segments)])
        self._add_stretches(stretches, lines[len(before.segments) :])
        self._add_whole(entries, ENTRY, self._direct, self._exits(began.entered) * began.direct[:, None])
        return sums

    def of_plain(self, lasts: Ints, states: Floats) -> Floats:
        """Return the sums, given the last segment of each replicate's passage and the state in which it ended."""
        segments, taken = self._segments, self._exits(states)
        if segments.events.sum() <= 2 * self._reach * len(lasts):
            everything = np.arange(len(segments.events))
            self._score(everything, everything)
            self._add_whole([self._line(last, np.inf) for last in lasts], TIME, self._success, taken)
            return self.sums

        # Laid end to end in a ring, the passages are one stationary trajectory that starts afresh at each arrival.
        roots = np.flatnonzero(self._parents < 0)
        self._parents[roots] = lasts[segments.replicates[roots] - 1]
        self._away = ~self._transition.holds(self._transition.home, self._journal.starts())
        arrivals, stretches = _Sample(lasts, taken), self._stretches()
        lines = [self._line(last, self._reach) for last in (*lasts, *stretches.segments)]
        self._score(np.concatenate(lines), stretches.segments)
        self._add_arrivals(arrivals, lines[: len(lasts)])
        self._add_stretches(stretches, lines[len(lasts) :])
        self._success[..., 0] = taken.T
        return self.sums

    def _exits(self, states: Floats) -> Floats:
        """Return `[state, exit]`, which is 1 for the exit that a state in the target has taken."""
        return (
            self._transition.exits_taken(states).T * 1.0
            if self._transition.exits
            else np.ones((len(states), 1))
        )

    def _baselines(self, arrivals: Population, weights: Floats) -> Floats:
        """Return what each segment of the last stage should bring to each exit, to judge by the other replicates."""
        segments, count = self._segments, self._plan.replicates
        last = segments.stages == len(self._plan.interfaces)
        firsts = last & ~(last[self._parents] & (self._parents >= 0))
        begun = np.bincount(segments.replicates, firsts * segments.weights, count)[:, None]
        ended = np.zeros((count, len(self._success)))
        np.add.at(ended, arrivals.replicates, last[arrivals.segments, None] * weights)
        chances = np.clip((ended.sum(axis=0) - ended) / np.maximum(begun.sum() - begun, 1e-300), 0.0, 1.0)
        return (last * segments.weights)[:, None] * chances[segments.replicates]

    def _sample(self, amounts: Floats, scale: Floats) -> _Sample:
        """Choose each segment with the chance `|amounts| @ scale`, and divide its amounts by that."""
        chances = np.minimum(abs(amounts) @ scale, 1.0)
        chosen = np.flatnonzero(self._random.random(len(chances)) < chances)
        return _Sample(chosen, amounts[chosen] / chances[chosen, None])

    @functools.cached_property
    def _event_time(self) -> float:
        """Return the mean time of an event."""
        weights = self._segments.weights * self._timed
        return float(weights @ self._segments.elapsed / (weights @ self._segments.events or 1.0))

    def _stretches(self) -> _Sample:
        """Choose among the timed segments by their times and events alike, evenly spaced, and return their weights."""
        segments = self._segments
        weights = segments.weights * self._timed
        sizes = weights * (segments.elapsed + self._event_time * segments.events)
        chances = np.minimum(sizes * _STRETCHES * self._plan.replicates / (sizes.sum() or 1.0), 1.0)
        edges = np.floor(np.cumsum(chances) + self._random.random())
        chosen = np.flatnonzero(np.diff(edges, prepend=0.0))
        return _Sample(chosen, weights[chosen] / chances[chosen])

    def _line(self, last: int, reach: float) -> Ints:
        """Return the segments that end with `last`: back to the basin, and then for `reach` events more."""
        line, parents, events = [last], self._parents, self._segments.events
        while self._away[line[-1]] and parents[line[-1]] not in (-1, last):
            line.append(parents[line[-1]])
        while reach > 0 and parents[line[-1]] not in (-1, last):
            line.append(parents[line[-1]])
            reach -= events[line[-1]]
        return np.array(line[::-1])

    def _score(self, wanted: Ints, waits: Ints) -> None:
        """Run the wanted segments again, and keep their blocks."""
        wanted = np.unique(wanted)
        self._counts = np.zeros(len(self._parents), np.int64)
        if len(wanted):
            self._blocks: Blocks = self._journal.score(
                self._scorer, wanted, self._size, waits if self._has_mean_waits else waits[:0]
            )
            self._counts[wanted] = self._blocks.counts
            self._simulator.events += self._journal.replayed_events
        self._firsts = np.cumsum(self._counts) - self._counts

    def _rows(self, line: Ints) -> Ints:
        """Return the blocks of some segments, in their order."""
        counts = self._counts[line]
        return np.arange(counts.sum()) + np.repeat(self._firsts[line] - (np.cumsum(counts) - counts), counts)

    def _windows(self, line: Ints) -> tuple[Ints, Floats, Floats]:
        """Return the blocks of a line's last segment, and two scores up to the end of each.

        The first reaches back from the latest block in the basin, and the second from the block itself.
        """
        rows, blocks = self._rows(line), self._blocks
        if self._plan.plain:
            away = ~self._transition.holds(self._transition.home, blocks.starts[rows])
        else:
            away = np.repeat(self._away[line], self._counts[line])
        scores = np.cumsum(np.vstack([0 * blocks.scores[0], blocks.scores[rows]]), axis=0)
        began = np.cumsum(blocks.events[rows]) - blocks.events[rows]
        recent = np.maximum(np.searchsorted(began, began - self._reach, side="right") - 1, 0)
        latest = np.maximum.accumulate(np.where(away, 0, np.arange(len(rows))))
        own = np.arange(len(rows) - self._counts[line[-1]], len(rows))
        return rows[own], scores[own + 1] - scores[recent[latest[own]]], scores[own + 1] - scores[recent[own]]

    def _add_segments(self, sample: _Sample) -> None:
        """Add the scores of the segments themselves to the derivative of the successes."""
        if len(sample.segments):
            scores = np.add.reduceat(self._blocks.scores, self._firsts[self._counts > 0])
            places = np.cumsum(self._counts > 0)[sample.segments] - 1
            replicates = self._segments.replicates[sample.segments]
            for success, amounts in zip(self._success, sample.amounts.T, strict=True):
                np.add.at(success[:, 1:], replicates, amounts[:, None] * scores[places])

    def _add_arrivals(self, sample: _Sample, lines: list[Ints]) -> None:
        """Add the scores that lead up to the ends of the segments to the derivative of the successes."""
        for segment, amount, line in zip(*sample, lines, strict=True):
            self._success[:, self._segments.replicates[segment], 1:] += np.outer(
                amount, self._windows(line)[1][-1]
            )

    def _add_stretches(self, sample: _Sample, lines: list[Ints]) -> None:
        """Add the segments' time and its derivative.

        In a stationary trajectory, the score of the latest events has the mean 0 over all events. So that is
        subtracted, which leaves only the noise of how far a block's time differs from that of as many usual events.
        """
        for segment, weight, line in zip(*sample, lines, strict=True):
            rows, since_basin, recent = self._windows(line)
            times, usual = self._blocks.times[rows], self._event_time * self._blocks.events[rows]
            slopes = times @ since_basin - usual @ recent + self._blocks.waits[rows].sum(axis=0)
            self.sums[TIME, self._segments.replicates[segment]] += weight * np.append(times.sum(), slopes)

    def _add_whole(self, lines: list[Ints], timed: int, counted: Floats, counts: Floats) -> None:
        """Add each replicate's line from its root: its time to the sum `timed`, and its counts to `counted`."""
        for replicate, line in enumerate(lines):
            rows, blocks = self._rows(line), self._blocks
            time, slopes = blocks.times[rows].sum(), np.append(1.0, blocks.scores[rows].sum(axis=0))
            self.sums[timed, replicate] = time * slopes + np.append(0.0, blocks.waits[rows].sum(axis=0))
            counted[:, replicate] = np.outer(counts[replicate], slopes)


class _Sample(NamedTuple):
    segments: Ints
    amounts: Floats  # what each stands for, by exit if it has arrivals, divided by its chance of being chosen


def log_slopes(sums: Floats) -> list[tuple[Floats, Floats] | None]:
    """Return d ln(mean time) / d ln(parameter) with its standard error, and then the same of each exit's rate.

    An entry is None if too few trials have arrived. The error is that of the jackknife.

    Args:
        sums: Those of `Scores` over independent groups, with the count of each group's replicates as one more kind.
    """
    total = sums.sum(axis=1, keepdims=True)
    left_out = np.concatenate([total, total - sums], axis=1)  # first all groups, and then all but each one
    entry, time, *by_exit = left_out[:-1] / left_out[-1, :, :1]
    direct, success = np.split(np.array(by_exit), 2)
    core = np.eye(1, sums.shape[2]) - direct.sum(axis=0)
    with np.errstate(all="ignore"):
        scale = 1 / success[:, 0, 0].sum()  # kept apart, since its square could overflow
        from_core = _quotient(core, success.sum(axis=0) * scale)
        mean_time = entry + _product(from_core, time) * scale
        shares = direct + _product(from_core, success * scale)
        slopes = mean_time[:, 1:] / mean_time[:, :1]
        rates = shares[..., 1:] / shares[..., :1] - slopes
    # These are the groups that brought any weight to each exit.
    groups = np.count_nonzero(sums[-1 - len(success) : -1, :, 0], axis=1)
    return [
        (one[0], one[1:].std(axis=0) * np.sqrt(len(one) - 2)) if count > 1 else None
        for one, count in zip([slopes, *rates], [groups.max(), *groups], strict=True)
    ]


def _product(first: Floats, second: Floats) -> Floats:
    """Multiply two numbers, each of which is followed by its derivatives along the last axis."""
    result = first[..., :1] * second + first * second[..., :1]
    result[..., 0] /= 2
    return result


def _quotient(first: Floats, second: Floats) -> Floats:
    """Divide two such numbers."""
    inverse = -second / second[..., :1] ** 2
    inverse[..., 0] *= -1
    return _product(first, inverse)
