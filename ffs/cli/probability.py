"""Compute the chance that a condition has held at some time up to each deadline. Laws may depend on time."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from ffs.cli import options
from ffs.cli.notices import Notices
from ffs.model.errors import InputError
from ffs.model.notices import Code

FORMAT_VERSION = 1
_WHY_PROVED = (Code.HOLDS_AT_START, Code.UNREACHABLE)


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    group = parser.add_argument_group("the question")
    state = 'a state that the model names, or a condition such as "X >= 20 && Y < 3"'
    group.add_argument("--to", required=True, metavar="STATE", help=state)
    add_deadlines(group, required=True)
    options.add_effort(group)
    options.add_solver(parser)
    options.add_long_runs(parser)
    options.add_influences(parser)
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
    if arguments.plot and arguments.plot.suffix.lower() != ".png":
        raise InputError(f"The format of {arguments.plot} is not known. End its name in .png.")
    with (
        Notices(arguments) as notices,
        options.computation(arguments, notices.notify, **options.influences(arguments)) as computation,
    ):
        from ffs.api.probabilities import compute_probabilities
        from ffs.results.probabilities import SIZE

        result = compute_probabilities(
            notices.read_model(), arguments.to, arguments.by, arguments.start, computation
        )
        if arguments.json:
            print(
                json.dumps(
                    {"version": FORMAT_VERSION, **result.to_json(), "model": arguments.model}, allow_nan=False
                )
            )
        else:
            notices.table(result, result.notices)
            if computation.out:
                print(f"report: {computation.out / 'report.html'}")
        notices.add(result.notices)
        notices.add((n for n in result.notices if n.code in _WHY_PROVED), in_full=True)
        if arguments.plot:
            options.save_plot(result, SIZE, arguments.plot)
    return 0 if result.converged else 3


def _times(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of times, such as 10,100") from None
