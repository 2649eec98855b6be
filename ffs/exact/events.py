"""Every way in which the events of one instant can end, with its chance.

The rules are those of `ffs.backends.events.firing`, which draws one of these ways.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from ffs.backends.events.firing import CASCADE_LIMIT, triggers
from ffs.exact.budget import Budget, TooLarge
from ffs.exact.draws import spread
from ffs.model.draws import draws_in
from ffs.model.expr import TRUE, Expr, Floats, const
from ffs.model.network import COUNT_LIMIT, Event, Network

Point = tuple[float, ...]
Ends = tuple[Floats, Floats]  # states, of which some may be the same, and their chances
_Queue = tuple[tuple[int, Point], ...]  # events that wait, each with the state in which it was triggered
# Nominal seconds, for one that sets off more events and one that does not.
_OUTCOME, _LAST_OUTCOME = 2e-5, 3e-7


def event_formulas(network: Network) -> list[Expr]:
    """The triggers, then the priorities, then the values assigned, then the sizes that multiply those."""
    events = network.events
    return [
        *(event.trigger for event in events),
        *(event.priority or const(-math.inf) for event in events),
        *(value for event in events for _, value in event.assignments),
        *(dict(event.sizes).get(name, TRUE) for event in events for name, _ in event.assignments),
    ]


class Cascades:
    def __init__(
        self, network: Network, evaluate: Callable[[Point], list[float]], budget: Budget | None = None
    ) -> None:
        """`evaluate` gives the values of `event_formulas` at a state. Those that draw are not used."""
        self._network, self._evaluate, self._budget = network, evaluate, budget or Budget()
        self._random = [bool(draws_in(*dict(event.assignments).values())) for event in network.events]
        self._drawn_turns = {i for i, e in enumerate(network.events) if e.priority and draws_in(e.priority)}
        ends = 2 * len(network.events) + np.cumsum([0, *(len(e.assignments) for e in network.events)])
        self._values = [slice(*ends[i : i + 2]) for i in range(len(network.events))]
        self._sizes = [slice(s.start + ends[-1] - ends[0], s.stop + ends[-1] - ends[0]) for s in self._values]

    def outcomes(self, state: Floats, before: Floats) -> Ends | None:
        """The states that can follow `state`, given the triggers `before` it. None if the model is in error."""
        events = self._network.events
        ends: dict[Point, float] = defaultdict(float)
        finished: list[Ends] = []
        ways: dict[tuple[Point, tuple[bool, ...], _Queue], float] = {
            (tuple(state.tolist()), tuple(map(bool, before)), ()): 1.0
        }
        for _ in range(CASCADE_LIMIT + len(events)):
            earlier, ways = ways, defaultdict(float)
            self._budget.spend(_OUTCOME * (len(earlier) - 1))  # ties can multiply the ways without end
            for (point, was, queue), chance in earlier.items():
                values = self._evaluate(point)
                now = tuple(value != 0 for value in values[: len(events)])
                queue = (
                    *(entry for entry in queue if events[entry[0]].persistent or now[entry[0]]),
                    *((i, point) for i in range(len(now)) if now[i] and not was[i]),
                )
                if not queue:
                    ends[point] += chance
                    continue
                if len(queue) > 1 and (drawn := [i for i, _ in queue if i in self._drawn_turns]):
                    raise TooLarge(f"event {events[drawn[0]].id} has a random priority")
                priorities = [values[len(events) + i] for i, _ in queue]
                if any(map(math.isnan, priorities)):
                    return None
                best = max(priorities)
                turns = [0] if best == -math.inf else [k for k, p in enumerate(priorities) if p == best]
                for turn in turns:
                    i, early = queue[turn]
                    source = early if events[i].values_from_trigger_time else point
                    rest, share = queue[:turn] + queue[turn + 1 :], chance / len(turns)
                    if self._random[i]:
                        if (found := self._draw(events[i], point, source, values[self._sizes[i]])) is None:
                            return None
                        points, chances = found[0], share * found[1]
                        # Most outcomes set off nothing more, and there may be thousands.
                        more = (triggers(self._network, points) > now).any(axis=1) | bool(rest)
                        self._budget.spend(_OUTCOME * more.sum() + _LAST_OUTCOME * len(points))
                        finished.append((points[~more], chances[~more]))
                        for row, weight in zip(points[more].tolist(), chances[more].tolist(), strict=True):
                            ways[tuple(row), now, rest] += weight
                    else:
                        assigned = (values if source is point else self._evaluate(source))[self._values[i]]
                        if (
                            after := self._assign(events[i], point, assigned, values[self._sizes[i]])
                        ) is None:
                            return None
                        ways[after, now, rest] += share
            if not ways:
                finished.append((np.reshape(list(ends), (-1, len(state))), np.array(list(ends.values()))))
                return np.concatenate([p for p, _ in finished]), np.concatenate([c for _, c in finished])
        return None

    def _draw(self, event: Event, point: Point, source: Point, sizes: list[float]) -> Ends | None:
        """Return the states that a random event can leave, as `_assign` does for one that is not random."""
        network = self._network
        columns = dict(zip(network.variables, np.array(source)[:, None], strict=True))
        stages, outcomes = spread([value for _, value in event.assignments], columns, 1, self._budget)
        chances = np.ones(1)
        for stage in stages:
            chances = chances @ stage
        points = np.tile(point, (len(outcomes), 1))
        for (name, _), values in zip(event.assignments, (outcomes * sizes).T, strict=True):
            if name in network.species:
                values = np.floor(values + 0.5) if event.rounds and name in dict(event.sizes) else values
                if not _is_count(values).all():
                    return None
                values = np.rint(values)
            points[:, network.index[name]] = values + 0.0
        return None if np.isnan(points).any() else (points, chances)

    def _assign(self, event: Event, point: Point, values: list[float], sizes: list[float]) -> Point | None:
        network, after = self._network, list(point)
        for (name, _), value, size in zip(event.assignments, values, sizes, strict=True):
            column, value = network.index[name], value * size
            if column < len(network.species):
                if event.rounds and name in dict(event.sizes):
                    value = float(np.floor(value + 0.5))
                if not _is_count(value):
                    return None
                value = round(value)
            elif math.isnan(value):
                return None
            after[column] = value + 0.0
        return tuple(after)


@np.errstate(invalid="ignore")
def _is_count(value: Any) -> Any:
    """Return whether a number, or each of an array, is a count but for rounding."""
    return (value > -0.5) & (value < COUNT_LIMIT) & (abs(value - np.rint(value)) <= 1e-9 + 1e-12 * value)
