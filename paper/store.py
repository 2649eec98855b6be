"""Result tables: CSV files to which each job adds its rows as it finishes."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ffs import InputError

Row = Mapping[str, Any]
Tables = Mapping[str, Sequence[Row]]

RESULTS = Path(__file__).parent / "results"
_TEXT = ("job", "variant", "operator", "loop", "nsb", "state", "warnings", "method")


@dataclass(frozen=True)
class Store:
    """A folder of tables. Each begins with a line that keeps quick and full results from being mixed."""

    folder: Path = RESULTS
    quick: bool = False

    @property
    def _heading(self) -> str:
        return f"# paper results, version 1, {'quick' if self.quick else 'full'}"

    def finished(self, table: str) -> set[str]:
        """The jobs that have rows in the table, but for those that the clock cut short."""
        return {row["job"] for row in self._rows(table) if "out-of-time" not in row.get("warnings", "")}

    def has(self, table: str, job: str) -> bool:
        return job in self.finished(table)

    def read(self, table: str) -> pd.DataFrame:
        """Empty if no job has written to the table yet."""
        text = self._text(table)
        return pd.read_csv(io.StringIO(text), dtype=dict.fromkeys(_TEXT, str)) if text else pd.DataFrame()

    def put(self, table: str, job: str, seed: int, rows: Sequence[Row]) -> None:
        """Replace the job's rows. The file is replaced whole, or not at all."""
        kept = [row for row in self._rows(table) if row["job"] != job]
        kept += [{"job": job, "seed": seed, **{k: _cell(v) for k, v in row.items()}} for row in rows]
        kept.sort(key=lambda row: row["job"])
        self.folder.mkdir(parents=True, exist_ok=True)
        draft = self.folder / f".{table}.tmp"
        with draft.open("w", newline="", encoding="utf-8") as file:
            file.write(self._heading + "\n")
            writer = csv.DictWriter(file, list({k: None for row in kept for k in row}), lineterminator="\n")
            writer.writeheader()
            writer.writerows(kept)
        draft.replace(self.folder / f"{table}.csv")

    def _rows(self, table: str) -> list[dict[str, Any]]:
        return list(csv.DictReader(io.StringIO(self._text(table))))

    def _text(self, table: str) -> str:
        path = self.folder / f"{table}.csv"
        if not path.exists():
            return ""
        heading, _, text = path.read_text(encoding="utf-8").partition("\n")
        if heading != self._heading:
            raise InputError(
                f"{path} begins with {heading[:60]!r}, not {self._heading!r}. Give another folder with --out."
            )
        return text


def _cell(value: Any) -> Any:
    return f"{value:.5g}" if isinstance(value, float) else value
