"""Inputs whose rate rules have no solution in closed form are integrated once, when the model is read.

The solution is followed until it stays constant or repeats, and so becomes a formula for all time. One that only
grows is followed as far as numbers reach.
"""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ffs.model.algebra import linear, linear_forms
from ffs.model.calculus import Formulas
from ffs.model.errors import InputError
from ffs.model.expr import Expr, Floats, apply, const, evaluate, names, substitute, walk
from ffs.model.network import CLOCK
from ffs.sbml.functions import TIME
from ffs.sbml.interpolation import interpolate

ACCURACY = 1e-7  # of the formulas, as a share of each input's largest value
_STEP_ERROR = 1e-11  # relative, of one step of the integrator
_STILL = 1e-9  # a smaller share of its largest value is no change in an input
_PATIENCE = 1e6  # an input has settled once it has been still for this many times as long as it moved
_LATEST, _LARGEST = 1e30, 1e100  # where an input that only grows is left
_MOST_STEPS = 100_000
_WRITE_IT = (
    "Write the input as an assignment rule, which may read the time in any way; or, if it counts molecules, give "
    "--rate-rules-as-reactions."
)


class _Stretch(NamedTuple):
    """The solution between two times at which the rules change."""

    start: float
    steps: Floats  # their times, from 0 at the start
    curves: Any  # gives the values `[input, time]`, at times from the start
    settled: float | None = None  # the time from which the inputs are constant, or else repeat
    period: float | None = None


def integrate(rates: Mapping[str, Expr], starts: Sequence[float], time: Expr) -> list[Expr]:
    """Return the solution x(time) of dx/dt = rates(x, t), with x(0) = starts. Raises `InputError` if there is none."""
    if any(node.op == "floor" and CLOCK in names(node) for node in walk(rates.values())):
        raise InputError("it jumps again and again with the time. Make the jumps with an event.")
    # Errors are measured against each input's size, which only a first solution tells.
    sizes = np.full(len(starts), min(map(abs, filter(None, starts)), default=1.0))
    while True:
        stretches = _solve(rates, np.array(starts, float), sizes)
        values = np.hstack([stretch.curves(stretch.steps) for stretch in stretches])
        peaks = abs(values).max(axis=1)
        if not (smaller := (peaks > 0) & (peaks < sizes / 100)).any():
            break
        sizes = np.where(smaller, peaks, sizes)
    # An input that grows without bound is measured against its size so far.
    sizes = sizes if stretches[-1].settled is None else np.where(peaks > 0, peaks, sizes)

    formulas = _formulas(stretches[-1], sizes, time)
    for stretch, following in reversed(list(itertools.pairwise(stretches))):
        early = _formulas(stretch, sizes, time)
        formulas = _joined(apply("lt", time, following.start), early, formulas)
    # Near zero, an error must not make a law negative.
    positive = values.min(axis=1) >= -ACCURACY * sizes
    return [apply("abs", f) if keeps else f for f, keeps in zip(formulas, positive, strict=True)]


def _joined(condition: Expr, first: Sequence[Expr], second: Sequence[Expr]) -> list[Expr]:
    return [apply("if", condition, *pair) for pair in zip(first, second, strict=True)]


def _formulas(stretch: _Stretch, sizes: Floats, time: Expr) -> list[Expr]:
    def allowed(values: Floats) -> Floats:
        return ACCURACY * np.maximum(sizes[:, None], np.maximum.accumulate(abs(values), axis=1))

    def between(first: float, last: float, since: Expr) -> list[Expr]:
        inside = stretch.steps[(stretch.steps > first) & (stretch.steps < last)]
        steps = np.concatenate([[first], inside, [last]]) - first
        if found := interpolate(lambda times: stretch.curves(first + times), steps, allowed, since):
            return found
        raise InputError(f"its solution has corners, or is too rough to follow. {_WRITE_IT}")

    settled, period, since = stretch.settled, stretch.period, time - stretch.start
    if settled is None:
        return between(0.0, stretch.steps[-1], since)
    if period:
        cycles = (since - settled) / period
        phase = apply("min", cycles - apply("floor", cycles), 1) * period
        lasting = between(settled, settled + period, phase)
    else:
        final = stretch.curves(stretch.steps[-1])
        lasting = [const(x) for x in np.where(abs(final) < _STILL * sizes, 0.0, final)]
    if not settled:
        return lasting
    early = between(0.0, settled, apply("min", since, settled))
    return _joined(apply("lt", time, stretch.start + settled), early, lasting)


def _solve(rates: Mapping[str, Expr], state: Floats, sizes: Floats) -> list[_Stretch]:
    """Integrate afresh from each time that the rules name, as `time < 5` or `exp(-(time - 5)^2)` does."""
    comparisons = {
        node: node.args[1] - node.args[0]
        for node in walk(rates.values())
        if node.op in ("lt", "le", "eq") and _time_form(node.args[1] - node.args[0])
    }
    forms = linear_forms([*rates.values(), *comparisons.values()]).values()
    roots = {-form.offset / form.weights[CLOCK] for form in forms if list(form.weights) == [CLOCK]}
    moments = [0.0, *sorted(root for root in roots if 0 < root < math.inf), math.inf]
    stretches = []
    for start, end in itertools.pairwise(moments):
        inside = {TIME: const(start + min((end - start) / 2, start + 1))}
        decided = {node: substitute(node, inside) for node in comparisons}
        shifted = {
            name: substitute(substitute(rate, decided), {TIME: TIME + start}) for name, rate in rates.items()
        }
        stretches.append(_follow(shifted, state, sizes, start, end - start))
        state = stretches[-1].curves(stretches[-1].steps[-1])
    return stretches


def _time_form(formula: Expr) -> float:
    """Return the slope of a formula that is linear in the time alone, and 0 for any other."""
    form = linear(formula)
    return form.weights[CLOCK] if form and list(form.weights) == [CLOCK] else 0.0


def _follow(rates: Mapping[str, Expr], state: Floats, sizes: Floats, start: float, span: float) -> _Stretch:
    """Integrate over the `span`; if that is endless, until the solution is still, repeats, or is out of range."""
    from scipy.integrate import LSODA, OdeSolution  # slow to import, and rarely needed

    slopes = Formulas(rates.values(), [*rates, CLOCK])
    waves = (node.args[0] for node in walk(rates.values()) if node.op in ("sin", "cos", "tan"))
    angles = [angle for angle in waves if names(angle) == [CLOCK]]
    fastest = max((abs(_time_form(angle)) for angle in angles), default=0.0)
    solver = LSODA(
        lambda t, x: slopes(np.append(x, t)),
        0.0,
        state,
        min(span, _LATEST),
        rtol=_STEP_ERROR,
        atol=_STEP_ERROR * sizes / 100,
        max_step=1 / fastest if fastest else math.inf,
    )
    times, pieces = [0.0], list[Any]()
    peaks, moved_to, moved_at = abs(state), state, 0.0
    watch = _Return(angles, 0.0, state, slopes(np.append(state, 0.0)), np.maximum(peaks, sizes))

    def stretch(settled: float | None = None, period: float | None = None) -> _Stretch:
        return _Stretch(start, np.array(times), OdeSolution(times, pieces), settled, period)

    for count in range(1, _MOST_STEPS):
        with warnings.catch_warnings(action="ignore"):
            solver.step()
        if solver.status == "failed" or not np.isfinite(solver.y).all() or solver.t == times[-1]:
            raise InputError(f"its solution ends at about time {start + times[-1]:.4g}. Correct the rule.")
        times.append(solver.t)
        pieces.append(solver.dense_output())
        peaks = np.maximum(peaks, abs(solver.y))
        if (abs(solver.y - moved_to) > _STILL * np.maximum(peaks, sizes)).any():
            moved_to, moved_at = solver.y.copy(), solver.t
        if span < math.inf:
            if solver.status == "finished":
                return stretch()
        elif 0 < _PATIENCE * moved_at < solver.t or (solver.status == "finished" and not moved_at):
            return stretch(moved_at)
        elif solver.status == "finished" or peaks.max() > _LARGEST:
            return stretch()
        elif period := watch.period(pieces[-1]):
            return stretch(watch.time, period)
        elif count.bit_count() == 1:  # each point is watched for twice as long as the last (Brent 1980)
            slope = slopes(np.append(solver.y, solver.t))
            watch = _Return(angles, solver.t, solver.y.copy(), slope, np.maximum(peaks, sizes))
    raise InputError(f"its solution neither settles nor repeats within {_MOST_STEPS:,} steps. {_WRITE_IT}")


class _Return:
    """Watches for the solution's return to one point. The phases of periodic terms must return with it."""

    def __init__(
        self, angles: Sequence[Expr], time: float, state: Floats, slope: Floats, sizes: Floats
    ) -> None:
        self.time = time
        self._angles, self._state, self._sizes = angles, state, sizes
        self._phases = np.array(evaluate(angles, {CLOCK: time}))
        self._direction = np.append(slope / sizes, [_time_form(angle) for angle in angles])
        self._farthest = self._ahead = 0.0

    def period(self, step: Any) -> float | None:
        """Return the time since the point, if the solution comes back to it within this step of the integrator."""
        from scipy.optimize import brentq

        def offset(time: float) -> Floats:
            turned = np.array(evaluate(self._angles, {CLOCK: time})) - self._phases
            return np.append((step(time) - self._state) / self._sizes, (turned + np.pi) % (2 * np.pi) - np.pi)

        def ahead(time: float) -> float:
            return float(offset(time) @ self._direction)

        end = offset(step.t)
        self._farthest = max(self._farthest, abs(end).max())
        was, self._ahead = self._ahead, float(end @ self._direction)
        if not (was < 0 <= self._ahead and ahead(step.t_old) < 0):
            return None
        time = brentq(ahead, step.t_old, step.t, xtol=1e-14 * step.t)
        return time - self.time if abs(offset(time)).max() < ACCURACY * self._farthest / 10 else None
