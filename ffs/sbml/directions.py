"""Whether a law that can be negative is one reaction or two. docs/models.md gives the rules with examples.

`kf*A - kr*B` is a forward rate minus a backward one. `k*(Total - X)` is one rate, in which `Total - X` counts an
implicit species, provided that the reactions keep it from turning negative. That in turn depends on how the other
laws are read. So every such remainder is first taken to be kept, and those that are not are dropped until all agree.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from ffs.model import laws
from ffs.model.algebra import whole
from ffs.model.bounds import Bounds, Remainder
from ffs.model.errors import InputError
from ffs.model.expr import FALSE, TRUE, Expr, names, substitute, walk
from ffs.model.network import Reaction
from ffs.model.notices import Code, Notice
from ffs.model.rounding import exact_zeros
from ffs.model.wording import listed
from ffs.sbml.clock import Clock
from ffs.sbml.differences import Difference, WrittenLaw
from ffs.sbml.markup import flag
from ffs.sbml.scope import Scope

# Each takes the reactions that it concerns, as prose and as the value of an option.
_NOTICES = {
    Code.SPLIT: "The net laws of {0} are each split into a forward and a backward reaction. --one-way overrules that.",
    Code.ONE_WAY: "The laws of {0} run as written, as one reaction each.",
    Code.IMPLICIT_SPECIES: "The laws of {0} are each read as one reaction, in which a difference such as Total - X "
    "counts an implicit species. They could also be an inflow minus an outflow, as in a chemostat. "
    "The answer depends on the choice: --split {1} gives that reading, and --one-way {1} confirms this one.",
    Code.AMBIGUOUS_SPLIT: "The laws of {0} are each split into a forward and a backward reaction, but could also be "
    "one reaction. The answer depends on the choice: --one-way {1} runs them as written, and stops if one turns "
    "negative; --split {1} confirms this reading.",
    Code.IRREVERSIBLE_SPLIT: "The laws of {0} are net rates, so each is split into a forward and a backward "
    "reaction, although it is marked irreversible. The answer depends on the choice: --one-way {1} runs them as "
    "written, and stops if one turns negative; --split {1} confirms this reading.",
    Code.IMPLICIT_IN_NET_LAW: "In the net laws of {0}, a difference such as Total - X is read as the count of an "
    "implicit species. It could also be an inflow minus an outflow, as in a chemostat. The answer depends on the "
    "choice: for that reading, multiply it out in the file; --split {1} confirms this one.",
}

_NO_DIFFERENCE = (
    "its law is not plainly a forward rate minus a backward rate. Write two irreversible reactions"
)


class _Law(NamedTuple):
    """One that may be negative."""

    reaction: Reaction
    parts: tuple[Expr, Expr] | None  # forward and backward, with every difference multiplied out
    written: WrittenLaw | None

    @property
    def differences(self) -> tuple[Difference, ...]:
        return self.written.differences if self.written else ()


class _Reading(NamedTuple):
    laws: tuple[Expr, ...]  # forward, and backward if there is one
    code: str | None = None  # of the notice
    refusal: str | None = None


class Directions:
    """`of` gives the one or two one-way reactions for each of `reactions`."""

    def __init__(
        self,
        reactions: Sequence[Reaction],
        scope: Scope,
        clock: Clock,
        one_way: Collection[str],
        split: Collection[str],
    ) -> None:
        self._scope, self._clock, self._one_way, self._split = scope, clock, one_way, split
        self._reversible = {name: flag(e, "reversible", True) for name, e in scope.document.reactions.items()}
        self._bounds = Bounds(reactions, scope.counts, scope.settings)
        signed = [r for r in reactions if r.id in split or self._may_be_negative(r)]
        self._signed = {reaction.id: self._examine(reaction) for reaction in signed}
        self._kept = self._candidates()
        alike = self._turnovers()
        while True:
            self._readings = {name: self._read(law) for name, law in self._signed.items()}
            kept = {old: new for old, new in self._kept.items() if self._is_kept(new)}
            if not alike <= kept.keys():
                kept = {old: new for old, new in kept.items() if old not in alike}
            if len(kept) == len(self._kept):
                break
            self._kept = kept
        for name, reading in self._readings.items():
            if reading.refusal:
                raise InputError(f"Reaction {name} {reading.refusal}")
        self.of = {reaction.id: self._directions(reaction) for reaction in reactions}
        for name, (forward, *backward) in self.of.items():
            self.of[name] = [
                forward,
                *(replace(r, id=scope.document.unused_id(f"{name}_reverse")) for r in backward),
            ]

    @property
    def implicit_species(self) -> frozenset[Remainder]:
        return frozenset(self._kept.values())

    def notices(self) -> list[Notice]:
        noted = defaultdict(list)
        for name, reading in self._readings.items():
            noted[reading.code].append(name)
        notices = [
            Notice(code, text.format(listed(ids), ",".join(ids) if len(ids) <= 8 else "IDS"))
            for code, text in _NOTICES.items()
            if (ids := noted[code])
        ]
        if moved := [
            f"{old.total:.3g} to {new.total:g} for {listed(name for name, _ in old.weights)}"
            for old, new in self._kept.items()
            if abs(new.total - old.total) > 0.01 * abs(old.total)
        ]:
            message = f"Rounding to whole molecules moves a total by over 1%: {listed(moved)}."
            notices.append(
                Notice(Code.ROUNDED_TOTAL, f"{message} A larger --system-size or --volume lessens that.")
            )
        return notices

    def _may_be_negative(self, reaction: Reaction) -> bool:
        law = reaction.propensity
        if laws.is_plainly_positive(law):
            return False
        # Trial states can miss the narrow range in which `(T - X)/(K + T - X)` is negative.
        remainders = (self._bounds.remainder(node) for node in walk([law]) if node.op == "add")
        subtracts = any(found[1].subtracts for found in remainders if found)
        return subtracts or laws.goes_negative(law, reaction.reactants)

    def _examine(self, reaction: Reaction) -> _Law:
        parts = self._parts_of(reaction.propensity, reaction)
        consumed = {name for name, step in reaction.change if step < 0}
        is_plainly_net = parts and consumed & self._read_names and consumed.isdisjoint(names(parts[1]))
        return _Law(
            reaction, parts, None if is_plainly_net else WrittenLaw(reaction, self._scope, self._bounds)
        )

    def _candidates(self) -> dict[Remainder, Remainder]:
        """Each remainder as written, and in whole molecules: where amounts are rounded, so is a total."""
        differences = [difference for law in self._signed.values() for difference in law.differences]
        candidates = {difference.remainder: difference.remainder for difference in differences}
        if self._scope.scale.rounds:
            plain = sorted((d.remainder for d in differences if d.is_plain), reverse=True)
            for least in {r.weights: r for r in plain}.values():  # in `(T - X)/(K + T - X)`, the total is T
                # Each amount in it may have been rounded up.
                used = least.total - least.at(self._scope.counts)
                total = max(
                    (least.total + 0.5) // 1, used if used <= least.total + len(least.weights) / 2 else 0
                )
                if total > 0 and any(least.step(r) < 0 for r in self._bounds.changing(least)):
                    candidates[least] = least._replace(total=total)
        return candidates

    def _turnovers(self) -> set[Remainder]:
        """Return the remainders of irreversible laws such as `k - g*X`, which are all read alike.

        If one is an inflow less an outflow, another that happens to stay positive is no implicit species either.
        """
        return {
            difference.remainder
            for name, law in self._signed.items()
            if not self._reversible[name] and name not in self._one_way
            for difference in law.differences
            if not difference.is_plain and difference.remainder.step(law.reaction)
        }

    def _is_kept(self, remainder: Remainder) -> bool:
        reactions = [r for reaction in self._bounds.changing(remainder) for r in self._directions(reaction)]
        return self._bounds.is_kept(remainder, reactions)

    def _is_bounded(self, difference: Difference, law: _Law) -> bool:
        remainder = difference.remainder
        if remainder in self._kept or any(
            b.implies(remainder) for b in (*self._kept, *self._bounds.conserved)
        ):
            return True
        # `T - X - 1` beside `T - X` counts pairs.
        above = (d for d in law.differences if d.remainder.weights == remainder.weights)
        return any(
            whole((d.remainder.total - remainder.total) * d.unit) == 1 and self._is_bounded(d, law)
            for d in above
        )

    def _read(self, law: _Law) -> _Reading:
        reaction = law.reaction
        if reaction.id in self._one_way:
            return _Reading((reaction.propensity,), Code.ONE_WAY)
        asked = reaction.id in self._split
        if not (asked or self._reversible[reaction.id]) and law.written and law.written.only_counts_pairs:
            return _Reading((reaction.propensity,))
        bounded = [difference for difference in law.differences if self._is_bounded(difference, law)]
        preferred = [difference for difference in bounded if difference.is_count]
        modifiers = [difference for difference in bounded if not difference.remainder.step(reaction)]
        for counts in (preferred, modifiers, bounded):
            if not asked and not laws.goes_negative(self._with_counts(law, counts)[0], reaction.reactants):
                could_split = counts and (law.parts or self._parts(law, modifiers))
                return _Reading((reaction.propensity,), Code.IMPLICIT_SPECIES if could_split else None)
            parts = self._parts(law, counts)
            if parts and (asked or self._reversible[reaction.id] or parts[0] is not FALSE):
                return _Reading(parts, "split" if asked else self._code_of_split(law, counts, parts))
        return self._read_irregular(reaction)

    def _read_irregular(self, reaction: Reaction) -> _Reading:
        """A law whose parts do not vanish with their reactants, that is no difference, or is like `=> X; -X`."""
        law, start = reaction.propensity, self._scope.counts | self._scope.settings
        exact = exact_zeros(law, start)
        if reaction.id in self._split:
            parts = laws.split(law, (), ())
            return _Reading(
                parts or (law,), "split", None if parts else f"cannot be split: {_NO_DIFFERENCE}."
            )
        if self._reversible[reaction.id] and laws.goes_negative(exact, reaction.reactants):
            refusal = (
                f"is reversible and can have a negative rate, but {_NO_DIFFERENCE}; or, if it runs one way "
                f"only, mark it irreversible (=> in Antimony) or give --one-way {reaction.id}."
            )
            return _Reading((law,), refusal=refusal)
        # If it is negative from the start, it cannot run as written.
        parts = laws.split(law, (), ()) if (laws.probe(exact, start) < 0).all() else None
        return (
            _Reading(parts, Code.IRREVERSIBLE_SPLIT) if parts and parts[0] is not FALSE else _Reading((law,))
        )

    def _code_of_split(self, law: _Law, counts: Sequence[Difference], parts: Sequence[Expr]) -> str:
        reaction = law.reaction
        own = [difference for difference in law.differences if difference.remainder.step(reaction)]
        if any(difference in counts for difference in own) and all(step > 0 for _, step in reaction.change):
            return Code.IMPLICIT_IN_NET_LAW
        if not self._reversible[reaction.id]:
            return Code.IRREVERSIBLE_SPLIT
        opened = (difference for difference in own if difference not in counts)
        in_doubt = any(
            d.is_count or (d.has_bare_species and self._bounds.is_returned(d.remainder)) for d in opened
        )
        return Code.AMBIGUOUS_SPLIT if in_doubt or self._hides_a_total(reaction, *parts) else Code.SPLIT

    def _hides_a_total(self, reaction: Reaction, forward: Expr, backward: Expr) -> bool:
        """Whether it could be `k*(T - X)` multiplied out, in a network that keeps X within T."""
        total, ratio = laws.powers(forward / backward)
        (factor, power), *more = ratio.items() or [(TRUE, 0)]
        if more or power != -1 or factor.value not in self._scope.counts or (count := whole(total)) is None:
            return False
        remainder = Remainder(((factor.value, -1),), count)
        others = (r for r in self._bounds.changing(remainder) if r is not reaction and remainder.step(r) < 0)
        passes = any((laws.probe(other.propensity, {factor.value: count}) > 1e-9).any() for other in others)
        return not passes and self._bounds.is_returned(remainder)

    def _with_counts(self, law: _Law, counts: Sequence[Difference]) -> tuple[Expr, dict[Expr, Expr]]:
        if not counts or not law.written:
            return law.reaction.propensity, {}
        formula, meanings = law.written.with_counts(counts)
        return self._clock.with_switches(formula * self._scope.scale.extent), meanings

    def _parts(self, law: _Law, counts: Sequence[Difference]) -> tuple[Expr, ...] | None:
        if not counts:
            return law.parts
        formula, meanings = self._with_counts(law, counts)
        parts = self._parts_of(formula, law.reaction)
        return parts and tuple(substitute(part, meanings) for part in parts)

    def _parts_of(self, formula: Expr, reaction: Reaction) -> tuple[Expr, Expr] | None:
        """A lone reactant that nothing reads stands for the empty set, so the forward rate need not vanish with it."""
        is_source = len(reaction.reactants) == 1 and reaction.reactants[0][0] not in self._read_names
        return laws.split(formula, () if is_source else reaction.reactants, reaction.products)

    @cached_property
    def _read_names(self) -> set[str]:
        return self._scope.document.read_names()

    def _directions(self, reaction: Reaction) -> list[Reaction]:
        reading = self._readings.get(reaction.id, _Reading((reaction.propensity,)))
        forward, *backward = map(self._with_whole_totals, reading.laws)
        return [
            replace(reaction, propensity=forward),
            *(Reaction(reaction.id, reaction.products, reaction.reactants, law) for law in backward),
        ]

    def _with_whole_totals(self, law: Expr) -> Expr:
        shifted = {
            node: node + unit * (new.total - total)
            for old, new in self._kept.items()
            if old != new
            for node, unit, total in self._bounds.sums_like(law, old)
            if total == old.total
        }
        return substitute(law, shifted) if shifted else law
