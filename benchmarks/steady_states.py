"""Does the search find every stable point that brute-force integration finds?

    python -m benchmarks.steady_states [--first 0] [--count 100]

Each seed draws a mass-action network with conserved totals, and rate constants at which it has a saddle. It counts if
integration from many starts finds two stable points or more. That integration shares no code with the package.
"""

from __future__ import annotations

import argparse
import itertools
import time
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import integrate, linalg, optimize

import ffs
from ffs.model.expr import Floats
from ffs.states.steady import steady_states

_STARTS = 40


class MassAction(NamedTuple):
    """A network as `[reaction, species]` matrices, with its rate constants and initial counts."""

    reactants: Floats
    products: Floats
    constants: Floats
    initial: Floats

    @property
    def changes(self) -> Floats:
        return self.products - self.reactants

    def rates(self, x: Floats) -> Floats:
        return self.constants * np.prod(x**self.reactants, axis=1)

    def jacobian(self, x: Floats) -> Floats:
        x = x.clip(1e-30)
        return self.changes.T @ (self.rates(x)[:, None] * self.reactants / x)

    def growth_rates(self, x: Floats) -> Floats:
        """Return the real parts of the Jacobian's eigenvalues, for changes that keep the totals."""
        basis = linalg.orth(self.changes.T)
        return np.linalg.eigvals(basis.T @ self.jacobian(x) @ basis).real

    def antimony(self) -> str:
        def side(counts: Floats) -> str:
            return " + ".join(f"{n:.0f} S{i}" for i, n in enumerate(counts) if n)

        lines = ["species " + ", ".join(f"S{i} = {x:.0f}" for i, x in enumerate(self.initial))]
        for taken, made, constant in zip(self.reactants, self.products, self.constants, strict=True):
            law = " * ".join(f"S{i}^{n:.0f}" for i, n in enumerate(taken) if n)
            lines.append(f"{side(taken)} => {side(made)}; {constant:.17g} * {law}")
        return "\n".join(lines)


def phosphorylation(random: np.random.Generator) -> Floats:
    """Return `[reaction, side, species]` for 2 to 5 sites, with a kinase and a phosphatase that the substrate binds."""
    sites = int(random.integers(2, 6))
    unit = np.eye(3 * sites + 3)
    steps = [(i, i + 1, sites + 1) for i in range(sites)] + [(i + 1, i, sites + 2) for i in range(sites)]
    reactions = []
    for bound, (before, after, enzyme) in zip(unit[sites + 3 :], steps, strict=True):
        apart = unit[before] + unit[enzyme]
        reactions += [(apart, bound), (bound, apart), (bound, unit[after] + unit[enzyme])]
    return np.array(reactions)


def conversions(random: np.random.Generator) -> Floats:
    """Return the same for random reactions among 4 to 9 species, which are built of 1 to 3 conserved parts."""
    count = int(random.integers(4, 10))
    kinds = np.eye(random.integers(1, 4))
    parts = np.array([random.choice(kinds, random.integers(1, 3)).sum(axis=0) for _ in range(count)])
    groups = (itertools.combinations_with_replacement(np.eye(count), size) for size in (1, 2, 3))
    sides = np.array([np.sum(group, axis=0) for group in itertools.chain(*groups)])
    chances = 6.0 ** -sides.sum(axis=1)
    reactions = []
    for side in random.choice(sides, 3 * count, p=chances / chances.sum()):
        alike = ((sides - side) @ parts == 0).all(axis=1) & (sides != side).any(axis=1)
        if alike.any():
            other = random.choice(sides[alike], p=chances[alike] / chances[alike].sum())
            reactions += [(side, other), (other, side)][: random.integers(1, 3)]
    return np.unique(np.reshape(reactions, (-1, 2, count)), axis=0)


def draw(seed: int) -> MassAction:
    """Return a network whose fluxes balance at some counts, at which it has one unstable direction."""
    random = np.random.default_rng(seed)
    while True:
        reactants, products = np.swapaxes((phosphorylation, conversions)[seed % 2](random), 0, 1)
        changes = products - reactants
        if not len(changes) or not changes.any(axis=0).all():
            continue
        least = [(flux, None) for flux in 10 ** random.uniform(0, 3, len(changes))]
        fluxes = optimize.linprog(np.ones(len(changes)), None, None, changes.T, changes[0] * 0, least).x
        for counts in (
            () if fluxes is None else np.round(10 ** random.uniform(2.5, 6, (30, changes.shape[1])))
        ):
            network = MassAction(reactants, products, fluxes / np.prod(counts**reactants, axis=1), counts)
            if (network.growth_rates(counts) > 1e-9).sum() == 1:
                # The search gets no hint of where that saddle is.
                return network._replace(initial=_walk(network, random))


def _walk(network: MassAction, random: np.random.Generator) -> Floats:
    """Return counts with the same totals, after many bulk firings in either direction."""
    x = network.initial
    for change in random.choice(np.vstack([network.changes, -network.changes]), 100):
        room = np.min((x[change < 0] - 1) / -change[change < 0])
        x = x + np.floor(room * random.random() ** random.choice([0.01, 1])) * change
    return x


def stable_by_integration(network: MassAction, random: np.random.Generator) -> list[Floats]:
    """Return the stable points at which trajectories from random starts come to rest."""
    changes = network.changes
    found: list[Floats] = []
    for _ in range(_STARTS):
        with warnings.catch_warnings(action="ignore"):  # an oscillation uses up the steps
            *_, earlier, end = integrate.odeint(
                lambda x, _: network.rates(x) @ changes,
                _walk(network, random),
                [0, 1e9, 1e10],
                Dfun=lambda x, _: network.jacobian(x),
                rtol=1e-7,
                atol=1e-7,
                mxstep=3000,
            )
        is_valid = (end > -1e-3).all() and np.allclose(
            (end - network.initial) @ linalg.null_space(changes), 0, atol=1
        )
        if is_valid and _near(end, [earlier], 1e-4) and not _near(end, found, 1e-2):
            rates = network.growth_rates(end)
            if rates.max() < -1e-12 * np.abs(rates).max():
                found.append(end)
    return found


def _near(point: Floats, others: list[Floats], tolerance: float, molecules: float = 0.01) -> bool:
    return any(np.allclose(other, point, rtol=tolerance, atol=molecules) for other in others)


def compare(seed: int) -> dict[str, int] | None:
    """Return the counts of stable points that were found and missed, or None if the network is not multistable."""
    network = draw(seed)
    expected = stable_by_integration(network, np.random.default_rng(seed))
    if len(expected) < 2:
        return None
    model = ffs.load(network.antimony())
    order = [f"S{i}" for i in range(len(network.initial))]
    steady = steady_states(model.network, np.array(model.network.initial)).stable
    points = [found.state[[model.network.index[name] for name in order]] for found in steady]
    proposal = ffs.find_states(model)
    means = [np.array([state.levels[name] for name in order]) for state in proposal.states.values()]
    # A state's mean differs from its stable point by less than the noise of its counts.
    unlisted = [
        p for p in expected if not any((np.abs(m - p) < 0.1 * p + 3 * np.sqrt(p + 1)).all() for m in means)
    ]
    return {
        "networks": 1,
        "stable points by integration": len(expected),
        "missed among the steady states": sum(not _near(point, points, 1e-3) for point in expected),
        "not listed as a state": len(unlisted),
        "further states": len(means) - len(expected) + len(unlisted),
        "incomplete searches": int(not proposal.complete),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=100)
    arguments = parser.parse_args()
    tally = Counter[str]()
    for seed in itertools.count(arguments.first):
        began = time.process_time()
        counts = compare(seed)
        print(f"{seed:4} {time.process_time() - began:5.1f} s", *(counts or {}).values(), flush=True)
        tally.update(counts or {})
        if tally["networks"] == arguments.count:
            break
    print("\n".join(f"{count:4} {name}" for name, count in tally.items()))


if __name__ == "__main__":
    main()
