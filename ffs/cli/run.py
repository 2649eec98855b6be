"""Compute how often a switch flips. With no --from and --to, between the model's states, which are searched for if
it names none. With --from alone, or three or more states, how long a state lasts and where it goes.
"""

from __future__ import annotations

import argparse
import io
import itertools
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ffs.cli import options
from ffs.cli.states import choose_states
from ffs.model.errors import InputError
from ffs.model.notices import Code, Notice

if TYPE_CHECKING:
    from ffs.results.lifetimes import Lifetimes

FORMAT_VERSION = 1
_IN_THE_TABLE = (Code.PLAIN_SIMULATION, Code.STEERED)  # notices that would say the same again


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    add_question(parser)
    options.add_solver(parser)
    add_long_runs(parser)
    parser.add_argument(
        "--sensitivities",
        action="store_true",
        help="rank the parameters by their effect; needs an exact solve",
    )
    parser.add_argument(
        "--graph",
        type=_picture,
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
    add_effort(group)
    group.add_argument(
        "--order-parameter",
        type=_formula,
        metavar="EXPR",
        help="a formula that rises toward the second state, or @FILE that holds one (default: learned)",
    )
    group.add_argument("--interfaces", type=_numbers, metavar="A,B,...", help="fixed levels of that formula")


def add_effort(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--method",
        default="auto",
        metavar="M",
        help="exact (the master equation), ffs (sampling), plain (simulation), or auto: exact where that is quick",
    )
    group.add_argument(
        "--error",
        type=options.fraction,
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


def add_long_runs(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("long runs")
    group.add_argument(
        "--out", metavar="DIR", help="keep the work and results there; the same command resumes"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster there")


@contextmanager
def resumable(out: str | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interruption:
        kept = f"Finished work is kept in {out}. Run the same command to resume."
        interruption.add_note(
            kept if out else "Nothing was kept. With --out DIR, the same command would resume."
        )
        raise


@contextmanager
def cluster_at(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    from ffs.parallel.cluster.connection import connect

    with connect(address) as cluster:
        if not cluster.threads():
            notify(Notice(Code.NO_WORKERS, f"The cluster at {address} has no workers yet. Waiting for them."))
        yield cluster


def notify(notice: Notice) -> None:
    options.print_notices([notice])


def execute(arguments: argparse.Namespace) -> int:
    with resumable(arguments.out), cluster_at(arguments.scheduler) as cluster:
        return _run(arguments, cluster)


def _run(arguments: argparse.Namespace, cluster: Any) -> int:
    from ffs.api.answers import answer_all, keep
    from ffs.api.escapes import condition_of, pose_escapes
    from ffs.problem.passage import pose
    from ffs.results.text import table
    from ffs.solve.settings import Settings, as_folder, choose_seed

    began = time.monotonic()
    out = as_folder(arguments.out)
    seed = choose_seed(arguments.seed, out)
    settings = Settings(
        arguments.error,
        seed,
        arguments.max_seconds,
        arguments.backend,
        arguments.workers,
        cluster,
        arguments.method,
        arguments.sensitivities,
    )
    _check_question(arguments)
    model, first, second = options.load_settled_model(arguments), arguments.from_state, arguments.to_state
    pairs, chosen = list(itertools.permutations(model.states, 2)), {}
    if second is not None:
        pairs = [(first, second)]
    elif not pairs:
        first, proposal = condition_of(model, first), choose_states(model, settings.max_seconds, out)
        model, pairs = proposal.model, proposal.passages
        chosen = {"states": proposal.to_json(), "notices": [notice.to_json() for notice in proposal.notices]}
    escapes, graph = None, None
    if second is None and (first is not None or len(model.states) > 2 or arguments.graph):
        escapes = pose_escapes(model, first)
        questions = escapes.questions
    else:
        questions = [pose(model, *pair, arguments.order_parameter, arguments.interfaces) for pair in pairs]
    options.print_routine_notices(model)
    said = dict.fromkeys(notice for question in questions for notice in question.notices)
    # Every lifetime reads the same conditions.
    options.print_notices(questions[0].notices if escapes and questions else said)

    if escapes:
        graph = escapes.answer(settings, began, out, notify)
        estimates = [escape for escape in graph.escapes.values() if escape]
    else:
        with keep(out, model, questions, settings, notify) as folder:
            estimates = answer_all(model, questions, settings, began, folder)
    new = (n for e in estimates for n in e.notices if n not in (*model.notices, *said))
    options.print_notices(notice for notice in new if notice.code not in _IN_THE_TABLE)
    transitions = list(graph.pairs.values()) if graph and first is None else estimates

    shown = arguments.show_order_parameter
    if arguments.json:
        entries = [
            e.to_json() | ({"order_parameter": e.order_parameter} if shown else {}) for e in transitions
        ]
        chosen |= {"lifetimes": graph.to_json()} if graph else {}
        head = {
            "version": FORMAT_VERSION,
            "model": arguments.model,
            "backend": settings.backend,
            "seed": seed,
        }
        print(json.dumps({**head, **chosen, "transitions": entries}, allow_nan=False))
    else:
        if graph:
            print(graph)
        if not graph or (transitions and settings.sensitivities):
            print(table(transitions))
        for estimate in estimates:
            if shown and estimate.order_parameter:
                print(f"\norder parameter, {estimate.from_state} -> {estimate.to_state}:")
                print(estimate.order_parameter)
        if out and questions:
            print(f"report: {out / 'report.html'}")
    if graph and arguments.graph:
        _draw(graph, arguments.graph)
    return 0 if all(estimate.converged for estimate in estimates) else 3


def _check_question(arguments: argparse.Namespace) -> None:
    if arguments.to_state is not None:
        if arguments.from_state is None:
            raise InputError("--to needs --from. Give both, or --from alone for a lifetime, or neither.")
        if arguments.graph:
            raise InputError("--graph draws where each state goes. Leave out --to.")
    elif arguments.order_parameter is not None or arguments.interfaces is not None:
        raise InputError("An order parameter rises in one direction only. Name that with --from and --to.")


def _draw(graph: Lifetimes, path: Path) -> None:
    from ffs.results.figures import detached_figure
    from ffs.results.graph_plot import SIZE
    from ffs.runs.files import write

    image = io.BytesIO()
    graph.plot(ax=detached_figure(SIZE).subplots()).savefig(image, format=path.suffix[1:].lower(), dpi=150)
    write(path.parent, {path.name: image.getvalue()})


def _formula(text: str) -> str:
    if not text.startswith("@"):
        return text
    try:
        return Path(text[1:]).read_text(encoding="utf-8-sig").strip()
    except (OSError, UnicodeError) as error:
        raise argparse.ArgumentTypeError(f"cannot read {text[1:]!r} as UTF-8 text ({error})") from None


def _picture(text: str) -> Path:
    path = Path(text).expanduser()
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise argparse.ArgumentTypeError(f"{text!r} must end in .png, .svg or .pdf")
    return path


def _numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers, such as 20,40,60") from None
