"""SBML Level 3 formula syntax, with libSBML's precedence, read in linear time and to the last digit.

Other spellings are taken where they have one meaning. `[X]` and a quoted name each reach `lookup` whole.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

from ffs.model.errors import InputError
from ffs.model.expr import Expr, const
from ffs.sbml.functions import AVOGADRO, CONSTANTS, TIME, call
from ffs.sbml.limits import MAX_BRACKETS
from ffs.sbml.messages import quoted

_TOKEN = re.compile(
    r"""(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*(?:\(\))?|\[[^][]+\]|"[^"]+"|'[^']+'"""
    r"|[<>=!]=|=[<>]|<>|&&|\|\||\*\*|\S"
)
_SIGNS = str.maketrans({"\u2212": "-", "\u2018": "'", "\u2019": "'", "\u201c": '"', "\u201d": '"'})
_SPELLINGS = {"≥": ">=", "⩾": ">=", "≤": "<=", "⩽": "<=", "≠": "!=", "<>": "!=", "**": "^"}
_SPELLINGS |= {"&": "&&", "|": "||", "\u00d7": "*", "·": "*"}
_SPELLINGS |= {spelling: word for word in ("and", "or", "not") for spelling in (word.upper(), word.title())}
_COMPARISONS = {"<": "lt", "<=": "leq", ">": "gt", ">=": "geq", "==": "eq", "!=": "neq"}
_PRODUCTS = {"*": "times", "/": "divide", "%": "rem"}
_ALIASES = {"sqrt": "root", "pow": "power", "ceil": "ceiling", "log10": "log", "rateof": "rateOf"}
_ALIASES |= {
    "a" + f + h: "arc" + f + h for f in ("sin", "cos", "tan", "sec", "csc", "cot") for h in ("", "h")
}
_HINTS = {"=": "==", "=>": ">=", "=<": "<="}

Function = Callable[..., Expr]

BUILT_IN = CONSTANTS | {
    "inf": CONSTANTS["infinity"],
    "nan": CONSTANTS["notanumber"],
    "avogadro": const(AVOGADRO),
    "time": TIME,
}


def tokens(text: str) -> list[str]:
    return _TOKEN.findall(text.translate(_SIGNS))


def is_name(token: str) -> bool:
    """Whether it is an id, `P()`, `[X]` or a quoted name."""
    return token.removesuffix("()").isidentifier() or (len(token) > 2 and token[0] in "[\"'")


def parse(text: str, lookup: Callable[[str], Expr], functions: Mapping[str, Function] | None = None) -> Expr:
    """Return the formula. `functions` are those of another tool's dialect, and come before SBML's."""
    parser = _Parser(text, lookup, functions or {})
    result = parser.logic()
    parser.expect("")
    return result


class _Parser:
    """One method for each level of precedence, loosest first."""

    def __init__(self, text: str, lookup: Callable[[str], Expr], functions: Mapping[str, Function]) -> None:
        self._tokens = ["", *reversed(tokens(text))]
        self._lookup, self._functions = lookup, functions
        self._depth = 0

    def _take(self, *choices: str) -> str:
        token = _SPELLINGS.get(self._tokens[-1], self._tokens[-1])
        return token if token in choices and self._tokens.pop() else ""

    def expect(self, token: str) -> None:
        if self._tokens[-1] != token:
            raise self._unexpected()
        self._tokens.pop()

    def _unexpected(self) -> InputError:
        token = self._tokens[-1]
        if token in _HINTS:
            return InputError(f"{quoted(token)} is not an operator. Write {_HINTS[token]}.")
        cause = f"{quoted(token)} is out of place" if token else "it ends too early"
        return InputError(f"{cause}. Use SBML Level 3 formula syntax, such as X + 2*Y <= 20 && Z^2 > 3.")

    def logic(self) -> Expr:
        if self._depth > MAX_BRACKETS:
            raise InputError(f"brackets nest more than {MAX_BRACKETS} deep, the limit. Flatten the formula.")
        self._depth += 1
        alternatives, after_sign = [[self._comparison()]], False
        while token := self._take("&&", "and", "||", "or"):
            if token == "&&" and after_sign:  # SBML reads a || b && c from the left; C and Python do not
                raise InputError("`a || b && c` can be read in two ways. Add brackets.")
            after_sign |= token == "||"
            if token in ("||", "or"):
                alternatives.append([])
            alternatives[-1].append(self._comparison())
        self._depth -= 1
        return _join("or", [_join("and", operands) for operands in alternatives])

    def _comparison(self) -> Expr:
        negations = 0
        while self._negates_a_comparison() and self._take("not"):
            negations += 1
        left, links = self._sum(), []
        while token := self._take(*_COMPARISONS):
            right = self._sum()
            links.append(call(_COMPARISONS[token], [left, right]))
            left = right
        result = call("and", links) if links else left
        for _ in range(negations):
            result = call("not", [result])
        return result

    def _negates_a_comparison(self) -> bool:
        """As in `not X > 5` and `not (X + Y) > 5`. Before other brackets, `not` is SBML's function."""
        ahead = (_SPELLINGS.get(token, token) for token in reversed(self._tokens))
        if next(ahead) != "not":
            return False
        if (first := next(ahead)) != "(":
            return is_name(first) or first[:1].isdigit() or first in ("-", "!")
        depth = 1
        for token in ahead:
            depth += (token == "(") - (token == ")")
            if token in _COMPARISONS or depth < 0 or (not depth and token in ("&&", "and", "||", "or", ",")):
                return token in _COMPARISONS and not depth
        return False

    def _sum(self) -> Expr:
        terms = [self._product()]
        while token := self._take("+", "-"):
            terms.append(self._product() if token == "+" else -self._product())
        return call("plus", terms) if len(terms) > 1 else terms[0]

    def _product(self) -> Expr:
        result = self._signed(self._power)
        while token := self._take(*_PRODUCTS):
            result = call(_PRODUCTS[token], [result, self._signed(self._power)])
        return result

    def _signed(self, operand: Callable[[], Expr]) -> Expr:
        signs = list(iter(lambda: self._take("+", "-", "!"), ""))
        result = operand()
        for sign in reversed(signs):
            result = call({"+": "plus", "-": "minus", "!": "not"}[sign], [result])
        return result

    def _power(self) -> Expr:
        result = self._atom()
        if self._take("^"):
            result = call("power", [result, self._signed(self._atom)])
        if self._take("^"):  # SBML reads it from the left; mathematics does not
            raise InputError("`a^b^c` can be read in two ways. Add brackets.")
        return result

    def _atom(self) -> Expr:
        if self._take("("):
            result = self.logic()
            self.expect(")")
            return result
        token = self._tokens[-1]
        if re.match(r"\.?[0-9]", token):
            return const(float(self._tokens.pop()))
        if not is_name(token):
            raise self._unexpected()
        self._tokens.pop()
        if not self._take("("):
            return self._lookup(token)
        arguments = [self.logic()]
        while self._take(","):
            arguments.append(self.logic())
        self.expect(")")
        if token in self._functions:
            try:
                return self._functions[token](*arguments)
            except InputError:
                raise
            except (TypeError, ValueError):
                raise InputError(
                    f"{token} cannot take {len(arguments)} argument(s). Correct the formula."
                ) from None
        name = token.lower()
        if name in ("sqrt", "log10") and len(arguments) != 1:
            raise InputError(f"{name} takes one argument. Correct the formula.")
        return call(_ALIASES.get(name, name), arguments)


def _join(name: str, operands: list[Expr]) -> Expr:
    return call(name, operands) if len(operands) > 1 else operands[0]
