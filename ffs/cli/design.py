"""Find the value of one parameter at which a passage has a wanted or a measured mean time."""

from __future__ import annotations

import argparse
import json

from ffs.cli import options, run
from ffs.cli.notices import Notices

FORMAT_VERSION = 1


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    group = parser.add_argument_group("the design")
    group.add_argument("--adjust", required=True, metavar="ID", help="a parameter, or system_size")
    group.add_argument("--mean-time", required=True, type=float, metavar="T", help="in the model's time unit")
    run.add_question(parser)
    options.add_solver(parser)
    options.add_long_runs(parser)
    options.add_influences(parser)
    parser.add_argument(
        "--mechanism", action="store_true", help="tell how it flips at the value that is found"
    )
    parser.add_argument(
        "--plot", type=options.picture, metavar="FILE", help="draw the runs, as .png, .svg or .pdf"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")


def execute(arguments: argparse.Namespace) -> int:
    extras = {"mechanism": arguments.mechanism, **options.influences(arguments)}
    with (
        Notices(arguments) as notices,
        options.computation(arguments, notices.notify, **extras) as computation,
    ):
        from ffs.api.design import compute_design
        from ffs.api.switching import Request
        from ffs.results.design import SIZE

        request = Request(
            arguments.from_state, arguments.to_state, arguments.order_parameter, arguments.interfaces
        )
        result = compute_design(
            notices.read_model(), request, arguments.adjust, arguments.mean_time, computation
        )
        if arguments.json:
            head = {"version": FORMAT_VERSION, "model": arguments.model, "backend": arguments.backend}
            print(json.dumps(head | result.to_json(), allow_nan=False))
        else:
            notices.table(result, result.estimate.notices)
            if result.estimate.mechanism:
                print(f"\nmechanism:\n{result.estimate.mechanism}")
            if computation.out:
                print(f"report: {computation.out / 'report.html'}")
        notices.add(result.estimate.notices)
        if arguments.plot:
            options.save_plot(result, SIZE, arguments.plot)
    return 0 if result.converged else 3
