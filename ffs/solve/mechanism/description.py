"""A route in a few sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ffs.model.mechanism import Firing, Move, Route
from ffs.model.model import Model
from ffs.model.wording import in_units, rounded, rounded_apart

_MOST_FIRINGS = 3
_TOGETHER = 0.1  # two moves whose leads differ by less than this share of the first one's are simultaneous
_SELDOM = 0.01  # fewer expected firings than this are only a matter of how long a path waits


def describe(route: Route, model: Model) -> str:
    """Say what moves in which order, where the transition state is, and which reactions are lucky."""
    return " ".join([*_order(route, model), *_transition_state(route), *_luck(route), *_exits(route)])


def _order(route: Route, model: Model) -> Iterator[str]:
    if not route.moves:
        yield "No species is far from its usual level before the flip is decided."
        return
    steps = [[route.moves[0]]]
    for move in route.moves[1:]:
        first = steps[-1][0]
        noise = 2 * math.hypot(first.lead_error or 0, move.lead_error or 0)
        if first.lead - move.lead > max(noise, _TOGETHER * route.moves[0].lead):
            steps.append([])
        steps[-1].append(move)
    for number, step in enumerate(steps):
        moves = _and([_move(move, model) for move in step])
        lead = _time(sum(move.lead for move in step) / len(step), model)
        if number:
            yield f"Then {moves} ({lead} before)."
        else:
            yield f"{'First ' * (len(steps) > 1)}{moves} (halfway {lead} before the transition state)."


def _move(move: Move, model: Model) -> str:
    verb, name = "rises" if move.end > move.start else "falls", model.labels.get(move.name, move.name)
    start = move.start if abs(move.start) > 1e-3 * abs(move.end) else 0.0
    return f"{name} {verb} from {rounded(start)} to {rounded(move.end)}"


def _time(time: float, model: Model) -> str:
    if model.generation_time:
        return in_units(rounded(time / model.generation_time, 2), "generation")
    return in_units(rounded(time, 2), model.time_unit)


def _transition_state(route: Route) -> Iterator[str]:
    levels = []
    for name in (move.name for move in route.moves):
        value, error = route.transition_state[name] or 0.0, route.transition_state_errors[name] or 0.0
        margin = f" +- {rounded(error, 1)}" if error > 1e-3 * abs(value) else ""
        levels.append(f"{name} = {rounded(value)}{margin}")
    if levels:
        yield f"The flip is as likely as not at {', '.join(levels)}."


def _luck(route: Route) -> Iterator[str]:
    if route.firings:
        counts = [_firing(firing, not i) for i, firing in enumerate(route.firings[:_MOST_FIRINGS])]
        yield f"Until then, {_and(counts)}."


def _firing(firing: Firing, is_first: bool) -> str:
    fired, expected = rounded_apart(round(firing.fired, 2), firing.expected)
    fired = {"0": "never", "1": "once"}.get(fired, f"{fired} times")
    expected = expected if firing.expected >= _SELDOM else "hardly any"
    if is_first:
        return f"{firing.reaction} fires {fired} where its propensity would give {expected}"
    return f"{firing.reaction} {fired} (for {expected})"


def _exits(route: Route) -> Iterator[str]:
    ends = [f"{name} ({share:.0%})" for name, share in route.exits.items() if share >= 0.005]
    if ends:
        yield f"It ends in {_and(ends)}."


def _and(parts: list[str]) -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])}, and {parts[-1]}"
