"""Follow scattered trajectories over ever longer windows, and collect the places where they settle.

A place counts when trajectories stay there for much longer than they take to forget where in it they were. Each
basin has its own pace, so each is found at its own window. Counts are compared by their square roots, in which
molecular noise has about the same size everywhere.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Outcome, StopRule, Stream, Watch
from ffs.backends.diagnosis import diagnose
from ffs.model.expr import Floats, names
from ffs.model.network import Network
from ffs.states.conditions import lies_below
from ffs.states.scatter import leap, scatter

_CHAINS, _COPIES, _LOOKS, _CLOUD = 128, 48, 16, 2000
_GAP = _LOOKS // 3  # looks over which memory is measured
_FIRST_LAG, _LONGEST_LAG = 12, 2**20  # events between looks
_BUDGET = 6 * 10**8  # events: a window that would pass this is not begun
_REACH = 50  # the highest starts, over the largest count that plain simulation sees
_RUNAWAY = 100  # times the highest start: a count beyond that is taken to grow for ever
_SAME, _NEAR = 0.75, 1.5  # distances between places, in their summed spreads
_MEMORY = 0.4  # the most correlation that may be left then; free diffusion keeps 0.7
_TAIL, _FEW = 3, 8
_STAY = 0.5  # the share of trajectories that must outlast a window
_TRIES = 4  # places tested at each window
_MOST_STATES = 12


class Place(NamedTuple):
    centre: Floats  # [..., variable]
    spread: Floats

    def distance(self, other: Place) -> Floats:
        return (np.abs(self.centre - other.centre) / (self.spread + other.spread + 0.5)).max(axis=-1)


class Search:
    def __init__(self, backend: Backend, network: Network, stream: Stream) -> None:
        self._backend, self._network = backend, network
        self._random = stream.child(0).generator()
        self._streams = (stream.child(1, i) for i in itertools.count())
        self._events = 0
        # A species that nothing reads, such as a product that piles up, has no bearing on where the rest settle.
        formulas = [r.propensity for r in network.reactions] + [event.trigger for event in network.events]
        read = [network.index[name] for name in names(*formulas) if name in network.species]
        self._read = sorted(read) or list(range(len(network.species)))

    def run(self, origin: Floats) -> tuple[list[Floats], float]:
        """A sample of each basin's states, by time, and the share of the trajectories that settled in none."""
        chains, lag, settled = self._starts(origin), _FIRST_LAG, 0
        runaway = max(_RUNAWAY * chains[:, self._read].max(), 1e6)
        scattered = np.ones(len(chains), bool)  # the others are copies, which keep a weak basin populated
        places: list[Place] = []
        clouds: list[Floats] = []
        while len(chains) and lag <= _LONGEST_LAG and len(clouds) < _MOST_STATES:
            if self._events + (len(chains) + 2 * _COPIES) * _LOOKS * lag > _BUDGET:
                break
            looks, valid = self._follow(chains, lag, _LOOKS)
            looks, scattered = looks[_LOOKS // 2 :, valid], scattered[valid]
            own = _place(self._roots(looks), axis=0)
            loose = np.ones(looks.shape[1], bool)
            for place in places:
                loose &= own.distance(place) > _SAME
            copies = []
            for group in _groups(own, loose):
                if not loose[group].any():
                    continue
                stayed, holds = self._hold(looks[:, group], lag)
                if holds:
                    places.append(_place(self._roots(stayed)))
                    loose &= own.distance(places[-1]) > _SAME
                    cloud = self._by_time(stayed)
                    if all(self._distinct(cloud, other) for other in clouds):
                        clouds.append(cloud)
                elif stayed.shape[1] >= _STAY * _COPIES:
                    copies += list(stayed[-1, : max(0, _FEW - group.sum())])
            settled += int((scattered & ~loose).sum())
            loose &= looks[-1][:, self._read].max(axis=1) <= runaway
            chains = np.vstack([looks[-1, loose], *copies])
            scattered = np.append(scattered[loose], np.zeros(len(copies), bool))
            lag += lag // 2
        return clouds, 1 - settled / _CHAINS

    def _starts(self, origin: Floats) -> Floats:
        plain = self._backend.advance(np.tile(origin, (8, 1)), StopRule(Watch(), 20_000), next(self._streams))
        if (plain.outcomes == Outcome.INVALID).any():
            raise diagnose(self._network, plain.states[plain.outcomes == Outcome.INVALID][0])
        scale = max(plain.states[:, self._read].max(), origin[self._read].max(), 20)
        ceilings = np.geomspace(scale / 2, _REACH * scale, _CHAINS - 8)
        far = scatter(self._network, np.tile(origin, (len(ceilings), 1)), ceilings, self._random)
        return np.vstack([np.tile(origin, (4, 1)), plain.states[:4], far])

    def _follow(self, chains: Floats, lag: int, count: int) -> tuple[Floats, np.ndarray]:
        """`[look, chain, variable]`, and which chains never went where a rate law is invalid."""
        looks = []
        for _ in range(count):
            # An uneven lag, or a count that moves in steps of one would always be seen with the same parity.
            rule = StopRule(Watch(), lag + self._random.integers(lag // 4, size=len(chains)))
            trials = self._backend.advance(chains, rule, next(self._streams))
            self._events += int(trials.events.sum())
            looks.append(chains := trials.states)
        return np.array(looks), trials.outcomes != Outcome.INVALID

    def _roots(self, looks: Floats) -> Floats:
        return np.sqrt(looks[..., self._read] + 3 / 8)

    def _hold(self, looks: Floats, lag: int) -> tuple[Floats, bool]:
        """The fresh trajectories from a place that stay there, and whether most do and forget where they began.

        Others are first pushed by one reaction, however slow. That exposes a count which had no time to move.
        """
        place = _place(self._roots(looks))
        starts = self._random.choice(looks.reshape(-1, looks.shape[2]), _COPIES)

        def staying(starts: Floats) -> Floats:
            # Staying is judged on further looks, so that none of those kept is already on its way out.
            copies, valid = self._follow(starts, lag, _LOOKS + _TAIL)
            ends = Place(self._roots(copies[_LOOKS:]).mean(axis=0), place.spread)
            return copies[:_LOOKS, valid & (place.distance(ends) < _NEAR)]

        def forgets(copies: Floats) -> bool:
            return _forgets(self._roots(copies)) and _slowest_memory(copies[..., self._read]) < _MEMORY + 0.1

        calm = staying(starts)
        if calm.shape[1] < _STAY * _COPIES or not forgets(calm):
            return calm, False
        return calm, forgets(np.hstack([calm, staying(leap(self._network, starts, None, self._random))]))

    def _by_time(self, looks: Floats) -> Floats:
        """Looks come at even numbers of events, so they favour busy states."""
        states = looks.reshape(-1, looks.shape[2])
        waits = 1 / np.maximum(self._network.propensities(states).sum(axis=1), 1e-300)
        # One look at a very quiet state, on the way to another basin, must not stand for the whole of this one.
        waits = np.minimum(waits, 5 * np.median(waits))
        return self._random.choice(states, _CLOUD, p=waits / waits.sum())

    def _distinct(self, one: Floats, other: Floats) -> bool:
        one, other = one[:, self._read], other[:, self._read]
        return bool((lies_below(one + 1, other) | lies_below(other + 1, one)).any())


def _place(roots: Floats, axis: int | tuple[int, int] = (0, 1)) -> Place:
    """From quantiles, which a few trajectories on their way out do not move."""
    low, high = np.quantile(roots, [0.16, 0.84], axis=axis)
    return Place((low + high) / 2, (high - low) / 2)


def _groups(own: Place, loose: np.ndarray) -> list[np.ndarray]:
    """The largest groups of loose chains that are in one place."""
    together = np.array([own.distance(Place(*one)) < _SAME for one in zip(*own, strict=True)])
    left = loose.copy()
    groups: list[np.ndarray] = []
    while left.any() and len(groups) < _TRIES:
        groups.append(together[np.argmax((together & left).sum(axis=1) * left)] & left)
        left &= ~together[groups[-1]].any(axis=0)  # and their neighbours, so that the next group is elsewhere
    return groups


def _forgets(roots: Floats) -> bool:
    """Whether no variable drifts, or keeps much of its correlation over the gap."""
    quarter = _LOOKS // 4
    variance = roots.var(axis=(0, 1))
    change = np.mean((roots[_GAP:] - roots[:-_GAP]) ** 2, axis=(0, 1)) / 2
    drift = roots[-quarter:].mean(axis=(0, 1)) - roots[:quarter].mean(axis=(0, 1))
    allowed = variance * (0.3 + 4 / roots.shape[1])
    return bool(((variance < 1e-12) | ((change > (1 - _MEMORY) * variance) & (drift**2 < allowed))).all())


def _slowest_memory(counts: Floats) -> float:
    """The most correlation that any sum of the main counts keeps. Fast exchange hides a slow total in each part."""
    x = counts[..., np.argsort(-counts.var(axis=(0, 1)), kind="stable")[:8]]
    x = (x - x.mean(axis=(0, 1))) / (x.std(axis=(0, 1)) + 1e-12)
    flat = x.reshape(-1, x.shape[-1])
    variances, axes = np.linalg.eigh(flat.T @ flat / len(flat))
    varies = variances > 1e-9
    steps = (x[_GAP:] - x[:-_GAP]).reshape(-1, x.shape[-1]) @ (axes[:, varies] / np.sqrt(variances[varies]))
    return float(1 - np.linalg.eigvalsh(steps.T @ steps / len(steps)).min(initial=2) / 2)
