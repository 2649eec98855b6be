"""A passage as a chain of steps over saddles, from stable point to stable point of the mean drift."""

from __future__ import annotations

import itertools
import math
import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ffs.action.chain import Steps
from ffs.action.error import fluctuations
from ffs.action.guesses import descent
from ffs.action.path import Path
from ffs.action.routes import Crossing, Refusal, Route, cross
from ffs.model.expr import Expr, Floats, apply
from ffs.model.network import Network
from ffs.model.reduction import relevant_part
from ffs.problem.drift import Drift
from ffs.problem.transition import Transition
from ffs.solve.other_ways import Fluctuations
from ffs.states.faces import live_part
from ffs.states.steady import Saddle, SteadyState, read_part, steady_states

_DRAWS = 400  # of the fluctuations about a fixed point
_OFTEN = 0.1  # the share of those that meets a condition, from which the point counts as within it
_WATCHED = 50.0  # times of growth, for which a side of a saddle with no stable point is followed
_NUDGE = 1e-3  # in ln(rate), for a derivative
_MOST_WAYS, _RARE_WAY = 8, 1e-3  # that are listed, and the least share of one beside the likeliest


class Refused(Exception):
    """Least action does not apply. The argument is the `Refusal`."""


class Step(NamedTuple):
    """The passage from one stable point over one saddle.

    Attributes:
        source: The number of the stable point.
        destination: The stable point beyond the saddle, or the number of the exit that is met there.
        descent: The times and the states of the drift beyond the saddle, as far as the destination.
        error: The standard error of ln(rate).
    """

    source: int
    destination: SteadyState | int
    crossing: Crossing
    descent: tuple[Floats, Floats]
    error: float


class Way(NamedTuple):
    """One sequence of steps from the first state to the second, each by one route, and its share of the passages."""

    share: float
    legs: tuple[tuple[Step, Route], ...]


@dataclass(frozen=True)
class SaddleChain:
    """The stable points that a passage can visit, and the steps from each.

    Attributes:
        network: The part of the model that can influence the passage. States hold its variables.
        wells: The stable points. The first `homes` lie in the first state, the one nearest the origin first.
        exits: The number of parts of the second state.
        relaxation: The slowest time scale of the drift at the first stable point.
    """

    network: Network
    wells: tuple[SteadyState, ...]
    homes: int
    steps: tuple[Step, ...]
    exits: int
    relaxation: float

    @cached_property
    def rates(self) -> Steps:
        count = len(self.wells)
        ends = (step.destination for step in self.steps)
        return Steps(
            sources=np.array([step.source for step in self.steps]),
            ends=np.array([count + end if isinstance(end, int) else self.wells.index(end) for end in ends]),
            log_rates=np.array([step.crossing.log_rate for step in self.steps]),
            wells=count,
            exits=self.exits,
        )

    @cached_property
    def start(self) -> int:
        """The stable point at which the first state is entered: the first of its own that borders on another."""
        rates = self.rates
        return int(rates.sources[rates.ends >= self.homes].min())

    @cached_property
    def weights(self) -> Floats:
        """-d ln(mean time) / d ln(rate) for each step. They add up to 1."""
        slower, faster = (
            np.array([self.rates.changed(k, h).first_passage(self.start)[0] for k in range(len(self.steps))])
            for h in (-_NUDGE, _NUDGE)
        )
        return (slower - faster) / (2 * _NUDGE)

    @cached_property
    def ways(self) -> list[Way]:
        """The likeliest ways from `start`, the likeliest first."""
        found = []
        for log_share, numbers in itertools.islice(self.rates.ways(self.start), _MOST_WAYS):
            choices = (
                [(step, *pair) for pair in zip(step.crossing.routes, step.crossing.shares, strict=True)]
                for step in (self.steps[number] for number in numbers)
            )
            for legs in itertools.product(*choices):
                share = math.exp(log_share) * math.prod(part for *_, part in legs)
                found.append(Way(share, tuple((step, route) for step, route, _ in legs)))
        found.sort(key=lambda way: -way.share)
        return [way for way in found[:_MOST_WAYS] if way.share > _RARE_WAY * found[0].share]

    def states(self, path: Path) -> Floats:
        """Return the states at the `points` of a path of least action."""
        return _states(self.network, self.wells[0].state, path.drift, path.points)


def saddle_chain(transition: Transition, origin: Floats, until: float = math.inf) -> SaddleChain:
    """Return the chain from the first state to the second.

    Raises `Refused`, or `TimeoutError` once `time.monotonic` has passed `until`.
    """
    part = relevant_part(transition.network, [transition.home, transition.target])
    if part.events or part.timers:
        raise Refused(Refusal.EVENTS)
    if any(name not in read_part(part).index for reaction in part.reactions for name, _ in reaction.change):
        raise Refused(Refusal.PILING_UP)
    with np.errstate(all="ignore"):
        origin = transition.network.project(origin, part)
        return _Landscape(replace(transition, network=part), origin, until).chain()


class _Landscape:
    """The steady states of a network, seen through the conditions of one passage."""

    def __init__(self, transition: Transition, origin: Floats, until: float) -> None:
        self._transition, self._origin, self._until = transition, origin, until
        self._exits = transition.exits or (transition.target,)
        self._found = steady_states(transition.network, origin, until)
        self._check_time()

    def chain(self) -> SaddleChain:
        network, wells, steps = self._transition.network, list(self._homes), []
        for number, well in enumerate(wells):  # the list grows as it is read
            for step in self._steps_from(number, well):
                steps.append(step)
                if not isinstance(step.destination, int) and step.destination not in wells:
                    wells.append(step.destination)
        if not any(isinstance(step.destination, int) for step in steps):
            raise Refused(Refusal.NO_SADDLE)
        whole = Drift(live_part(network, self._origin), self._origin)
        slowest = np.abs(np.linalg.eigvals(whole.jacobian(whole.reduced(wells[0].state))).real).min()
        chain = SaddleChain(
            network, tuple(wells), len(self._homes), tuple(steps), len(self._exits), 1 / max(slowest, 1e-300)
        )
        if any(chain.rates.first_passage(home)[0] == math.inf for home in range(chain.homes)):
            raise Refused(Refusal.TRAPPED)
        return chain

    @cached_property
    def _homes(self) -> list[SteadyState]:
        """The stable points in the first state, nearest the origin first."""
        wells = [well for well in self._found.stable if well.reachable]
        shares = [self._share(self._transition.home, well) for well in wells]
        homes = [well for well, share in zip(wells, shares, strict=True) if share > _OFTEN * max(shares)]
        if not homes:
            raise Refused(Refusal.NO_STABLE_POINT)
        return sorted(
            homes, key=lambda well: np.sum((well.state - self._origin) ** 2 / (1 + np.abs(well.state)))
        )

    def _steps_from(self, number: int, well: SteadyState) -> list[Step]:
        steps = [
            self._step(number, well, saddle)
            for saddle in self._found.saddles
            if well in saddle.sides
            and saddle.sides[0] is not saddle.sides[1]
            and saddle.absent == well.absent
        ]
        if not steps:
            return []
        if not min(steps, key=lambda step: step.crossing.barrier).crossing.is_direct:
            raise Refused(Refusal.NO_PATH)
        self._check_other_ways(well, [route for step in steps for route in step.crossing.routes])
        return [step for step in steps if step.crossing.is_direct]

    def _step(self, number: int, well: SteadyState, saddle: Saddle) -> Step:
        self._check_time()
        drift, home, target = _on_face(saddle), self._transition.home, self._transition.target
        crossing = cross(drift, self._point(drift, well), self._point(drift, saddle))
        if isinstance(crossing, Refusal):
            raise Refused(crossing)
        if any(self._holds(target, drift, route.path.middles).any() for route in crossing.routes):
            raise Refused(Refusal.NOT_A_BASIN)
        times, points = self._descent(saddle, forward=saddle.sides[0] is well)
        states = self._states(saddle.drift, points)
        destination, last = self._destination(states, saddle.sides[saddle.sides[0] is well])
        # Where a state begins close to the saddle, some that touch it would have turned back.
        error = crossing.error + self._share(target, saddle)
        if well in self._homes and isinstance(destination, int):
            if self._holds(home, saddle.drift, points[:last]).any():
                raise Refused(Refusal.NOT_A_BASIN)
            error += self._share(home, saddle)
        return Step(number, destination, crossing, (times[:last], states[:last]), error)

    def _descent(self, saddle: Saddle, forward: bool) -> tuple[Floats, Floats]:
        """Return the times and points of the drift on one side of a saddle."""
        drift, side = saddle.drift, saddle.sides[forward]
        start = saddle.point + (saddle.direction if forward else -saddle.direction)
        if side and (run := descent(drift, start, self._point(drift, side), saddle.point)):
            return run

        def runaway(_: float, y: Floats) -> float:
            return 1e3 * np.abs(saddle.point).max() - np.abs(y).max()

        runaway.terminal = True  # type: ignore[attr-defined]
        growth = np.linalg.eigvals(drift.jacobian(saddle.point)).real.max()
        flow = drift.flow(start, _WATCHED / growth, events=runaway)
        return flow.t, flow.y.T

    def _destination(self, states: Floats, side: SteadyState | None) -> tuple[SteadyState | int, int]:
        """Return the exit that a descent meets first, or else its stable point, and the number of states until then."""
        met = self._transition.network.evaluate(self._exits, states.round()) != 0
        if met.any():
            first = int(met.any(axis=1).argmax())
            return int(met[first].argmax()), first + 1
        if side is None:
            raise Refused(Refusal.NO_REST)
        shares = [self._share(condition, side) for condition in self._exits]
        return int(np.argmax(shares)) if max(shares) >= _OFTEN else side, len(states)

    def _check_other_ways(self, well: SteadyState, routes: list[Route]) -> None:
        """Refuse if a way out that is none of the routes competes with them."""
        around, home, target = Fluctuations(routes), self._transition.home, self._transition.target
        outside = target if well in self._homes else apply("or", home, target)
        if any(face.invadable and around.may_lose(face.absent) for face in self._found.stable):
            raise Refused(Refusal.EXTINCTION)
        if around.may_meet(lambda points: self._holds(outside, routes[0].path.drift, points)):
            raise Refused(Refusal.NOT_A_BASIN)
        if around.may_leave():
            raise Refused(Refusal.OTHER_ROUTE)

    def _share(self, condition: Expr, steady: SteadyState) -> float:
        """Return the share of the fluctuations about a steady state in which a condition holds."""
        drift = _on_face(steady)
        point = self._point(drift, steady)
        noise = np.random.default_rng(0).normal(size=(_DRAWS, len(point)))
        offsets = noise @ fluctuations(drift, point) if len(point) else noise
        return float(self._holds(condition, drift, point + offsets).mean())

    def _holds(self, condition: Expr, drift: Drift, points: Floats) -> np.ndarray:
        return self._transition.holds(condition, self._states(drift, points).round())

    def _states(self, drift: Drift, points: Floats) -> Floats:
        return _states(self._transition.network, self._origin, drift, points)

    def _point(self, drift: Drift, steady: SteadyState) -> Floats:
        return drift.reduced(self._transition.network.project(steady.state, drift.network))

    def _check_time(self) -> None:
        if time.monotonic() > self._until:
            raise TimeoutError


def _on_face(steady: SteadyState) -> Drift:
    """Return the drift of a steady state without the reactions that need a species that is absent for good."""
    drift = steady.drift
    if not steady.absent:
        return drift
    counts = np.where(np.isin(drift.network.variables, steady.absent), 0, drift.full(steady.point))
    rates = drift.rates(drift.reduced(counts))
    live = tuple(reaction for reaction, rate in zip(drift.network.reactions, rates, strict=True) if rate)
    return Drift(replace(drift.network, reactions=live), counts)


def _states(network: Network, origin: Floats, drift: Drift, points: Floats) -> Floats:
    """Return the variables of a network at points of the drift of a part of it."""
    counts, places = drift.full(points), [network.index[name] for name in drift.network.variables]
    states = np.tile(origin, (*points.shape[:-1], 1))
    states[..., places] = np.where(drift.moving, counts.clip(0), counts)
    return states
