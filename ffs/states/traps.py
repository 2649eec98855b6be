"""What else can happen before a passage ends: the long-lived states, or *traps*, that lie outside its second state.

A plasmid may be lost, a gene silenced, or a mutant may take over. That can be too rare for any trial to meet, and yet
decide the mean time. So the basin is displaced by hand in every way that the network allows, and plain trajectories
start from there and from each stable point of the drift. One that stays away from all known states has found another.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Outcome, StopRule, Stream, Trials, Watch
from ffs.model.errors import InputError
from ffs.model.expr import Floats, any_of, names
from ffs.problem.transition import Transition
from ffs.sampler.tuning.basin.survey import Basin
from ffs.states.boxes import Box
from ffs.states.clouds import most_typical, stable_clouds
from ffs.states.displacing import displaced_states

MOST_STATES = 10  # with the first. Each may need a run of the sampler for each of its exits
# Trajectories from each displaced state, round by round. A single mutant takes over only in some of them.
_COPIES = (1, 4, 16, 64, 256)
_FIRST_LEG = 16  # a trajectory is looked at more closely if it stays away for the horizon over this
_WITNESSES = 4  # trajectories, of which half must stay away for the whole horizon
_WATCHED = 8  # a new state is watched for the horizon over this
_LOOKS = 256  # at it in that time


class Traps(NamedTuple):
    """The long-lived states that were found. The first is that of the basin where the search began."""

    boxes: list[Box]
    starts: list[Floats]  # a typical point of each
    # For each state whose search is complete, the states that its displacements led to. Those come first.
    neighbours: list[list[int]]
    # Whether each can meet the condition of the passage's first state, as that leaves a slow variable open.
    hidden: list[bool]
    events: int


def find_traps(
    backend: Backend, transition: Transition, basin: Basin, extra: Floats, stream: Stream
) -> Traps:
    """Return the states that outlast the *horizon*, which is the time for which the sampler follows a trial.

    Args:
        backend: The simulator of the transition's network.
        transition: The passage. Trajectories end in its second state.
        basin: The survey of its first state.
        extra: Further states to start from, such as one in which a trial was caught.
        stream: The source of random numbers.
    """
    inside = basin.states[transition.holds(transition.home, basin.states)]
    if len(inside) and Box.around(transition, basin.states).holds(extra).any():
        # The survey itself spread into the state where a trial was caught, so it is not of one basin.
        basin = basin._replace(states=inside)
    search = _Search(backend, transition, basin, stream)
    with np.errstate(all="ignore"):
        clouds = stable_clouds(transition.network, search.starts[0], stream.child(0).generator())
    stable = [most_typical(cloud, np.ones(len(cloud), bool)) for cloud in clouds]
    neighbours: list[list[int]] = []
    while len(neighbours) < len(search.boxes):
        reached = search.explore(len(neighbours), np.vstack([extra, *stable]))
        if reached is None:
            break
        neighbours.append(reached)
    hidden = [True, *(search.is_hidden(state) for state in range(1, len(search.boxes)))]
    return Traps(search.boxes, search.starts, neighbours, hidden, search.events)


class _Search:
    """The states that are known so far, and the trajectories that look for more."""

    def __init__(self, backend: Backend, transition: Transition, basin: Basin, stream: Stream) -> None:
        self._backend, self._transition, self._stream = backend, transition, stream
        self._horizon, self._pace = basin.patience, basin.pace  # the horizon is in events
        self._clouds: list[Floats] = []
        self.boxes: list[Box] = []
        self.starts: list[Floats] = []
        self.events = self._calls = 0
        self._add(basin.states)

    def explore(self, state: int, further: Floats) -> list[int] | None:
        """Return the states that this one leads to, and add those that are new. None means that they are too many."""
        slow = self._pace / self._horizon
        displaced = displaced_states(self._transition, self._clouds[state], self.starts[state], slow)
        starts, reached = np.vstack([displaced, further]), set()
        for copies in _COPIES:
            before, tried = self.events, np.repeat(starts, copies, axis=0)
            trials, away = self._follow(tried, self._horizon // _FIRST_LEG)
            reached |= {i for i, box in enumerate(self.boxes) if box.holds(trials.states).any()}
            # A trajectory that came back after a long time in few events may have waited where it began.
            places = np.where(_has_ended(trials)[:, None], tried, trials.states)
            _, one_each = np.unique(np.flatnonzero(away) // copies, return_index=True)
            for place in places[away][one_each]:
                if (cloud := self._settle(place)) is not None:
                    if len(self.boxes) == MOST_STATES:
                        return None
                    reached.add(len(self.boxes))
                    self._add(cloud)
            starts = starts[trials.events.reshape(-1, copies).any(axis=1)]
            if self.events - before > self._horizon or not len(starts):
                break
        return sorted(reached - {state})

    def is_hidden(self, state: int) -> bool:
        """Return whether a trajectory stays in this state when given the counts that the first state asks for."""
        transition, home = self._transition, self._clouds[0]
        inside = home[transition.holds(transition.home, home)]
        read = [transition.network.index[name] for name in names(transition.home)]
        moved = np.tile(self.starts[state], (_WITNESSES, 1))
        moved[:, read] = (inside[0] if len(inside) else self.starts[0])[read]
        trials, _ = self._follow(moved, self._horizon // _FIRST_LEG)
        return bool(2 * self.boxes[state].holds(trials.states).sum() > _WITNESSES)

    def _add(self, cloud: Floats) -> None:
        box = Box.around(self._transition, cloud)
        self._clouds.append(cloud)
        self.boxes.append(box)
        self.starts.append(most_typical(cloud, box.holds(cloud)))

    def _next_stream(self) -> Stream:
        self._calls += 1
        return self._stream.child(self._calls)

    def _follow(self, starts: Floats, events: int) -> tuple[Trials, np.ndarray]:
        """Run trajectories to a known state or the passage's end. Also return which outlast that many usual events."""
        known = any_of([box.condition(self._transition.network) for box in self.boxes])
        rule = StopRule(Watch(home=known, target=self._transition.end), events)
        trials = self._backend.advance(starts, rule, self._next_stream())
        self.events += int(trials.events.sum())
        lasted = ~_has_ended(trials) | (trials.elapsed > events / self._pace)
        return trials, lasted & (trials.outcomes != Outcome.INVALID)

    def _settle(self, place: Floats) -> Floats | None:
        """Return the states of one trajectory in a new long-lived state, or None if `place` leads to none."""
        trials, away = self._follow(np.tile(place, (_WITNESSES, 1)), self._horizon)
        if 2 * away.sum() < _WITNESSES:
            return None
        witness = int(away.argmax())
        if trials.outcomes[witness] == Outcome.STUCK:
            cloud = trials.states[[witness]]
        elif trials.outcomes[witness] == Outcome.TIRED:
            cloud = self._watch(trials.states[witness], trials.elapsed[witness])
        else:
            cloud = self._watch(place, self._horizon / self._pace)
        box = Box.around(self._transition, cloud) if len(cloud) else None
        return None if box is None or any(box.overlaps(known) for known in self.boxes) else cloud

    def _watch(self, start: Floats, horizon: float) -> Floats:
        """Return the later states of a trajectory that is never seen in a known state, or none if all of them are."""
        times = np.linspace(0, horizon / _WATCHED, _LOOKS)
        try:
            record = self._backend.record(np.tile(start, (_WITNESSES, 1)), times, self._next_stream())
        except InputError:  # a count grows without bound, so that nothing returns from here
            return start[None]
        self.events += int(record.events.sum())
        left = np.any([box.holds(record.states) for box in self.boxes], axis=0)
        left |= self._transition.holds(self._transition.end, record.states)
        stayed = record.states[~left.any(axis=1), _LOOKS // 4 :]
        return stayed[0] if len(stayed) else start[None][:0]


def _has_ended(trials: Trials) -> np.ndarray:
    return np.isin(trials.outcomes, (Outcome.HOME, Outcome.TARGET))
