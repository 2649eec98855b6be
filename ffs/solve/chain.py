"""The mean time between two states, from every state's lifetime and exits.

A state is taken to forget how it was entered, so T(i) = lifetime(i) + sum over k of share(i, k) T(k).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ffs.model.expr import Floats
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed
from ffs.results.record import Exit, Record

_NEGLIGIBLE = 1e-6  # a share of the passages that never arrive
_STUDENT = 2.0  # standard errors in half a 95% interval
_ALONE = "Compute this passage by itself, with --from and --to."


class PairTime(NamedTuple):
    mean_time: float | None
    error: float | None  # relative
    warnings: tuple[Notice, ...]
    used: tuple[str, ...] = ()  # the states whose lifetimes it rests on

    def interval(self, exact: bool = False) -> tuple[float, float] | None:
        """95%, or if every lifetime is `exact`, the error of truncation."""
        if self.mean_time is None or self.error is None:
            return None
        reach = self.error * (1 if exact else _STUDENT)
        return self.mean_time * math.exp(-reach), self.mean_time * math.exp(reach)


def exits_of(escape: Record) -> Mapping[str, Exit]:
    if escape.mean_time is None:
        return {}
    return escape.exits or ({} if "||" in escape.to_state else {escape.to_state: Exit(1.0, 0.0)})


class Graph:
    """`escapes` has each state's passage to all the others, or None if it is known to have none."""

    def __init__(self, escapes: Mapping[str, Record | None]) -> None:
        self._escapes, self._names = escapes, list(escapes)
        size = len(escapes)
        self._shares, self._errors = np.zeros((2, size, size))
        self._times, self._time_errors = np.zeros((2, size))
        for i, escape in enumerate(escapes.values()):
            if escape and (exits := exits_of(escape)):
                self._times[i], self._time_errors[i] = escape.mean_time, escape.relative_error
                for name, one in exits.items():
                    self._shares[i, self._names.index(name)], self._errors[i, self._names.index(name)] = one
            elif escape:  # it might go anywhere
                self._errors[i] = 1

    def between(self, first: str, second: str, target: float) -> PairTime:
        i, j = self._names.index(first), self._names.index(second)
        visited = _reached(self._shares > 0, i, j)
        used = tuple(self._names[k] for k in visited if k != j)
        time, arrival = _passage(self._times, self._shares, i, j)
        if arrival < 1 - _NEGLIGIBLE:
            return PairTime(None, None, tuple(self._obstacles(visited, i, j, arrival)), used)
        shifts = [abs(math.log(other / time)) for other in self._perturbed(visited, i, j)]
        error, doubts = math.hypot(*shifts), []
        if shaky := [name for name in used if (escape := self._escapes[name]) and not escape.converged]:
            doubts.append(
                Notice(
                    Code.DOUBTFUL_LIFETIME, f"It rests on the lifetime of {listed(shaky)}: see its warning."
                )
            )
        elif error > target:
            doubts.append(
                Notice(Code.RARE_EXIT, f"The exits are not known well enough for the error target. {_ALONE}")
            )
        return (
            PairTime(time, error, tuple(doubts), used)
            if error < 1
            else PairTime(None, None, tuple(doubts), used)
        )

    def _perturbed(self, visited: list[int], i: int, j: int) -> Iterator[float]:
        """The time, with each lifetime and each share in turn moved by its error. A share of 0 has one too."""
        for k in (k for k in visited if k != j):
            times = self._times.copy()
            times[k] *= math.exp(self._time_errors[k])
            yield _passage(times, self._shares, i, j)[0]
            for end in np.flatnonzero(self._errors[k]):
                shares, error = self._shares.copy(), self._errors[k, end]
                # As counts that are independent before they are made to add up to 1.
                shares[k, end] += error / math.sqrt(max(1 - shares[k, end], error))
                shares[k] /= shares[k].sum()
                time, arrival = _passage(self._times, shares, i, j)
                if arrival > 1 - _NEGLIGIBLE:
                    yield time

    def _obstacles(self, visited: list[int], i: int, j: int, arrival: float) -> Iterator[Notice]:
        possible, names = (self._shares + self._errors) > 0, self._names
        traps = [k for k in visited if j not in _reached(possible, k, j)]
        unknown = [names[k] for k in visited if k != j and self._escapes[names[k]] and not self._times[k]]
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
            yield Notice(Code.RARE_EXIT, f"It needs an exit that is too rare to have been seen. {_ALONE}")


def _reached(links: np.ndarray, start: int, stop: int) -> list[int]:
    found = [start]
    for state in found:  # the list grows as it is read
        if state != stop:
            found += [k for k in np.flatnonzero(links[state]).tolist() if k not in found]
    return found


def _passage(times: Floats, shares: Floats, i: int, j: int) -> tuple[float, float]:
    """The mean time and the chance of arriving. States are eliminated without a subtraction, so no digit is lost."""
    size = len(times)
    table = np.column_stack([shares, np.zeros(size), times])  # then: the chance of being lost, and the time
    for k in [*(k for k in range(size) if k not in (i, j)), i]:
        table[k, k] = 0
        leaving = table[k, :-1].sum()
        row = table[k] / leaving if leaving else np.eye(size + 2)[size]
        entering, table[:, k] = table[:, k].copy(), 0
        table += np.outer(entering, row)
    return float(row[-1]), float(row[j])
