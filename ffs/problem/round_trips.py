"""The round trips of fast binding are skipped exactly, by Monte Carlo with absorbing Markov chains (Novotny 1995).

Between two other reactions, the binding sites wander among a few configurations. The mean time that they spend in
each solves a small linear system, and gives the chance that each other reaction comes next, and from which
configuration. So one event can stand for the whole wait, with the right outcome and the right mean duration. Mean
first-passage times are then unchanged, however slow the binding is. The distribution of a wait is not kept, so the
probability of a passage by a deadline would be wrong.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from ffs.model.algebra import linear_forms
from ffs.model.expr import FALSE, Expr, Floats, apply, const, substitute, var, walk
from ffs.model.graphs import breadth_first
from ffs.model.network import Counts, Network, Reaction
from ffs.problem.sites import Configuration, configurations, find_sites, indicator, moved

_NEVER = 1e-100  # a negligible rate of leaving, which keeps the time in a closed configuration finite


class Bindings(NamedTuple):
    """These are some sites, and the reversible reactions that change them."""

    sites: set[str]
    reactions: set[Reaction]


def bindings(network: Network, start: Floats) -> list[Bindings]:
    """Return the reactions that change a site and that another reaction undoes, in groups that share no site."""
    changes = {_sum(reaction.change) for reaction in network.reactions}
    undone = [r for r in network.reactions if _sum(r.change, times=-1) in changes]
    groups: list[Bindings] = []
    for site in find_sites(network, start):
        if own := {reaction for reaction in undone if site.intersection(dict(reaction.change))}:
            joined = [group for group in groups if group.reactions & own]
            groups = [group for group in groups if group not in joined]
            groups.append(together([Bindings(site, own), *joined]))
    return groups


def together(groups: Sequence[Bindings]) -> Bindings:
    """Return the union of the groups."""
    return Bindings(*(set().union(*parts) for parts in zip(*groups, strict=True)))


def find_round_trips(network: Network, fast: Bindings, start: Floats) -> RoundTrips | None:
    """Return the round trips of the `fast` bindings, or None if their sites have too many configurations."""
    sites = sorted(fast.sites)
    rates = dict(zip(network.reactions, network.usable_rates(start), strict=True))
    busiest = sorted((r for r in network.reactions if r in fast.reactions), key=lambda r: -rates[r])
    found = configurations(network, sites, start)
    return RoundTrips(network, busiest, sites, found) if found else None


@dataclass(frozen=True)
class RoundTrips:
    """This describes how the `fast` reactions move the `sites` of a network among their `configurations`."""

    network: Network
    # If two of these reach one configuration with different changes of other species, the earlier is skipped.
    fast: Sequence[Reaction]
    sites: Sequence[str]
    configurations: Sequence[Configuration]

    def of(self, network: Network) -> RoundTrips:
        """Return the same round trips in a network that differs only in its laws."""
        reactions = dict(zip(self.network.reactions, network.reactions, strict=True))
        return replace(self, network=network, fast=[reactions[reaction] for reaction in self.fast])

    def skipped(self, regions: Sequence[Expr]) -> Network:
        """Return the network in which one event stands for a whole wait and the reaction that ends it.

        From the configuration i, the propensity of ending by a reaction with the propensity a in the configuration j
        is

            a x (mean time in j) / (mean time in all configurations)

        A wait also ends if a fast reaction enters one of the `regions`, so that no visit to a state is missed.
        """
        inner, leaving = self._rates([region for region in regions if can_change(self.fast, region)])
        times = _times_spent(self._here, inner, [apply("add", *rates.values()) for rates in leaving])
        whole = apply("add", *times)
        terms = defaultdict(list)
        for last, rates in enumerate(leaving):
            for first in self._connected(last):
                way = _sum(self._offsets[last], _sum(self._offsets[first], times=-1))
                for reaction, rate in rates.items():
                    law = self._here[first] * (times[last] / whole) * rate
                    terms[_sum(way, reaction.change)].append(law)
        laws = {change: apply("add", *parts) for change, parts in terms.items() if change}
        return replace(self.network, reactions=tuple(_reactions(self.network.reactions, laws)))

    @cached_property
    def _here(self) -> list[Expr]:
        """Return, for each configuration, a formula that is 1 in it and 0 in the others."""
        return [indicator(self.sites, counts, self.configurations) for counts in self.configurations]

    @cached_property
    def _moves(self) -> dict[tuple[int, Reaction], int]:
        """Return the configuration to which each fast reaction leads from each configuration."""
        return {
            (number, reaction): self.configurations.index(after)
            for number, counts in enumerate(self.configurations)
            for reaction in self.fast
            if (after := moved(self.sites, counts, reaction)) in self.configurations
        }

    @cached_property
    def _trees(self) -> dict[int, tuple[int, Counts]]:
        """Return, for each configuration, the first that is connected to it, and the net change from that one."""
        trees: dict[int, tuple[int, Counts]] = {}

        def grow(number: int) -> Iterator[int]:
            root, offset = trees[number]
            for reaction in self.fast:
                after = self._moves.get((number, reaction), root)
                if after not in trees:
                    trees[after] = root, _sum(offset, reaction.change)
                    yield after

        for root in range(len(self.configurations)):
            if root not in trees:
                trees[root] = root, ()
                breadth_first([root], grow)
        return trees

    @cached_property
    def _offsets(self) -> dict[int, Counts]:
        return {number: offset for number, (_, offset) in self._trees.items()}

    def _connected(self, number: int) -> list[int]:
        """Return the configurations that fast reactions connect with the configuration `number`."""
        return [other for other, (root, _) in self._trees.items() if root == self._trees[number][0]]

    def _at(self, number: int, formula: Expr) -> Expr:
        """Return the formula as it would be after fast reactions had led to the configuration `number`."""
        offsets = [dict(self._offsets[other]) for other in range(len(self._here))]
        counts = {}
        for name in {name for offset in offsets for name in offset}:
            so_far = (here * offset.get(name, 0) for here, offset in zip(self._here, offsets, strict=True))
            counts[var(name)] = var(name) - apply("add", *so_far) + offsets[number].get(name, 0)
        fixed = zip(map(var, self.sites), map(const, self.configurations[number]), strict=True)
        return substitute(formula, counts | dict(fixed))

    def _rates(self, regions: Sequence[Expr]) -> tuple[list[list[Expr]], list[dict[Reaction, Expr]]]:
        """Return the rates between the configurations, and in each the rates of the reactions that end the wait."""
        numbers = range(len(self.configurations))
        entered: list[Expr] = [FALSE for _ in numbers]
        for region in regions:
            for number in numbers:
                enters = apply("and", self._at(number, region), apply("not", region))
                entered[number] = enters if entered[number] is FALSE else apply("or", entered[number], enters)
        inner = [[FALSE for _ in numbers] for _ in numbers]
        leaving = []
        for number in numbers:
            rates = {}
            for reaction in self.network.reactions:
                rate = self._at(number, reaction.propensity)
                rate = apply("if", apply("lt", 0, rate), rate, 0)  # that state may not exist
                after = self._moves.get((number, reaction))
                # A cycle of bindings that makes something, as an enzyme's does, is no round trip.
                if after is not None and self._offsets[after] == _sum(self._offsets[number], reaction.change):
                    inner[number][after] += rate * (1 - entered[after])
                    rate *= entered[after]
                if rate is not FALSE:
                    rates[reaction] = rate
            leaving.append(rates)
        return inner, leaving


def can_change(reactions: Sequence[Reaction], region: Expr) -> bool:
    """Return whether one of the reactions can change anything that the condition `region` reads."""
    forms = linear_forms([region])
    read = [forms[node].weights for node in walk([region], forms.__contains__) if node in forms]
    return any(sum(w.get(name, 0) * step for name, step in r.change) for w in read for r in reactions)


def _times_spent(
    starts: Sequence[Expr], inner: Sequence[Sequence[Expr]], exits: Sequence[Expr]
) -> list[Expr]:
    """Return the mean time that a Markov chain spends in each state before it leaves them all.

    `starts` is the initial distribution, `inner[i][j]` the rate from i to j, and `exits[i]` the rate of leaving from
    i. States are eliminated one by one with no subtraction, so no digits are lost (Grassmann, Taksar and Heyman
    1985).
    """
    rates = [list(row) for row in inner]
    sources = list(starts)
    exits = list(exits)
    totals = {}
    for last in reversed(range(len(rates))):
        totals[last] = apply("add", _NEVER, exits[last], *rates[last][:last])
        for i in range(last):
            exits[i] += rates[i][last] * (exits[last] / totals[last])
            if rates[last][i] is not FALSE:
                chance = rates[last][i] / totals[last]
                sources[i] += sources[last] * chance
                for other in range(last):
                    rates[other][i] += rates[other][last] * chance
    times: list[Expr] = []
    for i, source in enumerate(sources):
        times.append(apply("add", source, *(time * rates[j][i] for j, time in enumerate(times))) / totals[i])
    return times


def _reactions(old: Sequence[Reaction], laws: Mapping[Counts, Expr]) -> Iterator[Reaction]:
    """Yield one reaction for each change in `laws`. The `old` ones stay, so that a faulty law is reported by name."""
    laws = dict(laws)
    for reaction in old:
        law = laws.pop(_sum(reaction.change), FALSE)
        valid = apply("le", 0, reaction.propensity)
        yield replace(reaction, propensity=apply("if", valid, law, reaction.propensity))
    for number, (change, law) in enumerate(laws.items()):
        reactants = tuple((name, -step) for name, step in change if step < 0)
        products = tuple((name, step) for name, step in change if step > 0)
        yield Reaction(f"after_binding_{number}", reactants, products, law)


def _sum(*changes: Counts, times: int = 1) -> Counts:
    """Return the sum of the changes, multiplied by `times`, sorted and without zeros."""
    total: Counter[str] = Counter()
    for change in changes:
        total.update(dict(change))
    return tuple(sorted((name, times * step) for name, step in total.items() if step))
