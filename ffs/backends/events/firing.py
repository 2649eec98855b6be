"""What events do at one instant, by SBML's rules, to a batch of states at once."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffs.backends.diagnosis import describe
from ffs.model.draws import LAWS, draws_in, law_number
from ffs.model.errors import InputError
from ffs.model.expr import Expr, Floats, evaluate
from ffs.model.network import COUNT_LIMIT, Event, Network, Switch
from ffs.model.timers import cyclic_events

Bools = NDArray[np.bool_]

CASCADE_LIMIT = 1000  # firings at one instant, beyond one for each event


class _Pending(NamedTuple):
    """An event that was triggered and waits for its turn. One event may be waiting several times over."""

    event: Event
    column: int  # of its trigger
    waiting: Bools  # [trial]
    states: Floats  # as they were when it was triggered


def initial_state(network: Network, start: Sequence[float] | None = None) -> Floats:
    """The network's initial state, or `start`, after the events that fire at time zero.

    Where those events draw, or tie in priority, this is one of the possible outcomes, and always the same one.
    """
    return initial_states(network, 1, np.random.default_rng(0), start)[0]


def initial_states(
    network: Network, count: int, rng: np.random.Generator, start: Sequence[float] | None = None
) -> Floats:
    """Like `initial_state`, for `count` runs that each draw for themselves."""
    states = np.tile(np.array(network.initial if start is None else start, np.float64), (count, 1))
    for switch in network.switches:
        states[:, network.index[switch.variable]] = (switch.time, switch.strict) <= (0, False)
    before = np.tile(np.array([event.initially_true for event in network.events], bool), (count, 1))
    return settle(network, states, before, rng)


def triggers(network: Network, states: Floats) -> Bools:
    return network.evaluate((event.trigger for event in network.events), states) != 0


def turn_on(network: Network, states: Floats, switches: Iterable[Switch], rng: np.random.Generator) -> Floats:
    """The states after switches that turn together, and after the events that this sets off."""
    turned = states.copy()
    turned[:, [network.index[switch.variable] for switch in switches]] = 1
    return settle(network, turned, triggers(network, states), rng)


def settle(network: Network, states: Floats, before: Bools, rng: np.random.Generator) -> Floats:
    """The states after every event whose trigger has turned true since `before`, cascades included."""
    states = states.copy()
    queue: list[_Pending] = []
    for _ in range(CASCADE_LIMIT + len(network.events)):
        now = triggers(network, states)
        for entry in queue:
            if not entry.event.persistent:
                entry.waiting[~now[:, entry.column]] = False
        risen, before = now & ~before, now
        snapshot = states.copy()
        queue = [entry for entry in queue if entry.waiting.any()] + [
            _Pending(network.events[i], i, risen[:, i].copy(), snapshot)
            for i in np.flatnonzero(risen.any(axis=0)).tolist()
        ]
        if not queue:
            for i in cyclic_events(network):
                if now[:, i].any():
                    raise empty_cycle(network, network.events[i], states[now[:, i].argmax()])
            return states
        turns = _choose(network, queue, states, rng)
        for turn in np.unique(turns[turns >= 0]):
            entry, rows = queue[turn], np.flatnonzero(turns == turn)
            source = entry.states if entry.event.values_from_trigger_time else states
            _assign(network, entry.event, states, rows, source[rows], rng)
            entry.waiting[rows] = False
    raise endless_cascade(entry.event)


def endless_cascade(event: Event) -> InputError:
    return InputError(
        f"Events have set each other off {CASCADE_LIMIT} times at one instant, and {event.id!r} is "
        "still firing. Change the triggers or the assignments so that the cascade ends."
    )


def empty_cycle(network: Network, event: Event, state: Floats) -> InputError:
    return InputError(
        f"Event {event.id!r} has a cycle of zero length: it is due again{describe(network, state, event.trigger)} "
        "as its cycle begins. Make the cycle's length positive, and give a random one a lower bound, as in "
        "normal(1, 0.2, 0.1, inf). An event that should fire at time zero needs t0=false (initialValue)."
    )


def invalid_priority(event: Event) -> InputError:
    return InputError(f"The priority of event {event.id!r} is not a number. Mend its formula.")


def invalid_assignment(network: Network, event: Event, name: str, value: float, source: Floats) -> InputError:
    """`source` is the state from which the value was computed."""
    formula = dict(event.assignments)[name]
    laws = dict.fromkeys(node.value[0] for node in draws_in(formula))
    if laws and np.isnan(value):
        needs = "; ".join(f"{law}({', '.join(LAWS[law].arguments)}) needs {LAWS[law].needs}" for law in laws)
        remedy = f"Check the arguments of its draw: {needs}; and any bounds must leave something to draw."
    elif name in network.species:
        remedy = (
            "A count must be whole, not negative and below 2^53: wrap the formula in floor() or max(0, ...)."
        )
    else:
        remedy = "Mend the formula of that assignment."
    where = describe(network, source, formula)
    return InputError(f"Event {event.id!r}{where} sets {name!r} to {value:.15g}. {remedy}")


def _choose(
    network: Network, queue: list[_Pending], states: Floats, rng: np.random.Generator
) -> NDArray[np.intp]:
    """Each trial's next entry of the queue, or -1.

    The highest priority goes first and ties are drawn. Events with no priority follow, in the file's order. A
    random priority is drawn anew for each choice.
    """
    waiting = np.stack([entry.waiting for entry in queue], axis=1)
    priorities = np.full(waiting.shape, -np.inf)
    for i, entry in enumerate(queue):
        if entry.event.priority is not None:
            values = _drawn(network, [entry.event.priority], states[entry.waiting], rng)[:, 0]
            if np.isnan(values).any():
                raise invalid_priority(entry.event)
            priorities[entry.waiting, i] = values
    best = priorities.max(axis=1, keepdims=True)
    lots = np.where(best > -np.inf, 1 + rng.random(waiting.shape), 1)
    chosen = np.argmax(lots * (waiting & (priorities == best)), axis=1)
    return np.where(waiting.any(axis=1), chosen, -1)


def _drawn(network: Network, formulas: list[Expr], states: Floats, rng: np.random.Generator) -> Floats:
    """Like `Network.evaluate`, for formulas that may draw."""
    values: dict[Any, Floats] = dict(zip(network.variables, states.T, strict=True))

    def columns(roots: Sequence[Expr]) -> Floats:
        found = [np.broadcast_to(x, len(states)) for x in evaluate(roots, values)]
        return np.reshape(found, (len(roots), len(states))).T

    for node in draws_in(*formulas):
        from ffs.backends.events.draws import inverses  # numba is slow to import

        values[node.value] = inverses(law_number(node), columns(node.args), rng.random(len(states)))
    return columns(formulas)


def _assign(
    network: Network,
    event: Event,
    states: Floats,
    rows: NDArray[np.intp],
    source: Floats,
    rng: np.random.Generator,
) -> None:
    results = _drawn(network, [formula for _, formula in event.assignments], source, rng)
    sizes = {name: network.evaluate([size], states[rows])[:, 0] for name, size in event.sizes}
    for (name, _), values in zip(event.assignments, results.T, strict=True):
        column, values = network.index[name], values * sizes.get(name, 1.0)
        if column < len(network.species):
            if name in sizes and event.rounds:
                values = np.floor(values + 0.5)
            whole = np.rint(values) + 0.0
            # A concentration times a volume is whole only to rounding.
            valid = np.isclose(values, whole, rtol=1e-12, atol=1e-9) & (whole >= 0) & (whole < COUNT_LIMIT)
        else:
            whole, valid = values, ~np.isnan(values)
        if not valid.all():
            bad = int(np.argmin(valid))
            raise invalid_assignment(network, event, name, values[bad], source[bad])
        states[rows, column] = whole
