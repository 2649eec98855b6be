"""Options that several commands share."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from ffs.backends import NAMES
from ffs.model.model import LAW_OPTIONS, Model
from ffs.model.notices import Notice


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="an SBML or Antimony file, or an archive of one")
    add_loading(parser)


def add_loading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the model")
    group.add_argument(
        "--set",
        type=_assignments,
        action="extend",
        default=[],
        metavar="ID=VALUE",
        help="change a parameter, an initial amount, or with [ID] a concentration; repeatable",
    )
    group.add_argument(
        "--system-size", type=float, metavar="N", help="molecules per unit of the model's amounts"
    )
    group.add_argument(
        "--volume",
        metavar="V",
        help="the same from the cell's volume, such as 1pL or '2 um^3'; ID=V names the compartment",
    )
    group.add_argument(
        "--concentration-unit", metavar="U", help="with --volume, a unit such as nM, if the file states none"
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
    for option, reading in (("--one-way", "one propensity"), ("--split", "a forward minus a backward rate")):
        text = f"read the law of each of these reactions as {reading}"
        group.add_argument(option, action="append", default=[], metavar="ID,ID,...", help=text)
    group.add_argument(
        "--mass-action",
        action="store_true",
        help="read X^2 as X*(X - 1) where a reaction takes two X, and so on",
    )


def add_solver(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("simulating")
    group.add_argument("--backend", choices=NAMES, default="native", help="the solver (default: native)")
    group.add_argument("--seed", type=int, metavar="N", help="default: one is drawn, and reported")
    group.add_argument("--workers", type=int, metavar="N", help="default: every core available")


def loading(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `ffs.load`. Those about laws and the volume only if they are in use."""
    from ffs.sbml.volumes import read_volume  # imported late, so that --help is quick

    volume = read_volume(arguments.volume, arguments.concentration_unit)
    laws = {name: getattr(arguments, name) for name in LAW_OPTIONS}
    return {
        "set": dict(arguments.set),
        "system_size": arguments.system_size,
        **(volume.options if volume else {}),
        "coarse_grain": not arguments.no_coarse_grain,
        "fast": [name for names in arguments.fast for name in names.replace(",", " ").split()],
        **{name: value for name, value in laws.items() if value},
    }


def read_model(arguments: argparse.Namespace) -> Model:
    from pathlib import Path

    from ffs.sbml import load  # imported late, so that --help is quick

    return load(Path(arguments.model), **loading(arguments))


def load_model(arguments: argparse.Namespace) -> Model:
    """Prints the model's important notices at once, so that they are seen even if the command then fails."""
    model = read_model(arguments)
    print_important_notices(model)
    return model


def load_settled_model(arguments: argparse.Namespace) -> Model:
    """Likewise, but as the model is after its last step in time."""
    from ffs.problem.protocol import after_protocol

    loaded = load_model(arguments)
    model = after_protocol(loaded)
    print_notices(model.notices[len(loaded.notices) :])
    return model


def print_important_notices(model: Model) -> None:
    print_notices(notice for notice in model.notices if notice.important)


def print_routine_notices(model: Model) -> None:
    print_notices(notice for notice in model.notices if not notice.important)


def print_notices(notices: Iterable[Notice]) -> None:
    for notice in sorted(notices, key=lambda notice: notice.important):
        print(notice.line(), file=sys.stderr)


def fraction(text: str) -> float:
    try:
        return float(f"{text.strip()[:-1].strip()}e-2") if text.strip().endswith("%") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a fraction, such as 0.05 or 5%") from None


def _assignments(text: str) -> list[tuple[str, float]]:
    """`k=2`, or several: `k=2, g=1`."""
    parts = re.split(r"[,;]", text) if text.count("=") > 1 else [text]
    pairs = [part.replace("\u2212", "-").rpartition("=") for part in parts]
    with suppress(ValueError):
        if all(name.strip() for name, _, _ in pairs):
            return [(name.strip(), float(value)) for name, _, value in pairs]
    raise argparse.ArgumentTypeError(f"{text!r} is not ID=NUMBER, such as k1=0.5")
