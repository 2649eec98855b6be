"""Exact lumping merges the species that matter only through their sum (Cardelli et al. 2017).

The sums are a Markov process of their own if the total propensity of each change in them depends on them alone. That
is decided from the formulas, and never from sampled values, in which a rare reaction would be lost to rounding.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ffs.model.algebra import linear_forms
from ffs.model.expr import FALSE, Expr, Floats, apply, names, substitute, var, walk
from ffs.model.network import CLOCK, Counts, Network, Reaction

# A product with more terms than this is not multiplied out. That saves time, and may miss a lumping.
_MOST_TERMS = 1024
# Nothing is lumped if the partition still changes after this many passes. A long chain of similar species takes one
# pass for each link.
_MOST_PASSES = 50
# Rate constants count as equal if they agree to this many significant digits, which allows for rounding.
_DIGITS = 11

# A monomial is a set of factors with their powers. A factor is a variable, or a formula that is no polynomial.
Monomial = frozenset[tuple[Expr, int]]
Polynomial = dict[Monomial, float]


@dataclass(frozen=True)
class Lumping:
    """A lumping lists the `blocks` of species that are merged. The first species of each then holds the block's sum."""

    blocks: Sequence[Sequence[str]] = ()

    @cached_property
    def first(self) -> dict[str, str]:
        """Return, for each species in a block, the first species of that block."""
        return {name: block[0] for block in self.blocks for name in block}

    def formula(self, formula: Expr) -> Expr:
        """Return the formula in terms of the lumped network. It must depend only on the sums."""
        return substitute(formula, {var(name): FALSE for block in self.blocks for name in block[1:]})

    def spelt_out(self, formula: Expr) -> Expr:
        """Return a formula of the lumped network in terms of the original species."""
        return substitute(formula, {var(block[0]): apply("add", *map(var, block)) for block in self.blocks})

    def keeps(self, formula: Expr) -> bool:
        """Return whether the formula depends only on the sums."""
        weights = _weights([formula])
        return all(weights.get(name) == weights.get(first) for name, first in self.first.items())

    def state(self, network: Network, state: Floats) -> Floats:
        """Return a state of `network` as a state of the lumped network."""
        sums = dict(self._summed(zip(network.variables, state, strict=True)))
        return np.array([sums[name] for name in network.variables if name in sums])

    def spread(self, counts: Mapping[str, float]) -> dict[str, float]:
        """Return counts for all the original species, with each sum shared evenly within its block."""
        return {**counts, **{name: counts[block[0]] / len(block) for block in self.blocks for name in block}}

    def gathered(self, counts: Mapping[str, float]) -> dict[str, float]:
        """Return the counts of the lumped network, given those of the original species."""
        return dict(self._summed(counts.items()))  # type: ignore[arg-type]

    def network(self, network: Network) -> Network:
        """Return the lumped network."""
        merged: dict[Hashable, Reaction] = {}
        for number, reaction in enumerate(network.reactions):
            sides = self._summed(reaction.reactants), self._summed(reaction.products)
            new = Reaction(reaction.id, *sides, self.formula(reaction.propensity))
            # Reactions that become alike are merged. With all of a sum in one species, one of their laws may be
            # negative, but their total is not.
            key = sides if self.first.keys() & names(reaction.propensity) else number
            if key in merged:
                new = replace(merged[key], propensity=merged[key].propensity + new.propensity)
            merged[key] = new
        return replace(
            network,
            species=tuple(name for name in network.species if self.first.get(name, name) == name),
            initial=tuple(self.state(network, np.array(network.initial)).tolist()),
            reactions=tuple(r for r in merged.values() if r.change and r.propensity is not FALSE),
        )

    def _summed(self, counts: Iterable[tuple[str, int]]) -> Counts:
        sums: Counter[str] = Counter()
        for name, count in counts:
            sums[self.first.get(name, name)] += count
        return tuple(sorted(sums.items()))


def find_lumping(network: Network, formulas: Iterable[Expr]) -> Lumping:
    """Return the coarsest lumping that preserves the `formulas`. A network with events is left whole.

    All species start in one block, which is split until the dynamics no longer tell any two in a block apart.
    Laws may read the time.
    """
    inputs = {CLOCK, *(switch.variable for switch in network.switches)}  # time alone drives these
    if network.events or not inputs.issuperset(network.settings):
        return Lumping()
    laws = _polynomials([reaction.propensity for reaction in network.reactions])
    atoms = {atom for law in laws for monomial in law for atom, _ in monomial if atom.op != "var"}
    blocks = _split([network.species], _weights([*formulas, *atoms]))
    for _ in range(_MOST_PASSES):
        lumping = Lumping(blocks)
        blocks = _split(blocks, _slopes(network, laws, lumping))
        if blocks == lumping.blocks:
            return lumping
    return Lumping()


def _split(blocks: Iterable[Sequence[str]], marks: Mapping[str, Hashable]) -> list[Sequence[str]]:
    """Split each block into parts whose species have equal `marks`, and return those with several species."""
    parts = defaultdict(list)
    for number, block in enumerate(blocks):
        for name in block:
            parts[number, marks.get(name)].append(name)
    return [part for part in parts.values() if part[1:]]


def _weights(formulas: Sequence[Expr]) -> dict[str, Hashable]:
    """Return each variable's weights in the largest linear forms of the formulas."""
    forms = linear_forms(formulas)
    found = defaultdict(list)
    for node in walk(formulas, forms.__contains__):
        for name, weight in forms[node].weights.items() if node in forms else ():
            found[name].append((node, weight))
    return {name: tuple(weights) for name, weights in found.items()}


def _slopes(network: Network, laws: Sequence[Polynomial], lumping: Lumping) -> dict[str, Hashable]:
    """Return, for each species, the derivatives by it of the total propensity of each change in the sums."""
    slopes: dict[str, dict[Hashable, list[float]]] = defaultdict(lambda: defaultdict(list))
    for reaction, law in zip(network.reactions, laws, strict=True):
        change = tuple(step for step in lumping._summed(reaction.change) if step[1])
        for monomial, constant in law.items() if change else ():
            for atom, power in monomial:
                if atom.op == "var" and atom.value in lumping.first:
                    rest = monomial - {(atom, power)} | ({(atom, power - 1)} if power > 1 else set())
                    slopes[atom.value][change, rest].append(power * constant)
    return {
        name: frozenset((term, f"{math.fsum(parts):.{_DIGITS - 1}e}") for term, parts in terms.items())
        for name, terms in slopes.items()
    }


def _polynomials(formulas: Sequence[Expr]) -> list[Polynomial]:
    """Return the formulas multiplied out. Any part that is no polynomial stays as one factor."""
    found: dict[Expr, Polynomial] = {}
    for node in walk(formulas, lambda node: node.op not in ("add", "mul", "div")):
        parts = [found[arg] for arg in node.args] if node.op in ("add", "mul", "div") else []
        if node.op == "div":
            parts[1] = _atom(apply("div", 1.0, node.args[1]))
        if node.op == "add":
            found[node] = _total(term for part in parts for term in part.items())
        elif parts and math.prod(map(len, parts)) <= _MOST_TERMS:
            found[node] = _product(parts)
        else:
            found[node] = _atom(node)
    return [found[formula] for formula in formulas]


def _atom(node: Expr) -> Polynomial:
    """Return the polynomial whose only term is the node."""
    return {frozenset(): node.value} if node.op == "const" else {frozenset([(node, 1)]): 1.0}


def _total(terms: Iterable[tuple[Monomial, float]]) -> Polynomial:
    total: Polynomial = defaultdict(float)
    for monomial, constant in terms:
        total[monomial] += constant
    return total


def _product(parts: Sequence[Polynomial]) -> Polynomial:
    product = parts[0]
    for part in parts[1:]:
        product = _total(
            (frozenset((Counter(dict(one)) + Counter(dict(other))).items()), a * b)
            for one, a in product.items()
            for other, b in part.items()
        )
    return product
