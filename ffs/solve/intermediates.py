"""A passage that pauses in other long-lived states, where no trial can be followed.

Its time comes from the lifetime and the exits of each state on the way, as for a pair of `ffs.lifetimes`. An exit that
is too rare to be seen among a state's escapes is sampled by itself: as a passage that fails at every other exit.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ffs.model.model import Model, State
from ffs.model.notices import Code, Notice
from ffs.model.provenance import versions
from ffs.model.wording import listed
from ffs.problem.passage import Question, conditions_of, pose, region
from ffs.results.methods import PAIR_METHODS, methods
from ffs.results.record import FORWARD_FLUX, Exit, Record
from ffs.results.text import number
from ffs.runs.files import digest
from ffs.solve.chain import Graph, PairTime, exits_of
from ffs.solve.sampled_passage import Sampled, Sampler
from ffs.solve.settings import DEFAULT_ERROR
from ffs.states.others import Others, ends_of, stable_points

_FIRST, _SECOND = "first_state", "second_state"
_FINER = 2  # each part gets the error target over this, as about four errors add in quadrature
_UNKNOWN_EXIT = "An exit of a state on the way is not known well enough. Try another seed, or --method exact."
_UNCHECKED = Notice(
    Code.THIRD_STATE,
    "The model has a further long-lived state, and the time that the passage spends there could not be found. It is "
    "not counted, so the mean time may be far too short. `python -m ffs states` lists the states.",
)
_RARE_METHODS = "A rare exit was sampled by itself, with each trial that took another counted as failed. "


def sample_with_intermediates(sampler: Sampler, model: Model, question: Question) -> Sampled:
    """The passage by itself, unless another state matters.

    A dead end may be entered too seldom for any trial to find, and yet last so long that it holds most of the time.
    So the stable points of the drift are looked at first.
    """
    inside, suspects = stable_points(question)
    others, direct = Others(model, inside, sampler.deadline), None
    states = [state for counts in suspects if (state := others.at(counts, inside=True))]
    if not states or question.guided:
        direct = sampler.run(model, question)
        if direct.trap and (state := others.at(direct.trap)):
            states.append(state)
        if not states:
            return direct

    route = _Route(sampler, model, inside, states)
    while (trap := route.sample_lifetimes()) and (state := others.at(trap)):
        route.add(state)
    fields = route.fields(route.pair_time())
    doubts = fields["warnings"] and (_UNCHECKED, *fields["warnings"])
    # The passage by itself has interfaces and paths. It is cheap if it seldom pauses.
    if doubts or (not route.pauses_matter() and (direct or route.is_straight())):
        direct = direct or sampler.run(model, question)
        if direct.fields.get("mean_time"):
            fields = direct.fields | {"warnings": (*direct.fields["warnings"], *doubts)}
    fields["events"] = route.events + (direct.fields["events"] if direct else 0)
    return Sampled(fields, route.target, route.earlier_seconds + (direct.earlier_seconds if direct else 0.0))


class _Route:
    """The two states of a question, those between them, and the passages that were sampled among all these."""

    def __init__(self, sampler: Sampler, model: Model, question: Question, between: Sequence[State]) -> None:
        first, second = ends_of(model, question)
        states = {_FIRST: State(first, tuple(question.origin.tolist())), _SECOND: State(second)}
        self._model = replace(model, states=states, order_parameters={})
        self.target = sampler.settings.error or DEFAULT_ERROR
        self._sampler = replace(
            sampler, settings=replace(sampler.settings, error=max(self.target / _FINER, 1e-6))
        )
        self._escapes: dict[str, Record] = {}
        self._rare: list[Record] = []  # exits that were sampled by themselves
        self.events, self.earlier_seconds = 0, 0.0
        for state in between:
            self.add(state)

    def add(self, state: State) -> None:
        states = self._model.states
        self._model = replace(self._model, states={**states, f"intermediate_{len(states) - 1}": state})

    def sample_lifetimes(self) -> Mapping[str, float] | None:
        """Of every state but the second. Returns where a trial was trapped, if there is yet another."""
        traps = []
        for state in (name for name in self._model.states if name != _SECOND):
            self._escapes[state], trap = self._sample(
                pose(self._model, state, self._others(state), None, None)
            )
            traps.append(trap)
        return next(filter(None, traps), None)

    def pair_time(self) -> PairTime:
        rough = [
            (state, end, one.share)
            for state, escape in reversed(self._escapes.items())
            for end, one in exits_of(escape).items()
            if one.error > one.share * self.target / _FINER
        ]
        for state, end, _ in sorted(rough, key=lambda item: -item[2]):
            if all(doubt.code != Code.RARE_EXIT for doubt in self._between().warnings):
                break
            self._sample_exit(state, end)
        return self._between()

    def pauses_matter(self) -> bool:
        """Whether the time in the intermediates is a part of the whole that the error would show."""
        brief = {
            name: e if name == _FIRST else replace(e, mean_time=1e-300) for name, e in self._escapes.items()
        }
        without = Graph({**brief, _SECOND: None}).between(_FIRST, _SECOND, self.target).mean_time
        return (without or 0) < (1 - self.target / 4) * (self._between().mean_time or 0)

    def is_straight(self) -> bool:
        return exits_of(self._escapes[_FIRST])[_SECOND].share > 1 - self.target / 4

    def fields(self, pair: PairTime) -> dict[str, Any]:
        parts, settings = [*self._escapes.values(), *self._rare], self._sampler.settings
        conditions = {name: state.condition for name, state in self._model.states.items()}
        stays = [
            f"{name} ({conditions[name]}), which lasts {number(escape.mean_time)}"
            for name, escape in self._escapes.items()
            if name != _FIRST
        ]
        said = f"The passage pauses in {listed(stays)}. Its time is worked out from the lifetimes and exits."
        doubts = [
            replace(doubt, message=f"From {part.from_state} to {part.to_state}: {doubt.message}")
            for part in parts
            for doubt in part.warnings
        ]
        doubts += [
            replace(doubt, message=_UNKNOWN_EXIT) if doubt.code == Code.RARE_EXIT else doubt
            for doubt in pair.warnings
        ]
        paragraphs = [
            f"{said} {PAIR_METHODS}",
            *(
                _RARE_METHODS * (part in self._rare)
                + methods(part, self.target / _FINER, versions(settings.backend))
                for part in parts
            ),
        ]
        return {
            "mean_time": pair.mean_time,
            "relative_error": pair.error,
            "interval": pair.interval(),
            "method": FORWARD_FLUX,
            "methods": "\n\n".join(paragraphs),
            "warnings": tuple(doubts if pair.warnings else ()),
            "notices": (Notice(Code.INTERMEDIATES, said),),
            "replicates": sum(part.replicates for part in parts),
            "ancestors": min(part.ancestors for part in parts),
        }

    def _between(self) -> PairTime:
        return Graph({**self._escapes, _SECOND: None}).between(_FIRST, _SECOND, self.target)

    def _others(self, *states: str) -> str:
        return " || ".join(name for name in self._model.states if name not in states)

    def _sample_exit(self, state: str, end: str) -> None:
        """Its share is the state's lifetime over the mean time between such exits."""
        question, escape = pose(self._model, state, end, None, None), self._escapes[state]
        avoid = region(self._model, self._others(state, end))
        rare, _ = self._sample(replace(question, transition=replace(question.transition, avoid=avoid)))
        self._rare.append(rare)
        # Plain simulation would take the other exits for this one.
        if rare.method == FORWARD_FLUX and rare.converged and rare.mean_time and escape.mean_time:
            share = escape.mean_time / rare.mean_time
            one = Exit(share, share * math.hypot(escape.relative_error or 0, rare.relative_error or 0))
            rest = {name: other for name, other in exits_of(escape).items() if name != end}
            scale = max(1 - share, 0) / (sum(other.share for other in rest.values()) or 1)
            # A lone other exit has whatever share is left, with no error of its own.
            alone = sum(map(any, rest.values())) == 1
            exits = {
                name: Exit(other.share * scale, other.error * (not alone)) for name, other in rest.items()
            }
            self._escapes[state] = replace(escape, exits={**exits, end: one})

    def _sample(self, question: Question) -> tuple[Record, Mapping[str, float] | None]:
        sampler, model, onward = self._sampler, self._model, question.from_state != _FIRST
        question = replace(question, transition=replace(question.transition, onward=onward))
        if sampler.store:
            # Named for all that it depends on, since a search that the clock ends may find other states.
            asked = [question.from_state, question.to_state, *map(repr, model.states.items())]
            folder = sampler.store[0] / "parts" / digest("\n".join(asked).encode())[:12]
            sampler = replace(sampler, store=(folder, sampler.store[1]))
        found = sampler.run(model, question)
        self.events += found.fields["events"]
        self.earlier_seconds += found.earlier_seconds
        named = {name: state.condition for name, state in model.states.items()}
        record = Record(
            model=model.name,
            from_state=question.from_state,
            to_state=question.to_state,
            conditions=conditions_of(named, question.from_state, question.to_state),
            time_unit=model.time_unit,
            backend=sampler.settings.backend,
            seed=sampler.settings.seed,
            **found.fields,
        )
        return record, found.trap
