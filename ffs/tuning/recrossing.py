"""Whether a passage that meets the second state's condition has committed to that state."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Outcome, StopRule, Stream, Watch
from ffs.model.expr import Floats
from ffs.sampling.tasks import Tasks
from ffs.sampling.transition import Transition
from ffs.tuning.basin import Basin
from ffs.tuning.rounds import Round

_TRIALS = 16
_SOON = 3  # times the basin's memory, or the length of a transition path if that is more


class Recrossings(NamedTuple):
    share: float
    events: int


def share_recrossing(
    tasks: Tasks, transition: Transition, basin: Basin, last: Round | None, stream: Stream
) -> float:
    """Of the arrivals in the `last` round, or else in the survey: how many are soon back in the first state."""
    ends, weights, events = basin.exits, np.ones(len(basin.exits)), basin.memory
    if last:
        ends = np.concatenate([tree.states[tree.arrivals] for tree in last.trees])
        weights = np.concatenate([tree.weights[tree.arrivals] for tree in last.trees])
        events = max(events, int(last.stages.path))
    if not weights.sum() > 0:
        return 0.0
    starts = stream.child(0).generator().choice(ends, _TRIALS, p=weights / weights.sum()) * 1.0
    return tasks.run(follow_arrivals, transition, starts, _SOON * events, stream.child(1)).share


def follow_arrivals(
    backend: Backend, transition: Transition, starts: Floats, events: int, stream: Stream
) -> Recrossings:
    trials = backend.advance(starts, StopRule(Watch(target=transition.home), events), stream)
    return Recrossings(float(np.mean(trials.outcomes == Outcome.TARGET)), int(trials.events.sum()))
