"""Compile a watch so that it is hardly ever evaluated.

The kernels follow a few linear forms of the state with one vector addition an event. Each form has a range
within which the stop rule cannot change its answer, and only leaving a range calls for a full evaluation.

A condition is evaluated as its *margin*, which is positive where it holds: for a comparison, the distance to the
*cut* at which it turns, with `min` for "and" and `max` for "or" (the robustness of Fainekos and Pappas 2009). A cut
that is nearer than the margin cannot decide the condition, so a form may cross it unseen.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffs.backends.contract import Ints, Watch
from ffs.backends.native.bytecode import Assembler, Program
from ffs.backends.native.reactions import ragged
from ffs.backends.native.simd import aligned, padded
from ffs.model.algebra import Linear, coefficients, forms_in, linear_forms
from ffs.model.expr import FALSE, Expr, Floats, apply, const, substitute, var, walk
from ffs.model.network import Network
from ffs.model.ridge import MAX_BENDS, Ridges, as_routes

UNITS = MAX_BENDS + 1
ORDER, HOME, TARGET = range(3)
_SLIGHT = 0.25  # a margin nearer than any cut
_Weights = tuple[tuple[str, float], ...]


class Forms(NamedTuple):
    """Linear forms with whole weights, which sums of floats follow exactly."""

    terms: Ints  # for each form, ragged: variable, weight, variable, weight...
    steps: Floats  # [reaction, form], with a last row of zeros
    cuts: Floats  # where a comparison turns
    owners: Ints  # [cut, 2]: its form, and ORDER, HOME or TARGET
    touchy: Ints  # [form]: 1 if any change matters


class Units(NamedTuple):
    """An order parameter as routes in the shape of `Ridges`: none if it has another. Unit 0 is the straight part."""

    weights: Floats  # [route, variable, unit], with a last variable for the offsets
    heights: Floats  # [route, unit]
    steps: NDArray[np.float32]  # [reaction, route, unit], with a last reaction of zeros
    mix: NDArray[np.float32]  # [route, 2, unit]: the factors of each unit's hyperbola, and of the unit itself
    strides: Floats  # [route]: the most that one event can move it
    moving: Ints  # the reactions that move any


class Guards(NamedTuple):
    forms: Forms
    units: Units
    program: Program  # its inputs are the forms
    order: int  # the registers of the order parameter and of the two margins
    home: int
    target: int
    order_form: int  # the form that the order parameter equals but for a constant, or -1


def compile_guards(network: Network, watch: Watch, biased: bool = False) -> Guards:
    """A bias needs units."""
    found = _FormFinder(network, watch)
    whole = watch.order in found.whole
    routes = [] if watch.order.op == "const" or (whole and not biased) else as_routes(watch.order)
    plain_order = whole and not routes and watch.order.op != "const"
    order = found.rewrite(FALSE if routes else watch.order, touchy=not plain_order)
    home, target = found.margin(watch.home, HOME), found.margin(watch.target, TARGET)

    count = padded(len(found.index))
    assembler = Assembler({_input(i): i for i in range(count)}, count)
    places = assembler.emit(order, home, target)
    cuts = np.array(sorted(found.cuts), np.float64).reshape(-1, 3)
    forms = Forms(
        ragged([int(n) for name, w in form for n in (network.index[name], w)] for form in found.index),
        _steps(
            network,
            coefficients([Linear(dict(form)) for form in found.index], network.index, count),
            np.float64,
        ),
        cuts[:, 2].copy(),
        cuts[:, :2].astype(np.int64, order="C"),
        np.isin(np.arange(count), list(found.touchy)).astype(np.int64),
    )
    units = _units(network, routes)
    order_form = found.number(found.whole[watch.order]) if plain_order else -1
    return Guards(forms, units, assembler.program(), places[0], places[1], places[2], order_form)


def _input(form: int) -> Expr:
    return var(str(form))  # no id starts with a digit


class _FormFinder:
    def __init__(self, network: Network, watch: Watch) -> None:
        species = set(network.species)
        self.whole = {
            node: form
            for node, form in {**forms_in(watch.order), **linear_forms([watch.home, watch.target])}.items()
            if node.op == "var" or all(n in species and w.is_integer() for n, w in form.weights.items())
        }
        self._species = species
        self.index: dict[_Weights, int] = {}
        self.cuts: set[tuple[int, int, float]] = set()  # as in `Forms.owners`, and where
        self.touchy: set[int] = set()

    def number(self, form: Linear) -> int:
        return self.index.setdefault(tuple(sorted(form.weights.items())), len(self.index))

    def margin(self, condition: Expr, owner: int) -> Expr:
        margins: dict[Expr, Expr] = {}
        for node in walk([condition], lambda n: n.op not in ("and", "or", "not")):
            if node.op in ("and", "or"):
                margins[node] = apply(
                    "min" if node.op == "and" else "max", *map(margins.__getitem__, node.args)
                )
            elif node.op == "not":
                margins[node] = -margins[node.args[0]]
            elif difference := self._difference(node):
                margins[node] = self._compare(node.op, difference, owner)
            else:  # a comparison inside it is always watched, as those of the order parameter are
                margins[node] = apply("if", self.rewrite(node), _SLIGHT, -_SLIGHT)
        return margins[condition]

    def rewrite(self, formula: Expr, touchy: bool = True) -> Expr:
        """`formula` in terms of the forms."""
        replacements = {}
        for node in walk([formula], lambda n: n in self.whole or self._difference(n) is not None):
            if difference := self._difference(node):
                replacements[node] = apply("lt", 0.0, self._compare(node.op, difference, ORDER))
            elif node in self.whole and node.op != "const":
                form = self.number(self.whole[node])
                replacements[node] = _input(form) + self.whole[node].offset
                if touchy:
                    self.touchy.add(form)
        return substitute(formula, replacements)

    def _difference(self, node: Expr) -> Linear | None:
        """Left minus right, if the node compares whole forms of species."""
        if node.op not in ("lt", "le", "eq") or not all(a in self.whole for a in node.args):
            return None
        left, right = (self.whole[a] for a in node.args)
        weights = {
            n: left.weights.get(n, 0.0) - right.weights.get(n, 0.0) for n in {**left.weights, **right.weights}
        }
        offset = left.offset - right.offset
        return Linear(weights, offset) if weights.keys() <= self._species and math.isfinite(offset) else None

    def _compare(self, op: str, difference: Linear, owner: int) -> Expr:
        """The margin of `difference op 0`. A form and its negative count as one."""
        sign = math.copysign(1.0, min(difference.weights.items(), default=("", 1.0))[1])
        form = self.number(Linear({name: sign * w for name, w in difference.weights.items()}))
        bound = -difference.offset
        sides = {
            "lt": [math.ceil(bound) - 0.5],
            "le": [math.floor(bound) + 0.5],
            "eq": [bound - 0.5, bound + 0.5],
        }
        if op == "eq" and not bound.is_integer():
            return const(-_SLIGHT)
        self.cuts.update((form, owner, sign * cut) for cut in sides[op])
        value = sign * _input(form)
        return 0.5 - apply("abs", value - bound) if op == "eq" else sides[op][0] - value


def _steps(network: Network, matrix: Floats, dtype: type) -> NDArray:
    reaction, species, step = network.stoichiometry
    exact = np.zeros((len(network.reactions) + 1, matrix.shape[1]))
    np.add.at(exact, reaction, step[:, None] * matrix[species])
    steps = aligned(exact.shape, dtype)
    steps[:] = exact
    return steps


def _units(network: Network, routes: Sequence[Ridges]) -> Units:
    weights = np.zeros((len(routes), len(network.variables) + 1, UNITS))
    heights = np.zeros((len(routes), UNITS))
    steps = aligned((len(network.reactions) + 1, len(routes), UNITS), np.float32)
    for i, (straight, bends) in enumerate(routes):
        weights[i] = coefficients([straight, *(form for _, form in bends)], network.index, UNITS)
        heights[i, 1 : len(bends) + 1] = [height for height, _ in bends]
        steps[:, i] = _steps(network, weights[i], np.float32)
    mix = np.stack([heights, np.broadcast_to(np.arange(UNITS) == 0, heights.shape)], axis=1).astype(
        np.float32
    )
    strides = (np.abs(steps) * np.abs(mix).sum(axis=1)).sum(axis=2).max(axis=0).astype(np.float64)
    return Units(weights, heights, steps, mix, strides, np.flatnonzero(steps.any(axis=(1, 2))))
