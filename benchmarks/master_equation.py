"""Exact answers from the master equation on a box of counts. Nothing here simulates.

Elimination never subtracts (Grassmann, Taksar and Heyman 1985), so a probability of 1e-30 keeps its digits.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, reverse_cuthill_mckee

from ffs.model.expr import Floats
from ffs.model.model import Model
from ffs.model.network import Network
from ffs.sbml import parse_condition


def transitions(network: Network, box: Mapping[str, int]) -> tuple[Floats, sparse.csr_array]:
    """The states that the initial one leads to, itself first, and the rates between them.

    `box` is the largest count of each species. A jump out of the box does not happen.
    """
    shape = np.array([box[name] + 1 for name in network.species])
    counts = np.indices(shape).reshape(len(shape), -1).T
    rates = sparse.csr_array((len(counts), len(counts)))
    for reaction, propensity in zip(network.reactions, network.propensities(counts).T, strict=True):
        ends = counts + [dict(reaction.change).get(name, 0) for name in network.species]
        able = np.flatnonzero((propensity > 0) & ((ends >= 0) & (ends < shape)).all(axis=1))
        if reaction.change:
            jumps = able, np.ravel_multi_index(ends[able].T, shape)
            rates += sparse.csr_array((propensity[able], jumps), shape=rates.shape)
    start = np.ravel_multi_index(np.array(network.initial, int), shape)
    reached = breadth_first_order(rates, start, return_predecessors=False)
    return counts[reached].astype(float), rates[reached][:, reached]


def mean_time(model: Model, first: str, second: str, box: Mapping[str, int]) -> float:
    """The time during which the `first` region was the one visited last, for each passage to the `second`."""
    states, rates = transitions(model.network, box)
    regions = [parse_condition(model, text) for text in (first, second)]
    in_first, in_second = (model.network.evaluate(regions, states) != 0).T

    def into(where: np.ndarray) -> sparse.csr_array:
        return rates @ sparse.diags_array(where.astype(float))

    # Two copies of the chain, which remember the region visited last.
    passing = into(in_second)
    chain = sparse.block_array([[into(~in_second), passing], [into(in_first), into(~in_first)]], format="csr")
    chain.eliminate_zeros()
    law = stationary(chain)[: len(states)]
    return float(law.sum() / (law @ passing.sum(axis=1)))


def stationary(rates: sparse.csr_array) -> Floats:
    """The stationary law of a chain with one closed class."""
    count, classes = connected_components(rates, connection="strong")
    sources, ends = (classes[side] for side in rates.nonzero())
    (closed,) = np.setdiff1d(np.arange(count), sources[sources != ends])
    kept = np.flatnonzero(classes == closed)
    inner = rates[kept][:, kept]
    kept = kept[reverse_cuthill_mckee(sparse.csr_matrix(inner + inner.T), symmetric_mode=True)]
    law = np.zeros(rates.shape[0])
    law[kept] = _eliminate(rates[kept][:, kept].tocoo())
    return law


def _eliminate(rates: sparse.coo_array) -> Floats:
    size, width = rates.shape[0], int(np.abs(rates.row - rates.col).max())
    band = np.zeros(size * (2 * width + 1))
    matrix = as_strided(band, (size, size), (2 * width * band.itemsize, band.itemsize))  # true on the band
    matrix[rates.row, rates.col] = rates.data
    for k in range(size - 1, 0, -1):
        near = slice(max(k - width, 0), k)
        matrix[near, k] /= matrix[k, near].sum()
        matrix[near, near] += np.outer(matrix[near, k], matrix[k, near])
    law = np.ones(size)
    for k in range(1, size):
        near = slice(max(k - width, 0), k)
        law[k] = law[near] @ matrix[near, k]
        if law[k] > 1e100:
            law[: k + 1] /= law[k]
    return law / law.sum()
