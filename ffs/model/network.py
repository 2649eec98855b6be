"""A reaction network as an immutable value: all that a solver needs, and nothing of SBML."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ffs.model.delays import Delay, Wait
from ffs.model.expr import Expr, Floats, evaluate

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Counts = tuple[tuple[str, int], ...]
COUNT_LIMIT = 2.0**53  # from here on, adding 1 to a float64 changes nothing
CLOCK = "<time>"  # the setting that holds the time. No id can be spelt so
PENDING = "<pending "  # how the names begin of the settings that hold what delays have pending
STORED = 3  # of those settings for each pending change. The first is the time that it has left to wait


@dataclass(frozen=True)
class Reaction:
    """`propensity` is the whole truth about when the reaction fires: no solver adds a rule to it.

    It is zero where there are too few molecules. Where the model is in error it is negative or NaN,
    and a solver stops there.
    """

    id: str
    reactants: Counts
    products: Counts
    propensity: Expr

    @cached_property
    def change(self) -> Counts:
        net = dict(self.products)
        for name, count in self.reactants:
            net[name] = net.get(name, 0) - count
        return tuple((name, count) for name, count in net.items() if count)


@dataclass(frozen=True)
class Event:
    """Assignments made at the instant when `trigger` turns from false to true."""

    id: str
    trigger: Expr
    assignments: tuple[tuple[str, Expr], ...]
    priority: Expr | None = None
    initially_true: bool = True  # the trigger's value just before time zero
    persistent: bool = True
    values_from_trigger_time: bool = True
    # A concentration from trigger time is multiplied by its compartment's size when the event fires.
    sizes: tuple[tuple[str, Expr], ...] = ()
    rounds: bool = False  # whether such a product is rounded to whole molecules
    # What it assigns only to change the rate of a running quantity, which goes on from the value that it has.
    continues: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Switch:
    """A variable that is 0 before `time` and 1 from then on.

    A strict switch stands for `t > time`: it turns just after those that stand for `t >= time`.
    """

    variable: str
    time: float
    strict: bool = False


@dataclass(frozen=True, eq=False)
class Network:
    """A state is one float64 for each variable: the species' counts, then the `settings`.

    `settings` are what no reaction changes. They need not be whole. The `timers` among them run at rate 1: the
    `ages`, which events set, and `CLOCK`, if a formula reads the time other than through switches.
    """

    species: tuple[str, ...]
    initial: tuple[float, ...]
    reactions: tuple[Reaction, ...]
    settings: tuple[str, ...] = ()
    events: tuple[Event, ...] = ()
    switches: tuple[Switch, ...] = ()
    ages: tuple[str, ...] = ()
    delays: tuple[Delay, ...] = ()  # if there are any, some reactions only stand in for them

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return self.species + self.settings

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.variables)}

    @property
    def clock(self) -> int | None:
        """The place of `CLOCK` in a state."""
        return self.index.get(CLOCK)

    @property
    def timers(self) -> tuple[str, ...]:
        return self.ages + (CLOCK,) * (self.clock is not None)

    @property
    def running(self) -> NDArray[np.int64]:
        """The places of the timers in a state."""
        return np.array([self.index[name] for name in self.timers], np.int64)

    @cached_property
    def room(self) -> NDArray[np.int64]:
        """The places in a state of what delays have pending."""
        return np.array([i for name, i in self.index.items() if name.startswith(PENDING)], np.int64)

    def with_room(self, entries: int) -> Network:
        """Return the network with room at the end of a state for that many pending changes."""
        added = tuple(f"{PENDING}{i}>" for i in range(STORED * entries))
        return replace(self, settings=self.settings + added, initial=self.initial + (0.0,) * len(added))

    def longest_wait(self, states: Floats) -> float:
        """Return the longest time for which a change is still pending in any of `states[..., variable]`."""
        return float(states[..., self.room[::STORED]].max(initial=0.0))

    def stand_ins(self, delay: Delay) -> list[Reaction]:
        """Return the reactions that stand in for a delay: those that end a wait, or that change an echo."""
        steps = ((reaction, dict(reaction.change).get(delay.variable, 0)) for reaction in self.reactions)
        return [reaction for reaction, step in steps if (step < 0 if isinstance(delay, Wait) else step)]

    @property
    def reads_time(self) -> bool:
        """Whether the date matters. A cycle of ages alone is the same whenever it starts."""
        return self.clock is not None or bool(self.switches)

    @cached_property
    def stoichiometry(self) -> NDArray[np.int64]:
        """The entries that are not zero, as three rows: reaction, species, step."""
        found = [(i, self.index[s], step) for i, r in enumerate(self.reactions) for s, step in r.change]
        return np.array(found, np.int64).reshape(-1, 3).T

    @cached_property
    def changes(self) -> csr_array:
        """`[reaction, variable]`"""
        from scipy.sparse import csr_array  # slow to import, and reading a model does without

        reaction, species, step = self.stoichiometry
        return csr_array((step * 1.0, (reaction, species)), (len(self.reactions), len(self.variables)))

    def steps(self, reactions: ArrayLike) -> Floats:
        """Those rows of `changes`, as a plain array. SciPy takes ten times as long to give a few."""
        changes, reactions = self.changes, np.asarray(reactions, np.int64)
        sizes = np.diff(changes.indptr)[reactions]
        rows = np.repeat(np.arange(len(reactions)), sizes)
        entries = np.arange(len(rows)) + (changes.indptr[reactions + 1] - np.cumsum(sizes))[rows]
        steps = np.zeros((len(reactions), len(self.variables)))
        steps[rows, changes.indices[entries]] = changes.data[entries]
        return steps

    def project(self, states: Floats, part: Network) -> Floats:
        """Return `states[..., variable]` of this network as states of `part`, which has some of its variables."""
        return np.asarray(states)[..., [self.index[name] for name in part.variables]]

    def evaluate(self, formulas: Iterable[Expr], states: Floats) -> Floats:
        """The formulas at `states[..., variable]`, as `[..., formula]`."""
        states = np.asarray(states, np.float64)
        columns = evaluate(formulas, dict(zip(self.variables, states.T, strict=True)))
        result = np.empty((len(columns), *states.T.shape[1:]))
        for i, column in enumerate(columns):
            result[i] = column
        return np.ascontiguousarray(result.T)

    def propensities(self, states: Floats) -> Floats:
        return self.evaluate((r.propensity for r in self.reactions), states)

    def usable_rates(self, states: Floats) -> Floats:
        """The propensities, with 0 for any that is invalid."""
        rates = self.propensities(states)
        rates[~((rates > 0) & (rates < np.inf))] = 0.0
        return rates

    def shares(self, states: Floats) -> Floats:
        """Each reaction's chance of being the next, as a mean over `states`."""
        propensities = self.usable_rates(states)
        return np.mean(propensities / (propensities.sum(axis=1, keepdims=True) + 1e-300), axis=0)
