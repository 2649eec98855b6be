"""Compute how often a switch flips. With no --from and --to, between the model's states, which are searched for if
it names none. With --from alone, or three or more states, how long a state lasts and where it goes.
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ffs.cli import options
from ffs.cli.notices import Notices
from ffs.model.errors import InputError
from ffs.model.notices import Code

if TYPE_CHECKING:
    from ffs.api.switching import Switching

FORMAT_VERSION = 1
_IN_THE_TABLE = (Code.PLAIN_SIMULATION, Code.STEERED)  # notices that would say the same again


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    add_question(parser)
    options.add_solver(parser)
    options.add_long_runs(parser)
    options.add_influences(parser)
    parser.add_argument(
        "--mechanism", action="store_true", help="tell how it flips; the report of --out has the figure"
    )
    parser.add_argument(
        "--graph",
        type=options.picture,
        metavar="FILE",
        help="draw the states and their exits, as .png, .svg or .pdf",
    )
    parser.add_argument("--show-order-parameter", action="store_true", help="print the formula that was used")
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")


def add_question(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the question")
    state = 'a state that the model names, or a condition such as "X <= 20 && Y > 3"'
    group.add_argument("--from", dest="from_state", metavar="STATE", help=state)
    group.add_argument("--to", dest="to_state", metavar="STATE", help="likewise")
    options.add_effort(group)
    group.add_argument(
        "--order-parameter",
        type=_formula,
        metavar="EXPR",
        help="a formula that rises toward the second state, or @FILE that holds one (default: learned)",
    )
    group.add_argument("--interfaces", type=_numbers, metavar="A,B,...", help="fixed levels of that formula")


def execute(arguments: argparse.Namespace) -> int:
    with (
        Notices(arguments) as notices,
        options.computation(
            arguments, notices.notify, mechanism=arguments.mechanism, **options.influences(arguments)
        ) as computation,
    ):
        from ffs.api.switching import Request, compute_switching

        if arguments.graph and arguments.to_state is not None:
            raise InputError("--graph draws where each state goes. Leave out --to.")
        request = Request(
            arguments.from_state,
            arguments.to_state,
            arguments.order_parameter,
            arguments.interfaces,
            bool(arguments.graph),
        )
        result = compute_switching(notices.read_model(), request, computation)
        if arguments.json:
            head = {"version": FORMAT_VERSION, "model": arguments.model, "backend": arguments.backend}
            print(
                json.dumps(
                    head | {"seed": computation.settings.seed} | _json(result, arguments), allow_nan=False
                )
            )
        else:
            _print(result, arguments, notices)
            if computation.out and result.estimates:
                print(f"report: {computation.out / 'report.html'}")
        notices.add(n for e in result.estimates for n in e.notices if n.code not in _IN_THE_TABLE)
        notices.add(
            (n for e in result.estimates for n in e.notices if n.code == Code.NO_MECHANISM), in_full=True
        )
        notices.add(result.posed.proposal.notices if result.posed.proposal else (), in_full=True)
        if result.lifetimes and arguments.graph:
            from ffs.results.graph_plot import SIZE

            options.save_plot(result.lifetimes, SIZE, arguments.graph)
    return 0 if all(estimate.converged for estimate in result.estimates) else 3


def _json(result: Switching, arguments: argparse.Namespace) -> dict[str, Any]:
    from ffs.results.occupancies import occupancy_json

    body: dict[str, Any] = {}
    if proposal := result.posed.proposal:
        body |= {"states": proposal.to_json(), "notices": [notice.to_json() for notice in proposal.notices]}
    if result.lifetimes:
        body["lifetimes"] = result.lifetimes.to_json()
    body["transitions"] = [
        e.to_json() | ({"order_parameter": e.order_parameter} if arguments.show_order_parameter else {})
        for e in result.transitions
    ]
    return body | occupancy_json(result.occupancies)


def _print(result: Switching, arguments: argparse.Namespace, notices: Notices) -> None:
    from ffs.results.occupancies import occupancy_table
    from ffs.results.states import describe
    from ffs.results.text import important, table

    shares = occupancy_table(result.occupancies) if result.occupancies else ()
    notices.table(result.lifetimes or table(result.transitions, shares), important(result.estimates))
    for estimate in result.estimates:
        if estimate.mechanism:
            print(f"\nmechanism, {estimate.from_state} -> {estimate.to_state}:\n{estimate.mechanism}")
    if proposal := result.posed.proposal:
        why = "" if arguments.from_state else "The model does not name two states. "
        print(f"\n{why}{describe(proposal)}")
    for estimate in result.estimates:
        if arguments.show_order_parameter and estimate.order_parameter:
            print(f"\norder parameter, {estimate.from_state} -> {estimate.to_state}:")
            print(estimate.order_parameter)


def _formula(text: str) -> str:
    if not text.startswith("@"):
        return text
    try:
        return Path(text[1:]).read_text(encoding="utf-8-sig").strip()
    except (OSError, UnicodeError) as error:
        raise argparse.ArgumentTypeError(f"cannot read {text[1:]!r} as UTF-8 text ({error})") from None


def _numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers, such as 20,40,60") from None
