"""A long task stores its calls of the backend as it goes, so that it too resumes by replay.

With many molecules one task may outlast a whole sitting. A task is a pure function of what the backend returns, so when
it is run again it makes the same calls in the same order, and those that were stored cost nothing.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from ffs.backends.contract import Backend, StopRule, Stream, Trials
from ffs.model.expr import Floats
from ffs.runs.files import Damaged
from ffs.runs.packs import Pack, Packer

T = TypeVar("T")

_PERIOD = 3.0  # seconds between packs. A shorter task writes none
# A call with fewer events for each number of its result is cheaper to repeat than to keep.
_EVENTS_PER_NUMBER = 1000


@dataclass(frozen=True)
class Resumable(Generic[T]):
    """A task, with the folder of this machine in which it keeps its calls."""

    task: Callable[..., T]
    folder: Path

    @property
    def __name__(self) -> str:
        return self.task.__name__

    def __call__(self, backend: Backend, *args: Any) -> T:
        return self.task(_Replaying(backend, self.folder), *args)


def stored_events(folder: Path) -> int:
    """Return the reactions that were fired in the calls that a task has stored."""
    return sum(int(trials.events.sum()) for _, trials in _stored(folder))


class _Replaying:
    """A backend that returns the stored result of a call if there is one, and stores costly new ones."""

    def __init__(self, backend: Backend, folder: Path) -> None:
        self._backend, self._folder = backend, folder
        self._stored = dict(_stored(folder))
        self._calls, self._packer, self._saved = 0, Packer(), time.monotonic()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._backend, name)

    def advance(self, states: Floats, rule: StopRule, stream: Stream) -> Trials:
        if rule.log is not None:  # a stored result would leave the log empty
            return self._backend.advance(states, rule, stream)
        self._calls += 1
        if (key := str(self._calls)) in self._stored:
            return self._stored.pop(key)
        trials = self._backend.advance(states, rule, stream)
        if trials.events.sum() > _EVENTS_PER_NUMBER * trials.states.size:
            self._packer.add(key, trials)
        if self._packer.outlines and time.monotonic() > self._saved + _PERIOD:
            self._packer.save(self._folder, seconds=0.0)
            self._packer, self._saved = Packer(), time.monotonic()
        return trials


def _stored(folder: Path) -> Iterator[tuple[str, Trials]]:
    for path in folder.glob("[!.]*.npz"):
        with suppress(Damaged):  # its calls are made again
            pack = Pack(path)
            yield from ((key, pack[key]) for key in pack.outlines)
