"""Comparisons of time with a constant become switches. Any other use of time reads the network's clock."""

from __future__ import annotations

import math
from collections.abc import Callable

from ffs.model.algebra import linear
from ffs.model.expr import FALSE, TRUE, Expr, apply, substitute, var, walk
from ffs.model.network import Switch
from ffs.sbml.functions import TIME


class Clock:
    """Collects the switches of the formulas that it is shown."""

    def __init__(self, unused_id: Callable[[str], str]) -> None:
        self._unused_id = unused_id
        self.is_read = False  # whether time was left in any formula
        self._timeless: set[Expr] = set()  # so that a rule is searched once, however many laws read it
        self._switches: dict[tuple[float, bool], Switch] = {}

    @property
    def switches(self) -> tuple[Switch, ...]:
        return tuple(switch for _, switch in sorted(self._switches.items()))

    def with_switches(self, formula: Expr) -> Expr:
        """`formula` with a switch in place of each comparison of time with a constant."""
        nodes = walk([formula], self._timeless.__contains__)
        if TIME not in nodes:
            self._timeless.update(nodes)
            return formula
        comparisons = {node: self._compare(node) for node in nodes if node.op in ("lt", "le", "eq")}
        formula = substitute(formula, {old: new for old, new in comparisons.items() if new is not old})
        self.is_read |= TIME in walk([formula])
        return formula

    def _compare(self, node: Expr) -> Expr:
        if node.op == "lt" and node.args[1] is FALSE and _counts_time(node.args[0]):  # as `rem` asks
            return FALSE
        form = linear(node.args[1] - node.args[0])  # the node says: form > 0, form >= 0 or form == 0
        if form is None or list(form.weights) != [TIME.value]:
            return node
        slope = form.weights[TIME.value]
        moment = _as_written(-form.offset / slope + 0.0)
        if math.isnan(moment):
            return node
        if node.op == "eq":
            return apply("and", self._after(moment, False), apply("not", self._after(moment, True)))
        if slope > 0:
            return self._after(moment, strict=node.op == "lt")
        return apply("not", self._after(moment, strict=node.op == "le"))

    def _after(self, moment: float, strict: bool) -> Expr:
        if moment == math.inf:
            return FALSE
        if moment < 0 or (moment == 0 and not strict):
            return TRUE
        if (moment, strict) not in self._switches:
            name = self._unused_id(f"time_switch_{len(self._switches) + 1}")
            self._switches[moment, strict] = Switch(name, moment, strict)
        return var(self._switches[moment, strict].variable)


def _as_written(moment: float) -> float:
    """Return the short decimal from which `moment` differs by rounding, if any. So `0.1 + 0.2` falls at 0.3."""
    short = float(f"{moment:.12g}")
    return short if abs(short - moment) <= 4 * math.ulp(moment) else moment


def _counts_time(formula: Expr) -> bool:
    """Whether it is made of the time and positive numbers alone, so that it is never negative."""
    return all(
        node is TIME or node.op in ("add", "mul", "div", "floor") or (node.op == "const" and node.value > 0)
        for node in walk([formula])
    )
