"""The exact solver for a network with delays.

A trial can be stopped, copied and continued only if its state holds all that is pending. `Network.with_room` adds
settings for that, which no formula reads. The network is then a Markov process again, which the sampler can treat
as any other.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ffs.backends.contract import Overflow, Record, StopRule, Stream, Trials
from ffs.backends.thinning import Thinning
from ffs.model.errors import InputError
from ffs.model.expr import FALSE, Floats
from ffs.model.network import PENDING, Network

_FIRST_ROOM, _MOST_ROOM = 2**10, 2**24  # entries, in a run from its start. The most take half a gigabyte


class Delayed:
    """`advance` needs a network with room. If a network has too little, both methods raise `Overflow`."""

    biases = True

    def __init__(self, network: Network) -> None:
        self._room = network.room
        self._columns = np.setdiff1d(np.arange(len(network.variables)), self._room)
        idle = {reaction for delay in network.delays for reaction in network.stand_ins(delay)}
        self._solver = Thinning(
            replace(
                network,
                initial=tuple(network.initial[i] for i in self._columns),
                settings=tuple(name for name in network.settings if not name.startswith(PENDING)),
                reactions=tuple(replace(r, propensity=FALSE) if r in idle else r for r in network.reactions),
            )
        )

    def close(self) -> None:
        self._solver.close()

    def advance(self, states: Floats, rule: StopRule, stream: Stream) -> Trials:
        if not len(self._room):
            raise InputError(
                "The model has a delay, which this computation cannot follow. Use `simulate` or `probability`, or "
                "ask for a rate between two given states."
            )
        if rule.bias is not None:
            rule = replace(rule, bias=replace(rule.bias, reference=rule.bias.reference[:, self._columns]))
        ends = np.array(states, np.float64)
        stored = ends.take(self._room, axis=1)
        trials = self._solver.advance(ends[:, self._columns], rule, stream, stored)
        ends[:, self._columns], ends[:, self._room] = trials.states, stored
        return trials._replace(states=ends)

    def record(self, states: Floats, times: Floats, stream: Stream) -> Record:
        """Without room, the states lack what is pending. So runs then begin at time zero, and cannot be continued."""
        if len(self._room):
            return self._record_with_pending(states, times, stream)
        if times[0]:
            raise ValueError("a network with delays and no room is recorded in one call, from time zero")
        room = _FIRST_ROOM
        while room <= _MOST_ROOM:
            try:
                return self._solver.record(states, times, stream, room=room)
            except Overflow:  # the same random numbers give the same runs again
                room *= 4
        raise InputError(
            f"More than {_MOST_ROOM:,} changes are waiting for their delays at once. Check whether the model "
            "grows without bound, or give a smaller --system-size."
        )

    def _record_with_pending(self, states: Floats, times: Floats, stream: Stream) -> Record:
        record = Record(np.repeat(states[:, None], len(times), axis=1), np.zeros(len(states), np.int64))
        core, stored = states[:, self._columns], states.take(self._room, axis=1)
        for step in range(1, len(times)):
            part = self._solver.record(core, times[step - 1 : step + 1], stream.child(step), stored)
            core = part.states[:, -1]
            record.states[:, step, self._columns], record.states[:, step, self._room] = core, stored
            record.events[:] += part.events
        return record
