"""The networks on which solvers are compared, in a form that each of them can be given."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import ffs
from ffs.backends import make_backend
from ffs.backends.contract import Stream
from ffs.model.expr import Expr, apply, var
from ffs.model.network import Counts, Network, Reaction

MODELS = Path(__file__).resolve().parent.parent / "models"
LAMBDA = MODELS / "wt_loop.xml"


@dataclass(frozen=True)
class Workload:
    network: Network
    until: float  # the length of a timed run: at least 10,000 events, so that starting it costs little
    plain: bool = True  # whether it has no tables, so that every peer can hold it


def mass_action(constant: float, reactants: Counts) -> Expr:
    return apply("mul", constant, *(var(name) - i for name, count in reactants for i in range(count)))


def rate_constant(network: Network, reaction: Reaction) -> float | None:
    """The constant of a mass-action reaction, which peers run faster than a formula; None for other laws."""
    states = np.random.default_rng(0).integers(5, 50, (3, len(network.variables))).astype(float)
    law, ways = network.evaluate([reaction.propensity, mass_action(1, reaction.reactants)], states).T
    ratios = law / ways
    return float(ratios[0]) if np.allclose(ratios, ratios[0], rtol=1e-12, atol=0) else None


def infix(node: Expr) -> str:
    if node.op in ("const", "var"):
        return str(node.value)
    return (
        "("
        + {"add": " + ", "mul": " * ", "div": " / ", "pow": "^"}[node.op].join(map(infix, node.args))
        + ")"
    )


def _started(path: Path, state: str) -> Network:
    model = ffs.load(path)
    return replace(model.network, initial=model.states[state].start or model.network.initial)


def _stand_in() -> Network:
    """Lambda's reactions with mass action in place of the tables, at about the rates of the lysogen."""
    model = ffs.load(LAMBDA)
    network, pools = model.network, {pool.id for pool in model.pools}
    typical = np.maximum(network.initial, [20 if name in pools else 1 for name in network.variables])

    def single(side: Counts) -> Counts:
        return tuple((name, 1 if name in pools else count) for name, count in side)

    reactions = []
    for reaction, rate in zip(network.reactions, network.propensities(typical), strict=True):
        reactants = single(reaction.reactants)
        ways = math.prod(math.perm(int(typical[network.index[name]]), count) for name, count in reactants)
        law = mass_action(rate / ways, reactants)
        reactions.append(Reaction(reaction.id, reactants, single(reaction.products), law))
    return replace(network, reactions=tuple(reactions))


def sparse(size: int) -> Network:
    """`size` reactions of varied speeds among a fifth as many species, in the steady state."""
    rng = np.random.default_rng(1)
    species = tuple(f"S{i}" for i in range(size // 5))
    reactions: list[Reaction] = []
    for name in species:
        own = ((name, 1),)
        others = [species[i] for i in rng.choice(len(species), 5, replace=False) if species[i] != name]
        a, b, c, d = (((other, 1),) for other in others[:4])
        speed = 10 ** rng.uniform(-1, 1)
        steps = [((), own, 20), (own, (), 1), (own, a, 0.5), (own + b, c + d, 0.02), (own + c, own + a, 0.02)]
        for left, right, constant in steps:
            law = mass_action(constant * speed, left)
            reactions.append(Reaction(f"R{len(reactions)}", left, right, law))
    network = Network(species, (20.0,) * len(species), tuple(reactions))
    settled = make_backend("native", network).record(
        np.array([network.initial]), np.array([0, 30.0]), Stream(1)
    )
    return replace(network, initial=tuple(settled.states[0, -1].tolist()))


WORKLOADS: dict[str, Callable[[bool], Workload]] = {
    "lambda": lambda quick: Workload(ffs.load(LAMBDA).network, 1000, plain=False),
    "lambda-stand-in": lambda quick: Workload(_stand_in(), 1000),
    "toggle": lambda quick: Workload(_started(MODELS / "examples/toggle.ant", "A_high"), 200),
    "schloegl": lambda quick: Workload(_started(MODELS / "examples/schloegl.ant", "high"), 25),
    "hill": lambda quick: Workload(_started(MODELS / "examples/hill.ant", "U_high"), 400),
    "sparse": lambda quick: Workload(sparse(200), 2) if quick else Workload(sparse(5000), 0.1),
}
