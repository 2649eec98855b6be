"""What the events of one date do to a distribution."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from ffs.backends.events.firing import settle, triggers
from ffs.backends.events.timetable import Date, Timetable
from ffs.exact.draws import spread
from ffs.exact.search import Array
from ffs.exact.space import StateSpace
from ffs.model.draws import at_centre
from ffs.model.errors import InputError
from ffs.model.expr import TRUE, Expr, Floats, apply, substitute, var
from ffs.model.network import COUNT_LIMIT, Event, Network

_ENTRY, _CASCADE, _CHANCE = 4e-6, 4e-5, 1.5e-9  # nominal seconds


class Instant:
    """From some states as they were after the date before, to the states of `space`."""

    def __init__(
        self, space: StateSpace, timetable: Timetable, date: Date, after: Floats, states: Floats, was: Array
    ) -> None:
        """`was` holds their triggers. `after` is the clockwork as `space` has it, which may differ by rounding."""
        self._space, self._date, self._was = space, date, was
        network, budget = space.network, space.budget
        self._states = states = states.copy()
        states[:, timetable.columns] = date.before[: len(timetable.columns)]
        formulas = (
            _composed(network, states[0], was[0]) if timetable.has_every_trigger and len(states) else None
        )
        if formulas is None:
            self._stages, ends = self._one_by_one()
        else:
            columns = dict(zip(network.variables, states.T, strict=True))
            self._stages, ends = spread(formulas, columns, len(states), budget)
        counts = ends[:, : len(network.species)]
        whole = np.rint(counts)
        sound = np.isclose(counts, whole, rtol=1e-12, atol=1e-9) & (whole >= 0) & (whole < COUNT_LIMIT)
        self._valid: Array = np.asarray(sound.all(axis=1) & ~np.isnan(ends).any(axis=1))
        counts[:], ends[:, timetable.columns] = whole, after
        budget.spend(_ENTRY * len(ends))
        self._ends = np.array([space.add(end) for end in ends[self._valid]], np.int64)
        self._forward = [stage.T for stage in self._stages]
        self._work = _ENTRY * 10 + _CHANCE * sum(stage.nnz for stage in self._stages)
        # By state, the chance that the events are in error.
        self.failures = self._pull(np.where(self._valid, 0.0, 1.0))
        budget.holders.add(self)

    @property
    def memory(self) -> int:
        return 16 * sum(stage.nnz for stage in self._stages)

    def carry(self, chances: Floats) -> Floats:
        """By state of the space."""
        self._space.budget.spend(self._work)
        for stage in self._forward:
            chances = stage @ chances
        return np.bincount(self._ends, chances[self._valid], len(self._space)).astype(float)

    def expectation(self, values: Floats) -> Floats:
        """Of `values` by state of the space, from each of the states before."""
        reached = np.zeros(len(self._valid))
        reached[self._valid] = values[self._ends]
        return self._pull(reached)

    def error(self, row: int) -> InputError:
        try:  # many times over, since only some of the draws or orders of events may be at fault
            states, was = (np.tile(x[row], (4096, 1)) for x in (self._states, self._was))
            settle(self._space.network, states, was, np.random.default_rng(0))
        except InputError as error:
            return error
        risen = (triggers(self._space.network, self._states[row]) & ~self._was[row]).argmax()
        return InputError(
            f"Event {self._space.network.events[risen].id!r}, at time {self._date.moment[0]:g}, can set a value that "
            "is not valid. A count must be whole and not negative: wrap its formula in floor() or max(0, ...)."
        )

    def _pull(self, values: Floats) -> Floats:
        for stage in reversed(self._stages):
            values = stage @ values
        return values

    def _one_by_one(self) -> tuple[list[sparse.csr_array], Floats]:
        space, states = self._space, self._states
        fires = np.asarray((triggers(space.network, states) & ~self._was).any(axis=1))
        space.budget.spend(_CASCADE * fires.sum())
        places: dict[tuple[float, ...], int] = {}
        links, failed = [], (math.nan,) * states.shape[1]
        for row, (state, fired) in enumerate(zip(states, fires, strict=True)):
            found = space.cascades.outcomes(state, self._was[row]) if fired else (state[None], np.ones(1))
            ends = zip(map(tuple, found[0].tolist()), found[1], strict=True) if found else [(failed, 1.0)]
            links += [(row, places.setdefault(end, len(places)), p) for end, p in ends]
        rows, columns, chances = np.reshape(links, (-1, 3)).T
        stage = sparse.csr_array(
            (chances, (rows.astype(int), columns.astype(int))), (len(states), len(places))
        )
        return [stage], np.reshape(list(places), (-1, states.shape[1]))


def _composed(network: Network, state: Floats, was: Array) -> list[Expr] | None:
    """Each variable after the instant, as a formula of those before, where no trigger reads what chance decides.

    None if the order of the events is open, or if one fires twice.
    """
    formulas = {var(name): var(name) for name in network.variables}
    queue: list[tuple[Event, dict[Expr, Expr]]] = []
    fired: list[Event] = []
    while True:
        now = (
            network.evaluate((at_centre(substitute(e.trigger, formulas)) for e in network.events), state) != 0
        )
        holds = dict(zip(network.events, now, strict=True))
        queue = [entry for entry in queue if entry[0].persistent or holds[entry[0]]]
        queue, was = queue + [(network.events[i], formulas) for i in np.flatnonzero(now & ~was)], now
        if not queue:
            return list(formulas.values())
        given = [event.priority for event, _ in queue if event.priority]
        if len(set(given)) < len(given) or not all(p.op == "const" and p.value == p.value for p in given):
            return None
        priorities = [event.priority.value if event.priority else -math.inf for event, _ in queue]
        event, early = queue.pop(priorities.index(max(priorities)))
        if event in fired:
            return None
        fired.append(event)
        source, sizes, new = early if event.values_from_trigger_time else formulas, dict(event.sizes), {}
        for name, value in event.assignments:
            value = substitute(value, source) * substitute(sizes.get(name, TRUE), formulas)
            rounds = event.rounds and name in sizes and name in network.species
            new[var(name)] = apply("floor", value + 0.5) if rounds else value
        formulas = formulas | new
