"""Formulas as immutable graphs. Equal formulas are one object, so sharing and comparing cost nothing."""

from __future__ import annotations

import functools
import math
import threading
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def _factorial(x: Any) -> Any:
    from scipy.special import gamma  # slow to import, and rarely needed

    return gamma(x + 1.0)


# Every operation, with its meaning. Truth is 1 or 0. All else in SBML is written in terms of these.
OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": lambda *terms: functools.reduce(np.add, terms),
    "mul": lambda *factors: functools.reduce(np.multiply, factors),
    "div": np.divide,
    "pow": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "lt": np.less,
    "le": np.less_equal,
    "eq": np.equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "if": lambda condition, then, otherwise: np.where(condition != 0, then, otherwise),
    "abs": np.abs,
    "floor": np.floor,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "ln": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "arcsin": np.arcsin,
    "arccos": np.arccos,
    "arctan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "arcsinh": np.arcsinh,
    "arccosh": np.arccosh,
    "arctanh": np.arctanh,
    "factorial": _factorial,
}

_interned: weakref.WeakValueDictionary[tuple[Any, ...], Expr] = weakref.WeakValueDictionary()
_lock = threading.RLock()


class Expr:
    """A node: one of `OPERATIONS`, or "const" (a float), "var" (a name), "table" (float64 bytes) or "draw"
    (see `ffs.model.draws`).

    Build nodes with `const`, `var`, `table`, `apply` and Python's arithmetic operators.
    """

    __slots__ = ("__weakref__", "args", "op", "value")
    op: str
    args: tuple[Expr, ...]
    value: Any

    def __new__(cls, op: str, args: tuple[Expr, ...] = (), value: Any = None) -> Expr:
        key = (op, args, "nan" if value != value else value)
        with _lock:
            node = _interned.get(key)
            if node is None:
                node = _interned[key] = super().__new__(cls)
                node.op, node.args, node.value = op, args, value
        return node

    def __reduce__(self) -> tuple[Any, ...]:
        return Expr, (self.op, self.args, self.value)

    def __repr__(self) -> str:
        return f"{self.op}{self.args!r}" if self.args else repr(self.value)

    def __add__(self, other: Expr | float) -> Expr:
        return apply("add", self, other)

    def __radd__(self, other: float) -> Expr:
        return apply("add", other, self)

    def __sub__(self, other: Expr | float) -> Expr:
        return apply("add", self, -other)

    def __rsub__(self, other: float) -> Expr:
        return apply("add", other, -self)

    def __mul__(self, other: Expr | float) -> Expr:
        return apply("mul", self, other)

    def __rmul__(self, other: float) -> Expr:
        return apply("mul", other, self)

    def __truediv__(self, other: Expr | float) -> Expr:
        return apply("div", self, other)

    def __neg__(self) -> Expr:
        return apply("mul", -1.0, self)


def const(value: float) -> Expr:
    return Expr("const", (), float(value) + 0.0)  # adding zero turns -0.0 into 0.0


def var(name: str) -> Expr:
    return Expr("var", (), name)


def table(values: ArrayLike, index: Expr) -> Expr:
    """`values[index]`, and NaN past either end: a table is never clamped."""
    return Expr("table", (index,), np.asarray(values, np.float64).tobytes())


def entries(node: Expr) -> Floats:
    """The values that a table node holds."""
    return np.frombuffer(node.value, np.float64)


TRUE, FALSE = const(1), const(0)


def apply(op: str, *operands: Expr | float) -> Expr:
    """The node `op(operands)`, with constants folded. Sums and products come out flat, constant first."""
    args = [a if isinstance(a, Expr) else const(a) for a in operands]
    if op in ("add", "mul"):
        return _gather(op, args)
    if all(a.op == "const" for a in args):
        with np.errstate(all="ignore"):
            return const(OPERATIONS[op](*(np.float64(a.value) for a in args)))
    if op == "if" and args[0].op == "const":
        return args[1] if args[0].value else args[2]
    if op in ("div", "pow") and args[1] is TRUE:
        return args[0]
    return Expr(op, tuple(args))


def any_of(conditions: Sequence[Expr]) -> Expr:
    """Return the condition that at least one of these holds."""
    return functools.reduce(functools.partial(apply, "or"), conditions) if conditions else FALSE


def _gather(op: str, args: list[Expr]) -> Expr:
    # Only small nodes are opened up: opening all would make a chain of shared sums grow exponentially.
    flat = [b for a in args for b in (a.args if a.op == op and len(a.args) <= 64 else (a,))]
    numbers = [a.value for a in flat if a.op == "const"]
    number, neutral = (sum(numbers), 0) if op == "add" else (math.prod(numbers), 1)
    rest = [a for a in flat if a.op != "const"]
    if not rest or (op == "mul" and number == 0):
        return const(number)
    if number != neutral:
        rest.insert(0, const(number))
    return rest[0] if len(rest) == 1 else Expr(op, tuple(rest))


def walk(roots: Iterable[Expr], stop: Callable[[Expr], bool] | None = None) -> list[Expr]:
    """Each node under `roots` once, operands first. Nodes for which `stop` holds are not opened."""
    order: list[Expr] = []
    seen: set[Expr] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, opened = stack.pop()
        if opened:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if node.args and not (stop and stop(node)):
                stack.extend((a, False) for a in reversed(node.args))
    return order


def names(*roots: Expr) -> list[str]:
    """The variables that the formulas read, in order of first use."""
    return [node.value for node in walk(roots) if node.op == "var"]


def substitute(root: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    """`root` with each node in `replacements` replaced, and constants folded again."""
    new: dict[Expr, Expr] = {}
    for node in walk([root], replacements.__contains__):
        new[node] = replacements.get(node) or rebuilt(node, [new[a] for a in node.args])
    return new[root]


def rebuilt(node: Expr, operands: Sequence[Expr]) -> Expr:
    """`node` on other operands."""
    if not node.args:
        return node
    if node.op == "table" and operands[0].op == "const":
        return const(look_up(node, operands[0].value))
    return apply(node.op, *operands) if node.op in OPERATIONS else Expr(node.op, tuple(operands), node.value)


def look_up(node: Expr, index: Any) -> Any:
    """Return the entries of a table node at `index`, rounded down."""
    values = entries(node)
    inside = (index >= 0) & (index < len(values))
    return np.where(inside, values[np.where(inside, index, 0).astype(np.intp)], np.nan)


def evaluate(roots: Iterable[Expr], values: Mapping[Any, Any]) -> list[Floats]:
    """The formulas' values, given a number or an array for each variable, and for each draw by its `value`."""
    roots = tuple(roots)
    constants, steps = _schedule(roots)
    known: dict[Expr, Any] = constants.copy()
    with np.errstate(all="ignore"):
        for node, spent in steps:
            if node.op in ("var", "draw"):
                result = values[node.value]
            elif node.op == "table":
                result = look_up(node, known[node.args[0]])
            else:
                result = OPERATIONS[node.op](*[known[a] for a in node.args])
            known[node] = np.asarray(result, np.float64)
            for part in spent:  # a large formula on many states would fill the memory with its parts
                del known[part]
    return [known[root] for root in roots]


@functools.lru_cache(maxsize=32)
def _schedule(roots: tuple[Expr, ...]) -> tuple[dict[Expr, Any], list[tuple[Expr, list[Expr]]]]:
    """The constants; and the other nodes in order, each with the operands that no later one needs."""
    nodes, needed, steps = walk(roots), set(roots), []
    for node in (node for node in reversed(nodes) if node.op != "const"):
        steps.append((node, [a for a in dict.fromkeys(node.args) if a not in needed]))
        needed.update(node.args)
    return {node: np.float64(node.value) for node in nodes if node.op == "const"}, steps[::-1]
