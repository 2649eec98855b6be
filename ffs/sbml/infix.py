"""SBML Level 3 formula syntax, with libSBML's precedence, read in linear time and to the last digit."""

from __future__ import annotations

import re
from collections.abc import Callable

from ffs.errors import InputError
from ffs.model.expr import Expr, const
from ffs.sbml.functions import AVOGADRO, CONSTANTS, TIME, call
from ffs.sbml.limits import MAX_BRACKETS
from ffs.sbml.messages import quoted

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|[<>=!]=|&&|\|\||\S")
_COMPARISONS = {"<": "lt", "<=": "leq", ">": "gt", ">=": "geq", "==": "eq", "!=": "neq"}
_PRODUCTS = {"*": "times", "/": "divide", "%": "rem"}
_ALIASES = {"sqrt": "root", "pow": "power", "ceil": "ceiling", "log10": "log", "rateof": "rateOf"}
_ALIASES |= {
    "a" + f + h: "arc" + f + h for f in ("sin", "cos", "tan", "sec", "csc", "cot") for h in ("", "h")
}
_HINTS = {"=": "==", "&": "&&", "|": "||", "and": "&&", "or": "||", "≤": "<=", "≥": ">="}

BUILT_IN = CONSTANTS | {
    "inf": CONSTANTS["infinity"],
    "nan": CONSTANTS["notanumber"],
    "avogadro": const(AVOGADRO),
    "time": TIME,
}


def parse(text: str, lookup: Callable[[str], Expr]) -> Expr:
    parser = _Parser(text, lookup)
    result = parser.logic()
    parser.expect("")
    return result


class _Parser:
    """One method for each level of precedence, loosest first."""

    def __init__(self, text: str, lookup: Callable[[str], Expr]) -> None:
        self._tokens = ["", *reversed(_TOKEN.findall(text))]
        self._lookup = lookup
        self._depth = 0

    def _take(self, *choices: str) -> str:
        return self._tokens.pop() if self._tokens[-1] in choices else ""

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
        self._depth += 1
        if self._depth > MAX_BRACKETS:
            raise InputError(f"brackets nest more than {MAX_BRACKETS} deep, the limit. Flatten the formula.")
        operands = [self._comparison()]
        for token, name in (("&&", "and"), ("||", "or")):
            while self._take(token):
                operands.append(self._comparison())
            operands = [call(name, operands)] if len(operands) > 1 else operands
        if self._take("&&"):  # SBML reads a || b && c from the left; C and Python do not
            raise InputError("`a || b && c` can be read in two ways. Add brackets.")
        self._depth -= 1
        return operands[0]

    def _comparison(self) -> Expr:
        left, links = self._sum(), []
        while token := self._take(*_COMPARISONS):
            right = self._sum()
            links.append(call(_COMPARISONS[token], [left, right]))
            left = right
        return call("and", links) if links else left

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
        if not token.isidentifier():
            raise self._unexpected()
        self._tokens.pop()
        if not self._take("("):
            return self._lookup(token)
        arguments = [self.logic()]
        while self._take(","):
            arguments.append(self.logic())
        self.expect(")")
        name = token.lower()
        if name in ("sqrt", "log10") and len(arguments) != 1:
            raise InputError(f"{name} takes one argument. Correct the formula.")
        return call(_ALIASES.get(name, name), arguments)
