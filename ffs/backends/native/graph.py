"""A cache of the configurations met so far, as a graph.

A node holds its rate in each channel, and an alias table (Walker 1977) of the channel's edges. An edge is a
reaction, with the node that it leads to once that is known. A node's content depends on its configuration
alone, so what is in the cache changes the speed and never the result.

A configuration is known by its *digest*: the sum of 64 random bits for each molecule (after Zobrist 1970), which a
reaction changes by a constant. Two in a full cache are alike with a chance of 1e-10.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffs.backends.contract import Ints
from ffs.backends.native import simd
from ffs.backends.native.factoring import Factored
from ffs.backends.native.jit import inline, routine
from ffs.backends.native.reactions import evaluate
from ffs.backends.native.simd import WIDTH, aligned, get, load, padded, prefetch, put
from ffs.model.expr import Floats

KEY = 15  # the most species that a configuration may occupy
UNKNOWN = 2**31 - 1  # the node of an edge that was never taken
COIN = 48  # random bits that choose an edge in its channel
NODES, EDGES = range(2)
_WHOLE = 2**COIN
_CAPACITY = 2**16  # nodes, which take about 600 bytes each
_EDGES_A_NODE = 24


class Graph(NamedTuple):
    """Node 0 and edge 0 lead nowhere and change nothing."""

    rates: Floats  # [node, channel]
    spans: NDArray[np.int32]  # [node, channel, 2]: first edge, number of edges
    edges: Ints  # [edge, 2]: threshold, of 2^COIN; node << 32 | reaction << 16 | alias's offset + 2^15
    keys: NDArray[np.int32]  # [node, KEY + 1]: species << 8 | count, ended by 0
    digests: Ints  # [node]
    salts: Ints  # [variable]: what a molecule adds to a digest; 0 if it is free
    slots: NDArray[np.int32]  # a hash table of nodes
    used: Ints  # [NODES, EDGES]
    found: Ints  # scratch, as are the rest
    weights: Floats
    stack: Ints


def make_graph(factored: Factored, spare: int) -> Graph:
    """`spare` nodes of any size must always fit."""
    channels, reactions = factored.tables.shape[2], len(factored.channels)
    nodes = 2 * spare + (_CAPACITY * WIDTH // channels if len(factored.bound) else 0)
    edges = aligned((nodes * _EDGES_A_NODE + 2 * spare * reactions, 2), np.int64)
    edges[0, 1] = reactions << 16 | 2**15
    salts = np.zeros(padded(len(factored.free) + len(factored.bound)), np.int64)
    salts[factored.bound] = np.random.PCG64(0).random_raw(len(factored.bound)).view(np.int64)
    return Graph(
        rates=aligned((nodes, channels)),
        spans=aligned((nodes, channels, 2), np.int32),
        edges=edges,
        keys=aligned((nodes, KEY + 1), np.int32),
        digests=np.zeros(nodes, np.int64),
        salts=salts,
        slots=np.zeros(1 << (2 * nodes).bit_length(), np.int32),
        used=np.ones(2, np.int64),
        found=np.zeros(reactions, np.int64),
        weights=np.zeros(reactions),
        stack=np.zeros(reactions, np.int64),
    )


@inline
def is_full(graph: Graph, spare: int) -> bool:
    edges = graph.used[EDGES] + spare * len(graph.found)
    return graph.used[NODES] + spare > len(graph.rates) or edges > len(graph.edges)


@routine
def clear(graph: Graph) -> None:
    graph.used[NODES] = graph.used[EDGES] = 1
    for slot in range(len(graph.slots)):
        graph.slots[slot] = 0


@inline
def unpack(graph: Graph, node: int, state: Floats, count: int) -> None:
    """Write a node's configuration into the first `count` entries of `state`, with zeros elsewhere."""
    for i in range(count):
        put(state, i, 0.0)
    at = (KEY + 1) * node
    while get(graph.keys, at):
        put(state, get(graph.keys, at) >> 8, float(get(graph.keys, at) & 255))
        at += 1


@routine
def find(factored: Factored, graph: Graph, registers: Floats) -> int:
    """The node of the state in `registers`, made if need be; 0 if no key can hold it."""
    new = graph.used[NODES]
    key, length, digest = graph.keys[new], 0, 0
    for first in range(0, len(graph.salts), 64):
        present = 0
        for block in range(0, min(len(graph.salts) - first, 64), WIDTH):
            counts = load(registers, first + block)
            present |= simd.above(simd.multiply(counts, counts), 0.0) << block
        while present:
            species, present = first + simd.lowest_bit(present), present & (present - 1)
            if get(graph.salts, species):
                count = get(registers, species)
                if length == KEY or not 0 < count < 256:
                    return 0
                key[length] = species << 8 | int(count)
                digest += int(count) * get(graph.salts, species)
                length += 1
    key[length] = 0

    slot = _slot(graph, digest)
    if graph.slots[slot]:
        return graph.slots[slot]
    graph.slots[slot], graph.digests[new] = new, digest
    graph.used[NODES] += 1
    _build(factored, graph, registers, new, length)
    return new


@inline
def cached_after(factored: Factored, graph: Graph, node: int, reaction: int) -> int:
    """The node to which a reaction leads, or 0 if it is yet to be made."""
    changes, digest = factored.changes, get(graph.digests, node)
    for at in range(get(changes, reaction), get(changes, reaction + 1), 2):
        digest += get(changes, at + 1) * get(graph.salts, get(changes, at))
    return get(graph.slots, _slot(graph, digest))


@inline
def _slot(graph: Graph, digest: int) -> int:
    """Where its node is, or would go."""
    slot = digest & (len(graph.slots) - 1)
    while get(graph.slots, slot) and get(graph.digests, get(graph.slots, slot)) != digest:
        slot = (slot + 1) & (len(graph.slots) - 1)
    return slot


@inline
def _build(factored: Factored, graph: Graph, registers: Floats, node: int, occupied: int) -> None:
    rates, spans, channels = graph.rates[node], graph.spans[node], graph.rates.shape[1]
    for line in range(_EDGES_A_NODE // 2):  # they arrive while the laws are evaluated
        prefetch(graph.edges, 2 * graph.used[EDGES] + WIDTH * line)
    for channel in range(channels):
        rates[channel], spans[channel, 1] = 0.0, 0
    count = 0
    for i in range(occupied + 1):
        row = graph.keys[node, i] >> 8 if i < occupied else factored.rows[0] - 2
        for at in range(get(factored.rows, row), get(factored.rows, row + 1)):
            reaction = get(factored.rows, at)
            weight = evaluate(factored.laws, reaction, registers)
            put(graph.found, count, reaction)
            put(graph.weights, count, weight)
            channel = get(factored.channels, reaction)
            put(rates, channel, get(rates, channel) + (weight if weight >= 0 else math.nan))
            count += weight > 0

    for i in range(count):
        spans[get(factored.channels, get(graph.found, i)), 1] += 1
    for channel in range(channels):
        graph.used[EDGES] += spans[channel, 1]
        spans[channel, 0] = graph.used[EDGES]
    for i in range(count):  # each channel fills from its end back to its first edge
        channel = get(factored.channels, get(graph.found, i))
        spans[channel, 0] -= 1
        share = get(graph.weights, i) / get(rates, channel) * spans[channel, 1]
        put(graph.edges, 2 * spans[channel, 0], int(share * _WHOLE + 0.5) if share >= 0 else 0)
        put(graph.edges, 2 * spans[channel, 0] + 1, UNKNOWN << 32 | get(graph.found, i) << 16 | 2**15)
    for channel in range(channels):
        if spans[channel, 1] > 1:
            _alias(graph.edges, graph.stack, spans[channel, 0], spans[channel, 1])


@inline
def _alias(edges: Ints, stack: Ints, first: int, count: int) -> None:
    """Top up each share below 1 from one above. Small ones stack from the bottom, large from the top."""
    small, large = 0, count
    for edge in range(first, first + count):
        is_small = get(edges, 2 * edge) < _WHOLE
        put(stack, small if is_small else large - 1, edge)
        small, large = small + is_small, large - (not is_small)
    while small > 0 and large < count:
        small -= 1
        taker, giver = get(stack, small), get(stack, large)
        put(edges, 2 * taker + 1, get(edges, 2 * taker + 1) + giver - taker)
        left = get(edges, 2 * giver) + get(edges, 2 * taker) - _WHOLE
        put(edges, 2 * giver, left)
        put(stack, small, giver)
        small, large = small + (left < _WHOLE), large + (left < _WHOLE)
