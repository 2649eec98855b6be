"""The root of a smooth function whose every value is costly and noisy, from a parabola through what is known so far.

Both values and slopes are fitted. A point counts the less the further it lies from the best, since the function is no
parabola. So far points give a slope where the sampled one is noisy, and near ones decide once there are any.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# The longest first step. Later ones may be twice as long as all before them together.
_FIRST_REACH = math.log(3)
_PROBE = 0.2  # the step that is taken to learn a slope


class Trial(NamedTuple):
    """A value of the function with its error, and its slope with its error if that is known."""

    x: float
    y: float
    error: float
    slope: float | None = None
    slope_error: float | None = None


class Proposal(NamedTuple):
    """Where the root is expected."""

    x: float
    y: float  # 0, unless the step was cut short or the parabola turns before it gets there
    error: float  # of x, if that is a root


def nearest(trials: Sequence[Trial]) -> Trial:
    """Return the trial whose value is closest to 0."""
    return min(trials, key=lambda trial: abs(trial.y))


def propose(trials: Sequence[Trial]) -> Proposal:
    """Return the place of the root, or the best step toward one."""
    best = nearest(trials)
    if len(trials) == 1 and not abs(best.slope or 0.0) > (best.slope_error or 0.0):
        return Proposal(best.x + _PROBE, math.nan, math.inf)
    (value, slope, bend), slope_error = _parabola(trials, best)
    if (square := slope**2 - 4 * value * bend) > 0:
        step = -2 * value / (slope + math.copysign(math.sqrt(square), slope))
    else:
        step = -slope / (2 * bend) if bend else 0.0
    places = [trial.x for trial in trials]
    reach = max(_FIRST_REACH, 2 * (max(places) - min(places)))
    step = min(max(step, -reach), reach)
    if beyond := [trial for trial in trials if trial.y * best.y < 0]:
        other = min(beyond, key=lambda trial: abs(trial.x - best.x))
        if not (square > 0 and 0 < step / (other.x - best.x) < 1):
            step = (other.x - best.x) * best.y / (best.y - other.y)
    error = math.hypot(best.error, step * slope_error) / abs(slope) if slope else math.inf
    return Proposal(best.x + step, 0.0 if beyond else value + step * (slope + step * bend), error)


def _parabola(trials: Sequence[Trial], best: Trial) -> tuple[list[float], float]:
    """Return the coefficients of the parabola about the best trial, the lowest first, and the error of its slope.

    The second and the third derivative are expected to be about as large as the first, as an exponential's are.
    """
    secants = (abs((trial.y - best.y) / (trial.x - best.x)) for trial in trials if trial is not best)
    scale = abs(best.slope or 0.0) or max(secants) or 1.0
    rows = [(0.0, 0.0, 1.0, 0.0, 10 * scale)]  # the powers of the step, what they should give, and its error
    for trial in trials:
        step = trial.x - best.x
        rows.append((1.0, step, step**2, trial.y, math.hypot(trial.error, scale * step**3 / 6)))
        if trial.slope is not None:
            rows.append(
                (0.0, 1.0, 2 * step, trial.slope, math.hypot(trial.slope_error or 0.0, scale * step**2 / 2))
            )
    table = np.array(rows)
    weighted = table[:, :4] / np.maximum(table[:, 4:], 1e-9 * scale)
    inverse = np.linalg.pinv(weighted[:, :3])
    return (inverse @ weighted[:, 3]).tolist(), float(np.linalg.norm(inverse[1]))
