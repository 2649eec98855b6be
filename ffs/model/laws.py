"""What a rate law does at small counts, and whether it is the difference of two."""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from ffs.model.algebra import linear
from ffs.model.expr import FALSE, Expr, Floats, apply, const, entries, evaluate, names, substitute, var, walk
from ffs.model.network import CLOCK, Counts

Powers = dict[Expr, int]

_PROBES = 512
_HIGHEST_ORDER = 16
_PROBE_COUNTS = np.array([0, 0, 1, 2, 3, 7, 20, 100, 1e3, 1e5, 1e8, 1e12, 1e15])
_KEEP_SIGN = {"var", "add", "mul", "div", "min", "max", "floor", "sqrt", "pow", "tanh", "factorial"}
_NEVER_NEGATIVE = {"lt", "le", "eq", "and", "or", "not", "abs", "exp", "cosh"}
_KEEP_ZERO = {"add", "abs", "sqrt", "floor", "min", "max", "sin", "tan", "sinh", "tanh", "arctan"}


def powers(law: Expr, highest: int = 4) -> tuple[float, Powers]:
    """A constant and whole powers whose product is `law`. Each `a*X - a*n` appears as `X - n`.

    A factor cancels against a divisor, and an exponent above `highest` is left in its factor.
    """
    constant, found = np.float64(1), Counter[Expr]()
    pending = [(law, 1)]
    for _ in range(256):  # shared products can hide very many factors
        if not pending:
            break
        node, power = pending.pop()
        if node.op == "mul":
            pending.extend((a, power) for a in reversed(node.args))
        elif node.op == "div":
            pending += [(node.args[1], -power), (node.args[0], power)]
        elif node.op == "pow" and node.args[1].value in range(2, highest + 1) and abs(power) < 8:
            pending.append((node.args[0], power * int(node.args[1].value)))
        else:
            number, base = (node.value, None) if node.op == "const" else _monic(node)
            if number != 1:
                with np.errstate(all="ignore"):
                    factor = np.float64(number) ** abs(power)
                    constant = constant * factor if power > 0 else constant / factor
            if base is not None:
                found[base] += power
    for node, power in pending:
        found[node] += power
    return float(constant), {node: power for node, power in found.items() if power}


def _monic(node: Expr) -> tuple[float, Expr]:
    form = linear(node) if node.op == "add" and len(node.args) == 2 else None
    if form and len(form.weights) == 1:
        ((name, slope),) = form.weights.items()
        root = -form.offset / slope if slope > 0 else 0.0
        if 0.5 < root < 1000 and abs(root - round(root)) < 1e-12 * root:
            return slope, var(name) - round(root)
    return 1.0, node


def product(constant: float, factors: Powers) -> Expr:
    above = (node for node, power in factors.items() for _ in range(power))
    below = (node for node, power in factors.items() for _ in range(-power))
    return apply("mul", constant, *above) / apply("mul", *below)


def falling(counts: Iterable[tuple[str, int]]) -> Powers:
    """The factors of mass action: X (X - 1) ... for each reactant."""
    return {var(name) - k: 1 for name, count in counts for k in range(min(count, 256))}


def _steps(node: Expr) -> tuple[Expr, float] | None:
    """(X, n) if the node is `X - n` for a whole n >= 0."""
    if node.op == "var":
        return node, 0
    if node.op == "add" and [a.op for a in node.args] == ["const", "var"]:
        offset = node.args[0].value
        return (node.args[1], -offset) if offset < 0 and offset % 1 == 0 else None
    return None


def _is_falling(node: Expr, factors: Powers) -> bool:
    """Whether the node is a count, or `X - n` beside `X - n + 1`."""
    steps = _steps(node)
    return steps is not None and (steps[1] == 0 or factors.get(steps[0] - (steps[1] - 1), 0) > 0)


def counts_pairs(law: Expr) -> bool:
    """Whether the law has the factors `X*(X - 1)`, which only one written for molecules does."""
    factors = powers(law)[1]
    return any(node.op == "add" and _is_falling(node, factors) for node in factors)


def with_falling_factors(law: Expr, replacement: Callable[[Expr, float], Expr]) -> Expr:
    """Return a product with `replacement(X, n)` for each factor `X - n` of `X*(X - 1)*...`."""
    constant, factors = powers(law)
    new: Counter[Expr] = Counter()
    for node, power in factors.items():
        steps = _steps(node) if node.op == "add" and _is_falling(node, factors) else None
        new[replacement(*steps) if steps else node] += power
    return law if dict(new) == factors else product(constant, new)


def tidy(law: Expr) -> Expr:
    """A law of mass action as a plain product, however it was written. Other laws stay as they are."""
    constant, factors = powers(law)
    plain = math.isfinite(constant) and all(p > 0 and _steps(node) for node, p in factors.items())
    if not plain or any(node.op == "div" and node.args[1].op != "const" for node in walk([law])):
        return law  # X/X is not 1 where X is 0
    return product(constant, factors)


def mass_action(law: Expr, reactants: Counts) -> Expr:
    """The law with `X*(X - 1)` for `X^2` if the reaction takes two X, and so on."""
    taken = {var(name): (name, count) for name, count in reactants if 1 < count <= _HIGHEST_ORDER}

    @functools.cache
    def rewrite(node: Expr) -> Expr:
        if node.op not in ("mul", "div", "pow"):
            return rewrite_operands(node)
        constant, old = powers(node, _HIGHEST_ORDER)
        new: Counter[Expr] = Counter()
        for factor, power in old.items():
            if factor in taken and power == taken[factor][1] and factor - 1 not in old:
                new.update(falling([taken[factor]]))
            else:
                new[rewrite_operands(factor)] += power
        return node if dict(new) == old else product(constant, new)

    def rewrite_operands(node: Expr) -> Expr:
        operands = node.args if node.op == "table" else tuple(map(rewrite, node.args))
        return node if operands == node.args else apply(node.op, *operands)

    return rewrite(law) if taken else law


def probe(law: Expr, fixed: Mapping[str, float | Floats]) -> Floats:
    """The law at many states, from empty to crowded, that agree with `fixed`."""
    random = np.random.default_rng(0)
    values = {name: random.choice(_PROBE_COUNTS, _PROBES) for name in names(law)}
    return evaluate([law], {name: fixed.get(name, values[name]) for name in values})[0]


def is_plainly_positive(law: Expr) -> bool:
    """Whether the law's very form keeps it from being negative."""
    constant, factors = powers(law)
    others = [node for node in factors if not _is_falling(node, factors)]
    safe: set[Expr] = set()
    for node in walk(others):
        keeps = node.op in _KEEP_SIGN and safe.issuperset(node.args)
        if keeps or node.op in _NEVER_NEGATIVE or _holds_no_negative(node):
            safe.add(node)
    return constant >= 0 and safe.issuperset(others)


def goes_negative(law: Expr, reactants: Counts) -> bool:
    """Whether the law is seen to be negative, other than by counting pairs of too few molecules."""
    if is_plainly_positive(law):
        return False
    values = probe(law, {})
    largest = np.abs(values[np.isfinite(values)]).max(initial=0.0)
    return bool((values < -1e-9 * min(largest, 1.0)).any()) or any(
        (probe(law, {name: 0}) < 0).any() for name, _ in reactants
    )


def _holds_no_negative(node: Expr) -> bool:
    if node.op == "table":
        return not (entries(node) < 0).any()
    return node.op == "const" and node.value >= 0


def vanishes(law: Expr, name: str, count: int) -> bool:
    """Whether the law is zero, by its very form, wherever the species has this count."""
    factor = var(name) - count if count else var(name)
    if law is factor or (law.op == "mul" and factor in law.args):
        return True
    return is_zero(substitute(law, {var(name): const(count)}))


def is_zero(law: Expr) -> bool:
    """Whether the law is zero by its very form."""
    zero = {FALSE}
    for node in walk([law]):
        zeros = [a in zero for a in node.args]
        if (
            (node.op in ("mul", "and") and any(zeros))
            or (node.op in _KEEP_ZERO and all(zeros))
            or (node.op == "div" and zeros[0])
            or (node.op == "pow" and zeros[0] and node.args[1].op == "const" and node.args[1].value > 0)
            or (node.op == "if" and all(zeros[1:]))
        ):
            zero.add(node)
    return law in zero


def split(law: Expr, reactants: Counts, products: Counts) -> tuple[Expr, Expr] | None:
    """The forward and backward laws, if `law` is a difference in which each needs its own reactants."""
    terms = _terms(law, 4)
    forward = apply("add", *(product(c, factors) for c, factors in terms if c > 0))
    backward = apply("add", *(product(-c, factors) for c, factors in terms if not c > 0))
    for part, needed in ((forward, reactants), (backward, products)):
        if goes_negative(part, ()) or not all(vanishes(part, name, 0) for name, _ in needed):
            return None
    return (forward, backward) if backward is not FALSE else None


def _terms(law: Expr, depth: int) -> list[tuple[float, Powers]]:
    """The law as a sum of products, multiplied out across its one factor that changes sign."""
    constant, factors = powers(law)
    signed = [
        node
        for node, power in factors.items()
        if node.op == "add" and power == 1 and not _is_falling(node, factors) and goes_negative(node, ())
    ]
    signed = [node for node in signed if names(node) != [CLOCK]]  # a falling input is no reverse reaction
    if len(signed) != 1 or not depth or len(signed[0].args) > 16:
        return [(constant, factors)]
    del factors[signed[0]]
    return [
        (constant * c, {node: factors.get(node, 0) + inner.get(node, 0) for node in factors | inner})
        for term in signed[0].args
        for c, inner in _terms(term, depth - 1)
    ]
