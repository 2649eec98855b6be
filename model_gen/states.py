"""The lysogenic and the anti-immune state: a region and a starting point for each."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache

from scipy.optimize import brentq

from model_gen.dna import COPIES
from model_gen.mean_field import Genome, Steady, pool, steady_state
from model_gen.network import Network
from model_gen.rules import build
from model_gen.settings import Settings

LYSOGEN_SHARE, LYSOGEN_MOST_CRO = 0.8, 20
ANTI_IMMUNE_SHARE, ANTI_IMMUNE_MOST_CI = 0.6, 2


@dataclass(frozen=True)
class State:
    id: str
    condition: str
    start: dict[str, float]  # species that are not listed are absent


def mean_levels(settings: Settings | None = None) -> dict[str, float]:
    """`CI_total` in the lysogen and `Cro_total` in the anti-immune state, in molecules.

    Each is the mean-field level of that protein without the other. It exists for every variant, and does
    not say that the state is stable.
    """
    settings = settings or Settings()
    return {
        "CI_total": _steady(settings, "CI")[0] if settings.clamp_ci is None else float(settings.clamp_ci),
        "Cro_total": _steady(settings, "Cro")[0] if settings.cro else 0.0,
    }


def states(settings: Settings, network: Network) -> list[State]:
    """The lysogen first. Without Cro it is the only one."""
    ci, cro = (round(level) for level in mean_levels(settings).values())
    # The floors keep the regions apart where a variant makes next to no protein.
    least_ci = max(round(LYSOGEN_SHARE * ci), ANTI_IMMUNE_MOST_CI + 1)
    least_cro = max(round(ANTI_IMMUNE_SHARE * cro), LYSOGEN_MOST_CRO + 1)
    lysogen, anti_immune = f"Cro_total <= {LYSOGEN_MOST_CRO}", f"Cro_total >= {least_cro}"
    if settings.clamp_ci is None:
        lysogen = f"CI_total >= {least_ci} && {lysogen}"
        # A stronger P_RM also leaks more, so that CI would hardly ever fall to a fixed bound.
        anti_immune = f"CI_total <= {max(ci // 100, ANTI_IMMUNE_MOST_CI)} && {anti_immune}"
        ci = max(ci, least_ci)

    found = [State("lysogen", lysogen, _start(settings, network, "CI", ci))]
    if settings.cro:
        start = _start(settings, network, "Cro", max(cro, least_cro))
        start |= _spread(network, "CI", settings.clamp_ci or 0)
        found.append(State("anti_immune", anti_immune, start))
    return found


@lru_cache(maxsize=64)
def _steady(settings: Settings, protein: str) -> tuple[float, Steady]:
    network = build(replace(settings, clamp_ci=None, cro=True))
    steady = steady_state(network, protein)
    weights = network.totals[f"{protein}_total"]
    return sum(weight * steady.amounts.get(id, 0.0) for id, weight in weights.items()), steady


def _start(settings: Settings, network: Network, protein: str, total: int) -> dict[str, float]:
    """`total` molecules, with every genome in its commonest state if there is enough to fill it."""
    steady = _steady(settings, protein)[1]
    species = {one.id: one for one in network.species}
    weights = network.totals[f"{protein}_total"]
    finite = not species["Rp"].constant

    def needs(genome: Genome) -> tuple[int, int]:
        monomers = sum(weights.get(id, 0) for id in genome)
        return COPIES * monomers, COPIES * finite * sum(species[id].polymerases for id in genome)

    genome = steady.commonest
    if needs(genome)[0] > total or needs(genome)[1] > network.reservoirs["Rp"]:
        genome = tuple(id for id in ("O_000", "OL_000") if id in species)
    monomers, polymerases = needs(genome)
    start = {**network.reservoirs, **Counter(genome * COPIES), **_spread(network, protein, total - monomers)}
    start["Rp"] -= polymerases
    start[f"M{protein}"] = round(steady.amounts[f"M{protein}"])
    return start


def _spread(network: Network, protein: str, total: int) -> dict[str, float]:
    """Whole numbers of monomers and dimers near their equilibrium, which add up to `total`."""

    def excess(monomers: float) -> float:
        return 2 * sum(pool(network, protein, monomers).values()) - monomers - total

    means = pool(network, protein, brentq(excess, 0, total + 1, xtol=1e-30, maxiter=500))
    dimers = {id: int(mean) for id, mean in means.items() if id != protein}
    return {protein: total - 2 * sum(dimers.values()), **dimers}
