"""The stationary distribution of a few formulas is sampled far into its tails, by a weighted ensemble.

Trajectories start in each long-lived state, with that state's occupancy as their total weight. So only the shape
of each basin has to settle, each at its own pace, and no flip need be waited for. A trajectory that does reach another
state starts again in its own, since the occupancies already count that flip.

After every short step, a trajectory that is heavy for its place is split, and one that is light is ended or made
heavier at random. The weight that suits a place is proportional to its probability so far (Cooper and Larsen 2001), so
trajectories spread evenly over all places.

A formula's tails are often reached through another species, as a protein's through its mRNA. So there is a second
map, of where the formulas are heading, and the smaller of the two weights holds.

Neither rule changes an expected weight. Replicates share only that map, so their scatter gives the errors.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Ints, Stream
from ffs.model.errors import InputError
from ffs.model.expr import Expr, Floats
from ffs.model.network import Network
from ffs.parallel.progress import Progress
from ffs.sampler.histogram import Histogram

REPLICATES = 16
_CORE = 64  # the fewest trajectories of a replicate in one basin. Fewer would let its weight wander
_CROWD = {1: 16_000, 2: 80_000}  # trajectories in all, by the number of formulas, if events are cheap
_LEAST_CROWD, _OVERRUN = 256, 5  # and if they are dear, for which the events may be exceeded by this factor
_BINS_PER_SD = 2  # of the map of weights
_CELLS_PER_SD = {1: 100, 2: 16}  # the most, in the narrowest basin. Finer values are grouped
_LARGEST_GRID = 2e6  # cells
_WINDOW, _MOST_COPIES = 2.0, 16  # the factor by which a weight may be off, and the most that one split makes
_STEP_CHANGE = 0.7  # the mean change in ln(suitable weight) that one step aims for
_STEPS = (8, 512)  # the fewest and the most in a correlation time
# These are in correlation times: until the tails have filled, between two looks at the errors, and for the whole run.
_SETTLING, _LOOK, _USUAL, _LONGEST = 10, 4, 30, 200
_PILOTS, _PILOT_LOOKS = 128, 16  # trajectories that fit the forecast, and looks at each
_FORESIGHT = 0.5  # how far it looks ahead
_STEP_EVENTS = 12  # what one step of a trajectory costs beside its own events
_GOOD, _RESOLVED = 0.1, 0.3  # the relative error that is sought, and the largest that counts as an answer
_NEARLY_ALL = 0.95  # of the cells
_GROWTH = 1.5  # from one half of the run to the other, beyond which a probability has not settled
_FEW_FIRINGS = 10


class Source(NamedTuple):
    """This is a long-lived state, in which trajectories start."""

    states: Floats  # from its basin
    occupancy: float
    error: float  # the relative error of that
    correlation_time: float
    pace: float  # events in a unit of time
    elsewhere: Expr  # the condition for being in another long-lived state


class Sampled(NamedTuple):
    """This is a sampled distribution. A *cell* is one combination of the formulas' values, or a range of them."""

    values: Floats  # [cell, formula], at the middle of each cell
    probabilities: Floats
    errors: Floats  # relative
    depth: float  # the probability below which cells are left out
    widths: Floats  # for each formula, how many of its values a cell holds
    leads_away: bool  # whether the depth was set by probabilities that kept growing
    unfired: dict[str, float]  # for each reaction that hardly fired, the probability that it may move
    events: int


class _Forecast(NamedTuple):
    slopes: Floats  # [variable, formula]
    offsets: Floats


class _Axes:
    """This places the formulas' values in fine cells for the result, and in coarse bins for the weights."""

    def __init__(self, samples: Sequence[Floats]) -> None:
        """Take the values `[formula, state]` in each basin."""
        pooled = np.hstack(samples)
        gaps = [np.diff(np.unique(row.round(12))) for row in pooled]
        self._gaps = np.array([gap.min() if len(gap) else 1.0 for gap in gaps])
        self._gaps[~(pooled % 1).any(axis=1)] = 1  # a sample may skip whole numbers
        # Along an axis on which one basin hardly moves, the others set the scale.
        spread = np.max([one.std(axis=1) for one in samples], axis=0)
        self.widths = np.maximum(np.round(spread / _CELLS_PER_SD[len(pooled)] / self._gaps), 1)
        self._origin = pooled.min(axis=1)
        spread = np.min([self._roots(one).std(axis=1) for one in samples], axis=0)
        self._bin = np.maximum(spread, 0.5) / _BINS_PER_SD
        self._cell_origin = np.round((samples[0][:, 0] - self._origin) / self._gaps / self.widths)
        self._bin_origin = self._roots(samples[0][:, :1])

    def _roots(self, values: Floats) -> Floats:
        """Return the values on a scale on which a Poisson count scatters alike at any mean."""
        return np.sign(values) * np.sqrt(np.abs(values) / self._gaps[:, None])

    def bins(self, values: Floats) -> Ints:
        return np.floor((self._roots(values) - self._bin_origin) / self._bin[:, None]).astype(np.int64)

    def cells(self, values: Floats) -> Ints:
        steps = np.round((values - self._origin[:, None]) / self._gaps[:, None])
        return (steps // self.widths[:, None] - self._cell_origin[:, None]).astype(np.int64)

    def middles(self, cells: Ints) -> Floats:
        steps = (cells.T + self._cell_origin) * self.widths + (self.widths - 1) / 2
        return np.round(self._origin + steps * self._gaps, 12)


class _Ensemble:
    """These are the weighted trajectories. A *group* is those of one replicate that started in one state."""

    def __init__(
        self,
        backend: Backend,
        network: Network,
        formulas: Sequence[Expr],
        sources: Sequence[Source],
        crowd: int,
        floor: float,
        stream: Stream,
    ) -> None:
        self._backend, self._network, self._formulas = backend, network, formulas
        self._stream, self._random = stream, stream.child(0).generator()
        self._sources, self._crowd, self._floor = sources, crowd, floor
        self._core = int(np.clip(crowd / REPLICATES / len(sources) / 4, 4, _CORE))
        self._totals = np.repeat([source.occupancy for source in sources], REPLICATES)
        self.states = np.vstack([self._random.choice(one.states, REPLICATES * self._core) for one in sources])
        self.groups = np.arange(len(self.states)) // self._core
        self.weights = self._totals[self.groups] / self._core
        self.values, self._maps = self._evaluate(self.states), [Histogram(1, len(formulas)) for _ in range(2)]
        pilots = [self._pilot(source, stream.child(1, i)) for i, source in enumerate(sources)]
        self.axes = _Axes([values for values, _ in pilots])
        self._forecasts = [forecast for _, forecast in pilots]
        self.step = 1 / _STEPS[0]  # in each source's own correlation time
        self.events = self.work = self._steps = 0
        self.lowest = floor  # the least probability of a bin that is still given its share of trajectories

    def _evaluate(self, states: Floats) -> Floats:
        values = self._network.evaluate(self._formulas, states).T
        if not np.isfinite(values).all():
            raise InputError(
                "What is asked for is not a number in some states. Give a formula that is defined."
            )
        return values

    def _pilot(self, source: Source, stream: Stream) -> tuple[Floats, _Forecast]:
        """Return values in a basin, and the linear function of the state that best predicts them a while later."""
        times = np.linspace(0, _PILOT_LOOKS * _FORESIGHT * source.correlation_time, _PILOT_LOOKS + 1)
        states = self._backend.record(self._random.choice(source.states, _PILOTS), times, stream).states
        earlier = states[:, :-1].reshape(-1, states.shape[-1])
        values = self._evaluate(states[:, 1:].reshape(earlier.shape))
        middle, mean = earlier.mean(axis=0), values.mean(axis=1)
        # A penalty of one sample's worth keeps a species that is seldom seen from getting a wild slope.
        scatter = (earlier - middle).T @ (earlier - middle) + np.eye(len(middle))
        slopes = np.linalg.solve(scatter, (earlier - middle).T @ (values.T - mean))
        # It is stretched to scatter as the values do, so that both maps can have the same bins.
        slopes *= values.std(axis=1) / (((earlier - middle) @ slopes).std(axis=0) + 1e-300)
        return values, _Forecast(slopes, mean - middle @ slopes)

    def _by_source(self) -> list[Floats]:
        """Return the states of each source's trajectories, which are in the order of their groups."""
        edges = np.searchsorted(self.groups, REPLICATES * np.arange(1, len(self._forecasts)))
        return np.split(self.states, edges)

    def _ahead(self) -> Floats:
        """Return the forecast of each trajectory's values."""
        parts = zip(self._by_source(), self._forecasts, strict=True)
        return np.vstack([states @ slopes + offsets for states, (slopes, offsets) in parts]).T

    def advance(self, adapt: bool) -> None:
        """Split and prune the trajectories, and run them for one step. With `adapt`, adjust the step's length."""
        before = self._resample()
        self._steps += 1
        parts, events = [], 0
        for number, (source, states) in enumerate(zip(self._sources, self._by_source(), strict=True)):
            times = np.array([0.0, self.step * source.correlation_time])
            record = self._backend.record(states, times, self._stream.child(2, self._steps, number))
            ends, events = record.states[:, 1], events + int(record.events.sum())
            flipped = self._network.evaluate([source.elsewhere], ends)[:, 0] != 0
            ends[flipped] = self._random.choice(source.states, flipped.sum())
            parts.append(ends)
        self.states = np.vstack(parts)
        self.values = self._evaluate(self.states)
        self.events += events
        self.work += events + _STEP_EVENTS * len(self.states)
        if adapt:
            places = self._maps[0].places(self.axes.bins(self.values))
            after = self._maps[0].flat[0, places]
            changes = np.abs(np.log(np.where(after > 0, after, before) / before))
            # Every bin counts alike, since the one from which trajectories slip fastest holds the fewest.
            _, bins, counts = np.unique(before, return_inverse=True, return_counts=True)
            sources, shares = self.groups // REPLICATES, 1 / counts[bins]
            change = (np.bincount(sources, shares * changes) / np.bincount(sources, shares)).max()
            step = self.step * np.clip(_STEP_CHANGE / (change + 1e-9), 0.5, 2) ** 0.3
            self.step = float(np.clip(step, 1 / _STEPS[1], 1 / _STEPS[0]))

    def _learn(self, bins: Histogram, values: Floats) -> Floats:
        """Move a map toward the present weights, and return the probability of each trajectory's bin in it."""
        places = bins.places(self.axes.bins(values))
        known = bins.flat[0]
        now = np.bincount(places, self.weights, len(known)) / REPLICATES
        known += (now - known) * np.where(known > 0, self.step, 1.0)
        return known[places]

    def _resample(self) -> Floats:
        """Bring each weight near what suits its bins. Return the probability of the bin of each trajectory's values."""
        here, ahead = map(self._learn, self._maps, (self.values, self._ahead()))
        # Each bin gets at least one trajectory of each replicate. If they are too many, the rarest go without.
        known = self._maps[0].sums
        filled, most = np.sort(known[known > self._floor])[::-1], self._crowd // REPLICATES // 2
        self.lowest = filled[most] if len(filled) > most else self._floor
        suitable = np.maximum(np.minimum(here, ahead), self.lowest) * min(len(filled), most) / most
        ratios = self.weights / np.minimum(suitable, self._totals[self.groups] / self._core)
        copies = np.where((ratios > _WINDOW) | (ratios < 1 / _WINDOW), np.minimum(ratios, _MOST_COPIES), 1.0)
        rows = np.repeat(np.arange(len(copies)), (copies + self._random.random(len(copies))).astype(np.int64))
        self.states, self.groups, weights = (
            self.states[rows],
            self.groups[rows],
            (self.weights / copies)[rows],
        )
        sums = np.bincount(self.groups, weights, len(self._totals))
        self.weights = weights * self._totals[self.groups] / sums[self.groups]
        return here[rows]


def sample_stationary(
    backend: Backend,
    network: Network,
    formulas: Sequence[Expr],
    sources: Sequence[Source],
    *,
    depth: float,
    events: float,
    until: float,
    stream: Stream,
    progress: Progress,
) -> Sampled | None:
    """Return the stationary distribution of the formulas, or None if the time ran out before it had settled.

    Args:
        backend: The simulator of the network.
        network: The model.
        formulas: One or two.
        sources: The model's long-lived states.
        depth: The least probability that is sought.
        events: About how many to spend. If they are too few, less depth is sought.
        until: When to stop in any case, by `time.monotonic`.
        stream: The source of random numbers.
        progress: It is told the share of the work that is done.
    """
    cost = _USUAL * max(one.correlation_time * one.pace for one in sources)
    if cost * _LEAST_CROWD > _OVERRUN * events:
        raise InputError(
            f"The model takes {cost / _USUAL:.0e} reactions to settle, which is too many to sample. Check whether "
            "a count grows without bound, mark fast reactions, lower --system-size, or raise --max-seconds."
        )
    crowd = int(np.clip(events / cost, _LEAST_CROWD, _CROWD[len(formulas)]))
    ensemble = _Ensemble(backend, network, formulas, sources, crowd, depth / 10, stream)
    clock = 0.0
    while clock < _SETTLING:
        if time.monotonic() > until:
            return None
        clock += ensemble.step
        ensemble.advance(adapt=True)
        progress("sampling", min(ensemble.work / events, 0.99))

    tally, steps = _Tally(network, ensemble, sources), math.ceil(_LOOK / ensemble.step)
    for look in range(_LONGEST // _LOOK):
        for _ in range(steps):
            ensemble.advance(adapt=False)
            tally.add()
            progress("sampling", min(ensemble.work / events, 0.99))
            if time.monotonic() > until:
                return tally.result(depth)
        tally.end_period()
        if look and (ensemble.work > events or tally.is_good(depth)):
            break
    return tally.result(depth)


class _Tally:
    """This sums the weights in each cell: for each replicate, times their occupancy's error, and times the date."""

    def __init__(self, network: Network, ensemble: _Ensemble, sources: Sequence[Source]) -> None:
        self._network, self._ensemble = network, ensemble
        self._errors = np.array([source.error for source in sources])
        self._time_scales = np.array([source.correlation_time for source in sources])
        self._histogram, self._steps = Histogram(2 * REPLICATES + 1, len(ensemble.values)), 0
        self._firings, self._fluxes = np.zeros((2, len(network.reactions)))
        self._periods = 0

    def add(self) -> None:
        ensemble = self._ensemble
        cells = ensemble.axes.cells(ensemble.values)
        if np.prod(np.ptp(cells, axis=1) + 1.0) > _LARGEST_GRID:
            raise InputError("The values are too many for a grid. Group them, as with floor(X / 10).")
        places = self._histogram.places(cells)
        sources, replicates = np.divmod(ensemble.groups, REPLICATES)
        sums, size = self._histogram.sums.reshape(-1), self._histogram.flat.shape[1]
        np.add.at(sums, replicates * size + places, ensemble.weights)
        np.add.at(sums, (REPLICATES + replicates) * size + places, ensemble.weights * (self._steps + 0.5))
        np.add.at(sums, 2 * REPLICATES * size + places, ensemble.weights * self._errors[sources])
        self._steps += 1

    def end_period(self) -> None:
        """Note how often each reaction fires among the trajectories, and in the model."""
        ensemble = self._ensemble
        some = np.s_[:: len(ensemble.states) // 4096 + 1]
        rates = self._network.usable_rates(ensemble.states[some]) * some.step
        rates *= self._time_scales[ensemble.groups[some] // REPLICATES, None]
        self._firings += rates.sum(axis=0) * _LOOK
        self._fluxes += ensemble.weights[some] @ rates / REPLICATES
        self._periods += 1

    def _estimates(self) -> tuple[Ints, Floats, Floats]:
        """Return the places of the cells that were seen, the likeliest first, their probabilities and their errors."""
        sums = self._histogram.flat[:REPLICATES]
        means = sums.mean(axis=0)
        places = np.argsort(-means, kind="stable")[: np.count_nonzero(means)]
        errors = (sums[:, places] / means[places]).std(axis=0, ddof=1) / math.sqrt(REPLICATES)
        return places, means[places] / self._steps, errors

    def is_good(self, depth: float) -> bool:
        _, probabilities, errors = self._estimates()
        return bool(np.mean(errors[probabilities > max(depth, self._ensemble.lowest)] < _GOOD) > _NEARLY_ALL)

    def result(self, depth: float) -> Sampled:
        places, probabilities, errors = self._estimates()
        flat, ensemble = self._histogram.flat[:, places], self._ensemble
        totals = flat[:REPLICATES].sum(axis=0)
        # If a probability grows in proportion to the time, the mean date of its weight is 2/3 of the run, and not 1/2.
        lateness = (flat[REPLICATES:-1] / self._steps - flat[:REPLICATES] / 2) / totals
        margin = 4 * lateness.std(axis=0, ddof=1) * math.sqrt(REPLICATES)
        is_growing = lateness.sum(axis=0) > (_GROWTH - 1) / (_GROWTH + 1) / 3 + margin
        rough = _first_failure(errors > _RESOLVED, 1 - _NEARLY_ALL)
        unsettled = _first_failure(is_growing, (1 - _NEARLY_ALL) / 5)
        count = min(rough, unsettled, int(np.count_nonzero(probabilities > depth)))
        reached = (
            max(depth, probabilities[count:].max(initial=0)) if count < len(places) else probabilities[-1]
        )
        kept = np.argsort(places[:count])
        fluxes = self._fluxes / max(self._periods, 1)
        return Sampled(
            values=ensemble.axes.middles(self._histogram.cells(places[kept])),
            probabilities=probabilities[kept],
            errors=np.hypot(errors, flat[-1] / totals)[kept],
            depth=float(reached),
            widths=ensemble.axes.widths,
            leads_away=count == unsettled < len(places),
            unfired={
                reaction.id: float(flux)
                for reaction, firings, flux in zip(
                    self._network.reactions, self._firings, fluxes, strict=True
                )
                if firings < _FEW_FIRINGS and flux > reached
            },
            events=ensemble.events,
        )


def _first_failure(fails: np.ndarray, share: float) -> int:
    """Return how many cells come before those among which the `share` that fails is exceeded, and keeps rising."""
    excess = np.append(0, np.cumsum(fails - 4 * share))
    return int(excess.argmin())
