"""Rounds of pilots, each under the order parameter that was learned from the rounds before."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Stream
from ffs.model.expr import Expr
from ffs.sampling.basin import Basin
from ffs.sampling.distance import nearness
from ffs.sampling.features import dimensions
from ffs.sampling.flux import place_shore
from ffs.sampling.learning import Lesson, learn
from ffs.sampling.passage import Passage
from ffs.sampling.pilot import SMALLEST, Pilot, run_pilot
from ffs.sampling.samples import join_samples
from ffs.sampling.tasks import Tasks

_PILOTS, _TRIALS = 4, 100
_MOST_ROUNDS, _MOST_FAILURES = 10, 3
_SETTLED = 0.3  # how far a round may still change ln q along an interface
_BLIND = 0.8  # how far ln q may vary along a given order parameter's interfaces, before it is cross-checked


class Scouting(NamedTuple):
    order: Expr
    pilots: list[Pilot]

    @property
    def arrivals(self) -> list[Pilot]:
        return [pilot for pilot in self.pilots if pilot.arrived > 0]

    @property
    def score(self) -> float:
        """The typical logarithm of the pilots' result. It falls short of the truth by half its variance."""
        return float(np.median([math.log(pilot.arrived + SMALLEST) for pilot in self.pilots]))

    @property
    def passage_cost(self) -> float:
        """The events that plain simulation would take for a passage."""
        return float(np.mean([pilot.cycle_events for pilot in self.pilots])) * math.exp(-self.score)


def scout(
    tasks: Tasks,
    passage: Passage,
    basin: Basin,
    order: Expr,
    stream: Stream,
    trials: int = _TRIALS,
    least: float = SMALLEST,
) -> Scouting:
    shore = place_shore(passage, order, basin.states)
    calls = [(passage, basin, order, shore, trials, least, stream.child(i)) for i in range(_PILOTS)]
    return Scouting(order, list(tasks.map(run_pilot, calls)))


def explore(tasks: Tasks, passage: Passage, basin: Basin, affordable: float, stream: Stream) -> Scouting:
    """The best order parameter found, with its pilots. It ends early if plain simulation is `affordable`."""
    rounds = [
        scout(tasks, passage, basin, nearness(passage.network, passage.target, basin.states), stream.child(0))
    ]
    lesson: Lesson | None = None
    while len(rounds) < _MOST_ROUNDS and rounds[-1].passage_cost > affordable:
        best = max(found.score for found in rounds)
        samples = join_samples([pilot.samples for found in rounds for pilot in found.pilots])
        failed = not any(found.arrivals for found in rounds)
        if dimensions(passage, samples) <= 1 or (failed and len(rounds) >= _MOST_FAILURES):
            break
        tasks.report("learning", len(rounds) / _MOST_ROUNDS)
        lesson = tasks.run(
            learn, passage, samples, rounds[-1].order, lesson, stream.child(len(rounds), _PILOTS)
        )
        least = max(math.exp(best - 20), SMALLEST)  # a pilot that sinks far below the best has lost its way
        rounds.append(
            scout(
                tasks, passage, basin, lesson.order(passage.network), stream.child(len(rounds)), least=least
            )
        )
        if lesson.change < _SETTLED and rounds[-1].score > best - 1:
            break
    best = max(found.score for found in rounds)
    return next(found for found in reversed(rounds) if found.score >= best - 1.5)


def is_blind(tasks: Tasks, passage: Passage, found: Scouting, stream: Stream) -> bool:
    """Whether states on one interface differ much in their chance of the target."""
    samples = join_samples([pilot.samples for pilot in found.pilots])
    if dimensions(passage, samples) <= 1:
        return False
    return (
        len(found.arrivals) < _PILOTS
        or tasks.run(learn, passage, samples, found.order, None, stream).change > _BLIND
    )
