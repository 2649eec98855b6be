"""A network that repeats in time is rewritten here without the absolute time, so that it has a rate like any other.

A periodic input then reads a phase, which an event sets back after each period. A *date*, such as the time of the
last division, is a setting that events keep moving forward. It is replaced by an age, the time since that date.

Nothing is simulated. The *slope* of a formula is its gain for each unit of time by which the clock and all dates are
shifted, when the shift is a whole number of periods. It follows from the formula's form. A network repeats if its
laws and triggers have the slope 0.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from ffs.model.algebra import linear
from ffs.model.expr import FALSE, Expr, apply, const, names, substitute, var, walk
from ffs.model.network import CLOCK, Event, Network

_COMPARISONS = ("lt", "le", "eq")
# The period of each function's argument. `floor` repeats once its steady rise is taken out.
_PERIODS = {"floor": 1.0, "sin": 2 * math.pi, "cos": 2 * math.pi, "tan": math.pi}
# Inputs share a period only if it is at most this many times the longest of theirs. More would take unrelated periods
# for related ones.
_MOST_PERIODS = 200
# The phase is set back this fraction of a period late. No trigger changes at so odd a time, so none fires twice.
_LATE = 1.2345e-7


class Undated:
    """This rewrites the network `dated` without `CLOCK`. It gives no new variable or event an id that is `taken`.

    Attributes:
        network: The rewritten network, or None if `dated` does not repeat.
        period: The common period of its inputs, or None if it has no periodic input.
    """

    def __init__(self, dated: Network, taken: Collection[str] = ()) -> None:
        self._dated = dated
        self._taken = {*taken, *dated.variables, *(event.id for event in dated.events)}
        self._dates = _date_slopes(dated)
        self._ages = {name: self._new_id(f"{name}_age") for name in self._dates}
        self.period: float | None = None
        self.network: Network | None = None
        formulas = [(r.propensity, 0.0) for r in dated.reactions]
        for event in dated.events:
            formulas += [(f, 0.0) for f in (event.trigger, event.priority, *dict(event.sizes).values()) if f]
            formulas += [(value, self._dates.get(name, 0.0)) for name, value in event.assignments]
        slopes, periods = _slopes((formula for formula, _ in formulas), self._dates)
        delayed = (name for delay in dated.delays for others in delay.causes.values() for name in others)
        if self._dates.keys().isdisjoint(delayed) and all(
            _same(slopes[formula], slope) for formula, slope in formulas
        ):
            self.period = _common_period(periods)
            if self.period or not periods:
                self._phase = self._new_id("phase")
                self.network = self._network()

    def formula(self, formula: Expr, slope: float = 0.0) -> Expr | None:
        """Return the formula in the new variables, or None if it does not repeat with the network.

        With a `slope`, the formula must give a date with that slope, and what is returned gives the age.
        """
        slopes, periods = _slopes([formula], self._dates)
        fits = all(self.period and _same(round(self.period / p) * p, self.period) for p in periods)
        if not (fits and _same(slopes[formula], slope)):
            return None
        now = var(self._phase) if periods else FALSE  # a formula that no shift changes is the same at time 0
        dates = {var(name): self._dates[name] * (now - var(age)) for name, age in self._ages.items()}
        shifted = substitute(formula, {var(CLOCK): now, **dates})
        return now - shifted / slope if slope else shifted

    def point(self, state: Sequence[float]) -> tuple[float, ...]:
        """Return a state of the original network at time zero as a state of the new one."""
        values = zip(self._dated.variables, state, strict=True)
        kept = ((name, x) for name, x in values if name != CLOCK or self.period)
        return tuple(-x / self._dates[name] + 0.0 if name in self._dates else x for name, x in kept)

    def _network(self) -> Network:
        def new(formula: Expr, slope: float = 0.0) -> Expr:
            found = self.formula(formula, slope)
            assert found is not None
            return found

        dated = self._dated
        ages = self._ages | ({CLOCK: self._phase} if self.period else {})
        events = [
            replace(
                event,
                trigger=new(event.trigger),
                priority=event.priority and new(event.priority),
                assignments=tuple(
                    (ages.get(n, n), new(f, self._dates.get(n, 0))) for n, f in event.assignments
                ),
                sizes=tuple((name, new(size)) for name, size in event.sizes),
            )
            for event in dated.events
        ]
        if self.period:
            due = apply("le", const(self.period * (1 + _LATE)), var(self._phase))
            events.append(
                Event(self._new_id("period"), due, ((self._phase, var(self._phase) - self.period),))
            )
        return replace(
            dated,
            initial=self.point(dated.initial),
            reactions=tuple(replace(r, propensity=new(r.propensity)) for r in dated.reactions),
            settings=tuple(ages.get(name, name) for name in dated.settings if name != CLOCK or self.period),
            events=tuple(events),
            ages=(*dated.ages, *ages.values()),
        )

    def _new_id(self, wanted: str) -> str:
        while wanted in self._taken:
            wanted += "_"
        self._taken.add(wanted)
        return wanted


def repeating_parts(formula: Expr) -> set[Expr]:
    """Return the parts of a formula that are constant in time, or periodic."""
    return {node for node, slope in _slopes([formula], {})[0].items() if slope == 0}


def _date_slopes(network: Network) -> dict[str, float]:
    """Return the slope of each setting that keeps up with the time, such as a date of birth or a count of periods."""
    own = set(network.settings) - set(network.ages)
    assigned = [(name, value) for event in network.events for name, value in event.assignments if name in own]
    stepped = {name for name, value in assigned if name in names(value)}
    comparisons = [node for node in walk(e.trigger for e in network.events) if node.op in _COMPARISONS]
    forms = [form.weights for node in comparisons if (form := linear(node.args[0] - node.args[1]))]
    dates: dict[str, float] = {}
    while True:
        slopes = _slopes((value for _, value in assigned), dates)[0]
        found = [(name, slopes[value]) for name, value in assigned if abs(slopes[value]) > 0]
        for weights in forms:
            gains = [weight * (dates | {CLOCK: 1.0}).get(name, 0.0) for name, weight in weights.items()]
            free = [name for name in weights if name in stepped and name not in dates]
            if _sum(gains):  # the trigger can recur only if a counter in it makes up for the passing time
                steps = (
                    n for n in free if all(_slopes([f], {n: 1.0})[0][f] == 1 for m, f in assigned if m == n)
                )
                found += [(name, -_sum(gains) / weights[name]) for name in steps]
        if not (new := [item for item in found if item[0] not in dates]):
            return dates
        dates[new[0][0]] = new[0][1]


def _slopes(roots: Iterable[Expr], dates: Mapping[str, float]) -> tuple[dict[Expr, float], list[float]]:
    """Return each node's slope, or NaN where it has none, and the periods of which a shift must be a multiple."""
    slopes: dict[Expr, float] = {}
    periods = []
    for node in walk(roots):
        given = [slopes[a] for a in node.args]
        slope = math.nan
        if node.op == "var":
            slope = 1.0 if node.value == CLOCK else dates.get(node.value, 0.0)
        elif not any(given):
            slope = 0.0
        elif node.op == "add":
            slope = _sum(given)
        elif node.op == "mul" and len(given) == 2 and node.args[0].op == "const":
            slope = node.args[0].value * given[1]
        elif node.op == "div" and node.args[1].op == "const" and node.args[1].value:
            slope = given[0] / node.args[1].value
        elif node.op in _COMPARISONS and _same(*given):
            slope = 0.0
        elif node.op in _PERIODS and abs(given[0]) > 0 and dates.keys().isdisjoint(names(node)):
            periods.append(_PERIODS[node.op] / abs(given[0]))
            slope = given[0] if node.op == "floor" else 0.0
        elif (moving := _moving_operands(node)) and all(
            _same(gain, given[moving[0]] if i in moving else 0.0) for i, gain in enumerate(given)
        ):
            slope = given[moving[0]]
        slopes[node] = slope
    return slopes, periods


def _moving_operands(node: Expr) -> list[int]:
    """Return the operands that, if all are shifted by one amount, shift the node's value by that amount."""
    if node.op == "draw" and node.value[0] in ("normal", "laplace", "cauchy"):
        return [0, *(i for i in (2, 3) if node.args[i].value not in (math.inf, -math.inf))]
    if node.op in ("min", "max") or (node.op == "draw" and node.value[0] == "uniform"):
        return [0, 1]
    return [1, 2] if node.op == "if" else []


def _common_period(periods: list[float]) -> float | None:
    """Return the least common multiple of the periods, or None if there are none or it is too long."""
    longest = max(periods, default=0.0)
    multiple = 1
    for period in periods:
        ratio = Fraction(longest / period).limit_denominator(_MOST_PERIODS)
        multiple = math.lcm(multiple, ratio.denominator)
        if not _same(float(ratio), longest / period) or multiple > _MOST_PERIODS:
            return None
    return longest * multiple or None


def _same(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-12)


def _sum(slopes: list[float]) -> float:
    """Return the sum of the slopes, or exactly 0 if they cancel to within rounding."""
    return 0.0 if abs(sum(slopes)) <= 1e-12 * max(map(abs, slopes), default=0.0) else sum(slopes)
