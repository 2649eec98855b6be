"""A pilot cannot wait for slow reactions, so the weight of the trials that it drops is computed from the propensities.

Counted as failures, they would make a slowly growing lineage or a chain of slow steps seem negligible.
"""

from __future__ import annotations

import math

from ffs.sampler.tuning import constants
from ffs.sampler.tuning.basin.survey import Basin
from ffs.sampler.tuning.moves import Rises

_WAIT = 3  # correlation times, after which a trial is dropped. Longer waits cost in proportion
# A climb is only slow if at most the first share of a stage's weight falls back, and at least the second still waits.
_FALLEN, _WAITING = 0.05, 0.3


def trial_events(basin: Basin) -> int:
    """Return the events after which a pilot's trial is dropped."""
    return _WAIT * basin.correlation_events + 100


def is_only_slow(passed: float, waiting: float) -> bool:
    """Return whether a stage lost its weight by waiting, given the shares of it that passed and that still waited."""
    return passed + waiting > 1 - _FALLEN and waiting > _WAITING


def gain_of_slow_climb(moves: Rises, rise: float, fall: float, basin: Basin, finest: float) -> float:
    """Return how many times likelier a slow `rise` in level is than its `fall` in ln(probability) says."""
    true_fall = min(moves.committor_slope(math.inf, finest) * rise, max(fall, 0.0))
    return min(math.exp(fall - true_fall), 1 + constants.LONGEST_WAIT / trial_events(basin))


def gain_of_long_stay(moves: Rises, basin: Basin, finest: float) -> float:
    """Return how many times as long as a trial a state lasts. A biased trial's weight lacks all its later chances."""
    if not (moves.rises < -finest).any():
        return 1.0
    lifetime = min(1 / float(moves.chances @ (abs(moves.rises) > finest)), constants.LONGEST_WAIT)
    return max(lifetime / trial_events(basin), 1.0)
