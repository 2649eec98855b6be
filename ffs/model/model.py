"""A loaded model: its network, and what the file says about it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ffs.model.expr import Expr
from ffs.model.network import Network


@dataclass(frozen=True)
class Notice:
    """Something that the user should know. `code` is for scripts; `message` gives cause and remedy."""

    code: str
    message: str


@dataclass(frozen=True)
class State:
    """A named region, as a condition in SBML Level 3 formula syntax, and a point of the network in it."""

    condition: str
    start: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Pool:
    """One species that stands for a group in fast equilibrium: `sum(weight * member)`."""

    id: str
    weights: tuple[tuple[str, int], ...]
    means: tuple[Expr, ...]  # of each member, given the pool


@dataclass(frozen=True)
class Source:
    """All that it takes to load the model again: flat SBML with its annotation, and `load`'s options."""

    sbml: str
    set: Mapping[str, float] = field(default_factory=dict)
    system_size: float | None = None
    coarse_grain: bool = True


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """What `ffs.load` returns."""

    name: str
    network: Network
    source: Source
    symbols: Mapping[str, Expr] = field(default_factory=dict)  # each id that a formula may use
    observables: Mapping[str, Expr] = field(default_factory=dict)  # further columns of a trajectory
    pools: tuple[Pool, ...] = ()
    states: Mapping[str, State] = field(default_factory=dict)
    order_parameters: Mapping[tuple[str, str], str] = field(default_factory=dict)  # by (from, to)
    generation_time: float | None = None
    time_unit: str | None = None
    notices: tuple[Notice, ...] = ()

    def __repr__(self) -> str:
        size = f"{len(self.network.species)} species, {len(self.network.reactions)} reactions"
        return f"<Model {self.name!r}: {size}, states {list(self.states)}>"
