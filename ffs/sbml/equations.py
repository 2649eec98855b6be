"""`--rate-rules-as-reactions`: differential equations are read as reactions that have the same mean drift.

Each term of dX/dt makes or removes X. A term that one species loses and others lose or gain is one reaction
(compare Fages, Gay and Soliman 2015). The equations do not fix the noise, so this reading is a choice, and a notice
lists its reactions.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from ffs.model import laws
from ffs.model.algebra import linear, whole
from ffs.model.errors import InputError
from ffs.model.expr import Expr, apply, names, substitute, var, walk
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed
from ffs.sbml.differences import is_plain
from ffs.sbml.formulas import check_depth
from ffs.sbml.messages import quoted, within
from ffs.sbml.scope import Scope
from ffs.sbml.terms import HIGHEST_POWER, Expander
from ffs.sbml.write_math import plain_text

_MOST_LISTED = 200  # reactions in the notice


class Share(NamedTuple):
    """What a term adds to one species' amount, as a multiple of that term. A loss is negative."""

    species: str
    size: float


class Flow(NamedTuple):
    """A reaction, whose law is `rate` times a term."""

    change: Mapping[str, int]
    rate: float


def add_reactions(scope: Scope, mass_action: bool) -> Notice:
    """Add the reactions of the document's `equations` to the model, and return the notice that lists them.

    With `mass_action`, a reaction also takes, and gives back, the other molecules whose product is its law.
    """
    equations = _Equations(scope)
    lines, serials = [], Counter[str]()
    for term, shares in equations.shares.items():
        orders = equations.orders(term)
        for sign, part in equations.parts(term):
            signed = [Share(name, sign * size) for name, size in shares]
            for change, rate in equations.flows(term, signed):
                taken = Counter({name: -step for name, step in change.items() if step < 0})
                if mass_action and equations.is_mass_action(term):
                    taken |= orders
                made = Counter({name: taken[name] + change.get(name, 0) for name in {**taken, **change}})
                name = _name(change)
                serials[name] += 1
                id = scope.document.unused_id(name if serials[name] == 1 else f"{name}_{serials[name]}")
                scope.add_reaction(_element(id, taken, +made, equations.subtracts(part)), rate * part)
                lines.append(_described(id, taken, +made, rate * part, scope))
    message = (
        f"The rate rules for {listed(scope.document.equations)} are read as these reactions: "
        f"{listed(lines, _MOST_LISTED) or 'none'}. Other reactions with the same drift have other noise."
    )
    if not scope.scale.stated:
        message += " One unit of amount is one molecule, unless --system-size or --volume says otherwise."
    return Code.RATE_RULES_AS_REACTIONS.notice(message)


class _Equations:
    """The terms of a model's equations. `shares` gives, for each term, the species that gain or lose it."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._rates = {}
        for name, rule in scope.document.equations.items():
            with within(f"the rate rule for {quoted(name)}"):
                self._rates[name] = self._rate(name, rule)
        # `T - X` can count a second form of X only if some other term turns X back into that form.
        self._returned = set(scope.counts)
        self._returned -= self._rates.keys() - self._losses(self._shares()).keys()
        self.shares = self._shares()
        self._most_taken = {
            name: max(self.orders(term)[name] for term in terms)
            for name, terms in self._losses(self.shares).items()
        }

    def _rate(self, name: str, rule: Element) -> Expr:
        scope, document = self._scope, self._scope.document
        if scope.size(name).op != "const":
            raise InputError(
                "it gives a concentration in a compartment whose size changes, so dilution and decay cannot be told "
                f"apart. Write it for the amount of {name} (substanceOnly in Antimony)."
            )
        if document.species[name].get("conversionFactor") or document.model.get("conversionFactor"):
            raise InputError("a conversion factor would apply to its reactions. Write those yourself.")
        check_depth([scope.formula(rule)])
        rate = scope.written(rule)
        sizes = (other for other in names(rate) if other in document.compartments)
        return substitute(rate, {var(n): scope.values[n] for n in sizes if scope.values[n].op == "const"})

    def _shares(self) -> dict[Expr, list[Share]]:
        expander, shares = Expander(self._stays_whole), defaultdict(list)
        for name, rate in self._rates.items():
            for number, term in expander.terms(rate):
                shares[term].append(Share(name, number * self._scope.size(name).value))
        return shares

    @staticmethod
    def _losses(shares: Mapping[Expr, list[Share]]) -> dict[str, list[Expr]]:
        """Return the terms that each species loses, by their written sign."""
        losses = defaultdict(list)
        for term, owners in shares.items():
            for name in (name for name, size in owners if size < 0):
                losses[name].append(term)
        return losses

    def _stays_whole(self, total: Expr, product: Expr) -> bool:
        """Return whether the sum counts molecules, as `T - X` does, or `X - 1` in `X*(X - 1)`."""
        if subtracted := self._subtracted(total):
            return subtracted <= self._returned
        law = laws.product(1.0, laws.powers(self._scope.valued(product))[1])
        reads_counts = any(name in self._scope.counts for name in names(total))
        return total.op == "add" and reads_counts and laws.counts_pairs(law) and laws.is_plainly_positive(law)

    def _subtracted(self, node: Expr) -> set[str]:
        """Return the species in a sum such as `T - X - Y` or `1 - X/K`, and none for any other formula."""
        form = linear(self._scope.valued(node)) if node.op == "add" else None
        if (
            form
            and form.offset > 0
            and all(n in self._scope.counts and w < 0 for n, w in form.weights.items())
        ):
            return set(form.weights) if is_plain(node, form.weights) else set()
        return set()

    def subtracts(self, term: Expr) -> bool:
        return any(map(self._subtracted, walk([term])))

    def orders(self, term: Expr) -> Counter[str]:
        """Return how many molecules of each species the term has as factors: 2 for `X^2` or `X*(X - 1)`."""
        orders = Counter[str]()
        for factor, power in laws.powers(self._scope.valued(term), HIGHEST_POWER)[1].items():
            form = linear(factor)
            if form and len(form.weights) == 1 and form.offset <= 0:
                orders[next(iter(form.weights))] += power
        return Counter(
            {name: order for name, order in orders.items() if order > 0 and name in self._scope.counts}
        )

    def is_mass_action(self, term: Expr) -> bool:
        """Return whether the term reads species only as factors."""
        factors = laws.powers(self._scope.valued(term), HIGHEST_POWER)[1]
        counted = (factor for factor in factors if self._scope.counts.keys() & names(factor))
        return all(factor.op == "var" and factors[factor] > 0 for factor in counted)

    def parts(self, term: Expr) -> list[tuple[int, Expr]]:
        """Return the term as a sum of sign * part, with parts that are never negative."""
        # The sign of a total less some species is left to `Directions`.
        counts = {node: var(f"<count {i}>") for i, node in enumerate(filter(self._subtracted, walk([term])))}
        law = self._scope.valued(substitute(term, counts))
        if not laws.goes_negative(law, ()):
            return [(1, term)]
        if not laws.goes_negative(-law, ()):
            return [(-1, -term)]
        return [(1, apply("max", term, 0)), (-1, apply("max", -term, 0))]

    def flows(self, term: Expr, shares: list[Share]) -> Iterator[Flow]:
        """Yield reactions that together give the species their shares of the term."""
        orders, left = self.orders(term), list(shares)
        is_named = any(self._scope.valued(var(name)).op == "const" for name in names(term))

        def matched(loss: Share, taken: int) -> dict[Share, int]:
            """Return the shares that fit a reaction in which `loss` takes this many molecules, with their steps."""
            found = {loss: -taken}
            for share in sorted(left, key=lambda share: abs(share.size)):
                step = int(whole(share.size / -loss.size * taken) or 0)
                # Between bare numbers, a whole ratio may be chance. It needs a sign that the species pairs up.
                most = math.inf if is_named else max(self._most_taken.get(share.species, 1), 1)
                is_new = all(share.species != other.species for other in found)
                if step and is_new and -orders[share.species] <= step <= most:
                    found[share] = step
            return found

        def merit(choice: tuple[Share, int]) -> tuple[int, bool, int]:
            loss, taken = choice
            is_written = is_named and math.isclose(-loss.size, taken * self._scope.size(loss.species).value)
            return len(matched(*choice)), is_written, -taken

        while losses := [share for share in left if share.size < 0]:
            choices = ((loss, n) for loss in losses for n in range(1, max(orders[loss.species], 1) + 1))
            loss, taken = max(choices, key=merit)
            steps, rate = matched(loss, taken), -loss.size / taken
            for share in steps:
                left.remove(share)
            change = {share.species: step for share, step in steps.items()}
            gains = [share for share in left if share.size > 0 and share.species not in change]
            if max(change.values()) < 0 and math.isclose(sum(size for _, size in gains), rate):
                for gain in gains:  # branches, whose losses are written as one term
                    left.remove(gain)
                    yield Flow(change | {gain.species: 1}, gain.size)
            else:
                yield Flow(change, rate)
        # Gains alone cancel nothing: two genes with one basal rate still fire apart.
        yield from (Flow({name: 1}, size) for name, size in left)


def _name(change: Mapping[str, int]) -> str:
    lost = "_".join(name for name, step in change.items() if step < 0)
    gained = "_".join(name for name, step in change.items() if step > 0)
    return f"{lost}_to_{gained}" if lost and gained else f"lose_{lost}" if lost else f"make_{gained}"


def _described(id: str, taken: Mapping[str, int], made: Mapping[str, int], law: Expr, scope: Scope) -> str:
    """Return the reaction as Antimony writes it, in brackets."""
    delayed = {var(name): scope.valued(var(name)) for name in names(law) if name not in scope.values}
    scheme = f"{_side(taken)} => {_side(made)}".strip()
    return f"({id}: {scheme}; {plain_text(substitute(law, delayed))})"


def _side(counts: Mapping[str, int]) -> str:
    return " + ".join(name if n == 1 else f"{n} {name}" for name, n in counts.items())


def _element(id: str, taken: Mapping[str, int], made: Mapping[str, int], reversible: bool) -> Element:
    reaction = Element("reaction", id=id, reversible=str(reversible))
    for tag, counts in (("listOfReactants", taken), ("listOfProducts", made)):
        side = SubElement(reaction, tag)
        for name, count in counts.items():
            SubElement(side, "speciesReference", species=name, stoichiometry=str(count))
    return reaction
