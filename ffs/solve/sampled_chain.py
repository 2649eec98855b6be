"""The Markov chain among long-lived states, sampled only as far as one question needs it.

A state that trajectories reach gets one run of the sampler, to whichever other state comes first. That gives its
lifetime and the shares of its exits. An exit that is too rare to be seen there gets a run of its own, in which a trial
fails at every other exit. Each next run is the one that can change the answer most.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ffs.model.answer import FORWARD_FLUX, Effort, Exit, Part, Sensitivity
from ffs.model.expr import FALSE, Expr, Floats, any_of, apply
from ffs.model.notices import Code, Notice
from ffs.problem.passage import Passage
from ffs.problem.reach import needs_undoing, stands_between, why_unreachable
from ffs.problem.transition import Transition
from ffs.solve.chain import LOG_RATES, NEVER, Chain, Escape, Source, distance, least_rate, tighter
from ffs.solve.long_lived import FIRST, Found
from ffs.solve.paths import mean_duration
from ffs.solve.sampled_passage import Sampled, sample_passage
from ffs.solve.sampling import Sampler

SECOND = "second_state"
# A state is left out if it is entered less than once in this many passages. It would have to outlast ten billion
# passages to matter.
_UNVISITED = 1e12
_SMALL = 4  # an effect on the answer is too small to pursue if it is below the error target over this
UNKNOWN_EXIT = Notice(
    Code.RARE_EXIT,
    "An exit of a state on the way is not known well enough. Try another seed, or --method exact.",
)


class Question(NamedTuple):
    """What is asked of the chain."""

    # The logarithm of the answer, given the chain's `log_rates`. It may be infinite.
    log_answer: Callable[[Floats], float]
    rate: Callable[[float], float]  # how often the second state is reached in all, given that logarithm
    starts: Sequence[str] = (FIRST,)  # the states in which trajectories begin


class SampledChain:
    """The long-lived states of a passage, the parts of its second state, and the runs of the sampler among them.

    Attributes:
        ends: The parts of the second state, with their conditions. They come last in the chain.
        runs: The run of each lifetime and of each rare exit so far.
        caught: The counts in a state that the search had missed, if a trial was caught there.
    """

    def __init__(self, sampler: Sampler, passage: Passage, found: Found, steady: bool = False) -> None:
        """With `steady`, the first state starts in its steady state, and not where it is entered."""
        self.sampler, self._passage, self._found, self._steady = sampler, passage, found, steady
        self.states = found.states
        self.ends = dict(passage.exits) or {SECOND: passage.transition.target}
        self.names = [*self.states, *self.ends]
        self.runs: dict[Source, Sampled] = {}
        self.caught: Mapping[str, float] | None = None
        self._regions = {name: state.condition for name, state in self.states.items()} | self.ends
        self._exits = {name: self._possible_exits(name) for name in self.states}
        self._errors: dict[Source, float] = {}  # the targets that are tighter than the user's

    @property
    def target(self) -> float:
        """The relative error to aim for. A costly run may have loosened the default."""
        own = (run.answer.target or 0.0 for source, run in self.runs.items() if source not in self._errors)
        return max([self.sampler.settings.target, *own])

    @property
    def small(self) -> float:
        """An effect on the logarithm of the answer that is too small to pursue."""
        return self.target / _SMALL

    @property
    def last(self) -> list[int]:
        """The places of the `ends` in the chain."""
        return list(range(len(self.states), len(self.names)))

    @property
    def chain(self) -> Chain:
        """The chain as it is known. A state that has no lifetime yet is never left."""
        return Chain({name: self._escape(name) for name in self.states} | dict.fromkeys(self.ends))

    @property
    def effort(self) -> Effort:
        """The cost of all the runs."""
        return Effort.of_all(run.answer.effort for run in self.runs.values())

    def resume(self, sampler: Sampler) -> None:
        """Go on with another time limit. The runs that the last one cut short are made again."""
        self.sampler = sampler
        self.runs = {source: run for source, run in self.runs.items() if not run.answer.timed_out}

    def refine(self, question: Question) -> None:
        """Sample until the answer meets the error target, no run can improve it, or the time is up."""
        while self.caught is None and not any(run.answer.timed_out for run in self.runs.values()):
            if (source := self._next(question)) is None:
                return
            self._sample(source, question)

    def shifts(self, question: Question) -> dict[Source, float]:
        """Return how far the error of each lifetime and each exit moves the logarithm of the answer."""
        chain = self.chain
        value = question.log_answer(chain.log_rates)
        variations = chain.variations(self.visited(question))
        return {source: float(distance(question.log_answer(rates), value)) for source, rates in variations}

    def visited(self, question: Question) -> list[str]:
        """Return the states that trajectories are known to reach."""
        chain = self.chain
        return list(
            dict.fromkeys(name for start in question.starts for name in chain.visited(start, list(self.ends)))
        )

    def matters(self, state: str, question: Question) -> bool:
        """Return whether the answer depends on what becomes of the trajectories that reach a state."""
        never, at_once = (self._with_only_exit(state, log_rate) for log_rate in (NEVER, LOG_RATES[1]))
        return bool(distance(question.log_answer(never), question.log_answer(at_once)) > self.small)

    def lag(self, source: Source) -> float:
        """Return the part of a run's passage that is no exponential wait: the time to settle, and to cross."""
        run, state, transition = self.runs[source], self.states[source.state], self._passage.transition
        if not (paths := run.answer.tables.paths):
            return 0.0
        network = transition.network
        following = state.start + network.steps(np.flatnonzero(network.usable_rates(state.start[None])[0]))
        if network.events or transition.holds(state.box, following).any():
            return run.correlation_time + mean_duration(paths)
        # Nothing fires in this state but the ways out, as in a silenced gene. So a path's first step is the wait.
        # A few paths fall back unseen and wait again, which the median ignores.
        return float(np.median(np.nanmax(paths["time"], axis=1) - paths["time"][:, 1]))

    def lacks_a_lifetime(self, question: Question) -> bool:
        """Return whether the time ran out before a state on which the answer depends had a lifetime."""
        for name in self.visited(question):
            run = self.runs.get(Source(name))
            is_missing = self._is_unexplored(name) or (
                run and run.answer.timed_out and not run.answer.quantity.is_known
            )
            if is_missing and self.matters(name, question):
                return True
        return False

    def doubts(self, question: Question) -> Iterator[Notice]:
        """Yield the warnings of the runs that matter, and of the exits and states that could not be checked."""
        shifts = self.shifts(question)
        for source, (answer, _, _) in self.runs.items():
            into_unknown = source.exit is not None and self._is_unexplored(source.exit)
            if source.exit is None or into_unknown:
                counts = self.matters(source.state, question) or self._lasts_long(source, shifts)
            else:
                counts = shifts.get(source, 0.0) > self.small
            for doubt in answer.warnings:
                if doubt.code == Code.OUT_OF_TIME or (counts and doubt.code != Code.NEGLIGIBLE):
                    yield replace(doubt, message=f"{self._title(source)}{doubt.message}")
        for name in self.visited(question):
            if self.states[name].neighbours is None and self.matters(name, question):
                yield Code.THIRD_STATE.notice(
                    f"The model has more than the {len(self.states)} long-lived states that were followed, and the "
                    "others are not counted."
                )
                return

    def parts(self) -> tuple[Part, ...]:
        """Return the runs that have a value, as the parts of an answer."""
        written = {name: state.written for name, state in self.states.items()}
        own = self._passage.written_conditions
        written[SECOND] = " || ".join(own[name] for name in own if name != self._passage.from_state)
        parts = []
        for source, (answer, _, _) in self.runs.items():
            ends = self._exits[source.state] if source.exit is None else [source.exit]
            conditions = {name: (own | written)[name] for name in (source.state, *ends)}
            if answer.quantity.is_known:
                parts.append(
                    Part(source.state, " || ".join(ends), conditions, answer, source.exit is not None)
                )
        return tuple(parts)

    def _next(self, question: Question) -> Source | None:
        """Return the lifetime or the exit that should be sampled next, or None if nothing is to be gained."""
        shifts = self.shifts(question)
        improvable = {source: shift for source, shift in shifts.items() if self._run_for(source)}
        worst = max(improvable, key=improvable.__getitem__, default=None)
        value = question.log_answer(self.chain.log_rates)
        # Until some way to the second state is known, nothing can be judged negligible beside it.
        needed = self._run_for(worst) if worst and shifts[worst] == math.inf else None
        if needed and value == NEVER:
            return needed
        for name in self.visited(question):
            if self._is_unexplored(name):
                return Source(name)
        if not math.isfinite(value):
            return needed
        for source in improvable:
            if source.exit and self._is_unexplored(source.exit) and source not in self.runs:
                return source
        error = math.hypot(*shifts.values())
        if worst is None or error <= self.target or shifts[worst] < self.small / len(shifts):
            return None
        run = self._run_for(worst)
        if run in self.runs:
            reached = self.runs[run].answer.quantity.relative_error or self.target
            self._errors[run] = tighter(reached, error, self.target)
        return run

    def _run_for(self, source: Source) -> Source | None:
        """Return the run that would reduce the error of a lifetime or an exit, or None if there is none."""
        lifetime = Source(source.state)
        if source.exit is None:
            run = lifetime
        else:
            share = self.shares(source.state)[source.exit].share
            if source not in self.runs and share < 0.5:
                return source
            run = source if self._gave_rate(source) or not share else lifetime
        return run if self.runs[run].answer.converged and (run == lifetime or self._gave_rate(run)) else None

    def _sample(self, source: Source, question: Question) -> None:
        passage = self._posed(source)
        settings = self.sampler.settings
        settings = replace(
            settings,
            error=self._errors.get(source, settings.error),
            mechanism=settings.mechanism
            and source == Source(FIRST),  # which may turn out to be the whole passage
        )
        least = self._least_rate(source, question)
        # Checkpoints are named for all that they depend on, since a search may find other states another time.
        asked = "\n".join([*map(str, source), *(state.written for state in self.states.values())])
        sampler = replace(self.sampler, settings=settings).named(
            f"parts/{hashlib.sha256(asked.encode()).hexdigest()[:12]}"
        )
        # The first survey did not stop in the other states, so it serves only if there are none.
        survey = self._found.survey if len(self.states) == 1 else None
        run = sample_passage(sampler, passage, survey, least, steady=self._steady and source.state == FIRST)
        if run.answer.quantity.is_known or source not in self.runs:
            self.runs[source] = run
        else:  # it was continued, and the time ran out before it had a value again
            earlier = self.runs[source]
            self.runs[source] = earlier._replace(answer=replace(earlier.answer, warnings=run.answer.warnings))
        self.caught = run.trap

    def _posed(self, source: Source) -> Passage:
        """Return the passage out of a state: to any other, or to one exit without taking another."""
        passage, exits = self._passage, self._exits[source.state]
        wanted = exits if source.exit is None else [source.exit]
        apart: Container[str]
        if source.state == FIRST:
            home, origin, apart = passage.transition.home, passage.origin, self.states
        else:
            home, origin, apart = (
                self.states[source.state].condition,
                self.states[source.state].start,
                self.ends,
            )
        home = _without(home, [self._regions[name] for name in exits if name in apart])
        transition = Transition(passage.transition.network, home, FALSE, onward=source.state != FIRST)
        posed = replace(
            passage, transition=transition, origin=origin, order=None, order_parameter=None, interfaces=None
        ).leaving_by(wanted, {name: self._regions[name] for name in exits})
        if source == Source(FIRST):
            return posed
        return replace(posed, from_state=source.state, to_state=" || ".join(wanted), ends_in_a_state=False)

    def _possible_exits(self, state: str) -> list[str]:
        """Return the states that may come next, unless a proof shows otherwise. The second state comes first."""
        network, start = self._passage.transition.network, self.states[state].start
        others = {name: self._regions[name] for name in (*self.ends, *self.states) if name != state}
        return [
            name
            for name, region in others.items()
            if not (needs_undoing if network.events else why_unreachable)(network, start, region)
            and not any(
                stands_between(network, start, wall, region) for wall in others.values() if wall is not region
            )
        ]

    def _is_unexplored(self, name: str) -> bool:
        return name in self.states and bool(self._exits[name]) and Source(name) not in self.runs

    def _gave_rate(self, source: Source) -> bool:
        """Return whether an exit's own run has a value. Plain simulation would take the other exits for this one."""
        run = self.runs.get(source)
        return run is not None and run.answer.method == FORWARD_FLUX and run.answer.quantity.is_known

    def shares(self, state: str) -> Mapping[str, Exit]:
        """Return the exits of a state, as the run of its lifetime saw them."""
        return self.runs[Source(state)].answer.exits or {self._exits[state][0]: Exit(1.0, 0.0)}

    def rate_sensitivities(self, state: str, end: str) -> Mapping[str, Sensitivity] | None:
        """Return those of the rate from a state to one of its exits, from the run that gave that rate."""
        is_rare = self._gave_rate(Source(state, end))
        found = self.runs[Source(state, end) if is_rare else Source(state)].answer.rate_sensitivities
        return found[0 if is_rare else self._exits[state].index(end)] if found else None

    def _escape(self, state: str) -> Escape | None:
        run = self.runs.get(Source(state))
        if run is None or not run.answer.quantity.is_known:
            return None
        # A state that the search did not reach from here is reached only by way of another, unless it was seen.
        neighbours = self.states[state].neighbours or ()
        shares = {
            name: share
            for name, share in self.shares(state).items()
            if share.share or name in neighbours or not self._is_unexplored(name)
        }
        rare = {
            source.exit: own.answer.quantity
            for source, own in self.runs.items()
            if source.state == state and source.exit and (self._gave_rate(source) or own.answer.is_negligible)
        }
        return Escape(run.answer.quantity, shares, run.answer.converged, rare=rare)

    def _least_rate(self, source: Source, question: Question) -> float:
        """Return the rate below which a lifetime or an exit that has not been seen makes no difference."""
        log_rates = self.chain.log_rates
        value = question.log_answer(log_rates)
        state = self.names.index(source.state)
        end = self.names.index(source.exit) if source.exit else self.last[0]
        if (
            not math.isfinite(value)
            or (log_rates[state, end] if source.exit else log_rates[state].max()) > NEVER
        ):
            return 0.0
        if source.exit and self._is_unexplored(source.exit):
            return question.rate(value) / _UNVISITED
        return least_rate(log_rates, state, end, question.log_answer, self.target)

    def _with_only_exit(self, state: str, log_rate: float) -> Floats:
        log_rates = self.chain.log_rates
        log_rates[self.names.index(state)] = NEVER
        log_rates[self.names.index(state), self.last[0]] = log_rate
        return log_rates

    def _lasts_long(self, source: Source, shifts: Mapping[Source, float]) -> bool:
        """Return whether a state's lifetime moves the answer, however seldom the state is entered."""
        error = self.runs[source].answer.quantity.relative_error
        return bool(error and shifts.get(source, 0.0) > error * self.small)

    def _title(self, source: Source) -> str:
        if source == Source(FIRST):
            return ""
        first, end = (self.describe(name) if name else "any other state" for name in source)
        return f"From {first} to {end}: "

    def describe(self, name: str) -> str:
        """Return a state's name for a message, with its condition unless the user gave that."""
        if name in (FIRST, SECOND):
            return f"the {name.replace('_', ' ')}"
        return f"{name} ({self.states[name].written})" if name in self.states else name


def _without(region: Expr, others: Sequence[Expr]) -> Expr:
    return apply("and", region, apply("not", any_of(others))) if others else region
