"""Solve for the stationary distribution of one or two species or observables. Species are counted in molecules."""

from __future__ import annotations

import argparse
import re
import sys
from pathlib import Path

from ffs.cli import options
from ffs.cli.notices import Notices
from ffs.cli.simulate import destination
from ffs.model.errors import InputError
from ffs.model.notices import Code


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("--of", required=True, metavar="X[,Y]", help="species, observables or formulas")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="FILE.csv, or FILE.png for a plot (default: CSV on standard output)",
    )
    parser.add_argument("--max-seconds", type=float, metavar="S", help="follow the tails no longer than this")


def execute(arguments: argparse.Namespace) -> int:
    from ffs.api.landscapes import landscape
    from ffs.problem.protocol import after_protocol

    out = arguments.out
    if out and out.suffix.lower() not in (".csv", ".png"):
        raise InputError(f"The format of {out} is not known. End its name in .csv or .png.")
    with Notices(arguments) as notices:
        model = after_protocol(notices.read_model())
        result = landscape(model, _split(arguments.of), max_seconds=arguments.max_seconds)
        if out and out.suffix.lower() == ".png":
            from ffs.results.landscape_plot import SIZE

            options.save_plot(result, SIZE, out)
        else:
            with destination(out, Path(arguments.model)) as file:
                file.write(result._csv())
        depth = f"Probabilities below {result.depth:.0e} are left out."
        print(f"Solved on {result.state_count:,} states. {depth}", file=sys.stderr)
        notices.add(model.notices)
        notices.add(result.notices, in_full=True)
    return 3 if any(notice.code == Code.LEADS_AWAY for notice in result.notices) else 0


def _split(text: str) -> list[str]:
    """Split the text at the commas that are outside parentheses."""
    commas = [
        m.start()
        for m in re.finditer(",", text)
        if text.count("(", 0, m.end()) == text.count(")", 0, m.end())
    ]
    return [text[a + 1 : b].strip() for a, b in zip([-1, *commas], [*commas, len(text)], strict=True)]
