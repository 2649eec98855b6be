"""A protocol is a series of steps at set times, such as the addition of an inducer. A rate holds after the last.

This module returns a model as it is in the long run: after its protocol and transients, with a phase for the time.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ffs.backends.events import initial_state, initial_states
from ffs.backends.events.firing import turn_on
from ffs.model.conservation import conserved_totals
from ffs.model.draws import given_flag
from ffs.model.errors import InputError
from ffs.model.expr import FALSE, Expr, Floats, const, names, substitute, var
from ffs.model.model import Model
from ffs.model.network import Event, Network, Switch
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed, weighted_sum
from ffs.problem.periodic import Undated
from ffs.problem.scatter import scatter
from ffs.problem.transients import SETTLED, with_limits

# Possible histories that are compared at the end of a protocol. More would be surer to show a difference between
# runs, and take longer.
_HISTORIES = 32
_MOST_LISTED = 12  # steps that a notice describes
_DRAWN = Notice(
    Code.RANDOM_START, "Random initial values are forgotten before a flip, so one fixed outcome is the start."
)


def after_protocol(model: Model) -> Model:
    """Return the model with every step taken and every initial value drawn, and with a notice that says so.

    A periodic input reads a phase in the result. Any other model is returned as it is.

    Nothing is simulated, since a rate depends only on the parameters and conserved totals that the steps leave.
    Raises `InputError` if those differ from one run to another.
    """
    if not isinstance(model, Model):
        return model
    model = _undated(model)
    if (settled := _undated(with_limits(model))).network.clock is None:
        model = settled
    network = model.network
    random = np.random.default_rng(0)
    drawn = [e for e in network.events if any(name.endswith(given_flag("")) for name, _ in e.assignments)]
    if network.clock is not None or not (network.switches or drawn):
        return model
    if any(delay.variable in network.settings for delay in network.delays):
        raise InputError(
            "The model has steps in time or random initial values, and also a delayed event or a delayed parameter. "
            "What holds after the steps is then not worked out, so it has no switching rate. Remove the steps and give "
            "the final values with --set, or use `python -m ffs probability` or `simulate`."
        )
    ordered = sorted((s for s in network.switches if (s.time, s.strict) > (0, False)), key=_moment)
    steps = [list(together) for _, together in itertools.groupby(ordered, _moment)]

    # In the first history no reaction fires. In the others, anything may happen between the steps.
    states = np.tile(initial_state(network), (_HISTORIES, 1))
    now = 0.0
    descriptions = []
    if drawn:
        states[1:] = initial_states(network, _HISTORIES - 1, random)
    largest_count = max(states[0, : len(network.species)].max(initial=0), 20)
    ceilings = np.geomspace(1, 100, _HISTORIES - 1) * largest_count
    for step in steps:
        if step[0].time > now and network.reactions:
            states[1:] = scatter(network, states[1:], ceilings, random)
        before = states[0]
        states = turn_on(network, states, step, random)
        if step[0].variable == SETTLED:  # it has no set time, and a notice of its own
            break
        now = step[0].time
        if changes := listed(_changes(network, step, before, states[0])):
            descriptions.append(f"at time {now:g}, {changes}")

    final = _without_time(network, states[0])
    _check_timers(network, [event for event in network.events if event not in drawn], final)
    lasting = _constants_after(final)
    values = final.evaluate(lasting.values(), states)
    differing = [
        name for name, xs in zip(lasting, values.T, strict=True) if not np.allclose(xs, xs[0], atol=0)
    ]
    if differing:
        if drawn:
            raise InputError(
                f"Through random initial values, {listed(differing)} differs from run to run for good, so no one "
                "rate holds. Give the values with --set, or use `python -m ffs probability` or `simulate`."
            )
        raise InputError(
            f"The model depends on time, and what its steps leave of {listed(differing)} differs from run to run, "
            "so no one rate holds after them. Remove the steps and give the final values with --set, or use "
            "`python -m ffs simulate`."
        )

    def carried(start: tuple[float, ...]) -> tuple[float, ...]:
        """Return a state's start as it is after the steps. It may have been written for before them, or after."""
        late = np.array(start)
        late[[network.index[switch.variable] for switch in network.switches]] = 1
        if not np.allclose(final.evaluate(lasting.values(), late), values[0], atol=0):
            late = initial_state(network, start)
            for step in steps:
                late = turn_on(network, late[None], step, random)[0]
        return tuple(late.tolist())

    alive = final.propensities(states).any(axis=1)
    notices = []
    if descriptions or (network.switches and SETTLED not in network.index):
        notices.append(_protocol_notice(descriptions, now))
    if drawn:
        notices.append(_DRAWN)
    return replace(
        model,
        network=replace(final, initial=tuple(states[alive.argmax()].tolist())),
        states={name: replace(s, start=s.start and carried(s.start)) for name, s in model.states.items()},
        notices=(*model.notices, *notices),
    )


def _protocol_notice(descriptions: list[str], last_time: float) -> Notice:
    """Return the notice that lists the steps, and says that the result holds after them."""
    steps = "; ".join(descriptions[:_MOST_LISTED]) or "no step alters a reaction"
    if len(descriptions) > _MOST_LISTED:
        steps += f"; and {len(descriptions) - _MOST_LISTED} more steps"
    return Notice(
        Code.PROTOCOL,
        f"The model changes with time: {steps}. The result holds after the last step, at time {last_time:g}. "
        "It says nothing of flips during the steps.",
    )


def _undated(model: Model) -> Model:
    """Return the model with a phase and ages in place of the time, or as it is if it does not repeat."""
    if model.network.clock is None:
        return model
    undated = Undated(model.network, model.symbols)
    if undated.network is None:
        return model

    def repeating(formulas: Mapping[str, Expr]) -> dict[str, Expr]:
        return {name: new for name, old in formulas.items() if (new := undated.formula(old))}

    notices = model.notices
    if undated.period:
        message = f"The input repeats with a period of {undated.period:.6g}. Results are averaged over that."
        notices += (Notice(Code.PERIODIC, message),)
    return replace(
        model,
        network=undated.network,
        symbols=repeating(model.symbols),
        observables=repeating(model.observables),
        molecules_per_unit=repeating(model.molecules_per_unit),
        states={
            name: replace(s, start=s.start and undated.point(s.start)) for name, s in model.states.items()
        },
        notices=notices,
    )


def _check_timers(network: Network, events: list[Event], final: Network) -> None:
    """Raise `InputError` if an event that fires once reads or sets an age. Time does not pass between steps here."""
    lasting = {event.id for event in final.events}
    for event in (event for event in events if event.id not in lasting):
        values = dict(event.assignments)
        if touched := set(network.ages).intersection([*values, *names(*values.values())]):
            raise InputError(
                f"Event {event.id!r} fires once, and what it leaves depends on {listed(sorted(touched))}, which runs "
                "with time. Give the final values with --set and remove the event, or use "
                "`python -m ffs probability` or `simulate`."
            )


def _moment(switch: Switch) -> tuple[float, bool]:
    return switch.time, switch.strict


def _changes(network: Network, step: list[Switch], before: Floats, after: Floats) -> Iterator[str]:
    """Yield a description of each change that one step makes, given the states `before` and `after` it."""
    turned = {switch.variable for switch in step}
    for event in network.events:
        if turned.intersection(names(event.trigger)):
            for name, _ in event.assignments:
                old = before[network.index[name]]
                new = after[network.index[name]]
                value = f" to {new:g}" if name in network.settings and new != old else ""
                yield f"event {event.id} {'sets' if new != old else 'may set'} {name}{value}"
    for reaction in network.reactions:
        if turned.intersection(names(reaction.propensity)):
            yield f"the law of {reaction.id} changes"


def _without_time(network: Network, state: Floats) -> Network:
    """Return the network as it is from `state` on, without its steps and the events that cannot fire again.

    It has the same variables. Those that can no longer change are written into the formulas as constants.
    """
    events = list(network.events)
    moving = {name for r in network.reactions for name, _ in r.change}
    moving |= set(network.ages)
    # An event can fire again only if a reaction or time moves its trigger, or another such event does.
    while recurring := [
        e for e in events if moving.intersection(names(_with_constants(network, state, e.trigger, moving)))
    ]:
        events = [event for event in events if event not in recurring]
        moving |= {name for event in recurring for name, _ in event.assignments}

    def fixed(formula: Expr) -> Expr:
        return _with_constants(network, state, formula, moving | set(network.species))

    def kept(event: Event) -> Event:
        return replace(
            event,
            trigger=fixed(event.trigger),
            assignments=tuple((name, fixed(value)) for name, value in event.assignments),
            initially_true=True,  # time zero has had its events
        )

    reactions = (replace(r, propensity=fixed(r.propensity)) for r in network.reactions)
    return replace(
        network,
        reactions=tuple(reaction for reaction in reactions if reaction.propensity is not FALSE),
        events=tuple(kept(event) for event in network.events if event not in events),
        switches=(),
    )


def _with_constants(network: Network, state: Floats, formula: Expr, moving: set[str]) -> Expr:
    """Return the formula with each variable that is not `moving` replaced by its value in `state`."""
    constants = {
        var(name): const(state[network.index[name]]) for name in names(formula) if name not in moving
    }
    return substitute(formula, constants)


def _constants_after(final: Network) -> dict[str, Expr]:
    """Return the settings and conserved totals that nothing changes after the steps, by their names."""
    assigned = {name for event in final.events for name, _ in event.assignments}
    totals = {weighted_sum(total.weights.items()): total.expr() for total in conserved_totals(final)}
    return {name: var(name) for name in final.settings if name not in {*assigned, *final.ages}} | totals
