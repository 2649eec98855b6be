"""Sites: species with so few configurations that all can be listed, such as the forms of an operator."""

from __future__ import annotations

from collections.abc import Sequence

from ffs.model import laws
from ffs.model.conservation import conserved_totals
from ffs.model.expr import Expr, Floats, apply, const, substitute, var
from ffs.model.network import Network, Reaction

_MOST_CONFIGURATIONS = 12

Configuration = tuple[int, ...]  # a count for each site


def find_sites(network: Network, start: Floats) -> list[set[str]]:
    """Each is the species of a small conserved total, or one that its own laws keep few."""
    groups = [list(total.weights) for total in conserved_totals(network)]
    groups += [[name] for name in network.species]
    return [set(group) for group in groups if configurations(network, group, start)]


def configurations(network: Network, sites: Sequence[str], start: Floats) -> list[Configuration]:
    """All that can be reached from `start`, whatever the other counts are. If they are too many, none."""
    found = [tuple(int(start[network.index[name]]) for name in sites)]
    for counts in found:  # the list grows as it is read
        fixed = {var(name): const(count) for name, count in zip(sites, counts, strict=True)}
        for reaction in network.reactions:
            after = moved(sites, counts, reaction)
            if min(after) < 0 or after in found or laws.is_zero(substitute(reaction.propensity, fixed)):
                continue
            found.append(after)
        if len(found) > _MOST_CONFIGURATIONS:
            return []
    return found


def moved(sites: Sequence[str], counts: Configuration, reaction: Reaction) -> Configuration:
    change = dict(reaction.change)
    return tuple(count + change.get(name, 0) for name, count in zip(sites, counts, strict=True))


def indicator(sites: Sequence[str], counts: Configuration, among: Sequence[Configuration]) -> Expr:
    """1 in that configuration and 0 in the others. It is linear where it can be, so that it has a slope."""
    factors, rivals = [], [other for other in among if other != counts]
    for i in sorted(range(len(sites)), key=lambda i: -counts[i]):
        if any(other[i] != counts[i] for other in rivals):
            site, binary = var(sites[i]), all(other[i] <= 1 for other in among)
            factors.append((site if counts[i] else 1 - site) if binary else apply("eq", site, counts[i]))
            rivals = [other for other in rivals if other[i] == counts[i]]
    return apply("mul", *factors)
