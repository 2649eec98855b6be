"""Runs the jobs that a folder of results still lacks."""

from __future__ import annotations

import sys
import time
from collections.abc import Sequence
from fnmatch import fnmatchcase

from ffs import InputError
from paper.effort import Effort
from paper.jobs import Job, jobs
from paper.store import Store


def select(patterns: Sequence[str], quick: bool) -> list[Job]:
    """In the order of the patterns. A pattern is the start of a job's name, and may hold `*`."""
    everything = [job for job in jobs() if job.quick or not quick]
    selected: dict[str, Job] = {}
    for pattern in patterns or ["*"]:
        found = {job.name: job for job in everything if fnmatchcase(job.name, pattern + "*")}
        if not found:
            groups = ", ".join(dict.fromkeys(job.name.split("/")[0] for job in everything))
            raise InputError(f"No job's name begins with {pattern!r}. See --list, or give one of: {groups}.")
        selected |= found
    return list(selected.values())


def run(todo: Sequence[Job], store: Store, workers: int | None, max_seconds: float) -> None:
    for number, job in enumerate(todo, 1):
        print(f"[{number}/{len(todo)}] {job.name}", end=" ", file=sys.stderr, flush=True)
        began = time.monotonic()
        tables = job.run(Effort(job.seed, store.quick, workers, max_seconds))
        for table in sorted(tables, key=lambda table: table == job.table):
            store.put(table, job.name, job.seed, tables[table])
        print(f"{time.monotonic() - began:.1f} s", file=sys.stderr)
