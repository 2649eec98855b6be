"""A passage that pauses in other long-lived states, where no trial can be followed.

Its time comes from the lifetime and the exits of each state on the way, as for a pair of `ffs.lifetimes`. An exit that
is too rare to be seen among a state's escapes is sampled by itself: as a passage that fails at every other exit.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ffs.model.answer import FORWARD_FLUX, Answer, Effort, Exit, Part, Quantity
from ffs.model.model import State
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed, number
from ffs.problem.passage import Passage, pose_passage
from ffs.problem.regions import region
from ffs.solve.chain import Chain, Escape, PairTime, exits_of
from ffs.solve.sampled_passage import sample_passage
from ffs.solve.sampling import Sampler
from ffs.states.others import Others, ends_of, stable_points

_FIRST, _SECOND = "first_state", "second_state"
_FINER = 2  # each part gets the error target over this, as about four errors add in quadrature
_UNKNOWN_EXIT = Notice(
    Code.RARE_EXIT,
    "An exit of a state on the way is not known well enough. Try another seed, or --method exact.",
)
_UNCHECKED = Notice(
    Code.THIRD_STATE,
    "The model has a further long-lived state, and the time that the passage spends there could not be found. It is "
    "not counted, so the mean time may be far too short. `python -m ffs states` lists the states.",
)


def sample_with_intermediates(sampler: Sampler, passage: Passage) -> Answer:
    """Sample the passage by itself, or piece it together if another long-lived state matters.

    A dead end may be entered too seldom for any trial to find, and yet last so long that it holds most of the time.
    So the stable points of the drift are looked at first.
    """
    inside, suspects = stable_points(passage)
    others, direct = Others(inside, sampler.until), None
    states = [state for counts in suspects if (state := others.at(counts, inside=True))]
    if not states or passage.guided:
        direct, trap = sample_passage(sampler, passage)
        if trap and (state := others.at(trap)):
            states.append(state)
        if not states:
            return direct

    way = _Way(sampler, inside, states)
    while (trap := way.sample_lifetimes()) and (state := others.at(trap)):
        way.add(state)
    pieced = way.answer()
    # The passage by itself has interfaces and paths. It is cheap if it seldom pauses.
    if pieced.warnings or (not way.pauses_matter() and (direct or way.is_straight())):
        direct = direct or sample_passage(sampler, passage).answer
        if direct.quantity.is_known:
            doubts = (_UNCHECKED, *pieced.warnings) if pieced.warnings else ()
            direct = replace(direct, warnings=(*direct.warnings, *doubts), target=pieced.target)
            return direct.with_more_effort(pieced.effort.events, pieced.effort.seconds)
    return pieced.with_more_effort(direct.effort.events, direct.effort.seconds) if direct else pieced


class _Way:
    """The two states of a passage, those between them, and the passages that were sampled among all these."""

    def __init__(self, sampler: Sampler, passage: Passage, between: Sequence[State]) -> None:
        first, second = ends_of(passage)
        states = {_FIRST: State(first, tuple(passage.origin.tolist())), _SECOND: State(second)}
        self._model = replace(passage.model, states=states, order_parameters={})
        self._target = sampler.settings.target
        self._sampler = replace(
            sampler,
            settings=replace(sampler.settings, error=max(self._target / _FINER, 1e-6), mechanism=False),
        )
        self._lifetimes: dict[str, Part] = {}
        self._rare: list[Part] = []  # exits that were sampled by themselves
        self._spent = Answer()  # the cost of all that was sampled
        for state in between:
            self.add(state)

    def add(self, state: State) -> None:
        states = self._model.states
        self._model = replace(self._model, states={**states, f"intermediate_{len(states) - 1}": state})

    def sample_lifetimes(self) -> Mapping[str, float] | None:
        """Sample the lifetime of every state but the second. If a trial was trapped in yet another, return where."""
        traps = []
        for state in (name for name in self._model.states if name != _SECOND):
            self._lifetimes[state], trap = self._sample(pose_passage(self._model, state, self._others(state)))
            traps.append(trap)
        return next(filter(None, traps), None)

    def answer(self) -> Answer:
        """Sample as many rare exits as the error target needs, and return the time of the whole passage."""
        rough = [
            (state, end, one.share)
            for state, escape in reversed(self._escapes().items())
            for end, one in escape.exits.items()
            if one.error > one.share * self._target / _FINER
        ]
        for state, end, _ in sorted(rough, key=lambda item: -item[2]):
            if all(doubt.code != Code.RARE_EXIT for doubt in self._between().warnings):
                break
            self._sample_exit(state, end)

        pair, parts = self._between(), (*self._lifetimes.values(), *self._rare)
        stays = [
            f"{name} ({self._model.states[name].condition}), which lasts {number(part.answer.quantity.value)}"
            for name, part in self._lifetimes.items()
            if name != _FIRST
        ]
        how = f"The passage pauses in {listed(stays)}. Its time is worked out from the lifetimes and exits."
        doubts = [
            replace(doubt, message=f"From {part.from_state} to {part.to_state}: {doubt.message}")
            for part in parts
            for doubt in part.answer.warnings
        ]
        doubts += [_UNKNOWN_EXIT if doubt.code == Code.RARE_EXIT else doubt for doubt in pair.warnings]
        effort = Effort(
            events=self._spent.effort.events,
            replicates=sum(part.answer.effort.replicates for part in parts),
            ancestors=min(part.answer.effort.ancestors for part in parts),
            seconds=self._spent.effort.seconds,
        )
        return Answer(
            method=FORWARD_FLUX,
            quantity=pair.quantity(),
            warnings=tuple(doubts) if pair.warnings else (),
            notices=(Code.INTERMEDIATES.notice(how),),
            effort=effort,
            target=self._target,
            parts=parts,
        )

    def pauses_matter(self) -> bool:
        """Return whether the time in the intermediates is a part of the whole that the error would show."""
        brief = {
            name: escape if name == _FIRST else escape._replace(lifetime=Quantity(1e-300, 0.0))
            for name, escape in self._escapes().items()
        }
        without = Chain({**brief, _SECOND: None}).between(_FIRST, _SECOND, self._target).quantity()
        return (without.value or 0) < (1 - self._target / 4) * (self._between().quantity().value or 0)

    def is_straight(self) -> bool:
        """Return whether nearly every escape from the first state goes straight to the second."""
        return self._escapes()[_FIRST].exits[_SECOND].share > 1 - self._target / 4

    def _escapes(self) -> dict[str, Escape]:
        return {
            name: Escape(answer.quantity, exits_of(to_state, answer.quantity, answer.exits), answer.converged)
            for name, (_, to_state, _, answer, _) in self._lifetimes.items()
        }

    def _between(self) -> PairTime:
        return Chain({**self._escapes(), _SECOND: None}).between(_FIRST, _SECOND, self._target)

    def _others(self, *states: str) -> str:
        return " || ".join(name for name in self._model.states if name not in states)

    def _sample_exit(self, state: str, end: str) -> None:
        """Find the share of one exit, as the state's lifetime over the mean time between such exits."""
        passage, escape = pose_passage(self._model, state, end), self._escapes()[state]
        avoid = region(self._model, self._others(state, end))
        part, _ = self._sample(replace(passage, transition=replace(passage.transition, avoid=avoid)))
        self._rare.append(part._replace(is_rare_exit=True))
        rare, lifetime = part.answer.quantity, escape.lifetime
        # Plain simulation would take the other exits for this one.
        if part.answer.method == FORWARD_FLUX and part.answer.converged and rare.value and lifetime.value:
            share = lifetime.value / rare.value
            one = Exit(share, share * math.hypot(lifetime.relative_error or 0, rare.relative_error or 0))
            rest = {name: other for name, other in escape.exits.items() if name != end}
            scale = max(1 - share, 0) / (sum(other.share for other in rest.values()) or 1)
            # A lone other exit has whatever share is left, with no error of its own.
            alone = sum(map(any, rest.values())) == 1
            exits = {
                name: Exit(other.share * scale, 0.0 if alone else other.error) for name, other in rest.items()
            }
            old = self._lifetimes[state]
            self._lifetimes[state] = old._replace(answer=replace(old.answer, exits={**exits, end: one}))

    def _sample(self, passage: Passage) -> tuple[Part, Mapping[str, float] | None]:
        passage = replace(
            passage, transition=replace(passage.transition, onward=passage.from_state != _FIRST)
        )
        # A search that the clock ends may find other states, so checkpoints are named for all that they depend on.
        asked = "\n".join([passage.from_state, passage.to_state, *map(repr, self._model.states.items())])
        name = f"parts/{hashlib.sha256(asked.encode()).hexdigest()[:12]}"
        answer, trap = sample_passage(self._sampler.named(name), passage)
        self._spent = self._spent.with_more_effort(answer.effort.events, answer.effort.seconds)
        return Part(passage.from_state, passage.to_state, passage.written_conditions, answer), trap
