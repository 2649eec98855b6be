"""MathML to formulas, with function definitions expanded."""

from __future__ import annotations

import graphlib
import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ffs.model.draws import LAWS, draw, draws_in
from ffs.model.errors import InputError
from ffs.model.expr import Expr, const, substitute, var, walk
from ffs.model.wording import listed
from ffs.sbml.functions import AVOGADRO, CONSTANTS, TIME, call
from ffs.sbml.markup import number
from ffs.sbml.messages import quoted

MATHML = "{http://www.w3.org/1998/Math/MathML}"
Lookup = Callable[[str], Expr]

# Annotations that replace a function's body, which is then only a placeholder.
STAND_INS = ("{http://sbml.org/annotations/distribution}", "{http://sbml.org/annotations/symbols}")


def identifiers(math: Element) -> list[str]:
    return [(node.text or "").strip() for node in math.iter(MATHML + "ci")]


def in_order(needs: Mapping[str, Iterable[str]]) -> list[str]:
    """The keys of `needs`, each after those that it needs."""
    graph = {name: [other for other in others if other in needs] for name, others in needs.items()}
    try:
        return list(graphlib.TopologicalSorter(graph).static_order())
    except graphlib.CycleError as error:
        raise InputError(
            f"These are defined in terms of themselves: {listed(error.args[1])}. Break the circle."
        ) from None


class _Function(NamedTuple):
    arguments: list[Expr]
    body: Expr
    size: int
    draws: list[Expr]


class Translator:
    """Holds a model's function definitions, and counts what their calls add against `budget`."""

    def __init__(self, definitions: Mapping[str, Element], budget: int) -> None:
        self._budget = self._limit = budget
        self._serials = itertools.count()  # of draws
        self.has_delays = False  # whether a formula has held a node "delay", which the caller must resolve
        self._functions: dict[str, _Function | InputError] = {}
        for name in in_order({name: _called(element) for name, element in definitions.items()}):
            try:
                self._functions[name] = self._define(definitions[name])
            except InputError as error:  # of no consequence unless the function is called
                self._functions[name] = (
                    error if error in self._functions.values() else InputError(f"function {name}: {error}")
                )

    def translate(self, math: Element, lookup: Lookup, time: Expr = TIME, random: bool = False) -> Expr:
        """Only a `random` formula may draw."""
        values: list[Expr] = []
        pending: list[tuple[Element, int | None]] = [(math, None)]
        while pending:  # not by recursion: a long difference nests deeply
            node, count = pending.pop()
            tag = node.tag.removeprefix(MATHML)
            if count is not None:
                first = len(values) - count
                values[first:] = [self._combine(tag, node, values[first:], time, random)]
            elif tag == "ci":
                values.append(lookup((node.text or "").strip()))
            elif tag == "cn":
                values.append(const(_number(node)))
            elif tag in CONSTANTS:
                values.append(CONSTANTS[tag])
            elif tag == "csymbol" and _symbol(node) in ("time", "avogadro"):
                values.append(time if _symbol(node) == "time" else const(AVOGADRO))
            else:
                operands = _operands(tag, node)
                pending.append((node, len(operands)))
                pending.extend((operand, None) for operand in reversed(operands))
        return values[0]

    def _combine(self, tag: str, node: Element, operands: list[Expr], time: Expr, random: bool) -> Expr:
        if tag == "piecewise":
            return call(tag, operands)
        if tag != "apply":
            return operands[0]
        name = node[0].tag.removeprefix(MATHML)
        if name == "ci":
            return self._expand((node[0].text or "").strip(), operands, time, random)
        if name == "csymbol" and (name := _symbol(node[0])) in LAWS:
            _allow_draw(f"{name}()", random)
            return draw(name, operands, next(self._serials))
        if name == "delay":
            if len(operands) != 2:
                raise InputError(f"delay cannot take {len(operands)} argument(s). Write delay(formula, lag).")
            self.has_delays = True
            return Expr("delay", tuple(operands))
        return call(name, operands)

    def _expand(self, name: str, operands: list[Expr], time: Expr, random: bool) -> Expr:
        function = self._functions.get(name)
        if function is None:
            raise InputError(f"the function {quoted(name)} is not defined. Define it, or check its spelling.")
        if isinstance(function, InputError):
            raise function
        if len(operands) != len(function.arguments):
            raise InputError(
                f"{name} takes {len(function.arguments)} argument(s), not {len(operands)}. Correct the call."
            )
        self._budget -= function.size
        if self._budget < 0:
            raise InputError(
                f"function calls expand to more than {self._limit:,} operations, the limit for a model "
                "of this size. Nest the functions less deeply."
            )
        given = {TIME: time, **dict(zip(function.arguments, operands, strict=True))}
        for node in function.draws:  # each call draws anew
            _allow_draw(f"{node.value[0]}(), in the function {name},", random)
            arguments = tuple(substitute(argument, given) for argument in node.args)
            given[node] = Expr("draw", arguments, (node.value[0], next(self._serials)))
        return substitute(function.body, given)

    def _define(self, definition: Element) -> _Function:
        stand_in = next((node for node in definition.iter() if node.tag.startswith(STAND_INS)), None)
        form = definition.find(f".//{MATHML}lambda")
        if form is None or not len(form):
            raise InputError("it has no body. Give it one.")
        bound = [name for bvar in form.findall(MATHML + "bvar") for name in identifiers(bvar)]
        arguments = {name: var(f"<argument {i}>") for i, name in enumerate(bound)}

        def lookup(name: str) -> Expr:
            if name not in arguments:
                raise InputError(f"{quoted(name)} is not one of its arguments. Pass it as one.")
            return arguments[name]

        if stand_in is None:
            body = self.translate(form[-1], lookup, random=True)
        else:
            law = _annotated_law(stand_in)
            by_name = sorted(arguments) == sorted(LAWS[law].arguments)  # iBioSim writes binomial(p, n)
            order = LAWS[law].arguments if by_name else arguments
            body = draw(law, [arguments[name] for name in order], next(self._serials))
        draws = draws_in(body)
        return _Function(list(arguments.values()), body, len(walk([body])) * (1 + len(draws)), draws)


def _annotated_law(annotation: Element) -> str:
    """Return the law that an annotation names. COPASI points to UncertML for it, and iBioSim to Wikipedia."""
    address = annotation.get("definition", "").strip()
    word = address.lower().rpartition("/")[2].partition("_distribution")[0]
    law = word.replace("-", "").replace("_", "").replace("squared", "square")
    if law not in LAWS:
        raise InputError(
            f"its annotation makes it {quoted(address)}, a random draw or a derivative that is not supported. "
            "Replace the call by a formula, or by a draw from SBML's `distrib` package."
        )
    return law


def _allow_draw(what: str, allowed: bool) -> None:
    if not allowed:
        raise InputError(
            f"{what} is a random draw, which has a meaning only in an event assignment or an initial "
            "assignment, or as an event's priority or delay. Draw into a parameter there, and read that parameter here."
        )


def _called(definition: Element) -> list[str]:
    heads = (node[0] for node in definition.iter(MATHML + "apply") if len(node))
    return [name for head in heads if head.tag == MATHML + "ci" for name in identifiers(head)]


def _symbol(node: Element) -> str:
    return node.get("definitionURL", "").strip().rpartition("/")[2]


def _operands(tag: str, node: Element) -> list[Element]:
    if tag == "apply" and len(node):
        return sorted(node[1:], key=lambda child: not child.tag.endswith(("}degree", "}logbase")))
    if tag == "piecewise":
        pieces, otherwise = node.findall(MATHML + "piece"), node.findall(MATHML + "otherwise")
        sizes = [len(piece) for piece in pieces + otherwise]
        if len(sizes) == len(node) and sizes in ([2] * len(pieces), [2] * len(pieces) + [1]):
            return [child for piece in pieces + otherwise for child in piece]
    if (tag in ("math", "degree", "logbase") and len(node) == 1) or (tag == "semantics" and len(node)):
        return [node[0]]
    raise InputError(f"the MathML element {quoted(tag)} is malformed or not part of SBML. Correct it.")


def _number(node: Element) -> float:
    first, kind = (node.text or "").strip(), node.get("type", "real").strip()
    second = (node[0].tail or "").strip() if len(node) else ""
    if node.get("base", "10") == "10":
        if kind == "e-notation":
            return number(f"{first}e{second}")
        if kind == "rational" and number(second):
            return number(first) / number(second)
        if kind in ("real", "integer", "double") and not len(node):
            return number(first)
    raise InputError(f"the number {quoted(first)} is malformed or not part of SBML. Write it as a decimal.")
