"""The exception with which the sampler stops when it cannot go on."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ffs.model.expr import Floats
from ffs.model.notices import Code, Notice


class Obstacle(Exception):
    """Sampling cannot go on.

    Attributes:
        notice: The warning for the user.
        state: The state in which a trajectory was trapped, if that is the cause.
        rough_rate: The best estimate that tuning had by then, or 0.
    """

    def __init__(self, code: Code, message: str, state: Floats | None = None) -> None:
        super().__init__(code, message, state)  # an exception crosses to another process by its arguments
        self.notice, self.state, self.rough_rate = Notice(code, message), state, 0.0


@contextmanager
def with_rough_rate(rate: Callable[[], float]) -> Iterator[None]:
    """Give `rate()` to an obstacle that is raised inside and has no rough rate yet."""
    try:
        yield
    except Obstacle as obstacle:
        obstacle.rough_rate = obstacle.rough_rate or rate()
        raise
