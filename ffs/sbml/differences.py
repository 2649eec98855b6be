"""Sums such as `Total - X` in a law as it is written, and how far each looks like the count of a species."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from ffs.model import laws
from ffs.model.bounds import Bounds, Remainder
from ffs.model.expr import TRUE, Expr, const, names, substitute, var, walk
from ffs.model.network import Counts, Reaction
from ffs.sbml.markup import flag
from ffs.sbml.scope import Scope


class Difference(NamedTuple):
    node: Expr
    unit: float
    remainder: Remainder  # `node / unit`
    is_plain: bool  # it reads as `Total - X` or `1 - X/K`, not as `k - g*X`
    is_count: bool  # it is taken for one even where the law could be split there

    @property
    def has_bare_species(self) -> bool:
        return any(-var(name) in self.node.args for name, _ in self.remainder.weights)


class WrittenLaw:
    """Works on ids, not numbers: `k*(T - X)` and `a - g*X` must still differ when k and g are 1."""

    def __init__(self, reaction: Reaction, scope: Scope, bounds: Bounds) -> None:
        self._formula, self._values = scope.written_law(reaction.id)
        self.differences = tuple(self._find(reaction, scope, bounds))

    @property
    def only_counts_pairs(self) -> bool:
        """Whether it subtracts only in `X*(X - 1)`, which is negative if a volume or a system size divides X."""
        return laws.counts_pairs(self._formula) and laws.is_plainly_positive(self._formula)

    def with_counts(self, counts: Sequence[Difference]) -> tuple[Expr, dict[Expr, Expr]]:
        """The law with a variable for each implicit species, and what each such variable stands for."""
        least: dict[Counts, Difference] = {}  # `K + T - X` is K more than the species `T - X`
        replaced, meanings = {}, {}
        for difference in sorted(counts, key=lambda difference: difference.remainder):
            weights, total = difference.remainder
            base, count = least.setdefault(weights, difference), var(f"<implicit {weights}>")
            more = difference.unit * (total - base.remainder.total)
            replaced[difference.node] = difference.unit / base.unit * count + more
            meanings[count] = substitute(base.node, self._values)
        return substitute(substitute(self._formula, replaced), self._values), meanings

    def _find(self, reaction: Reaction, scope: Scope, bounds: Bounds) -> Iterator[Difference]:
        element = scope.document.reactions[reaction.id]
        reversible = flag(element, "reversible", True)
        # From the file, because boundary species count here.
        left = {reference.get("species") for reference in element.iterfind("listOfReactants/*")}
        right = {reference.get("species") for reference in element.iterfind("listOfProducts/*")}
        volumes = {var(name): TRUE for name in names(self._formula) if name in scope.document.compartments}
        for node, unit, remainder in self._innermost(bounds):
            subtracted = {name for name, weight in remainder.weights if weight < 0}
            if subtracted & (right - left) and (left - right - subtracted).intersection(names(node)):
                continue  # reactant minus product, as in `3*A - B`
            plain, returned = is_plain(node, subtracted), bounds.is_returned(remainder)
            if remainder.step(reaction) == 0:
                is_count = True
            elif plain:
                has_rate = substitute(self._formula, volumes) is not substitute(node, volumes)
                is_count = has_rate or returned or not reversible
            else:
                is_count = returned and not reversible
            yield Difference(node, unit, remainder, plain, is_count)

    def _innermost(self, bounds: Bounds) -> Iterator[tuple[Expr, float, Remainder]]:
        """The linear sums that subtract a species, and hold no other such sum."""
        holders: set[Expr] = set()
        for node in walk([self._formula]):
            if not holders.isdisjoint(node.args):
                holders.add(node)
                continue
            found = bounds.remainder(substitute(node, self._values)) if node.op == "add" else None
            if found and found[1].subtracts:
                holders.add(node)
                yield node, *found


def is_plain(difference: Expr, species: Collection[str]) -> bool:
    """Whether a species is subtracted with no rate constant, and none is subtracted twice."""
    read = [name for term in difference.args for name in names(term) if name in species]
    for term in difference.args:
        if term.op == "mul" and len(term.args) == 2 and term.args[0] is const(-1):
            amount = term.args[1]
            if amount.op == "div" and TRUE in difference.args:
                amount = amount.args[0]
            if amount.op in ("var", "add") and any(name in species for name in names(amount)):
                return len(read) == len(set(read))
    return False
