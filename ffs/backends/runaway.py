"""Tell a run that will never end, because its counts explode, from one that is merely long."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ffs.backends import make_backend
from ffs.backends.contract import Outcome, StopRule, Stream, Watch
from ffs.backends.diagnosis import busiest
from ffs.model.errors import InputError
from ffs.model.expr import Floats
from ffs.model.network import Network

EVENT_LIMIT = 10**9
_SCOUTS, _FIRST_EVENTS = 64, 1000  # many at first, since most lineages of an explosive model may die out
_PIECES = 200  # between two of them, the scout sees that the run has finished
_GROWTH, _LATE_GROWTH = 1000, 1.5  # of the total propensity: in all, and over the second half of the events


def check_for_runaway(network: Network, state: Floats, span: float, finished: Callable[[], bool]) -> None:
    """Scout ahead of a run from `state` until it is `finished`, and raise if the scout is exploding.

    The scout counts events, so unlike a run to a given time it always comes back.
    """
    if network.reads_time or network.delays:  # the growth may be switched off later
        return
    backend = make_backend("native", network)
    scouts = backend.advance(np.tile(state, (_SCOUTS, 1)), StopRule(Watch(), _FIRST_EVENTS), Stream(0))
    times = np.where(scouts.outcomes == Outcome.TIRED, scouts.elapsed, np.inf)
    state, time = scouts.states[np.argmin(times)], times.min()
    paces = [network.propensities(state).sum()]
    for piece in range(_PIECES):
        if time >= span or finished():
            return
        scout = backend.advance(state[None], StopRule(Watch(), EVENT_LIMIT // _PIECES), Stream(0, (piece,)))
        if scout.outcomes[0] != Outcome.TIRED:
            return
        state, time = scout.states[0], time + scout.elapsed[0]
        paces.append(network.propensities(state).sum())
        if paces[-1] < _LATE_GROWTH * paces[(piece + 1) // 2]:
            return
    if paces[-1] > _GROWTH * paces[0] and paces[-1] * (span - time) > EVENT_LIMIT:
        raise InputError(
            f"The model explodes: {EVENT_LIMIT:.0e} reactions cover only {time:.3g} units of time, and "
            f"they come ever faster, at a rate of {busiest(network, state)}. Check the model for growth "
            "without bound, or give a smaller --until."
        )
