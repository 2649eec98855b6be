"""Triggers that test the time for equality, such as `time % 24 == 0`.

Whether a running quantity ever equals a number is a matter of rounding. So a test that recurs is replaced by one of a
count: `first + period * count <= time`. An event that fires last in that instant adds 1 to the count.
"""

from __future__ import annotations

import math

from ffs.model.algebra import linear
from ffs.model.errors import InputError
from ffs.model.expr import Expr, apply, const, names, substitute, var, walk
from ffs.model.network import CLOCK, Event
from ffs.sbml.clock import Clock
from ffs.sbml.functions import TIME
from ffs.sbml.scope import Scope

_ROUNDING = 1e-12  # of a period


class Recurrences:
    """Collects the events that count the dates of the triggers that it is shown."""

    def __init__(self, scope: Scope, clock: Clock) -> None:
        self._scope, self._clock = scope, clock
        self.events: dict[tuple[float, float], Event] = {}  # by first date and period

    def without_equalities(self, trigger: Expr) -> Expr:
        """Return the trigger, with a test of a count in place of each equality of what runs with time."""
        ages = (course.age for course in self._scope.courses.values())
        running = {var(name) for name in (CLOCK, *ages) if name}
        for node in walk([trigger]):
            operands = node.args[1:] if node.op == "if" else node.args
            if node.op not in ("floor", "lt", "le", "eq") and not running.isdisjoint(operands):
                running.add(node)
        nodes = walk([trigger], lambda node: node.op not in ("and", "or", "not"))
        tests = [node for node in nodes if node.op == "eq" and not running.isdisjoint(node.args)]
        return substitute(trigger, {test: self._due(test) for test in tests})

    def _due(self, test: Expr) -> Expr:
        # A remainder has one formula for a negative number and one for a positive, and switches choose between them.
        switches = [var(switch.variable) for switch in self._clock.switches]
        early, late = (
            _dates(substitute(test.args[0] - test.args[1], dict.fromkeys(switches, const(on))))
            for on in (0, 1)
        )
        if not (early and late and all(math.isclose(a, b) for a, b in zip(early, late, strict=True))):
            raise InputError(
                "its trigger tests a quantity that runs with time for equality, which holds for no length of time. "
                "If it is to fire when a level is reached, write >= in place of ==, or <= if the quantity falls. If it "
                "is to recur, give it a date that it moves on, as in `due = 24; at (time >= due): due = due + 24`."
            )
        if late not in self.events:
            count = self._scope.document.unused_id("dates_passed")
            self._scope.settings[count] = 0.0
            due = apply("le", late[0] + late[1] * var(count), TIME)
            name = self._scope.document.unused_id("next_date")
            self.events[late] = Event(name, due, ((count, var(count) + 1),), initially_true=False)
        return self.events[late].trigger


def _dates(difference: Expr) -> tuple[float, float] | None:
    """Return the first time at which a sawtooth `a time + b floor(c time + d) + e` is 0, and its period; or None."""
    floors = [node for node in walk([difference]) if node.op == "floor"]
    if len(floors) != 1 or names(difference) != [CLOCK]:
        return None
    inner, outer = linear(floors[0].args[0]), linear(substitute(difference, {floors[0]: var("<floor>")}))
    if not (inner and outer and len(inner.weights) == 1 and len(outer.weights) == 2):
        return None
    slope, pace = outer.weights[CLOCK], inner.weights[CLOCK]
    root, period = -outer.offset / slope, abs(outer.weights["<floor>"] / slope)
    repeats = math.isclose(slope, -outer.weights["<floor>"] * pace, rel_tol=_ROUNDING)
    if not (repeats and -_ROUNDING <= pace * root + inner.offset < 1 - _ROUNDING):
        return None
    first = root % period
    return first * (_ROUNDING < first / period < 1 - _ROUNDING), period
