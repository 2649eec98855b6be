"""Totals that no reaction or event changes."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from ffs.model.algebra import Linear
from ffs.model.network import Counts, Network

Weights = dict[str, int]


def conserved_totals(network: Network) -> list[Linear]:
    """A basis of the conserved sums of species, with whole weights, positive where that is easily had."""
    changes = [reaction.change for reaction in network.reactions]
    changes += [((name, 1),) for event in network.events for name, _ in event.assignments]
    totals = null_space(network.species, changes)
    return [Linear({name: float(weight) for name, weight in total.items()}) for total in totals]


def null_space(species: Sequence[str], changes: Iterable[Counts]) -> list[Weights]:
    """Sparse elimination in whole numbers: each change that alters some totals costs one of them."""
    totals = {i: {name: 1} for i, name in enumerate(species)}
    holders = defaultdict(set, {name: {i} for i, name in enumerate(species)})
    for change in sorted(changes, key=len):
        effects: dict[int, int] = defaultdict(int)
        for name, step in change:
            for i in holders[name]:
                effects[i] += step * totals[i][name]
        rising, falling = ([i for i, effect in effects.items() if effect * sign > 0] for sign in (1, -1))
        if not rising and not falling:
            continue
        # A total that alone moves its way is added to the others, so their weights stay positive.
        fewest = min(len(side) for side in (rising, falling) if side)
        choices = [i for side in (rising, falling) if len(side) == fewest for i in side]
        chosen = min(choices, key=lambda i: (len(totals[i]), i))
        pivot = totals.pop(chosen)
        for i in {*rising, *falling} - {chosen}:
            _cancel(totals[i], effects[i], pivot, effects[chosen])
            for name in pivot:
                (holders[name].add if name in totals[i] else holders[name].discard)(i)
        for name in pivot:
            holders[name].discard(chosen)
    order = {name: i for i, name in enumerate(species)}
    basis = [
        dict(sorted(t.items(), key=lambda item: order[item[0]])) for t in _simplest(list(totals.values()))
    ]
    return sorted(basis, key=lambda total: [order[name] for name in total])


def _cancel(total: Weights, effect: int, pivot: Weights, pivot_effect: int) -> None:
    """Add to a positive multiple of `total` the multiple of `pivot` that cancels `effect`."""
    divisor = math.gcd(effect, pivot_effect) * (1 if pivot_effect > 0 else -1)
    keep, add = pivot_effect // divisor, -effect // divisor
    if keep != 1:
        total.update({name: weight * keep for name, weight in total.items()})
    for name, weight in pivot.items():
        total[name] = total.get(name, 0) + add * weight
        if not total[name]:
            del total[name]
    if keep != 1:
        _reduce(total)


def _reduce(total: Weights) -> None:
    divisor = math.gcd(*total.values()) * (-1 if max(total.values()) < 0 else 1)
    total.update({name: weight // divisor for name, weight in total.items()})


def _simplest(totals: list[Weights]) -> list[Weights]:
    """Trade totals against each other while that removes negative weights or species."""

    def cost(total: Weights) -> tuple[int, int]:
        negative = sum(weight < 0 for weight in total.values())
        return min(negative, len(total) - negative), len(total)

    improved = len(totals) <= 100  # this is for reading, and costs the square of the number
    while improved:
        improved = False
        for i in range(len(totals)):
            for other in totals[:i] + totals[i + 1 :]:
                for ratio in sorted({(totals[i][n], other[n]) for n in other if n in totals[i]}):
                    trial = dict(totals[i])
                    _cancel(trial, ratio[0], other, ratio[1])
                    if cost(trial) < cost(totals[i]):
                        totals[i], improved = trial, True
    for total in totals:
        if 2 * sum(weight < 0 for weight in total.values()) > len(total):
            total.update({name: -weight for name, weight in total.items()})
        _reduce(total)
    return totals
