"""Simulate a model exactly, and write its trajectories as CSV. Species are counted in molecules."""

from __future__ import annotations

import argparse
import csv
import os
import secrets
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np

from ffs.api.seeds import choose_seed
from ffs.api.trajectories import Block, Plan, with_start
from ffs.cli import options
from ffs.cli.notices import Notices
from ffs.model.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("--until", type=float, required=True, metavar="T", help="in the model's time unit")
    parser.add_argument("--steps", type=int, required=True, metavar="N", help="report at N + 1 times")
    parser.add_argument("--runs", type=int, default=1, metavar="R", help="independent runs (default: 1)")
    parser.add_argument(
        "--start", metavar="STATE", help="start in a state that the model names, or that `states` finds"
    )
    parser.add_argument("--summary", action="store_true", help="write the mean and sd over the runs")
    parser.add_argument("--out", type=Path, metavar="FILE.csv", help="default: standard output")
    options.add_solver(parser)


def execute(arguments: argparse.Namespace) -> int:
    with Notices(arguments) as notices:
        seed = choose_seed(arguments.seed)
        model = with_start(notices.read_model(), arguments.start)
        plan = Plan(model, arguments.until, arguments.steps, arguments.runs, arguments.start, seed)
        with destination(arguments.out, Path(arguments.model)) as file:
            if arguments.seed is None:
                print(f"seed: {seed}", file=sys.stderr)
            rows_on_screen = file.isatty() and not arguments.summary
            blocks = plan.blocks(arguments.backend, arguments.workers, notices.notify)
            with closing(plan.with_progress(blocks, shown=not rows_on_screen)) as shown:
                (_write_summary if arguments.summary else _write_runs)(file, plan, shown)
    return 0


def _write_runs(file: TextIO, plan: Plan, blocks: Iterable[Block]) -> None:
    formats = ["%d", "%.15g"] + ["%d"] * len(plan.model.network.species)
    line = ",".join(formats + ["%.15g"] * len(plan.model.observables)) + "\n"
    for i, block in enumerate(blocks):
        if i == 0:  # not before, so that a model that is refused prints nothing
            csv.writer(file, lineterminator="\n").writerow(["run", "time", *plan.columns])
        times = plan.times[block.steps].tolist()
        for run, rows in enumerate(block.values, block.runs.start):
            file.writelines(line % (run, time, *row) for time, row in zip(times, rows.tolist(), strict=True))


def _write_summary(file: TextIO, plan: Plan, blocks: Iterable[Block]) -> None:
    try:
        first, mean, squares = np.zeros((3, plan.steps + 1, len(plan.columns)))
    except MemoryError:
        raise InputError(f"A summary at {plan.steps} steps does not fit in memory. Ask for fewer.") from None
    for block in blocks:
        # Deviations from the first run, merged by Chan's formula, keep the sd of a large count exact.
        earlier = block.runs.start
        total = block.runs.stop
        if not earlier:
            first[block.steps] = np.nan_to_num(block.values[0], posinf=0, neginf=0)
        with np.errstate(all="ignore"):  # an observable may be infinite
            deviations = block.values - first[block.steps]
            shift = deviations.mean(axis=0) - mean[block.steps]
            mean[block.steps] += shift * ((total - earlier) / total)
            squares[block.steps] += (total - earlier) * (deviations.var(axis=0) + shift**2 * earlier / total)
    mean += first
    header = [f"{name}-{statistic}" for name in plan.columns for statistic in ("mean", "sd")]
    csv.writer(file, lineterminator="\n").writerow(["time", *header])
    line = "%.15g" + (",%.15g,%.15g" if plan.runs > 1 else ",%.15g,") * len(plan.columns) + "\n"
    for time, means, sums in zip(plan.times, mean, squares, strict=True):
        cells = np.column_stack([means, np.sqrt(sums / (plan.runs - 1))]).ravel() if plan.runs > 1 else means
        file.write(line % (time, *cells.tolist()))


@contextmanager
def destination(path: Path | None, model: Path) -> Iterator[TextIO]:
    """Yield standard output, or a file that takes the place of `path` only once it is complete."""
    if path is None:
        yield sys.stdout
        sys.stdout.flush()
        return
    try:
        if path.exists() and path.samefile(model):
            raise InputError(f"--out {path} is the model itself. Give another file.")
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            with path.open("w", encoding="utf-8", newline="") as file:
                yield file
            return
        target = Path(os.path.realpath(path))
        partial = target.with_name(f".ffs-{secrets.token_hex(4)}.partial")
        try:
            with partial.open("x", encoding="utf-8", newline="") as file:
                yield file
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Give another file to --out.") from None
