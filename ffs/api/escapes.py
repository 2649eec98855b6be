"""`ffs.lifetimes`: each state's passage to whichever other comes first."""

from __future__ import annotations

import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ffs.api.answers import answer_all, keep
from ffs.api.rates import warn
from ffs.backends.events import initial_state
from ffs.model.errors import InputError
from ffs.model.expr import apply
from ffs.model.model import Model
from ffs.model.notices import Code, Notify
from ffs.problem.passage import Question, check_samplable, pose, region
from ffs.problem.protocol import after_protocol
from ffs.problem.reach import why_unreachable
from ffs.results.lifetimes import Lifetimes
from ffs.results.record import MASTER_EQUATION
from ffs.solve.settings import DEFAULT_ERROR, Settings, as_folder, choose_seed
from ffs.states import states_for_run

_FINE = 1e-6  # the error that a pair must meet, if the master equation can give it


def lifetimes(
    model: Model,
    state: str | None = None,
    *,
    method: str = "auto",
    error: float | None = None,
    seed: int | None = None,
    max_seconds: float | None = None,
    backend: str = "native",
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Lifetimes:
    """How long each state of `model` lasts, where it goes, and from those the time between each pair.

    The states are those that the model names, or if it names fewer than two, those of `find_states`.

    Args:
        model: From `load`.
        state: Only this one: a state's name, or a condition.
        method: As for `switching_rate`.
        error: The relative standard error of each lifetime.
        seed: If it is absent, one is drawn.
        max_seconds: For the whole call. The search for states takes at most a third.
        backend: As for `switching_rate`.
        workers: As for `switching_rate`.
        scheduler: As for `switching_rate`.
        out: A folder that keeps the run. The same call resumes it.
        progress: Whether a long call shows a bar, on a terminal or in a notebook.
    """
    began, path = time.monotonic(), as_folder(out)
    settings = Settings(error, choose_seed(seed, path), max_seconds, backend, workers, scheduler, method)
    model = after_protocol(model)
    check_samplable(model)
    if len(model.states) < 2:
        state = condition_of(model, state)
        proposal = states_for_run(model, max_seconds, path, progress)
        model = proposal.model
        for notice in proposal.notices:
            warn(notice)
    result = pose_escapes(model, state).answer(settings, began, path, warn, progress)
    for escape in filter(None, result.escapes.values()):
        for doubt in escape.warnings:
            warn(replace(doubt, message=f"From {escape.from_state}: {doubt.message}"))
    return result


def condition_of(model: Model, state: str | None) -> str | None:
    """Found states replace a lone named one, so that is asked for by its condition."""
    return model.states[state].condition if state and state in model.states else state


class Escapes(NamedTuple):
    model: Model
    states: Sequence[str]
    questions: Sequence[Question]
    permanent: Mapping[str, str]  # why each of the other states is never left

    def answer(
        self, settings: Settings, began: float, out: Path | None, notify: Notify, progress: bool = True
    ) -> Lifetimes:
        """A pair is solved by itself only for its sensitivities, or where that is cheap and the graph is rough."""
        model, escapes, target = self.model, dict.fromkeys(self.states), settings.error or DEFAULT_ERROR
        ends = [(q.from_state, end) for q in self.questions for end in self.states if end != q.from_state]
        pairs = {pair: pose(model, *pair, None, None) for pair in ends}
        asked = [*self.questions, *pairs.values()]
        with keep(out if asked else None, model, asked, settings, notify) as folder:
            if folder:
                folder.note_lifetimes(self.questions, self.permanent)
            found = answer_all(model, self.questions, settings, began, folder, progress)
            escapes |= {estimate.from_state: estimate for estimate in found}
            cheap = all(estimate.method == MASTER_EQUATION and estimate.converged for estimate in found)
            alone = [
                pairs[pair]
                for pair, derived in Lifetimes(escapes, self.permanent, min(target, _FINE)).pairs.items()
                if (settings.sensitivities and derived.converged)
                or (cheap and any(w.code == Code.RARE_EXIT for w in derived.warnings))
            ]
            solved = answer_all(model, alone, settings, began, folder, progress)
        return Lifetimes(escapes, self.permanent, target, solved)


def pose_escapes(model: Model, only: str | None) -> Escapes:
    """An exit that cannot be taken is left out of the question, so that no work goes into it."""
    states, questions, permanent = list(model.states) if only is None else [only], [], {}
    for state in states:
        others = [name for name in model.states if name not in _same(model, state)]
        if not others:
            raise InputError(
                f"Every state of the model overlaps {state!r}. Narrow that condition, or give --to."
            )
        start = initial_state(model.network, model.states[state].start if state in model.states else None)
        reasons = {name: why_unreachable(model.network, start, region(model, name)) for name in others}
        inside = model.network.evaluate([region(model, state)], start)[0]
        if possible := [name for name in others if not (inside and reasons[name])]:
            questions.append(pose(model, state, " || ".join(possible), None, None))
        else:
            permanent[state] = "; ".join(dict.fromkeys(filter(None, reasons.values())))
    return Escapes(model, states, questions, permanent)


def _same(model: Model, state: str) -> list[str]:
    """The named states that a condition stands for: those whose start meets it, or else those that it overlaps."""
    network, condition = model.network, region(model, state)
    if state in model.states:
        return [state]
    return [
        n for n, s in model.states.items() if s.start and network.evaluate([condition], np.array(s.start))[0]
    ] or [
        name
        for name, other in model.states.items()
        if not why_unreachable(
            network, initial_state(network, other.start), apply("and", condition, region(model, name))
        )
    ]
