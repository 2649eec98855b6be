"""The long-lived states that a passage may meet, each with a condition and a start in the passage's own network."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Stream
from ffs.model import expr
from ffs.model.answer import Effort
from ffs.model.expr import Expr, Floats
from ffs.model.notices import Code
from ffs.problem.passage import Passage
from ffs.sampler.attempts import SPARE_STREAM, TUNING_STREAM
from ffs.sampler.estimator.obstacle import Obstacle
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning.passages import Surveyed, first_survey
from ffs.solve.sampled_passage import Survey
from ffs.solve.sampling import Sampler
from ffs.states.boxes import Box
from ffs.states.clouds import stable_clouds
from ffs.states.traps import find_traps

FIRST = "first_state"
# The least share of the noise around a stable point that lies in the first state, if it is its own.
_AT_HOME = 0.1


class LongLived(NamedTuple):
    """One long-lived state."""

    box: Expr  # the usual range of every variable
    # Only those limits that tell it from the other states and from the second. To meet them is to have entered it.
    condition: Expr
    written: str  # that condition, for the user
    start: Floats
    # The states that it was seen to lead to, or None if they were too many.
    neighbours: tuple[str, ...] | None
    is_hidden: bool  # whether it can meet the condition of the passage's first state


class Found(NamedTuple):
    """What the search found, and what it cost."""

    states: dict[str, LongLived]  # the first is the basin of the passage's first state
    survey: Survey | None  # of that basin, if the run itself can use it
    effort: Effort


def find_long_lived(sampler: Sampler, passage: Passage, caught: Sequence[Mapping[str, float]] = ()) -> Found:
    """Survey the first state, and search for the others. Raises `Obstacle` if the survey fails.

    Args:
        sampler: The workers and the settings. The search runs on the native backend, which is far the fastest.
        passage: The problem.
        caught: The counts in states that the search must try, since a trial did not come back from them.
    """
    part = passage.reduced().lumped().without_round_trips()
    transition, stream = part.transition, passage.stream(sampler.settings.seed)
    variables = transition.network.variables
    native = replace(sampler, settings=replace(sampler.settings, backend="native")).named("traps")
    with native.tasks(transition.network) as tasks:
        survey = None
        try:
            surveyed = first_survey(tasks, transition, part.origin, stream.child(TUNING_STREAM))
            survey = Survey(transition.network, surveyed) if sampler.settings.backend == "native" else None
        except Obstacle as obstacle:
            if obstacle.notice.code != Code.NOT_METASTABLE or not (
                found := _brief_state(tasks, part, stream)
            ):
                raise
            surveyed = found
        usual = dict(zip(variables, surveyed.origin, strict=True))
        points = [part.lumping.gathered(counts) for counts in caught]
        extra = np.reshape(
            [[(usual | point)[name] for name in variables] for point in points], (-1, len(variables))
        )
        traps = tasks.run(
            find_traps, transition, surveyed.basin, extra, stream.child(SPARE_STREAM, len(extra))
        )

    names = [FIRST, *(f"intermediate_{number}" for number in range(1, len(traps.boxes)))]
    # Without limits on what the second state reads, a state's condition could hold on the way there too.
    read = [transition.network.index[name] for name in expr.names(transition.target)]
    states = {}
    for number, (name, box, start) in enumerate(zip(names, traps.boxes, traps.starts, strict=True)):
        limits = box.facing(traps.boxes, read)
        is_searched = number < len(traps.neighbours)
        states[name] = LongLived(
            box=part.lumping.spelt_out(box.condition(transition.network)),
            condition=part.lumping.spelt_out(limits.condition(transition.network)),
            written=_written(limits, part),
            start=_in_whole_network(start, part, passage),
            neighbours=tuple(names[other] for other in traps.neighbours[number]) if is_searched else None,
            is_hidden=traps.hidden[number],
        )
    return Found(states, survey, Effort(tasks.events))


def _brief_state(tasks: Tasks, part: Passage, stream: Stream) -> Surveyed | None:
    """Return the basin of a first state that was left during its survey, or None if it has no stable point."""
    transition = part.transition
    with np.errstate(all="ignore"):
        clouds = stable_clouds(transition.network, part.origin, stream.child(SPARE_STREAM).generator())
    inside = [cloud for cloud in clouds if transition.holds(transition.home, cloud).mean() > _AT_HOME]
    if not inside:
        return None
    anywhere = replace(transition, home=expr.apply("not", transition.end))
    origin, basin = first_survey(tasks, anywhere, part.origin, stream.child(TUNING_STREAM))
    return Surveyed(origin, basin._replace(states=inside[0]))


def _written(limits: Box, part: Passage) -> str:
    totals = {block[0]: " + ".join(block) for block in part.lumping.blocks}
    sides = limits.sides(part.transition.network)
    return " && ".join(f"{totals.get(name, name)} {sign} {limit:.12g}" for name, sign, limit in sides)


def _in_whole_network(state: Floats, part: Passage, whole: Passage) -> Floats:
    """Return a state of the reduced network with what the reductions left out. A total goes to its first species."""
    variables = whole.transition.network.variables
    values = dict(zip(variables, whole.origin, strict=True)) | dict.fromkeys(part.lumping.first, 0.0)
    values |= dict(zip(part.transition.network.variables, state, strict=True))
    return np.array([values[name] for name in variables])
