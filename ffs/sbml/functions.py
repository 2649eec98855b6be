"""SBML's functions and operators, in terms of the few operations that formulas are made of."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from ffs.model.errors import InputError
from ffs.model.expr import FALSE, TRUE, Expr, apply, const, var
from ffs.model.network import CLOCK

TIME = var(CLOCK)
AVOGADRO = 6.02214179e23  # as SBML Level 3 fixes it
# The id of a rule that stands for one molecule in the model's unit of amount, so that X*(X - 1) counts pairs at
# any system size. To other programs, the rule says 1.
ONE_MOLECULE = "_one_molecule"

CONSTANTS = {
    "true": TRUE,
    "false": FALSE,
    "pi": const(math.pi),
    "exponentiale": const(math.e),
    "infinity": const(math.inf),
    "notanumber": const(math.nan),
}


def truth(value: Expr) -> Expr:
    """1 where `value` is not zero, else 0."""
    return value if value.op in ("lt", "le", "eq", "and", "or", "not") else _unequal(value, FALSE)


def _unequal(a: Expr, b: Expr) -> Expr:
    return apply("not", apply("eq", a, b))


def _balanced(join: Callable[[Expr, Expr], Expr], items: Sequence[Expr]) -> Expr:
    """A tree, not a chain, so that many operands do not make a deep formula."""
    half = len(items) // 2
    return join(_balanced(join, items[:half]), _balanced(join, items[half:])) if half else items[0]


def _fold(op: str, items: Sequence[Expr]) -> Expr:
    return _balanced(lambda a, b: apply(op, a, b), items)


def _chain(compare: Callable[[Expr, Expr], Expr]) -> Callable[..., Expr]:
    return lambda *items: _fold("and", [compare(a, b) for a, b in pairwise(items)])


def _piecewise(*items: Expr) -> Expr:
    values, conditions = items[0:-1:2], items[1::2]
    result = items[-1] if len(items) % 2 else const(math.nan)
    if len(conditions) > 8:
        half = len(conditions) // 2
        first, rest = _piecewise(*items[: 2 * half - 1]), _piecewise(*items[2 * half :])
        return apply("if", _fold("or", conditions[:half]), first, rest)
    for value, condition in zip(values[::-1], conditions[::-1], strict=True):
        result = apply("if", condition, value, result)
    return result


def _root(degree: Expr, x: Expr) -> Expr:
    if degree is const(2):
        return apply("sqrt", x)
    if degree.op == "const" and degree.value % 2 == 1:  # an odd root of a negative number is real
        size = apply("pow", apply("abs", x), TRUE / degree)
        return apply("if", apply("lt", x, 0), -size, size)
    return apply("pow", x, TRUE / degree)


def _log(base: Expr, x: Expr) -> Expr:
    # ln(1000) / ln(10) falls just short of 3, which floor() or a comparison would show.
    ratio = apply("ln", x) / apply("ln", base)
    whole = apply("floor", ratio + 0.5)
    return apply("if", apply("eq", apply("pow", base, whole), x), whole, ratio)


def _ceiling(x: Expr) -> Expr:
    return -apply("floor", -x)


def _quotient(a: Expr, b: Expr) -> Expr:
    return apply("if", apply("lt", a / b, 0), _ceiling(a / b), apply("floor", a / b))


def _direct(op: str) -> Callable[..., Expr]:
    return lambda *items: apply(op, *items)


def _one_over(op: str) -> Callable[..., Expr]:
    return lambda x: TRUE / apply(op, x)


def _of_inverse(op: str) -> Callable[..., Expr]:
    return lambda x: apply(op, TRUE / x)


_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_PLAIN = ["abs", "floor", "exp", "ln", "factorial", "not"]
_PLAIN += [prefix + name for name in _RECIPROCALS.values() for prefix in ("", "arc")]

# By MathML name: the fewest operands, the most, and the meaning.
FUNCTIONS: dict[str, tuple[int, float, Callable[..., Expr]]] = {
    **{name: (1, 1, _direct(name)) for name in _PLAIN},
    **{name: (1, 1, _one_over(op)) for name, op in _RECIPROCALS.items()},
    **{"arc" + name: (1, 1, _of_inverse("arc" + op)) for name, op in _RECIPROCALS.items()},
    "plus": (0, math.inf, _direct("add")),
    "times": (0, math.inf, _direct("mul")),
    "minus": (1, 2, lambda a, b=None: -a if b is None else a - b),
    "divide": (2, 2, _direct("div")),
    "power": (2, 2, _direct("pow")),
    "root": (1, 2, lambda a, b=None: _root(const(2), a) if b is None else _root(a, b)),
    "log": (1, 2, lambda a, b=None: _log(const(10), a) if b is None else _log(a, b)),
    "ceiling": (1, 1, _ceiling),
    "quotient": (2, 2, _quotient),
    "rem": (2, 2, lambda a, b: a - b * _quotient(a, b)),
    "min": (1, math.inf, lambda *items: _fold("min", items)),
    "max": (1, math.inf, lambda *items: _fold("max", items)),
    "lt": (2, math.inf, _chain(_direct("lt"))),
    "leq": (2, math.inf, _chain(_direct("le"))),
    "gt": (2, math.inf, _chain(lambda a, b: apply("lt", b, a))),
    "geq": (2, math.inf, _chain(lambda a, b: apply("le", b, a))),
    "eq": (2, math.inf, _chain(_direct("eq"))),
    "neq": (2, 2, _unequal),
    "and": (0, math.inf, lambda *items: truth(_fold("and", items or [TRUE]))),
    "or": (0, math.inf, lambda *items: truth(_fold("or", items or [FALSE]))),
    "xor": (0, math.inf, lambda *items: _balanced(_unequal, [truth(a) for a in items or [FALSE]])),
    "implies": (2, 2, lambda a, b: apply("or", apply("not", a), b)),
    "piecewise": (1, math.inf, _piecewise),
}


def call(name: str, operands: Sequence[Expr]) -> Expr:
    if name == "delay":
        raise InputError("delay() cannot stand here. Give it an assignment rule in the model, and read that.")
    if name == "rateOf":
        raise InputError(
            "rateOf() has no meaning for counts that jump. Write out the rate law that it stands for."
        )
    if name not in FUNCTIONS:
        raise InputError(f"{name!r} is not a function of SBML's core. Check its spelling, or replace it.")
    fewest, most, meaning = FUNCTIONS[name]
    if not fewest <= len(operands) <= most:
        raise InputError(f"{name} cannot take {len(operands)} argument(s). Correct the formula.")
    return meaning(*operands)
