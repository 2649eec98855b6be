"""An event with a delay, as events that have none."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from ffs.model.algebra import linear
from ffs.model.delays import Postponement
from ffs.model.expr import FALSE, TRUE, Expr, apply, const, names, substitute, var
from ffs.model.network import CLOCK, Event
from ffs.sbml.functions import TIME
from ffs.sbml.scope import Scope

_FIRST = const(math.inf)  # the priority of the bookkeeping, which must see the state that set off the trigger


class Trigger(NamedTuple):
    condition: Expr
    initially_true: bool
    persistent: bool


class Postponed(NamedTuple):
    """The event that is due has the trigger `delay.variable`, must set that to 0, and assigns `values`."""

    delay: Postponement
    bookkeeping: list[Event]
    values: dict[str, Expr]


def shifted(trigger: Trigger, delay: Expr) -> Expr | None:
    """Return a condition that turns true `delay` after the trigger, if that reads only the time. Else return None."""
    condition = trigger.condition
    if delay.op != "const" or set(names(condition)) - {CLOCK}:
        return None
    later = substitute(condition, {TIME: TIME - delay})
    form = linear(condition.args[1] - condition.args[0]) if condition.op in ("lt", "le") else None
    stays_true = condition.op == "const" or (form is not None and form.weights.get(CLOCK, 0) > 0)
    if stays_true and substitute(condition, {TIME: FALSE}) is FALSE:
        return later
    if stays_true or trigger.persistent:
        begun = apply("le", delay, TIME)
        return (
            apply("or", apply("not", begun), later) if trigger.initially_true else apply("and", begun, later)
        )
    return None


def postponed(
    name: str, trigger: Trigger, delay: Expr, values: Mapping[str, Expr], early: bool, scope: Scope
) -> Postponed:
    """Add the settings that a delayed event needs to `scope`. Its `values` are from trigger time if it is `early`."""

    def setting(role: str) -> str:
        scope.settings[own := scope.document.unused_id(f"{name}_{role}")] = 0.0
        return own

    due, wait, count = setting("due"), setting("delay"), setting("pending")
    kept = {target: value for target, value in values.items() if early and value.op != "const"}
    carried = {target: (setting(f"{target}_saved"), setting(target)) for target in kept}
    at_once = apply("eq", delay, 0)
    begun = {wait: delay, count: var(count) + apply("not", at_once)}
    begun |= {saved: kept[target] for target, (saved, _) in carried.items()}
    if at_once is not FALSE:  # with a delay of 0 it takes its turn among the events of this instant
        handed = {due: TRUE} | {new: kept[target] for target, (_, new) in carried.items()}
        begun |= {new: apply("if", at_once, value, var(new)) for new, value in handed.items()}
    events = [Event(name, trigger.condition, tuple(begun.items()), _FIRST, trigger.initially_true)]
    if not trigger.persistent:
        cleared = tuple((own, FALSE) for own in (due, wait, count))
        events.append(Event(name, apply("not", trigger.condition), cleared, _FIRST))
    return Postponed(
        Postponement(name, due, wait, count, tuple(carried.values())),
        events,
        {**values, **{target: var(new) for target, (_, new) in carried.items()}},
    )
