"""Fills the tables of docs/paper.md. Each stands between `<!-- name -->` and `<!-- end -->`."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

from paper import cause_tables, leads, lifetime_tables, printed, route, sensitivity_tables, simulation_tables
from paper.jobs import jobs
from paper.markdown import MISSING, table
from paper.store import Store

PAGE = Path(__file__).parent.parent / "docs" / "paper.md"
_SLOT = re.compile(r"(<!-- (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def progress(store: Store) -> str:
    everything = jobs()
    tables = {job.table for job in everything}
    tried = {name for kept in tables for name in store.read(kept).get("job", [])}
    done = {name for kept in tables for name in store.finished(kept)}
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for job in everything:
        status = "finished" if job.name in done else "out of time" if job.name in tried else MISSING
        counts[job.name.split("/")[0]][status] += 1
    statuses = ["finished", "out of time", MISSING]
    rows = [[f"`{group}`", *(count[status] for status in statuses)] for group, count in counts.items()]
    return table(["jobs", *statuses], rows)


TABLES: dict[str, Callable[[Store], str]] = {
    **{group: partial(lifetime_tables.against_paper, group) for group in printed.LIFETIMES},
    "independent": lifetime_tables.against_independent,
    "leads": leads.summary,
    "lead_points": leads.points,
    "direct_ffs": cause_tables.direct_ffs,
    "first_pair": cause_tables.first_pair,
    "ranking": sensitivity_tables.ranking,
    "unlooped_constants": sensitivity_tables.unlooped,
    "mutant_constants": sensitivity_tables.mutant,
    "forks": cause_tables.forks,
    "choices": lifetime_tables.choices,
    "levels": simulation_tables.levels,
    "uncooperative": simulation_tables.uncooperative,
    "repression": simulation_tables.repression,
    "depletion": simulation_tables.depletion,
    "induction": simulation_tables.induction,
    "speed": simulation_tables.speed,
    "coarse_error": simulation_tables.coarse_error,
    "route": route.milestones,
    "progress": progress,
}


def refreshed(page: str, store: Store) -> str:
    return _SLOT.sub(lambda slot: f"{slot[1]}\n{TABLES[slot[2]](store)}\n\n{slot[3]}", page)


def all_tables(store: Store) -> str:
    return "\n".join(f"## {name}\n\n{write(store)}\n" for name, write in TABLES.items())
