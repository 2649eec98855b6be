"""`ffs.simulate` makes plain trajectories on a grid of times, a block at a time."""

from __future__ import annotations

import itertools
import math
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ffs.api.seeds import choose_seed, seed_attribute
from ffs.backends.contract import Backend, Stream
from ffs.backends.events import initial_states
from ffs.backends.runaway import check_for_runaway
from ffs.model.errors import InputError
from ffs.model.expr import Floats
from ffs.model.model import Model, check_loaded
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed
from ffs.parallel.progress import progress_bar
from ffs.parallel.start import start_workers
from ffs.parallel.workers import Workers
from ffs.problem.regions import start_of

if TYPE_CHECKING:
    import xarray

# These three decide which random stream a run uses: changing one changes the digits that a seed gives.
_CHUNKS = 16  # runs are split into this many chunks, unless that makes them too large
_CHUNK_RUNS = 1000
_BLOCK_VALUES = 2**20

_MOST_STEPS = 10**8
_SILENT_SECONDS = 10.0  # with no block finished, before the user is told


def simulate(
    model: Model,
    *,
    until: float,
    steps: int,
    runs: int = 1,
    start: str | None = None,
    seed: int | None = None,
    backend: str = "native",
    workers: int | None = None,
    progress: bool = True,
) -> xarray.Dataset:
    """Simulate exact trajectories of `model`, and return them at `steps + 1` evenly spaced times from 0 to `until`.

    Args:
        model: What `load` returned.
        until: The last time, in the model's time unit.
        steps: The number of intervals between the reported times. It has no effect on accuracy.
        runs: The number of independent trajectories.
        start: A state of the model to start in. The default is the model's initial amounts.
        seed: One seed gives the same digits on any number of workers. If it is absent, one is drawn.
        backend: The simulator: "native", "roadrunner" or "gillespy2".
        workers: How many cores to use. The default is all that this process may use.
        progress: Whether a long call shows a bar, on a terminal or in a notebook.

    Returns:
        The dimensions `run` and `time`, and a variable for each species (in molecules) and each observable.
        The attributes hold the model's name, the backend, the seed and the notices.
    """
    import xarray  # slow to import, and the command line does without it

    plan = Plan(with_start(model, start), until, steps, runs, start, choose_seed(seed))
    notices = list(model.notices)

    def notify(notice: Notice) -> None:
        notices.append(notice)
        if notice.code != Code.NAMES:  # each variable carries its own
            warnings.warn(notice.message, stacklevel=2)

    try:
        values = np.empty((len(plan.columns), runs, steps + 1))
    except (MemoryError, ValueError):
        raise InputError(
            f"{runs} runs of {steps} steps do not fit in memory. Ask for fewer, or use "
            "`python -m ffs simulate`, which writes as it goes."
        ) from None
    with closing(plan.with_progress(plan.blocks(backend, workers, notify), progress)) as blocks:
        for block in blocks:
            values[:, block.runs, block.steps] = np.moveaxis(block.values, -1, 0)
    counts = len(model.network.species)
    labels = model.labels
    return xarray.Dataset(
        {
            name: (
                ("run", "time"),
                values[i].astype(np.int64 if i < counts else np.float64),
                {"long_name": labels[id_]} if id_ in labels else {},
            )
            for i, (name, id_) in enumerate(plan.columns.items())
        },
        coords={
            "run": np.arange(runs),
            "time": ("time", plan.times, {"units": model.time_unit} if model.time_unit else {}),
        },
        attrs={
            "model": model.name,
            "backend": backend,
            "seed": seed_attribute(plan.seed),
            "notices": "\n".join(f"{'IMPORTANT ' * n.important}[{n.code}] {n.message}" for n in notices),
        },
    )


class Block(NamedTuple):
    """A block holds some runs at some times. Blocks come in the order of runs, and within a run in that of time."""

    runs: slice
    steps: slice
    values: Floats  # [run, time, column]


class _Task(NamedTuple):
    run: int
    step: int
    first: Floats  # the state from which the first of its runs sets out
    future: Future[Floats]


def with_start(model: Model, start: str | None) -> Model:
    """Return the model, with the states that a search finds if `start` names one of those."""
    if start is None:
        return model
    from ffs.api.state_names import with_states_named  # slow to import

    return with_states_named(model, [start])


@dataclass(frozen=True)
class Plan:
    """A plan holds all that decides the digits of a simulation, apart from the backend."""

    model: Model
    until: float
    steps: int
    runs: int
    start: str | None
    seed: int

    def __post_init__(self) -> None:
        check_loaded(self.model)
        for name, least in (("steps", 1), ("runs", 1), ("seed", 0)):
            value = getattr(self, name)
            if not isinstance(value, Integral) or value < least:
                raise InputError(f"`{name}` is {value!r}. Give a whole number, {least} or more.")
        if self.steps > _MOST_STEPS:
            raise InputError(
                f"`steps` is {self.steps}. Give at most {_MOST_STEPS}; it does not affect accuracy."
            )
        if not isinstance(self.until, Real) or not 1e-300 < self.until < 1e300:
            raise InputError(f"`until` is {self.until!r}. Give a finite time above 0.")
        start_of(self.model, self.start)

    @cached_property
    def times(self) -> Floats:
        # Dividing last keeps round times round: an event at 0.3 then falls on the grid, not beside it.
        times = np.arange(self.steps + 1) * float(self.until) / self.steps
        times[-1] = self.until
        return times

    @cached_property
    def columns(self) -> dict[str, str]:
        """The model's id for each column: species, then observables. `run` and `time` are taken."""
        ids = [*self.model.network.species, *self.model.observables]
        taken = {"run", "time", *ids}
        columns = {}
        for id_ in ids:
            name = id_
            while id_ in ("run", "time") and name in taken:
                name += "_"
            columns[name] = id_
        return columns

    def blocks(
        self, backend: str, workers: int | None, notify: Callable[[Notice], None]
    ) -> Generator[Block, None, None]:
        """Yield the trajectories, with only a few blocks in memory at a time."""
        network = self.model.network
        for notice in self._notices():
            notify(notice)
        rows = max(2, _BLOCK_VALUES // max(1, len(network.variables) + len(self.model.observables)))
        size = max(1, min(math.ceil(self.runs / _CHUNKS), _CHUNK_RUNS, rows // (self.steps + 1)))
        stride = rows - 1  # a run that is too long for one block is alone in its chunk
        if network.delays:  # a run cannot be continued from a reported state, which lacks what is pending
            stride = self.steps
        may_say_slow = True

        def submit(pool: Workers, run: int, step: int, states: Floats) -> _Task:
            times = self.times[step : step + stride + 1]
            stream = Stream(self.seed, (run, 1, step))
            return _Task(run, step, states[0], pool.submit(_record, states, times, stream))

        with start_workers(network, backend, workers) as pool:
            chunks = (
                submit(pool, run, 0, self._first_states(run, min(size, self.runs - run)))
                for run in range(0, self.runs, size)
            )
            queue = deque(itertools.islice(chunks, 2 * pool.count))
            while queue:
                run, step, first, future = queue.popleft()
                if may_say_slow and not wait([future], _SILENT_SECONDS).done:
                    notify(Code.SLOW.notice())
                    _off_main_thread(
                        check_for_runaway, network, first, self.until - self.times[step], future.done
                    )
                    may_say_slow = False
                states = future.result()
                if step + stride < self.steps:
                    queue.appendleft(submit(pool, run, step + stride, states[:, -1]))
                else:
                    queue.extend(itertools.islice(chunks, 1))
                if step:  # the block before has this one's first time
                    states = states[:, 1:]
                    step = step + 1
                observed = network.evaluate(self.model.observables.values(), states)
                values = np.concatenate([states[..., : len(network.species)], observed], axis=-1)
                yield Block(slice(run, run + len(values)), slice(step, step + values.shape[1]), values)

    def with_progress(
        self, blocks: Generator[Block, None, None], shown: bool
    ) -> Generator[Block, None, None]:
        """Yield the same blocks under a progress bar. Closing this generator closes that of the `blocks`."""
        with closing(blocks), progress_bar("trajectories", last="simulating", shown=shown) as progress:
            done = 0
            for block in blocks:
                done += block.values.shape[0] * block.values.shape[1]
                progress("simulating", done / (self.runs * (self.steps + 1)))
                yield block

    def _first_states(self, run: int, count: int) -> Floats:
        point = None if self.start is None else self.model.states[self.start].start
        return initial_states(self.model.network, count, Stream(self.seed, (run, 0)).generator(), point)

    def _notices(self) -> Iterator[Notice]:
        network = self.model.network
        labels = self.model.labels
        for name, id_ in self.columns.items():
            if name != id_:
                yield Notice(
                    Code.RENAMED, f"{id_!r} is reported as {name!r}, since `{id_}` is already in use."
                )
        if named := [labels[id_] for id_ in self.columns.values() if id_ in labels]:
            yield Notice(Code.NAMES, f"The columns go by id: {listed(named)}.")
        said = any(notice.code == Code.NOTHING_CAN_FIRE for notice in self.model.notices)
        if not (
            said
            or network.reads_time
            or network.ages
            or network.delays
            or network.propensities(self._first_states(0, 1)).any()
        ):
            yield Notice(
                Code.NOTHING_CAN_FIRE,
                "No reaction can fire from the starting state, so every count stays as it is. "
                "Check the initial amounts and the rate constants; --set ID=VALUE changes them.",
            )


def _off_main_thread(function: Callable[..., None], *args: object) -> None:
    """Call the function on another thread, and wait for it.

    Ctrl-C during a compilation on the main thread can leave the compiler locked, and the workers waiting for ever.
    """
    pool = ThreadPoolExecutor(1)
    try:
        pool.submit(function, *args).result()
    finally:
        pool.shutdown(wait=False)


def _record(backend: Backend, states: Floats, times: Floats, stream: Stream) -> Floats:
    return backend.record(states, times, stream).states
