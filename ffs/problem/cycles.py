"""What a rate means for a model with a cycle: that it has one, the length of a generation, and the phase."""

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

PHASE, DEPARTURE = (
    "<phase>",
    "<departure>",
)  # the time since the cycle began; its value when a region was last left
_DIVISIONS = "<divisions>"
_LINEAGES, _FORGOTTEN, _COUNTED, _MOST_EVENTS = 16, 32, 4096, 10**6  # the last three for each lineage


def check_repeats(network: Network, formulas: list[Expr], origin: Floats) -> None:
    """Raises `InputError` if what time alone does to the formulas' causes never recurs."""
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
    """Those that about halve one species, on a date or by a draw."""
    timed, halving = timed_events(network), dict[str, list[Event]]()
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
    """The events at which a cycle begins: the divisions, or else the last that puts itself off."""
    return dividing_events(network) or [network.events[i] for i in cyclic_events(network)[-1:]]


def with_phase(network: Network, origin: Floats) -> tuple[Network, Floats]:
    """With `PHASE`."""
    marked = _also(network, beginnings(network), PHASE, FALSE)
    return replace(marked, ages=(*marked.ages, PHASE)), np.append(origin, 0.0)


def with_departure(network: Network, origin: Floats, region: Expr) -> tuple[Network, Floats]:
    """With `PHASE` and `DEPARTURE`."""
    network, origin = with_phase(network, origin)
    leaving = Event(DEPARTURE, apply("not", region), ((DEPARTURE, var(PHASE)),))
    network = _also(network, [], DEPARTURE, FALSE)
    return replace(network, events=(*network.events, leaving)), np.append(origin, 0.0)


def longest_phase(network: Network, origin: Floats) -> float | None:
    """The largest `PHASE` in a fixed period, if there is one."""
    timetable = Timetable(network, origin, started=True)
    if PHASE not in timetable.variables:
        return None
    (dates, first), column = timetable.cycle, timetable.variables.index(PHASE)
    return None if first is None else float(max(date.after[column] + date.span for date in dates[first:]))


def generation_time(network: Network, origin: Floats) -> float | None:
    """The mean time between divisions along a lineage: from the timetable, or else from a fixed simulation."""
    if not (dividing := dividing_events(network)):
        return None
    counting, start = _also(network, dividing, _DIVISIONS, var(_DIVISIONS) + 1), np.append(origin, 0.0)
    part, start = _part(counting, start, [var(_DIVISIONS)])
    timetable = Timetable(part, start, started=True)
    if _DIVISIONS not in timetable.variables:
        return _mean_wait(part, start)
    dates, first = Timetable(
        *_part(network, origin, [event.trigger for event in dividing]), started=True
    ).cycle
    if first is None:
        return None
    begin, end, column = dates[first].moment[0], dates[-1].moment[0], timetable.variables.index(_DIVISIONS)
    period = itertools.takewhile(lambda date: date.moment[0] <= end * (1 + 1e-9), timetable.dates())
    counts = [float(date.after[column]) for date in period if date.moment[0] >= begin * (1 - 1e-9)]
    return (end - begin) / (counts[-1] - counts[0]) if counts[-1] > counts[0] else None


def _mean_wait(network: Network, start: Floats) -> float | None:
    """Between the steps of `_DIVISIONS`, unless those are too far apart to count."""
    backend, states = make_backend("native", network), np.tile(start, (_LINEAGES, 1))
    column = network.index[_DIVISIONS]
    for count in (_FORGOTTEN, _COUNTED):
        states[:, column] = 0
        rule = StopRule(Watch(var(_DIVISIONS)), _MOST_EVENTS, upper=count)
        trials = backend.advance(states, rule, Stream(count))
        states = trials.states
        if states[:, column].min() < _FORGOTTEN:
            return None
    return float(trials.elapsed.sum() / states[:, column].sum())


def _part(network: Network, state: Floats, formulas: Iterable[Expr]) -> tuple[Network, Floats]:
    part = relevant_part(network, formulas)
    return part, state[[network.index[name] for name in part.variables]]


def _also(network: Network, events: list[Event], name: str, value: Expr) -> Network:
    """With one more setting, which starts at 0 and which `events` set."""
    changed = (
        replace(e, assignments=(*e.assignments, (name, value))) if e in events else e for e in network.events
    )
    return replace(
        network, settings=(*network.settings, name), initial=(*network.initial, 0.0), events=tuple(changed)
    )
