"""SBML reactions as one-way reactions with propensities in molecules."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from xml.etree.ElementTree import Element

from ffs.model import laws
from ffs.model.algebra import whole
from ffs.model.errors import InputError
from ffs.model.expr import Expr, apply, names, var
from ffs.model.model import Source
from ffs.model.network import Counts, Reaction
from ffs.model.notices import Code, Notice
from ffs.model.rounding import exact_zeros
from ffs.model.wording import listed
from ffs.sbml.clock import Clock
from ffs.sbml.directions import Directions
from ffs.sbml.document import math_of
from ffs.sbml.formulas import check_depth
from ffs.sbml.markup import quantity
from ffs.sbml.messages import quoted, within
from ffs.sbml.scope import Scope

# Each names the reactions, or species, that it concerns.
_NOTICES = {
    Code.NO_STOICHIOMETRY: "A stoichiometry is missing in {}: 1 is used.",
    Code.CONVERSION_FACTOR: "Conversion factors multiply the molecules of {} that each event moves.",
    Code.DUMMY: "{}: read by no law or rule, so taken to stand for the empty set, and not counted.",
    Code.MODIFIER: "{}: on both sides, but the law does not vanish without it, so the reaction fires even at 0.",
    Code.UNREAD_MODIFIER: "{}: on both sides, but the law does not read it, so the reaction fires even at 0. If the "
    "reaction needs it, multiply the law by it.",
    Code.MASS_ACTION: "In the laws of {}, X^2 is read as X*(X - 1), and so on.",
    Code.TOO_FEW_MOLECULES: "The laws of {} are positive with too few molecules to react, as k*X is for 2 X; "
    "each waits until there are enough. Stochastic mass action is X*(X - 1).",
    Code.FIRES_WHEN_EMPTY: "The laws of {} stay positive when a reactant is gone; a run that gets there stops "
    "with an error. Make each law vanish with its reactants, or make them boundary species.",
}
_POWERS = (
    "The laws of {} hold a power such as X^2 for 2 X. They run as written, and wait until there are enough "
    "molecules. The stochastic simulators of COPASI, BioNetGen and PySB use X*(X - 1), and so does "
    "--mass-action. The answer depends on the choice."
)
_MOST_CHECKED = 16  # counts below a stoichiometry at which a law is examined


class Reactions:
    """Reads a model's reactions. `origin` gives the SBML id behind each."""

    def __init__(self, scope: Scope, clock: Clock, source: Source, fast: Collection[str]) -> None:
        """`fast` are the ids of the reactions that will be coarse-grained."""
        self._scope, self._clock, self._document = scope, clock, scope.document
        self._noted: dict[str, list[str]] = defaultdict(list)
        self._modifiers: list[tuple[str, Reaction]] = []
        written = [self._as_written(name, element) for name, element in self._document.reactions.items()]
        directions = Directions(written, scope, clock, source.one_way, source.split)
        self._readings, self.implicit_species = directions.notices(), directions.implicit_species
        self.origin = {r.id: name for name, reactions in directions.of.items() for r in reactions}
        one_way = [reaction for reactions in directions.of.values() for reaction in reactions]
        real = {*self._document.read_names(), *self._document.event_targets, *self._document.equations}
        self.dummies = _dummies(one_way, real)
        self._noted[Code.DUMMY] = [name for name in scope.counts if name in self.dummies]
        self._consumed = {name for reaction in one_way for name, step in reaction.change if step < 0}
        for name, reaction in self._modifiers:
            can_lack = (
                name in self._consumed or name in self._document.event_targets or not scope.counts[name]
            )
            is_suspect = can_lack and name not in names(reaction.propensity)
            self._noted[Code.UNREAD_MODIFIER if is_suspect else Code.MODIFIER].append(
                f"{name} in {reaction.id}"
            )
        # The greatest common divisor of each species' steps.
        self._spacings: dict[str, int] = defaultdict(int)
        for name, step in (change for reaction in one_way for change in reaction.change):
            self._spacings[name] = math.gcd(self._spacings[name], step)

        averaged = {name for r in written if r.id in fast for name, _ in r.reactants + r.products}
        start, finished = scope.counts | scope.settings, []
        for reaction in map(self._without_dummies, one_way):
            law = self._with_mass_action(reaction, source.mass_action)
            finished.append(self._guarded(replace(reaction, propensity=exact_zeros(law, start, averaged))))
        self.all = tuple(finished)

    def notices(self) -> list[Notice]:
        noted = self._noted
        messages = {code: text.format(listed(noted[code])) for code, text in _NOTICES.items() if noted[code]}
        if noted["powers"]:
            messages[Code.TOO_FEW_MOLECULES] = _POWERS.format(listed(noted["powers"]))
            if others := [name for name in noted[Code.TOO_FEW_MOLECULES] if name not in noted["powers"]]:
                messages[Code.TOO_FEW_MOLECULES] += " " + _NOTICES[Code.TOO_FEW_MOLECULES].format(
                    listed(others)
                )
        return self._readings + [Notice(code, message) for code, message in messages.items()]

    def _as_written(self, name: str, element: Element) -> Reaction:
        law = self._scope.law(name) * self._scope.scale.extent
        with within(f"reaction {name}"):
            law = laws.tidy(self._clock.with_switches(law))
            self._scope.require_values(law)
            left = self._side(name, element.iterfind("listOfReactants/speciesReference"))
            right = self._side(name, element.iterfind("listOfProducts/speciesReference"))
        return self._without_modifiers(Reaction(name, left, right, law))

    def _without_modifiers(self, reaction: Reaction) -> Reaction:
        """Drop from both sides each species that the reaction gives back, and that its law does not need.

        Some tools list a repressor so. The reaction then fires without it, as SBML's equations say.
        """
        law, taken, made = reaction.propensity, dict(reaction.reactants), dict(reaction.products)
        returned = [name for name, count in taken.items() if made.get(name, 0) >= count]
        for name in (name for name in returned if not laws.vanishes(law, name, 0)):
            if (abs(laws.probe(law, {**self._scope.settings, name: 0})) > 0).any():
                made[name] -= taken.pop(name)
                self._modifiers.append((name, reaction))
        products = tuple((name, count) for name, count in made.items() if count)
        return replace(reaction, reactants=tuple(taken.items()), products=products)

    def _with_mass_action(self, reaction: Reaction, wanted: bool) -> Expr:
        law = reaction.propensity
        if all(count == 1 for _, count in reaction.reactants):
            return law
        check_depth([law])  # before anything recurses into it
        corrected = laws.mass_action(law, reaction.reactants)
        if corrected is not law:
            self._noted[Code.MASS_ACTION if wanted else "powers"].append(reaction.id)
        return corrected if wanted else law

    def _side(self, reaction: str, references: Iterable[Element]) -> Counts:
        amounts: dict[str, float] = defaultdict(float)
        for reference in references:
            if (name := reference.get("species", "")) in self._document.reacting:
                amounts[name] += self._stoichiometry(reaction, reference)
        counts = []
        for name, amount in amounts.items():
            molecules = amount * self._conversion(name)
            count = whole(molecules)
            if count is None or not 0 <= count <= 2**31:
                raise InputError(
                    f"the stoichiometry of {name} comes to {molecules:g} molecules. A stochastic model needs "
                    "whole numbers from 0 to 2^31: rescale the reaction, or write it as several."
                )
            counts.append((name, int(count)))
        return tuple((name, count) for name, count in counts if count)

    def _stoichiometry(self, reaction: str, reference: Element) -> float:
        name, formula = reference.get("id"), math_of(reference.find("stoichiometryMath"))
        assigned = name in self._document.starts or name in self._document.rules
        if self._document.level == 3 and "stoichiometry" not in reference.attrib and not assigned:
            self._noted[Code.NO_STOICHIOMETRY].append(reaction)
        if formula is not None:
            value = self._scope.formula(formula)
        elif name:
            value = self._scope.values[name]
        else:
            return quantity(reference, "stoichiometry", 1.0)
        return self._constant(value, f"the stoichiometry of {reference.get('species')}")

    def _conversion(self, species: str) -> float:
        """Molecules of the species per event and unit of stoichiometry."""
        scope = self._scope
        ratio = scope.scale.species[species] / scope.scale.extent
        name = self._document.species[species].get("conversionFactor")
        if name := name or self._document.model.get("conversionFactor"):
            if name not in self._document.parameters:
                raise InputError(f"the conversion factor {quoted(name)} is not a parameter. Define it.")
            ratio *= self._constant(scope.values[name], f"the conversion factor {name}")
        if scope.scale.species[species] != scope.scale.extent and math.isclose(ratio, 1, rel_tol=1e-4):
            return 1.0  # Avogadro's number is written with few digits
        if ratio != 1:
            self._noted[Code.CONVERSION_FACTOR].append(species)
        return ratio

    def _without_dummies(self, reaction: Reaction) -> Reaction:
        if not self.dummies:
            return reaction
        left, right = (
            tuple(item for item in side if item[0] not in self.dummies)
            for side in (reaction.reactants, reaction.products)
        )
        return replace(reaction, reactants=left, products=right)

    def _guarded(self, reaction: Reaction) -> Reaction:
        """The reaction, unable to take a count below zero. Only its law's form can spare it a guard."""
        law = propensity = reaction.propensity
        gone: list[Expr] = []
        for name, needed in reaction.reactants:
            few = [k for k in range(min(needed, _MOST_CHECKED)) if not laws.vanishes(law, name, k)]
            fires = [k for k in few if (laws.probe(law, {**self._scope.settings, name: k}) > 0).any()]
            if 0 in fires:
                gone.append(apply("lt", var(name), needed))
                if name in self._consumed or self._scope.counts[name] < needed:
                    self._noted[Code.FIRES_WHEN_EMPTY].append(reaction.id)
                continue
            if 0 in few:
                gone.append(apply("lt", var(name), 1))
            if any(few) or needed > _MOST_CHECKED:
                # At zero the law itself decides: it vanishes there, or is an error.
                propensity = propensity * apply("le", needed, var(name))
            if any(self._can_hold(name, count) for count in fires):
                self._noted[Code.TOO_FEW_MOLECULES].append(reaction.id)
        if propensity is law and not gone:
            return reaction
        for condition in gone:
            propensity = apply("if", apply("and", condition, apply("lt", 0, law)), math.nan, propensity)
        return replace(reaction, propensity=propensity)

    def _can_hold(self, species: str, count: int) -> bool:
        """Return whether the species can have this count. One that moves in steps of 50 skips most."""
        spacing = 1 if species in self._document.event_targets else self._spacings[species] or 1
        return (count - self._scope.counts[species]) % spacing == 0

    def _constant(self, value: Expr, what: str) -> float:
        self._scope.require_values(value)
        if value.op != "const":
            raise InputError(f"{what} changes during a run, which is not supported. Make it a constant.")
        return value.value


def _dummies(reactions: Iterable[Reaction], read: Collection[str]) -> set[str]:
    """Species that nothing reads, that are made and consumed, and always stand alone opposite real ones."""
    sides: Counter[tuple[str, bool]] = Counter()
    opposite: dict[str, set[str]] = defaultdict(set)
    real = set(read)
    for reaction in reactions:
        for made, side, other in (
            (False, reaction.reactants, reaction.products),
            (True, reaction.products, reaction.reactants),
        ):
            if len(side) == 1 and other and side[0][0] not in real:
                sides[side[0][0], made] += 1
                opposite[side[0][0]].update(name for name, _ in other)
            else:
                real.update(name for name, _ in side)
    candidates = {name for name in opposite if name not in real and sides[name, True] and sides[name, False]}
    return {name for name in candidates if not opposite[name] & candidates}
