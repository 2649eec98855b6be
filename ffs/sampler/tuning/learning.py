"""The adaptive loop, for one route: fit the committor, freeze a plan, run batches, and fit again."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ffs.backends.contract import Outcome, Stream
from ffs.model.notices import Code
from ffs.model.ridge import log_sum_exp
from ffs.problem.transition import Transition
from ffs.sampler.committor.fit import fit
from ffs.sampler.committor.model import Committor, log_q
from ffs.sampler.estimator.genealogy import Genealogy
from ffs.sampler.estimator.obstacle import Obstacle, with_rough_rate
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning import verdicts
from ffs.sampler.tuning.allocation import Stages
from ffs.sampler.tuning.basin import Basin
from ffs.sampler.tuning.constants import CONSTANTS
from ffs.sampler.tuning.experience import Experience
from ffs.sampler.tuning.pilot import Pilot
from ffs.sampler.tuning.plans import committor_plan
from ffs.sampler.tuning.rounds import Round, Route, run_round, typical_states
from ffs.sampler.tuning.seeking import seek_target
from ffs.sampler.tuning.shortcuts import find_shortcut

_SETBACKS = 3  # rounds in a row that are worse than the best, after which a committor is drafted anew
_SHORTCUT_BY = 2  # the round after which a shortcut is looked for, if none was sound before


def draft(tasks: Tasks, transition: Transition, basin: Basin, pilot: Pilot, stream: Stream) -> Route:
    stages = Stages.of_pilot(pilot)
    if own := pilot.committor:
        plan = committor_plan(
            transition, basin, own.formula(transition.network), typical_states([pilot.tree])
        )
        return Route(
            transition, (own,), Round(plan, stages, pilot.rate, math.inf, [pilot.tree]), brought=True
        )
    committors, plan = _refit(
        tasks, transition, basin, Experience(pilot.rate, [pilot.tree]), (), stages, stream
    )
    return Route(transition, committors, Round(plan, stages, pilot.rate, math.inf, [pilot.tree]))


def learn(
    tasks: Tasks, basin: Basin, first: Route, known: Sequence[Route], least: float, stream: Stream
) -> Route:
    """The loop ends when it no longer pays, or when the rate has settled below `least`."""
    learner = _Learner(tasks, basin, first, known, least)
    for number in range(CONSTANTS.most_rounds):
        tasks.report("learning", number / CONSTANTS.most_rounds)
        with with_rough_rate(lambda: learner.rough_rate):
            if learner.step(stream.child(number)):
                break
    best = learner.best
    # A route that only seems negligible, under a poor committor, would be left out of the sum.
    poor = best.round.rate <= least and (best.round.stages.leak > CONSTANTS.leak or best.round.misfits)
    excess = max(CONSTANTS.pilot_excess, CONSTANTS.excess_memories * basin.memory)
    lost = first.round.rate > least and (poor or best.round.rate < first.round.rate / excess)
    if lost or not best.round.rate:
        raise Obstacle(
            Code.POOR_ORDER_PARAMETER,
            "Pilots found a way to the target, but no order parameter could be learned for it, and a result that "
            "left it out might be far off. Try another seed, give an order parameter, or use --method exact.",
        )
    return best._replace(round=best.round._replace(least_rate=learner.least_rate))


class _Learner:
    def __init__(
        self, tasks: Tasks, basin: Basin, first: Route, known: Sequence[Route], least: float
    ) -> None:
        self._tasks, self._basin, self._transition = tasks, basin, first.transition
        self._known, self._least, self._began = known, least, tasks.events
        self._experience = Experience(first.round.rate, first.round.trees)
        self.best, self._last, self._stages = first, first.round, first.round.stages
        self.rough_rate = 0.0  # of all routes, by the best round so far
        self.least_rate = 0.0  # that any round has shown
        self._rates, self._effort = [first.round.rate], 1.0
        self._setbacks = 0  # rounds in a row that were worse than the best
        self._sound = self._sought_shortcut = False

    @property
    def _rounds(self) -> int:
        return len(self._rates) - 1

    def step(self, stream: Stream) -> bool:
        """One round. Returns whether it was the last."""
        as_brought, before = self.best.brought and not self._rounds, self._last
        last = self._run_round(as_brought, stream)
        if last.plain_is_cheaper(self._basin):
            return True
        spent = self._tasks.events - self._began
        fewest = (
            CONSTANTS.fewest_cycle_rounds if self._transition.network.ages else CONSTANTS.fewest_cheap_rounds
        )
        done = (
            (as_brought and verdicts.serves(last))
            or verdicts.stays_below(self._least, self._rates)
            or verdicts.is_enough(before, last, self._rounds, spent, self._least, fewest)
        )
        due = done or self._sound or self._rounds > _SHORTCUT_BY
        if not (due and self._add_shortcut(stream.child(3))) and done:
            return True
        self._remember(last, stream.child(2))
        self._effort = verdicts.next_effort(self._effort, before, last, self._rounds, spent)
        return False

    def _run_round(self, as_brought: bool, stream: Stream) -> Round:
        tasks, transition, first = self._tasks, self._transition, not self._rounds
        committors, plan = self.best.committors, self.best.round.plan
        if not first:  # a fit that went wrong is not built on, nor one from which every next goes wrong
            afresh = self._setbacks and not self._setbacks % _SETBACKS and len(committors) == 1
            evidence = self._experience, () if afresh else committors, self._stages
            committors, plan = _refit(tasks, transition, self._basin, *evidence, stream.child(0), self._sound)
        caution = 0.0 if self._sound or as_brought else CONSTANTS.caution
        plan = replace(plan, bias=plan.bias and replace(plan.bias, caution=caution))
        last = run_round(tasks, transition, plan, self._stages, stream.child(1), self._effort)
        last = self._last = last._replace(misfit=committors[0].misfit, widening=committors[0].widening)

        self._setbacks = self._setbacks + 1 if not first and verdicts.is_worse(last, self.best.round) else 0
        if not self._setbacks:
            self.best = Route(transition, committors, last)
        self._rates.append(last.rate)
        self._sound = verdicts.is_sound(last) and not self._experience.falls_short(last.rate)
        self.least_rate = max(self.least_rate, last.least_rate)
        self.rough_rate = self.best.round.rate + self._least / CONSTANTS.negligible
        return last

    def _add_shortcut(self, stream: Stream) -> bool:
        """It is sought once, for a route that matters."""
        if self._sought_shortcut or not self.best.round.rate > self._least / 4:
            return False
        self._sought_shortcut, others = True, [c for route in self._known for c in route.committors]
        if shortcut := find_shortcut(self._tasks, self._basin, self.best, others, stream):
            self.best, self._sound = self.best._replace(committors=(*self.best.committors, shortcut)), False
        return shortcut is not None

    def _remember(self, last: Round, stream: Stream) -> None:
        self._experience.visit(last.trees)
        if last.rate:
            self._experience.add(last.rate, last.trees)
            self._stages = last.stages
        else:
            rate, trees = _completed(self._tasks, self._transition, self._basin, last, stream)
            if not self._experience.falls_short(rate, CONSTANTS.useless):
                self._experience.add(rate, trees)


def _completed(
    tasks: Tasks, transition: Transition, basin: Basin, failed: Round, stream: Stream
) -> tuple[float, list[Genealogy]]:
    """The trials died out. A pilot goes on from where they seemed best placed, and shows how far the target is."""
    tree = max(failed.trees, key=lambda tree: tree.stages[-1])
    rose = tree.outcomes == Outcome.ROSE
    chances = np.exp(log_q(transition.levels(failed.plan.order, tree.states[rose] * 1.0)))
    worth = np.bincount(tree.stages[rose], tree.weights[rose] * chances)
    summit = np.flatnonzero(worth >= worth.max() / 3)[-1]
    pilot = tasks.run(seek_target, transition, basin, tree.until(summit), 0.0, stream)
    return pilot.rate / failed.time * len(failed.trees), [pilot.tree]


def _refit(
    tasks: Tasks,
    transition: Transition,
    basin: Basin,
    experience: Experience,
    before: Sequence[Committor],
    stages: Stages,
    stream: Stream,
    sound: bool = False,
) -> tuple[tuple[Committor, ...], Plan]:
    """The first committor anew, beside that of any shortcut. The dearer a path, the more is spent on the fit."""
    rows = int(np.clip(30 * math.sqrt(stages.path), CONSTANTS.fit.rows, CONSTANTS.most_rows))
    # With the milder ceilings, one seed in five missed a route by which a division loses a plasmid.
    wary = len(transition.causes(transition.target)) > CONSTANTS.wary_variables or bool(
        transition.network.events
    )
    settings = CONSTANTS.sound_fit if sound and not wary else CONSTANTS.fit
    sweeps = settings.sweeps if before else CONSTANTS.draft_sweeps
    settings = replace(settings, rows=rows, path=stages.path, sweeps=sweeps, wary=wary)
    evidence, shortcuts = (experience.trees, experience.shortfalls, experience.visited), before[1:]
    own = tasks.run(fit, transition, *evidence, before[0] if before else None, settings, shortcuts, stream)
    order = log_sum_exp([committor.formula(transition.network) for committor in (own, *shortcuts)])
    return (own, *shortcuts), committor_plan(transition, basin, order, typical_states(experience.trees[-1:]))
