"""The Markov chain among long-lived states, from every state's lifetime and exits.

A state is taken to forget how it was entered. It is then left for state k at the rate share(k) / lifetime. Rates are
held as natural logarithms, since those of a switch with many molecules lie beyond the range of a float. Nothing is
subtracted in solving the chain, so no digit is lost.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ffs.model.answer import Exit, LogExit, Quantity
from ffs.model.expr import Floats
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed

# A share of the passages that never arrive, with which the mean time still counts as finite.
NEGLIGIBLE = 1e-6
NEVER = -math.inf  # the logarithm of 0
LOG_RATES = -640.0, 40.0  # the range in which the least rate that matters is sought
LEFT_OUT = 0.05  # the share of the error target by which an exit may move an answer, and be left out
_STUDENT = 2.0  # standard errors in half a 95% interval
_TIGHTER = 0.3, 0.7  # the least and the most by which the error of a run is multiplied when it is continued
_FEWEST_HALVINGS = 30  # of a time, so that a first-order step over the last part is exact to rounding


class Escape(NamedTuple):
    """A state's passage to whichever other state comes first."""

    lifetime: Quantity
    exits: Mapping[str, Exit]  # empty if they are not known
    converged: bool
    log_exits: Mapping[str, LogExit] | None = None
    # The exits that were computed by themselves, each with the mean time spent in the state for one such exit. That
    # replaces its share. It has no value if the exit proved too rare to matter.
    rare: Mapping[str, Quantity] = {}


class Source(NamedTuple):
    """One of the uncertain numbers that a chain rests on: an exit of a state, or with none its lifetime."""

    state: str
    exit: str | None = None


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
    """The Markov chain among long-lived states. `escapes` has None for a state that is known never to be left.

    Attributes:
        names: The states, in the order of the matrix.
        log_rates: `[state, exit]`
    """

    def __init__(self, escapes: Mapping[str, Escape | None]) -> None:
        self._escapes, self.names = escapes, list(escapes)
        size = len(escapes)
        self._shares, self._errors = np.full((2, size, size), NEVER)
        self._times, self._time_errors = np.zeros((2, size))
        self._rare, self._rare_errors = np.full((2, size, size), math.nan)
        for i, escape in enumerate(escapes.values()):
            if escape is None:
                continue
            if not escape.exits:  # it might go anywhere
                self._errors[i] = 0.0
                continue
            self._times[i] = math.log(10) * (escape.lifetime.log10_value or 0.0)
            self._time_errors[i] = escape.lifetime.relative_error
            for name, (share, error) in _log_exits(escape).items():
                self._shares[i, self.names.index(name)] = share
                self._errors[i, self.names.index(name)] = error
            for name, time in escape.rare.items():
                end = self.names.index(name)
                self._rare[i, end] = -math.log(time.value) if time.value else NEVER
                self._rare_errors[i, end] = time.relative_error or 0.0
                self._errors[i, end] = NEVER
        self.log_rates = self._rates(self._shares, self._times, self._rare)

    def visited(self, first: str, ends: Sequence[str] = ()) -> list[str]:
        """Return the states that a trajectory may pass on its way from `first` to one of the `ends`."""
        stops = [self.names.index(name) for name in ends]
        found = _reached(self.log_rates > NEVER, self.names.index(first), stops)
        return [self.names[k] for k in found if k not in stops]

    def variations(self, states: Sequence[str]) -> Iterator[tuple[Source, Floats]]:
        """Yield `log_rates` with each number of these states in turn moved by its error. A share of 0 has one too."""
        for state in states:
            k = self.names.index(state)
            if not (self._shares[k] > NEVER).any():
                continue
            times = self._times.copy()
            times[k] += self._time_errors[k]
            yield Source(state), self._rates(self._shares, times, self._rare)
            for end in np.flatnonzero(self._errors[k] > NEVER):
                shares, error = self._shares.copy(), self._errors[k, end]
                # The shares are like counts that are independent before they are made to add up to 1.
                rest = np.logaddexp.reduce(np.delete(shares[k], end))
                shares[k, end] = np.logaddexp(shares[k, end], error - max(rest, error) / 2)
                shares[k] -= np.logaddexp.reduce(shares[k])
                yield Source(state, self.names[end]), self._rates(shares, self._times, self._rare)
            for end in np.flatnonzero(self._rare[k] > NEVER):
                rare = self._rare.copy()
                # An error of several times the rate is that much more, and not so many factors of e.
                rare[k, end] += math.asinh(self._rare_errors[k, end])
                yield Source(state, self.names[end]), self._rates(self._shares, self._times, rare)

    @staticmethod
    def _rates(shares: Floats, times: Floats, rare: Floats) -> Floats:
        return np.where(np.isnan(rare), shares - times[:, None], rare)

    def between(self, first: str, second: str, target: float, by_action: bool = False) -> PairTime:
        """Return the mean time from one state to another, with a warning if its error is above `target`.

        If the lifetimes come `by_action`, a good exponent is enough for a very long time.
        """
        i, j = self.names.index(first), self.names.index(second)
        used = tuple(self.visited(first, [second]))
        time, arrival = log_passage_time(self.log_rates, i, [j])
        if arrival < 1 - NEGLIGIBLE:
            return PairTime(None, None, tuple(self._obstacles(used, i, j, arrival)), used)
        others = (log_passage_time(rates, i, [j]) for _, rates in self.variations(used))
        error = math.hypot(*(other - time for other, arrival in others if arrival > 1 - NEGLIGIBLE))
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

    def _obstacles(self, visited: Sequence[str], i: int, j: int, arrival: float) -> Iterator[Notice]:
        possible, names = np.maximum(self.log_rates, self._errors) > NEVER, self.names
        traps = [k for k in map(names.index, visited) if j not in _reached(possible, k, [j])]
        unknown = [name for name in visited if (escape := self._escapes[name]) and not escape.exits]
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


def _reached(links: np.ndarray, start: int, stops: Sequence[int]) -> list[int]:
    found = [start]
    for state in found:  # the list grows as it is read
        if state not in stops:
            found += [k for k in np.flatnonzero(links[state]).tolist() if k not in found]
    return found


def log_outcomes(log_rates: Floats, ends: Sequence[int]) -> tuple[Floats, Floats]:
    """Return where a trajectory from each state first meets one of the `ends`, and how long it is in each state before.

    The states are eliminated one by one (Grassmann, Taksar and Heyman 1985). The time in a state that is never left
    does not count.

    Returns:
        The logarithms of the chances and of the mean times, both as `[start, state]`.
    """
    size = len(log_rates)
    with np.errstate(divide="ignore"):  # the columns are the states, the chance of being lost, and the times
        table = np.column_stack([log_rates, np.full(size, NEVER), np.log(np.eye(size))])
    lost = np.where(np.arange(2 * size + 1) == size, 0.0, NEVER)
    for k in (k for k in range(size) if k not in ends):
        table[k, k] = NEVER
        leaving = np.logaddexp.reduce(table[k, : size + 1])
        row = table[k] - leaving if leaving > NEVER else lost
        entering = table[:, k].copy()
        table[:, k] = NEVER
        table = np.logaddexp(table, entering[:, None] + row)
        table[k] = row
    return table[:, :size], table[:, size + 1 :]


def log_passage_time(log_rates: Floats, first: int, ends: Sequence[int]) -> tuple[float, float]:
    """Return ln(mean time) from a state to any of the `ends`, and the chance of arriving at all."""
    chances, times = log_outcomes(log_rates, ends)
    return float(np.logaddexp.reduce(times[first])), math.exp(np.logaddexp.reduce(chances[first]))


def log_mean_times(log_rates: Floats, ends: Sequence[int]) -> Floats:
    """Return ln(mean time) from each state to any of the `ends`. It is infinite where they may never be reached."""
    chances, times = (np.logaddexp.reduce(logs, axis=1) for logs in log_outcomes(log_rates, ends))
    return np.where(np.exp(chances) > 1 - NEGLIGIBLE, times, math.inf)


def distance(one: Floats | float, other: Floats | float) -> Floats:
    """Return how far logarithms differ. Two of the same infinity do not."""
    with np.errstate(invalid="ignore"):
        return np.where(one == other, 0.0, np.abs(one - other))


def least_rate(
    log_rates: Floats, state: int, end: int, log_answer: Callable[[Floats], Floats | float], target: float
) -> float:
    """Return the most that can be added to the rate from `state` to `end`, and move no answer noticeably.

    It is found by bisection, to within a factor of e. `log_answer` gives the answers from the `log_rates`.
    """
    value, moved = log_answer(log_rates), log_rates.copy()

    def is_negligible(log_rate: float) -> bool:
        moved[state, end] = np.logaddexp(log_rates[state, end], log_rate)
        return bool(distance(log_answer(moved), value).max() < LEFT_OUT * target)

    low, high = LOG_RATES
    if not is_negligible(low):
        return 0.0
    while high - low > 1:
        middle = (low + high) / 2
        low, high = (middle, high) if is_negligible(middle) else (low, middle)
    return math.exp(low)


def tighter(reached: float, error: float, target: float) -> float:
    """Return the next error target of a run that has `reached` one, if the answer's `error` is still above `target`."""
    return reached * float(np.clip(_TIGHTER[1] * target / error, *_TIGHTER))


def cumulative_hazard(log_rates: Floats, start: Floats, ends: Sequence[int], time: float) -> float:
    """Return -ln(the chance of having met none of the `ends` by that time), given the chance of each `start`.

    The matrix exponential is a power of one short step, whose entries are all positive. So a chance of 1e-200 keeps
    its digits, however the rates differ.
    """
    rates = np.exp(log_rates)
    rates[list(ends)] = 0.0
    fastest = max(rates.sum(axis=1).max(), 1 / time)
    halvings = math.ceil(math.log2(fastest) + math.log2(time)) + _FEWEST_HALVINGS
    chances = rates * math.ldexp(time, -halvings)
    np.fill_diagonal(chances, 1 - chances.sum(axis=1))
    for _ in range(halvings):
        chances = chances @ chances
        chances /= chances.sum(axis=1, keepdims=True)
    met, unmet = (start @ chances)[list(ends)].sum(), np.delete(start @ chances, list(ends)).sum()
    if met < unmet:
        return -math.log1p(-met)
    return -math.log(unmet) if unmet else math.inf
