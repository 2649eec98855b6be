"""From flat SBML to a model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from xml.etree.ElementTree import Element

from ffs.model.algebra import whole
from ffs.model.coarse import coarse_grain
from ffs.model.delays import Echo
from ffs.model.draws import given_flag
from ffs.model.errors import InputError
from ffs.model.expr import Expr, evaluate, names
from ffs.model.model import Model, Source, State
from ffs.model.network import CLOCK, COUNT_LIMIT, Network
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed
from ffs.sbml import annotation
from ffs.sbml.amounts import amount_notices
from ffs.sbml.bioscrape import add_delayed_reactions, with_waits
from ffs.sbml.clock import Clock
from ffs.sbml.counted import AS_REACTIONS, input_notices, sort_rate_rules
from ffs.sbml.document import Document
from ffs.sbml.equations import add_reactions
from ffs.sbml.events import read_events
from ffs.sbml.formulas import check_depth
from ffs.sbml.markup import flag
from ffs.sbml.mathml import MATHML, identifiers
from ffs.sbml.messages import printable, quoted, suggestion, within
from ffs.sbml.names import find_id
from ffs.sbml.reactions import Reactions
from ffs.sbml.scope import Scope, unset_names
from ffs.sbml.units import time_unit
from ffs.sbml.volumes import Volume

_DESCRIBED = 6  # species that delays add, in a notice


def build_model(root: Element, source: Source, volume: Volume | None = None) -> Model:
    """Build the model. A `volume` is turned into the system size, which the model's source then holds."""
    notes = annotation.from_sbml(root)
    delayed = add_delayed_reactions(root)
    document = Document(root)
    sort_rate_rules(document, source.rate_rules_as_reactions)
    notices = list(input_notices(document))
    scope = Scope(document, source.set, volume or source.system_size, notices)
    if volume:
        source = replace(source, system_size=scope.scale.size)
    if document.equations:
        notices.append(add_reactions(scope, source.mass_action))
    clock = Clock(document.unused_id)
    source = _with_reaction_ids(source, document)
    marked = _marked_fast(document, notes)
    reactions = Reactions(scope, clock, source, marked if source.coarse_grain else ())
    events, postponements = read_events(scope, clock)
    laws, waits = with_waits(reactions.all, delayed, scope)
    _check_history(scope)
    notices += reactions.notices()
    if document.model.find("listOfConstraints/constraint") is not None:
        notices.append(
            Notice(Code.CONSTRAINTS, "Constraints do not change the dynamics, and are not checked.")
        )

    counts = {name: count for name, count in scope.counts.items() if name not in reactions.dummies}
    if not counts and not scope.settings:
        remedy = f"Give {AS_REACTIONS}" if document.rate_rules else "Add reactions"
        raise InputError(f"The model has no species that can change. {remedy}, or check the file.")
    settings = scope.settings | {switch.variable: 0.0 for switch in clock.switches}
    initial = (*counts.values(), *settings.values())
    ages = tuple(course.age for course in scope.courses.values() if course.age)
    laws, delays = (*laws, *scope.echoes.stand_ins()), (*scope.echoes, *waits, *postponements)
    network = Network(tuple(counts), initial, laws, tuple(settings), events, clock.switches, ages, delays)
    if clock.is_read and CLOCK in names(*_formulas(network)):
        network = replace(network, initial=(*initial, 0.0), settings=(*settings, CLOCK))
    notices += _delay_notices(network)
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
            if (name not in network.index or name in ages)
            and (name in document.species or (name in document.computed and formula.op != "const"))
        },
        states={
            name: State(condition, _start(name, start, network, document))
            for name, (condition, start) in notes.states.items()
        },
        order_parameters=notes.order_parameters,
        generation_time=notes.generation_time,
        time_unit=time_unit(document),
        notices=(*amount_notices(scope, network), *notices),
        names=document.names,
        implicit_species=reactions.implicit_species,
        molecules_per_unit=_molecules_per_unit(scope, clock, network),
    )
    if source.coarse_grain and marked:
        fast = {name for name, origin in reactions.origin.items() if origin in marked}
        model = coarse_grain(model, fast, document.unused_id)
    return replace(model, notices=model.notices + _stillness(model, scope))


def _delay_notices(network: Network) -> list[Notice]:
    added = [
        f" {delay.variable} is {delay.source} a time {delay.lag:g} earlier."
        if isinstance(delay, Echo)
        else f" {delay.variable} counts the firings whose delay has not ended."
        for delay in network.delays
        if delay.variable in network.species
    ]
    return [Notice(Code.DELAYS, Code.DELAYS.meaning + "".join(added[:_DESCRIBED]))] if network.delays else []


def _check_history(scope: Scope) -> None:
    """Raise `InputError` if an initial assignment may read what a formula of the time was before time zero."""
    document = scope.document
    for name, math in document.starts.items() if scope.echoes.shifts_time else ():
        indirect = (document.rules | document.functions | document.reactions).keys() & identifiers(math)
        if indirect or math.find(f".//{MATHML}csymbol") is not None:
            raise InputError(
                f"The initial assignment for {name} may read delay() of a formula of the time, which is not "
                "supported. Write it with numbers and parameters."
            )


def _name(document: Document) -> str:
    name = document.model.get("name") or document.model.get("id", "model")
    return "model" if name == "__main" else printable(name)


def _formulas(network: Network) -> list[Expr]:
    formulas = [reaction.propensity for reaction in network.reactions]
    for event in network.events:
        formulas += [
            event.trigger,
            event.priority or event.trigger,
            *(v for _, v in event.assignments + event.sizes),
        ]
    return formulas


def _symbols(scope: Scope, clock: Clock, network: Network, notices: list[Notice]) -> dict[str, Expr]:
    """Each id that can be computed from a state of the network, with species in molecules."""
    symbols, left_out = {}, []
    for name in scope.document.quantities:
        formula = clock.with_switches(scope.molecules.get(name) or scope.values[name])
        if _is_computable(formula, network):
            symbols[name] = formula
        elif name in scope.document.computed:
            left_out.append(f"{name} (needs {listed(unset_names(formula)) or 'time'})")
    if left_out:
        message = f"These rules do not affect the dynamics and are not reported: {listed(left_out)}."
        notices.append(Notice(Code.UNREPORTED, message))
    return symbols


def _molecules_per_unit(scope: Scope, clock: Clock, network: Network) -> dict[str, Expr]:
    factors = {name: clock.with_switches(scope.molecules_per_unit(name)) for name in scope.document.species}
    return {name: factor for name, factor in factors.items() if _is_computable(factor, network)}


def _is_computable(formula: Expr, network: Network) -> bool:
    return all(variable in network.index for variable in names(formula))


def _start(
    state: str, amounts: Mapping[str, float], network: Network, document: Document
) -> tuple[float, ...] | None:
    point = list(network.initial)
    with within(f"the start of state {quoted(state)}"):
        for given, amount in amounts.items():
            name = find_id(given, document.ids, document.names) or given
            if name not in network.index or name == CLOCK:
                remedy = "Remove it." if name in document.ids else suggestion(name, network.species)
                raise InputError(f"{quoted(name)} is not a counted species. {remedy}")
            count = amount if name in network.settings else whole(amount)
            if count is None or (name not in network.settings and not 0 <= count < COUNT_LIMIT):
                raise InputError(f"{name} is {amount:g}. Give a whole number of molecules, 0 or more.")
            point[network.index[name]] = count
            if given_flag(name) in network.settings:
                point[network.index[given_flag(name)]] = 1.0
    for echo in (delay for delay in network.delays if isinstance(delay, Echo)):
        point[network.index[echo.variable]] = point[network.index[echo.source]]
    return tuple(point) if amounts else None


def _reaction_ids(given: Iterable[str], document: Document, role: str) -> list[str]:
    def find(text: str) -> str | None:
        return find_id(text, document.reactions, document.reaction_names)

    ids = []
    for text in given:
        for word in [text] if find(text) else text.replace(",", " ").split():
            if (id := find(word)) is None:
                known = [*document.reactions, *document.reaction_names.values()]
                raise InputError(f"{quoted(word)} is {role} but is not a reaction. {suggestion(word, known)}")
            ids.append(id)
    return sorted(set(ids))


def _with_reaction_ids(source: Source, document: Document) -> Source:
    """In one spelling and order, so that a run folder knows the same choice again."""
    one_way = _reaction_ids(source.one_way, document, "to run one way")
    split = _reaction_ids(source.split, document, "to be split")
    if both := [name for name in one_way if name in split]:
        raise InputError(f"{listed(both)} cannot both run one way and be split. Choose one.")
    return replace(source, one_way=tuple(one_way), split=tuple(split))


def _marked_fast(document: Document, notes: annotation.Annotation) -> set[str]:
    flagged = (name for name, element in document.reactions.items() if flag(element, "fast"))
    return {*_reaction_ids(notes.fast, document, "marked fast"), *flagged}


def _stillness(model: Model, scope: Scope) -> tuple[Notice, ...]:
    network = model.network
    if network.events or network.reads_time:
        return ()
    # Reactions are tried in small batches, as nearly always one of the first can fire.
    for first in range(0, len(network.reactions), 64):
        propensities = [reaction.propensity for reaction in network.reactions[first : first + 64]]
        values = {name: network.initial[network.index[name]] for name in names(*propensities)}
        if any(evaluate(propensities, values)):
            return ()
    message = "No reaction can fire from the initial amounts. Change those, or a rate constant, with --set ID=VALUE."
    if lost := listed(scope.rounded_away):
        message = f"No reaction can fire, as {lost} is rounded to 0 molecules. Give a larger --system-size or --volume."
    return (Notice(Code.NOTHING_CAN_FIRE, message + scope.scale.if_counts),)
