"""This gives a first committor for a deadline, as a table over the time and the distance to the target.

A pilot that only climbs spends its time too early or too late. A weighted ensemble (Huber and Kim 1996) keeps trials
at every distance at every time, so it finds when to climb: during a pulse, say, or all the way.
"""

from __future__ import annotations

import numpy as np

from ffs.backends.contract import Backend, Ints, Outcome, Stream
from ffs.model.expr import Expr, Floats, apply, table, var
from ffs.model.network import CLOCK
from ffs.problem.clocked import ClockedTransition
from ffs.sampler.estimator.population import populate, resample
from ffs.sampler.estimator.simulator import Simulator
from ffs.sampler.tuning.basin.survey import Basin
from ffs.sampler.tuning.distance import nearness

_SLICES, _BINS = 256, 32  # of the time, and of the distance
_EVENTS = 3e6  # that it aims to fire in all
_FEWEST, _MOST = 3, 64  # the trials of a bin
_HOPELESS = 1e-6  # the floor of the table, as a share of the chance at the start


def ensemble_order(
    backend: Backend, deadline: ClockedTransition, basin: Basin, stream: Stream
) -> tuple[Expr | None, int]:
    """Return a formula that is about ln q, or None if nothing arrived, and the events that were fired."""
    near = nearness(deadline.network, deadline.target, basin.states)
    farthest = min(np.nan_to_num(deadline.levels(near, basin.states), neginf=-1.0).min(), -1e-9)
    bin_of = _index(1.0 - near / farthest, _BINS)
    each, random = int(np.clip(_EVENTS / basin.pace / _BINS, _FEWEST, _MOST)), stream.child(0).generator()

    states, moves, events = deadline.starts(each, random), [], 0
    trials = populate(states, deadline.levels(bin_of, states), np.ones(each))
    for number in range(1, _SLICES + 1):
        bins = trials.levels.astype(np.int64)
        trials = resample(trials, each * trials.weights / np.bincount(bins, trials.weights)[bins], random)
        part = deadline.by(deadline.time * number / _SLICES)
        ends = Simulator(backend, part, stream.child(number)).step(trials.states, basin.patience)
        arrived, levels = ends.outcomes == Outcome.TARGET, deadline.levels(bin_of, ends.states)
        moves.append((trials.levels.astype(np.int64), np.where(arrived, _BINS, levels).astype(np.int64)))
        trials = trials._replace(states=ends.states, levels=levels).take(~arrived & (trials.weights > 1e-280))
        events += int(ends.events.sum())

    chances = _chances(moves)
    if not (start := chances[0, moves[0][0]].mean()) > 1e-280:
        return None, events
    cell = _BINS * _index(var(CLOCK) / deadline.time, _SLICES) + bin_of
    return table(np.log(chances + _HOPELESS * start).ravel(), cell), events


def _index(share: Expr, count: int) -> Expr:
    """Return the number of the part in which `share` lies, if 0 to 1 is cut into `count`."""
    inside = apply("if", apply("lt", 0.0, share), apply("min", count * share, count - 1.0), 0.0)
    return apply("floor", inside)


def _chances(moves: list[tuple[Ints, Ints]]) -> Floats:
    """Return q as `[slice, bin]`, computed backward from the deadline. A nearer bin is taken to be no worse."""
    chances = np.zeros((len(moves) + 1, _BINS))
    for number, (starts, ends) in reversed(list(enumerate(moves))):
        sums = np.bincount(starts, np.append(chances[number + 1], 1.0)[ends], _BINS)
        chances[number] = np.maximum.accumulate(sums / np.bincount(starts, minlength=_BINS).clip(1))
    return chances[:-1]
