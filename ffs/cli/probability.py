"""Compute the chance that a condition has held at some time up to each deadline. Laws may depend on time."""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import Any

from ffs.cli import options, run
from ffs.model.errors import InputError

FORMAT_VERSION = 1


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    group = parser.add_argument_group("the question")
    state = 'a state that the model names, or a condition such as "X >= 20 && Y < 3"'
    group.add_argument("--to", required=True, metavar="STATE", help=state)
    add_deadlines(group, required=True)
    run.add_effort(group)
    options.add_solver(parser)
    run.add_long_runs(parser)
    parser.add_argument(
        "--plot", type=Path, metavar="FILE.png", help="draw the probability against the deadline"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")


def add_deadlines(group: argparse._ActionsContainer, required: bool) -> None:
    group.add_argument("--by", required=required, type=_times, metavar="T[,T...]", help="the deadlines")
    group.add_argument(
        "--start", metavar="STATE", help="start in this named state (default: the initial amounts)"
    )


def execute(arguments: argparse.Namespace) -> int:
    with run.resumable(arguments.out), run.cluster_at(arguments.scheduler) as cluster:
        return _run(arguments, cluster)


def _run(arguments: argparse.Namespace, cluster: Any) -> int:
    from ffs.api.probabilities import answer, seed_for
    from ffs.problem.deadline import pose
    from ffs.solve.settings import Settings, as_folder

    plot, out = arguments.plot, as_folder(arguments.out)
    if plot and plot.suffix.lower() != ".png":
        raise InputError(f"The format of {plot} is not known. End its name in .png.")
    settings = Settings(
        arguments.error,
        seed_for(arguments.seed, out),
        arguments.max_seconds,
        arguments.backend,
        arguments.workers,
        cluster,
        arguments.method,
    )
    model = options.load_model(arguments)
    result = answer(
        pose(model, arguments.to, arguments.by, arguments.start), settings, out, run.notify, shown=True
    )
    options.print_notices(n for n in result.notices if not (n.important and n in model.notices))
    if arguments.json:
        print(
            json.dumps(
                {"version": FORMAT_VERSION, **result.to_json(), "model": arguments.model}, allow_nan=False
            )
        )
    else:
        print(result)
        if out:
            print(f"report: {out / 'report.html'}")
    if plot:
        from ffs.results.figures import detached_figure, png
        from ffs.results.probabilities import SIZE
        from ffs.runs.files import write

        write(plot.parent, {plot.name: png(result.plot(ax=detached_figure(SIZE).subplots()), dpi=150)})
    return 0 if result.converged else 3


def _times(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of times, such as 10,100") from None
