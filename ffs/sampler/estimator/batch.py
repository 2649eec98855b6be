"""A batch runs several replicates under one plan. It is the unit of work, of checkpoints and of the stopping rule.

A *replicate* is one trajectory that enters the first state, with every trial that descends from its excursions out
of the core (see `flux.py`). Replicates are independent, so their scatter gives the error of the result.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Ints, Outcome, Stream
from ffs.model.expr import Floats
from ffs.problem.transition import Transition
from ffs.sampler.estimator.genealogy import Genealogy, Recorder
from ffs.sampler.estimator.journal import IN_BASIN, Journal
from ffs.sampler.estimator.launch import launch
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.population import Population, join
from ffs.sampler.estimator.scoring import Scores, logging_backend
from ffs.sampler.estimator.simulator import Simulator
from ffs.sampler.estimator.stage import run_stage

TRIALS, SEGMENTS, EVENTS, SUCCESSES, COUNTS = range(5)  # the columns of `counts`, and how many there are

# What a batch can keep beside its sums.
NOTHING = 0
PATHS = 8  # this many transition paths
GENEALOGY = -1  # those, and all its trials, for fitting a committor

# A plain passage begins with this many events taken singly, so that a very short one has its true scatter in time.
_SINGLE_STEPS = 8
_PLAIN_STEPS = 48  # the most states that are kept of a path from plain simulation, counted from its end
# The first segment of a plain passage that is scored, in correlation times. Each next one is longer by a share.
_FIRST_SEGMENT, _SEGMENT_GROWTH = 4, 16
Path = tuple[Floats, Floats]  # states, and their times


class BatchResult(NamedTuple):
    """This is what one batch measured.

    A *landing* is where a successful trial ends: the stage at which it then waits, or the target, which comes after
    all the stages. A trial may jump several interfaces at once.
    """

    entry_times: Floats  # [replicate]: the time from entering the first state until the core or the target
    direct: Floats  # [replicate]: 1 if the target came before the core, and else 0
    excursions: Ints  # [replicate]: the number of excursions from the core
    excursion_times: Floats  # [replicate]: the weighted time of all those excursions
    successes: Floats  # [replicate]: the weight that they brought to the target
    exits: Floats  # [2, exit, replicate]: `direct` and `successes`, divided among the transition's exits
    ancestors: Floats  # the weight in the target, for each trial from the core that brought any
    # [2, stage, landing]: sums over trials of the factor by which the importance weight grew, and of its square.
    moments: Floats
    flows: Floats  # [stage, landing]: the weight of the successful trials
    counts: Ints  # [stage, column], with the columns TRIALS, SEGMENTS, EVENTS and SUCCESSES
    flux_events: int  # the events of the flux run
    events: int  # the events of the whole batch
    paths: list[Path]
    notes: Floats  # as `Transition.notes` gives them
    genealogy: Genealogy | None = None
    scores: Floats | None = None  # as `Scores.sums`, for sensitivities


def run_batch(backend: Backend, transition: Transition, plan: Plan, keep: int, stream: Stream) -> BatchResult:
    """Run one batch, by forward flux sampling or, if the plan has no interfaces, by plain simulation.

    Args:
        backend: The simulator of the transition's network.
        transition: The two states.
        plan: The order parameter, the interfaces and the number of trials in each stage.
        keep: `NOTHING`, `GENEALOGY`, or a number of transition paths to keep.
        stream: The source of random numbers, which decides the result to the last digit.
    """
    backend = logging_backend(backend, transition.network) if plan.scoring else backend
    simulator = Simulator(backend, transition, stream, plan.order)
    simulator.journal = Journal(backend) if plan.scoring else None
    entries = simulator.random.choice(plan.entries, plan.replicates)
    return (_run_plain if plan.plain else _run_forward_flux)(simulator, plan, entries, keep)


def _run_forward_flux(simulator: Simulator, plan: Plan, entries: Floats, keep: int) -> BatchResult:
    """Launch the replicates, and take their trials through one stage after another to the target."""
    transition = simulator.transition
    began = launch(simulator, plan, entries)
    times = began.excursion_times

    size = len(plan.interfaces) + 2  # the number of landings
    recorder = Recorder() if keep else None
    starts = recorder.roots(began.starts, 0) if recorder else began.starts
    waiting = [[starts], *([starts.take(np.arange(0))] for _ in range(size - 1))]
    moments = np.zeros((2, size - 1, size))
    flows = np.zeros((size - 1, size))
    counts = np.zeros((size - 1, COUNTS), np.int64)
    for number in range(size - 1):
        population = join(waiting[number])
        waiting[number] = []
        population = population.take(population.weights > 0)
        if not len(population.weights):
            continue
        stage = plan.stage(number)
        result = run_stage(simulator, population, plan.trials[number], stage, recorder)
        first, ends = result.starts, result.successes
        counts[number] = len(first.weights), result.segments, result.events, len(ends.weights)
        if number > began.timed:
            times[: len(result.times)] += result.times
        landings = np.searchsorted([*plan.interfaces, math.inf], ends.levels, side="right")
        for landing in np.unique(landings):
            waiting[landing].append(ends.take(landings == landing))
        flows[number] = np.bincount(landings, ends.weights, size)
        gains = np.log(ends.weights / first.weights[ends.origins] + 1e-300)
        gains += stage.importance(ends.levels) - stage.importance(first.levels)[ends.origins]
        moments[:, number] = _moments(np.exp(np.minimum(gains, 100)), ends.origins, landings, size)

    arrivals = join(waiting[-1])
    ancestors = np.bincount(arrivals.ancestors, arrivals.weights).astype(float)
    genealogy = recorder.genealogy() if recorder else None
    by_exit = np.zeros((len(transition.exits), plan.replicates))
    np.add.at(by_exit.T, arrivals.replicates, (transition.exits_taken(arrivals.states) * arrivals.weights).T)
    paths = []
    if genealogy:
        paths = _draw_paths(genealogy, arrivals, PATHS if keep == GENEALOGY else keep, simulator.random)
    scores = plan.scoring and Scores(simulator, plan).of_forward_flux(arrivals, began)
    return BatchResult(
        entry_times=began.entry_times,
        direct=began.direct,
        excursions=np.bincount(began.starts.replicates, minlength=plan.replicates),
        excursion_times=times,
        successes=np.bincount(arrivals.replicates, arrivals.weights, plan.replicates).astype(float),
        exits=np.array([transition.exits_taken(began.entered) * began.direct, by_exit]),
        ancestors=ancestors[ancestors > 0],
        moments=moments,
        flows=flows,
        counts=counts,
        flux_events=began.flux_events,
        events=simulator.events,
        paths=paths,
        notes=transition.notes(arrivals.states, arrivals.weights),
        genealogy=genealogy if keep == GENEALOGY else None,
        scores=scores,
    )


def _moments(gains: Floats, origins: Ints, landings: Ints, size: int) -> list[Floats]:
    """Return the sums of the trials' gains at each landing, and the sums of their squares.

    A trial that was split on the way counts once for each landing, with what all its parts bring there.
    """
    results, result = np.unique(origins * size + landings, return_inverse=True)
    sums = np.bincount(result, gains)
    return [np.bincount(results % size, sums**power, size).astype(float) for power in (1, 2)]


def _draw_paths(
    genealogy: Genealogy, arrivals: Population, count: int, random: np.random.Generator
) -> list[Path]:
    """Return `count` transition paths, each drawn in proportion to the weight with which it arrived."""
    if not arrivals.weights.sum() > 0:
        return []
    nodes = random.choice(arrivals.nodes, count, p=arrivals.weights / arrivals.weights.sum())
    return [genealogy.path(node) for node in nodes]


def _run_plain(simulator: Simulator, plan: Plan, entries: Floats, keep: int) -> BatchResult:
    """Simulate each replicate until it reaches the target."""
    transition = simulator.transition
    states = entries.copy()
    times = np.zeros(plan.replicates)
    running = np.arange(plan.replicates)
    lasts = np.full(plan.replicates, -1)  # each replicate's latest segment in the journal
    # Each replicate's states and times since it last left the first state.
    trails: list[deque[tuple[Floats, float]]] = [deque([(s, 0.0)], _PLAIN_STEPS) for s in entries]
    for step in range(1000 if keep else _SINGLE_STEPS):
        tips = lasts[running]
        trials = simulator.step(
            states[running], 1 if step < _SINGLE_STEPS else max(plan.correlation_events // 4, 1), tips=tips
        )
        states[running], lasts[running] = trials.states, tips
        # A backend adds up mean waiting times. Their scatter is put back, as it matters in a passage of few events.
        counts = trials.events.clip(1)
        times[running] += trials.elapsed * simulator.random.gamma(counts) / counts
        at_home = transition.holds(transition.home, trials.states)
        for chain, state, home in zip(running, trials.states, at_home, strict=True):
            if home:
                trails[chain].clear()
            trails[chain].append((state, times[chain]))
        running = running[trials.outcomes == Outcome.TIRED]
        if not len(running):
            break
    unfinished = running
    # A segment is scored whole, so the journal needs them short beside the passage.
    length = _FIRST_SEGMENT * plan.correlation_events
    while plan.scoring and len(unfinished) and length < plan.patience:
        tips = lasts[unfinished]
        trials = simulator.step(states[unfinished], length, tips=tips)
        states[unfinished], lasts[unfinished] = trials.states, tips
        times[unfinished] += trials.elapsed
        unfinished = unfinished[trials.outcomes == Outcome.TIRED]
        length += length // _SEGMENT_GROWTH + 1
    if len(unfinished):
        tips = lasts[unfinished]
        trials = simulator.finish(states[unfinished], 30 * plan.patience, home=False, tips=tips)
        states[unfinished], lasts[unfinished] = trials.states, tips
        times[unfinished] += trials.elapsed
    ends = (zip(*trail, strict=True) for i, trail in enumerate(trails) if keep and i not in running)
    paths = [(np.array(path), np.array(clock) - clock[0]) for path, clock in ends]
    ones = np.ones(plan.replicates)
    if simulator.journal:
        simulator.journal.credit(0 * lasts - 1, lasts, ones, np.arange(plan.replicates), IN_BASIN)
    scores = plan.scoring and Scores(simulator, plan).of_plain(lasts, states)
    return BatchResult(
        entry_times=times,
        direct=ones,
        excursions=np.zeros(plan.replicates, np.int64),
        excursion_times=np.zeros(plan.replicates),
        successes=ones,
        exits=np.array([transition.exits_taken(states) * ones] * 2),
        ancestors=ones,
        moments=np.zeros((2, 0, 1)),
        flows=np.zeros((0, 1)),
        counts=np.zeros((0, COUNTS), np.int64),
        flux_events=0,
        events=simulator.events,
        paths=paths,
        notes=transition.notes(states, ones),
        scores=scores,
    )
