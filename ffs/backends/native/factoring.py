"""Split a network so that an event costs the same however many reactions there are.

Species bound by small conserved totals (the states of a gene, say) form the *configuration*. The others are
*free*. Each propensity must be a function of the configuration, times a function of each free species.
Reactions with the same free part share a *channel*: the 569 reactions of a λ switch have seven.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints
from ffs.backends.native.reactions import Laws, changes, compile_laws, ragged
from ffs.backends.native.simd import WIDTH, aligned, padded
from ffs.model.algebra import factors
from ffs.model.expr import Expr, Floats, apply, evaluate, names
from ffs.model.network import Network

MAX_CHANNELS = 64
MAX_FREE = 16
MAX_REACTIONS = 2**15 - 1  # an edge keeps its reaction in 16 bits
_SMALL_COUNT = 12
_TABLE_SIZES = (2**12, 2**16)
_FreePart = tuple[tuple[str, Expr], ...]


class Factored(NamedTuple):
    free: Ints  # the free species
    bound: Ints  # the species of the configuration
    tables: Floats  # [free species, count, channel]: NaN where a law is invalid
    laws: Laws  # the part of each propensity that reads the configuration
    channels: Ints  # of each reaction
    rows: Ints  # ragged: for each species, the reactions that need it; last, those that need none
    changes: Ints


def factor(network: Network) -> Factored | None:
    """None if the network does not have this structure."""
    if network.settings or not 0 < len(network.reactions) <= MAX_REACTIONS:
        return None
    plain = _factor(network, set())
    if plain is not None and plain.tables.shape[2] == WIDTH:
        return plain
    return _factor(network, _scarce_species(network)) or plain


def refine(network: Network, factored: Factored) -> Factored | None:
    """For importance sampling: the reactions of a channel also change the free species alike."""
    return _factor(network, {network.species[i] for i in factored.bound}, by_change=True)


def table_size(network: Network, species: list[str]) -> int:
    """For functions of each of the species; 0 if one starts beyond any table."""
    largest = max((network.initial[network.index[name]] for name in species), default=0)
    return int(np.clip(4 * largest, *_TABLE_SIZES)) * (largest < _TABLE_SIZES[1])


def _factor(network: Network, bound: set[str], by_change: bool = False) -> Factored | None:
    free = [name for name in network.species if name not in bound]
    size = table_size(network, free)
    if len(free) > MAX_FREE or not size:
        return None

    channels: dict[tuple[_FreePart, frozenset[tuple[str, int]]], int] = {}
    channel_of, laws = [], []
    rows: list[list[int]] = [[] for _ in range(len(network.species) + 1)]
    for i, reaction in enumerate(network.reactions):
        constant, parts = factors(reaction.propensity)
        groups: dict[str, list[Expr]] = {"": []}
        for part in parts:
            read = names(part)
            if len(read) > 1 and not bound.issuperset(read):
                return None
            groups.setdefault("" if bound.issuperset(read) else read[0], []).append(part)
        own = groups.pop("")
        free_part = tuple((name, apply("mul", *groups[name])) for name in sorted(groups))
        change = frozenset(step for step in reaction.change if by_change and step[0] not in bound)
        channel_of.append(channels.setdefault((free_part, change), len(channels)))
        laws.append(apply("mul", constant, *own))
        rows[next((network.index[part.value] for part in own if part.op == "var"), -1)].append(i)
    if len(channels) > MAX_CHANNELS:
        return None

    return Factored(
        free=np.array([network.index[name] for name in free], np.int64),
        bound=np.array(sorted(network.index[name] for name in bound), np.int64),
        tables=_tabulate([part for part, _ in channels], free, size),
        laws=compile_laws(network, laws),
        channels=np.array(channel_of),
        rows=ragged(rows),
        changes=changes(network),
    )


def _tabulate(channels: list[_FreePart], free: list[str], size: int) -> Floats:
    tables = aligned((len(free), size, padded(len(channels))))
    tables[:] = 1.0
    counts = np.arange(size, dtype=np.float64)
    for channel, part in enumerate(channels):
        for name, formula in part:
            (values,) = evaluate([formula], {name: counts})
            tables[free.index(name), :, channel] = np.where(values >= 0, values, np.nan)
    return tables


def _scarce_species(network: Network) -> set[str]:
    """The species that belong to a conserved total of species which all start with few copies."""
    from scipy import optimize, sparse  # slow to import, and small networks do without

    count = len(network.species)
    reaction, species, step = network.stoichiometry
    balance = sparse.coo_array((step, (reaction, species)), shape=(len(network.reactions), count))
    allowed = np.array(network.initial) <= _SMALL_COUNT
    # A species' weight in the total is `member + extra`, and there are as many members as can be.
    best = optimize.linprog(
        np.repeat([-1.0, 0.0], count),
        A_eq=sparse.hstack([balance, balance]),
        b_eq=np.zeros(len(network.reactions)),
        bounds=[(0, top if ok else 0) for top in (1, None) for ok in allowed],
    )
    return {name for i, name in enumerate(network.species) if best.success and best.x[i] > 0.5}
