"""Compute switching rates, or with --by probabilities, for each model at every combination of the values of --vary."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path

import numpy as np

from ffs.cli import options, probability, run
from ffs.cli.notices import Notices
from ffs.model.errors import InputError

FORMAT_VERSION = 1
_MOST_VALUES = 100_000


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("models", nargs="+", type=Path, metavar="MODEL", help="SBML or Antimony files")
    parser.add_argument(
        "--vary",
        type=_axis,
        action="append",
        default=[],
        metavar="ID=VALUES",
        help="A,B,... or FIRST:LAST:COUNT or FIRST:LAST:COUNT:log; repeatable. ID may be system_size",
    )
    options.add_loading(parser)
    run.add_question(parser)
    probability.add_deadlines(parser.add_argument_group("probabilities, in place of rates"), required=False)
    options.add_solver(parser)
    options.add_long_runs(parser)
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--csv", action="store_true", help="print the CSV and nothing else")
    output.add_argument("--json", action="store_true", help="print one JSON object and nothing else")


def execute(arguments: argparse.Namespace) -> int:
    if len(dict(arguments.vary)) < len(arguments.vary):
        raise InputError("An id is varied twice. Give all its values in one --vary.")
    with Notices(arguments) as notices, options.computation(arguments, notices.notify) as computation:
        from ffs.api.sweeps.driver import distinct, run_sweep
        from ffs.api.sweeps.grid import make_grid
        from ffs.api.sweeps.points import Asked

        passage = arguments.from_state, arguments.to_state, arguments.order_parameter, arguments.interfaces
        asked = Asked(*passage, options.loading(arguments), distinct(arguments.by), arguments.start)
        result = run_sweep(make_grid(arguments.models, dict(arguments.vary)), asked, computation)
        if arguments.json:
            head = {"version": FORMAT_VERSION, "backend": arguments.backend, "seed": result.seed}
            body = {"rows": result._records(), "notices": [notice.to_json() for notice in result._notices()]}
            print(json.dumps(head | body, allow_nan=False))
        elif arguments.csv:
            sys.stdout.write(result._csv())
            print(f"seed: {result.seed}", file=sys.stderr)
        else:
            notices.table(f"{result!r}\n\nbackend {arguments.backend}, seed {result.seed}", result._notices())
            if out := computation.out:
                print(f"table: {out / 'sweep.csv'}\nplot: {out / 'sweep.png'}")
        sys.stdout.flush()
        for line in dict.fromkeys(f"{r.status}: {r.point}: {r.message}" for r in result._rows if r.message):
            print(line, file=sys.stderr)
        notices.add(result._notices())
    return 0 if all(row.status == "ok" for row in result._rows) else 3


def _axis(text: str) -> tuple[str, list[float]]:
    name, _, values = text.partition("=")
    try:
        match values.split(":"):
            case [listing]:
                return name.strip(), [float(word) for word in listing.split(",")]
            case [first, last, count, *scale] if scale in ([], ["log"]) and 1 < int(count) <= _MOST_VALUES:
                with np.errstate(all="ignore"):
                    spaced = (np.geomspace if scale else np.linspace)(float(first), float(last), int(count))
                return name.strip(), [float(f"{x:.12g}") for x in spaced]  # 0.3, not 0.30000000000000004
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not an id with values, such as k1=1,2,5 or k1=1:5:9")
