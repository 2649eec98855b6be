"""A rate rule that reads no species is solved in closed form: in the time, or in an age if events restart it."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

from ffs.model.errors import InputError
from ffs.model.expr import FALSE, TRUE, Expr, apply, const, names, var, walk
from ffs.model.network import CLOCK
from ffs.model.wording import listed
from ffs.sbml.document import Document
from ffs.sbml.functions import TIME

_HIGHEST_DEGREE = 8


class Course(NamedTuple):
    """How a quantity with a rate rule runs between events."""

    formula: Expr
    rate: Expr
    age: str | None = None  # the timer that it reads, if events restart it
    origin: str | None = None  # the setting that holds its value at age 0, unless it is a multiple of its age

    def restart(self, value: Expr) -> dict[str, Expr]:
        """The assignments that give it `value`."""
        if self.age is None:
            return {}
        return {self.age: value / self.rate} if self.origin is None else {self.origin: value, self.age: FALSE}


def solve_rate_rule(document: Document, name: str, rate: Expr, start: float) -> Course:
    """`rate` reads by id all that can change. The quantity is `start` at time zero."""
    read = names(rate)
    if name in document.species or any(n in document.species or n in document.reactions for n in read):
        raise InputError(
            "it is a differential equation that sets or reads a species, which has no stochastic meaning. "
            "Write it as reactions that make and remove the species."
        )
    if name in document.rules:
        raise InputError(f"{name} is also set by an assignment rule. Keep one of the two rules.")
    if not math.isfinite(start):
        raise InputError(f"{name} starts at {start:g}. Give it a finite value.")
    running = [other for other in read if other != name and other in document.rate_rules]
    if document.event_targets.isdisjoint([name, *read]):
        if set(read) <= {CLOCK} and (terms := _coefficients(rate, TIME)):
            powers = (c / k * apply("pow", TIME, k) for k, c in enumerate(terms, 1))
            return Course(apply("add", start, *powers), rate)
        if read == [name] and (formula := _solution(rate, name, const(start), TIME)):
            return Course(formula, rate)
    elif rate.op == "const" and 0 < abs(rate.value) < math.inf:
        age = name if rate is TRUE else document.unused_id(f"{name}_age")
        return Course(rate * var(age), rate, age)
    elif not running and CLOCK not in read:
        age, origin = document.unused_id(f"{name}_age"), document.unused_id(f"{name}_start")
        if formula := _solution(rate, name, var(origin), var(age)):
            return Course(formula, rate, age, origin)
    raise InputError(
        f"{f'it reads {listed(running)}, which can change' if running else 'its solution is not known'}. A rate "
        "rule may be linear or logistic in its own variable, or, if no event sets it or its coefficients, a "
        "polynomial in time. Write the solution as an assignment rule, which may read the time or an age in any way."
    )


def _solution(rate: Expr, name: str, start: Expr, time: Expr) -> Expr | None:
    match _coefficients(rate, var(name)):
        case [a]:
            return start + a * time
        case [a, b]:
            # Not (start + a/b) exp(bt) - a/b, which rounds to a value below zero where it should be zero.
            growth = apply("exp", b * time)
            gain = apply("if", apply("eq", b, 0), a * time, a / b * (growth - 1.0))
            return start * growth + (FALSE if a is FALSE else gain)
        case [a, b, c] if a is FALSE and (b * c).op == "const" and (b * c).value < 0:
            if start.op != "const" or start.value >= 0:
                return start / ((1 + start * c / b) * apply("exp", -b * time) - start * c / b)
    return None


def _coefficients(formula: Expr, x: Expr) -> list[Expr] | None:
    """From the constant up, if the formula is a polynomial in `x`."""
    found = {x: [FALSE, TRUE]}
    for node in walk([formula]):
        parts = [found[a] for a in node.args]
        if node is not x and all(part == [a] for a, part in zip(node.args, parts, strict=True)):
            found[node] = [node]
        elif node.op == "add":
            found[node] = [apply("add", *terms) for terms in itertools.zip_longest(*parts, fillvalue=FALSE)]
        elif node.op == "mul":
            found[node] = _product(parts)
        elif node.op == "div" and len(parts[1]) == 1 and parts[1][0] is not FALSE:
            found[node] = [term / parts[1][0] for term in parts[0]]
        elif node.op == "pow" and node.args[1].value in range(_HIGHEST_DEGREE + 1):
            found[node] = _product(parts[:1] * int(node.args[1].value))
        if not 0 < len(found.get(node, ())) <= _HIGHEST_DEGREE + 1:
            return None
    terms = found[formula]
    while len(terms) > 1 and terms[-1] is FALSE:
        terms = terms[:-1]
    return terms


def _product(polynomials: list[list[Expr]]) -> list[Expr]:
    """Nothing, if its degree is too high."""
    if sum(len(polynomial) - 1 for polynomial in polynomials) > _HIGHEST_DEGREE:
        return []
    result = [TRUE]
    for polynomial in polynomials:
        earlier, result = result, [FALSE] * (len(result) + len(polynomial) - 1)
        for (i, a), (j, b) in itertools.product(enumerate(earlier), enumerate(polynomial)):
            result[i + j] += a * b
    return result
