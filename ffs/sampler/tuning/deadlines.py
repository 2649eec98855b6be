"""This is the schedule of tuning for a deadline. Only the survey differs from that of a rate."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ffs.backends.contract import Backend, Outcome, Stream
from ffs.model.expr import FALSE
from ffs.model.notices import Code
from ffs.problem.clocked import ClockedTransition
from ffs.sampler.estimator.obstacle import Obstacle
from ffs.sampler.estimator.plan import REPLICATES, Plan, Tuned
from ffs.sampler.estimator.simulator import Simulator
from ffs.sampler.estimator.stage import Importance
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.estimator.ticking import with_ticks
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.allocation import Stages, allocate
from ffs.sampler.tuning.basin.relaxation import Modes
from ffs.sampler.tuning.basin.survey import Basin
from ffs.sampler.tuning.passages import with_checks
from ffs.sampler.tuning.pilots.seeking import seek_target
from ffs.sampler.tuning.plans import plain_is_cheaper, plain_plan
from ffs.sampler.tuning.routes.detours import at_rest
from ffs.sampler.tuning.routes.search import learn_committor

_SURVEY, _PATH, _LEARN = range(3)  # streams
_CHAINS, _LOOKS = 32, 16  # trajectories, and the states that are noted along each
_MOST_EVENTS = 10**7  # of a chain between looks
_COUNTED_EVENTS = 1e6  # of the further trajectories that show whether plain simulation will do


def tune_deadline(
    tasks: Tasks, deadline: ClockedTransition, stream: Stream, plain: bool = False, least: float = 0.0
) -> Tuned:
    """Return a plan for the deadline, unless its probability is below `least`. The error target does not change it."""
    tasks.report("surveying", 0.0)
    basin = tasks.run(survey_deadline, deadline, stream.child(_SURVEY))
    if plain or plain_is_cheaper(basin, basin.passage_cost):
        return Tuned(_counting(basin, basin.pace / basin.passage_cost), tasks.events)

    # A path to the target may have far more events than a usual trajectory.
    pilot = tasks.run(
        seek_target, _ticking(deadline, basin), basin, at_rest(basin), least, stream.child(_PATH)
    )
    longer = basin._replace(
        correlation_events=max(basin.correlation_events, int(Stages.guessed(pilot.tree).cost.sum()))
    )
    last = learn_committor(tasks, _ticking(deadline, longer), basin, stream.child(_LEARN), least)
    if last.plain_is_cheaper(basin):
        return Tuned(_counting(basin, last.rate), tasks.events, last.rate)
    tuned = with_checks(allocate(last.plan, last.stages), last)
    return tuned._replace(events=tasks.events, rough_rate=last.rate)


def survey_deadline(backend: Backend, deadline: ClockedTransition, stream: Stream) -> Basin:
    """Return where plain trajectories are before the deadline. A whole one counts as a correlation time."""
    states = deadline.starts(_CHAINS, stream.child(0).generator())
    looks, events, arrived = [states], 0, 0
    for look in range(1, _LOOKS + 1):
        simulator = Simulator(backend, deadline.by(deadline.time * look / _LOOKS), stream.child(1, look))
        for first in (slice(1), slice(1, None)):  # so that one chain, not all, finds a way too long
            if (trials := simulator.step(states[first], _MOST_EVENTS)).events.max(initial=0) == _MOST_EVENTS:
                raise _too_long(deadline)
            looks.append(trials.states[trials.outcomes == Outcome.HOME])
            arrived += int((trials.outcomes == Outcome.TARGET).sum())
        states, events = np.concatenate(looks[-2:]), events + simulator.events

    cost, simulator = events / _CHAINS + constants.SEGMENT_COST, Simulator(backend, deadline, stream.child(2))
    more = simulator.step(
        deadline.starts(int(_COUNTED_EVENTS / cost), simulator.random), _LOOKS * _MOST_EVENTS
    )
    arrived += int((more.outcomes == Outcome.TARGET).sum())
    return Basin(
        states=np.concatenate(looks[:-2]),
        correlation_events=int(cost),
        pace=cost,
        slower=Modes(np.zeros(0), np.zeros(0), np.zeros((0, 0))),
        passage_cost=cost * (_CHAINS + len(more.events)) / arrived if arrived >= 3 else math.inf,
        exits=states[:0],
        biases=backend.biases,
        events=events + simulator.events,
    )


def _ticking(deadline: ClockedTransition, basin: Basin) -> ClockedTransition:
    return replace(deadline, network=with_ticks(deadline.network, basin.correlation_events / deadline.time))


def _counting(basin: Basin, chance: float) -> Plan:
    """Return a plan for plain simulation, in which one stage takes each trajectory to its end."""
    count = np.clip(
        5 / (chance or 1e-9), 2 * REPLICATES, max(constants.BATCH_EVENTS / basin.pace, REPLICATES)
    )
    each = math.ceil(count / REPLICATES)
    return replace(
        plain_plan(basin),
        order=FALSE,
        core=-2.0,
        interfaces=np.array([-1.0]),
        importance=Importance(np.array([-2.0, 0.0]), np.zeros(2)),
        trials=np.full(2, each * REPLICATES),
        excursions=each,
        variance=(1 - min(chance, 1)) / chance / (each * REPLICATES) if chance else 0.1,
    )


def _too_long(deadline: ClockedTransition) -> Obstacle:
    return Obstacle(
        Code.TOO_LONG,
        f"One trajectory would take more than {_LOOKS * _MOST_EVENTS:.1g} events to reach time {deadline.time:g}. "
        "Give an earlier deadline, mark fast reactions, or check whether counts grow without bound.",
    )
