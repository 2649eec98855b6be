"""The changes that delays hold back, each with the time at which it is due (Barrio and others 2006).

The kernel keeps them in a binary heap. Between calls a trial keeps them in its state, the earliest first, each as the
time that is left, 1 + its channel, and its value. Room that is not in use holds zeros.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints, Overflow
from ffs.backends.events.draws import UNIFORM, Distribution, quantile
from ffs.backends.events.tilting import Trial, next_uniform
from ffs.backends.native.jit import inline, routine
from ffs.backends.native.reactions import fire, ragged
from ffs.model.delays import Echo, Wait
from ffs.model.draws import law_number
from ffs.model.errors import InputError
from ffs.model.expr import Floats
from ffs.model.network import STORED, Network

# A *channel* is one delay, or one value that a delayed event carries. Those follow the event's own channel.
_KIND, _SOURCE, _TARGET, _COUNT, _LAW = range(5)
_ECHO, _WAIT, _EVENT, _CARRIED = range(4)  # kinds
# The fields of an entry. The serial number keeps entries of one time in order.
_DUE, _CHANNEL, _VALUE, _SERIAL = range(4)
_SIZE, _MADE, _FAULT, _CULPRIT = range(4)  # counters
_FULL, _NEGATIVE_DELAY, _TWICE, _NEGATIVE_COUNT = range(1, 5)  # faults


class Pending(NamedTuple):
    """A thread's own."""

    channels: Ints  # [channel, _KIND...]
    durations: Floats  # [channel, 2]: the arguments of its law
    changes: Ints  # for each channel, ragged: what the end of a wait changes
    held: Floats  # [channel]: an echo's latest value, or else how many entries it has
    heap: Floats  # [entry, _DUE...]
    counters: Ints  # [_SIZE...]
    stored: Floats  # [trial, STORED x room]: what is pending at each trial's start and end. It may have no columns


def make_pending(network: Network, room: int, stored: Floats) -> Pending:
    """Return the network's delays as arrays, with room for that many entries."""
    index, rows = network.index, list[tuple[tuple[int, ...], tuple[float, float], list[int]]]()
    for delay in network.delays:
        target = index[delay.variable]
        if isinstance(delay, Echo):
            rows.append(((_ECHO, index[delay.source], target, 0, 0), (delay.lag, delay.lag), []))
        elif isinstance(delay, Wait):
            draws = delay.duration.op == "draw"
            law = law_number(delay.duration) if draws else UNIFORM
            a, b = delay.duration.args[:2] if draws else (delay.duration, delay.duration)
            (reaction,) = network.stand_ins(delay)
            steps = [number for name, step in reaction.change for number in (index[name], step)]
            rows.append(((_WAIT, target, target, target, law), (a.value, b.value), steps))
        else:
            rows.append(((_EVENT, index[delay.delay], target, index[delay.count], 0), (0, 0), []))
            rows += [((_CARRIED, index[old], index[new], 0, 0), (0, 0), []) for old, new in delay.carried]
    return Pending(
        channels=np.array([row[0] for row in rows], np.int64).reshape(-1, 5),
        durations=np.array([row[1] for row in rows], np.float64).reshape(-1, 2),
        changes=ragged(row[2] for row in rows),
        held=np.zeros(len(rows)),
        heap=np.empty((room, 4)),
        counters=np.zeros(4, np.int64),
        stored=stored,
    )


def check_pending(network: Network, pending: Pending, state: Floats) -> None:
    """Raise the error, if a delay stopped the kernel. `state` is the one that it left."""
    fault, channel = pending.counters[_FAULT], pending.counters[_CULPRIT]
    if not fault:
        return
    if fault == _FULL:
        raise Overflow
    variable = network.variables[pending.channels[channel, _TARGET]]
    if fault == _NEGATIVE_COUNT:
        lacking = network.species[int(np.argmin(state[: len(network.species)]))]
        raise InputError(
            f"A delayed reaction, counted by {variable!r}, ends when there is too little {lacking!r} left to "
            f"consume, so the count would turn negative. Let the reaction take {lacking!r} when it starts."
        )
    (event,) = (getattr(delay, "event", "") for delay in network.delays if delay.variable == variable)
    if fault == _TWICE:
        raise InputError(
            f"Event {event!r} has a delay, and is triggered twice at one instant, which is not supported. "
            "Change the events that turn its trigger off and on again."
        )
    delay = state[pending.channels[channel, _SOURCE]]
    raise InputError(
        f"The delay of event {event!r} is {delay:g}. Mend its formula so that it is never negative."
    )


@inline
def has_failed(pending: Pending) -> bool:
    return pending.counters[_FAULT] != 0


@inline
def next_due(pending: Pending) -> float:
    return pending.heap[0, _DUE] if pending.counters[_SIZE] else math.inf


@routine
def restore(pending: Pending, trial: int, state: Floats, now: float) -> None:
    """Fill the heap with what the trial has pending."""
    channels, held, stored = pending.channels, pending.held, pending.stored
    pending.counters[_SIZE] = 0
    for channel in range(len(channels)):
        held[channel] = state[channels[channel, _TARGET]] if channels[channel, _KIND] == _ECHO else 0.0
    for at in range(0, stored.shape[1], STORED):
        channel, value = int(stored[trial, at + _CHANNEL]) - 1, stored[trial, at + _VALUE]
        if channel < 0:
            break
        # Tuning makes up states by firing stand-ins, which leaves entries that have no molecule.
        if channels[channel, _KIND] != _WAIT or held[channel] < state[channels[channel, _COUNT]]:
            _push(pending, now + stored[trial, at + _DUE], channel, value)


@routine
def save(pending: Pending, trial: int, now: float) -> None:
    """Empty the heap into the trial's row of `stored`."""
    heap, stored = pending.heap, pending.stored
    for at in range(0, stored.shape[1], STORED):
        if pending.counters[_SIZE]:
            stored[trial, at + _DUE] = max(heap[0, _DUE] - now, 0.0)
            stored[trial, at + _CHANNEL] = heap[0, _CHANNEL] + 1
            stored[trial, at + _VALUE] = heap[0, _VALUE]
            _pop(pending)
        elif stored[trial, at + _CHANNEL]:
            stored[trial, at + _DUE] = stored[trial, at + _CHANNEL] = stored[trial, at + _VALUE] = 0.0
        else:
            break


@routine
def schedule(pending: Pending, state: Floats, now: float, trial: Trial) -> None:
    """Add an entry for each delay that has begun since the last call."""
    channels, held = pending.channels, pending.held
    for channel in range(len(channels)):
        kind, value = channels[channel, _KIND], state[channels[channel, _SOURCE]]
        a, b = pending.durations[channel, 0], pending.durations[channel, 1]
        if kind == _ECHO and value != held[channel]:
            _push(pending, now + a, channel, value)
        elif kind == _WAIT:
            for _ in range(int(value - held[channel])):
                duration = a
                if channels[channel, _LAW] != UNIFORM:
                    u = next_uniform(trial) + 2.0**-54
                    duration = quantile(
                        Distribution(channels[channel, _LAW], a, b, -math.inf, math.inf), u, 1 - u
                    )
                _push(pending, now + max(duration, 0.0), channel, 0.0)
        elif kind == _EVENT:
            _schedule_event(pending, channel, state, now)


@inline
def _schedule_event(pending: Pending, channel: int, state: Floats, now: float) -> None:
    channels = pending.channels
    delay, count = state[channels[channel, _SOURCE]], state[channels[channel, _COUNT]]
    end = channel + 1
    while end < len(channels) and channels[end, _KIND] == _CARRIED:
        end += 1
    earlier = count - (delay != 0)
    if earlier < pending.held[channel]:
        _cancel(pending, channel, end)
    if delay < 0 or earlier > pending.held[channel]:
        pending.counters[_FAULT], pending.counters[_CULPRIT] = (
            _NEGATIVE_DELAY if delay < 0 else _TWICE,
            channel,
        )
    elif delay > 0:
        for own in range(channel, end):
            _push(pending, now + delay, own, state[channels[own, _SOURCE]])
        state[channels[channel, _SOURCE]] = 0.0


@routine
def deliver(pending: Pending, state: Floats, latest: float) -> bool:
    """Make the changes that are due by the time `latest`, and return whether there were any."""
    channels, changes, delivered = pending.channels, pending.changes, False
    while pending.counters[_SIZE] and pending.heap[0, _DUE] <= latest:
        channel = int(pending.heap[0, _CHANNEL])
        kind, target = channels[channel, _KIND], channels[channel, _TARGET]
        if kind == _WAIT:
            fire(changes, channel, state)
            for at in range(changes[channel], changes[channel + 1], 2):
                if state[changes[at]] < 0:
                    pending.counters[_FAULT], pending.counters[_CULPRIT] = _NEGATIVE_COUNT, channel
        elif kind == _EVENT:
            if state[target]:  # the event is due twice, and must fire once before its values are replaced
                break
            state[target] = 1.0
            state[channels[channel, _COUNT]] -= 1
        else:
            state[target] = pending.heap[0, _VALUE]
        pending.held[channel] -= kind != _ECHO
        _pop(pending)
        delivered = True
    return delivered


@routine
def _push(pending: Pending, due: float, channel: int, value: float) -> None:
    heap, counters = pending.heap, pending.counters
    if counters[_SIZE] == len(heap):
        counters[_FAULT] = _FULL
        return
    place = counters[_SIZE]
    heap[place, _DUE], heap[place, _CHANNEL] = due, channel
    heap[place, _VALUE], heap[place, _SERIAL] = value, counters[_MADE]
    counters[_SIZE] += 1
    counters[_MADE] += 1
    pending.held[channel] = value if pending.channels[channel, _KIND] == _ECHO else pending.held[channel] + 1
    _sift_up(heap, place)


@routine
def _pop(pending: Pending) -> None:
    heap, size, place = pending.heap, pending.counters[_SIZE] - 1, 0
    pending.counters[_SIZE] = size
    _swap(heap, 0, size)
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and _precedes(heap, child + 1, child):
            child += 1
        if not _precedes(heap, child, place):
            break
        _swap(heap, child, place)
        place = child


@routine
def _cancel(pending: Pending, first: int, end: int) -> None:
    """Remove the entries of the channels from `first` up to `end`."""
    heap, size = pending.heap, 0
    for place in range(pending.counters[_SIZE]):
        if not first <= heap[place, _CHANNEL] < end:
            _swap(heap, size, place)
            _sift_up(heap, size)
            size += 1
    pending.counters[_SIZE] = size
    for channel in range(first, end):
        pending.held[channel] = 0.0


@inline
def _sift_up(heap: Floats, place: int) -> None:
    while place > 0 and _precedes(heap, place, (place - 1) // 2):
        _swap(heap, place, (place - 1) // 2)
        place = (place - 1) // 2


@inline
def _precedes(heap: Floats, i: int, j: int) -> bool:
    if heap[i, _DUE] == heap[j, _DUE]:
        return heap[i, _SERIAL] < heap[j, _SERIAL]
    return heap[i, _DUE] < heap[j, _DUE]


@inline
def _swap(heap: Floats, i: int, j: int) -> None:
    for column in range(4):
        heap[i, column], heap[j, column] = heap[j, column], heap[i, column]
