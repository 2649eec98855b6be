"""The solver for a network with timers or delays: waits are drawn, and laws may vary between events.

Candidates come at a rate that bounds each law over a *window* of time, and one is kept with the chance
`propensity / bound` (Lewis and Shedler 1979). Windows narrow where that would waste candidates.

Under a bias, a law `a` within `c +- d` has candidates at the rate `f c + s` in place of `c + s`, of which `f a` fire.
Both rates are constant over the window, so the likelihood ratio is exact: `exp((f - 1) c)` for each unit of time,
`1 / f` for a firing, and `(c + s - a) / (f c + s - f a)` for a rejection. A spare rate `s` well above `f d` keeps the
last near 1.
"""

from __future__ import annotations

import functools
import math
from concurrent.futures import CancelledError
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ffs.backends.contract import WINDOW, Ints, Outcome, Record, StopRule, Stream, Trials, Watch
from ffs.backends.diagnosis import check_counts, diagnose, unbounded
from ffs.backends.events.dates import SIMULTANEOUS, end_of_instant, next_date, rounding
from ffs.backends.events.firing import CASCADE_LIMIT
from ffs.backends.events.halting import watched_events
from ffs.backends.events.pending import (
    Pending,
    check_pending,
    deliver,
    has_failed,
    make_pending,
    next_due,
    restore,
    save,
    schedule,
)
from ffs.backends.events.program import Program, compile_events, copy, note_triggers
from ffs.backends.events.queue import EMPTY_CYCLE, FIRED, QUIET, Queue, fault, make_queue, settle
from ffs.backends.events.tilting import Trial
from ffs.backends.native import simd
from ffs.backends.native.batch import MAX_EVENTS, RUNNING, STRENGTH, Batch, make_batch, next_test, write_entry
from ffs.backends.native.bias import FASTEST, STALE, factor_of, importance, rise_of
from ffs.backends.native.guards import UNITS, Guards, compile_guards
from ffs.backends.native.jit import inline, kernel, routine
from ffs.backends.native.random import exponential, uniform
from ffs.backends.native.reactions import Laws, changes, compile_laws, evaluate, fire, ragged
from ffs.backends.native.simd import WIDTH, aligned, get, load, padded, put, store
from ffs.backends.native.tracking import (
    LANES,
    Tracker,
    follow_forms,
    judge,
    leaves_band,
    make_tracker,
    set_forms,
)
from ffs.backends.native.windows import (
    RESOLUTION,
    Windows,
    compile_windows,
    find_pole,
    law_range,
    set_time,
)
from ffs.model.delays import Echo
from ffs.model.expr import Expr, Floats, names, var, walk
from ffs.model.network import CLOCK, STORED, Network
from ffs.model.timers import timed_events

# Outcomes beside the members of `Outcome`. Law `i` has no bound where the outcome is `UNBOUNDED - i`.
DUE, TRIGGERED, UNBOUNDED = -3, -4, -5
_INVALID, _STUCK = int(Outcome.INVALID), int(Outcome.STUCK)
_TARGET, _TIRED, _STRAYED = int(Outcome.TARGET), int(Outcome.TIRED), int(Outcome.STRAYED)
_NO_END = StopRule(Watch(), max_events=2**62)
_FOREVER = 1e300
_DATE, _COLUMN, _STRICT = range(3)  # of a switch
_NEGATIVE = 1e-6  # the integral of a negative propensity that a window may overlook
_LOOK_AHEAD = 8  # windows between searches for a pole
_ENDLESS = 1e6  # events before a pole
_SPARE = 4.0  # `s / (f d)`
_DRIFT = 0.5  # how far time may move the importance, or a bend, before factors are renewed


class Rules(NamedTuple):
    laws: Laws  # the reactions', and then what a reaction may change to set off an event or a delay, or to move a date
    changes: Ints
    affected: Ints  # for each reaction, ragged: the laws that it changes
    # Whether levels stop a trial only just after a jump. Cycles from the first state must begin and end by one rule
    # with and without a bias, which looks at the level at other times too.
    at_jumps: bool = False


class Calendar(NamedTuple):
    """What happens between reactions."""

    program: Program
    switches: Floats  # [switch, _DATE...], the earliest first
    fickle: bool  # whether reactions move the dates


class Scratch(NamedTuple):
    """A thread's own. Each array but the first and the last three has an entry for each law."""

    state: Floats  # registers, of which the state comes first
    least: Floats  # over the window
    most: Floats
    wanted: Floats  # the factor that the order parameter asks for
    factors: Floats  # and the one in use
    true: Floats  # the rate of candidates without the bias
    rates: Floats  # and with it
    slopes: NDArray[np.float32]  # [route, unit]: the change in a unit of time
    was: Floats  # the values of the rules' further laws
    worth: Floats  # one entry: ln(weight) + importance as the trial began, or NaN until that is known


class Thinning:
    """It also fires the events, and turns the switches. For those, `advance` needs `CLOCK`.

    The stop rule is tested when a reaction, an event or an age may have changed its answer, and at the earliest
    date D for which the target holds the comparison `D <= CLOCK`. That date must end the trial.
    """

    biases = fires_events = True

    def __init__(self, network: Network) -> None:
        self._network, self._cancelled = network, np.zeros(1, np.int64)
        laws = [reaction.propensity for reaction in network.reactions]
        readers: dict[str, list[int]] = {name: [] for name in network.variables}
        for i, law in enumerate(laws):
            for name in names(law):
                readers[name].append(i)
        affected = ragged(sorted({i for s, _ in r.change for i in readers[s]}) for r in network.reactions)
        self._rules = functools.lru_cache(maxsize=4)(
            lambda watched: Rules(compile_laws(network, [*laws, *watched]), changes(network), affected)
        )
        self._windows = compile_windows(network)
        self._guards = functools.lru_cache(maxsize=16)(self._compile)

    def close(self) -> None:
        """End the calls that other threads have under way, with `CancelledError`."""
        self._cancelled[0] = 1

    def advance(self, states: Floats, rule: StopRule, stream: Stream, stored: Floats | None = None) -> Trials:
        """`stored` holds what each trial has pending, if the network has delays. It is brought up to date."""
        stored = np.zeros((0, 0)) if stored is None else stored
        compiled = self._guards(rule.watch, rule.bias is not None)
        batch = make_batch(states, rule, np.zeros(0), stream, self._cancelled)
        if self._network.clock is not None:
            batch.clocks[:] = batch.states[:, self._network.clock]
        began = batch.clocks.copy()
        biased = batch.biased and len(compiled[0].units.weights) > 0
        pending = make_pending(self._network, stored.shape[1] // STORED, stored)
        self._finish(batch._replace(biased=biased), pending, *compiled)
        elapsed = batch.clocks - began
        return Trials(batch.states, batch.outcomes, batch.levels, elapsed, batch.events, batch.weights)

    def record(
        self, states: Floats, times: Floats, stream: Stream, stored: Floats | None = None, room: int = 0
    ) -> Record:
        """`stored` is as for `advance`. Without it, runs begin with nothing pending, and have `room` for that."""
        stored = np.zeros((0, 0)) if stored is None else stored
        states, times = np.array(states, np.float64), np.array(times, np.float64)
        if self._network.clock is not None:
            states[:, self._network.clock] = times[0]
        batch = make_batch(states, _NO_END, times, stream, self._cancelled)
        pending = make_pending(self._network, room or stored.shape[1] // STORED, stored)
        self._finish(batch, pending, *self._guards(_NO_END.watch, False)[:3], times[-1])
        if len(invalid := batch.states[batch.outcomes == Outcome.INVALID]):
            raise diagnose(self._network, invalid[0])
        check_counts(self._network, batch.record)
        return Record(batch.record, batch.events)

    def _compile(self, watch: Watch, biased: bool) -> tuple[Guards, Rules, Calendar, float]:
        network, timed = self._network, timed_events(self._network)
        aging = [c for c in (watch.home, watch.target) if not set(network.ages).isdisjoint(names(c))]
        read = names(*aging, *(network.events[i].trigger for i in timed))
        movers = [var(name) for name in read if name in network.species]
        triggers = [network.events[i].trigger for i in watched_events(network) if i not in timed]
        switches = sorted(
            (math.nextafter(s.time, math.inf) if s.strict else s.time, network.index[s.variable], s.strict)
            for s in network.switches
        )
        calendar = Calendar(compile_events(network, aging), np.array(switches).reshape(-1, 3), bool(movers))
        sources = (var(d.source if isinstance(d, Echo) else d.variable) for d in network.delays)
        rules = self._rules((*triggers, *movers, *sources))._replace(
            at_jumps=bool(network.ages) and network.clock is None
        )
        return compile_guards(network, watch, biased), rules, calendar, first_date(watch.target)

    def _finish(
        self, batch: Batch, pending: Pending, guards: Guards, rules: Rules, calendar: Calendar, until: float
    ) -> None:
        network, windows, program = self._network, self._windows.copy(), calendar.program.copy()
        scratch, queue = (
            make_scratch(rules, windows, guards, network),
            make_queue(program, len(network.variables)),
        )
        calendar, tracker = calendar._replace(program=program), make_tracker(guards)
        trial, code = _run(rules, windows, guards, tracker, scratch, batch, calendar, queue, pending, until)
        if self._cancelled[0]:
            raise CancelledError
        if trial >= 0:
            check_pending(network, pending, batch.states[trial])
            raise fault(network, program, queue, code, batch.states[trial])
        for trial in np.flatnonzero(batch.outcomes <= UNBOUNDED):
            reaction = network.reactions[UNBOUNDED - batch.outcomes[trial]]
            raise unbounded(network, reaction, batch.states[trial])
        check_counts(network, batch.states)


def first_date(condition: Expr) -> float:
    nodes = (node for node in walk([condition]) if node.op == "le" and node.args[1] is var(CLOCK))
    return min((node.args[0].value for node in nodes if node.args[0].op == "const"), default=math.inf)


def make_scratch(rules: Rules, windows: Windows, guards: Guards, network: Network) -> Scratch:
    count = len(network.reactions)
    least, most, wanted, factors, true, rates = aligned((6, padded(count)))
    wanted[:] = 1.0
    slopes = aligned((len(guards.units.weights), UNITS), np.float32)
    slopes[:] = guards.units.weights[:, windows.timers].sum(axis=1)
    rest = np.zeros(len(rules.laws.terms) - count), np.zeros(1)
    return Scratch(
        rules.laws.program.registers.copy(), least, most, wanted, factors, true, rates, slopes, *rest
    )


@kernel
def _run(
    rules: Rules,
    windows: Windows,
    guards: Guards,
    tracker: Tracker,
    scratch: Scratch,
    batch: Batch,
    calendar: Calendar,
    queue: Queue,
    pending: Pending,
    until: float,
) -> tuple[int, int]:
    """Returns the trial at which an event or a delay was in error and what `settle` said of it, or else -1."""
    program, switches = calendar.program, calendar.switches
    state = scratch.state[: batch.states.shape[1]]
    last, delays = until + until * SIMULTANEOUS, len(pending.channels) > 0
    for number in range(len(batch.states)):
        trial, turn = Trial(guards, tracker, batch, number), 0
        copy(batch.states[number], state)
        restore(pending, number, state, batch.clocks[number])
        while turn < len(switches) and state[int(switches[turn, _COLUMN])]:
            turn += 1
        scratch.worth[0], pace, began, instants, jumped = math.nan, 0.0, -math.inf, 0, True
        while True:
            now = batch.clocks[number]
            if delays:
                schedule(pending, state, now, trial)
            if has_failed(pending):
                copy(state, batch.states[number])
                return number, QUIET
            switch = switches[turn, _DATE] if turn < len(switches) else math.inf
            if switch > until or (switch == until and not len(batch.times)):  # a deadline is before `until`
                switch = math.inf
            horizon = min(last, max(min(switch, next_due(pending)), now))
            if calendar.fickle and pace > 0:  # a reaction will move the date long before
                horizon = min(horizon, now + max(16 / pace, 1e-9 * now))
            date, end = horizon, until if horizon == last else horizon
            if len(program.was):
                note_triggers(program, state)
                date = next_date(program, state, now, horizon)
                if date < last:
                    date = end = end_of_instant(program, state, now, date)
            for i in range(len(state) if len(batch.log.cursors) else 0):
                write_entry(batch.log, number, now, -1 - i, state[i])
            outcome = run_trial(rules, windows, guards, tracker, scratch, batch, number, end, jumped)
            if outcome <= UNBOUNDED or outcome == _INVALID or batch.cancelled[0]:
                break

            now, pace = batch.clocks[number], _sum(scratch.rates)
            latest = now + rounding(program, state, now, now)
            turned, strict = switch <= latest, False
            while turned and turn < len(switches) and switches[turn, _DATE] == switch:
                state[int(switches[turn, _COLUMN])], strict = 1.0, switches[turn, _STRICT] != 0
                turn += 1
            delivered = delays and deliver(pending, state, latest)
            result = settle(program, queue, state, trial) if len(program.was) else QUIET
            dated = outcome != TRIGGERED and (delivered or now == date != horizon)
            if dated:
                batch.events[number] += 1  # so that a cell in which nothing reacts tires too
                instants = instants + 1 if now - began <= max(1e-14 * now, 1e-200) else 0
                began, result = now, EMPTY_CYCLE if instants > CASCADE_LIMIT else result
            if has_failed(pending) or (result != QUIET and result != FIRED):
                copy(state, batch.states[number])
                return number, result
            changed = result == FIRED or turned or delivered
            if changed and len(batch.times) and (dated or not strict):
                _record_again(batch, number, state, now)
            jumped = changed or outcome == TRIGGERED
            if now >= until or not (jumped or outcome == DUE):
                break
        batch.outcomes[number] = outcome
        copy(state, batch.states[number])
        save(pending, number, batch.clocks[number])
        if outcome <= UNBOUNDED:
            break
    return -1, QUIET


@inline
def _record_again(batch: Batch, trial: int, state: Floats, now: float) -> None:
    """Replace what was noted for the present instant, so that it shows the state after its events."""
    row = np.searchsorted(batch.times, now - now * SIMULTANEOUS)
    while row < len(batch.times) and batch.times[row] <= now:
        copy(state, batch.record[trial, row])
        row += 1


@routine
def run_trial(
    rules: Rules,
    windows: Windows,
    guards: Guards,
    tracker: Tracker,
    scratch: Scratch,
    batch: Batch,
    trial: int,
    until: float,
    jumped: bool,
) -> int:
    """Take `scratch.state` on from the time `batch.clocks[trial]`, up to `until`, a changed trigger or the stop rule.

    The trial's clock, weight, events and stream are kept in `batch`, so it can be called again. `jumped` says that
    the state is new, and did not just age.
    """
    state, count = scratch.state, len(windows.is_timed)
    a, b = batch.streams[trial, 0], batch.streams[trial, 1]
    now, events, allowed = batch.clocks[trial], batch.events[trial], batch.limits[trial, MAX_EVENTS]
    weight = renewed = batch.weights[trial]
    cursor = np.searchsorted(batch.times, now, side="right")
    valid = _begin(rules, windows, scratch, batch.states.shape[1], now)

    end, width, opened, room = now, until - now, 0, 0.0  # of the window
    alarm, due, fresh, followed, pace = True, events, now, now, 0.0  # of the stop rule and the factors
    while True:
        if alarm or events >= due or now >= fresh or events >= allowed or not valid:
            set_forms(guards, tracker, 0, state)
            outcome, waits = judge(guards, tracker, 0, state, batch, trial), rules.at_jumps and not jumped
            if outcome == RUNNING or (waits and outcome != _TARGET):
                outcome = _other_outcome(
                    scratch, batch, trial, valid, weight, events >= allowed, now >= until, waits
                )
            if outcome != RUNNING:
                break
            alarm, due, fresh, followed = (
                False,
                events + (1 if waits else next_test(batch, events)),
                until,
                now,
            )
            if batch.biased:
                slope, lasts = _drift(guards, tracker, scratch, batch, batch.levels[trial])
                fresh = min(now + max(lasts, 1e-9 * now), until)
                renewed, pace = weight, slope + 1 / (until - now)
                _renew(guards, tracker, scratch, batch, batch.levels[trial], pace, count)

        total = _sum(scratch.rates)
        if now >= end or not total <= room:  # the window is over, or a reaction has raised its bounds far
            if width == math.inf:
                width = 16 / total if total > 0 else 1.0
            end = min(now + 2 * width, until, _FOREVER) if len(windows.timed) else min(until, _FOREVER)
            last = until if until < math.inf else min(now + 1024 * width, _FOREVER)
            outcome = RUNNING if opened % _LOOK_AHEAD else _pole(rules, windows, state, now, last)
            if outcome == RUNNING:
                outcome, end = _open_window(rules, windows, scratch, batch.biased, pace, now, end)
            if outcome == RUNNING and not now < end:
                outcome = _STUCK
            if outcome != RUNNING:
                break
            width, opened, total = end - now, opened + 1, _sum(scratch.rates)
            room = 2 * total + 1 / width if len(windows.timed) else _FOREVER

        u, a, b = uniform(a, b)
        candidate, limit = now + exponential(u) / total if total > 0 else math.inf, min(end, fresh)
        then, now, true, jumped = now, min(candidate, limit), total, False
        if batch.biased:
            true = _sum(scratch.true)
            weight *= math.exp((total - true) * (now - then))
            alarm = not renewed / STALE <= weight <= renewed * STALE
        while cursor < len(batch.times) and batch.times[cursor] <= now:
            set_time(windows, state, batch.times[cursor])
            for i in range(batch.record.shape[2]):
                batch.record[trial, cursor, i] = state[i]
            cursor += 1
        set_time(windows, state, now)
        if candidate >= limit:
            for law in windows.timed:
                valid &= 0 <= evaluate(rules.laws, law, state) < math.inf
            alarm |= batch.cancelled[0] != 0
            continue

        u, a, b = uniform(a, b)
        reaction, point = _choose(scratch.rates, u * total)
        if reaction < 0:
            continue
        factor = get(scratch.factors, reaction)
        if get(windows.is_timed, reaction):
            propensity = evaluate(rules.laws, reaction, state)
            valid = 0 <= propensity < math.inf
            if not valid or point >= factor * propensity:
                if valid and batch.biased:
                    spare = get(scratch.rates, reaction) - factor * propensity
                    weight *= max(get(scratch.true, reaction) - propensity, 0.0) / spare
                continue

        weight, events, jumped = weight / factor, events + 1, True
        if len(batch.log.cursors):
            write_entry(batch.log, trial, now, reaction, 0.0)
        if _fire(rules, windows, scratch, reaction):
            outcome = TRIGGERED
            break
        for at in range(get(rules.affected, reaction), get(rules.affected, reaction + 1)):
            law = get(rules.affected, at)
            least = most = evaluate(rules.laws, law, state)
            valid &= 0 <= most < math.inf
            if get(windows.is_timed, law):
                least, most = law_range(windows, law, now, end)
                if not -least * (end - now) <= _NEGATIVE:
                    room = -1.0
            put(scratch.least, law, max(least, 0.0))
            put(scratch.most, law, most)
            _set_rate(scratch, law, batch.biased, true + pace)
        alarm = follow_forms(guards.forms.steps, tracker.forms, tracker.forms.shape[2], 0, reaction)
        alarm |= not renewed / STALE <= weight <= renewed * STALE
        for route in range(len(guards.units.weights)):
            at, passed = UNITS * LANES * route, np.float32(now - followed)
            moved = simd.multiply(load(scratch.slopes, UNITS * route), passed)
            store(tracker.units, at, simd.add(load(tracker.units, at), moved))
            alarm |= leaves_band(guards, tracker, route, 0, reaction)
        followed = now

    batch.clocks[trial], batch.events[trial], batch.weights[trial] = now, events, weight
    batch.streams[trial, 0], batch.streams[trial, 1] = a, b
    return outcome


@inline
def _begin(rules: Rules, windows: Windows, scratch: Scratch, variables: int, now: float) -> bool:
    """Take in a new state, and say whether its laws are valid."""
    state, count, valid = scratch.state, len(windows.is_timed), True
    for i in range(variables):
        windows.low[i] = windows.high[i] = state[i]
    for i in range(len(windows.timers)):
        windows.offsets[i] = state[windows.timers[i]] - now
    for i in range(len(scratch.was)):
        scratch.was[i] = evaluate(rules.laws, count + i, state)
    for law in range(count):
        scratch.least[law] = scratch.most[law] = evaluate(rules.laws, law, state)
        valid &= 0 <= scratch.most[law] < math.inf
        _set_rate(scratch, law, False, 0.0)
    return valid


@inline
def _other_outcome(
    scratch: Scratch,
    batch: Batch,
    trial: int,
    valid: bool,
    weight: float,
    tired: bool,
    due: bool,
    waits: bool,
) -> int:
    if not valid:
        return _INVALID
    if due:
        return DUE
    if batch.biased and not waits:
        worth = math.log(weight) + importance(batch, batch.levels[trial])
        if math.isnan(scratch.worth[0]):
            scratch.worth[0] = worth
        if not abs(worth - scratch.worth[0]) <= WINDOW:
            return _STRAYED
    return _TIRED if tired or batch.cancelled[0] else RUNNING


@inline
def _fire(rules: Rules, windows: Windows, scratch: Scratch, reaction: int) -> bool:
    """Whether that changed a trigger, or may have moved a date."""
    fire(rules.changes, reaction, scratch.state)
    if len(windows.timed):
        fire(rules.changes, reaction, windows.low)
        fire(rules.changes, reaction, windows.high)
    changed = False
    for i in range(len(scratch.was)):
        changed |= evaluate(rules.laws, len(windows.is_timed) + i, scratch.state) != scratch.was[i]
    return changed


@inline
def _sum(rates: Floats) -> float:
    sums = load(rates, 0)
    for block in range(WIDTH, len(rates), WIDTH):
        sums = simd.add(sums, load(rates, block))
    return simd.total(sums)


@inline
def _choose(rates: Floats, point: float) -> tuple[int, float]:
    """The law whose share of the total holds `point`, and the place in that share; or -1, by rounding."""
    for block in range(0, len(rates), WIDTH):
        share = simd.total(load(rates, block))
        if point < share:
            for law in range(block, block + WIDTH):
                if point < get(rates, law):
                    return law, point
                point -= get(rates, law)
            break
        point -= share
    return -1, 0.0


@inline
def _set_rate(scratch: Scratch, law: int, biased: bool, pace: float) -> None:
    """`pace` is the rate at which things happen without the bias, which limits the factor."""
    most = get(scratch.most, law)
    factor, true, rate = 1.0, most, most
    if biased and most > 0:
        factor = min(get(scratch.wanted, law), FASTEST * (1 + pace / most))
        doubt = (most - get(scratch.least, law)) / 2
        spare = doubt if factor == 1 else _SPARE * max(factor, 1.0) * doubt
        true, rate = most - doubt + spare, factor * (most - doubt) + spare
    put(scratch.factors, law, factor)
    put(scratch.true, law, true)
    put(scratch.rates, law, rate)


@inline
def _renew(
    guards: Guards, tracker: Tracker, scratch: Scratch, batch: Batch, level: float, pace: float, count: int
) -> None:
    here = importance(batch, level)
    for reaction in guards.units.moving:
        rise = rise_of(guards, tracker, batch, 0, here, guards.units.steps, reaction)
        put(scratch.wanted, reaction, factor_of(rise))
    pace += _sum(scratch.most)
    for law in range(count):
        _set_rate(scratch, law, True, pace)


@inline
def _drift(
    guards: Guards, tracker: Tracker, scratch: Scratch, batch: Batch, level: float
) -> tuple[float, float]:
    """How fast time alone moves the importance, and for how long factors stay good. The trial was just judged."""
    slope, bending = 0.0, 0.0
    for route in range(len(guards.units.weights)):
        own, share = get(scratch.slopes, UNITS * route) * 1.0, math.exp(get(tracker.levels, route) - level)
        for unit in range(1, UNITS):
            z, speed = (
                get(tracker.units, UNITS * LANES * route + unit),
                get(scratch.slopes, UNITS * route + unit),
            )
            speed /= math.sqrt(1 + z * z)
            own += get(guards.units.heights, UNITS * route + unit) * z * speed
            bending = max(bending, abs(speed))
        slope += share * own
    slope = abs(slope) * get(batch.bias, STRENGTH)
    return slope, _DRIFT / max(slope, bending)


@routine
def _open_window(
    rules: Rules, windows: Windows, scratch: Scratch, biased: bool, pace: float, now: float, end: float
) -> tuple[int, float]:
    """Bound the laws from `now` up to `end` or a nearer time. Returns an outcome, and that time."""
    pace += _sum(scratch.least)
    while True:
        sure, doubtful, negative = 0.0, 0.0, 0.0
        for law in windows.timed:
            least, most = law_range(windows, law, now, end)
            scratch.least[law], scratch.most[law] = max(least, 0.0), most
            _set_rate(scratch, law, biased, pace)
            firing = scratch.factors[law] * scratch.least[law]
            sure, doubtful = sure + firing, doubtful + (scratch.rates[law] - firing)
            negative = max(negative, -least)
        is_tight = doubtful * (end - now) <= 1 or doubtful <= sure / 4 < math.inf
        if (is_tight and negative * (end - now) <= _NEGATIVE) or end - now <= max(
            RESOLUTION * end, 1 / _FOREVER
        ):
            break
        end = now + (end - now) / 2
    for law in windows.timed:
        if not scratch.most[law] < math.inf:
            set_time(windows, scratch.state, end)
            return _INVALID if math.isnan(scratch.most[law]) else UNBOUNDED - law, end
    return RUNNING if _sum(scratch.rates) < _FOREVER else _INVALID, end


@routine
def _pole(rules: Rules, windows: Windows, state: Floats, now: float, last: float) -> int:
    """The outcome, if a law has no bound ahead while the state stays as it is. The time is then put to the pole.

    A run would never get to one such as that of `1/(1 - time)^2`, since endless events come first. The state may
    yet change and remove a pole, so one counts only when the law is set to fire very often before it.
    """
    for law in windows.timed:
        pole = find_pole(windows, law, now, last)
        if pole > now and evaluate(rules.laws, law, state) * (pole - now) > _ENDLESS:
            set_time(windows, state, pole)
            return UNBOUNDED - law
    return RUNNING
