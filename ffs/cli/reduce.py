"""Write the coarse-grained model as plain SBML or Antimony, which other tools can simulate."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import numpy as np

from ffs.cli import options
from ffs.cli.notices import Notices
from ffs.cli.simulate import destination
from ffs.model.errors import InputError
from ffs.model.expr import names
from ffs.model.network import Network


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="FILE.xml or FILE.ant")
    parser.add_argument(
        "--table-size",
        type=int,
        metavar="N",
        help="tabulate each pool from 0 to N - 1 (default: 8 times its largest start, and at least 4096)",
    )


def execute(arguments: argparse.Namespace) -> int:
    from ffs.sbml import load
    from ffs.sbml.write import Reduced
    from ffs.sbml.write_antimony import to_antimony

    suffix = arguments.out.suffix.lower()
    if suffix not in (".xml", ".sbml", ".ant"):
        raise InputError(f"The format of {arguments.out} is not known. End its name in .xml or .ant.")
    with Notices(arguments) as notices:
        model = notices.read_model()
        with destination(arguments.out, Path(arguments.model)) as file:
            reduced = Reduced(model, arguments.table_size)
            text = to_antimony(reduced) if suffix == ".ant" else reduced.sbml()
            try:
                _check_same(model.network, load(text).network)
            except InputError as error:
                remedy = "Write it as .xml" if suffix == ".ant" else "Use the original file"
                raise InputError(
                    f"The reduced model would not read back the same. {error} {remedy}."
                ) from None
            file.write(text)
        pools = {
            t: size
            for t, size in reduced.sizes.items()
            if not set(reduced.model.network.timers) & {*names(t)}
        }
        ends = {f"{' and '.join(names(table))} up to {size - 1}": None for table, size in pools.items()}
        tables = f"Its tables hold {', '.join(ends)}." if ends else "It has no fast reactions to average."
        print(f"Wrote {arguments.out}. {tables}", file=sys.stderr)
    return 0


def _check_same(original: Network, copy: Network) -> None:
    """Raise `InputError` if the copy differs. Antimony, for one, renames an id that is among its keywords."""
    if lost := [name for name in original.species if name not in copy.species]:
        raise InputError(f"The species {lost[0]!r} would be renamed or lost.")
    before, after = (network.propensities(np.array(network.initial)) for network in (original, copy))
    if before.shape != after.shape or not np.allclose(before, after, rtol=1e-7, atol=0, equal_nan=True):
        raise InputError("Its propensities would differ.")
