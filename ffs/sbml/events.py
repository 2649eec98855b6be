"""SBML events, with their assignments in molecules."""

from __future__ import annotations

from dataclasses import replace
from xml.etree.ElementTree import Element

from ffs.model.draws import given_flag
from ffs.model.errors import InputError
from ffs.model.expr import FALSE, TRUE, Expr, apply, const, names, var, walk
from ffs.model.network import CLOCK, Event
from ffs.sbml.clock import Clock
from ffs.sbml.document import ID, Document, math_of
from ffs.sbml.functions import truth
from ffs.sbml.markup import flag
from ffs.sbml.messages import within
from ffs.sbml.scope import Scope


def read_events(scope: Scope, clock: Clock) -> tuple[Event, ...]:
    events = []
    for position, element in enumerate(scope.document.events, 1):
        name = element.get("id", "")
        name = scope.document.unused_id(name if ID.fullmatch(name) else f"event_{position}")
        with within(f"event {name}"):
            events.append(_event(name, element, scope, clock))
    found = [event for event in events if event and event.assignments]
    return tuple(_with_initial_draws(found, scope) if scope.drawn else found)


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
    waiting = apply("lt", apply("add", *(var(given_flag(name)) for name in scope.drawn)), len(scope.drawn))
    held = (replace(e, trigger=apply("if", waiting, float(e.initially_true), e.trigger)) for e in events)
    return [Event(document.unused_id("initial_draws"), waiting, tuple(values.items()), None, False), *held]


def _event(name: str, element: Element, scope: Scope, clock: Clock) -> Event | None:
    def formula(math: Element, random: bool = False) -> Expr:
        value = scope.formula(math, random)
        scope.require_values(value)
        return clock.with_switches(value)

    trigger = element.find("trigger")
    condition, delay, priority = (math_of(element.find(tag)) for tag in ("trigger", "delay", "priority"))
    if trigger is None or condition is None:
        return None
    if delay is not None and scope.formula(delay) is not FALSE:
        raise InputError(
            "it has a delay, which is not supported. Remove the delay; "
            "if the trigger is a time, add the delay to that time."
        )
    fires = truth(formula(condition))
    _refuse_instants(fires, scope)
    document, assigned = scope.document, scope.document.assigned_by(element)
    values = {target: formula(math, random=True) for target, math in assigned.items()}
    early = flag(element, "useValuesFromTriggerTime", True)
    sizes = {
        target: clock.with_switches(scope.size(target))
        for target in values
        if target in scope.held_in_molecules
    }
    # Another event of the same instant may change a size between this one's trigger and its firing.
    resized = {
        target: size for target, size in sizes.items() if early and _others_set(document, element, size)
    }
    if resized and all(value.op == "const" for value in values.values()):
        early, resized = False, {}  # constants are the same when the event fires
    for target, size in sizes.items():
        if size.op != "const" and document.species[target].get("compartment") in assigned:
            raise InputError(
                f"it sets both the concentration of {target} and the size of its compartment, so the "
                f"amount is ambiguous. Give {target} as an amount (hasOnlySubstanceUnits)."
            )
        per_unit = scope.scale.species[target]
        values[target] = (
            values[target] * per_unit
            if target in resized
            else _molecules(scope, target, values[target], size * per_unit)
        )
    rounds = bool(resized) and scope.scale.rounds
    for target, course in scope.courses.items():
        if target in values:
            values |= course.restart(values.pop(target))
        elif course.origin and assigned.keys() & course.reads:  # it runs on from where it is
            values |= course.restart(course.formula)
            if early and _others_set(document, element, var(target)):
                values[course.origin], resized[course.origin] = TRUE, course.formula
    return Event(
        name,
        fires,
        tuple(values.items()),
        None if priority is None else formula(priority),
        initially_true=flag(trigger, "initialValue", True),
        persistent=flag(trigger, "persistent", True),
        values_from_trigger_time=early,
        sizes=tuple(resized.items()),
        rounds=rounds,
    )


def _refuse_instants(trigger: Expr, scope: Scope) -> None:
    """Whether a running quantity ever equals a number is a matter of rounding."""
    running = {var(name) for name in (CLOCK, *(course.age for course in scope.courses.values())) if name}
    for node in walk([trigger]):
        operands = node.args[1:] if node.op == "if" else node.args
        if node.op not in ("floor", "lt", "le", "eq") and not running.isdisjoint(operands):
            running.add(node)
    for node in walk([trigger], lambda node: node.op not in ("and", "or", "not")):
        if node.op == "eq" and not running.isdisjoint(node.args):
            raise InputError(
                "its trigger tests a quantity that runs with time for equality, which holds for no length of "
                "time. Write >= in place of ==."
            )


def _others_set(document: Document, event: Element, formula: Expr) -> bool:
    events = document.events
    return any(name in document.assigned_by(e) for name in names(formula) for e in events if e is not event)


def _molecules(scope: Scope, species: str, value: Expr, factor: Expr) -> Expr:
    molecules = value * factor
    if species not in scope.counts:
        return molecules
    if molecules.op == "const":
        return const(scope.to_count(species, molecules.value))
    # Where the model counts molecules, a fraction is an error, which stops the run.
    return apply("floor", molecules + 0.5) if scope.scale.rounds else molecules
