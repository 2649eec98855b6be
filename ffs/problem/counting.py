"""Reactions are counted by further species, which they make and nothing reads. So any backend can count them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ffs.backends.native.factoring import factor
from ffs.model.expr import Floats
from ffs.model.network import Counts, Network

_MOST_SINGLY = 32  # in a network with more reactions, one reaction says little, since many do the same thing

Groups = Mapping[str, Sequence[int]]  # by name, the numbers of some reactions


def reaction_groups(network: Network, ignored: Collection[str] = ()) -> Groups:
    """Return the reactions to count: each by itself, or in a large network all that change the free species alike.

    The species that are not free are its `many_forms`. A reaction that changes one of the
    `ignored` species is left out.
    """
    counted = {i: r for i, r in enumerate(network.reactions) if not any(s in ignored for s, _ in r.change)}
    if len(counted) <= _MOST_SINGLY:
        return {reaction.id: [i] for i, reaction in counted.items()}
    bound, alike = many_forms(network), defaultdict(list)
    for i, reaction in counted.items():
        if change := tuple(sorted(step for step in reaction.change if step[0] not in bound)):
            alike[change].append(i)
    return {
        counted[group[0]].id if len(group) == 1 else f"{_written(change)} ({len(group)} reactions)": group
        for change, group in alike.items()
    }


def many_forms(network: Network) -> set[str]:
    """Return the species of a large network that are the states of a few molecules. One of those says little."""
    factored = factor(network) if len(network.reactions) > _MOST_SINGLY else None
    return set(factored.bound) if factored else set()


def _written(change: Counts) -> str:
    return ", ".join(f"{name} {step:+d}" for name, step in change)


def with_counters(network: Network, groups: Groups) -> Network:
    """Return the network with one more species for each group, after its own, which counts that group's firings."""
    prefix = "count_"
    while any(name.startswith(prefix) for name in network.variables):
        prefix += "_"
    counters = tuple(f"{prefix}{i}" for i in range(len(groups)))
    reactions = list(network.reactions)
    for counter, group in zip(counters, groups.values(), strict=True):
        for i in group:
            reactions[i] = replace(reactions[i], products=(*reactions[i].products, (counter, 1)))
    initial = with_zeros(network, np.array(network.initial), len(groups))
    return replace(
        network,
        species=network.species + counters,
        initial=tuple(initial.tolist()),
        reactions=tuple(reactions),
    )


def with_zeros(network: Network, states: Floats, counters: int) -> Floats:
    """Return states of the network as states of the one that has so many counters."""
    return np.insert(states, [len(network.species)] * counters, 0.0, axis=-1)
