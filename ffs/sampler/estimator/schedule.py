"""The schedule of production says which plan each batch runs under. It is the same for any target and any workers.

A costly run goes on learning, in phases. While the last batch of a phase runs, the committor is fitted to the others,
and the next phase runs under that fit. Every batch counts. Its plan, and with that its weight in the result, was fixed
before it ran, so the result stays unbiased.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import ExitStack, closing
from typing import Any

from ffs.backends.contract import Backend, Stream
from ffs.problem.transition import Transition
from ffs.sampler.estimator.batch import GENEALOGY, NOTHING, PATHS, BatchResult, run_batch
from ffs.sampler.estimator.genealogy import Genealogy
from ffs.sampler.estimator.plan import Plan, Refitted
from ffs.sampler.estimator.tasks import Tasks

# A task that improves a plan, given batches that ran under it and genealogies to fit to.
Refit = Callable[[Backend, Transition, Plan, Sequence[BatchResult], Sequence[Genealogy], Stream], Refitted]

# The batches of each phase that ends with a fit. With odd numbers, the last batch and the fit fill two cores.
_PHASES = 3, 5, 5, 9
# Later batches are twice as large. They fill the kernel's lanes better, which saves a fifth, but end a run later.
_SMALL_BATCHES = 8
_WITH_PATHS, _PLAIN_WITH_PATHS = 32, 2  # the batches that keep transition paths
# A fit takes the latest genealogies, and those that brought most. An outlier has found what the committor underrates.
_LATEST, _LARGEST = 2, 2
_BATCH, _FIT = range(2)  # streams


def scheduled(
    tasks: Tasks, transition: Transition, plan: Plan, refit: Refit | None, stream: Stream
) -> Generator[BatchResult | Refitted, None, None]:
    """Yield batches without end. With `refit`, each change of the plan comes before the first batch under it."""

    def calls(plan: Plan, numbers: Iterable[int], learns: bool) -> Iterable[tuple[Any, ...]]:
        with_paths = _PLAIN_WITH_PATHS if plan.plain else _WITH_PATHS
        for number in numbers:
            keep = GENEALOGY if learns else PATHS if number < with_paths else NOTHING
            yield (
                transition,
                plan if number < _SMALL_BATCHES else plan.enlarged(2),
                keep,
                stream.child(_BATCH, number),
            )

    def learning(plan: Plan, refit: Refit) -> Generator[BatchResult | Refitted, None, Plan]:
        fitted = list[BatchResult]()
        for phase, size in enumerate(_PHASES):
            with ExitStack() as stack:
                batches = tasks.map(run_batch, calls(plan, itertools.islice(numbers, size), learns=True))
                stack.enter_context(closing(batches))
                measured = []
                for batch in itertools.islice(batches, size - 1):
                    yield batch
                    measured.append(batch._replace(genealogy=None, paths=[]))
                    fitted = _to_fit([*fitted, batch])
                trees = [batch.genealogy for batch in fitted]
                fitting = tasks.start(refit, transition, plan, measured, trees, stream.child(_FIT, phase))
                stack.callback(fitting.cancel)
                yield (last := next(batches))
                fitted = _to_fit([*fitted, last])
                refitted = tasks.finish(fitting)
            yield refitted
            plan = refitted.plan
        return plan

    numbers = itertools.count()
    if refit:
        plan = yield from learning(plan, refit)  # its genealogies are freed when it ends
    yield from tasks.map(run_batch, calls(plan, numbers, learns=False))


def _to_fit(batches: list[BatchResult]) -> list[BatchResult]:
    """Return the latest of the batches, after those of the others that found the highest rates."""
    earlier = sorted(
        batches[:-_LATEST], key=lambda batch: batch.successes.sum() / batch.excursion_times.sum()
    )
    return [*earlier[-_LARGEST:], *batches[-_LATEST:]]
