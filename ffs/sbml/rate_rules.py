"""Rate rules that read no counted species are inputs. Each is solved: in the time, or in an age if events set it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from typing import NamedTuple

from ffs.model.algebra import linear
from ffs.model.errors import InputError
from ffs.model.expr import FALSE, TRUE, Expr, apply, const, names, substitute, var, walk
from ffs.model.network import CLOCK
from ffs.model.wording import listed
from ffs.sbml.counted import AS_REACTIONS
from ffs.sbml.document import Document
from ffs.sbml.functions import TIME
from ffs.sbml.integration import integrate
from ffs.sbml.messages import quoted, within

_HIGHEST_DEGREE = 8


class Course(NamedTuple):
    """How a quantity with a rate rule runs between events."""

    formula: Expr
    rate: Expr
    age: str | None = None  # the timer that it reads, if events restart it
    origin: str | None = None  # the setting that holds its value at age 0, unless it is a multiple of its age
    reads: frozenset[str] = frozenset()  # an event that sets one of these restarts it from where it is
    numerical: bool = False

    def restart(self, value: Expr) -> dict[str, Expr]:
        """The assignments that give it `value`."""
        if self.age is None:
            return {}
        return {self.age: value / self.rate} if self.origin is None else {self.origin: value, self.age: FALSE}


def solve_rate_rules(
    document: Document, rates: Mapping[str, Expr], starts: Mapping[str, float]
) -> dict[str, Course]:
    """Return the course of each quantity. The `rates` read by id all that can change."""
    courses = {}
    for name, rate in rates.items():
        with _within(name):
            _check(document, name, rate, starts[name])
        if course := _in_closed_form(document, name, rate, starts[name]):
            courses[name] = course
    for group in _groups([name for name in rates if name not in courses], rates):
        with _within(next(name for name in group if name not in courses)):
            if document.event_targets.isdisjoint([*group, *names(*group.values())]):
                known = {var(name): courses[name].formula for name in group if name in courses}
                left = {name: substitute(rate, known) for name, rate in group.items() if name not in courses}
                formulas = integrate(left, [starts[name] for name in left], TIME)
                for name, formula in zip(left, formulas, strict=True):
                    courses[name] = Course(formula, rates[name], numerical=True)
            else:
                courses |= _superposed(document, group)
    return courses


def _within(name: str) -> AbstractContextManager[None]:
    return within(f"the rate rule for {quoted(name)}")


def _check(document: Document, name: str, rate: Expr, start: float) -> None:
    counted = {*document.species, *document.reactions} - document.rate_rules.keys()
    if read := listed(other for other in names(rate) if other in counted):
        remedy = f"Give {AS_REACTIONS} to read its terms as reactions."
        if name in document.compartments:
            remedy = "Write the size as an assignment rule, or let events change it."
        raise InputError(f"it is a differential equation that reads a species, {read}, which jumps. {remedy}")
    if not math.isfinite(start):
        raise InputError(f"{name} starts at {start:g}. Give it a finite value.")


def _in_closed_form(document: Document, name: str, rate: Expr, start: float) -> Course | None:
    """Solve a rule that is a polynomial in time, or linear or logistic in its own variable."""
    read = names(rate)
    if document.event_targets.isdisjoint([name, *read]):
        if set(read) <= {CLOCK} and (terms := _coefficients(rate, TIME)):
            powers = (c / k * apply("pow", TIME, k) for k, c in enumerate(terms, 1))
            return Course(apply("add", start, *powers), rate)
        if read == [name] and (formula := _solution(rate, name, const(start), TIME)):
            return Course(formula, rate)
    elif rate.op == "const" and 0 < abs(rate.value) < math.inf:
        age = name if rate is TRUE else document.unused_id(f"{name}_age")
        return Course(rate * var(age), rate, age)
    elif CLOCK not in read and all(other == name or other not in document.rate_rules for other in read):
        age, origin = document.unused_id(f"{name}_age"), document.unused_id(f"{name}_start")
        if formula := _solution(rate, name, var(origin), var(age)):
            return Course(formula, rate, age, origin, frozenset(read))
    return None


def _groups(unsolved: Iterable[str], rates: Mapping[str, Expr]) -> list[dict[str, Expr]]:
    """Return the unsolved rules in groups that have none in common, each with the rules that it reads."""
    groups: list[set[str]] = []
    for name in unsolved:
        group = {name, *(other for other in names(rates[name]) if other in rates)}
        joined = [other for other in groups if other & group]
        groups = [*(other for other in groups if other not in joined), group.union(*joined)]
    return [{name: rate for name, rate in rates.items() if name in group} for group in groups]


def _superposed(document: Document, rates: Mapping[str, Expr]) -> dict[str, Course]:
    """Solve dx/dt = A x + B p + c, where events set some of x, or some parameters p.

    The solution is the sum of the responses to each x at the last such event, to each p, and to c.
    """
    forms = {
        name: form for name, rate in rates.items() if (form := linear(rate)) and CLOCK not in form.weights
    }
    if len(forms) < len(rates):
        raise InputError(
            "its solution is not known. Rate rules whose variables or coefficients an event sets must be linear "
            "with constant coefficients, unless one stands alone and is linear or logistic. Write the solution as "
            "an assignment rule, which may read the time or an age in any way; or, if the variables count "
            "molecules, give --rate-rules-as-reactions."
        )
    age = document.unused_id(f"{next(iter(rates))}_age")
    origins = {name: document.unused_id(f"{name}_start") for name in rates}
    settings = [name for name in names(*rates.values()) if name not in rates]
    own = {name: substitute(rate, dict.fromkeys(map(var, settings), FALSE)) for name, rate in rates.items()}
    free = {name: rate - forms[name].offset for name, rate in own.items()}
    totals = dict.fromkeys(rates, FALSE)

    def add(weight: Expr, starts: Mapping[str, float], inflows: Mapping[str, float]) -> None:
        system = {name: rate + inflows.get(name, 0.0) for name, rate in free.items()}
        responses = integrate(system, [starts.get(name, 0.0) for name in rates], var(age))
        for name, response in zip(rates, responses, strict=True):
            totals[name] += weight * response

    for name, origin in origins.items():
        add(var(origin), {name: 1.0}, {})
    for setting in settings:
        add(var(setting), {}, {name: form.weights.get(setting, 0.0) for name, form in forms.items()})
    if any(form.offset for form in forms.values()):
        add(TRUE, {}, {name: form.offset for name, form in forms.items()})
    reads = frozenset([*rates, *settings])
    return {name: Course(totals[name], rates[name], age, origins[name], reads, True) for name in rates}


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
