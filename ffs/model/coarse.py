"""Coarse-graining: each group of fast reactions becomes one pool, and slow laws take their means."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ffs.model.averages import average, gather_totals, member_means
from ffs.model.equilibrium import REMEDY, Equilibrium, Ratios, SeveralTotals, connected
from ffs.model.errors import InputError
from ffs.model.expr import FALSE, Expr, evaluate, names, substitute, var
from ffs.model.model import Model, Pool
from ffs.model.network import Counts, Event, Network, Reaction
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed, weighted_sum

Group = tuple[list[str], list[Reaction]]  # fast reactions that are linked, after their species


def coarse_grain(model: Model, fast: Collection[str], unused_id: Callable[[str], str] = str) -> Model:
    """The model with the reactions named in `fast` at equilibrium. `unused_id` keeps pool names apart."""
    network = model.network
    points = [network.initial, *(state.start for state in model.states.values() if state.start)]
    ratios, groups, unpooled = [], _groups(network, fast), []
    for members, reactions in groups:
        try:
            equilibrium = Equilibrium(members, reactions)
        except SeveralTotals:
            unpooled += [reaction.id for reaction in reactions]
            continue
        weights = equilibrium.weights
        largest = max(sum(w * point[network.index[name]] for name, w in weights.items()) for point in points)
        ratios.append(
            Ratios(unused_id(f"{min(weights, key=weights.__getitem__)}_pool"), equilibrium, largest)
        )
    pooling = _Pooling(network, ratios)
    delayed = {
        name for delay in network.delays for own, others in delay.causes.items() for name in (own, *others)
    }
    if hidden := [name for name in network.species if name in delayed and pooling.home(name)[0] != name]:
        raise InputError(
            f"A delay reads the fast species {listed(hidden)}, of which only a total is known. {REMEDY}"
        )

    pooled = set(fast).difference(unpooled)
    slow = (pooling.reaction(reaction) for reaction in network.reactions if reaction.id not in pooled)
    coarse = replace(
        network,
        species=tuple(dict.fromkeys(pooling.home(name)[0] for name in network.species)),
        initial=pooling.point(network.initial),
        reactions=tuple(reaction for reaction in slow if reaction),
        events=tuple(map(pooling.event, network.events)),
    )
    symbols = {name: pooling.symbol(name, formula) for name, formula in model.symbols.items()}
    return replace(
        model,
        network=coarse,
        symbols=symbols | {pool.id: var(pool.id) for pool in pooling.pools},
        observables={name: symbols[name] for name in model.observables},
        pools=pooling.pools,
        states={
            name: replace(state, start=state.start and pooling.point(state.start))
            for name, state in model.states.items()
        },
        notices=(*model.notices, *pooling.notices(), *_doubts(network, points, groups, pooling, unpooled)),
    )


def _groups(network: Network, fast: Collection[str]) -> list[Group]:
    """Return the fast reactions in groups that share no species."""
    reactions = [r for r in network.reactions if r.id in fast and r.propensity is not FALSE and r.change]
    links = [[name for name, _ in r.reactants + r.products] for r in reactions]
    involved = {name for link in links for name in link}
    groups = connected((name for name in network.species if name in involved), links)
    position = {name: i for i, group in enumerate(groups) for name in group}
    shares: list[list[Reaction]] = [[] for _ in groups]
    for reaction, link in zip(reactions, links, strict=True):
        shares[position[link[0]]].append(reaction)
    return list(zip(groups, shares, strict=True))


def _doubts(
    network: Network,
    points: Sequence[Sequence[float]],
    groups: Sequence[Group],
    pooling: _Pooling,
    unpooled: Sequence[str],
) -> Iterator[Notice]:
    """Yield a notice for the fast reactions that stay as they are, and one for those that are plainly not fast."""
    if unpooled:
        yield Code.NOT_POOLED.notice(
            f"The fast reactions {listed(unpooled)} conserve several totals, so they stay as they are written. "
            "The sampler slows them by itself where that pays."
        )
    states = np.array([pooling.at_equilibrium(point) for point in points])
    rates = dict(zip(network.reactions, network.usable_rates(states).sum(axis=0).tolist(), strict=True))
    slow = []
    for members, reactions in groups:
        taking = (
            r for r in network.reactions if any(step < 0 and name in members for name, step in r.change)
        )
        own = sum(rates[reaction] for reaction in reactions)
        if 0 < own < sum(rates[reaction] for reaction in taking if reaction not in reactions):
            slow += [reaction.id for reaction in reactions]
    if slow:
        yield Code.NOT_FAST.notice(
            f"The reactions {listed(slow)} are marked fast, but at their own rates they fire less often than the "
            "others that use their species."
        )


class _Pooling:
    """Carries each part of a network over to the pools."""

    def __init__(self, network: Network, ratios: Sequence[Ratios]) -> None:
        self._network = network
        self._ratios: Mapping[str, Ratios] = {name: r for r in ratios for name in r.equilibrium.weights}
        self._approximate: list[str] = []
        self.pools = tuple(_pool(r) for r in ratios)

    def home(self, name: str) -> tuple[str, int]:
        """The variable that counts this one, and with what weight."""
        ratios = self._ratios.get(name)
        return (ratios.pool, ratios.equilibrium.weights[name]) if ratios else (name, 1)

    def point(self, values: Sequence[float]) -> tuple[float, ...]:
        totals: dict[str, float] = {}
        for name, value in zip(self._network.variables, values, strict=True):
            home, weight = self.home(name)
            totals[home] = totals.get(home, 0.0) + weight * value
        return tuple(totals.values())

    def at_equilibrium(self, values: Sequence[float]) -> list[float]:
        """Return a point of the whole network with each pooled species at its mean."""
        variables = self._network.variables
        totals = dict(
            zip(dict.fromkeys(self.home(name)[0] for name in variables), self.point(values), strict=True)
        )
        means = member_means(self.pools)
        return [float(x) for x in evaluate((means.get(var(name), var(name)) for name in variables), totals)]

    def reaction(self, reaction: Reaction) -> Reaction | None:
        """None for a reaction that only moves molecules within a pool, which equilibrium undoes."""
        propensity = average(gather_totals(reaction.propensity, self.pools), self._ratios)
        if propensity is None:
            raise InputError(
                f"Reaction {reaction.id} cannot be coarse-grained: its law is not a polynomial in the fast "
                f"species {listed(self._members(reaction.propensity))} that vanishes with its reactants, "
                f"so its mean is not known. {REMEDY}"
            )
        pooled = Reaction(
            reaction.id, self._side(reaction.reactants), self._side(reaction.products), propensity
        )
        return pooled if pooled.change or not reaction.change else None

    def event(self, event: Event) -> Event:
        def exact(formula: Expr) -> Expr:
            formula = gather_totals(formula, self.pools)
            if members := self._members(formula):
                raise InputError(
                    f"Event {event.id} cannot be coarse-grained: it reads or sets the fast species "
                    f"{listed(members)}, and only their pool's total is known. {REMEDY}"
                )
            return formula

        return replace(
            event,
            trigger=exact(event.trigger),
            priority=event.priority and exact(event.priority),
            assignments=tuple((exact(var(name)).value, exact(value)) for name, value in event.assignments),
            sizes=tuple((name, exact(size)) for name, size in event.sizes),
        )

    def symbol(self, name: str, formula: Expr) -> Expr:
        formula = gather_totals(formula, self.pools)
        mean = average(formula, self._ratios)
        if mean is None:
            self._approximate.append(name)
        return mean or substitute(formula, member_means(self.pools))

    def notices(self) -> tuple[Notice, ...]:
        notices = []
        if self.pools:
            message = f"Fast reactions are held at equilibrium: {listed(map(describe, self.pools))}."
            notices.append(
                Notice(Code.COARSE_GRAINED, f"{message} --no-coarse-grain simulates them one by one.")
            )
        if self._approximate:
            message = f"The rules for {listed(self._approximate)} are reported at the fast species' means."
            notices.append(Notice(Code.MEAN_OBSERVABLE, f"{message} The dynamics are not affected."))
        return tuple(notices)

    def _members(self, formula: Expr) -> list[str]:
        return [name for name in names(formula) if name in self._ratios]

    def _side(self, counts: Counts) -> Counts:
        totals: Counter[str] = Counter()
        for name, count in counts:
            home, weight = self.home(name)
            totals[home] += weight * count
        return tuple(totals.items())


def _pool(ratios: Ratios) -> Pool:
    moments = (ratios.moment([(name, 1)]) for name in ratios.equilibrium.weights)
    means = tuple(constant * table for constant, table in moments)
    return Pool(ratios.pool, tuple(ratios.equilibrium.weights.items()), means)


def describe(pool: Pool) -> str:
    return f"{pool.id} = {weighted_sum(pool.weights)}"
