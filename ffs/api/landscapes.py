"""`ffs.landscape` solves for a stationary distribution."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ffs.backends.events import initial_state
from ffs.exact.budget import Budget, OutOfTime, TooLarge
from ffs.exact.stationary import Distribution, solve_stationary
from ffs.model.errors import InputError
from ffs.model.expr import Expr, names, walk
from ffs.model.model import Model
from ffs.model.notices import Code, Notice
from ffs.model.reduction import relevant_part
from ffs.parallel.linear_algebra import single_threaded
from ffs.parallel.progress import progress_bar
from ffs.problem.passage import check_samplable, refuse_delays
from ffs.problem.protocol import after_protocol
from ffs.results.dimensions import dimension_name
from ffs.results.tables import to_csv
from ffs.runs.files import write
from ffs.sbml import parse_formula
from ffs.solve.settings import check_time_limit

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LARGEST_GRID = 2e7


def landscape(
    model: Model, of: str | Sequence[str], *, max_seconds: float | None = None, progress: bool = True
) -> Landscape:
    """Solve the master equation for the stationary distribution of one or two species, observables or formulas.

    Args:
        model: What `load` returned.
        of: A name or a formula, or two of them. Species are counted in molecules.
        max_seconds: How long to follow the tails. By default they are followed as far as is cheap.
        progress: Whether a long call shows its time, on a terminal or in a notebook.

    Raises:
        InputError: The model is too large to solve, or has no stationary distribution.
    """
    model = after_protocol(model)
    check_samplable(model)
    texts = [of] if isinstance(of, str) else list(of) if isinstance(of, Sequence) else [of]
    if not all(isinstance(text, str) for text in texts) or not 1 <= len(set(texts)) == len(texts) <= 2:
        raise InputError(f"A landscape is of one or two different species or observables, not of {of!r}.")
    check_time_limit(max_seconds)
    formulas = [_formula(model, text) for text in texts]
    part = relevant_part(model.network, formulas)
    refuse_delays(part, "a landscape", "`python -m ffs simulate` gives the distribution at any time.")
    if part.ages:
        raise InputError(
            "The model has a cycle, so its distribution changes with the phase and it has no stationary landscape. "
            "`python -m ffs simulate` gives the distribution at any time."
        )
    budget = Budget(deadline=time.monotonic() + (max_seconds or math.inf))
    try:
        with single_threaded(), progress_bar("landscape", shown=progress):
            found = solve_stationary(model.network, formulas, initial_state(model.network), budget)
    except OutOfTime:
        raise InputError("The time limit was reached first. Give a larger --max-seconds, or none.") from None
    except TooLarge as limit:
        raise InputError(
            f"The model is too large to solve exactly: {limit}. Check whether a count grows without bound, lower "
            "--system-size, or make a histogram from `python -m ffs simulate`."
        ) from None
    return Landscape(texts, found)


def _formula(model: Model, text: str) -> Expr:
    formula = parse_formula(model, text)
    if formula.op == "const":
        raise InputError(f"{text!r} never changes. Give a species, or an observable that reads some.")
    pools = {pool.id for pool in model.pools}
    if averaged := [name for n in walk([formula]) if n.op == "table" for name in names(n) if name in pools]:
        raise InputError(
            f"{text!r} reads a fast species, of which only the mean is known. Ask for its pool, {averaged[0]}, "
            "or give --no-coarse-grain."
        )
    return formula


class Landscape:
    """A landscape is a stationary distribution. Each probability above `depth` is right to about five digits.

    Attributes:
        depth: Smaller probabilities are left out.
        state_count: The number of states on which the master equation was solved.
        notices: What to know about the distribution, such as that the model gets stuck.
    """

    def __init__(self, texts: Sequence[str], found: Distribution) -> None:
        self.depth = found.depth
        self.state_count = found.states
        self.notices = tuple(_notices(found))
        self._names = [text + "_" * (text == "probability") for text in texts]
        self._columns = [
            c if (c % 1).any() or abs(c).max() > 2**53 else c.astype(np.int64) for c in found.values.T
        ]
        self._probabilities = found.probabilities

    @property
    def data(self) -> xarray.Dataset:
        """`probability`, by the values of what was asked for. It is 0 where it is below `depth`.

        Where netCDF would refuse a formula as a name, its dimension is spelt out, as `n_over_2` is for `n/2`.
        """
        import xarray

        axes, places = zip(*(np.unique(column, return_inverse=True) for column in self._columns), strict=True)
        if math.prod(map(len, axes)) > _LARGEST_GRID:
            raise InputError("The values are too many for a grid. Round them with floor(), or use the CSV.")
        grid = np.zeros([len(axis) for axis in axes])
        grid[places] = self._probabilities
        coords: dict[str, Any] = {}
        for text, axis in zip(self._names, axes, strict=True):
            name = dimension_name(text)
            while name in (*coords, "probability"):
                name += "_"
            coords[name] = name, axis, {"long_name": text}
        return xarray.Dataset({"probability": (list(coords), grid)}, coords, {"depth": self.depth})

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write one row for each value, or pair of values, whose probability is above `depth`.

        Args:
            path: The file, which is replaced.
        """
        file = Path(path).expanduser()
        write(file.parent, {file.name: self._csv().encode()})

    def plot(self, height: float | None = None, *, ax: Axes | None = None) -> Figure:
        """Draw -ln(probability), and return the figure.

        Args:
            height: How far above its lowest point to go. The default shows every basin.
            ax: The axes to draw on. The default is a new figure, which `pyplot.show` shows.
        """
        from ffs.results.landscape_plot import draw

        return draw(self.data["probability"], height, ax)

    def _csv(self) -> str:
        rows = zip(*(column.tolist() for column in (*self._columns, self._probabilities)), strict=True)
        return to_csv([[*self._names, "probability"], *rows])

    def __repr__(self) -> str:
        return f"<Landscape of {' and '.join(self._names)}: {self.state_count:,} states, down to {self.depth:.0e}>"


def _notices(found: Distribution) -> list[Notice]:
    notices = []
    if found.absorbed:
        message = (
            f"In the long run the model is stuck at ({found.absorbed}), where nothing can fire. To see where it "
            "lingers before that, add a slow reaction that leads out."
        )
        notices.append(Notice(Code.ABSORBING_STATE, message))
    if found.leads_away:
        message = (
            f"Beyond a probability of {found.depth:.0e} the model drifts away, to another basin or without bound. "
            "This is its distribution until then. Start it elsewhere with --set to see the rest."
        )
        notices.append(Notice(Code.LEADS_AWAY, message))
    return notices
