"""A problem with delays is sampled exactly, with all that is pending as part of the state. That needs enough room."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from ffs.backends.contract import Overflow
from ffs.model.errors import InputError
from ffs.problem.problem import Problem
from ffs.solve.sampling import Sampler

Asked = TypeVar("Asked", bound=Problem)
Found = TypeVar("Found")

# Changes that can be pending at once. Each makes every state longer, and the sampler keeps very many states.
_ROOMS = (32, 128, 256, 512, 1024, 2048)


def with_enough_room(sample: Callable[[Sampler, Asked], Found], sampler: Sampler, problem: Asked) -> Found:
    """Return `sample(sampler, problem)`, with room for what the problem's delays have pending, if it has any.

    A run in which any trial lacks room is begun again with more, so no result depends on a trial that was cut short.
    """
    if not problem.has_delays:
        return sample(sampler, problem)
    for entries in _ROOMS:
        try:
            return sample(sampler.named(f"room-{entries}"), problem.with_room(entries))
        except Overflow:
            continue
    raise InputError(
        f"More than {_ROOMS[-1]} changes wait for their delays at once, which is too many to sample. Give a smaller "
        "--system-size, write the delay as a chain of intermediate reactions, or use `python -m ffs simulate`."
    )
