"""These functions serve models with a cell cycle or a periodic input.

They check that the model repeats, find its generation time, and add the variables that record the phase of a flip.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ffs.backends import make_backend
from ffs.backends.contract import StopRule, Stream, Watch
from ffs.backends.events.timetable import Timetable
from ffs.model.draws import at_centre, draws_in
from ffs.model.errors import InputError
from ffs.model.expr import FALSE, TRUE, Expr, Floats, apply, names, var
from ffs.model.network import Event, Network
from ffs.model.reduction import relevant_part
from ffs.model.timers import cyclic_events, timed_events
from ffs.model.wording import listed

# These are names of added variables. No id in a model can be spelt so.
PHASE = "<phase>"  # the time since the cell cycle or the period began
DEPARTURE = "<departure>"  # the phase at which a region was last left
_DIVISIONS = "<divisions>"  # a count of the divisions

# Where divisions come at random, these trade the precision of the generation time against the time to simulate it.
_LINEAGES = 16
_BURN_IN_DIVISIONS = 32  # of each lineage, which are left out so that its start is forgotten
_TIMED_DIVISIONS = 4096  # of each lineage
_MOST_EVENTS = 10**6  # of each lineage, in each of those two parts


def check_repeats(network: Network, formulas: list[Expr], origin: Floats) -> None:
    """Raise `InputError` if a variable that time alone drives, and that can influence the formulas, never recurs."""
    if not network.ages:
        return
    part, start = _part(network, origin, formulas)
    timetable = Timetable(part, start, started=True)
    dates, first = timetable.cycle
    if first is not None:
        return
    read = names(*formulas, *(r.propensity for r in part.reactions), *(e.trigger for e in part.events))
    if dates[-1].span == math.inf:
        drifting = [name for name in timetable.variables if name in part.ages and name in read]
    else:
        late = np.array([date.after for date in dates[len(dates) // 2 :]])
        drifting = [
            n for n, xs in zip(timetable.variables, late.T, strict=True) if len(set(xs)) > len(xs) / 16
        ]
        drifting = drifting or list(part.ages)
    if drifting:
        raise InputError(
            f"The model's cycle never repeats, as {listed(drifting)} keeps changing, so it has no one switching rate. "
            "A volume must double exactly between divisions, or set them off, and cycles must share a period. "
            "Otherwise ask for the chance of a flip by a deadline with `python -m ffs probability`."
        )


def dividing_events(network: Network) -> list[Event]:
    """Return the events that count as divisions: those that about halve one species, at set times or by a draw."""
    timed = timed_events(network)
    halving: dict[str, list[Event]] = {}
    for i, event in enumerate(network.events):
        for name, value in event.assignments:
            if name in network.species and (i in timed or draws_in(value)):
                states = np.tile(network.initial, (2, 1))
                states[:, network.index[name]] = 1000, 2000
                typical = at_centre(value) * dict(event.sizes).get(name, TRUE)
                low, high = network.evaluate([typical], states)[:, 0]
                if 0.2 < (high - low) / 1000 < 0.8:
                    halving.setdefault(name, []).append(event)
    return next(iter(halving.values()), [])


def beginnings(network: Network) -> list[Event]:
    """Return the events at which the phase is 0: the divisions, or else the last event that schedules itself again."""
    return dividing_events(network) or [network.events[i] for i in cyclic_events(network)[-1:]]


def with_phase(network: Network, origin: Floats) -> tuple[Network, Floats]:
    """Return the network and the state `origin` with one more variable, `PHASE`."""
    marked = _with_setting(network, beginnings(network), PHASE, FALSE)
    return replace(marked, ages=(*marked.ages, PHASE)), np.append(origin, 0.0)


def with_departure(network: Network, origin: Floats, region: Expr) -> tuple[Network, Floats]:
    """Return the network and `origin` with `PHASE`, and with `DEPARTURE` for the given `region`."""
    network, origin = with_phase(network, origin)
    leaving = Event(DEPARTURE, apply("not", region), ((DEPARTURE, var(PHASE)),))
    network = _with_setting(network, [], DEPARTURE, FALSE)
    return replace(network, events=(*network.events, leaving)), np.append(origin, 0.0)


def longest_phase(network: Network, origin: Floats) -> float | None:
    """Return the largest value that `PHASE` takes, or None unless the period is fixed."""
    timetable = Timetable(network, origin, started=True)
    if PHASE not in timetable.variables:
        return None
    dates, first = timetable.cycle
    column = timetable.variables.index(PHASE)
    return None if first is None else float(max(date.after[column] + date.span for date in dates[first:]))


def generation_time(network: Network, origin: Floats) -> float | None:
    """Return the mean time between divisions along a lineage, or None if there is none.

    It is exact where divisions come at set times. Otherwise it comes from a simulation with a fixed seed.
    """
    if not (dividing := dividing_events(network)):
        return None
    counting = _with_setting(network, dividing, _DIVISIONS, var(_DIVISIONS) + 1)
    part, start = _part(counting, np.append(origin, 0.0), [var(_DIVISIONS)])
    timetable = Timetable(part, start, started=True)
    if _DIVISIONS not in timetable.variables:
        return _simulated_generation_time(part, start)
    dates, first = Timetable(
        *_part(network, origin, [event.trigger for event in dividing]), started=True
    ).cycle
    if first is None:
        return None
    begin = dates[first].moment[0]
    end = dates[-1].moment[0]
    column = timetable.variables.index(_DIVISIONS)
    period = itertools.takewhile(lambda date: date.moment[0] <= end * (1 + 1e-9), timetable.dates())
    counts = [float(date.after[column]) for date in period if date.moment[0] >= begin * (1 - 1e-9)]
    return (end - begin) / (counts[-1] - counts[0]) if counts[-1] > counts[0] else None


def _simulated_generation_time(network: Network, start: Floats) -> float | None:
    """Return the mean time between the steps of `_DIVISIONS`, or None if they are too rare to count."""
    if network.delays:
        return None
    backend = make_backend("native", network)
    states = np.tile(start, (_LINEAGES, 1))
    column = network.index[_DIVISIONS]
    for count in (_BURN_IN_DIVISIONS, _TIMED_DIVISIONS):
        states[:, column] = 0
        rule = StopRule(Watch(var(_DIVISIONS)), _MOST_EVENTS, upper=count)
        trials = backend.advance(states, rule, Stream(count))
        states = trials.states
        if states[:, column].min() < _BURN_IN_DIVISIONS:
            return None
    return float(trials.elapsed.sum() / states[:, column].sum())


def _part(network: Network, state: Floats, formulas: Iterable[Expr]) -> tuple[Network, Floats]:
    """Return the part of the network that can influence the formulas, and the state within it."""
    part = relevant_part(network, formulas)
    return part, network.project(state, part)


def _with_setting(network: Network, events: list[Event], name: str, value: Expr) -> Network:
    """Return the network with one more setting, which starts at 0 and which the `events` set to `value`."""
    changed = (
        replace(e, assignments=(*e.assignments, (name, value))) if e in events else e for e in network.events
    )
    return replace(
        network, settings=(*network.settings, name), initial=(*network.initial, 0.0), events=tuple(changed)
    )
