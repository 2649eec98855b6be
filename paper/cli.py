"""`python -m paper`."""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ffs import InputError
from paper import document, figures, runner
from paper.effort import Effort
from paper.store import RESULTS, Store


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        _reproduce(options)
    except InputError as error:
        print(f"\nerror: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        print(f"\nerror: {error}. Give --out a folder that you may write to.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nInterrupted. Finished jobs are kept, and the same command goes on.", file=sys.stderr)
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m paper",
        description="Run the jobs whose results are missing, then redraw the figures and rewrite the tables.",
    )
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="work in this folder, and leave the project's results alone")
    add("--quick", action="store_true", help="a few small jobs, in --out or else in a scratch folder")
    add("--only", nargs="+", default=[], metavar="NAME", help="jobs whose names begin so; * matches anything")
    add("--redo", action="store_true", help="run the jobs even if they have a result, with the same seeds")
    add("--list", action="store_true", help="name the jobs, and say which are done")
    add("--draw", action="store_true", help="run no job: only redraw and rewrite")
    add("--workers", type=int, metavar="N", help="default: the cores that this process may use")
    limit = "time limit of each lifetime (default: %(default)g)"
    add("--max-seconds", type=float, default=Effort.max_seconds, metavar="S", help=limit)
    return parser


def _reproduce(options: argparse.Namespace) -> None:
    selected = runner.select(options.only, options.quick)
    out = options.out or (Path(tempfile.mkdtemp(prefix="paper-")) if options.quick else None)
    store = Store(out or RESULTS, options.quick)
    missing = [job for job in selected if not store.has(job.table, job.name)]
    if options.list:
        for job in selected:
            print("missing" if job in missing else "done   ", job.name)
        return
    if not options.draw:
        runner.run(selected if options.redo else missing, store, options.workers, options.max_seconds)

    pictures = out / "figures" if out else figures.FOLDER
    figures.save_all(store, pictures)
    page = out / "tables.md" if out else document.PAGE
    page.write_text(
        document.all_tables(store) if out else document.refreshed(page.read_text("utf-8"), store), "utf-8"
    )
    print(f"Results are in {store.folder}, figures in {pictures}, and tables in {page}.")
