"""A survey of the first state's basin by plain simulation: where it lies, and how fast it forgets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Outcome, Stream
from ffs.model.expr import Floats
from ffs.model.notices import Code
from ffs.problem.transition import Transition
from ffs.sampler.estimator.obstacle import Obstacle
from ffs.sampler.estimator.simulator import Simulator
from ffs.sampler.tuning.constants import CONSTANTS
from ffs.sampler.tuning.relaxation import Modes, relaxation

_CHAINS, _LOOKS = 16, 32
_FIRST_LAG, _LONGEST_LAG = 1024, 2**17  # events between looks
_MEMORY = 4  # the most looks that the basin's memory may last, for a survey to have resolved it
_FEW_EXITS = 3  # passages that tell what one costs
# Passages before the memory is resolved. Plain simulation is then sure to be cheaper, so the survey ends.
_MANY_EXITS = 8
_FEW_STEPS = 3  # of a mode in its relaxation time


class Basin(NamedTuple):
    states: Floats  # visited in the steady state
    memory: int  # the autocorrelation time of its slowest variable, in events
    pace: float  # events for each unit of time
    slower: Modes  # those that were too slow to wait for
    passage_cost: float  # events for each passage seen; infinite if there were too few to tell
    exits: Floats  # where those passages ended
    biases: bool  # whether the backend can bias trials
    events: int
    hurried: bool = False  # whether to give up early on a trial that lingers
    room: int = 0  # the variables that only hold what delays have pending

    @property
    def patience(self) -> int:
        """Events after which a trial counts as suspiciously long."""
        return max(3 * 10**4 if self.hurried else 10**6, 100 * self.memory)


class _Looks(NamedTuple):
    states: Floats  # [look, chain, variable]
    exits: Floats
    events: int
    times: Floats  # [chain]


def cost_of_tuning(variables: int) -> float:
    """As the events of a passage whose plain simulation would take as long."""
    inputs = min(variables, CONSTANTS.fit.variables)
    return CONSTANTS.plain_events * (1 + (inputs / CONSTANTS.plain_variables) ** 2)


def survey(backend: Backend, transition: Transition, start: Floats, longest: float, stream: Stream) -> Basin:
    """It waits for a switch in the basin, such as a gene's state, only if that relaxes within `longest` events."""
    simulator, network = Simulator(backend, transition, stream), transition.network
    variables = transition.causes(transition.end, transition.home)[:256]
    chains, lag = np.tile(start, (_CHAINS, 1)), _FIRST_LAG
    while True:
        looks = _observe(simulator, chains, start, lag)
        settled = _settled(transition, looks.states)
        states, pace = settled.reshape(-1, len(start)), looks.events / _CHAINS / looks.times.mean()
        modes = relaxation(transition, states, looks.times.mean())
        # What is hardly slower than the rest is not worth a second tuning.
        wait = max(longest, 2 * _MEMORY * lag)
        awaited = pace * modes.times <= np.where(modes.steps < _FEW_STEPS, wait, max(wait, 4 * _LONGEST_LAG))
        # What a delay has pending is not forgotten, however still the variables are meanwhile.
        slowest = pace * max(modes.times[awaited].max(initial=0), network.longest_wait(looks.states)) / lag
        memory = _memory(settled[..., variables])
        resolved = slowest <= _MEMORY and (memory <= 2 * _MEMORY or lag >= _LONGEST_LAG)
        if resolved or len(looks.exits) >= _MANY_EXITS:
            break
        most = 2 * _MANY_EXITS / max(len(looks.exits), 1)
        lag = int(lag * np.clip(max(slowest, min(memory, 4 * _MEMORY)) / _MEMORY * 1.2, 1.5, most))
        chains = np.resize(settled[-1], chains.shape)

    exits, events, memory = looks.exits, looks.events, max(memory, slowest)
    if looks.times.max() > looks.times.sum() / 2:
        # One chain has waited for ages in a trap and come back, which says nothing of the basin's own pace.
        pace = looks.events / _CHAINS / np.median(looks.times)
    if (
        len(exits) < _FEW_EXITS
        and (more := _FEW_EXITS * cost_of_tuning(len(start) - len(network.room)) - events) > 0
    ):
        trials = simulator.step(np.resize(settled[-1], chains.shape), int(more / _CHAINS))
        exits = np.vstack([exits, trials.states[trials.outcomes == Outcome.TARGET]])
        events += int(trials.events.sum())
    cost, exits = events / len(exits) if len(exits) >= _FEW_EXITS else np.inf, exits[: 4 * _CHAINS]
    while memory < 0.7 and lag > 8:  # forgotten between looks: look more often
        lag, slowest = lag // 4, slowest * 4
        looks = _observe(simulator, np.resize(settled[-1], chains.shape), start, lag)
        memory = max(_memory(looks.states[len(looks.states) // 4 :, :, variables]), slowest)
    slower = modes.take(~awaited)
    ages = [i for i in network.running if i in variables]
    cycle = pace * np.ptp(states[:, ages], axis=0).max(initial=0)  # a phase that comes round is not forgotten
    basin = Basin(states, int(max(max(memory, 1) * lag, cycle)), pace, slower, cost, exits, backend.biases, 0)
    _check_return(simulator, basin)
    return basin._replace(events=simulator.events, room=len(network.room))


def _observe(simulator: Simulator, chains: Floats, start: Floats, lag: int) -> _Looks:
    """Look at each chain every `lag` events. One that reaches the target starts again."""
    before, looks, exits, times = simulator.events, [], [], np.zeros(len(chains))
    for _ in range(_LOOKS):
        trials = simulator.step(chains, lag)
        exits.append(trials.states[trials.outcomes == Outcome.TARGET])
        chains = np.where((trials.outcomes == Outcome.TIRED)[:, None], trials.states, start)
        looks.append(chains)
        times += trials.elapsed
        if len(looks) >= _LOOKS // 4 and sum(map(len, exits)) >= _CHAINS:
            break
    return _Looks(np.array(looks), np.concatenate(exits), simulator.events - before, times)


def _settled(transition: Transition, looks: Floats) -> Floats:
    """The later looks, without the few chains that have left for some other long-lived state."""
    looks = looks[len(looks) // 4 :]
    inside = transition.holds(transition.home, looks)
    last = inside[-len(inside) // 3 :].mean(axis=0)
    gone = (last == 0) & (np.median(last) > 0.2)
    return looks[:, ~gone]


def _memory(looks: Floats) -> float:
    """The longest correlation time of any combination of the variables, in looks."""
    x = looks
    x = x - x.mean(axis=(0, 1))
    # A variable that is seldom away from its usual value has no measurable correlation.
    x = x[
        ..., (~np.isclose(looks, np.median(looks, axis=(0, 1)), rtol=1e-9, atol=0)).mean(axis=(0, 1)) > 0.02
    ]
    if x.shape[-1] == 0:
        return 0.0
    flat = x.reshape(-1, x.shape[-1])
    variances, axes = np.linalg.eigh(np.atleast_2d(np.corrcoef(flat.T)))
    keep = variances > 1e-9
    x = (x / flat.std(axis=0)) @ (axes[:, keep] / np.sqrt(variances[keep]))
    # Found on half of the chains and timed on the rest, so that chance cannot pass for memory.
    half = x[:, ::2]
    lagged = np.einsum("tci,tcj->ij", half[1:], half[:-1])
    slowest = x[:, 1::2] @ np.linalg.eigh(lagged + lagged.T)[1][:, -1]
    kept = 1 - np.mean(np.diff(slowest, axis=0) ** 2) / max(2 * np.mean(slowest**2), 1e-300)
    return float(-1 / np.log(np.clip(kept, 1e-3, 0.999)))


def _check_return(simulator: Simulator, basin: Basin) -> None:
    """The first state must be part of the basin, not a point that trajectories leave for good."""
    inside = simulator.transition.holds(simulator.transition.home, basin.states)
    if inside.mean() < 0.1:
        trials = simulator.step(
            simulator.random.choice(basin.states[~inside], _CHAINS), 3 * basin.patience, home=True
        )
        settled = trials.states[trials.outcomes == Outcome.TIRED]
        if len(settled) > _CHAINS / 2:
            raise Obstacle(
                Code.NOT_METASTABLE,
                f"The model leaves the first state and settles around ({simulator.transition.describe(settled[0])}). "
                "Define the first state so that it includes that; `python -m ffs states` proposes conditions.",
            )
