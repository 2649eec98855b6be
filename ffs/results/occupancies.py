"""The long-run share of cells in each state, from the states' lifetimes and the times of the ways back."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ffs.model.answer import Exit
from ffs.model.notices import Code
from ffs.model.wording import power_of_ten
from ffs.results.record import Record
from ffs.results.text import percent

_LN10 = math.log(10)


class Occupancy(NamedTuple):
    """The long-run share of cells for which a state is the one visited last."""

    log10: float  # minus infinity for a state that is left for good
    relative_error: float


Occupancies = dict[str, Occupancy]


def occupancies_of(
    escapes: Mapping[str, Record | None], pairs: Mapping[tuple[str, str], Record]
) -> Occupancies | None:
    """Return each state's occupancy, or None if one is not known or they depend on where the cells start.

        occupancy(i) = lifetime(i) / (lifetime(i) + sum over k of share(i, k) x mean time from k to i)

    Args:
        escapes: By state, its passage to whichever other comes first, or None if it is never left.
        pairs: The passage between each two states.
    """
    found = {}
    for name, escape in escapes.items():
        if (occupancy := _occupancy(escape, pairs) if escape else Occupancy(0.0, 0.0)) is None:
            return None
        found[name] = occupancy
    total = sum(10**one.log10 for one in found.values())
    # Where several states are never left, or groups of states, each would have all the cells.
    if not 0.5 < total < 1.5:
        return None
    return {name: one._replace(log10=one.log10 - math.log10(total)) for name, one in found.items()}


def occupancies_of_two(passages: Sequence[Record]) -> Occupancies | None:
    """Return the occupancies if the passages are the two directions between two states."""
    pairs = {(one.from_state, one.to_state): one for one in passages}
    if len(pairs) != 2 or any((second, first) not in pairs for first, second in pairs):
        return None
    escapes = {one.from_state: None if _is_shown(one, Code.TARGET_NOT_REACHED) else one for one in passages}
    return occupancies_of(escapes, pairs)


def _occupancy(escape: Record, pairs: Mapping[tuple[str, str], Record]) -> Occupancy | None:
    if escape.log10_mean_time is None:
        return None
    stays, errors = [], []  # ln of the time that is spent away after each exit, and of its errors
    for end, (share, share_error) in _log_exits(escape).items():
        back = pairs.get((end, escape.from_state))
        if back is not None and back.log10_mean_time is not None:
            time = _LN10 * back.log10_mean_time
            stays.append(share + time)
            errors += [share_error + time, share + time + math.log(back.relative_error or 1e-300)]
        elif back is not None and not _is_shown(back, Code.TARGET_NOT_REACHED, Code.ABSORBING_STATE):
            return None
        elif share > -math.inf:
            return Occupancy(-math.inf, 0.0)
        elif share_error > -math.inf:  # an exit that was never seen would lead away for good
            return None
    if not stays:
        return None
    lifetime, away = _LN10 * escape.log10_mean_time, float(np.logaddexp.reduce(stays))
    cycle = float(np.logaddexp(lifetime, away))
    own = math.exp(away - cycle) * (escape.relative_error or 0.0)
    error = math.hypot(own, *np.exp(np.minimum(np.array(errors) - cycle, 700)))
    return Occupancy((lifetime - cycle) / _LN10, error)


def _is_shown(passage: Record, *obstacles: Code) -> bool:
    """Return whether one of the obstacles was found without simulating. Trials that fail to arrive prove nothing."""
    return not passage.events and any(warning.code in obstacles for warning in passage.warnings)


def _log_exits(escape: Record) -> dict[str, np.ndarray]:
    """Return the natural logarithms of each exit's share and error."""
    if escape._log_exits:
        return {name: _LN10 * np.array(one) for name, one in escape._log_exits.items()}
    with np.errstate(divide="ignore"):
        return {
            name: np.log(one) for name, one in (escape.exits or {escape.to_state: Exit(1.0, 0.0)}).items()
        }


def shares(occupancies: Occupancies) -> dict[str, float]:
    """Return the occupancies as floats, in which one below 1e-308 is 0."""
    return {name: 10**one.log10 for name, one in occupancies.items()}


def occupancy_json(occupancies: Occupancies | None) -> dict[str, Any]:
    """Return the entries in the output of `--json`, of which there are none if the occupancies are not known."""
    if occupancies is None:
        return {}
    return {
        "occupancies": shares(occupancies),
        "log10_occupancies": {
            name: one.log10 if one.log10 > -math.inf else None for name, one in occupancies.items()
        },
        "occupancy_relative_errors": {name: one.relative_error for name, one in occupancies.items()},
    }


def occupancy_table(occupancies: Occupancies) -> list[list[str]]:
    """Return the occupancies as a table, with its head."""
    rows = [["state", "long-run share of cells", "error"]]
    for name, (log10, error) in occupancies.items():
        share = power_of_ten(log10, max(error, 1e-4)) if log10 > -math.inf else "0"
        rows.append([name, share, percent(error) if error > 1e-15 else "-"])
    return rows
