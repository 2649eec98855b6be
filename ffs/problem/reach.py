"""These functions prove, from the network's structure alone, that a condition can never come to hold."""

from __future__ import annotations

import itertools

import numpy as np

from ffs.model.algebra import Linear, linear
from ffs.model.draws import DISCRETE, law_number
from ffs.model.expr import Expr, Floats, apply, const, names, substitute, var
from ffs.model.laws import is_zero
from ffs.model.network import Network
from ffs.model.wording import listed

# Each clause costs one linear program. A condition with more than this is taken to be reachable.
_MOST_CLAUSES = 64
Clause = list[Linear]  # linear forms that must all be 0 or less


def why_unreachable(network: Network, start: Floats, condition: Expr) -> str | None:
    """Return why `condition` can never hold after `start`, as part of a sentence.

    None means only that there is no simple proof, and not that the condition can be reached.
    """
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


def needs_undoing(network: Network, start: Floats, condition: Expr) -> bool:
    """Return whether the condition needs less of a species that nothing lowers, such as a count of mutations.

    Unlike `why_unreachable`, this also holds for a model with events.
    """
    _, species, steps = network.stoichiometry
    lowered = {network.species[i] for i in species[steps < 0]}
    lowered |= {
        name for event in network.events for name, new in event.assignments if not _is_rise(name, new)
    }
    lowered |= {name for event in network.events for name, _ in event.sizes}
    may_fall = [name in lowered or name not in network.species for name in network.variables]
    unit = np.eye(len(start))
    changes, clauses = np.vstack([unit, -unit[may_fall]]), _clauses(condition, True, set(network.species))
    return not network.delays and not any(_feasible(network, start, changes, clause) for clause in clauses)


def _is_rise(name: str, new: Expr) -> bool:
    """Return whether assigning `new` plainly cannot lower the variable."""
    if new.op not in ("max", "add") or var(name) not in new.args:
        return False
    return new.op == "max" or all(
        term is var(name)
        or (term.op == "draw" and law_number(term) < DISCRETE)
        or (term.op == "const" and term.value >= 0)
        for term in new.args
    )


def stands_between(network: Network, start: Floats, wall: Expr, beyond: Expr) -> bool:
    """Return whether every path from `start` to the region `beyond` provably enters the region `wall`.

    That is proved only where `wall` is a range of one species, too wide for any reaction to jump.
    """
    read = names(wall)
    if len(read) != 1 or read[0] not in network.species or network.events:
        return False
    column = network.index[read[0]]
    _, species, steps = network.stoichiometry
    jump = np.abs(steps[species == column]).max(initial=1)
    bounds = [-f.offset / f.weights[read[0]] for c in _clauses(wall, True, set(read)) for f in c if f.weights]
    if not bounds or max(bounds) - min(bounds) + 1 < jump:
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
    """Return the changes of the reactions that may ever fire, as rows, and the variables that none changes."""
    frozen = set(network.variables)
    idle = list(network.reactions)
    rows: list[list[int]] = []
    while True:
        values = {var(name): const(start[network.index[name]]) for name in frozen}
        enabled = [r for r in idle if not is_zero(substitute(r.propensity, values))]
        if not enabled:
            return np.reshape(rows, (-1, len(start))), frozen
        idle = [reaction for reaction in idle if reaction not in enabled]
        for change in (dict(reaction.change) for reaction in enabled):
            frozen -= change.keys()
            rows.append([change.get(name, 0) for name in network.variables])


def _clauses(node: Expr, truth: bool, counts: set[str]) -> list[Clause]:
    """Return clauses of which at least one holds wherever the condition `node` has the value `truth`.

    A comparison that is not linear is taken to hold everywhere. `counts` are the variables that are whole numbers.
    """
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
    """Return whether some numbers of firings, whole or not, meet the clause and leave no count below zero."""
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
