"""These functions find the part of a network that can influence what is asked."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ffs.model.expr import FALSE, Expr, names, var, walk
from ffs.model.graphs import breadth_first
from ffs.model.network import Network, Reaction


def causes(network: Network, formulas: Iterable[Expr]) -> list[str]:
    """Return the variables that can influence the formulas, nearest first.

    Those are the variables that the formulas read, those read by any reaction or event that changes one of them, and
    so on. A species that merely reports on the others is not among them.
    """
    deciding: dict[str, list[Expr]] = defaultdict(list)
    for reaction in network.reactions:
        for name, _ in reaction.change:
            deciding[name].append(reaction.propensity)
    for event in network.events:
        sizes = dict(event.sizes)
        for name, value in event.assignments:
            deciding[name] += [event.trigger, value, event.priority or FALSE, sizes.get(name, FALSE)]
    for delay in network.delays:
        for name, others in delay.causes.items():
            deciding[name] += map(var, others)
    seen: set[Expr] = set()  # laws may share large parts, which are then read only once

    def direct_causes(name: str) -> list[str]:
        nodes = walk(deciding[name], seen.__contains__)
        seen.update(nodes)
        return [node.value for node in nodes if node.op == "var"]

    return list(breadth_first(names(*formulas), direct_causes))


def relevant_part(network: Network, formulas: Iterable[Expr]) -> Network:
    """Return the network without the variables that cannot influence the formulas.

    What is left is a Markov process of its own, with the same distribution as it had in the whole.
    """
    kept = set(causes(network, formulas))
    delays = tuple(delay.within(kept) for delay in network.delays if delay.variable in kept)
    if delays:
        kept.update(network.variables[i] for i in network.room)

    def side(items: tuple[tuple[str, Any], ...]) -> tuple[tuple[str, Any], ...]:
        return tuple(item for item in items if item[0] in kept)

    reactions = (Reaction(r.id, side(r.reactants), side(r.products), r.propensity) for r in network.reactions)
    events = (replace(e, assignments=side(e.assignments), sizes=side(e.sizes)) for e in network.events)
    return Network(
        species=tuple(name for name in network.species if name in kept),
        initial=tuple(x for name, x in zip(network.variables, network.initial, strict=True) if name in kept),
        reactions=tuple(reaction for reaction in reactions if reaction.change),
        settings=tuple(name for name in network.settings if name in kept),
        events=tuple(event for event in events if event.assignments),
        ages=tuple(name for name in network.ages if name in kept),
        delays=delays,
    )
