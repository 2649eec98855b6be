"""The next date at which time alone changes a trigger. Interval arithmetic misses no change, however brief."""

from __future__ import annotations

from ffs.backends.events.program import RESULT, START, STOP, Program, copy, note_triggers, value_of
from ffs.backends.native.intervals import enclose
from ffs.backends.native.jit import inline, kernel, routine
from ffs.model.expr import Floats

SIMULTANEOUS = 1e-11  # times that differ by less than this share differ only by rounding, and are one instant
_FOREVER, _INSTANT = 1e300, 1e-290
_MOST_STEPS = 2500


@kernel
def date_after(program: Program, state: Floats, horizon: float) -> float:
    """Return the time from `state` to the next instant at which a trigger changes, or else to `horizon`."""
    note_triggers(program, state)
    return end_of_instant(program, state, 0.0, next_date(program, state, 0.0, horizon))


@inline
def rounding(program: Program, state: Floats, now: float, date: float) -> float:
    """Return how far from `date` another may lie, and be the same but for the rounding of the time and the timers."""
    largest = date
    for timer in program.timers:
        largest = max(largest, abs(state[timer] - now + date))
    return SIMULTANEOUS * largest


@routine
def end_of_instant(program: Program, state: Floats, now: float, date: float) -> float:
    """Return the time by which every trigger has changed that does so at `date`, to within rounding.

    So `age >= 1` and `V >= 2` fall together, and priorities decide between their events.
    """
    if not (len(program.timed) and date < _FOREVER):
        return date
    copy(state, program.registers)
    last, limit = date, date + rounding(program, state, now, date)
    for i in program.timed:
        if _has_changed(program, i, state, now, limit) and not _has_changed(program, i, state, now, last):
            start, last = last, limit
            while _can_halve(start, last):
                middle = start + (last - start) / 2
                start, last = (
                    (start, middle) if _has_changed(program, i, state, now, middle) else (middle, last)
                )
    if last > date:
        for i in program.timed:
            if _has_changed(program, i, state, now, date) and not _has_changed(program, i, state, now, last):
                return date  # a trigger that holds only briefly must not be stepped over
    return last


@routine
def _has_changed(program: Program, trigger: int, state: Floats, now: float, time: float) -> bool:
    _set_timers(program, state, now, time, program.registers)
    return (value_of(program, trigger) != 0) != program.was[trigger]


@routine
def next_date(program: Program, state: Floats, now: float, horizon: float) -> float:
    """The first time at which one differs from `program.was`, or `horizon`; or earlier, if the search is too long."""
    if not len(program.timed):
        return horizon
    copy(state, program.registers)
    copy(state, program.low)
    copy(state, program.high)
    start, last = now, min(horizon, _FOREVER)
    if _is_steady(program, state, now, start, last):
        return horizon
    width = min(last - now, max(now / 1024, 2.0))
    for _ in range(_MOST_STEPS):
        end = min(start + width, last)
        if _is_steady(program, state, now, start, end):
            start, width = end, 4 * width
        elif _differs(program, state, now, end):
            before, end = _bisect(program, state, now, start, end)
            if before == start or _is_steady(program, state, now, start, before):
                return end
            width = max((before - start) / 2, 2.0**-52 * start)
        elif _can_halve(start, end):
            width = (end - start) / 2
        else:
            start, width = end, max(4 * width, 2.0**-52 * end)
        if start >= last:
            return horizon
    return start


@inline
def _can_halve(start: float, end: float) -> bool:
    return end - start > _INSTANT and start < start + (end - start) / 2 < end


@inline
def _bisect(program: Program, state: Floats, now: float, start: float, end: float) -> tuple[float, float]:
    """Two adjacent times between which a value changes. It need not be the first change."""
    while _can_halve(start, end):
        middle = start + (end - start) / 2
        start, end = (start, middle) if _differs(program, state, now, middle) else (middle, end)
    return start, end


@inline
def _set_timers(program: Program, state: Floats, now: float, time: float, registers: Floats) -> None:
    for timer in program.timers:
        registers[timer] = (state[timer] - now) + time  # rounded as the kernel does it


@inline
def _is_steady(program: Program, state: Floats, now: float, start: float, end: float) -> bool:
    _set_timers(program, state, now, start, program.low)
    _set_timers(program, state, now, end, program.high)
    for i in program.timed:
        enclose(
            program.code, program.formulas[i, START], program.formulas[i, STOP], program.low, program.high
        )
        result = program.formulas[i, RESULT]
        if program.low[result] != program.was[i] or program.high[result] != program.was[i]:
            return False
    return True


@inline
def _differs(program: Program, state: Floats, now: float, time: float) -> bool:
    _set_timers(program, state, now, time, program.registers)
    differs = False
    for i in program.timed:
        differs |= (value_of(program, i) != 0) != program.was[i]
    return differs
