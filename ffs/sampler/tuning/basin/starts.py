"""This finds points in the first state: one to begin with, and those at which a trajectory enters it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Outcome, StopRule, Stream, Trials, Watch
from ffs.backends.diagnosis import diagnose
from ffs.model.expr import Floats
from ffs.model.notices import Code
from ffs.problem.transition import Transition
from ffs.sampler.estimator.genealogy import Genealogy
from ffs.sampler.estimator.obstacle import Obstacle
from ffs.sampler.tuning.basin.survey import Basin
from ffs.sampler.tuning.distance import nearness

_CROWD = 64  # the trajectories that approach the first state
# The events between selections. Short runs climb, and long ones let slow variables catch up.
_LAGS = 4, 32, 1, 32, 256, 2048
_STALL, _MOST_ROUNDS = 120, 20_000  # the selections after which it gives up: without progress, and in all
_ENTRIES, _SCOUTS = 96, 16  # trajectories; the first few show whether any enter at all
# Every batch draws on the same entries, so the error bar cannot show their scatter. Cheap ones are many.
_MOST_ENTRIES, _ENTRY_EVENTS = 2000, 2e6
_DRAWN = 512  # states from a genealogy, by weight
_LONGEST = 10**6  # events that a trajectory may take to enter
# A brief state is followed for so many correlation times, and looked at so often in that time.
_SETTLING, _LOOKS = 6, 48


class Points(NamedTuple):
    states: Floats
    events: int


def approach(backend: Backend, transition: Transition, origin: Floats, stream: Stream) -> Points:
    """Reach the first state from `origin`, by keeping whichever trajectories come nearest, and settle in it."""
    watch = Watch(nearness(transition.network, transition.home, origin[None]), target=transition.home)
    crowd, events, best, improved = np.tile(origin, (_CROWD, 1)), 0, -np.inf, 0
    for step, lag in enumerate(itertools.cycle(_LAGS)):
        trials = backend.advance(crowd, StopRule(watch, lag), stream.child(0, step))
        events += int(trials.events.sum())
        if (trials.outcomes == Outcome.INVALID).any():
            raise diagnose(transition.network, trials.states[trials.outcomes == Outcome.INVALID][0])
        arrived = trials.states[trials.outcomes == Outcome.TARGET]
        if len(arrived):
            break
        levels = np.where(trials.outcomes == Outcome.STUCK, -np.inf, trials.levels)
        # A long run must not undo the climb, so the states that it started from compete too.
        rivals = np.concatenate([trials.states, crowd[: _CROWD // 8]])
        levels = np.concatenate(
            [levels, transition.network.evaluate([watch.order], crowd[: _CROWD // 8])[:, 0]]
        )
        crowd = np.repeat(rivals[np.argsort(-levels, kind="stable")[: _CROWD // 4]], 4, axis=0)
        if levels.max() > best:
            best, improved = levels.max(), step
        if step - improved > _STALL or step > _MOST_ROUNDS:
            raise Obstacle(
                Code.START_NOT_REACHED,
                f"The first state is never reached: the nearest was ({transition.describe(crowd[0])}). "
                "Check its condition, or start the model inside it with --set.",
            )
    for step in range(8):
        trials = backend.advance(
            np.resize(arrived, crowd.shape), StopRule(Watch(), 512 << step // 2), stream.child(1, step)
        )
        events += int(trials.events.sum())
        inside = transition.holds(transition.home, trials.states)
        arrived = trials.states[inside] if inside.any() else arrived
    return Points(arrived[:1], events)


def barrier_states(transition: Transition, trees: Sequence[Genealogy]) -> Floats:
    """Return states from which the target is unlikely but not far, or else where passages leave the first state."""
    found, longest = [], max(trees, key=lambda tree: tree.stages[-1])
    for tree in [tree for tree in trees if tree.arrived] or [longest]:
        rose = tree.outcomes == Outcome.ROSE
        unlikely = np.flatnonzero(0.3 * np.bincount(tree.stages, tree.weights * rose) > tree.arrived)
        nodes = rose & (tree.stages == unlikely.max(initial=-1))
        outside = (rose | tree.arrivals) & ~transition.holds(transition.home, tree.states * 1.0)
        if (nodes & outside).sum() < nodes.sum() / 2:
            sums = np.cumsum(tree.weights * (outside & ~outside[tree.parents]))
            nodes = np.searchsorted(sums, (np.arange(_DRAWN) + 0.5) / _DRAWN * sums[-1])
        found.append(tree.states[nodes])
    return np.concatenate(found) * 1.0


def find_entries(
    backend: Backend, transition: Transition, basin: Basin, far: Floats, stream: Stream
) -> Points:
    """Return where trajectories from the `far` states enter the first state, as one back from the second would.

    If too few do, those from the fringe of the basin serve. If there is no fringe, any visited point does.
    """
    events, patience = 0, min(8 * basin.correlation_events + 10_000, _LONGEST)
    enter = StopRule(Watch(home=transition.home), patience)
    for i, cloud in enumerate(_sources(backend, transition, basin, far, stream.child(4))):
        sources, events = (
            cloud.states[~transition.holds(transition.home, cloud.states)],
            events + cloud.events,
        )
        if not len(sources):
            continue
        trials = _follow(backend, sources, enter, _ENTRIES, stream.child(0, i))
        entered, events = trials.states[trials.outcomes == Outcome.HOME], events + int(trials.events.sum())
        if len(entered) >= 4:
            return Points(entered, events)
    return Points(basin.states[transition.holds(transition.home, basin.states)][:_ENTRIES], events)


def _follow(backend: Backend, sources: Floats, rule: StopRule, count: int, stream: Stream) -> Trials:
    """Return at least `count` trials from the `sources`, unless none of the first few gets home."""
    random = stream.child(0).generator()
    scouts = backend.advance(random.choice(sources, _SCOUTS), rule, stream.child(1))
    if not (scouts.outcomes == Outcome.HOME).any():
        return scouts
    count = int(np.clip(_ENTRY_EVENTS / (scouts.events.mean() + sources.shape[1]), count, _MOST_ENTRIES))
    rest = backend.advance(random.choice(sources, count - _SCOUTS), rule, stream.child(2))
    return Trials._make(map(np.concatenate, zip(scouts, rest, strict=True)))


def _sources(
    backend: Backend, transition: Transition, basin: Basin, far: Floats, stream: Stream
) -> Iterator[Points]:
    """Yield states from which to enter, the best first. A survey that saw passages bears the mark of its restarts."""
    if not transition.onward:
        yield Points(far, 0)
    if len(basin.exits):
        yield _quasi_stationary(backend, transition, basin, stream)
    yield Points(basin.states, 0)


def _quasi_stationary(backend: Backend, transition: Transition, basin: Basin, stream: Stream) -> Points:
    """Return states of trajectories that have not left for a long time, by a Fleming-Viot process.

    A copy of a survivor replaces each one that leaves.
    """
    random = stream.child(0).generator()
    rule = StopRule(Watch(target=transition.end), _SETTLING * basin.correlation_events // _LOOKS + 1)
    survivors, seen, events = random.choice(basin.states, _SCOUTS), [basin.states[:0]], 0
    for look in range(_LOOKS):
        chains = np.vstack([survivors, random.choice(survivors, _SCOUTS - len(survivors))])
        trials = backend.advance(chains, rule, stream.child(1, look))
        survivors, events = trials.states[trials.outcomes == Outcome.TIRED], events + int(trials.events.sum())
        if not len(survivors):
            break
        seen += [survivors] * (look >= _LOOKS // 2)
    return Points(np.concatenate(seen), events)
