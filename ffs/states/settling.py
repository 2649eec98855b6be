"""Collect the places where trajectories settle: first those that the drift proposes, then any others.

A place counts when trajectories stay there for much longer than they take to forget where in it they were. Each
basin has its own pace, so scattered trajectories are followed over ever longer windows.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Outcome, Stream
from ffs.backends.diagnosis import diagnose
from ffs.model.expr import Floats
from ffs.problem.scatter import leap, revive, scatter
from ffs.states.candidates import Candidate, Candidates, read_species
from ffs.states.depth import DEEP, depth
from ffs.states.equations import RateEquations
from ffs.states.following import Follower, OutOfTime
from ffs.states.places import LOOKS, NEAR, SAME, Place, forgets, groups, lies_below, place_of, roots

_CHAINS, _COPIES, _CLOUD = 128, 48, 2000
_MOST_COPIES, _CHEAP = 8 * _COPIES, 10**6  # of a candidate, and the events that extra ones may cost
_FIRST_LAG, _LONGEST_LAG = 12, 2**20  # events between looks
_CANDIDATE_LAG = 30_000  # the most, for a candidate
# Events in a relaxation time. With more, no window shows how a candidate relaxes.
_DEAR = LOOKS * _CANDIDATE_LAG
_GLIMPSE_LAG = 2_000  # for such a candidate. It shows only whether fast noise ends it at once
_BUDGET = 6 * 10**8  # events: a window that would pass this is not begun
_BRIEF = 3 * 10**7  # likewise, if the drift leads every trajectory to a known state
_REACH, _DRIFT_REACH = 50, 1000  # the highest starts, over the largest count that plain simulation sees
_BEYOND = 4  # times the largest count of any state: from there, the drift alone says where a start goes
_RUNAWAY = 100  # times the highest start: a count beyond that is taken to grow for ever
_TAIL, _FEW = 3, 8
_STAY, _CANDIDATE_STAY = 0.5, 0.1  # the share of trajectories that must outlast a window
_LEAVING = 1 / 12  # the share of trajectories that leave a short-lived state within a window
_SHALLOWEST = 1.0  # a depth. A stable point with less is a mere shoulder of its neighbour
_MOST_STATES = 12


class Basin(NamedTuple):
    cloud: Floats  # a sample of its states, by time
    lifetime: float | None = None  # roughly, if it is short-lived
    depth: float = math.inf  # toward the states that trajectories left for
    is_stable_point: bool = False  # whether the whole drift proposed it


class Search:
    """`run` fills `basins`, `fleeting` and `unsettled`."""

    def __init__(self, equations: RateEquations, stream: Stream, report: Callable[[float], object]) -> None:
        network, origin, deadline = equations.network, equations.origin, equations.deadline
        self._equations, self._network, self._read = equations, network, read_species(network)
        self._random = stream.child(0).generator()
        self._follower = Follower(network, stream.child(1), deadline, lambda n: report(n / (n + _BRIEF)))
        # From a dead start the model may well just explode, which is not worth a long search.
        self._budget = _BUDGET if network.propensities(origin).any() else _BRIEF
        starts = self._starts(origin)
        self._candidates = Candidates(equations, starts)
        self._places: list[Place] = []
        # The stable points that proved to be states or fleeting. Noise may shift a state far from its point.
        self._judged: list[Place] = []
        self._shoulders: list[Basin] = []  # trajectories linger there, but the landscape hardly dips
        self.core = self._candidates.core  # the species that decide where a trajectory is
        self.sites = self._candidates.sites  # those of very few copies, such as a promoter's forms
        self.basins: list[Basin] = []
        self.fleeting: list[Basin] = []  # stable points of the drift that are too short-lived to be states
        self.unsettled = starts[:_CHAINS]  # where the trajectories are that reached no state
        self.out_of_time = True

    def run(self) -> None:
        with suppress(OutOfTime):
            candidates = self._candidates.all(self._random)
            for candidate in candidates:
                self._try(candidate, candidates)
            proposed = len(self.basins)
            self._settle()
            if len(self.basins) > 1:  # what the drift misjudged, simulation may have found
                later = self.basins[proposed:]
                self.fleeting = [
                    f for f in self.fleeting if all(self._distinct(f.cloud, b.cloud) for b in later)
                ]
            self.out_of_time = False
        self.unsettled = self.unsettled[~self._bound_for_a_state(self.unsettled)]

    def _starts(self, origin: Floats) -> Floats:
        """The first `_CHAINS` are followed. The others, which lie further out, are for the drift alone."""
        network, near = self._network, origin[None]
        if not network.propensities(origin).any():
            near = np.vstack([near, revive(network, origin, self._random)])
        plain = self._follower.advance(np.resize(near, (8, len(origin))), 20_000)
        if (plain.outcomes == Outcome.INVALID).any():
            raise diagnose(network, plain.states[plain.outcomes == Outcome.INVALID][0])
        scale = max(plain.states[:, self._read].max(), origin[self._read].max(), 20)
        ceilings = scale * np.append(
            np.geomspace(0.5, _REACH, _CHAINS - 8), np.geomspace(1, _DRIFT_REACH, 64)
        )
        far = scatter(network, np.resize(near, (len(ceilings), len(origin))), ceilings, self._random)
        return np.vstack([np.tile(origin, (4, 1)), plain.states[:4], far])

    def _try(self, candidate: Candidate, candidates: list[Candidate]) -> None:
        draws = candidate.draws
        rivals = [
            other.draws
            for other in candidates
            if other is not candidate
            and (self._distinct(draws, other.draws) or not (candidate.discrete or other.discrete))
        ]
        new = all(self._distinct(draws, basin.cloud) for basin in self.basins)
        is_dear = self._events(draws, candidate.relaxation) > _DEAR
        if not new and (candidate.discrete or not rivals or any(other.discrete for other in candidates)):
            return
        looks, lag = self._follow(draws, candidate.relaxation)
        gone, basin = self._departures(looks, lag, draws, rivals)
        if 0 < (~gone).sum() < _STAY * _COPIES:  # so few would leave the verdict to chance
            looks, lag = self._follow(draws, candidate.relaxation, _MOST_COPIES // 2)
            gone, basin = self._departures(looks, lag, draws, rivals)
        stayed = looks[:LOOKS, ~gone]
        if candidate.slow_input:  # those that leave have an unusual input, which would make the pass seem low
            longer = (
                basin.lifetime
                and self._departures(*self._follow(draws, candidate.slow_input), draws, rivals)[1]
            )
            basin = Basin(draws, longer.lifetime if longer else None)
        if basin.depth < _SHALLOWEST and not candidate.discrete:
            self._shoulders.append(basin)
        elif new and stayed.shape[1] >= max(_CANDIDATE_STAY * looks.shape[1], _FEW):
            moving = self.core & ~(self.sites & candidate.discrete)
            cloud = stayed[_TAIL:].reshape(-1, looks.shape[2])
            if is_dear and not self._distinct(draws, cloud):  # the trajectories hardly moved from their draws
                cloud, self._budget = draws, _BRIEF
            too_short = lag < candidate.relaxation / 2 or candidate.slow_input  # to see it forget
            relaxed = too_short or not moving.any() or forgets(stayed[..., moving])
            if relaxed and self._add(basin._replace(cloud=cloud, is_stable_point=not candidate.discrete)):
                self._judged.append(self._place(draws[None]))
                return
        if basin.lifetime and not candidate.discrete:
            self._judged.append(self._place(draws[None]))
            self.fleeting.append(basin)

    def _follow(self, draws: Floats, relaxation: float, fewest: int = _COPIES) -> tuple[Floats, float]:
        """Looks at copies over about ten relaxation times, or as much of that as is cheap; and the time between."""
        events = self._events(draws, relaxation / 2)
        most = _GLIMPSE_LAG if 2 * events > _DEAR else _CANDIDATE_LAG
        lag = relaxation / 2 / max(events / most, 1)
        starts = self._random.choice(draws, int(np.clip(_CHEAP / (LOOKS * events + 1), fewest, _MOST_COPIES)))
        looks, valid = self._follower.by_time(starts, lag, LOOKS + _TAIL, 10 * most)
        return looks[:, valid], lag

    def _events(self, draws: Floats, time: float) -> float:
        """Return how many reactions fire around the draws in a given time."""
        return float(self._network.propensities(draws).sum(axis=1).mean() * time)

    def _departures(
        self, looks: Floats, lag: float, draws: Floats, rivals: list[Floats]
    ) -> tuple[np.ndarray, Basin]:
        """Which trajectories from `draws` left for a rival, and what that says of their basin."""
        own = self._remoteness(looks, draws)
        near = (
            np.reshape(
                [self._remoteness(looks, rival) < own / 2 for rival in rivals], (len(rivals), *own.shape)
            )
            != 0
        )
        gone = np.logical_or.accumulate(near.any(axis=0), axis=0)
        if not (left := int(gone[-1].sum())):
            return gone[-1], Basin(draws)
        reached = itertools.compress(rivals, near.any(axis=(1, 2)))
        least = min(
            depth(self._network, np.concatenate([*looks]), draws, rival, self.core) for rival in reached
        )
        # So many cannot have crossed so high a pass.
        if least > math.log(LOOKS * looks.shape[1] / left) + DEEP:
            least = math.inf
        brief = least < DEEP or left >= _LEAVING * looks.shape[1]
        return gone[-1], Basin(
            draws, float(lag * ((~gone).sum() + left / 2) / left) if brief else None, least
        )

    def _remoteness(self, looks: Floats, draws: Floats) -> Floats:
        place = self._place(draws[None])
        return np.linalg.norm((roots(looks[..., self.core]) - place.centre) / (place.spread + 0.5), axis=-1)

    def _add(self, new: Basin, looks: Floats | None = None, excluded: Sequence[Basin] = ()) -> bool:
        """Record a place, as the `looks` show it or else its cloud. Return whether it is a new state."""
        self._places.append(self._place(new.cloud[None] if looks is None else looks))
        if distinct := all(self._distinct(new.cloud, basin.cloud) for basin in (*self.basins, *excluded)):
            self.basins.append(new)
        return distinct

    def _settle(self) -> None:
        chains, lag, began = self.unsettled, _FIRST_LAG, self._follower.events
        highest = chains[:, self.core].max(axis=1)
        runaway = max(_RUNAWAY * highest.max(), 1e6)
        top = max((basin.cloud[:, self.core].max() for basin in self.basins), default=np.inf)
        chains = chains[~((highest > _BEYOND * (top + 5)) & self._bound_for_a_state(chains))]
        scattered = np.ones(len(chains), bool)  # the others are copies, which keep a weak basin populated
        lost = chains[:0]
        while len(chains) and lag <= _LONGEST_LAG and len(self.basins) < _MOST_STATES:
            cost = self._follower.events - began + (len(chains) + 2 * _COPIES) * LOOKS * lag
            if cost > self._budget or (cost > _BRIEF and self._bound_for_a_state(chains).all()):
                break
            looks, valid = self._follower.by_events(chains, lag, LOOKS)
            looks, scattered = looks[LOOKS // 2 :, valid], scattered[valid]
            loose, copies = self._sort(looks, lag)
            growing = looks[-1][:, self._read].max(axis=1) > runaway
            lost = np.vstack([lost, looks[-1, loose & growing & scattered]])
            chains = np.vstack([looks[-1, loose & ~growing], *copies])
            scattered = np.append(scattered[loose & ~growing], np.zeros(len(copies), bool))
            self.unsettled = np.vstack([chains[scattered], lost])
            lag += lag // 2

    def _sort(self, looks: Floats, lag: int) -> tuple[np.ndarray, list[Floats]]:
        """Test where the chains gather. Returns which are in no state, and copies for the promising places."""
        own = place_of(roots(looks[..., self.core]), axis=0)
        loose, copies = np.ones(looks.shape[1], bool), []
        for place in self._places:
            loose &= own.distance(place) > SAME
        for group in groups(own, loose):
            if not loose[group].any():
                continue
            stayed, holds = self._hold(looks[:, group], lag)
            if holds:
                self._add(Basin(self._by_time(stayed)), stayed, self._shoulders if self.basins else ())
                loose &= own.distance(self._places[-1]) > SAME
            elif stayed.shape[1] >= _STAY * _COPIES:
                copies += list(stayed[-1, : max(0, _FEW - group.sum())])
        return loose, copies

    def _bound_for_a_state(self, chains: Floats) -> np.ndarray:
        """Return which chains the drift takes to a state, or to a stable point that is known to be fleeting."""
        bound = np.zeros(len(chains), bool)
        if len(chains) and self._places:
            ends = roots(self._equations.ends(chains)[:, self.core])
            for place in (*self._places, *self._judged):
                bound |= place.distance(Place(ends, place.spread)) < SAME
        return bound

    def _place(self, looks: Floats) -> Place:
        return place_of(roots(looks[..., self.core]))

    def _hold(self, looks: Floats, lag: int) -> tuple[Floats, bool]:
        """The fresh trajectories from a place that stay there, and whether most do and forget where they began.

        Others are first pushed by one reaction, however slow. That exposes a count which had no time to move.
        """
        place = self._place(looks)
        starts = self._random.choice(looks.reshape(-1, looks.shape[2]), _COPIES)

        def staying(starts: Floats) -> Floats:
            # Staying is judged on further looks, so that none of those kept is already on its way out.
            copies, valid = self._follower.by_events(starts, lag, LOOKS + _TAIL)
            ends = Place(roots(copies[LOOKS:, :, self.core]).mean(axis=0), place.spread)
            return copies[:LOOKS, valid & (place.distance(ends) < NEAR)]

        calm = staying(starts)
        if calm.shape[1] < _STAY * _COPIES or not forgets(calm[..., self._read]):
            return calm, False
        pushed = staying(leap(self._network, starts, None, self._random))
        return calm, forgets(np.hstack([calm, pushed])[..., self._read])

    def _by_time(self, looks: Floats) -> Floats:
        """Looks come at even numbers of events, so they favour busy states."""
        states = looks.reshape(-1, looks.shape[2])
        waits = 1 / np.maximum(self._network.propensities(states).sum(axis=1), 1e-300)
        # One look at a very quiet state, on the way to another basin, must not stand for the whole of this one.
        waits = np.minimum(waits, 5 * np.median(waits))
        return self._random.choice(states, _CLOUD, p=waits / waits.sum())

    def _distinct(self, one: Floats, other: Floats) -> bool:
        one, other = one[:, self.core], other[:, self.core]
        return bool((lies_below(one + 1, other) | lies_below(other + 1, one)).any())
