"""Conditions and order parameters, given as text, as formulas of a model's network."""

from __future__ import annotations

from collections.abc import Iterable

from ffs.model.algebra import Linear, in_whole_numbers, linear
from ffs.model.averages import gather_totals, member_means
from ffs.model.coarse import describe
from ffs.model.errors import InputError
from ffs.model.expr import Expr, apply, names, substitute, var, walk
from ffs.model.model import Model
from ffs.model.wording import listed
from ffs.sbml import infix
from ffs.sbml.functions import TIME
from ffs.sbml.limits import MAX_FORMULA_DEPTH
from ffs.sbml.messages import quoted, suggestion, within
from ffs.sbml.names import find_id, read_name


def parse_formula(model: Model, text: str) -> Expr:
    """A number, with species in molecules. A fast species stands for its mean, given its pool."""
    with within(f"the formula {quoted(text)}"):
        formula = _parse(model, text)
    return substitute(formula, member_means(model.pools)) if model.pools else formula


def parse_condition(model: Model, text: str) -> Expr:
    """A formula that is 1 where the condition holds, and 0 elsewhere."""
    with within(f"the condition {quoted(text)}"):
        condition = _parse(model, text)
        nodes = set(walk([condition]))
        for pool in model.pools:
            averaged = any(node.op == "table" and node.args[0] is var(pool.id) for node in nodes)
            if averaged or any(var(name) in nodes for name, _ in pool.weights):
                raise InputError(
                    f"the fast species {listed(name for name, _ in pool.weights)} are not counted one by "
                    f"one. Use their total, {describe(pool)}, or give --no-coarse-grain."
                )
        if not _is_condition(condition):
            states = f", or name a state: {listed(model.states)}" if model.states else ""
            raise InputError(f"it is a number, not a condition. Compare it, as in X >= 20{states}.")
    return _in_whole_molecules(condition, model)


def _in_whole_molecules(condition: Expr, model: Model) -> Expr:
    """`[X] >= 0.3` must not miss a count that meets it exactly because a division was rounded."""
    exact = {}
    for node in walk([condition]):
        form = linear(node.args[0] - node.args[1]) if node.op in ("lt", "le", "eq") else None
        counted = form and all(name in model.network.species for name in form.weights)
        if (
            form
            and counted
            and any(w % 1 for w in form.weights.values())
            and (found := in_whole_numbers(form))
        ):
            weights, offset = found[1]
            if any(weight > 0 for weight in weights.values()):
                exact[node] = apply(node.op, Linear(weights).expr(), -offset)
            else:
                exact[node] = apply(node.op, offset, Linear({n: -w for n, w in weights.items()}).expr())
    return substitute(condition, exact) if exact else condition


def check_depth(formulas: Iterable[Expr]) -> None:
    depth: dict[Expr, int] = {}
    for node in walk(formulas):
        depth[node] = 1 + max(map(depth.__getitem__, node.args), default=0)
        if depth[node] > MAX_FORMULA_DEPTH:
            raise InputError(
                f"A formula nests more than {MAX_FORMULA_DEPTH} deep, the limit, once rules and functions "
                "are expanded. Flatten it; write a lookup table as a flat or a balanced piecewise."
            )


def _parse(model: Model, text: str) -> Expr:
    known = {name: var(name) for name in model.network.variables} | dict(model.symbols)
    known |= {name: var(name) for pool in model.pools for name, _ in pool.weights}

    def lookup(token: str) -> Expr:
        name, is_concentration = read_name(token)
        id = find_id(name, known, model.names)
        found = known.get(id) if id else infix.BUILT_IN.get(token.lower())
        if found is None:
            states = f" The model's states are {listed(model.states)}." if model.states else ""
            hint = suggestion(name, [*known, *model.names.values(), *model.states])
            if not id and any(name in other.split() for other in model.names.values()):
                hint = "Put a name of several words in quotes."
            raise InputError(
                f"{quoted(name)} is not a counted species, or a parameter with a value that is independent "
                f"of time. {hint}{states}"
            )
        if not is_concentration:
            return found
        if id and id in model.molecules_per_unit:
            return found / model.molecules_per_unit[id]
        raise InputError(
            f"{name} has no concentration: only the file's species do. Write it without brackets."
        )

    formula = infix.parse(text, lookup)
    check_depth([formula])
    if {TIME.value, *(switch.variable for switch in model.network.switches)} & set(names(formula)):
        raise InputError("it depends on time. Write it in terms of species and constants alone.")
    return gather_totals(formula, model.pools)


def _is_condition(formula: Expr) -> bool:
    conditions: set[Expr] = set()
    for node in walk([formula]):
        operands = node.args[1:] if node.op == "if" else node.args
        if (
            node.op in ("lt", "le", "eq")
            or (node.op == "const" and node.value in (0, 1))
            or (node.op in ("and", "or", "not", "if") and conditions.issuperset(operands))
        ):
            conditions.add(node)
    return formula in conditions
