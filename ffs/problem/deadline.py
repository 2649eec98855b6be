"""The problem of a probability: whether a condition has held at some time up to a deadline."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from ffs.backends.contract import Stream
from ffs.model.errors import InputError
from ffs.model.expr import FALSE
from ffs.model.model import Model, check_loaded
from ffs.problem.clocked import ClockedTransition, with_clock
from ffs.problem.problem import Problem
from ffs.problem.regions import region, start_of
from ffs.problem.transition import Transition
from ffs.sbml import formula_notices


@dataclass(frozen=True, eq=False, kw_only=True)
class Deadline(Problem):
    """What is the chance that the target has been reached by `time`? `origin` is the state before any event fires."""

    time: float
    start: str | None = None  # the named state to start in, in place of the initial amounts

    def stream(self, seed: int, name: str) -> Stream:
        """Return the random numbers of the sampler's run of that name, which no other deadline changes."""
        return self.random_numbers(seed, self.to_state, name)

    def clocked(self) -> ClockedTransition:
        """Return the transition that the sampler follows: that of the part which matters, with a clock."""
        part = self.without_spectators()
        return with_clock(part.transition.network, part.transition.target, part.origin, self.time)


def pose_deadlines(
    model: Model, to: str, by: float | Iterable[float], start: str | None = None
) -> list[Deadline]:
    """Return one problem for each different time in `by`, the earliest first."""
    check_loaded(model)
    transition = Transition(model.network, FALSE, region(model, to))
    origin = np.array(start_of(model, start) or model.network.initial, np.float64)
    notices = formula_notices(model, [to], [])
    return [
        Deadline(
            model=model,
            to_state=to,
            transition=transition,
            origin=origin,
            notices=notices,
            time=time,
            start=start,
        )
        for time in sorted(set(checked_times(by)))
    ]


def checked_times(by: float | Iterable[float]) -> tuple[float, ...]:
    """Return one deadline or several as floats, in the order given."""
    by = by.tolist() if isinstance(by, np.ndarray) else by
    given = list(by) if isinstance(by, Iterable) and not isinstance(by, str | bytes) else [by]
    if not given:
        raise InputError("No deadline is given. Give one or more times.")
    for one in given:
        if (
            not isinstance(one, Real)
            or isinstance(one, bool)
            or not (one == 0 or 1e-100 <= float(one) <= 1e200)
        ):
            raise InputError(
                f"The deadline is {one!r}. Give a time after the start, from 1e-100 to 1e200, or 0."
            )
    return tuple(float(one) + 0.0 for one in given)
