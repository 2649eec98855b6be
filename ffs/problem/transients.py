"""An input that settles or decays is replaced here by its limit, as one more step at the end of a protocol."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

from ffs.model.draws import given_flag
from ffs.model.expr import TRUE, Expr, apply, names, substitute, var, walk
from ffs.model.model import Model
from ffs.model.network import CLOCK, Network, Switch
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed
from ffs.problem.limits import limit

SETTLED = "<settled>"  # the switch that stands for the long run. No id can be spelt so


def with_limits(model: Model) -> Model:
    """Return the model with each law that reads the time at its limit, or as it is if some law has no limit.

    Until the switch `SETTLED` turns, such a law only tells where its reaction can fire. The protocol needs no more to
    find what the transient may leave behind for good.
    """
    network = model.network
    ages = _passing_ages(network)
    if network.clock is None and not ages:
        return model
    timers = {CLOCK, *ages}
    # Such an age is the time less a date, and a limit that needs the date is of no use.
    late = {var(age): var(CLOCK) - var(f"<date of {age}>") for age in ages}
    late |= {var(switch.variable): TRUE for switch in network.switches}
    unknown = _left_by_timers(network, timers)

    def in_the_limit(formula: Expr) -> Expr | None:
        if timers.isdisjoint(names(formula)):
            return formula if unknown.isdisjoint(names(formula)) else None
        found = limit(substitute(formula, late))
        return found if found and set(names(found)) <= {*network.variables} - unknown else None

    def limits_of(formulas: Mapping[str, Expr]) -> dict[str, Expr]:
        return {name: new for name, old in formulas.items() if (new := in_the_limit(old))}

    reactions, changed = [], []
    for reaction in network.reactions:
        if (law := in_the_limit(reaction.propensity)) is None:
            return model
        if law is not reaction.propensity:
            possible = _without_timers(reaction.propensity, timers, network) + apply("abs", law)
            law = apply("if", var(SETTLED), law, possible)
            changed.append(reaction.id)
        reactions.append(replace(reaction, propensity=law))
    if not changed or unknown & {*network.species, *names(*(event.trigger for event in network.events))}:
        return model

    last = max((switch.time for switch in network.switches), default=0.0)
    message = (
        f"The law of {listed(changed)} changes with time, and settles. The result holds in that limit. It says "
        "nothing of flips before then, for which there is `python -m ffs probability`."
    )
    return replace(
        model,
        network=replace(
            network,
            reactions=tuple(reactions),
            settings=(*network.settings, SETTLED),
            initial=(*network.initial, 0.0),
            switches=(*network.switches, Switch(SETTLED, 2 * last + 1)),
            ages=tuple(age for age in network.ages if age not in ages),
        ),
        symbols=limits_of(model.symbols),
        observables=limits_of(model.observables),
        molecules_per_unit=limits_of(model.molecules_per_unit),
        states={name: replace(s, start=s.start and (*s.start, 0.0)) for name, s in model.states.items()},
        notices=(*model.notices, Notice(Code.PROTOCOL, message)),
    )


def _passing_ages(network: Network) -> set[str]:
    """Return the ages that run on for good after the protocol's steps, and that set off no event."""
    steps = {switch.variable for switch in network.switches}
    steps |= {name for name in network.settings if name.endswith(given_flag(""))}
    ages = set(network.ages)
    for event in network.events:
        if not steps.issuperset(read := names(event.trigger)):
            ages -= {*read, *dict(event.assignments)}
    return ages


def _left_by_timers(network: Network, timers: Collection[str]) -> set[str]:
    """Return what events compute from the timers. Time does not pass in a protocol, so those values are not known."""
    assigned = [item for event in network.events for item in event.assignments + event.sizes]
    found: set[str] = set()
    while more := {n for n, value in assigned if n not in found and {*timers, *found} & {*names(value)}}:
        found |= more
    return found


def _without_timers(law: Expr, timers: Collection[str], network: Network) -> Expr:
    """Return the size of the law with 1 for each part that reads a timer and no species."""
    timed, counted = set(map(var, timers)), set(map(var, network.species))
    for node in walk([law]):
        for found in (timed, counted):
            if not found.isdisjoint(node.args):
                found.add(node)
    return apply("abs", substitute(law, dict.fromkeys(timed - counted, TRUE)))
