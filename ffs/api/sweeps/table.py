"""`Sweep` is the result of a sweep, as a table, a dataset and a plot."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ffs.api.seeds import seed_attribute
from ffs.api.sweeps.grid import Grid
from ffs.api.sweeps.points import Asked, Row
from ffs.model.notices import Notice
from ffs.results.dimensions import dimension_name
from ffs.results.probabilities import in_words
from ffs.results.tables import to_csv
from ffs.results.text import aligned, paragraph, span, time
from ffs.runs.files import write

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TAKEN = ("model", "to", "status", "message", "folder", "method")


class Sweep:
    """A sweep holds a result for each point of a grid. Trust a number only where its `status` is "ok".

    Attributes:
        seed: The seed from which that of each point is derived.
    """

    _KEYS: tuple[str, ...] = ("passage", "from")  # the last dimension of `data`, and other names in use
    _NUMBERS: tuple[str, ...] = (
        "mean_time", "low", "high", "relative_error", "rate", "generations", "events", "seconds", "seed"
    )  # fmt: skip
    _LOGARITHMS: tuple[str, ...] = ("log10_mean_time", "log10_low", "log10_high")  # which hold beyond 1e300

    def __init__(self, grid: Grid, rows: Sequence[Row], seed: int, kept: bool) -> None:
        self.seed = seed
        self._grid = grid
        self._kept = kept
        self._rows = self._complete(rows)
        self._columns: list[str] = []  # of the parameters
        for name in grid.axes:
            while name in (*_TAKEN, *self._KEYS, *self._NUMBERS, *self._LOGARITHMS, *self._columns):
                name += "_"
            self._columns.append(name)

    @property
    def data(self) -> xarray.Dataset:
        """The columns of the CSV, by `model`, by each parameter and by `passage` or `by`. What is not known is NaN."""
        import xarray

        labels = list(map(self._label, self._rows))
        coords: dict[str, list[Any]] = {"model": list(self._grid.models)}
        coords |= dict(zip(self._columns, self._grid.axes.values(), strict=True))
        coords[self._KEYS[0]] = self._labels
        shape = [len(values) for values in coords.values()]
        arrays = {name: np.full(shape, np.nan) for name in (*self._NUMBERS, *self._LOGARITHMS)}
        arrays |= {name: np.full(shape, "", object) for name in ("status", "message", "method")}
        for record, label in zip(self._records(), labels, strict=True):
            record[self._KEYS[0]] = label
            at = tuple(values.index(record[name]) for name, values in coords.items())
            for name, array in arrays.items():
                array[at] = np.nan if record[name] is None else record[name]
        variables = {name: (list(coords), array) for name, array in arrays.items()}
        data = xarray.Dataset(variables, coords, {"seed": seed_attribute(self.seed)})
        spelt = {name: dimension_name(name) for name in self._columns}
        return data.rename({old: new for old, new in spelt.items() if new not in data.variables})

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write one row for each point and direction, or deadline.

        Args:
            path: The file, which is replaced.
        """
        file = Path(path).expanduser()
        write(file.parent, {file.name: self._csv().encode()})

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Draw the results with their intervals, against the first parameter that varies or else the model.

        Args:
            ax: The axes to draw on. The default is a new figure, which `pyplot.show` shows.
        """
        from ffs.api.sweeps.plot import draw

        return draw(self._grid, self._rows, ax)

    def _complete(self, rows: Sequence[Row]) -> list[Row]:
        """Return the rows, with one for each passage of a point that failed as a whole."""
        passages = list(dict.fromkeys(row.passage for row in rows if row.passage)) or [("", "")]
        self._labels: list[Any] = [" -> ".join(passage) for passage in passages]
        return [row._replace(passage=p) for row in rows for p in ([row.passage] if row.passage else passages)]

    def _label(self, row: Row) -> Any:
        return " -> ".join(row.passage or ())

    def _answer(self, row: Row) -> tuple[dict[str, Any], dict[str, Any], str | None]:
        """Return the columns of the question, the numbers, and the method."""
        numbers = {name: getattr(row.estimate, name, None) for name in self._NUMBERS}
        numbers["low"], numbers["high"] = (row.estimate and row.estimate.interval) or (None, None)
        return (
            dict(zip(("from", "to"), row.passage or (), strict=True)),
            numbers,
            getattr(row.estimate, "method", None),
        )

    def _words(self, row: Row) -> dict[str, str]:
        e = row.estimate
        first, second = row.passage or ("", "")
        value, interval = (time(e), span(e)) if e else ("-", "-")
        return {"from": first, "to": second, "mean time": value, "95% interval": interval}

    def _records(self) -> list[dict[str, Any]]:
        records = []
        for row in self._rows:
            point = row.point
            asked, numbers, method = self._answer(row)
            record = {"model": point.model, **dict(zip(self._columns, point.values.values(), strict=True))}
            folder = f"points/{point.name}" if self._kept and row.result else None
            said = {"folder": folder, "message": row.message, "method": method or ""}
            e = row.estimate
            logarithms = (e.log10_mean_time, *(e.log10_interval or (None, None))) if e else (None, None, None)
            last = dict(zip(self._LOGARITHMS, logarithms, strict=False))
            records.append({**record, **asked, "status": row.status, **numbers, **said, **last})
        return records

    def _csv(self) -> str:
        records = self._records()
        return to_csv([records[0], *(record.values() for record in records)])

    def _cells(self) -> list[list[str]]:
        cells = [["model", *self._grid.axes, *self._words(self._rows[0]), "status"]]
        for row in self._rows:
            values = [f"{value:.12g}" for value in row.point.values.values()]
            cells.append([row.point.model, *values, *self._words(row).values(), row.status])
        return cells

    def __repr__(self) -> str:
        notices = [line for notice in self._important() for line in paragraph(notice.line())]
        return "\n".join([*aligned(self._cells()), *notices])

    def _notices(self) -> list[Notice]:
        return list(
            dict.fromkeys(notice for row in self._rows if row.result for notice in row.result.notices)
        )

    def _important(self) -> list[Notice]:
        """Return one important notice of each kind. The rest differ only in their numbers."""
        found = [notice for notice in self._notices() if notice.important]
        return list({notice.code: notice for notice in reversed(found)}.values())[::-1]

    def _repr_html_(self) -> str:
        from ffs.results.card import important_notices
        from ffs.results.markup import table

        head, *rows = self._cells()
        return "".join([table(head, rows), *important_notices(self._important())])


class ProbabilitySweep(Sweep):
    _KEYS = ("by",)
    _LOGARITHMS = ()
    _NUMBERS = ("probability", "low", "high", "relative_error", "events", "seconds", "seed")

    def __init__(self, grid: Grid, rows: Sequence[Row], seed: int, kept: bool, asked: Asked) -> None:
        self._to = asked.to_state or ""
        self._labels = list(asked.by or ())
        super().__init__(grid, rows, seed, kept)

    def _complete(self, rows: Sequence[Row]) -> list[Row]:
        return [row._replace(by=by) for row in rows for by in ([row.by] if row.chances else self._labels)]

    def _label(self, row: Row) -> Any:
        return row.by

    def _answer(self, row: Row) -> tuple[dict[str, Any], dict[str, Any], str | None]:
        one = row.chances[0] if row.chances else None
        numbers = {name: getattr(one, name, None) for name in self._NUMBERS}
        numbers["low"], numbers["high"] = one.interval if one else (None, None)
        numbers["seed"] = getattr(row.chances, "seed", None)
        return {"to": self._to, "by": row.by}, numbers, getattr(one, "method", None)

    def _words(self, row: Row) -> dict[str, str]:
        value, interval = in_words(row.chances[0]) if row.chances else ("-", "-")
        return {"to": self._to, "by": f"{row.by:.12g}", "probability": value, "interval": interval}
