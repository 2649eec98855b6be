"""This checks whether a passage that meets the second state's condition has committed to that state."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Outcome, StopRule, Stream, Watch
from ffs.model.expr import Floats
from ffs.problem.transition import Transition
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning.basin.survey import Basin
from ffs.sampler.tuning.learning.rounds import Round

_TRIALS = 16  # the arrivals that are followed
# With a share in this range, four times as many are followed: chance alone would often give the notice.
_UNCLEAR = 0.5, 0.9
_SOON = 3  # correlation times of the basin


class Recrossings(NamedTuple):
    share: float
    events: int


def share_recrossing(
    tasks: Tasks, transition: Transition, basin: Basin, last: Round | None, stream: Stream
) -> float:
    """Return the share of the arrivals, of the `last` round or else the survey, that are soon back.

    A mere excursion falls back in about the time that it took to rise.
    """
    ends, rise, events, random = basin.exits, 0.0, basin.correlation_events, stream.child(0).generator()
    if last and last.rate:
        tree = max(last.trees, key=lambda tree: tree.arrived)
        nodes = random.choice(len(tree.weights), _TRIALS, p=tree.weights * tree.arrivals / tree.arrived)
        ends, rise = tree.states[nodes] * 1.0, float(np.median([tree.path(node)[1][-1] for node in nodes]))
        events = max(events, int(last.stages.path))
    if not len(ends):
        return 0.0
    starts, time = np.resize(ends, (_TRIALS, ends.shape[1])), rise + _SOON * basin.correlation_time
    calls = [(transition, starts, time, _SOON * events, stream.child(i)) for i in range(1, 5)]
    followed = [tasks.run(follow_arrivals, *calls[0])]
    if _UNCLEAR[0] < followed[0].share < _UNCLEAR[1]:
        followed += tasks.map(follow_arrivals, calls[1:])
    return float(np.mean([some.share for some in followed]))


def follow_arrivals(
    backend: Backend, transition: Transition, starts: Floats, time: float, events: int, stream: Stream
) -> Recrossings:
    """Return the share of the `starts` that are back within `time`. The `events` only bound the work."""
    trials = backend.advance(starts, StopRule(Watch(target=transition.home), events), stream)
    back = (trials.outcomes == Outcome.TARGET) & (trials.elapsed <= time)
    return Recrossings(float(back.mean()), int(trials.events.sum()))
