"""Random draws in formulas, with the laws and arguments of SBML's `distrib` package.

A draw is a node with the operands `(a, b, low, high)`. Its value is its law and a serial number, so two calls with
the same arguments are two draws, and one that a function uses twice is one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ffs.model.errors import InputError
from ffs.model.expr import Expr, apply, const, rebuilt, walk


class Law(NamedTuple):
    arguments: tuple[str, ...]
    needs: str  # of the arguments
    centre: Callable[[Expr, Expr], Expr]  # the mean, or else the median
    bounded: bool = True  # whether two more arguments may truncate it, both ends included


# The first `DISCRETE` give whole numbers. The compiled sampler goes by this order.
LAWS = {
    "binomial": Law(("n", "p"), "a whole n, 0 or more, and p from 0 to 1", lambda n, p: n * p),
    "bernoulli": Law(("p",), "p from 0 to 1", lambda p, _: p, bounded=False),
    "poisson": Law(("mean",), "a mean of 0 or more", lambda mean, _: mean),
    "uniform": Law(("min", "max"), "min no larger than max", lambda a, b: (a + b) / 2, bounded=False),
    "normal": Law(("mean", "sd"), "an sd of 0 or more", lambda mean, _: mean),
    "lognormal": Law(("mu", "sigma"), "a sigma of 0 or more", lambda mu, _: apply("exp", mu)),
    "exponential": Law(("rate",), "a rate above 0", lambda rate, _: const(1) / rate),
    "gamma": Law(("shape", "scale"), "a shape and a scale above 0", lambda shape, scale: shape * scale),
    "chisquare": Law(("degrees",), "degrees above 0", lambda degrees, _: degrees),
    "laplace": Law(("location", "scale"), "a scale of 0 or more", lambda location, _: location),
    "cauchy": Law(("location", "scale"), "a scale of 0 or more", lambda location, _: location),
    "rayleigh": Law(("scale",), "a scale above 0", lambda scale, _: scale * math.sqrt(math.pi / 2)),
}
DISCRETE = 3


def draw(name: str, operands: Sequence[Expr], serial: int) -> Expr:
    law = LAWS[name]
    count = len(law.arguments)
    if law.arguments[0] == "location" and len(operands) == 1:
        operands = [const(0), *operands]  # a lone argument is the scale
    if len(operands) not in (count, count + 2 * law.bounded):
        forms = [law.arguments, (*law.arguments, "min", "max")][: 1 + law.bounded]
        written = " or ".join(f"{name}({', '.join(form)})" for form in forms)
        raise InputError(f"{name} cannot take {len(operands)} argument(s). Write {written}.")
    bounds = operands[count:] or (const(-math.inf), const(math.inf))
    return Expr("draw", (*operands[:count], *[const(0)] * (2 - count), *bounds), (name, serial))


def given_flag(name: str) -> str:
    """The setting that is 1 once a quantity whose initial value is random has that value."""
    return f"{name}__given"


def draws_in(*formulas: Expr) -> list[Expr]:
    """Each after those that its arguments hold."""
    return [node for node in walk(formulas) if node.op == "draw"]


def law_number(node: Expr) -> int:
    return list(LAWS).index(node.value[0])


def at_centre(formula: Expr, whole: bool = True) -> Expr:
    """`formula` with a typical value in place of each draw: for a count, one that is `whole` or else its mean."""
    new: dict[Expr, Expr] = {}
    for node in walk([formula]):
        operands = [new[a] for a in node.args]
        if node.op == "draw":
            a, b, low, high = operands
            centre = apply("min", apply("max", LAWS[node.value[0]].centre(a, b), low), high)
            new[node] = apply("floor", centre + 0.5) if whole and law_number(node) < DISCRETE else centre
        else:
            new[node] = rebuilt(node, operands)
    return new[formula]
