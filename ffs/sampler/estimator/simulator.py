"""A simulator wraps a backend for one task. It gives each call its own random stream, counts it and checks it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ffs.backends.contract import Backend, Ints, Outcome, StopRule, Stream, Trials, Watch
from ffs.backends.diagnosis import diagnose
from ffs.model.errors import InputError
from ffs.model.expr import FALSE, Expr, Floats
from ffs.model.notices import Code
from ffs.problem.transition import Transition, check_apart
from ffs.sampler.estimator.obstacle import Obstacle

if TYPE_CHECKING:
    from ffs.sampler.estimator.journal import Journal

# Trials that are continued first when many run out of events. If these never end, the rest need not be waited for.
_FIRST_FEW = 8
# A trial is trapped after this many times the usual limit on events. Less would mistake long stays for traps, and
# more would take longer to report a real one.
_LONGER = 30


class Simulator:
    """A simulator runs trials of one transition, and follows the order parameter `order` along them.

    A trial that enters the region to avoid has failed, and is reported like one that is back in the first state.
    """

    def __init__(self, backend: Backend, transition: Transition, stream: Stream, order: Expr = FALSE) -> None:
        self.transition = transition
        self.order = order
        self.biases = backend.biases
        self.random = stream.child(0).generator()
        self.events = 0
        self.journal: Journal | None = None  # kept for sensitivities
        self._backend = backend
        self._stream = stream
        self._calls = 0

    def step(
        self,
        states: Floats,
        events: int | Ints,
        *,
        home: bool = False,
        tips: Ints | None = None,
        **limits: Any,
    ) -> Trials:
        """Run a trial from each state, for at most `events` events.

        A trial stops in the target and, if `home` is true, in the first state. `limits` are further fields of its
        `StopRule`. `tips` are the journal's segments that the trials continue, and are replaced by the new ones.
        """
        transition = self.transition
        rule = StopRule(
            Watch(self.order, transition.home if home else FALSE, transition.end), events, **limits
        )
        self._calls += 1
        stream = self._stream.child(self._calls)
        trials = self._backend.advance(states, rule, stream)
        if self.journal and tips is not None:
            self.journal.add(states, rule, stream, trials, tips)
        self.events += int(trials.events.sum())
        self._check(trials)
        return trials

    def finish(self, states: Floats, patience: int, *, home: bool = True, **limits: Any) -> Trials:
        """Run a trial from each state until it stops by itself, under the same rules as in `step`.

        Raises `Obstacle` if one takes far more than `patience` events.
        """
        trials = self.step(states, patience, home=home, **limits)
        unfinished = np.flatnonzero(trials.outcomes == Outcome.TIRED)
        for group in (unfinished[:_FIRST_FEW], unfinished[_FIRST_FEW:]):
            if len(group):
                own = {k: v[group] if isinstance(v, np.ndarray) else v for k, v in limits.items()}
                rest = self.step(trials.states[group], _LONGER * patience, home=home, **own)
                if (rest.outcomes == Outcome.TIRED).any():
                    raise self.trapped(rest.states[rest.outcomes == Outcome.TIRED][0], _LONGER * patience)
                trials.states[group], trials.outcomes[group], trials.levels[group] = rest[:3]
                trials.elapsed[group] += rest.elapsed
                trials.events[group] += rest.events
                trials.weights[group] *= rest.weights
                if "tips" in own:
                    limits["tips"][group] = own["tips"]
        return trials

    def trapped(self, state: Floats, events: int) -> Obstacle:
        """Return the obstacle that describes a trajectory which is still at `state` after so many `events`."""
        where = self.transition.describe(state)
        if self.transition.holds(self.transition.home, state):
            return Obstacle(
                Code.NO_FLUX,
                f"In {events:.0e} events a trajectory stayed in the first state ({where}) and never crossed an "
                "interface. Give an order parameter that moves there or a lower first interface, or give neither.",
            )
        return Obstacle(
            Code.THIRD_STATE,
            f"A trajectory spent {events:.0e} events in neither state, around ({where}): there is a long-lived "
            "third state. Include it in one of the two states, or compute the passages into and out of it.",
            state,
        )

    def check_defined(self, states: Floats, levels: Floats) -> None:
        """Raise `InputError` if the order parameter, whose values are `levels`, is NaN at any of the states."""
        if np.isnan(levels).any():
            where = self.transition.describe(states[np.isnan(levels)][0])
            raise InputError(
                f"The order parameter is not a number at ({where}). Give one that is defined there."
            )

    def _check(self, trials: Trials) -> None:
        """Raise an error for any trial that ended badly, and mark those in the region to avoid as failed."""
        transition, outcomes = self.transition, trials.outcomes
        met = np.bincount(outcomes, minlength=len(Outcome)).tolist()
        if met[Outcome.INVALID]:
            raise diagnose(transition.network, trials.states[outcomes == Outcome.INVALID][0])
        if np.isnan(trials.levels).any():
            self.check_defined(trials.states, np.where(outcomes == Outcome.TARGET, 0.0, trials.levels))
        if met[Outcome.TARGET]:
            ended = np.flatnonzero(outcomes == Outcome.TARGET)
            outcomes[ended[transition.avoids(trials.states[ended])]] = Outcome.HOME
            check_apart(transition, trials.states[outcomes == Outcome.TARGET])
        if met[Outcome.STUCK]:
            raise Obstacle(
                Code.ABSORBING_STATE,
                f"The model can reach a state in which no reaction fires "
                f"({transition.describe(trials.states[outcomes == Outcome.STUCK][0])}), so the mean time is "
                "infinite. Include that state in the second state, or add a reaction that leaves it.",
            )
