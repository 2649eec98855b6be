"""A site is a group of species with so few configurations that all can be listed, such as the forms of an operator."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ffs.model import laws
from ffs.model.conservation import conserved_totals
from ffs.model.expr import Expr, Floats, apply, const, substitute, var
from ffs.model.graphs import breadth_first
from ffs.model.network import Network, Reaction

# More configurations would admit larger operators, but the laws that skip their round trips grow as the cube.
_MOST_CONFIGURATIONS = 12

Configuration = tuple[int, ...]  # a count for each of the species of some sites


def find_sites(network: Network, start: Floats) -> list[set[str]]:
    """Return the sites: the species of each small conserved total, and each species that its own laws keep few."""
    groups = [list(total.weights) for total in conserved_totals(network)]
    groups += [[name] for name in network.species]
    return [set(group) for group in groups if configurations(network, group, start)]


def configurations(network: Network, sites: Sequence[str], start: Floats) -> list[Configuration]:
    """Return the configurations that can be reached from `start`, whatever the other counts are.

    The list is empty if they are too many.
    """

    def successors(counts: Configuration) -> Iterator[Configuration]:
        fixed = {var(name): const(count) for name, count in zip(sites, counts, strict=True)}
        for reaction in network.reactions:
            after = moved(sites, counts, reaction)
            if (
                after != counts
                and min(after) >= 0
                and not laws.is_zero(substitute(reaction.propensity, fixed))
            ):
                yield after

    first = tuple(int(start[network.index[name]]) for name in sites)
    found = breadth_first([first], successors, _MOST_CONFIGURATIONS)
    return list(found) if len(found) <= _MOST_CONFIGURATIONS else []


def moved(sites: Sequence[str], counts: Configuration, reaction: Reaction) -> Configuration:
    """Return the configuration after the reaction has fired."""
    change = dict(reaction.change)
    return tuple(count + change.get(name, 0) for name, count in zip(sites, counts, strict=True))


def indicator(sites: Sequence[str], counts: Configuration, among: Sequence[Configuration]) -> Expr:
    """Return a formula that is 1 in the configuration `counts`, and 0 in the others `among` those given.

    It is linear where it can be, so that it has a derivative.
    """
    factors = []
    undistinguished = [other for other in among if other != counts]
    for i in sorted(range(len(sites)), key=lambda i: -counts[i]):
        if any(other[i] != counts[i] for other in undistinguished):
            site = var(sites[i])
            if all(other[i] <= 1 for other in among):
                factors.append(site if counts[i] else 1 - site)
            else:
                factors.append(apply("eq", site, counts[i]))
            undistinguished = [other for other in undistinguished if other[i] == counts[i]]
    return apply("mul", *factors)
