"""Random models of events alone, and their course by the rules of SBML, worked out with none of the package's code."""

import math
import random
from typing import NamedTuple

import numpy as np

TIMES = np.linspace(0, 5.9137, 20)  # no event falls at one of these but the first
START = {"time": 0.0, "V": 1.0, "A": 1.0, "N": 1.0, "k": 1.0, "age": 0.0, "flag": 0.0}  # A is an amount here
_SAME = 1e-9  # dates that lie closer are one instant


class Event(NamedTuple):
    trigger: str
    target: str
    value: str
    delay: str | None
    priority: int
    initially: bool
    persistent: bool
    early: bool


class Timeline(NamedTuple):
    """The volume follows `V' = gain + growth * V`, in which one of the two is 0."""

    gain: float
    growth: float
    events: list[Event]
    levels: list[float]  # of the time or the age, at which a trigger may change


def random_timeline(seed, together):
    """If `together`, times are multiples of a quarter, so that triggers of different kinds and delays coincide."""
    draw = random.Random(seed)
    levels = []

    def coin(chance=0.5):
        return draw.random() < chance

    def span(*choices):
        levels.append(draw.choice(choices) + (0 if together else round(draw.uniform(-0.1, 0.1), 6)))
        return levels[-1]

    gain, growth = draw.choice([(1 / span(1, 2), 0), (0, math.log(2) / span(1, 2))])
    plans = [("V >= 2", "V", "V / 2", False), (f"age >= {span(0.5, 1, 1.5, 2)}", "age", "0", coin())]
    for _ in range(4):
        begun = f"time >= {span(0.5, 1, 1.5, 2)}"
        triggers = [begun, f"{begun} && time < {span(2.25, 3)}", f"age >= {span(0.25, 0.5)}"]
        trigger = draw.choice([*triggers, "true", "flag > 0.5", "flag < 0.5"])
        target = draw.choice(["A", "A", "N", "N", "k"] + ["flag"] * 2 * ("flag" not in trigger))
        values = (
            ["1 - flag"] if target == "flag" else ["2", "1 + N / 2", "1 + k + V", "1 + A / 4", "1 + time"]
        )
        plans.append((trigger, target, draw.choice(values), coin(0.7)))
    events = []
    for priority, (*plan, delayed) in zip(draw.sample(range(6), 6), plans, strict=True):
        delay = draw.choice([f"{span(0.5, 1, 1.5)}", f"{span(0.5, 1)} * flag", f"{span(0.25)} + k / 7"])
        events.append(Event(*plan, delay if delayed else None, priority, coin(), coin(), coin()))
    return Timeline(gain, growth, events, levels)


def follow(timeline):
    """Return the amounts of A and N, the volume and the age, at each of `TIMES` but the first."""
    state, was, pending, rows = dict(START), [event.initially for event in timeline.events], [], []
    _settle(timeline.events, state, was, pending)
    for report in TIMES[1:]:
        while state["time"] < report:
            full = (
                (2 - state["V"]) / timeline.gain
                if timeline.gain
                else math.log(2 / state["V"]) / timeline.growth
            )
            waits = [level - state[timer] for level in timeline.levels for timer in ("time", "age")]
            waits += [full, *(due - state["time"] for due, _, _ in pending)]
            wait = min(report - state["time"], *(one for one in waits if one > _SAME))
            state["V"] = state["V"] * math.exp(timeline.growth * wait) + timeline.gain * wait
            state["time"] += wait
            state["age"] += wait
            _settle(timeline.events, state, was, pending)
        rows.append([state[name] for name in ("A", "N", "V", "age")])
    return np.array(rows)


def _settle(events, state, was, pending):
    """Fire the events of one instant. Each entry of `pending` is a date, an event, and its value at trigger time."""
    while True:
        later = state | {name: state[name] + _SAME for name in ("time", "age", "V")}
        for i, event in enumerate(events):
            holds = _value(event.trigger, later)
            if holds and not was[i]:
                pending.append(
                    (state["time"] + _value(event.delay or "0", state), event, _value(event.value, state))
                )
            if not (holds or event.persistent):
                pending[:] = [entry for entry in pending if entry[1] is not event]
            was[i] = holds
        ready = [entry for entry in pending if entry[0] < state["time"] + _SAME]
        if not ready:
            return
        _, event, saved = entry = max(ready, key=lambda entry: entry[1].priority)
        pending.remove(entry)
        value = saved if event.early else _value(event.value, state)
        state[event.target] = value * state["V"] if event.target == "A" else value


def _value(formula, state):
    """Evaluate one of this file's own formulas, in which A is a concentration."""
    return eval(formula.replace("&&", "and"), {"true": True}, state | {"A": state["A"] / state["V"]})
