"""What each id of a model stands for: a number at time zero, and a formula from then on."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Mapping
from functools import cached_property
from math import ceil, floor, inf, isnan, log10
from xml.etree.ElementTree import Element

from ffs.model.algebra import whole
from ffs.model.draws import at_centre, draws_in
from ffs.model.errors import InputError
from ffs.model.expr import FALSE, TRUE, Expr, const, names, substitute, var, walk
from ffs.model.network import COUNT_LIMIT
from ffs.model.notices import Code, Notice
from ffs.model.tables import as_table
from ffs.model.wording import listed
from ffs.sbml.document import Document, local_parameters, math_of
from ffs.sbml.echoes import Echoes, refuse_delays, without_delays
from ffs.sbml.functions import ONE_MOLECULE, TIME
from ffs.sbml.integration import ACCURACY
from ffs.sbml.limits import EXPANSION_PER_REACTION, MAX_EXPANSION
from ffs.sbml.markup import flag, quantity
from ffs.sbml.mathml import Translator, identifiers, in_order
from ffs.sbml.messages import quoted, suggestion, within
from ffs.sbml.overrides import resolve_overrides
from ffs.sbml.rate_rules import Course, solve_rate_rules
from ffs.sbml.units import ASK, Start, choose_scale
from ffs.sbml.volumes import Volume

_UNSET = "<unset>"  # marks a quantity with no value, which is an error only if something needs it
_SIZES = {"compartment": "size", "speciesReference": "stoichiometry"}


def unset_names(*formulas: Expr) -> list[str]:
    return [name.removeprefix(_UNSET) for name in names(*formulas) if name.startswith(_UNSET)]


class Scope:
    """`values` are in the model's own units. `counts` and `settings` hold species in molecules.

    Where an initial value is random, these hold a typical one, and `drawn` its formula: for a species, its amount.
    """

    def __init__(
        self,
        document: Document,
        overrides: Mapping[str, float],
        system_size: float | Volume | None,
        notices: list[Notice],
    ) -> None:
        self.document, self._notices = document, notices
        self._translator = self._new_translator()
        self._overrides, self._set_concentrations = resolve_overrides(document, overrides)
        self._assumed: dict[str, list[str]] = {"compartment": [], "species": []}
        self._valued: set[Expr] = set()  # so that a rule is searched once, however many laws read it
        self._amounts: dict[str, Expr] = {}
        self._delayed: dict[str, Expr] = {}  # what the ids stand for that `written` puts in place of delays
        self._added: dict[str, Expr] = {}  # the laws of reactions that the file does not have

        self.initial: dict[str, Expr] = {}
        for name in self._order(document.starts | document.rules):
            self.initial[name] = self._initial_value(name)
        self.drawn = self._set_draws_aside()
        reacting = {n: self.number(self._amounts[n]) for n in document.species if n in document.reacting}
        sizes = {n: self.initial[n].value for n in document.compartments if self.initial[n].op == "const"}
        self.scale = choose_scale(document, reacting, system_size, Start(self._initial_rates, sizes))

        self.counts: dict[str, float] = {}
        self.settings: dict[str, float] = {}
        self.echoes = Echoes(self.counts, self.settings, document.unused_id)
        self.molecules: dict[str, Expr] = {}  # of every species
        # The rest keep the model's units.
        self.held_in_molecules = document.species.keys() - document.computed
        self._place_species()
        self.values: dict[str, Expr] = {}
        self.courses = self._solve_rate_rules() if document.rate_rules else {}
        for name in self._order(document.rules):
            self.values[name] = self._running_value(name)
        self._report_assumptions()

    def formula(self, math: Element, random: bool = False) -> Expr:
        return self._translate(math, self.values, random=random)

    def law(self, reaction: str, values: Mapping[str, Expr] | None = None) -> Expr:
        if reaction in self._added:
            return self.valued(self._added[reaction])
        law = self.document.reactions[reaction].find("kineticLaw")
        math = math_of(law)
        if law is None or math is None:
            raise InputError(f"Reaction {reaction} has no rate law. Give it one, or remove it.")
        with within(f"the law of reaction {reaction}"):
            local = {
                name: self._parameter(f"{reaction}.{name}", e) for name, e in local_parameters(law).items()
            }
            return self._translate(math, self.values if values is None else values, local)

    def written_law(self, reaction: str) -> tuple[Expr, dict[Expr, Expr]]:
        """The law with ids in place of numbers, so that its form shows, and what each of those stands for."""
        if reaction in self._added:
            return self._added[reaction], self._meanings(self._added[reaction])
        translator, written = self._written
        law = self.document.reactions[reaction].find("kineticLaw")
        math = math_of(law)
        assert law is not None and math is not None  # `law` has been called
        local = {f"{reaction}.{name}": element for name, element in local_parameters(law).items()}
        ids = ChainMap({full.partition(".")[2]: var(full) for full in local}, written)
        formula = translator.translate(math, ids.__getitem__)
        own = {var(full): self._parameter(full, element) for full, element in local.items()}
        formula = self._with_named_delays(formula, own)
        return formula, self._meanings(formula) | own

    def written(self, math: Element) -> Expr:
        """Return the formula with ids in place of numbers. Call `formula` first, which checks those ids."""
        translator, written = self._written
        return self._with_named_delays(translator.translate(math, written.__getitem__), {})

    def valued(self, written: Expr) -> Expr:
        """Return a formula of ids with each replaced by what it stands for."""
        return substitute(written, self._meanings(written))

    def add_reaction(self, element: Element, written_law: Expr) -> None:
        """Add a reaction to the document. Its law is a formula of ids."""
        self.document.reactions[element.attrib["id"]] = element
        self._added[element.attrib["id"]] = written_law

    def _meanings(self, written: Expr) -> dict[Expr, Expr]:
        values = ChainMap(self._delayed, self.values)
        return {var(name): values[name] for name in names(written) if name in values}

    def _with_named_delays(self, written: Expr, local: Mapping[Expr, Expr]) -> Expr:
        """Return a formula of ids with a new id in place of each `delay`. `local` gives the local parameters."""
        named = {}
        for node in walk([written]) if self._translator.has_delays else ():
            if node.op == "delay":
                value = self.echoes.resolve(substitute(node, {**self._meanings(node), **local}), self.courses)
                name = next(
                    (n for n, x in self._delayed.items() if x is value), f"<delay {len(self._delayed)}>"
                )
                self._delayed[name], named[node] = value, var(name)
        return substitute(written, named) if named else written

    @cached_property
    def _written(self) -> tuple[Translator, dict[str, Expr]]:
        translator, written = self._new_translator(), dict[str, Expr]()
        for name, value in self.values.items():
            opened = name in self.document.rules and value.op not in ("const", "table")
            written[name] = (
                translator.translate(self.document.rules[name], written.__getitem__) if opened else var(name)
            )
        return translator, written

    def _new_translator(self) -> Translator:
        budget = MAX_EXPANSION + EXPANSION_PER_REACTION * len(self.document.reactions)
        return Translator(self.document.functions, budget)

    def _initial_rates(self) -> list[float]:
        rates = (self.law(name, self.initial) for name in self.document.reactions)
        return [rate.value for rate in rates if rate.op == "const" and not isnan(rate.value)]

    def require_values(self, formula: Expr) -> None:
        nodes = walk([formula], self._valued.__contains__)
        if unset := unset_names(*(node for node in nodes if node.op == "var")):
            raise InputError(
                f"no value is given for {listed(unset)}. Give one in the file, or --set {unset[0]}=VALUE."
            )
        self._valued.update(nodes)

    def number(self, formula: Expr) -> float:
        """The value of a formula of the initial values."""
        with within("the initial values"):
            self.require_values(formula)
        return formula.value

    def size(self, species: str, values: Mapping[str, Expr] | None = None) -> Expr:
        """What the species' symbol is multiplied by to give its amount."""
        element = self.document.species[species]
        if flag(element, "hasOnlySubstanceUnits"):
            return TRUE
        return self._compartment_size(element, self.values if values is None else values)

    def molecules_per_unit(self, species: str) -> Expr:
        """Of the species' concentration."""
        size = self.values.get(self.document.species[species].get("compartment", ""), TRUE)
        return size * self.scale.species[species]

    def to_count(self, species: str, molecules: float) -> float:
        if not -1e-9 <= molecules < COUNT_LIMIT:
            remedy = "Give a smaller --system-size or --volume." if molecules > 0 else "Correct it."
            raise InputError(f"{species} would hold {molecules:g} molecules, outside 0 to 2^53 - 1. {remedy}")
        if whole(molecules) is None and not self.scale.rounds:
            rounding = " A size of 1 only rounds the amounts." if molecules > 1 else ""
            raise InputError(
                f"{species} would hold {molecules:.12g} molecules, not a whole number. {ASK}.{rounding}"
            )
        return float(floor(molecules + 0.5)) if molecules % 1 else molecules

    def _translate(
        self,
        math: Element,
        values: Mapping[str, Expr],
        local: Mapping[str, Expr] | None = None,
        random: bool = False,
    ) -> Expr:
        def lookup(name: str) -> Expr:
            found = (local and local.get(name)) or values.get(name)
            if found is None:
                raise InputError(f"{quoted(name)} is not defined. {suggestion(name, self.document.ids)}")
            if found is TRUE and name in self.document.compartments:
                self._note_size(name)
            return found

        formula = self._translator.translate(math, lookup, FALSE if values is self.initial else TIME, random)
        if self._translator.has_delays and values is self.initial:
            return without_delays(formula)
        if self._translator.has_delays and values is self.values:
            return self.echoes.resolve(formula, self.courses)
        return formula

    def _order(self, formulas: Mapping[str, Element]) -> list[str]:
        """Every quantity, and each reaction whose rate is read, after those that it is computed from."""
        document = self.document
        needs: dict[str, list[str]] = {name: [] for name in document.quantities}
        for name, math in formulas.items():
            needs[name] = [] if name in self._overrides else identifiers(math)
        for name, element in document.species.items():
            given = "initialConcentration" in element.attrib or name in self._set_concentrations
            if given or not flag(element, "hasOnlySubstanceUnits"):
                needs[name].append(element.get("compartment", ""))
        for name in sorted(document.reactions.keys() & set(identifiers(document.model))):
            law = document.reactions[name].find("kineticLaw")
            needs[name] = (
                [] if law is None else [n for n in identifiers(law) if n not in local_parameters(law)]
            )
        return in_order(needs)

    def _initial_value(self, name: str) -> Expr:
        document = self.document
        if name in document.reactions:
            return self.law(name, self.initial)
        element = document.quantities[name]
        math = document.starts.get(name, document.rules.get(name))
        if math is not None and name not in self._overrides:
            with within(f"the formula for {name}"):
                value = self._translate(math, self.initial, random=name in document.starts)
            if name in document.species:
                self._amounts[name] = value * self.size(name, self.initial)
            return value
        if name in document.parameters:
            return self._parameter(name, element)
        if name in document.species:
            self._amounts[name] = self._initial_amount(name, element)
            return self._amounts[name] / self.size(name, self.initial)
        return const(self._overrides.get(name, quantity(element, _SIZES[element.tag], 1.0)))

    def _set_draws_aside(self) -> dict[str, Expr]:
        document, drawn = self.document, {}
        for name in [name for name, value in self.initial.items() if value.args and draws_in(value)]:
            formula, self.initial[name] = self.initial[name], at_centre(self.initial[name])
            if name in document.quantities and name not in document.rules:
                drawn[name] = formula
        for name, amount in self._amounts.items():
            if name in document.rate_rules:
                continue  # an input is drawn in its own units, as a parameter is
            if amount.args and draws_in(amount) and name not in document.rules:
                drawn[name], self._amounts[name] = amount, at_centre(amount)
            else:
                drawn.pop(name, None)
        document.event_targets.update(drawn)
        return drawn

    def _initial_amount(self, name: str, element: Element) -> Expr:
        if name in self._set_concentrations:
            return self._overrides[name] * self._compartment_size(element, self.initial)
        if name in self._overrides:
            return const(self._overrides[name])
        if "initialConcentration" in element.attrib:
            if "initialAmount" in element.attrib:
                raise InputError(f"{name} has an initial amount and an initial concentration. Remove one.")
            return quantity(element, "initialConcentration", 0) * self._compartment_size(
                element, self.initial
            )
        if "initialAmount" not in element.attrib:
            self._assumed["species"].append(name)
        return const(quantity(element, "initialAmount", 0.0))

    def _parameter(self, name: str, element: Element) -> Expr:
        if name in self._overrides:
            return const(self._overrides[name])
        return const(quantity(element, "value", 0.0)) if "value" in element.attrib else var(_UNSET + name)

    def _compartment_size(self, species: Element, values: Mapping[str, Expr]) -> Expr:
        name = species.get("compartment", "")
        if name not in self.document.compartments:
            raise InputError(
                f"{species.get('id')} is in {quoted(name)}, which is not a compartment. "
                + suggestion(name, self.document.compartments)
            )
        size = values[name]
        if size.op == "const" and not 0 < size.value < inf and self._is_a_point(name):
            return TRUE
        if size.op == "const" and not 0 < size.value < inf:
            raise InputError(f"Compartment {name} has size {size.value:g}. Give it a positive size.")
        self._note_size(name)
        return size

    def _note_size(self, name: str) -> None:
        given = (self.document.starts, self.document.rules, self._overrides)
        sized = "size" in self.document.compartments[name].attrib or any(name in g for g in given)
        if not sized and not self._is_a_point(name):
            self._assumed["compartment"].append(name)

    def _is_a_point(self, compartment: str) -> bool:
        """A compartment with no dimensions needs no size. If it has one, that counts as any other does."""
        return quantity(self.document.compartments[compartment], "spatialDimensions", 3) == 0

    def _place_species(self) -> None:
        """Make each species a count, a setting or a constant. Rules come later."""
        document, rounded, least = self.document, [], inf
        for name in filter(self.held_in_molecules.__contains__, document.species):
            molecules = self.number(self._amounts[name]) * self.scale.species[name]
            changes = name in document.reacting or name in document.event_targets
            self.molecules[name] = var(name)
            if not document.is_held(name) and (changes or whole(molecules) is not None):
                self.counts[name] = count = self.to_count(name, molecules)
                least = min(least, molecules or inf)
                if abs(count - molecules) > 0.01 * molecules + 1e-9:
                    rounded.append(f"{name} ({molecules:.3g} to {count:g})")
            elif changes:
                self.settings[name] = molecules
            else:
                self.molecules[name] = const(molecules)
        if rounded:
            message = f"Rounding to whole molecules moves {listed(rounded)} by over 1%."
            enough = 10 ** ceil(log10(50 / least * self.scale.size))  # half a molecule is 1% of 50
            remedy = f"A larger --system-size or --volume lessens that: a size of {enough:g} ends it."
            self._notices.append(Notice(Code.ROUNDED, f"{message} {remedy}{self.scale.if_counts}"))

    @property
    def rounded_away(self) -> list[str]:
        """The species that have an initial amount, but no whole molecule."""
        return [n for n, amount in self._amounts.items() if self.counts.get(n) == 0 and amount.value > 0]

    def _running_value(self, name: str) -> Expr:
        document = self.document
        if name in document.reactions:
            return self.law(name)
        if name == ONE_MOLECULE:
            return const(1 / self.scale.size)
        if name in document.computed:
            value = self._computed_value(name)
            if name in document.species:
                self.molecules[name] = value * self.size(name) * self.scale.species[name]
            return value
        if name in document.species:
            return self.molecules[name] / (self.size(name) * self.scale.species[name])
        if name in document.event_targets:
            self.settings[name] = self.number(self.initial[name])
            return var(name)
        return self.initial[name]

    def _computed_value(self, name: str) -> Expr:
        if course := self.courses.get(name):
            self.settings |= {id: value.value for id, value in course.restart(self.initial[name]).items()}
            return course.formula
        with within(f"the rule for {name}"):
            return as_table(self.formula(self.document.rules[name]), self.counts)

    def _solve_rate_rules(self) -> dict[str, Course]:
        document, values = self.document, dict[str, Expr]()
        changing = {*self.counts, *document.reactions, *document.event_targets, *document.rate_rules}
        for name in self._order(document.rules):
            if name in document.rules:
                with within(f"the rule for {name}"):
                    values[name] = self._translate(document.rules[name], values)
            elif name in changing or (name in document.species and self.size(name, values).op != "const"):
                values[name] = var(name)
            else:
                values[name] = self.initial[name]
        rates = {}
        for name, math in document.rate_rules.items():
            with within(f"the rate rule for {quoted(name)}"):
                rates[name] = self._translate(math, values)
                refuse_delays(rates[name])
                self.require_values(rates[name] + self.initial[name])
        courses = solve_rate_rules(document, rates, {name: self.initial[name].value for name in rates})
        if numerical := listed(name for name, course in courses.items() if course.numerical):
            message = f"The rate rules for {numerical} are solved numerically, to {ACCURACY:g} of the largest value."
            self._notices.append(Notice(Code.INTEGRATED, message))
        return courses

    def _report_assumptions(self) -> None:
        if missing := self._assumed["species"]:
            message = f"No initial amount is given for {listed(missing)}: 0 is used. --set gives another."
            self._notices.append(Notice(Code.NO_INITIAL_AMOUNT, message))
        if missing := self._assumed["compartment"]:
            message = f"No size is given for {listed(missing)}: 1 is used. --set gives another."
            self._notices.append(Notice(Code.NO_SIZE, message))
        for name, value in self._overrides.items():
            if name in self.document.species and name not in self._set_concentrations:
                factor = self.scale.species[name]
                if factor != 1 or self.size(name, self.initial) is not TRUE:
                    message = (
                        f"--set {name}={value:g} is in the model's unit of amount: {value * factor:g} molecules. "
                        f"--set [{name}]={value:g} sets a concentration."
                    )
                    self._notices.append(Notice(Code.SET_AMOUNT, message))
