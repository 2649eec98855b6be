"""Exact lumping: species that matter only through their sum become one (Cardelli et al. 2017).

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
from ffs.model.network import Counts, Network, Reaction

_MOST_TERMS = 1024  # of a product that is multiplied out
_MOST_PASSES = 50  # a long chain of like species is told apart one link at a time
_DIGITS = 11  # to which constants must agree

Monomial = frozenset[tuple[Expr, int]]  # variables and formulas that are not polynomials, with their powers
Polynomial = dict[Monomial, float]


@dataclass(frozen=True)
class Lumping:
    """In a lumped network, the first species of each block holds the block's sum."""

    blocks: Sequence[Sequence[str]] = ()

    @cached_property
    def first(self) -> dict[str, str]:
        return {name: block[0] for block in self.blocks for name in block}

    def formula(self, formula: Expr) -> Expr:
        """One that reads only the sums, for the lumped network."""
        return substitute(formula, {var(name): FALSE for block in self.blocks for name in block[1:]})

    def spelt_out(self, formula: Expr) -> Expr:
        """The reverse."""
        return substitute(formula, {var(block[0]): apply("add", *map(var, block)) for block in self.blocks})

    def keeps(self, formula: Expr) -> bool:
        """Whether the sums decide its value."""
        weights = _weights([formula])
        return all(weights.get(name) == weights.get(first) for name, first in self.first.items())

    def state(self, network: Network, state: Floats) -> Floats:
        sums = dict(self._summed(zip(network.variables, state, strict=True)))
        return np.array([sums[name] for name in network.variables if name in sums])

    def spread(self, counts: Mapping[str, float]) -> dict[str, float]:
        """Counts for every species, where each sum is shared evenly."""
        return {**counts, **{name: counts[block[0]] / len(block) for block in self.blocks for name in block}}

    def network(self, network: Network) -> Network:
        merged: dict[Hashable, Reaction] = {}
        for number, reaction in enumerate(network.reactions):
            sides = self._summed(reaction.reactants), self._summed(reaction.products)
            new = Reaction(reaction.id, *sides, self.formula(reaction.propensity))
            # One of several like laws may be negative where all of a sum is in one species. Their total is not.
            key = sides if self.first.keys() & names(reaction.propensity) else number
            if key in merged:
                new = replace(merged[key], propensity=merged[key].propensity + new.propensity)
            merged[key] = new
        return Network(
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
    """The coarsest that keeps the `formulas`, by refining a partition. A network with events is left whole."""
    if network.settings or network.events:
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
    """The parts that are marked alike, and have several species."""
    parts = defaultdict(list)
    for number, block in enumerate(blocks):
        for name in block:
            parts[number, marks.get(name)].append(name)
    return [part for part in parts.values() if part[1:]]


def _weights(formulas: Sequence[Expr]) -> dict[str, Hashable]:
    """Each variable's weights in the largest linear forms of the formulas."""
    forms, found = linear_forms(formulas), defaultdict(list)
    for node in walk(formulas, forms.__contains__):
        for name, weight in forms[node].weights.items() if node in forms else ():
            found[name].append((node, weight))
    return {name: tuple(weights) for name, weights in found.items()}


def _slopes(network: Network, laws: Sequence[Polynomial], lumping: Lumping) -> dict[str, Hashable]:
    """For each species, the derivative of the total propensity of each change in the sums."""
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
