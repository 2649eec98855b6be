"""Split a network so that an event costs the same however many reactions there are.

The molecules of species that are bound by small conserved totals, such as the states of a gene, are *particles*. The
other species are *free*. Each propensity must be mass action in at most two particles, times any function of the free
species. Reactions that have the same such function share a *channel*: the 573 reactions of a λ switch have twelve.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ffs.model.algebra import factors, linear
from ffs.model.expr import Expr, Floats, apply, names
from ffs.model.network import Counts, Network

NONE, CELL = range(2)  # kinds, before those of the species. The cell owns the reactions that need no particle
MOST_PARTICLES = 32
_MOST_CHANNELS, _MOST_TERMS = 64, 2**15
_MOST_SPANS = 2**22  # in the table of which reactions any two particles can fire
_SMALL_COUNT = 12
_FEW_TERMS = 4  # that need no particle, and cost less as a channel each


class Term(NamedTuple):
    """A reaction, as it is fired by particles of certain kinds."""

    reaction: int
    reactants: tuple[int, ...]
    products: tuple[int, ...]
    constant: float


class Channel(NamedTuple):
    """Its propensity is `law`, times each term's constant for each way to pick that term's reactants."""

    law: Expr
    terms: tuple[Term, ...]

    @property
    def order(self) -> int:
        return len(self.terms[0].reactants)


class Factored(NamedTuple):
    free: tuple[str, ...]
    bound: tuple[str, ...]
    sizes: Floats  # [variable]: its weight in a conserved total, which is 1 or more for a particle
    channels: tuple[Channel, ...]  # by falling order
    # For importance sampling: if they can, these also change the free species alike.
    fine: tuple[Channel, ...]

    def slots(self, states: Floats) -> int:
        """The most particles that any of the states can come to have."""
        channels = (*self.channels, *self.fine)
        cell = any(channel.terms[0].reactants == (CELL,) for channel in channels) or not self.bound
        return cell + int(np.max(states @ self.sizes, initial=0) + 1e-6)


def factor(network: Network) -> Factored | None:
    """None if the network does not have this structure."""
    if network.settings or not network.reactions:
        return None
    return _factor(network, _scarce_species(network)) or _factor(network, np.zeros(len(network.species)))


def _factor(network: Network, sizes: Floats) -> Factored | None:
    bound = tuple(itertools.compress(network.species, sizes))
    kinds = {name: kind for kind, name in enumerate(bound, CELL + 1)}
    merged: dict[tuple[Expr, Counts, tuple[int, ...], tuple[int, ...]], Term] = {}
    for number, reaction in enumerate(network.reactions):
        constant, parts = factors(reaction.propensity)
        own = [part for part in parts if kinds.keys() & names(part)]
        law = apply("mul", *sorted((part for part in parts if part not in own), key=names))
        change = tuple(sorted(step for step in reaction.change if step[0] not in kinds))
        if (constants := _mass_action(constant, own, kinds)) is None:
            return None
        for reactants, constant in constants.items():
            after = Counter(reactants)
            after.update({kinds[name]: step for name, step in reaction.change if name in kinds})
            if min(after.values(), default=0) < 0 or after.total() > 2:
                return None
            key = law, change, reactants, tuple(sorted(after.elements()))
            earlier = merged.get(key, Term(number, *key[2:], 0.0))
            merged[key] = earlier._replace(constant=earlier.constant + constant)

    def fit(channels: Sequence[Channel]) -> bool:
        spans = sum((len(kinds) + 2) ** channel.order for channel in channels)
        return 0 < len(channels) <= _MOST_CHANNELS and spans <= _MOST_SPANS and len(merged) < _MOST_TERMS

    coarse = _channels(((law, ()), term) for (law, *_), term in merged.items())
    fine = _channels((key[:2], term) for key, term in merged.items())
    free = tuple(name for name in network.species if name not in kinds)
    found = Factored(free, bound, sizes, coarse, fine if fit(fine) else coarse)
    return found if fit(coarse) and found.slots(np.array(network.initial)) <= MOST_PARTICLES else None


def _mass_action(
    constant: float, parts: Sequence[Expr], kinds: Mapping[str, int]
) -> dict[tuple[int, ...], float] | None:
    """The product as constants of mass action, by the kinds of the reactants; or None if it is not such a sum."""
    forms = [form for part in parts if (form := linear(part)) and kinds.keys() >= form.weights.keys()]
    if len(forms) < len(parts) or len(forms) > 2:
        return None
    found: dict[tuple[int, ...], float] = defaultdict(float)
    sums = ([(NONE, form.offset), *((kinds[n], w) for n, w in form.weights.items())] for form in forms)
    for picks in itertools.product(*sums):
        reactants = tuple(sorted(kind for kind, _ in picks if kind != NONE))
        value = constant * math.prod(weight for _, weight in picks)
        found[reactants] += value
        if len(set(reactants)) < len(reactants):  # n^2 = n (n - 1) + n
            found[reactants[:1]] += value
    valid = all(0 <= value < math.inf for value in found.values())
    return {reactants: value for reactants, value in found.items() if value} if valid else None


def _channels(terms: Iterable[tuple[tuple[Expr, Counts], Term]]) -> tuple[Channel, ...]:
    """Terms share one only if they have the same key, which begins with their law."""
    groups = defaultdict(list)
    for key, term in terms:
        groups[key, len(term.reactants)].append(term)
    channels = []
    for ((law, _), order), group in groups.items():
        if order == 2:
            channels += [Channel(law, block) for block in _blocks(group)]
        elif order == 1:
            channels.append(Channel(law, tuple(group)))
        elif len(group) > _FEW_TERMS:
            channels.append(
                Channel(law, tuple(t._replace(reactants=(CELL,), products=(CELL,)) for t in group))
            )
        else:
            channels += [Channel(law, (term,)) for term in group]
    return tuple(sorted(channels, key=lambda channel: -channel.order))


def _blocks(terms: Sequence[Term]) -> Iterator[tuple[Term, ...]]:
    """Groups of reactions of two particles, whose propensity is a sum over the first times a sum over the second."""
    rows: dict[tuple[int, int], list[Term]] = defaultdict(list)
    blocks: dict[object, list[Term]] = defaultdict(list)
    for term in terms:
        rows[term.reactants[0], len(set(term.reactants))].append(term)
    for (_, distinct), row in rows.items():
        blocks[distinct, frozenset((k, f"{x:.12e}") for k, x in partner_shares(row).items())] += row
    return map(tuple, blocks.values())


def partner_shares(terms: Sequence[Term]) -> dict[int, float]:
    """The share of the constants that each kind of second reactant has."""
    shares: dict[int, float] = defaultdict(float)
    total = sum(term.constant for term in terms)
    for term in terms:
        shares[term.reactants[1]] += term.constant
    return {kind: share / total for kind, share in shares.items()}


def _scarce_species(network: Network) -> Floats:
    """The weights in a conserved total of as many species as can be, among those that start with few copies."""
    from scipy import optimize, sparse  # slow to import, and small networks do without

    count = len(network.species)
    reaction, species, step = network.stoichiometry
    balance = sparse.coo_array((step, (reaction, species)), shape=(len(network.reactions), count))
    allowed = (np.array(network.initial) <= _SMALL_COUNT) & np.isin(np.arange(count), species)
    # A species' weight is `member + extra`.
    best = optimize.linprog(
        np.repeat([-1.0, 1e-4], count),
        A_eq=sparse.hstack([balance, balance]),
        b_eq=np.zeros(len(network.reactions)),
        bounds=[(0, top if ok else 0) for top in (1, None) for ok in allowed],
    )
    members, extras = best.x.reshape(2, count) if best.success else np.zeros((2, count))
    # The room in a lane rests on each weight being 1 or more.
    return (members + extras) * (members > 0.5) * np.allclose(members, members.round())
