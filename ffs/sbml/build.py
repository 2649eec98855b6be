"""From flat SBML to a model."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from xml.etree.ElementTree import Element

from ffs.errors import InputError
from ffs.model.coarse import coarse_grain
from ffs.model.expr import Expr, evaluate, names
from ffs.model.model import Model, Notice, Source, State
from ffs.model.network import Network
from ffs.model.wording import listed
from ffs.sbml import annotation
from ffs.sbml.clock import Clock
from ffs.sbml.document import Document
from ffs.sbml.events import read_events
from ffs.sbml.formulas import check_depth
from ffs.sbml.markup import flag
from ffs.sbml.messages import quoted, suggestion, within
from ffs.sbml.reactions import Reactions
from ffs.sbml.scope import Scope, unset_names, whole
from ffs.sbml.units import time_unit


def build_model(root: Element, source: Source) -> Model:
    notes = annotation.from_sbml(root)
    document = Document(root)
    notices: list[Notice] = []
    scope = Scope(document, source.set, source.system_size, notices)
    clock = Clock(document.unused_id)
    reactions = Reactions(scope, clock)
    events = read_events(scope, clock)
    notices += reactions.notices()
    if document.model.find("listOfConstraints/constraint") is not None:
        notices.append(Notice("constraints", "Constraints do not change the dynamics, and are not checked."))

    counts = {name: count for name, count in scope.counts.items() if name not in reactions.dummies}
    if not counts and not scope.settings:
        raise InputError("The model has no species that can change. Add reactions, or check the file.")
    settings = scope.settings | {switch.variable: 0.0 for switch in clock.switches}
    initial = (*counts.values(), *settings.values())
    network = Network(tuple(counts), initial, reactions.all, tuple(settings), events, clock.switches)
    symbols = _symbols(scope, clock, network, notices)
    check_depth([*symbols.values(), *_formulas(network)])
    model = Model(
        name=_name(document),
        network=network,
        source=source,
        symbols=symbols,
        observables={
            name: formula
            for name, formula in symbols.items()
            if name not in network.index
            and (name in document.species or (name in document.rules and formula.op != "const"))
        },
        states={
            name: State(condition, _start(name, start, network, document))
            for name, (condition, start) in notes.states.items()
        },
        order_parameters=notes.order_parameters,
        generation_time=notes.generation_time,
        time_unit=time_unit(document),
        notices=tuple(notices),
    )
    marked = _marked_fast(document, notes)
    if source.coarse_grain and marked:
        fast = {name for name, origin in reactions.origin.items() if origin in marked}
        model = coarse_grain(model, fast, document.unused_id)
    return replace(model, notices=model.notices + _stillness(model))


def _name(document: Document) -> str:
    name = document.model.get("name") or document.model.get("id", "model")
    return "model" if name == "__main" else "".join(c if c.isprintable() else " " for c in name)


def _formulas(network: Network) -> list[Expr]:
    formulas = [reaction.propensity for reaction in network.reactions]
    for event in network.events:
        formulas += [event.trigger, event.priority or event.trigger, *(v for _, v in event.assignments)]
    return formulas


def _symbols(scope: Scope, clock: Clock, network: Network, notices: list[Notice]) -> dict[str, Expr]:
    """Each id that can be computed from a state of the network, with species in molecules."""
    symbols, left_out = {}, []
    for name in scope.document.quantities:
        formula = scope.molecules.get(name) or scope.values[name]
        with suppress(InputError):
            formula = clock.without_time(formula)
        if all(variable in network.index for variable in names(formula)):
            symbols[name] = formula
        elif name in scope.document.rules:
            left_out.append(f"{name} (needs {listed(unset_names(formula)) or 'time'})")
    if left_out:
        message = f"These rules do not affect the dynamics and are not reported: {listed(left_out)}."
        notices.append(Notice("unreported", message))
    return symbols


def _start(
    state: str, amounts: Mapping[str, float], network: Network, document: Document
) -> tuple[float, ...] | None:
    point = list(network.initial)
    with within(f"the start of state {quoted(state)}"):
        for name, amount in amounts.items():
            if name not in network.index:
                remedy = "Remove it." if name in document.ids else suggestion(name, network.species)
                raise InputError(f"{quoted(name)} is not a counted species. {remedy}")
            count = amount if name in network.settings else whole(amount)
            if count is None or (name not in network.settings and not 0 <= count <= 2**53):
                raise InputError(f"{name} is {amount:g}. Give a whole number of molecules, 0 or more.")
            point[network.index[name]] = count
    return tuple(point) if amounts else None


def _marked_fast(document: Document, notes: annotation.Annotation) -> set[str]:
    for name in notes.fast:
        if name not in document.reactions:
            raise InputError(
                f"{quoted(name)} is marked fast but is not a reaction. {suggestion(name, document.reactions)}"
            )
    return {*notes.fast, *(name for name, element in document.reactions.items() if flag(element, "fast"))}


def _stillness(model: Model) -> tuple[Notice, ...]:
    network = model.network
    if network.events or network.switches:
        return ()
    # Reactions are tried in small batches, as nearly always one of the first can fire.
    for first in range(0, len(network.reactions), 64):
        propensities = [reaction.propensity for reaction in network.reactions[first : first + 64]]
        values = {name: network.initial[network.index[name]] for name in names(*propensities)}
        if any(evaluate(propensities, values)):
            return ()
    message = "No reaction can fire from the initial amounts. Give some with --set ID=VALUE."
    return (Notice("nothing-can-fire", message),)
