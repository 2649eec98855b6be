"""SBML's `delay(formula, lag)`: the formula of an echo of each variable that it reads, and of an earlier time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping

from ffs.model.delays import Echo
from ffs.model.errors import InputError
from ffs.model.expr import Expr, apply, names, rebuilt, substitute, var, walk
from ffs.model.network import CLOCK, Reaction
from ffs.sbml.functions import TIME
from ffs.sbml.rate_rules import Course


class Echoes:
    """Collects the echoes that a model's formulas need, and adds each to the model's `counts` or `settings`."""

    def __init__(
        self, counts: dict[str, float], settings: dict[str, float], unused_id: Callable[[str], str]
    ) -> None:
        self._counts, self._settings, self._unused_id = counts, settings, unused_id
        self._echoes: dict[tuple[str, float], Echo] = {}
        self.shifts_time = False  # whether any formula reads an earlier time

    def __iter__(self) -> Iterator[Echo]:
        """Yield each echo after that of which it is the echo."""
        return iter(self._echoes.values())

    def resolve(self, formula: Expr, courses: Mapping[str, Course]) -> Expr:
        """Return the formula with no `delay` left in it."""
        new: dict[Expr, Expr] = {}
        for node in walk([formula]):
            operands = [new[a] for a in node.args]
            if node.op == "delay":
                _refuse_running(operands[0], courses)
                new[node] = self._earlier(*operands)
            else:
                new[node] = node if operands == list(node.args) else rebuilt(node, operands)
        return new[formula]

    def stand_ins(self) -> Iterator[Reaction]:
        """Yield reactions by which each echo of a species follows it, with the right mean lag."""
        for echo in self:
            if echo.variable in self._counts:
                one, lead = ((echo.variable, 1),), var(echo.source) - var(echo.variable)
                yield Reaction(
                    self._unused_id(f"{echo.variable}_rise"), (), one, apply("max", lead, 0) / echo.lag
                )
                yield Reaction(
                    self._unused_id(f"{echo.variable}_fall"), one, (), apply("max", -lead, 0) / echo.lag
                )

    def _earlier(self, formula: Expr, lag: Expr) -> Expr:
        if lag.op != "const":
            raise InputError(
                "the lag in delay() has no value, or changes during a run, which is not supported. Make it a "
                "constant. The delay of an event may change."
            )
        if not 0 <= lag.value < math.inf:
            raise InputError(f"the lag in delay() is {lag.value:g}. Give a finite time, 0 or more.")
        if not lag.value:
            return formula
        read = names(formula)
        self.shifts_time |= CLOCK in read
        changing = (name for name in read if name in self._counts or name in self._settings)
        return substitute(formula, {TIME: TIME - lag, **{var(n): self._echo(n, lag.value) for n in changing}})

    def _echo(self, source: str, lag: float) -> Expr:
        if (source, lag) not in self._echoes:
            echo = self._echoes[source, lag] = Echo(self._unused_id(f"{source}_delayed"), source, lag)
            values = self._counts if source in self._counts else self._settings
            values[echo.variable] = values[source]  # before time zero, all is as it starts
        return var(self._echoes[source, lag].variable)


def without_delays(formula: Expr) -> Expr:
    """Return the formula as it is at time zero, before which nothing has changed."""
    new: dict[Expr, Expr] = {}
    for node in walk([formula]):
        new[node] = new[node.args[0]] if node.op == "delay" else rebuilt(node, [new[a] for a in node.args])
    return new[formula]


def refuse_delays(rate: Expr) -> None:
    """Raise `InputError` if a rate rule reads the past."""
    if any(node.op == "delay" for node in walk([rate])):
        raise InputError(
            "it reads delay(), which a rate rule cannot do. Write it as reactions, or give --rate-rules-as-reactions."
        )


def _refuse_running(formula: Expr, courses: Mapping[str, Course]) -> None:
    for name, course in courses.items():
        if (course.age or CLOCK) in set(names(formula)).intersection(names(course.formula)):
            raise InputError(
                f"delay() reads {name}, or the time by which it runs, and {name} has a rate rule. That is not "
                "supported. Delay only species' amounts (hasOnlySubstanceUnits), parameters and assignment rules."
            )
