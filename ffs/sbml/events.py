"""SBML events, with their assignments in molecules."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from xml.etree.ElementTree import Element

from ffs.model.delays import Postponement
from ffs.model.draws import given_flag
from ffs.model.errors import InputError
from ffs.model.expr import FALSE, TRUE, Expr, apply, const, names, var
from ffs.model.network import Event
from ffs.sbml.clock import Clock
from ffs.sbml.document import ID, math_of
from ffs.sbml.event_delays import Trigger, postponed, shifted
from ffs.sbml.functions import truth
from ffs.sbml.markup import flag
from ffs.sbml.messages import within
from ffs.sbml.recurrences import Recurrences
from ffs.sbml.scope import Scope


def read_events(scope: Scope, clock: Clock) -> tuple[tuple[Event, ...], tuple[Postponement, ...]]:
    """Return the model's events with those that its delays and recurring dates need, and the delays."""
    reader = _Reader(scope, clock)
    for position, element in enumerate(scope.document.events, 1):
        name = element.get("id", "")
        name = scope.document.unused_id(name if ID.fullmatch(name) else f"event_{position}")
        with within(f"event {name}"):
            reader.read(name, element)
    found = [*reader.events, *reader.recurrences.events.values()]
    return tuple(_with_initial_draws(found, scope) if scope.drawn else found), tuple(reader.delays)


def _with_initial_draws(events: list[Event], scope: Scope) -> list[Event]:
    """One more event makes the draws at time zero. Until it has, no other trigger changes."""
    document, values = scope.document, {}
    for name, value in scope.drawn.items():
        if (given := given_flag(name)) in document.ids:
            raise InputError(f"The id {given} is needed for the random initial value of {name}. Rename it.")
        with within(f"the formula for {name}"):
            scope.require_values(value)
        if name in scope.held_in_molecules:
            value = _molecules(scope, name, value, const(scope.scale.species[name]))
        for target, new in (
            scope.courses[name].restart(value) if name in scope.courses else {name: value}
        ).items():
            values[target] = apply("if", var(given), var(target), new)
        values[given], scope.settings[given] = TRUE, 0.0
    for echo in scope.echoes:  # a value that is drawn has held since before time zero
        if echo.source in values:
            values[echo.variable] = values[echo.source]
    waiting = apply("lt", apply("add", *(var(given_flag(name)) for name in scope.drawn)), len(scope.drawn))
    held = (replace(e, trigger=apply("if", waiting, float(e.initially_true), e.trigger)) for e in events)
    return [Event(document.unused_id("initial_draws"), waiting, tuple(values.items()), None, False), *held]


class _Reader:
    """Collects the events and the delays."""

    def __init__(self, scope: Scope, clock: Clock) -> None:
        self._scope, self._clock, self._document = scope, clock, scope.document
        self.recurrences = Recurrences(scope, clock)
        self.events: list[Event] = []
        self.delays: list[Postponement] = []

    def read(self, name: str, element: Element) -> None:
        written = element.find("trigger")
        test, lag, priority = (math_of(element.find(tag)) for tag in ("trigger", "delay", "priority"))
        assigned = self._document.assigned_by(element)
        if written is None or test is None or not assigned:
            return
        flags = flag(written, "initialValue", True), flag(written, "persistent", True)
        trigger = Trigger(truth(self._formula(test)), *flags)
        values = {target: self._formula(math, random=True) for target, math in assigned.items()}
        early = flag(element, "useValuesFromTriggerTime", True)
        delay = FALSE if lag is None else self._formula(lag, random=True)
        if delay.op == "const" and not delay.value >= 0:
            raise InputError(f"its delay is {delay.value:g}. Give a time of 0 or more.")

        saves_values = early and names(*values.values())
        if delay is not FALSE and not saves_values and (later := shifted(trigger, delay)):
            trigger, early, delay = trigger._replace(condition=later), False, FALSE
        condition = self.recurrences.without_equalities(self._clock.with_switches(trigger.condition))
        trigger = trigger._replace(condition=truth(condition))
        values = {target: self._clock.with_switches(value) for target, value in values.items()}
        done: dict[str, Expr] = {}
        if delay is not FALSE:
            own = postponed(name, trigger, self._clock.with_switches(delay), values, early, self._scope)
            self.events += own.bookkeeping
            self.delays.append(own.delay)
            due = Trigger(apply("lt", 0, var(own.delay.variable)), False, trigger.persistent)
            trigger, values, early, done = due, own.values, False, {own.delay.variable: FALSE}

        rank = None if priority is None else self._clock.with_switches(self._formula(priority, random=True))
        event = Event(name, trigger.condition, (), rank, trigger.initially_true, trigger.persistent, early)
        event = self._with_assignments(event, element, values)
        self.events.append(replace(event, assignments=(*event.assignments, *done.items())))

    def _formula(self, math: Element, random: bool = False) -> Expr:
        value = self._scope.formula(math, random)
        self._scope.require_values(value)
        return value

    def _with_assignments(self, event: Event, element: Element, given: Mapping[str, Expr]) -> Event:
        """Return the event with the values that it is `given`, which are in the model's units, in the network's."""
        scope, values = self._scope, dict(given)
        early = event.values_from_trigger_time
        others = self._changed_by(other for other in self._document.events if other is not element)
        sizes = {
            name: self._clock.with_switches(scope.size(name))
            for name in values
            if name in scope.held_in_molecules
        }
        # Another event of the same instant may change a size between this one's trigger and its firing.
        resized = {
            target: size for target, size in sizes.items() if early and others.intersection(names(size))
        }
        if resized and all(value.op == "const" for value in values.values()):
            early, resized = False, {}  # constants are the same when the event fires
        for target, size in sizes.items():
            if self._changed_by([element]).intersection(names(size)):
                raise InputError(
                    f"it sets both the concentration of {target} and the size of its compartment, or what that "
                    f"size follows, so the amount is ambiguous. Give {target} as an amount (hasOnlySubstanceUnits), "
                    "or set it in a second event of lower priority."
                )
            per_unit = scope.scale.species[target]
            if target in resized:
                values[target] *= per_unit
            else:
                values[target] = _molecules(scope, target, values[target], size * per_unit)
        rounds, continues = bool(resized) and scope.scale.rounds, set[str]()
        for target, course in scope.courses.items():
            if target in values:
                values |= course.restart(values.pop(target))
            elif course.origin and (coefficients := given.keys() & course.reads):
                carried = course.restart(course.formula)  # it runs on from where it is
                values, continues = values | carried, continues | carried.keys() | coefficients
                if early and course.origin in others:
                    values[course.origin], resized[course.origin] = TRUE, course.formula
        return replace(
            event,
            assignments=tuple(values.items()),
            values_from_trigger_time=early,
            sizes=tuple(resized.items()),
            rounds=rounds,
            continues=frozenset(continues),
        )

    def _changed_by(self, elements: Iterable[Element]) -> set[str]:
        """Return the variables of the network that hold the quantities which these events assign."""
        assigned = {name for element in elements for name in self._document.assigned_by(element)}
        courses = (course for name, course in self._scope.courses.items() if name in assigned)
        return assigned | {name for course in courses for name in course.restart(FALSE)}


def _molecules(scope: Scope, species: str, value: Expr, factor: Expr) -> Expr:
    molecules = value * factor
    if species not in scope.counts:
        return molecules
    if molecules.op == "const":
        return const(scope.to_count(species, molecules.value))
    # Where the model counts molecules, a fraction is an error, which stops the run.
    return apply("floor", molecules + 0.5) if scope.scale.rounds else molecules
