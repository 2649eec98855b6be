"""The tables of a factored network, and where things stand in them."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints
from ffs.backends.native.emitting import SPAN
from ffs.backends.native.factoring import CELL, NONE, Channel, Factored, Term, partner_shares
from ffs.backends.native.jit import inline
from ffs.backends.native.simd import aligned
from ffs.model.expr import Floats
from ffs.model.network import Network

COIN = 48  # random bits that choose among the terms of a span
THRESHOLD, ALIAS, REACTION, FIRST, SECOND, CHANNEL, TERM_FIELDS = range(7)  # columns of `Tables.terms`
ODDS, CONSTANT, STEPS = range(3)  # and of `Tables.values`


class Layout(NamedTuple):
    """A kind of particle has a row of constants. The sum of a column, over a trial's particles, multiplies a law.

    The columns are: one for each channel that needs a particle, those that need two coming first; one for the second
    particle of each of those; under a bias, the untilted constants of the others, by their law; and one of zeros.
    """

    pairs: tuple[bool, ...]  # for each channel of two particles, whether they are of one kind
    singles: int  # channels of one
    untilted: tuple[int, ...]  # under a bias, the column that holds the true constants of each of those
    kinds: int
    slots: int  # for particles, in a lane

    @property
    def partners(self) -> int:
        """The first column of second particles."""
        return len(self.pairs) + self.singles

    @property
    def zeros(self) -> int:
        return self.partners + len(self.pairs) + len(set(self.untilted))

    @property
    def shift(self) -> int:
        """A lane holds a particle as the place of its row, which is its kind shifted by so many bits."""
        return max(self.zeros, SPAN - 1).bit_length()


class Tables(NamedTuple):
    """A *span* is the terms of one channel that have the same reactants. Term 0 changes nothing."""

    free: Ints  # the variables that a lane holds as counts
    species: Ints  # [kind]: its variable
    sizes: Floats  # [kind], as in `Factored`
    rows: Floats  # [kind, column]
    spans: Ints  # first term << 32 | terms, placed by `first_span`
    terms: Ints  # [term, THRESHOLD...]: an alias table (Walker 1977) of each span, and the products' rows
    values: Floats  # [term, ODDS...]: one over its tilt, its true constant, and its change to each count
    groups: Ints  # [span in use, 3]: its first term, their number, and where their sum goes in `rows`, or -1
    slots: int  # from here on as in `Layout`
    shift: int
    partners: int
    channels: int

    def copy(self) -> Tables:
        rows = aligned(self.rows.shape)
        rows[:] = self.rows
        return self._replace(rows=rows, terms=self.terms.copy(), values=self.values.copy())


@inline
def first_span(channels: int, kinds: int, channel: int, partner: int) -> int:
    """Where a channel's spans begin in `Tables.spans`, one for each kind of first reactant, given the second."""
    return (channels + 1 + channel * kinds + partner if partner != NONE else channel) * kinds


def no_particles(variables: int) -> Tables:
    whole, real = np.zeros((0, 0), np.int64), np.zeros((0, 0))
    return Tables(
        np.arange(variables), whole.ravel(), real.ravel(), real, whole.ravel(), whole, real, whole, 0, 0, 0, 0
    )


def lay_out(network: Network, factored: Factored, biased: bool, slots: int) -> tuple[Layout, Tables]:
    """The tables are yet to be weighed."""
    channels = factored.fine if biased else factored.channels
    pairs, singles = ([channel for channel in channels if channel.order == order] for order in (2, 1))
    laws, kinds = list(dict.fromkeys(channel.law for channel in singles)), len(factored.bound) + CELL + 1
    layout = Layout(
        tuple(len(set(channel.terms[0].reactants)) == 1 for channel in pairs),
        len(singles),
        tuple(2 * len(pairs) + len(singles) + laws.index(channel.law) for channel in singles if biased),
        kinds,
        slots,
    )

    def span(entry: tuple[int, Term]) -> int:
        channel, (first, second, *_) = entry[0], (*entry[1].reactants, NONE, NONE)
        return first_span.py_func(len(channels), kinds, channel, second) + first  # type: ignore[attr-defined]

    listed = sorted(((i, term) for i, channel in enumerate(channels) for term in channel.terms), key=span)
    terms, values = [[0, 0, len(network.reactions), NONE, NONE, 0]], [[1.0, 1.0] + [0.0] * len(factored.free)]
    spans, groups = np.zeros((len(channels) + 1 + len(pairs) * kinds) * kinds, np.int64), []
    for place, group in itertools.groupby(listed, span):
        first = len(terms)
        for channel, term in group:
            change = dict(network.reactions[term.reaction].change)
            products = [kind << layout.shift for kind in (*term.products, NONE, NONE)[:2]]
            terms.append([0, 0, term.reaction, *products, channel])
            values.append([1.0, term.constant, *(change.get(name, 0) for name in factored.free)])
        spans[place] = first << 32 | len(terms) - first
        cell = (term.reactants[0] << layout.shift) + channel if len(term.reactants) == 1 else -1
        groups.append([first, len(terms) - first, cell])

    # A state has no variable for the first two kinds, so they get spare registers after it.
    species = [len(network.variables) + NONE, len(network.variables) + CELL]
    bound, free = (
        np.array([network.index[s] for s in some], np.int64) for some in (factored.bound, factored.free)
    )
    return layout, Tables(
        free,
        np.append(species, bound),
        np.append([0.0, factored.slots(0 * factored.sizes)], factored.sizes[bound]),
        _true_rows(layout, channels),
        spans,
        np.array(terms),
        np.array(values),
        np.array(groups),
        slots,
        layout.shift,
        layout.partners,
        len(channels),
    )


def _true_rows(layout: Layout, channels: Sequence[Channel]) -> Floats:
    """The columns that no bias changes."""
    rows = aligned((layout.kinds, 1 << layout.shift))
    for column, channel in zip((*range(len(layout.pairs)), *layout.untilted), channels, strict=False):
        for term in channel.terms:
            rows[term.reactants[0], column] += term.constant
    for column, channel in enumerate(channels[: len(layout.pairs)], layout.partners):
        for kind, share in partner_shares(channel.terms).items():
            rows[kind, column] = share
    return rows
