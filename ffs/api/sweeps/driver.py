"""`ffs.sweep` checks the points of a grid, computes them, and keeps their folder."""

from __future__ import annotations

import itertools
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ffs.api.computation import Computation
from ffs.api.sweeps import points
from ffs.api.sweeps.grid import Grid, Point, make_grid
from ffs.api.sweeps.points import Asked, Prepared, Row
from ffs.api.sweeps.table import ProbabilitySweep, Sweep
from ffs.backends import make_backend
from ffs.model.errors import InputError
from ffs.model.model import LAW_OPTIONS
from ffs.model.network import Network
from ffs.parallel.cluster.connection import Cluster, connect
from ffs.parallel.cluster.jobs import NETWORKS
from ffs.parallel.progress import progress_bar
from ffs.problem.deadline import checked_times
from ffs.runs import files
from ffs.runs.store import SWEEP
from ffs.solve.settings import Settings


def sweep(
    models: Any,
    vary: Mapping[str, Iterable[float]] | None = None,
    from_state: str | None = None,
    to_state: str | None = None,
    *,
    by: float | Iterable[float] | None = None,
    start: str | None = None,
    method: str = "auto",
    error: float | None = None,
    seed: int | None = None,
    order_parameter: str | None = None,
    interfaces: Sequence[float] | None = None,
    max_seconds: float | None = None,
    backend: str = "native",
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Sweep:
    """Compute rates, or with `by` probabilities, for each of `models` at every combination of the values in `vary`.

    A point that is monostable or fails has that as its `status`, and the others go on.

    Args:
        models: A `Model` or anything that `load` reads, a list of these, or a dict of them by label.
        vary: The values of each parameter or initial amount, such as `{"k1": [1, 2]}`. "system_size" varies
            the number of molecules.
        from_state: A named state or a condition. With no states given, every direction is run between a model's
            named states, or else between those found at each point.
        to_state: Likewise.
        by: Deadlines. The sweep then gives the `probability` of `to_state` by each, and takes no `from_state`.
        start: With `by`, a state of the model to start in.
        method: As for `switching_rate`.
        error: The relative standard error at which each direction of each point stops.
        seed: The seed from which that of each point is derived. If it is absent, one is drawn.
        order_parameter: A formula that rises toward the second state, for every point.
        interfaces: Fixed, rising levels of that formula.
        max_seconds: The time limit for each direction of each point, or for all its deadlines.
        backend: The simulator: "native", "roadrunner" or "gillespy2".
        workers: How many cores to use. The default is all that this process may use.
        scheduler: The address of a Dask cluster, or a `distributed.Client`, to run on instead.
        out: A folder that keeps each point's run, the CSV and the plot. The same call resumes it, and so does one
            with more points.
        progress: Whether a long call shows a bar, on a terminal or in a notebook.
    """
    computation = Computation.from_options(
        method=method,
        error=error,
        seed=seed,
        max_seconds=max_seconds,
        backend=backend,
        workers=workers,
        scheduler=scheduler,
        out=out,
        progress=progress,
    )
    loading: dict[str, Any] = {"set": {}, "system_size": None, "coarse_grain": True, "fast": []}
    asked = Asked(from_state, to_state, order_parameter, interfaces, loading, distinct(by), start)
    result = run_sweep(make_grid(models, vary), asked, computation)
    if others := sum(row.status != "ok" for row in result._rows):
        message = f"{others} of {len(result._rows)} results are not ok: see `status` and `message` in `data`."
        warnings.warn(message, stacklevel=2)
    return result


def distinct(by: float | Iterable[float] | None) -> tuple[float, ...] | None:
    """Return the deadlines, each once and in the order given."""
    return None if by is None else tuple(dict.fromkeys(checked_times(by)))


def run_sweep(grid: Grid, asked: Asked, computation: Computation) -> Sweep:
    """Check every point first, so that a mistake shows before any work is done. Then compute them."""
    settings = computation.settings
    out = computation.out
    if both := sorted(grid.axes.keys() & asked.loading["set"].keys()):
        raise InputError(f"{both[0]} is both set and varied. Do one or the other.")

    def at(point: Point) -> Computation:
        own = replace(settings, seed=point.seed(settings.seed))
        return replace(
            computation, settings=own, out=out and out / "points" / point.name, shows_progress=False
        )

    prepared = [points.prepare(grid.models[point.model], point, asked, at(point)) for point in grid.points]
    jobs = [job for job in prepared if isinstance(job, Prepared)]
    refused = {row.point.name: [row] for row in prepared if isinstance(row, Row)}
    if all(isinstance(row, Row) and row.status == "failed" for row in prepared):
        raise InputError(f"No point of the sweep can be run. {next(iter(refused.values()))[0].message}")
    for job in jobs[:1]:  # options that conflict are no failure of a point's
        settings.method_for(job.problems[0])

    with ExitStack() as stack:
        if settings.scheduler is None:  # nor is a solver that is not installed
            make_backend(settings.backend, Network((), (), ()))
        else:
            settings = replace(settings, scheduler=stack.enter_context(connect(settings.scheduler)))
        if out:
            stack.enter_context(_open(out, grid, asked, settings))
        bar = progress_bar(f"{len(jobs)} points", last="sweeping", shown=computation.shows_progress)
        progress = stack.enter_context(bar)
        finished = itertools.count(1)
        progress("sweeping", 0.0)

        def run(job: Prepared) -> list[Row]:
            rows = points.compute(job, asked, at(job.point))
            progress("sweeping", next(finished) / len(jobs))
            return rows

        done = _side_by_side(run, jobs, settings.scheduler) if settings.scheduler else list(map(run, jobs))
        found = refused | {rows[0].point.name: rows for rows in done}
        table = grid, [row for p in grid.points for row in found[p.name]], int(settings.seed), bool(out)
        result = ProbabilitySweep(*table, asked) if asked.by else Sweep(*table)
        if out:
            files.write(out, {"sweep.csv": result._csv().encode(), "sweep.png": _picture(result)})
    return result


def _picture(result: Sweep) -> bytes:
    from ffs.api.sweeps.plot import SIZE
    from ffs.results.figures import detached_figure, png

    return png(result.plot(ax=detached_figure(SIZE).subplots()), dpi=150)


def _side_by_side(
    run: Callable[[Prepared], list[Row]], jobs: list[Prepared], cluster: Cluster
) -> list[list[Row]]:
    """Run several points at once on a cluster, since the tuning of one keeps only a few workers busy."""
    with ThreadPoolExecutor(NETWORKS) as pool:
        futures = [pool.submit(run, job) for job in jobs]
        try:
            return [future.result() for future in as_completed(futures)]
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            cluster.close()  # the points under way store their work, and end
            raise


@contextmanager
def _open(out: Path, grid: Grid, asked: Asked, settings: Settings) -> Iterator[None]:
    """Lock the folder of the sweep, and write its manifest or check the one that it has."""
    manifest = {
        "version": 2 if asked.by else 1,
        "varied": sorted(grid.axes),
        "from": asked.from_state,
        "to": asked.to_state,
        "order_parameter": asked.order_parameter,
        "interfaces": None if asked.interfaces is None else list(map(float, asked.interfaces)),
        **asked.loading,
        "backend": settings.backend,
        "seed": int(settings.seed),
        **({"probabilities": True, "start": asked.start} if asked.by else {}),
    }
    with files.lock_folder(out, SWEEP.name):
        if (out / SWEEP.name).exists():
            given = dict.fromkeys((*LAW_OPTIONS, "probabilities")) | manifest
            del given["version"]
            files.refuse_differences(out, SWEEP.read(out), given)
        else:
            SWEEP.write(out, manifest)
        yield
