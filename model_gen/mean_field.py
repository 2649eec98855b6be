"""The steady level of one protein in the absence of the other, without simulation.

The free protein is held at its mean, the operators take their stationary law given that, and the level
is the highest at which synthesis equals loss.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from model_gen.dna import COPIES
from model_gen.network import Network, Reaction

Genome = tuple[str, ...]  # one O_R with one O_L, apart or as a loop; or an O_R alone


@dataclass(frozen=True)
class Steady:
    amounts: dict[str, float]  # the mean of each species
    commonest: Genome


def steady_state(network: Network, protein: str) -> Steady:
    weights = network.totals[f"{protein}_total"]
    changes = [(r, _count(r.products, weights) - _count(r.reactants, weights)) for r in network.reactions]
    changes = [(reaction, change) for reaction, change in changes if change]

    def drift(monomers: float) -> float:
        amounts = _given_monomers(network, protein, monomers).amounts
        return sum(change * _flux(reaction, amounts) for reaction, change in changes)

    # Come down from above, since feedback can add lower fixed points.
    monomers = _most_monomers(network, protein)
    while drift(monomers) < 0 and monomers > 1e-9:
        monomers *= 0.7
    if drift(monomers) > 0:
        monomers = brentq(drift, monomers, monomers / 0.7, rtol=1e-12)
    return _given_monomers(network, protein, monomers)


def pool(network: Network, protein: str, monomers: float) -> dict[str, float]:
    """The monomers, with the free and nonspecifically bound dimers that are in equilibrium with them."""
    k = _constants(network)
    dimer, stuck = f"{protein}2", f"D{protein}2"
    amounts = {protein: monomers, dimer: monomers**2 * k[f"dimerise_{protein}"] / k[f"split_{dimer}"]}
    if "D" in network.reservoirs:
        sites = network.reservoirs["D"]
        amounts[stuck] = amounts[dimer] * sites * k[f"bind_D_{stuck}"] / k[f"unbind_{stuck}_D"]
    return amounts


def _constants(network: Network) -> dict[str, float]:
    return {reaction.id: reaction.constant.value for reaction in network.reactions}


def _count(species: tuple[str, ...], weights: dict[str, int]) -> int:
    return sum(weights.get(id, 0) for id in species)


def _flux(reaction: Reaction, amounts: dict[str, float]) -> float:
    return reaction.constant.value * math.prod(amounts.get(id, 0.0) for id in reaction.reactants)


def _makers(network: Network, mrna: str) -> list[Reaction]:
    return [r for r in network.reactions if r.id.startswith(f"transcribe_{mrna}_")]


def _most_monomers(network: Network, protein: str) -> float:
    """The level if every promoter fired flat out and only monomers were lost."""
    k, mrna = _constants(network), f"M{protein}"
    transcripts = COPIES * max(reaction.constant.value for reaction in _makers(network, mrna))
    return transcripts / k[f"decay_{mrna}"] * k[f"translate_{mrna}"] / k[f"lose_{protein}"]


def _given_monomers(network: Network, protein: str, monomers: float) -> Steady:
    free = {**network.reservoirs, **pool(network, protein, monomers)}
    if not next(species.constant for species in network.species if species.id == "Rp"):
        free["Rp"] = _free_polymerases(network, free)
    law = _genome_law(network, free)
    amounts = defaultdict(float, free)
    for genome, probability in law.items():
        for id in genome:
            amounts[id] += COPIES * probability
    mrna = f"M{protein}"
    transcription = sum(_flux(reaction, amounts) for reaction in _makers(network, mrna))
    amounts[mrna] = transcription / _constants(network)[f"decay_{mrna}"]
    return Steady(dict(amounts), max(law, key=lambda genome: round(law[genome], 9)))


def _free_polymerases(network: Network, free: dict[str, float]) -> float:
    held = {species.id: species.polymerases for species in network.species}
    total = network.reservoirs["Rp"]

    def excess(polymerases: float) -> float:
        law = _genome_law(network, {**free, "Rp": polymerases})
        return polymerases + COPIES * sum(p * _count(genome, held) for genome, p in law.items()) - total

    return float(brentq(excess, 0, total, rtol=1e-9))


def _genome_law(network: Network, free: dict[str, float]) -> dict[Genome, float]:
    """The stationary law of one genome among the cell's copies, with the free species held fixed."""
    dna = {species.id for species in network.species if species.id.startswith("O")}
    moves: dict[Genome, list[tuple[Genome, float]]] = defaultdict(list)
    for reaction in network.reactions:
        before = tuple(sorted(id for id in reaction.reactants if id in dna))
        ligands = math.prod(free.get(id, 0.0) for id in reaction.reactants if id not in dna)
        if before and ligands:
            after = tuple(id for id in reaction.products if id in dna)
            moves[before].append((after, reaction.constant.value * ligands))

    genomes = [tuple(sorted(dna & {"O_000", "OL_000"}))]
    index = {genomes[0]: 0}
    rates = []
    for genome in genomes:  # grows as new ones are reached
        for part in dict.fromkeys([*((id,) for id in genome), genome]):
            for after, rate in moves[part]:
                target = tuple(sorted([*after, *(id for id in genome if id not in part)]))
                if target not in index:
                    index[target] = len(genomes)
                    genomes.append(target)
                rates.append((index[genome], index[target], rate))

    generator = np.zeros((len(genomes), len(genomes)))
    for row, column, rate in rates:
        generator[row, column] += rate
    law = _stationary(generator)
    looped = np.array([genome[0].startswith("OLR") for genome in genomes])
    return dict(zip(genomes, _with_shared_partners(law, looped).tolist(), strict=True))


def _stationary(rates: np.ndarray) -> np.ndarray:
    """Grassmann-Taksar-Heyman elimination: it never subtracts, so rates may differ by any factor."""
    for n in range(len(rates) - 1, 0, -1):
        rates[:n, n] /= rates[n, :n].sum()
        rates[:n, :n] += np.outer(rates[:n, n], rates[n, :n])
    law = np.ones(len(rates))
    for n in range(1, len(rates)):
        law[n] = law[:n] @ rates[:n, n]
    return law / law.sum()


def _with_shared_partners(law: np.ndarray, looped: np.ndarray) -> np.ndarray:
    """Any O_R may loop with any O_L: n loops form in `C(3, n)^2 n!` ways. Exact under detailed balance."""
    closed, apart = law[looped].sum(), law[~looped].sum()
    if not closed:
        return law
    weights = [
        math.comb(COPIES, n) ** 2 * math.factorial(n) * closed**n * apart ** (COPIES - n)
        for n in range(COPIES + 1)
    ]
    share = np.average(range(COPIES + 1), weights=weights) / COPIES
    return law * np.where(looped, share / closed, (1 - share) / apart)
