"""A survey of the first state's basin, by plain simulation, finds where it lies and how fast it forgets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Outcome, Stream
from ffs.model.expr import Floats
from ffs.model.notices import Code
from ffs.problem.transition import Transition
from ffs.sampler.estimator.obstacle import Obstacle
from ffs.sampler.estimator.simulator import Simulator
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.basin.relaxation import Modes, relaxation

_CHAINS, _LOOKS = 16, 32  # trajectories, and the states that are noted along each
_FIRST_LAG, _LONGEST_LAG = 1024, 2**17  # events between looks
_RESOLVED = 4  # the most looks that a correlation time may last, for a survey to have resolved it
_FEW_EXITS = 3  # passages that tell what one costs
_MANY_EXITS = 8  # passages after which plain simulation is sure to be cheaper, so that the survey ends
_FEW_STEPS = 3  # that a mode takes in its relaxation time, below which it is a switch and not a count


class Basin(NamedTuple):
    """This is what a survey found."""

    states: Floats  # that were visited in the steady state
    correlation_events: int  # the correlation time of its slowest variable, in events
    pace: float  # events for each unit of time
    slower: Modes  # those that were too slow to wait for
    passage_cost: float  # events for each passage seen, or infinity if there were too few to tell
    exits: Floats  # the states in which those passages ended
    biases: bool  # whether the backend can bias trials
    events: int
    hurried: bool = False  # whether to give up early on a trial that lingers
    room: int = 0  # the number of variables that only hold what delays have pending

    @property
    def correlation_time(self) -> float:
        """Return the correlation time in the model's units."""
        return self.correlation_events / self.pace

    @property
    def tries(self) -> float:
        """Return the rate of independent tries at leaving. A pilot's weights add up to this at its start."""
        return self.pace / self.correlation_events

    @property
    def patience(self) -> int:
        """Return the events after which a trial counts as suspiciously long."""
        return max(3 * 10**4 if self.hurried else 10**6, 100 * self.correlation_events)


class _Looks(NamedTuple):
    states: Floats  # [look, chain, variable]
    exits: Floats
    events: int
    times: Floats  # [chain]


def cost_of_tuning(variables: int) -> float:
    """Return the cost of tuning, as the events of a passage whose plain simulation would take as long."""
    inputs = min(variables, constants.FIT.variables)
    return constants.PLAIN_EVENTS * (1 + (inputs / constants.PLAIN_VARIABLES) ** 2)


def survey(backend: Backend, transition: Transition, start: Floats, longest: float, stream: Stream) -> Basin:
    """Watch trajectories from `start`, at ever longer lags, until their correlation time is resolved.

    A switch within the basin, such as the state of a gene, is waited for only if it relaxes within `longest` events.
    """
    simulator, network = Simulator(backend, transition, stream), transition.network
    variables = transition.causes(transition.end, transition.home)[:256]
    chains, lag = np.tile(start, (_CHAINS, 1)), _FIRST_LAG
    while True:
        looks = _observe(simulator, chains, start, lag)
        settled = _settled(transition, looks.states)
        states, pace = settled.reshape(-1, len(start)), looks.events / _CHAINS / looks.times.mean()
        chains = np.resize(settled[-1], chains.shape)
        modes = relaxation(transition, states, looks.times.mean())
        awaited = _is_awaited(modes, pace, longest, lag)
        # These two correlation times are in looks. What a delay has pending is not forgotten, however still all is.
        computed = pace * max(modes.times[awaited].max(initial=0), network.longest_wait(looks.states)) / lag
        seen = _correlation_looks(settled[..., variables])
        resolved = computed <= _RESOLVED and (seen <= 2 * _RESOLVED or lag >= _LONGEST_LAG)
        if resolved or len(looks.exits) >= _MANY_EXITS:
            break
        wanted = 1.2 * max(computed, min(seen, 4 * _RESOLVED)) / _RESOLVED
        lag = int(lag * np.clip(wanted, 1.5, 2 * _MANY_EXITS / max(len(looks.exits), 1)))

    if looks.times.max() > looks.times.sum() / 2:
        # One chain has waited for ages in a trap and come back, which says nothing of the basin's own pace.
        pace = looks.events / _CHAINS / np.median(looks.times)
    passage_cost, exits = _passages(simulator, chains, looks)
    while max(seen, computed) < 0.7 and lag > 8:  # all is forgotten between looks, so look more often
        lag, computed = lag // 4, computed * 4
        seen = _correlation_looks(_later(_observe(simulator, chains, start, lag).states)[..., variables])
    ages = [i for i in network.running if i in variables]
    cycle = pace * np.ptp(states[:, ages], axis=0).max(initial=0)  # a phase that comes round is not forgotten
    correlation_events = int(max(max(seen, computed, 1) * lag, cycle))
    basin = Basin(
        states, correlation_events, pace, modes.take(~awaited), passage_cost, exits, backend.biases, 0
    )
    _check_return(simulator, basin)
    return basin._replace(events=simulator.events, room=len(network.room))


def _observe(simulator: Simulator, chains: Floats, start: Floats, lag: int) -> _Looks:
    """Look at each chain every `lag` events. One that reaches the target begins again at `start`."""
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


def _is_awaited(modes: Modes, pace: float, longest: float, lag: int) -> np.ndarray:
    """Return a mask of the modes to wait for. One that is hardly slower than the rest is not worth a second tuning."""
    for_switches = max(longest, 2 * _RESOLVED * lag)
    for_counts = max(for_switches, _RESOLVED * _LONGEST_LAG)
    return pace * modes.times <= np.where(modes.steps < _FEW_STEPS, for_switches, for_counts)


def _passages(simulator: Simulator, chains: Floats, looks: _Looks) -> tuple[float, Floats]:
    """Return the events of a passage, and where some ended. The chains go on for as long as tuning would take."""
    exits, events = looks.exits, looks.events
    more = _FEW_EXITS * cost_of_tuning(chains.shape[1] - len(simulator.transition.network.room)) - events
    if len(exits) < _FEW_EXITS and more > 0:
        trials = simulator.step(chains, int(more / _CHAINS))
        exits = np.vstack([exits, trials.states[trials.outcomes == Outcome.TARGET]])
        events += int(trials.events.sum())
    return events / len(exits) if len(exits) >= _FEW_EXITS else np.inf, exits[: 4 * _CHAINS]


def _later(looks: Floats) -> Floats:
    return looks[len(looks) // 4 :]


def _settled(transition: Transition, looks: Floats) -> Floats:
    """Return the later looks, without the few chains that have left for some other long-lived state."""
    looks = _later(looks)
    inside = transition.holds(transition.home, looks)
    last = inside[-len(inside) // 3 :].mean(axis=0)
    gone = (last == 0) & (np.median(last) > 0.2)
    return looks[:, ~gone]


def _correlation_looks(looks: Floats) -> float:
    """Return the longest correlation time of any combination of the variables, in looks.

    This is time-lagged independent component analysis (Molgedey and Schuster 1994).
    """
    # A variable that is seldom away from its usual value has no measurable correlation.
    away = ~np.isclose(looks, np.median(looks, axis=(0, 1)), rtol=1e-9, atol=0)
    x = (looks - looks.mean(axis=(0, 1)))[..., away.mean(axis=(0, 1)) > 0.02]
    if x.shape[-1] == 0:
        return 0.0
    flat = x.reshape(-1, x.shape[-1])
    variances, axes = np.linalg.eigh(np.atleast_2d(np.corrcoef(flat.T)))
    keep = variances > 1e-9
    x = (x / flat.std(axis=0)) @ (axes[:, keep] / np.sqrt(variances[keep]))
    # It is found on half of the chains and timed on the rest, so that chance cannot pass for correlation.
    half = x[:, ::2]
    lagged = np.einsum("tci,tcj->ij", half[1:], half[:-1])
    slowest = x[:, 1::2] @ np.linalg.eigh(lagged + lagged.T)[1][:, -1]
    kept = 1 - np.mean(np.diff(slowest, axis=0) ** 2) / max(2 * np.mean(slowest**2), 1e-300)
    return float(-1 / np.log(np.clip(kept, 1e-3, 0.999)))


def _check_return(simulator: Simulator, basin: Basin) -> None:
    """Raise `Obstacle` if the first state is no part of the basin, but a place that trajectories leave for good."""
    inside = simulator.transition.holds(simulator.transition.home, basin.states)
    if inside.mean() >= 0.1:
        return
    outside = simulator.random.choice(basin.states[~inside], _CHAINS)
    trials = simulator.step(outside, 3 * basin.patience, home=True)
    settled = trials.states[trials.outcomes == Outcome.TIRED]
    if len(settled) > _CHAINS / 2:
        raise Obstacle(
            Code.NOT_METASTABLE,
            f"The model leaves the first state and settles around ({simulator.transition.describe(settled[0])}). "
            "Define the first state so that it includes that; `python -m ffs states` proposes conditions.",
        )
