"""Formulas as MathML. It is written as text because libSBML would round each number to 15 digits."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping

from ffs.model.draws import LAWS
from ffs.model.expr import FALSE, Expr, var, walk
from ffs.model.network import CLOCK, Switch
from ffs.sbml.write_elements import DISTRIB

_TAGS = {"add": "plus", "mul": "times", "div": "divide", "pow": "power", "sqrt": "root", "le": "leq"}
_SIGNS = {"add": " + ", "mul": "*", "div": "/", "pow": "^", "lt": " < ", "le": " <= ", "eq": " == "}
_SIGNS |= {"and": " && ", "or": " || "}
_OPPOSITES = {"lt": "geq", "le": "gt", "eq": "neq"}
_LOGIC = ("and", "or", "not")
_TIME = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol>'
_LONGEST_REPEAT = 200  # characters; a longer formula that is used twice becomes a rule
_DEEPEST = 60  # tools read MathML by recursion, and crash on deep nesting


def infix(root: Expr, ids: Mapping[Expr, str]) -> str:
    """SBML Level 3 formula syntax. `ids` must name every variable and table."""
    text: dict[Expr, str] = {}
    for node in walk([root], ids.__contains__):
        if node in ids:
            text[node] = ids[node]
        elif node.op == "const":
            text[node] = repr(node.value).removesuffix(".0") if node.value >= 0 else f"({node.value!r})"
        else:
            operands = [text[a] for a in node.args]
            if node.op in _SIGNS:
                text[node] = f"({_SIGNS[node.op].join(operands)})"
            elif node.op == "if":
                text[node] = "piecewise({1}, {0}, {2})".format(*operands)
            else:
                text[node] = f"{node.op}({', '.join(operands)})"
    return text[root][1:-1] if root.op in _SIGNS else text[root]


def plain_text(root: Expr) -> str:
    """Return the formula for people to read: with few brackets, and with numbers to six digits."""
    text: dict[Expr, str] = {}

    def operand(node: Expr, *bare: str) -> str:
        return f"({text[node]})" if node.op in _SIGNS and node.op not in bare else text[node]

    for node in walk([root]):
        if node.op == "const":
            text[node] = f"{node.value:g}"
        elif node.op == "var":
            text[node] = "time" if node.value == CLOCK else node.value
        elif node.op == "add":
            text[node] = " + ".join(operand(a, "mul", "div", "pow") for a in node.args).replace("+ -", "- ")
        elif node.op == "mul":
            powers = Counter(node.args).items()
            text[node] = "*".join(
                operand(a, "div", "pow") if n == 1 else f"{operand(a)}^{n}" for a, n in powers
            )
            text[node] = "-" + text[node][3:] if node.args[0].value == -1 else text[node]
        elif node.op == "div":
            text[node] = f"{operand(node.args[0], 'mul', 'pow')}/{operand(node.args[1], 'pow')}"
        elif node.op in _SIGNS:
            text[node] = _SIGNS[node.op].join(map(operand, node.args))
        elif node.op == "if":
            text[node] = "piecewise({1}, {0}, {2})".format(*map(text.get, node.args))
        else:
            text[node] = f"{node.op}({', '.join(text[a] for a in node.args)})"
        if len(text[node]) > _LONGEST_REPEAT:
            text[node] = text[node][:_LONGEST_REPEAT] + "..."
    return text[root]


class MathWriter:
    """Writes `roots`. Shared and deep parts become `rules`, so the text stays as small as the graph.

    `ids` gives an id to each variable, and to any other formula that should be a rule.
    `tables` gives each table's meaning as a formula.
    With `negate_comparisons`, `a < b` is written `not (a >= b)`.
    """

    def __init__(
        self,
        roots: Iterable[Expr],
        ids: Mapping[Expr, str],
        tables: Mapping[Expr, Expr],
        new_id: Callable[[], str],
        *,
        switches: Iterable[Switch] = (),
        negate_comparisons: bool = False,
    ) -> None:
        self.rules: dict[str, str] = {}  # each comes after the rules that it reads
        self._negate = negate_comparisons
        self._ids, self._tables, self._new_id = ids, tables, new_id
        self._text: dict[Expr, str] = {}
        self._depth: dict[Expr, int] = {}
        self._conditions: set[Expr] = set()  # those whose text is Boolean
        self._random: set[Expr] = set()  # those that hold a draw, which no rule may
        for switch in switches:
            node = var(switch.variable)
            self._text[node] = _apply("gt" if switch.strict else "geq", _TIME, _constant(switch.time))
            self._depth[node] = 1
            self._conditions.add(node)
        roots = list(roots)
        nodes = walk([*roots, *tables.values()])
        self._uses = Counter([*roots, *(a for node in nodes for a in node.args)])
        self._uses.update(a for node in nodes if node.op in ("min", "max") for a in node.args)
        self._add(roots)

    def number(self, root: Expr) -> str:
        return _math(self._number(root))

    def condition(self, root: Expr) -> str:
        return _math(self._condition(root))

    def _add(self, roots: Iterable[Expr]) -> None:
        for node in walk(roots, self._text.__contains__):
            if node in self._text:
                continue
            if node.op == "draw" or not self._random.isdisjoint(node.args):
                self._random.add(node)
            self._text[node] = self._write(node)
            self._depth[node] = 1 + max((self._depth[a] for a in node.args), default=0)
            if node.op in _OPPOSITES or node.op in _LOGIC:
                self._conditions.add(node)
            repeated = self._uses[node] > 1 and len(self._text[node]) > _LONGEST_REPEAT
            named = node in self._ids or node.op == "table"
            if node.args and node not in self._random and (named or repeated or self._depth[node] > _DEEPEST):
                name = self._ids.get(node) or self._new_id()
                self.rules[name] = self.number(node)
                self._text[node], self._depth[node] = f"<ci>{name}</ci>", 1
                self._conditions.discard(node)

    def _write(self, node: Expr) -> str:
        if node.op == "const":
            return _constant(node.value)
        if node.op == "var":
            return _TIME if node.value == CLOCK else f"<ci>{self._ids[node]}</ci>"
        if node.op == "table":
            self._add([self._tables[node]])
            return self._number(self._tables[node])
        if node.op == "eq" and node.args[0] in self._conditions and node.args[1] is FALSE:
            return _apply("not", self._text[node.args[0]])  # so that a time trigger stays plain
        if node.op in _LOGIC:
            return _apply(node.op, *map(self._condition, node.args))
        if node.op == "if":
            condition, then, otherwise = node.args
            return _piecewise(self._condition(condition), self._number(then), self._number(otherwise))
        operands = [self._number(a) for a in node.args]
        if node.op in _OPPOSITES:
            return self._compare(node.op, *operands)
        if node.op == "draw":
            name = node.value[0]
            bounded = node.args[2].value != -math.inf or node.args[3].value != math.inf
            given = "".join(operands[: len(LAWS[name].arguments)] + operands[2:] * bounded)
            return f'<apply><csymbol encoding="text" definitionURL="{DISTRIB}{name}">{name}</csymbol>{given}</apply>'
        # Not every tool has these, or passes a NaN through them.
        if node.op in ("min", "max") and node not in self._random:
            a, b = operands
            first, second = operands if node.op == "min" else operands[::-1]
            rest = _piecewise(self._compare("lt", b, a), second, _constant(math.nan))
            return _piecewise(self._compare("le", a, b), first, rest)
        return _apply(_TAGS.get(node.op, node.op), *operands)

    def _compare(self, op: str, a: str, b: str) -> str:
        if self._negate:
            return _apply("not", _apply(_OPPOSITES[op], a, b))
        return _apply(_TAGS.get(op, op), a, b)

    def _number(self, node: Expr) -> str:
        text = self._text[node]
        return _piecewise(text, _constant(1), _constant(0)) if node in self._conditions else text

    def _condition(self, node: Expr) -> str:
        text = self._text[node]
        return text if node in self._conditions else _apply("neq", text, _constant(0))


def _math(body: str) -> str:
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{body}</math>'


def _apply(tag: str, *operands: str) -> str:
    return f"<apply><{tag}/>{''.join(operands)}</apply>"


def _piecewise(condition: str, then: str, otherwise: str) -> str:
    return f"<piecewise><piece>{then}{condition}</piece><otherwise>{otherwise}</otherwise></piecewise>"


def _constant(value: float) -> str:
    if math.isnan(value):
        return "<notanumber/>"
    if math.isinf(value):
        return "<infinity/>" if value > 0 else _apply("minus", "<infinity/>")
    if abs(value) < 2.3e-308:  # libSBML cannot read a subnormal number
        return "<cn>0</cn>"
    return f"<cn>{repr(float(value)).removesuffix('.0')}</cn>"
