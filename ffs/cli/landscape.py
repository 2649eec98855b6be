"""Compute the stationary distribution of one or two species or observables. Species are counted in molecules."""

from __future__ import annotations

import argparse
import re
import sys
from pathlib import Path

from ffs.cli import options
from ffs.cli.notices import Notices
from ffs.cli.simulate import destination
from ffs.model.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("--of", required=True, metavar="X[,Y]", help="species, observables or formulas")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="FILE.csv, FILE.png for a plot, or FILE.html for a report (default: CSV on standard output)",
    )
    parser.add_argument(
        "--method",
        default="auto",
        metavar="M",
        help="exact, ffs (sampling), or auto: exact unless it is too large",
    )
    parser.add_argument(
        "--mechanism", action="store_true", help="draw the paths and the transition states too"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="default: one is drawn, and reported")
    parser.add_argument("--workers", type=int, metavar="N", help="default: every core available")
    parser.add_argument("--max-seconds", type=float, metavar="S", help="follow the tails no longer than this")


def execute(arguments: argparse.Namespace) -> int:
    from ffs.api.landscapes import landscape
    from ffs.problem.protocol import after_protocol

    out = arguments.out
    if out and out.suffix.lower() not in (".csv", ".png", ".html"):
        raise InputError(f"The format of {out} is not known. End its name in .csv, .png or .html.")
    with Notices(arguments) as notices:
        model = after_protocol(notices.read_model())
        chosen = ("method", "mechanism", "seed", "workers", "max_seconds")
        result = landscape(model, _split(arguments.of), **{name: getattr(arguments, name) for name in chosen})
        if out and out.suffix.lower() == ".png":
            from ffs.results.landscape_plot import SIZE

            options.save_plot(result, SIZE, out)
        else:
            with destination(out, Path(arguments.model)) as file:
                file.write(result._page() if out and out.suffix.lower() == ".html" else result._csv())
        print(result._summary(), file=sys.stderr)
        notices.add(model.notices)
        notices.add(result.notices, in_full=True)
    return 3 if result._is_doubtful else 0


def _split(text: str) -> list[str]:
    """Split the text at the commas that are outside parentheses."""
    commas = [
        m.start()
        for m in re.finditer(",", text)
        if text.count("(", 0, m.end()) == text.count(")", 0, m.end())
    ]
    return [text[a + 1 : b].strip() for a, b in zip([-1, *commas], [*commas, len(text)], strict=True)]
