"""Several commands share these options."""

from __future__ import annotations

import argparse
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ffs.backends import NAMES
from ffs.model.model import LAW_OPTIONS, Model
from ffs.model.notices import Code, Notify

if TYPE_CHECKING:
    from ffs.api.computation import Computation


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="an SBML or Antimony file, or an archive of one")
    add_loading(parser)


def add_loading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the model")
    group.add_argument("--notices", action="store_true", help="print the routine notices in full too")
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
        "--no-coarse-grain",
        action="store_true",
        help="simulate fast reactions one by one, at their own rates",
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
    group.add_argument(
        "--rate-rules-as-reactions",
        action="store_true",
        help="read the terms of differential equations as reactions, which a notice lists",
    )


def add_solver(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("simulating")
    group.add_argument("--backend", choices=NAMES, default="native", help="the solver (default: native)")
    group.add_argument("--seed", type=int, metavar="N", help="default: one is drawn, and reported")
    group.add_argument("--workers", type=int, metavar="N", help="default: every core available")


def loading(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords of `ffs.load`. Those about laws and the volume are included only if they are in use."""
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
    from ffs.sbml import load  # imported late, so that --help is quick

    return load(Path(arguments.model), **loading(arguments))


def add_effort(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--method",
        default="auto",
        metavar="M",
        help="exact (the master equation), action (least action, for many molecules), ffs (sampling), "
        "plain (simulation), or auto: the first of those that is quick and meets the error target",
    )
    group.add_argument(
        "--error",
        type=fraction,
        metavar="E",
        help="stop at this relative standard error, such as 0.05 or 5%% "
        "(default: 0.1, or 0.2 where that would take many minutes)",
    )
    group.add_argument(
        "--max-seconds",
        type=float,
        metavar="S",
        help="stop then, and report what there is; passages or deadlines share the time",
    )


def add_influences(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the parameters' influence")
    group.add_argument("--sensitivities", action="store_true", help="rank the parameters by their effect")
    group.add_argument(
        "--uncertain",
        type=_spread,
        action="append",
        default=[],
        metavar="ID=20%",
        help="one standard deviation of a parameter, to be carried into a second interval; repeatable",
    )


def influences(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords that ask for sensitivities and for an interval with uncertain parameters."""
    return {"sensitivities": arguments.sensitivities, "uncertain": dict(arguments.uncertain)}


def add_long_runs(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("long runs")
    group.add_argument(
        "--out", metavar="DIR", help="keep the work and results there; the same command resumes"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster there")


@contextmanager
def computation(arguments: argparse.Namespace, notify: Notify, **more: Any) -> Iterator[Computation]:
    """Yield the computation that the options describe, with its cluster connected. Ctrl-C then says how to resume."""
    from ffs.api.computation import Computation

    shared = {
        name: getattr(arguments, name)
        for name in ("method", "error", "seed", "max_seconds", "backend", "workers")
    }
    try:
        with _cluster_at(arguments.scheduler, notify) as cluster:
            yield Computation.from_options(
                out=arguments.out, scheduler=cluster, notify=notify, **shared, **more
            )
    except KeyboardInterrupt as interruption:
        if arguments.out:
            interruption.add_note(
                f"Finished work is kept in {arguments.out}. Run the same command to resume."
            )
        else:
            interruption.add_note("Nothing was kept. With --out DIR, the same command would resume.")
        raise


@contextmanager
def _cluster_at(address: str | None, notify: Notify) -> Iterator[Any]:
    if address is None:
        yield None
        return
    from ffs.parallel.cluster.connection import connect

    with connect(address) as cluster:
        if not cluster.threads():
            notify(Code.NO_WORKERS.notice(f"The cluster at {address} has no workers yet. Waiting for them."))
        yield cluster


def save_plot(result: Any, size: tuple[float, float], path: Path, **options: Any) -> None:
    """Write the `plot` of a result, in the format that the file's name ends in."""
    from ffs.results.figures import detached_figure
    from ffs.runs.files import write

    image = io.BytesIO()
    figure = result.plot(ax=detached_figure(size).subplots(), **options)
    figure.savefig(image, format=path.suffix[1:].lower(), dpi=150)
    write(path.parent, {path.name: image.getvalue()})


def picture(text: str) -> Path:
    path = Path(text).expanduser()
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise argparse.ArgumentTypeError(f"{text!r} must end in .png, .svg or .pdf")
    return path


def fraction(text: str) -> float:
    try:
        return float(f"{text.strip()[:-1].strip()}e-2") if text.strip().endswith("%") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a fraction, such as 0.05 or 5%") from None


def _spread(text: str) -> tuple[str, float]:
    name, _, spread = text.rpartition("=")
    if not name.strip():
        raise argparse.ArgumentTypeError(f"{text!r} is not an id with an uncertainty, such as k1=20%")
    return name.strip(), fraction(spread)


def _assignments(text: str) -> list[tuple[str, float]]:
    """Read `k=2`, or several such as `k=2, g=1`."""
    parts = re.split(r"[,;]", text) if text.count("=") > 1 else [text]
    pairs = [part.replace("\u2212", "-").rpartition("=") for part in parts]
    with suppress(ValueError):
        if all(name.strip() for name, _, _ in pairs):
            return [(name.strip(), float(value)) for name, _, value in pairs]
    raise argparse.ArgumentTypeError(f"{text!r} is not ID=NUMBER, such as k1=0.5")
