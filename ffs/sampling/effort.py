"""Put the effort where the variance is.

A stage with variance v and cost c for each trial gets trials in proportion to sqrt(v / c), which makes the
product of the whole cost and the whole variance least. Both are measured in a rehearsal.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ffs.model.expr import Floats
from ffs.sampling.plan import CHAINS, Plan
from ffs.sampling.production import EVENTS, SPARED, SPARED_EVENTS, SPARED_SUCCESSES, SUCCESSES, TRIALS, Tally

_BATCH_VARIANCE = 0.13  # small enough for a batch's own errors not to compound
_BATCH_EVENTS = 1_000_000  # large enough for the kernel, not Python, to take the time
_STAGE_BYTES = 2**22


def allocate(plan: Plan, rehearsal: Sequence[Tally]) -> Plan:
    """`plan`, with its trials, cycles and pruning set from batches that were run with it."""
    counts = np.sum([tally.counts for tally in rehearsal], axis=0)
    trials = np.maximum(counts[:, TRIALS], 1)
    first, second = sum(tally.moments for tally in rehearsal) / trials[:, None]
    crossings = np.concatenate([tally.crossings for tally in rehearsal])

    # A stage at which nothing succeeded is taken to be as hard as the rehearsal could have missed.
    for stage in np.flatnonzero(first.sum(axis=1) == 0).tolist():
        first[stage, stage + 1] = second[stage, stage + 1] = 0.5 / trials[stage]
    worth = np.ones(len(trials) + 1)  # the chance of the target from each landing
    for stage in reversed(range(len(trials))):
        worth[stage] = max(first[stage] @ worth, 1e-300)
    inflow = crossings.mean(axis=0)
    whole = inflow @ worth
    for stage in range(len(trials)):
        inflow += inflow[stage] * first[stage]
    share = inflow[:-1] * worth[:-1] / whole  # of the passages that stop at each interface
    gain = np.where(second > 0, worth / worth[:-1, None], 0.0)
    variance = _smooth(share**2 * np.maximum((second * gain**2).sum(axis=1) - 1, 0.1))
    cost = (counts[:, EVENTS] + counts[:, SPARED_EVENTS]) / trials + 10

    times = np.concatenate([tally.cycle_times for tally in rehearsal])
    flux_variance = plan.cycles * np.var(crossings @ worth / whole - times / times.mean()) + 1
    flux_cost = sum(tally.flux_events for tally in rehearsal) / (len(crossings) * plan.cycles)
    variance, cost = np.append(variance, flux_variance), np.append(cost, flux_cost)

    root = np.sqrt(variance * cost).sum()
    sizes = np.sqrt(variance / cost) * max(root / _BATCH_VARIANCE, _BATCH_EVENTS / root)
    sizes = np.clip(sizes, 2 * CHAINS, max(256, _STAGE_BYTES // plan.basin[0].nbytes))
    return replace(
        plan,
        trials=np.ceil(sizes[:-1]).astype(np.int64),
        cycles=int(np.clip(np.ceil(sizes[-1] / CHAINS), 4, 2000)),
        survival=_survival(counts.sum(axis=0), plan.survival),
        variance=float((variance / sizes).sum()),
    )


def _smooth(variance: Floats) -> Floats:
    """A rare large jump is seen at one stage by chance, and could as well have come at its neighbours."""
    padded = np.pad(variance, 1, mode="edge")
    return np.maximum((padded[:-2] + padded[1:-1] + padded[2:]) / 3, variance / 2)


def _survival(counts: np.ndarray, default: float) -> float:
    """The same rule, with the trials that fell behind as a stage of their own.

    A rehearsal misses the rare survivor that recovers from far behind with a huge weight, hence the floor.
    """
    if counts[SPARED] < 100 or not counts[SUCCESSES]:
        return default
    fallen = (counts[SPARED_SUCCESSES] + 1) / max(counts[SPARED_EVENTS], 1)
    fresh = counts[SUCCESSES] / max(counts[EVENTS], 1)
    return float(np.clip(np.sqrt(fallen / fresh), 0.4, 0.9))
