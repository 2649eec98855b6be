"""Generated switches whose states are basins of the mean drift, to judge least action by the master equation."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.suite import enlarge, families
from benchmarks.suite.exact import exact_time, load
from benchmarks.suite.families import Variant
from benchmarks.suite.switch import Switch, reactions
from benchmarks.suite.wells import Hill, log_uniform, whole
from ffs.problem.transition import Transition
from ffs.sbml import parse_condition
from ffs.solve.saddles import Refused, SaddleChain, saddle_chain
from ffs.states.steady import steady_states

MOST_STATES = 5e4  # of a master equation, roughly
MANY = 20  # molecules
HIGH = 10  # a barrier
_HIGHEST = 300  # barrier, whose time a float still holds
_PROBE = 20.0  # the size at which a shape is first looked at


class NotBistable(Exception):
    """The parameters that were drawn give only one stable point."""


class Case(NamedTuple):
    name: str
    switch: Switch
    mean_time: float


def _posed(rng: Generator, start: dict[str, float], level: dict[str, int], *lines: str) -> Switch:
    """Return the passage from one outermost stable point to the other, along a weighted sum of species."""
    rising, depth = rng.random() < 0.5, rng.uniform(0.7, 0.95)
    switch = Switch({name: round(count) for name, count in start.items()}, reactions(*lines), "", "")
    network = load(switch).network
    found = steady_states(network, np.array(network.initial))
    if len(found.stable) < 2 or not found.saddles:
        raise NotBistable
    weights = np.array([level.get(name, 0) for name in network.variables]) * (1 if rising else -1)
    states = sorted((well.state for well in found.stable), key=lambda state: state @ weights)
    top = max(saddle.state @ weights for saddle in found.saddles)
    formula = " + ".join(
        f"{weight} * {name}" for name, weight in zip(network.variables, weights, strict=True)
    )
    drift = found.stable[0].drift
    home = drift.full(drift.reduced(states[0]).round())
    ranges = np.ptp(drift.reduced(states), axis=0) + 8 * np.sqrt(drift.reduced(states).max(axis=0))
    return replace(
        switch,
        start={name: round(count) for name, count in zip(network.variables, home, strict=True)},
        first=f"{formula} <= {round(home @ weights)}",
        second=f"{formula} >= {round(top + depth * (states[-1] @ weights - top))}",
        states=float(ranges.prod()) / 2,
    )


def _steep(rng: Generator, represses: bool = False) -> Hill:
    return Hill(rng.uniform(0.1, 0.3), rng.uniform(0.45, 0.62), whole(rng, 5, 12), represses)


def leaky_toggle(rng: Generator, size: float) -> Switch:
    """Two genes repress each other, and one may be ten times as fast."""
    n, m, speed = 10 * size, 10 * size * log_uniform(rng, 0.7, 1.4), log_uniform(rng, 0.1, 10)
    made = f"=> U; {_steep(rng, True).law('V', m, n)}", f"=> V; {_steep(rng, True).law('U', n, m * speed)}"
    return _posed(rng, {"U": n, "V": m}, {"U": 1, "V": -1}, *made, "U => ; 1", f"V => ; {speed}")


def two_stages(rng: Generator, size: float) -> Switch:
    """A gene whose transcript is from five times slower to thirty times faster than its protein."""
    n, m, speed = 10 * size, 10 * size * log_uniform(rng, 0.4, 1.2), log_uniform(rng, 0.2, 30)
    made = f"=> M; {_steep(rng).law('P', n, m * speed)}", f"=> P; {n / m} * M"
    return _posed(rng, {"M": m, "P": n}, {"M": 1, "P": 1}, *made, f"M => ; {speed}", "P => ; 1")


def maturation(rng: Generator, size: float) -> Switch:
    """A protein is made in pairs, and must mature before it activates its gene."""
    n, speed = 10 * size, log_uniform(rng, 0.7, 3)
    lines = f"=> X + X; {_steep(rng).law('Y', n, n / 2)}", f"X => Y; {speed}", "Y => ; 1"
    return _posed(rng, {"X": n, "Y": n}, {"X": 1, "Y": 1}, *lines)


def double_phosphorylation(rng: Generator, size: float) -> Switch:
    """A kinase and a phosphatase that are saturated, and each faster at its second step."""
    n, half = 10 * size, 10 * size * log_uniform(rng, 0.01, 0.08)
    first, second = rng.uniform(0.9, 1.1, 2), log_uniform(rng, 1.5, 4) * rng.uniform(0.9, 1.1, 2)
    kinase, phosphatase = f"({half} + M + 0.3 * Mp)", f"({half} + Mpp + 0.3 * Mp)"
    lines = (
        f"M => Mp; {first[0] * n} / {kinase}",
        f"Mp => Mpp; {second[0] * n} / {kinase}",
        f"Mpp => Mp; {first[1] * n} / {phosphatase}",
        f"Mp => M; {second[1] * n} / {phosphatase}",
    )
    return _posed(rng, {"M": n, "Mp": 0, "Mpp": 0}, {"Mpp": 1, "M": -1}, *lines)


def coupled_genes(rng: Generator, size: float) -> Switch:
    """Two self-activating genes exchange their product. Either may flip first, so there may be several saddles."""
    n, response, exchange = 10 * size, _steep(rng), log_uniform(rng, 0.02, 1)
    lines = []
    for gene, other in ("XY", "YX"):
        made = response.law(gene, n, n * rng.uniform(0.99, 1.01))
        lines += [f"=> {gene}; {made}", f"{gene} => ; 1", f"{gene} => {other}; {exchange}"]
    return _posed(rng, {"X": n, "Y": n}, {"X": 1, "Y": 1}, *lines)


OWN = (leaky_toggle, two_stages, maturation, double_phosphorylation, coupled_genes)
ONE_SPECIES = (families.hill_gene, families.schloegl, families.phosphorylation, families.geometric_bursts)
# Saturated enzymes leave only a molecule or two in the middle form, at any size that can be solved.
WITH_MANY = (*(one for one in OWN if one is not double_phosphorylation), *ONE_SPECIES, families.intermediate)
WITH_ANY = (
    *OWN,
    *ONE_SPECIES,
    families.intermediate,
    families.dead_end,
    families.progenitor,
    families.mutual_repression,
    families.mutual_activation,
    families.messenger,
    families.noisy_machinery,
    families.shared_operator,
    families.fast_operator,
    families.fast_dimers,
)


def chain_of(switch: Switch) -> SaddleChain:
    model = load(switch)
    conditions = (parse_condition(model, text) for text in (switch.first, switch.second))
    return saddle_chain(Transition(model.network, *conditions), np.array(model.network.initial))


def measures(chain: SaddleChain) -> tuple[float, float]:
    """Return the lowest barrier out of the first state, and the fewest molecules of any species on any path."""
    paths = [route.path for step in chain.steps for route in step.crossing.routes]
    fewest = min(path.drift.full(path.middles)[:, path.drift.moving].min() for path in paths)
    return min(step.crossing.barrier for step in chain.steps if step.source == 0), float(fewest)


def with_many_molecules(seed: int) -> Case:
    """Return a switch with a barrier over `HIGH`, and at least `MANY` molecules of each species on every path.

    Least action measures both. A switch of the final size that it refuses is kept, and so counts against it.
    """
    rng, variant = np.random.default_rng([1, seed]), WITH_MANY[seed % len(WITH_MANY)]
    while True:
        shape, spare = int(rng.integers(2**63)), log_uniform(rng, 1.05, 2)
        try:
            barrier, fewest = measures(chain_of(variant(np.random.default_rng(shape), _PROBE)))
            growth = spare * max(HIGH / barrier, MANY / fewest)
            if growth * barrier > _HIGHEST:
                continue
            switch = variant(np.random.default_rng(shape), _PROBE * growth)
        except (NotBistable, Refused):
            continue
        if switch.states <= MOST_STATES and not _falls_short(switch):
            return Case(variant.__name__, switch, exact_time(switch))


def _falls_short(switch: Switch) -> bool:
    try:
        barrier, fewest = measures(chain_of(switch))
    except Refused:
        return False
    return barrier <= HIGH or fewest < MANY


def with_any_counts(seed: int) -> Case:
    """Return a switch of any size. Least action has no say in which. Every seventh is two switches side by side."""
    rng = np.random.default_rng([2, seed])
    if seed % 7:
        return _any(rng, WITH_ANY[seed % len(WITH_ANY)])
    one, other = (_any(rng, ONE_SPECIES[rng.integers(len(ONE_SPECIES))], least=1e3) for _ in range(2))
    speed = float(f"{np.clip(other.mean_time / one.mean_time, 0.01, 100):.2g}")
    both = enlarge.side_by_side([one.switch, enlarge.faster(other.switch, speed)])
    return Case("side_by_side", both, 1 / (1 / one.mean_time + speed / other.mean_time))


def _any(rng: Generator, variant: Variant, least: float = 30) -> Case:
    """Draw until a switch can be solved, and lasts at least `least` of its relaxation times."""
    while True:
        try:
            switch = variant(rng, log_uniform(rng, 3, 40))
        except NotBistable:
            continue
        if (
            switch.states <= MOST_STATES
            and least * switch.relaxation < (time := exact_time(switch)) < math.inf
        ):
            return Case(variant.__name__, switch, time)
