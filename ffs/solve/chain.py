"""The mean time between two states, from every state's lifetime and exits.

A state is taken to forget how it was entered, so T(i) = lifetime(i) + sum over k of share(i, k) T(k). Times and shares
are held as natural logarithms, since those of a switch with many molecules lie beyond the range of a float.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ffs.model.answer import Exit, LogExit, Quantity
from ffs.model.expr import Floats
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed

_NEGLIGIBLE = 1e-6  # a share of the passages that never arrive
_STUDENT = 2.0  # standard errors in half a 95% interval
_NEVER = -math.inf  # the logarithm of 0


class Escape(NamedTuple):
    """A state's passage to whichever other state comes first."""

    lifetime: Quantity
    exits: Mapping[str, Exit]  # empty if they are not known
    converged: bool
    log_exits: Mapping[str, LogExit] | None = None


def exits_of(to_state: str, lifetime: Quantity, exits: Mapping[str, Exit] | None) -> Mapping[str, Exit]:
    """Return where a passage ends. One to a single state ends there for certain."""
    if not lifetime.is_known:
        return {}
    return exits or ({} if "||" in to_state else {to_state: Exit(1.0, 0.0)})


class PairTime(NamedTuple):
    """The mean time from one state to another, if it is known."""

    log_time: float | None
    error: float | None  # relative
    warnings: tuple[Notice, ...]
    used: tuple[str, ...] = ()  # the states whose lifetimes it rests on

    def quantity(self, standard_errors: float = _STUDENT) -> Quantity:
        """Return the time with an interval that reaches so many errors to either side."""
        if self.log_time is None or self.error is None:
            return Quantity()
        reach = standard_errors * self.error
        return Quantity.from_logs(self.log_time, self.error, (self.log_time - reach, self.log_time + reach))


class Chain:
    """The Markov chain among long-lived states. `escapes` has None for a state that is known never to be left."""

    def __init__(self, escapes: Mapping[str, Escape | None]) -> None:
        self._escapes, self._names = escapes, list(escapes)
        size = len(escapes)
        self._shares, self._errors = np.full((2, size, size), _NEVER)
        self._times, self._time_errors = np.full(size, _NEVER), np.zeros(size)
        for i, escape in enumerate(escapes.values()):
            if escape and escape.exits:
                self._times[i] = math.log(10) * (escape.lifetime.log10_value or 0.0)
                self._time_errors[i] = escape.lifetime.relative_error
                for name, (share, error) in _log_exits(escape).items():
                    self._shares[i, self._names.index(name)] = share
                    self._errors[i, self._names.index(name)] = error
            elif escape:  # it might go anywhere
                self._errors[i] = 0.0

    def between(self, first: str, second: str, target: float, by_action: bool = False) -> PairTime:
        """Return the mean time from one state to another, with a warning if its error is above `target`.

        If the lifetimes come `by_action`, a good exponent is enough for a very long time.
        """
        i, j = self._names.index(first), self._names.index(second)
        visited = _reached(self._shares > _NEVER, i, j)
        used = tuple(self._names[k] for k in visited if k != j)
        time, arrival = log_passage_time(self._times, self._shares, i, j)
        if arrival < 1 - _NEGLIGIBLE:
            return PairTime(None, None, tuple(self._obstacles(visited, i, j, arrival)), used)
        error = math.hypot(*(other - time for other in self._perturbed(visited, i, j)))
        is_good = error <= target or (by_action and PairTime(time, error, ()).quantity().has_good_exponent)
        doubts = []
        if shaky := [name for name in used if (escape := self._escapes[name]) and not escape.converged]:
            doubts.append(
                Notice(
                    Code.DOUBTFUL_LIFETIME, f"It rests on the lifetime of {listed(shaky)}: see its warning."
                )
            )
        elif not is_good:
            doubts.append(Code.RARE_EXIT.notice())
        # An error that rare exits have made this large leaves nothing known.
        if error >= 1 + self._time_errors.max() and not by_action:
            return PairTime(None, None, tuple(doubts), used)
        return PairTime(time, error, tuple(doubts), used)

    def _perturbed(self, visited: list[int], i: int, j: int) -> Iterator[float]:
        """Yield ln(time) with each lifetime and each share in turn moved by its error. A share of 0 has one too."""
        for k in (k for k in visited if k != j):
            times = self._times.copy()
            times[k] += self._time_errors[k]
            yield log_passage_time(times, self._shares, i, j)[0]
            for end in np.flatnonzero(self._errors[k] > _NEVER):
                shares, error = self._shares.copy(), self._errors[k, end]
                # The shares are like counts that are independent before they are made to add up to 1.
                rest = np.logaddexp.reduce(np.delete(shares[k], end))
                shares[k, end] = np.logaddexp(shares[k, end], error - max(rest, error) / 2)
                shares[k] -= np.logaddexp.reduce(shares[k])
                time, arrival = log_passage_time(self._times, shares, i, j)
                if arrival > 1 - _NEGLIGIBLE:
                    yield time

    def _obstacles(self, visited: list[int], i: int, j: int, arrival: float) -> Iterator[Notice]:
        possible, names = np.maximum(self._shares, self._errors) > _NEVER, self._names
        traps = [k for k in visited if j not in _reached(possible, k, j)]
        unknown = [
            names[k] for k in visited if k != j and self._escapes[names[k]] and self._times[k] == _NEVER
        ]
        if i in traps:
            yield Notice(
                Code.TARGET_NOT_REACHED,
                f"This passage cannot happen: no way leads from {names[i]} to {names[j]}.",
            )
        elif traps:
            yield Notice(
                Code.ABSORBING_STATE,
                f"The passage may never happen, so the mean time is infinite: the model can first reach "
                f"{listed(names[k] for k in traps)}, from which no way leads to {names[j]}. It arrives with "
                f"probability {arrival:.3g}.",
            )
        elif unknown:
            yield Notice(
                Code.DOUBTFUL_LIFETIME, f"It needs the lifetime of {listed(unknown)}: see its warning."
            )
        else:
            yield Code.RARE_EXIT.notice("It needs an exit that is too rare to have been seen.")


def _log_exits(escape: Escape) -> dict[str, Floats]:
    """Return the natural logarithms of each exit's share and error."""
    if escape.log_exits:
        return {name: math.log(10) * np.array(one) for name, one in escape.log_exits.items()}
    with np.errstate(divide="ignore"):
        return {name: np.log(one) for name, one in escape.exits.items()}


def _reached(links: np.ndarray, start: int, stop: int) -> list[int]:
    found = [start]
    for state in found:  # the list grows as it is read
        if state != stop:
            found += [k for k in np.flatnonzero(links[state]).tolist() if k not in found]
    return found


def log_passage_time(times: Floats, shares: Floats, i: int, j: int) -> tuple[float, float]:
    """Return ln(mean time) from state `i` to state `j`, and the chance of arriving at all.

    The other states are eliminated one by one. Nothing is subtracted, so no digit is lost.

    Args:
        times: The logarithm of each state's lifetime.
        shares: By state and exit, the logarithm of its share.
    """
    size = len(times)
    table = np.column_stack(
        [shares, np.full(size, _NEVER), times]
    )  # then the chance of being lost, and the time
    lost = np.where(np.arange(size + 2) == size, 0.0, _NEVER)
    for k in [*(k for k in range(size) if k not in (i, j)), i]:
        table[k, k] = _NEVER
        leaving = np.logaddexp.reduce(table[k, :-1])
        row = table[k] - leaving if leaving > _NEVER else lost
        entering = table[:, k].copy()
        table[:, k] = _NEVER
        table = np.logaddexp(table, entering[:, None] + row)
    return float(row[-1]), math.exp(row[j])
