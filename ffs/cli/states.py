"""Propose the metastable states of a model, with their levels and conditions that `run` accepts."""

from __future__ import annotations

import argparse
import json

from ffs.cli import options
from ffs.cli.notices import Notices

FORMAT_VERSION = 1


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0, as `run` uses")
    parser.add_argument("--max-seconds", type=float, metavar="S", help="stop then, and report what there is")
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")


def execute(arguments: argparse.Namespace) -> int:
    from ffs.problem.protocol import after_protocol
    from ffs.results.states import describe
    from ffs.states import find_states

    with Notices(arguments) as notices:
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
    return 0 if len(proposal.states) > (0 if proposal.complete else 1) else 3
