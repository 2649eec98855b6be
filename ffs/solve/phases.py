"""When in a cycle the passages begin and end."""

from __future__ import annotations

import numpy as np

from ffs.model.answer import Columns
from ffs.model.expr import Floats

_RANGES = 20
_LONGEST = 0.995  # the share of sampled passages that the ranges are made to cover. The last takes the rest


def phase_edges(longest: float) -> Floats:
    return np.linspace(0.0, longest, _RANGES + 1)


def phase_table(edges: Floats, begun: Floats, ended: Floats) -> Columns:
    return {"start": edges[:-1], "end": edges[1:], "begun": begun / begun.sum(), "ended": ended / ended.sum()}


def sampled_phases(arrivals: Floats, period: float | None) -> Columns:
    """Return the table of phases from rows of a weight, the phase of the last departure, and that of the arrival."""
    weights, *phases = arrivals.T
    if not weights.sum() > 0:
        return {}
    longest = period or max(np.quantile(x, _LONGEST, weights=weights, method="inverted_cdf") for x in phases)
    edges = phase_edges(longest or 1.0)
    return phase_table(
        edges, *(np.histogram(x.clip(0, edges[-1]), edges, weights=weights)[0] for x in phases)
    )
