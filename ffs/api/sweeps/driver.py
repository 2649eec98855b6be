"""`ffs.sweep`."""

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

from ffs.api.probabilities import check_backend
from ffs.api.rates import warn
from ffs.api.sweeps.deadlines import DeadlineJob, prepare_deadlines
from ffs.api.sweeps.grid import Grid, make_grid
from ffs.api.sweeps.points import Job, Request, Row, prepare
from ffs.api.sweeps.table import ProbabilitySweep, Sweep
from ffs.api.trajectories import draw_seed, whole_seed
from ffs.backends import make_backend
from ffs.model.errors import InputError
from ffs.model.model import LAW_OPTIONS
from ffs.model.network import Network
from ffs.model.notices import Notify
from ffs.parallel.cluster.connection import Cluster, connect
from ffs.parallel.cluster.jobs import NETWORKS
from ffs.parallel.progress import progress_bar
from ffs.problem.deadline import deadlines
from ffs.runs import files
from ffs.solve.settings import Settings, as_folder

_MANIFEST, _KIND, _VERSION = "sweep.json", "ffs sweep", 2  # version 1 has no probabilities
_Job = Job | DeadlineJob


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
    """Switching rates, or with `by` probabilities, for each of `models` at every combination of the values in `vary`.

    A point that is monostable or fails has that as its `status`, and the others go on.

    Args:
        models: A `Model` or anything that `load` reads, a list of these, or a dict of them by label.
        vary: The values of each parameter or initial amount, such as `{"k1": [1, 2]}`.
        from_state: A named state or a condition. With no states given, every direction is run between a model's
            named states, or else between those found at each point.
        to_state: Likewise.
        by: Deadlines. The sweep then gives the `probability` of `to_state` by each, and takes no `from_state`.
        start: With `by`, a state of the model to start in.
        method: "auto", "exact", "ffs" or "plain", as for `switching_rate`.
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
    path = as_folder(out)
    settings = Settings(error, choose_seed(seed, path), max_seconds, backend, workers, scheduler, method)
    loading: dict[str, Any] = {"set": {}, "system_size": None, "coarse_grain": True, "fast": []}
    request = Request(from_state, to_state, order_parameter, interfaces, loading, distinct(by), start)
    result = run_sweep(make_grid(models, vary), request, settings, path, warn, progress)
    if others := sum(row.status != "ok" for row in result._rows):
        message = f"{others} of {len(result._rows)} results are not ok: see `status` and `message` in `data`."
        warnings.warn(message, stacklevel=2)
    return result


def distinct(by: float | Iterable[float] | None) -> tuple[float, ...] | None:
    return None if by is None else tuple(dict.fromkeys(deadlines(by)))


def choose_seed(seed: int | None, out: Path | None) -> int:
    if seed is None and out is not None and os.path.isfile(out / _MANIFEST):
        seed = files.unseal(out / _MANIFEST, _KIND, _VERSION)["seed"]
    return draw_seed() if seed is None else whole_seed(seed)


def run_sweep(
    grid: Grid,
    request: Request,
    settings: Settings,
    out: Path | None,
    notify: Notify,
    show_progress: bool = True,
) -> Sweep:
    settings.method_for(request.order_parameter is not None or request.interfaces is not None)
    if both := sorted(grid.axes.keys() & request.loading["set"].keys()):
        raise InputError(f"{both[0]} is both set and varied. Do one or the other.")
    folders = {point.name: out and out / "points" / point.name for point in grid.points}
    if request.by:
        check_backend(settings)
    prepared = [
        prepare_deadlines(grid.models[p.model], p, request)
        if request.by
        else prepare(grid.models[p.model], p, request, settings.max_seconds, folders[p.name])
        for p in grid.points
    ]
    jobs = [job for job in prepared if not isinstance(job, Row)]
    refused = {row.point.name: [row] for row in prepared if isinstance(row, Row)}
    if all(isinstance(row, Row) and row.status == "failed" for row in prepared):
        raise InputError(f"No point of the sweep can be run. {next(iter(refused.values()))[0].message}")

    with ExitStack() as stack:
        if settings.scheduler is None:  # a solver that is not installed is no failure of a point's
            make_backend(settings.backend, Network((), (), ()))
        else:
            settings = replace(settings, scheduler=stack.enter_context(connect(settings.scheduler)))
        if out:
            stack.enter_context(_open(out, grid, request, settings))

        progress = stack.enter_context(
            progress_bar(f"{len(jobs)} points", last="sweeping", shown=show_progress)
        )
        progress("sweeping", 0.0)
        finished = itertools.count(1)

        def run(job: _Job) -> list[Row]:
            rows = job.compute(settings, folders[job.point.name], notify)
            progress("sweeping", next(finished) / len(jobs))
            return rows

        done = _side_by_side(run, jobs, settings.scheduler) if settings.scheduler else list(map(run, jobs))
        found = refused | {rows[0].point.name: rows for rows in done}
        table = grid, [row for p in grid.points for row in found[p.name]], int(settings.seed), bool(out)
        result = ProbabilitySweep(*table, request) if request.by else Sweep(*table)
        if out:
            files.write(out, {"sweep.csv": result._csv().encode(), "sweep.png": _picture(result)})
    return result


def _picture(result: Sweep) -> bytes:
    from ffs.api.sweeps.plot import SIZE
    from ffs.results.figures import detached_figure, png

    return png(result.plot(ax=detached_figure(SIZE).subplots()), dpi=150)


def _side_by_side(run: Callable[[_Job], list[Row]], jobs: list[_Job], cluster: Cluster) -> list[list[Row]]:
    """One point's tuning keeps only a few workers busy, so a cluster gets several points at once."""
    with ThreadPoolExecutor(NETWORKS) as pool:
        futures = [pool.submit(run, job) for job in jobs]
        try:
            return [future.result() for future in as_completed(futures)]
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            cluster.close()  # the points under way store their work, and end
            raise


@contextmanager
def _open(out: Path, grid: Grid, request: Request, settings: Settings) -> Iterator[None]:
    manifest = {
        "version": 2 if request.by else 1,
        "varied": sorted(grid.axes),
        "from": request.from_state,
        "to": request.to_state,
        "order_parameter": request.order_parameter,
        "interfaces": None if request.interfaces is None else list(map(float, request.interfaces)),
        **request.loading,
        "backend": settings.backend,
        "seed": int(settings.seed),
        **({"probabilities": True, "start": request.start} if request.by else {}),
    }
    with files.claim(out, _MANIFEST):
        if (out / _MANIFEST).exists():
            given = dict.fromkeys((*LAW_OPTIONS, "probabilities")) | manifest
            del given["version"]
            files.refuse_differences(out, files.unseal(out / _MANIFEST, _KIND, _VERSION), given)
        else:
            files.write(out, {_MANIFEST: files.seal(_KIND, _VERSION, manifest)})
        yield
