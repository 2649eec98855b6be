"""A target that any of several independent parts of a model can reach is split into a problem for each part."""

from __future__ import annotations

import functools
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TypeVar

from ffs.model.expr import FALSE, Expr, apply, walk
from ffs.model.network import Network
from ffs.model.reduction import relevant_part
from ffs.problem.problem import Problem

P = TypeVar("P", bound=Problem)


@dataclass
class _Group:
    """Conditions that share a source of randomness, with all the sources that they read."""

    sources: set[Hashable]
    targets: list[Expr]
    homes: list[Expr]


def independent_parts(problem: P) -> list[P]:
    """Return one problem for each part that can reach the target, each without the rest of the network.

    The target must be met by any of its parts, and the first state, if there is one, by all of them. Two parts are
    independent if no reaction or event can influence both. Time may.
    """
    transition = problem.transition
    targets = _operands("or", transition.target)
    homes = [] if transition.home is FALSE else _operands("and", transition.home)
    if len(targets) == 1 or transition.avoid is not FALSE or transition.exits or problem.order is not None:
        return [problem]
    groups: list[_Group] = []
    for condition in (*targets, *homes):
        is_target = condition in targets
        joined = _Group(
            _sources(transition.network, condition), [condition] * is_target, [condition] * (not is_target)
        )
        for group in [group for group in groups if group.sources & joined.sources]:
            groups.remove(group)
            joined = _Group(
                group.sources | joined.sources, group.targets + joined.targets, group.homes + joined.homes
            )
        groups.append(joined)
    groups = sorted(
        (group for group in groups if group.targets), key=lambda group: targets.index(group.targets[0])
    )
    if homes and not all(group.homes for group in groups):
        return [problem]
    parts = (
        replace(
            transition,
            target=_joined("or", group.targets),
            home=_joined("and", group.homes) if homes else FALSE,
        )
        for group in groups
    )
    return [replace(problem, transition=part).without_spectators() for part in parts]


def _sources(network: Network, condition: Expr) -> set[Hashable]:
    """Return the reactions and the events that can influence a condition."""
    part = relevant_part(network, [condition])
    return {*(("reaction", r.id) for r in part.reactions), *(("event", e.id) for e in part.events)}


def _operands(op: str, root: Expr) -> list[Expr]:
    return [node for node in walk([root], lambda node: node.op != op) if node.op != op]


def _joined(op: str, conditions: list[Expr]) -> Expr:
    return functools.reduce(functools.partial(apply, op), conditions)
