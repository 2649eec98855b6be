"""Options that several commands share."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable
from typing import Any

from ffs.backends import NAMES
from ffs.model.model import Model, Notice


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="an SBML or Antimony file, or an archive of one")
    add_loading(parser)


def add_loading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the model")
    group.add_argument(
        "--set",
        type=_assignment,
        action="append",
        default=[],
        metavar="ID=VALUE",
        help="change a parameter or an initial amount; repeatable",
    )
    group.add_argument(
        "--system-size", type=float, metavar="N", help="molecules per unit of the model's amounts"
    )
    group.add_argument(
        "--no-coarse-grain", action="store_true", help="simulate the reactions marked fast one by one"
    )
    group.add_argument(
        "--fast",
        action="append",
        default=[],
        metavar="ID,ID,...",
        help="mark these reactions fast: they are replaced by their equilibrium",
    )


def add_solver(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("simulating")
    group.add_argument("--backend", choices=NAMES, default="native", help="the solver (default: native)")
    group.add_argument("--seed", type=int, metavar="N", help="default: one is drawn, and reported")
    group.add_argument("--workers", type=int, metavar="N", help="default: every core available")


def loading(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `ffs.load`."""
    return {
        "set": dict(arguments.set),
        "system_size": arguments.system_size,
        "coarse_grain": not arguments.no_coarse_grain,
        "fast": [name for names in arguments.fast for name in names.replace(",", " ").split()],
    }


def load_model(arguments: argparse.Namespace) -> Model:
    from pathlib import Path

    from ffs.sbml import load  # imported late, so that --help is quick

    return load(Path(arguments.model), **loading(arguments))


def print_notices(notices: Iterable[Notice]) -> None:
    for notice in notices:
        print(f"notice [{notice.code}]: {notice.message}", file=sys.stderr)


def _assignment(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not ID=NUMBER, such as k1=0.5") from None
