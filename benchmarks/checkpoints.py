"""What a run folder costs, as the time spent storing over the time of the same run, and what a kill can lose.

Storing is counted in full, though checkpoints are written beside the work and not in its way.
The arguments are those of `python -m ffs.run`.
"""

from __future__ import annotations

import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

from ffs.cli import main as ffs_main
from ffs.parallel.helpers import HELPERS
from ffs.parallel.workers import Threads
from ffs.runs import checkpoints, packs, passages, store

MAIN_JOB = ["models/wt_loop.xml", "--seed", "1", "--max-seconds", "130"]
durations: defaultdict[str, list[float]] = defaultdict(list)


def timed(function: Any, label: str) -> Any:
    def wrapper(*args: Any) -> Any:
        began = time.perf_counter()
        try:
            return function(*args)
        finally:
            durations[label].append(time.perf_counter() - began)

    return wrapper


def main() -> None:
    parts = [
        (checkpoints.Checkpoints, "__init__", "checkpoints"),
        (packs.Packer, "add", "checkpoints"),
        (packs.Packer, "save", "checkpoints"),
        (passages, "save_result", "results"),
        (store.Store, "write_report", "report"),
    ]
    for owner, name, label in parts:
        setattr(owner, name, timed(getattr(owner, name), label))
    HELPERS.start = lambda *_: None  # a timed task cannot be sent to another process
    submit = Threads.submit
    Threads.submit = lambda self, task, *args: submit(self, timed(task, task.__name__), *args)  # type: ignore[method-assign]

    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        if ffs_main(["run", *(sys.argv[1:] or MAIN_JOB), "--out", out]) not in (0, 3):
            raise SystemExit(1)
        whole = time.perf_counter() - began
        size = sum(path.stat().st_size for path in Path(out).rglob("*") if path.is_file())
    print(f"\nthe run: {whole:.1f} s, {size / 1e6:.1f} MB")
    for label in ("checkpoints", "results", "report"):
        spent = sum(durations.pop(label))
        print(f"{label}: {spent:.2f} s, {spent / whole:.2%}")
    print(f"A kill loses the tasks under way, and up to {checkpoints._PERIOD:g} s of finished ones:")
    for name, times in durations.items():
        print(f"  {name}: {len(times)} tasks, {sum(times):.1f} s in all, the longest {max(times):.2f} s")


if __name__ == "__main__":
    main()
