"""Propose the metastable states of a model, with their levels and conditions that `run` accepts. With --vary, find the
range of one value in which there are several.
"""

from __future__ import annotations

import argparse
import json
from contextlib import suppress
from pathlib import Path

from ffs.cli import options
from ffs.cli.notices import Notices
from ffs.model.errors import InputError
from ffs.model.notices import Code

FORMAT_VERSION = 1


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0, as `run` uses")
    parser.add_argument("--max-seconds", type=float, metavar="S", help="stop then, and report what there is")
    parser.add_argument(
        "--vary",
        type=_range,
        action="append",
        metavar="ID=LOW:HIGH",
        help="follow the steady states over this range, and give the folds. ID may be system_size",
    )
    parser.add_argument(
        "--plot",
        type=options.picture,
        metavar="FILE",
        help="draw the states' levels, or with --vary the bifurcation diagram, as .png, .svg or .pdf",
    )
    parser.add_argument("--of", metavar="X", help="the species or observable that the diagram shows")
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")


def execute(arguments: argparse.Namespace) -> int:
    if arguments.of is not None and not (arguments.vary and arguments.plot):
        raise InputError("--of chooses what the bifurcation diagram shows. Give --vary and --plot too.")
    with Notices(arguments) as notices:
        return _vary(arguments, notices) if arguments.vary else _search(arguments, notices)


def _search(arguments: argparse.Namespace, notices: Notices) -> int:
    from ffs.problem.protocol import after_protocol
    from ffs.results.states import SIZE, LevelsPlot, describe
    from ffs.states import find_states

    model = after_protocol(notices.read_model())
    proposal = find_states(model, seed=arguments.seed, max_seconds=arguments.max_seconds)
    if arguments.json:
        head = {"version": FORMAT_VERSION, "model": arguments.model, "seed": arguments.seed}
        said = [notice.to_json() for notice in (*model.notices, *proposal.notices)]
        print(json.dumps({**head, "states": proposal.to_json(), "notices": said}, allow_nan=False))
    else:
        print(describe(proposal))
    notices.add(model.notices)
    notices.add(proposal.notices, in_full=True)
    if arguments.plot:
        options.save_plot(LevelsPlot(proposal), SIZE, arguments.plot)
    return 0 if len(proposal.states) > (0 if proposal.complete else 1) else 3


def _vary(arguments: argparse.Namespace, notices: Notices) -> int:
    from ffs.api.bifurcations import compute_bifurcation
    from ffs.results.bifurcation import SIZE

    if len(arguments.vary) > 1:
        raise InputError(
            "A bifurcation diagram has one axis. Give --vary once, and the other values with --set."
        )
    loading = options.loading(arguments)
    parameter, low, high = arguments.vary[0]
    result = compute_bifurcation(Path(arguments.model), loading, parameter, low, high, arguments.max_seconds)
    if arguments.json:
        head = {"version": FORMAT_VERSION, "model": arguments.model}
        said = [notice.to_json() for notice in result.notices]
        print(json.dumps({**head, **result.to_json(), "notices": said}, allow_nan=False))
    else:
        print(result)
    notices.add(result.notices)
    notices.add((notice for notice in result.notices if notice.code == Code.UNSETTLED), in_full=True)
    if arguments.plot:
        options.save_plot(result, SIZE, arguments.plot, of=arguments.of)
    return 0 if result.complete else 3


def _range(text: str) -> tuple[str, float, float]:
    name, _, ends = text.replace("\u2212", "-").rpartition("=")
    with suppress(ValueError):
        low, high = map(float, ends.split(":"))
        if name.strip():
            return name.strip(), low, high
    raise argparse.ArgumentTypeError(f"{text!r} is not an id with a range, such as k1=0.5:2")
