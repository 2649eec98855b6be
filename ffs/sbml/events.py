"""SBML events, with their assignments in molecules."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from ffs.errors import InputError
from ffs.model.expr import FALSE, Expr, apply, const
from ffs.model.network import Event
from ffs.sbml.clock import Clock
from ffs.sbml.document import ID, math_of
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
    return tuple(event for event in events if event and event.assignments)


def _event(name: str, element: Element, scope: Scope, clock: Clock) -> Event | None:
    def formula(math: Element) -> Expr:
        value = scope.formula(math)
        scope.require_values(value)
        return clock.without_time(value)

    trigger = element.find("trigger")
    condition, delay, priority = (math_of(element.find(tag)) for tag in ("trigger", "delay", "priority"))
    if trigger is None or condition is None:
        return None
    if delay is not None and scope.formula(delay) is not FALSE:
        raise InputError(
            "it has a delay, which is not supported. Remove the delay; "
            "if the trigger is a time, add the delay to that time."
        )
    assigned = scope.document.assigned_by(element)
    assignments = []
    for target, math in assigned.items():
        value = formula(math)
        if target in scope.document.species:
            size = clock.without_time(scope.size(target))
            if size.op != "const" and scope.document.species[target].get("compartment") in assigned:
                raise InputError(
                    f"it sets both the concentration of {target} and the size of its compartment, so the "
                    f"amount is ambiguous. Give {target} as an amount (hasOnlySubstanceUnits)."
                )
            value = _molecules(scope, target, value, size * scope.scale.species[target])
        assignments.append((target, value))
    return Event(
        name,
        truth(formula(condition)),
        tuple(assignments),
        None if priority is None else formula(priority),
        initially_true=flag(trigger, "initialValue", True),
        persistent=flag(trigger, "persistent", True),
        values_from_trigger_time=flag(element, "useValuesFromTriggerTime", True),
    )


def _molecules(scope: Scope, species: str, value: Expr, factor: Expr) -> Expr:
    molecules = value * factor
    if species not in scope.counts:
        return molecules
    if molecules.op == "const":
        return const(scope.to_count(species, molecules.value))
    # Where the model counts molecules, a fraction is an error, which stops the run.
    return apply("floor", molecules + 0.5) if scope.scale.rounds else molecules
