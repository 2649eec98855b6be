"""A loaded model: its network, and what the file says about it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ffs.model.bounds import Remainder
from ffs.model.errors import InputError
from ffs.model.expr import Expr
from ffs.model.network import Network
from ffs.model.notices import Code
from ffs.model.notices import Notice as Notice  # released programs import it from here

LAW_OPTIONS = ("one_way", "split", "mass_action", "rate_rules_as_reactions")


@dataclass(frozen=True)
class State:
    """A state that a model names.

    Attributes:
        condition: Its region, in SBML Level 3 formula syntax. Species are counted in molecules.
        start: A point in it, in the order of the network's variables, if the model gives one.
    """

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
    one_way: tuple[str, ...] = ()
    split: tuple[str, ...] = ()
    mass_action: bool = False
    rate_rules_as_reactions: bool = False

    @property
    def options(self) -> dict[str, Any]:
        """The keywords with which `load(sbml)` gives this model again. Those about laws only if they are in use."""
        values = list(self.one_way), list(self.split), self.mass_action, self.rate_rules_as_reactions
        laws = dict(zip(LAW_OPTIONS, values, strict=True))
        always = {"set": dict(self.set), "system_size": self.system_size, "coarse_grain": self.coarse_grain}
        return always | {name: value for name, value in laws.items() if value}


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """What `ffs.load` returns. The attributes from `network` on are for the solvers.

    Attributes:
        name: The file's name for the model.
        states: The states that it names.
        order_parameters: The formulas that it gives, by `(from_state, to_state)`.
        generation_time: The length of a generation, in its time unit, if it states one.
        time_unit: That unit, if it states one.
        notices: How it was read. The answer may depend on those that are `important`.
        names: The names that the file gives to quantities, by id.
        source: `source.sbml` is the model as flat SBML, and `source.options` the keywords that load it again.
        network: The species and reactions that are simulated, after coarse-graining.
        symbols: The meaning of each id that a formula may use.
        observables: The further columns of a trajectory, such as assignment rules.
        pools: The species that stand for groups in fast equilibrium.
        molecules_per_unit: For each species, the molecules in one unit of its concentration.
        implicit_species: The counts such as `Total - X` in its rate laws.
    """

    name: str
    network: Network
    source: Source
    symbols: Mapping[str, Expr] = field(default_factory=dict)
    observables: Mapping[str, Expr] = field(default_factory=dict)
    pools: tuple[Pool, ...] = ()
    states: Mapping[str, State] = field(default_factory=dict)
    order_parameters: Mapping[tuple[str, str], str] = field(default_factory=dict)
    generation_time: float | None = None
    time_unit: str | None = None
    notices: tuple[Notice, ...] = ()
    names: Mapping[str, str] = field(default_factory=dict)
    molecules_per_unit: Mapping[str, Expr] = field(default_factory=dict)
    implicit_species: frozenset[Remainder] = frozenset()

    @property
    def labels(self) -> dict[str, str]:
        """For each id whose name says more than it does, both: `__obs0 (Ptot)`."""
        return {id: f"{id} ({name})" for id, name in self.names.items() if _letters(name) != _letters(id)}

    def __repr__(self) -> str:
        size = f"{len(self.network.species)} species, {len(self.network.reactions)} reactions"
        return f"<Model {self.name!r}: {size}, states {list(self.states)}>"


def check_loaded(model: Any) -> None:
    """Raise `InputError` if a path or a text was given in place of a model."""
    if not isinstance(model, Model):
        raise InputError(f"The model is a {type(model).__name__}. Read it with `ffs.load` first.")


def why_nothing_fires(model: Model) -> str:
    """Return the cause and the remedy for a start from which no reaction can fire, as closely as they are known."""
    known = (notice for notice in model.notices if notice.code == Code.NOTHING_CAN_FIRE)
    return next(known, Code.NOTHING_CAN_FIRE.notice()).message


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text)).lower()
