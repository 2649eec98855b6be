"""Proofs, from the network's structure alone, that a condition can never come to hold."""

from __future__ import annotations

import itertools

import numpy as np

from ffs.model.algebra import Linear, linear
from ffs.model.expr import Expr, Floats, apply, const, names, substitute, var
from ffs.model.laws import is_zero
from ffs.model.network import Network
from ffs.model.wording import listed

_MOST_CLAUSES = 64
Clause = list[Linear]  # forms that must all be 0 or less


def why_unreachable(network: Network, start: Floats, condition: Expr) -> str | None:
    """The reason, as a clause. None says only that there is no simple proof."""
    if network.events or network.reads_time:
        return None
    changes, frozen = possible_changes(network, start)
    if network.evaluate([condition], start)[0] or any(
        _feasible(network, start, changes, clause)
        for clause in _clauses(condition, True, set(network.species))
    ):
        return None
    if not len(changes):
        return "no reaction can fire there"
    stuck = [name for name in names(condition) if name in frozen]
    if stuck:
        return f"no reaction that can ever fire from there changes {listed(stuck)}"
    return (
        "no number of firings leads there, because of a conserved total or a reaction that cannot be undone"
    )


def stands_between(network: Network, start: Floats, wall: Expr, beyond: Expr) -> bool:
    """Whether `wall` is a range of one species, too wide for a reaction to jump, on every way to `beyond`."""
    read = names(wall)
    if len(read) != 1 or read[0] not in network.species or network.events:
        return False
    column, (_, species, steps) = network.index[read[0]], network.stoichiometry
    bounds = [-f.offset / f.weights[read[0]] for c in _clauses(wall, True, set(read)) for f in c if f.weights]
    if not bounds or max(bounds) - min(bounds) + 1 < (
        jump := np.abs(steps[species == column]).max(initial=1)
    ):
        return False
    rising = start[column] < min(bounds)
    edge = np.floor(max(bounds)) if rising else np.ceil(min(bounds))
    strip = np.tile(start, (jump, 1))
    strip[:, column] = edge - np.arange(jump) * (1 if rising else -1)
    near = apply("le", var(read[0]), edge) if rising else apply("le", edge, var(read[0]))
    return bool(
        network.evaluate([wall], strip).all()
        and network.evaluate([near], start).all()
        and why_unreachable(network, start, apply("and", beyond, near))
    )


def possible_changes(network: Network, start: Floats) -> tuple[Floats, set[str]]:
    """Of the reactions that may ever fire, as rows; and the variables that none of them changes."""
    frozen, idle = set(network.variables), list(network.reactions)
    rows: list[list[int]] = []
    while True:
        values = {var(name): const(start[network.index[name]]) for name in frozen}
        woken = [r for r in idle if not is_zero(substitute(r.propensity, values))]
        if not woken:
            return np.reshape(rows, (-1, len(start))), frozen
        idle = [reaction for reaction in idle if reaction not in woken]
        for change in (dict(reaction.change) for reaction in woken):
            frozen -= change.keys()
            rows.append([change.get(name, 0) for name in network.variables])


def _clauses(node: Expr, truth: bool, counts: set[str]) -> list[Clause]:
    """Wherever `node` has that truth, one of the clauses holds. What is not linear is taken to hold everywhere."""
    if node.op == "not":
        return _clauses(node.args[0], not truth, counts)
    if node.op in ("and", "or"):
        first, second = (_clauses(arg, truth, counts) for arg in node.args)
        both = (node.op == "and") == truth
        found = [a + b for a, b in itertools.product(first, second)] if both else first + second
        return found if len(found) <= _MOST_CLAUSES else [[]]
    if node.op not in ("lt", "le", "eq") or (form := linear(node.args[0] - node.args[1])) is None:
        return [[]]
    whole = form.weights.keys() <= counts and all(x % 1 == 0 for x in (*form.weights.values(), form.offset))

    def side(sign: int, strict: bool) -> Linear:
        return Linear({n: sign * w for n, w in form.weights.items()}, sign * form.offset + (strict and whole))

    if node.op == "eq":
        return [[side(1, False), side(-1, False)]] if truth else [[side(1, True)], [side(-1, True)]]
    return [[side(1 if truth else -1, (node.op == "lt") == truth)]]


def _feasible(network: Network, start: Floats, changes: Floats, clause: Clause) -> bool:
    """Whether some numbers of firings, whole or not, meet the clause and leave no count below zero."""
    from scipy.optimize import linprog  # slow to import

    if not len(changes):
        return False
    forms = [*clause, *(Linear({name: -1.0}) for name in network.species)]
    weights = np.array([[form.weights.get(name, 0.0) for name in network.variables] for form in forms])
    room = -(weights @ start + [form.offset for form in forms])
    if not (np.isfinite(weights).all() and np.abs(room).max() < 1e12):  # beyond what the solver resolves
        return True
    scale = np.abs(weights).max(axis=1) + ~weights.any(axis=1)
    infeasible = 2
    return bool(
        linprog(np.zeros(len(changes)), weights @ changes.T / scale[:, None], room / scale).status
        != infeasible
    )
