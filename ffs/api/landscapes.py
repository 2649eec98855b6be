"""`ffs.landscape` solves for a stationary distribution, or samples it."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ffs.api.computation import Computation
from ffs.api.switching import Request, Switching, compute_switching, pose_request
from ffs.backends.events import initial_state
from ffs.exact.budget import Budget, OutOfTime, TooLarge
from ffs.exact.stationary import Distribution, solve_stationary
from ffs.model.answer import MASTER_EQUATION
from ffs.model.errors import InputError
from ffs.model.expr import Expr, names, walk
from ffs.model.model import Model
from ffs.model.notices import Code, Notice
from ffs.model.reduction import relevant_part
from ffs.model.wording import listed
from ffs.parallel.linear_algebra import single_threaded
from ffs.parallel.progress import progress_bar
from ffs.problem.passage import check_samplable, refuse_delays
from ffs.problem.protocol import after_protocol
from ffs.results.dimensions import dimension_name
from ffs.results.flips import flips_in_plane
from ffs.results.occupancies import shares
from ffs.results.tables import to_csv
from ffs.runs.files import write
from ffs.sampler.stationary import Sampled
from ffs.sbml import parse_formula
from ffs.solve.sampled_landscape import sample_landscape

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LARGEST_GRID = 2e7
_METHODS = ("auto", "exact", "ffs")
_SECONDS = 60.0  # of sampling, if no limit is given
# Sampling seeks the first depth, or if it can the depth of the barriers between the states, as far as the second.
_DEPTH, _DEEPEST = 1e-16, 1e-40


def landscape(
    model: Model,
    of: str | Sequence[str],
    *,
    method: str = "auto",
    mechanism: bool = False,
    seed: int | None = None,
    workers: int | None = None,
    max_seconds: float | None = None,
    progress: bool = True,
) -> Landscape:
    """Compute the stationary distribution of one or two species, observables or formulas, far into its tails.

    Args:
        model: What `load` returned.
        of: A name or a formula, or two of them. Species are counted in molecules.
        method: "exact" solves the master equation, and "ffs" samples. "auto" samples a model that is too large.
        mechanism: Whether to find how each state is left, so that the plot shows the paths and transition states.
        seed: One seed gives one result, unless the clock ends the run. If it is absent, one is drawn.
        workers: How many cores to use for the rates between the states.
        max_seconds: How long to follow the tails. By default they are followed as far as is cheap.
        progress: Whether a long call shows its time, on a terminal or in a notebook.

    Raises:
        InputError: The model has no stationary distribution, or it cannot be had in time.
    """
    model = after_protocol(model)
    check_samplable(model)
    texts = [of] if isinstance(of, str) else list(of) if isinstance(of, Sequence) else [of]
    if not all(isinstance(text, str) for text in texts) or not 1 <= len(set(texts)) == len(texts) <= 2:
        raise InputError(f"A landscape is of one or two different species or observables, not of {of!r}.")
    if method not in _METHODS:
        raise InputError(f"A landscape has no method named {method!r}. Choose one of: {', '.join(_METHODS)}.")
    options: dict[str, Any] = {
        "method": method,
        "mechanism": mechanism,
        "workers": workers,
        "max_seconds": max_seconds,
    }
    computation = Computation.from_options(out=None, error=None, seed=seed, progress=progress, **options)
    formulas = [_formula(model, text) for text in texts]
    part = relevant_part(model.network, formulas)
    refuse_delays(part, "a landscape", "`python -m ffs simulate` gives the distribution at any time.")
    if part.ages:
        raise InputError(
            "The model has a cycle, so its distribution changes with the phase and it has no stationary landscape. "
            "`python -m ffs simulate` gives the distribution at any time."
        )
    until = computation.began + (max_seconds or math.inf)
    solved = None if method == "ffs" else _solve(model, formulas, computation, until)
    switching = _switching(model, computation, until) if mechanism or solved is None else None
    found = _sample(model, formulas, switching, computation, until) if solved is None else solved
    return Landscape(
        model, dict(zip(texts, formulas, strict=True)), found, switching, computation.settings.seed
    )


def _solve(model: Model, formulas: list[Expr], computation: Computation, until: float) -> Distribution | None:
    """Return None if the model is too large and may be sampled, for which two thirds of the time are left."""
    may_sample, now = computation.settings.method == "auto", time.monotonic()
    budget = Budget(deadline=now + (until - now) / (3 if may_sample else 1))
    try:
        with single_threaded(), progress_bar("landscape", shown=computation.shows_progress):
            return solve_stationary(model.network, formulas, initial_state(model.network), budget)
    except TooLarge as limit:
        if may_sample:
            return None
        if isinstance(limit, OutOfTime):
            raise InputError(
                "The time limit was reached first. Give a larger --max-seconds, or none."
            ) from None
        raise InputError(
            f"The model is too large to solve exactly: {limit}. Check whether a count grows without bound, lower "
            "--system-size, or sample it with --method ffs."
        ) from None


def _switching(model: Model, computation: Computation, until: float) -> Switching | None:
    """Return the lifetimes of the model's states, in half of the time that is left, or None if it has only one."""
    now, request = time.monotonic(), Request(as_lifetimes=True)
    limit = computation.settings.max_seconds and max(until - now, 1e-3) / 2
    computation = replace(computation, settings=replace(computation.settings, max_seconds=limit), began=now)
    posed = pose_request(model, request, computation)
    if posed.proposal and not posed.proposal.passages:
        return None
    return compute_switching(posed.model, request, computation)


def _sample(
    model: Model, formulas: list[Expr], switching: Switching | None, computation: Computation, until: float
) -> Sampled:
    occupancies, flux = {}, math.inf
    if switching:
        if switching.occupancies is None:
            reasons = " ".join(dict.fromkeys(w.message for e in switching.transitions for w in e.warnings))
            raise InputError(
                f"A landscape needs the long-run share of each state, which is not known. {reasons}"
            )
        model = switching.posed.model
        occupancies = {name: (10**log10, error) for name, (log10, error) in switching.occupancies.items()}
        # A barrier's probability is about the rate of the flips over it, times the time that a path takes.
        for escape in switching.estimates:
            if escape.rate and np.isfinite(times := escape._tables.paths.get("time", np.nan)).any():
                flux = min(flux, occupancies[escape.from_state][0] * escape.rate * np.nanmean(times))
    with single_threaded(), progress_bar("landscape", shown=computation.shows_progress) as progress:
        return sample_landscape(
            model,
            formulas,
            occupancies,
            depth=float(np.clip(1e-4 * flux, _DEEPEST, _DEPTH)),
            seconds=(computation.settings.max_seconds or 3 * _SECONDS) / 3,
            until=until,
            seed=computation.settings.seed,
            progress=progress,
        )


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
    """A landscape is a stationary distribution. If it was solved, each probability is right to about five digits.

    Attributes:
        method: "master equation" or "weighted ensemble".
        depth: Smaller probabilities are left out.
        state_count: The number of states on which the master equation was solved, or None.
        seed: The seed that repeats what was sampled.
        escapes: By state, how it is left, if the landscape was sampled or its mechanism was asked for.
        occupancies: Likewise, the long-run share of cells in each state.
        notices: What to know about the distribution, such as that the model gets stuck.
    """

    def __init__(
        self,
        model: Model,
        formulas: dict[str, Expr],
        found: Distribution | Sampled,
        switching: Switching | None,
        seed: int,
    ) -> None:
        self._model, self._formulas = model, formulas
        self.depth, self.seed = found.depth, seed
        self.method = MASTER_EQUATION if isinstance(found, Distribution) else "weighted ensemble"
        self.state_count = found.states if isinstance(found, Distribution) else None
        self.escapes = {escape.from_state: escape for escape in switching.estimates} if switching else {}
        self._occupancies = switching.occupancies if switching else None
        self.occupancies = shares(self._occupancies) if self._occupancies else None
        doubts = [
            replace(w, message=f"From {name}: {w.message}")
            for name, e in self.escapes.items()
            for w in e.warnings
        ]
        self.notices = (*_notices(found, list(formulas)), *doubts)
        self._is_doubtful = found.leads_away or bool(doubts)
        self._names = [text + "_" * (text in ("probability", "relative_error")) for text in formulas]
        self._columns = [
            c if (c % 1).any() or abs(c).max() > 2**53 else c.astype(np.int64) for c in found.values.T
        ]
        self._results = {"probability": found.probabilities}
        if isinstance(found, Sampled):
            self._results["relative_error"] = found.errors

    @property
    def data(self) -> xarray.Dataset:
        """`probability`, by the values of what was asked for. It is 0 where it is below `depth`.

        A sampled one has its `relative_error` too. Where netCDF would refuse a formula as a name,
        its dimension is spelt out, as `n_over_2` is for `n/2`.
        """
        import xarray

        axes, places = zip(*(np.unique(column, return_inverse=True) for column in self._columns), strict=True)
        if math.prod(map(len, axes)) > _LARGEST_GRID:
            raise InputError("The values are too many for a grid. Round them with floor(), or use the CSV.")
        coords: dict[str, Any] = {}
        for text, axis in zip(self._names, axes, strict=True):
            name = dimension_name(text)
            while name in (*coords, *self._results):
                name += "_"
            coords[name] = name, axis, {"long_name": text}
        grids = {}
        for name, values in self._results.items():
            grid = np.full([len(axis) for axis in axes], 0.0 if name == "probability" else np.nan)
            grid[places] = values
            grids[name] = list(coords), grid
        return xarray.Dataset(grids, coords, {"depth": self.depth})

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write one row for each value, or pair of values, whose probability is above `depth`.

        Args:
            path: The file, which is replaced.
        """
        file = Path(path).expanduser()
        write(file.parent, {file.name: self._csv().encode()})

    def plot(self, height: float | None = None, *, ax: Axes | None = None) -> Figure:
        """Draw -ln(probability), with the paths and transition states of any mechanism, and return the figure.

        Args:
            height: How far above its lowest point to go. The default shows every basin.
            ax: The axes to draw on. The default is a new figure, which `pyplot.show` shows.
        """
        from ffs.results.landscape_plot import draw

        return draw(
            self.data["probability"],
            height,
            ax,
            flips_in_plane(self._model, self._formulas, self.escapes.values()),
        )

    def _csv(self) -> str:
        rows = zip(*(column.tolist() for column in (*self._columns, *self._results.values())), strict=True)
        return to_csv([[*self._names, *self._results], *rows])

    def _summary(self) -> str:
        how = (
            f"Sampled with seed {self.seed}"
            if self.state_count is None
            else f"Solved on {self.state_count:,} states"
        )
        return f"{how}. Probabilities below {self.depth:.0e} are left out."

    def _page(self) -> str:
        from ffs.results.figures import detached_figure
        from ffs.results.landscape_plot import SIZE
        from ffs.results.report import landscape_page

        figure = self.plot(ax=detached_figure(SIZE).subplots())
        remarks = [self._summary(), *(notice.message for notice in self.notices)]
        return landscape_page(
            self._model.name, figure, remarks, self._occupancies, list(self.escapes.values())
        )

    def __repr__(self) -> str:
        size = "sampled" if self.state_count is None else f"{self.state_count:,} states"
        return f"<Landscape of {' and '.join(self._names)}: {size}, down to {self.depth:.0e}>"


def _notices(found: Distribution | Sampled, texts: list[str]) -> Iterator[Notice]:
    if isinstance(found, Distribution) and found.absorbed:
        message = (
            f"In the long run the model is stuck at ({found.absorbed}), where nothing can fire. To see where it "
            "lingers before that, add a slow reaction that leads out."
        )
        yield Notice(Code.ABSORBING_STATE, message)
    if found.leads_away:
        message = (
            f"Beyond a probability of {found.depth:.0e} the model drifts away, to another basin or without bound. "
            "This is its distribution until then. Start it elsewhere with --set to see the rest."
        )
        yield Notice(Code.LEADS_AWAY, message)
    if isinstance(found, Distribution):
        return
    if grouped := [
        f"{width:g} of {text}" for text, width in zip(texts, found.widths, strict=True) if width > 1
    ]:
        yield Code.GROUPED_VALUES.notice(
            f"Each probability is that of a range of values, {listed(grouped)}, and stands at the middle of it."
        )
    if found.unfired:
        yield Code.UNFIRED.notice(
            f"{listed(found.unfired)} hardly fired. Unless that leads to another of the states, what follows it is "
            f"missing, with a probability of about {sum(found.unfired.values()):.0e} or less."
        )
