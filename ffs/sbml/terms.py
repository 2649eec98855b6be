"""The right side of a differential equation as a sum of terms, each a number times a product of factors.

Formulas are taken as they are written, with ids in place of numbers. So `k1*A` and `k2*A` are different terms even
if k1 equals k2, and --set does not change which terms cancel.
"""

from __future__ import annotations

import functools
import itertools
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from ffs.model import laws
from ffs.model.expr import TRUE, Expr, apply, rebuilt, walk

HIGHEST_POWER = 16
_MOST_TERMS = 4096  # a formula that multiplies out to more stays one term


class Term(NamedTuple):
    number: float
    product: Expr


class Expander:
    """Multiplies out formulas. Its terms are the same objects wherever they differ only in the order of operands."""

    def __init__(self, stays_whole: Callable[[Expr, Expr], bool]) -> None:
        """`stays_whole(sum, product)` tells whether a sum is to remain one factor of the product that holds it."""
        self._stays_whole = stays_whole
        self._ranks: dict[Expr, int] = {}
        self._terms = functools.cache(self._multiplied_out)

    def terms(self, formula: Expr) -> list[Term]:
        """Return terms whose sum is the formula."""
        ordered: dict[Expr, Expr] = {}
        for node in walk([formula]):
            operands = [ordered[operand] for operand in node.args]
            if node.op in ("add", "mul"):
                operands.sort(key=self._rank)
            ordered[node] = rebuilt(node, operands)
        return [term for term in self._terms(ordered[formula]) if term.number]

    def _rank(self, node: Expr) -> int:
        return self._ranks.setdefault(node, len(self._ranks))

    def _multiplied_out(self, formula: Expr) -> list[Term]:
        if formula.op == "add":
            terms = [term for operand in formula.args for term in self._terms(operand)]
        elif formula.op == "if":
            terms = self._of_branches(*formula.args)
        else:
            terms = self._of_product(formula)
        return terms if len(terms) <= _MOST_TERMS else [Term(1.0, formula)]

    def _of_branches(self, condition: Expr, then: Expr, otherwise: Expr) -> list[Term]:
        first = [Term(n, apply("if", condition, product, 0)) for n, product in self._terms(then)]
        return first + [Term(n, apply("if", condition, 0, product)) for n, product in self._terms(otherwise)]

    def _of_product(self, formula: Expr) -> list[Term]:
        number, powers = laws.powers(formula, HIGHEST_POWER)
        sums = []
        for factor, power in powers.items():
            opens = factor.op in ("add", "if") and power == 1 and not self._stays_whole(factor, formula)
            sums.append(self._terms(factor) if opens else [Term(1.0, laws.product(1.0, {factor: power}))])
        choices = itertools.islice(itertools.product(*sums), _MOST_TERMS + 1)
        return [self._joined(Term(number, TRUE), *chosen) for chosen in choices]

    def _joined(self, *terms: Term) -> Term:
        """Return the product of the terms, with its factors in a fixed order."""
        number, powers = 1.0, Counter[Expr]()
        for term in terms:
            constant, own = laws.powers(term.product, HIGHEST_POWER)
            number *= term.number * constant
            powers.update(own)
        ordered = sorted(powers, key=self._rank)
        return Term(number, laws.product(1.0, {factor: powers[factor] for factor in ordered}))
