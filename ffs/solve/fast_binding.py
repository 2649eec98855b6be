"""A model whose events are nearly all fast binding is sampled with that binding slowed, at two speeds or more.

The logarithm of the answer is at first linear in 1 / speed, so two speeds give that of the model itself. The
correction also tests the method: while it is too large the speed is raised, in the end to the model's own.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeVar

from ffs.model.answer import ALMOST_CERTAIN, Answer, Exit, Quantity, Sensitivity
from ffs.model.network import Network
from ffs.model.notices import Code
from ffs.model.wording import listed, number
from ffs.problem.deadline import Deadline
from ffs.problem.fast_binding import FastBinding, choose_fast_binding, events_left, reversible_steps
from ffs.problem.passage import Passage
from ffs.problem.problem import Problem
from ffs.problem.rare_turns import quickening
from ffs.problem.reach import why_unreachable
from ffs.problem.round_trips import can_change
from ffs.problem.stiffness import round_trips_to_skip, visited_states
from ffs.solve.chain import PairTime
from ffs.solve.hazard import probability_of
from ffs.solve.sampling import Sampler
from ffs.states.steady import steady_states

P = TypeVar("P", bound=Problem)
Detail = TypeVar("Detail", Exit, Sensitivity)

# The lowest speed, and the factor from each to the next. Much below it, binding no longer averages over its neighbours.
_FIRST_SPEED, _RATIO = 4.0, 4.0
# In events. The several runs, their tighter target and their longer laws cost about that much.
_LEAST_SAVING = 8.0
_MOST_REACTIONS = 160  # beyond which the kernel is slow on such laws
# The error targets of the first run and of each later one, as shares of the user's. Together they meet that.
_TARGETS = 1.2, 0.65
_UNSURE = 0.5  # the share of the correction that is added to the error, since the line bends


class Speeds(NamedTuple):
    """The binding to slow, and the share of the events that is left at each speed which saves enough."""

    binding: FastBinding
    left: Mapping[float, float]

    @property
    def cost(self) -> float:
        """Roughly what the runs cost in all, as a share of one at the model's own speed."""
        return _LEAST_SAVING * max(list(self.left.values())[:3])


def find_speeds(problem: Problem) -> Speeds | None:
    """Return None unless slowing some binding saves far more than any exact reduction. No seed has a say in that."""
    part = problem.without_spectators()
    transition, network = part.transition, part.transition.network
    is_plain = not (network.settings or network.events) and len(network.reactions) <= _MOST_REACTIONS
    if not (is_plain and problem.model.source.coarse_grain and (steps := reversible_steps(network))):
        return None
    states = visited_states(transition, part.origin)
    speed = _FIRST_SPEED * _RATIO
    choose = functools.partial(choose_fast_binding, network, states=states, speed=speed)

    def left(binding: FastBinding, speed: float) -> float:
        return events_left(network, binding.slowed(network, speed), states)

    if not (binding := choose(steps)) or left(binding, speed) * _LEAST_SAVING > 1:
        return None
    if (lumped := part.lumped()) is not part and not find_speeds(lumped):
        return None  # the binding only changes forms that are sampled by their total
    # A threshold that a mere flicker of binding can meet is met the sooner, the faster that binding is.
    harmless = [step for step in steps if not can_change(step, transition.target)]
    if harmless != steps and not _is_decided_first(part, binding) and not (binding := choose(harmless)):
        return None
    round_trips = round_trips_to_skip(transition, part.origin)
    exact = events_left(network, round_trips.skipped([]), states) if round_trips else 1.0
    shares, speed = {}, _FIRST_SPEED
    least = quickening(transition, binding, states) / 2
    while speed < least and left(binding, speed) * _LEAST_SAVING < exact:
        speed *= 2
    while (share := left(binding, speed)) * _LEAST_SAVING < exact:
        shares[speed], speed = share, speed * _RATIO
    return Speeds(binding, shares) if len(shares) > 1 else None


def sample_with_fast_binding(sample: Callable[[Sampler, P], Answer], sampler: Sampler, problem: P) -> Answer:
    """Return `sample(sampler, problem)`, or its limit from runs with slower binding if those are far cheaper."""
    settings = sampler.settings
    if settings.method == "plain" or problem.guided or not (speeds := find_speeds(problem)):
        return sample(sampler, problem)
    answers: list[Answer] = []
    best = None
    for speed in speeds.left:
        error = min(settings.target * _TARGETS[bool(answers)], 0.5)
        own = replace(settings, error=error, mechanism=settings.mechanism and bool(answers))
        slowed = _slowed(problem, speeds.binding, speed)
        answers.append(sample(replace(sampler, settings=own).named(f"speed-{speed:g}"), slowed))
        if len(answers) > 1 and all(answer.quantity.value for answer in answers[-2:]):
            best = _limit(problem, answers[-2], answers[-1], speeds.binding, speed)
            if best.converged and (best.quantity.relative_error or 0.0) <= settings.target:
                return _with_cost(replace(best, target=settings.target), answers)
        if answers[-1].timed_out or (len(answers) > 1 and not any(one.converged for one in answers[-2:])):
            break
    else:
        answers.append(sample(sampler, problem))
        if answers[-1].quantity.is_known or not answers[-1].timed_out:
            return _with_cost(answers[-1], answers)
    last = answers[-1]
    if best is None:
        untested = Code.FAST_BINDING.notice(f"{_said(speeds.binding)} The error of that is not known.")
        return _with_cost(replace(last, notices=(untested, *last.notices)), answers)
    return _with_cost(replace(best, warnings=last.warnings, target=settings.target), answers)


def _is_decided_first(problem: Problem, binding: FastBinding) -> bool:
    """Return whether a passage is decided before it meets the target.

    The model must stay in the target, and the binding alone must not lead there from the start or from a saddle.
    """
    if not isinstance(problem, Passage):
        return False
    network, target = problem.transition.network, problem.transition.target
    starts = [problem.origin]
    if not problem.ends_in_a_state:
        found = steady_states(network, problem.origin)
        if not any(problem.transition.holds(target, point.state.round()) for point in found.stable):
            return False
        starts += [point.state.round() for point in found.saddles]
    alone = binding.alone(network)
    return all(why_unreachable(alone, start, target) for start in starts)


def _slowed(problem: P, binding: FastBinding, speed: float) -> P:
    def slow(network: Network) -> Network:
        return binding.slowed(network, speed)

    transition = replace(problem.transition, network=slow(problem.transition.network))
    return replace(problem, transition=transition, variants=problem.reduced_variants(slow), speed=speed)


def _limit(problem: Problem, slower: Answer, faster: Answer, binding: FastBinding, speed: float) -> Answer:
    """Return the faster run's answer, moved to infinite speed. Its exits and sensitivities only gain an error."""
    (old, old_error), (new, new_error) = (_logarithm(problem, one.quantity) for one in (slower, faster))
    correction = (new - old) / (_RATIO - 1)
    noise = math.hypot(_RATIO * new_error, old_error) / (_RATIO - 1)
    value, error = new + correction, math.hypot(noise, _UNSURE * correction)
    is_deadline = isinstance(problem, Deadline)
    how = Code.FAST_BINDING.notice(
        f"{_said(binding)} At {speed / _RATIO:g} and {speed:g} times the speed of the reactions around it, the "
        f"result was {number(slower.quantity.value)} and {number(faster.quantity.value)}. It is extrapolated from "
        "those to the model's own speed, and its error includes that."
    )
    return replace(
        faster,
        quantity=probability_of(math.exp(value), error)
        if is_deadline
        else PairTime(value, error, ()).quantity(),
        warnings=faster.warnings or slower.warnings,
        notices=(how, *faster.notices),
        exits=faster.exits and dict(_widened(slower.exits, faster.exits)),
        sensitivities=faster.sensitivities and dict(_widened(slower.sensitivities, faster.sensitivities)),
        factors=None,
    )


def _logarithm(problem: Problem, quantity: Quantity) -> tuple[float, float]:
    """Return that of a mean time, or of a probability's cumulative hazard, with its standard error."""
    value, error = quantity.value or 0.0, quantity.relative_error or 0.0
    if not isinstance(problem, Deadline):
        return math.log(value), error
    hazard = -math.log1p(-min(value, ALMOST_CERTAIN))
    return math.log(hazard), error * value / math.exp(-hazard) / hazard


def _widened(
    slower: Mapping[str, Detail] | None, faster: Mapping[str, Detail]
) -> Iterator[tuple[str, Detail]]:
    """Yield each value of the faster run, with the correction that it lacks added to its error."""
    for name, found in faster.items():
        (value, error), old = found, (slower or faster)[name][0]
        if value is not None and error is not None and old is not None:
            found = found._replace(error=math.hypot(error, (value - old) / (_RATIO - 1)))
        yield name, found


def _said(binding: FastBinding) -> str:
    return (
        f"Most reactions only change {listed(binding.species)} back and forth. That binding was slowed, which keeps "
        "its equilibrium."
    )


def _with_cost(answer: Answer, runs: list[Answer]) -> Answer:
    events, seconds = (
        sum(x) for x in zip(*((run.effort.events, run.effort.seconds) for run in runs), strict=True)
    )
    return replace(answer, effort=answer.effort._replace(events=events, seconds=seconds))
