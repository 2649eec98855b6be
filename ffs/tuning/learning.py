"""The adaptive loop, for one route: fit the committor, freeze a plan, run batches, and fit again."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ffs.backends.contract import Outcome, Stream
from ffs.committor.fit import fit
from ffs.committor.model import Committor, log_q
from ffs.model.ridge import log_sum_exp
from ffs.sampling.genealogy import Genealogy
from ffs.sampling.plan import Plan
from ffs.sampling.tasks import Tasks
from ffs.sampling.transition import Obstacle, Transition
from ffs.tuning.allocation import Stages
from ffs.tuning.basin import Basin
from ffs.tuning.constants import CONSTANTS
from ffs.tuning.experience import Experience
from ffs.tuning.pilot import Pilot
from ffs.tuning.plans import committor_plan
from ffs.tuning.rounds import Round, Route, run_round, typical_states
from ffs.tuning.seeking import seek_target
from ffs.tuning.shortcuts import find_shortcut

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
    transition, committors, last, brought = first
    experience, best, began = Experience(last.rate, last.trees), None, tasks.events
    plan, stages = last.plan, last.stages
    effort, rates, searched, sound, setbacks = 1.0, [last.rate], False, False, 0
    fewest = CONSTANTS.fewest_cycle_rounds if transition.network.ages else CONSTANTS.fewest_cheap_rounds
    for number in range(CONSTANTS.most_rounds):
        tasks.report("learning", number / CONSTANTS.most_rounds)
        if best:  # a fit that went wrong is not built on, nor one from which every next goes wrong
            afresh = setbacks and not setbacks % _SETBACKS and len(best.committors) == 1
            base = () if afresh else best.committors
            committors, plan = _refit(
                tasks, transition, basin, experience, base, stages, stream.child(number, 0), sound
            )
        as_brought = brought and not number
        caution = 0.0 if sound or as_brought else CONSTANTS.caution
        plan = replace(plan, bias=plan.bias and replace(plan.bias, caution=caution))
        before, last = last, run_round(tasks, transition, plan, stages, stream.child(number, 1), effort)
        setbacks = setbacks + 1 if best and _worse(last, best.round) else 0
        if best is None or not setbacks:
            best = Route(transition, committors, last)
        tasks.rough_rate = best.round.rate + least / CONSTANTS.negligible
        if last.plain_is_cheaper(basin):
            break
        rates.append(last.rate)
        spent, sound = tasks.events - began, _sound(last) and not experience.falls_short(last.rate)
        done = as_brought and _serves(last)
        widening = (
            committors[0].widening > CONSTANTS.widening
            and last.rate > least / CONSTANTS.negligible * CONSTANTS.minor
        )
        done = (
            done
            or _stays_below(least, rates)
            or (_enough(before, last, number + 1, spent, least, fewest) and not widening)
        )
        if not searched and best.round.rate > least / 4 and (done or sound or number >= _SHORTCUT_BY):
            searched, others = True, [committor for route in known for committor in route.committors]
            if shortcut := find_shortcut(tasks, basin, best, others, stream.child(number, 3)):
                best, done, sound = best._replace(committors=(*best.committors, shortcut)), False, False
        if done:
            break

        experience.visit(last.trees)
        if last.rate:
            experience.add(last.rate, last.trees)
            stages = last.stages
        else:
            rate, trees = _completed(tasks, transition, basin, last, stream.child(number, 2))
            if not experience.falls_short(rate, CONSTANTS.useless):
                experience.add(rate, trees)
        if before.rate and last.rate and number > 1 and last.variance > _noisy(spent):
            effort = min(1.7 * effort, CONSTANTS.most_effort)
        elif last.variance < _noisy(spent) / 3:
            effort = max(effort / 1.7, 1.0)
    assert best is not None
    # A route that only seems negligible, under a poor committor, would be left out of the sum.
    poor = best.round.rate <= least and best.round.stages.leak > CONSTANTS.leak
    excess = max(CONSTANTS.pilot_excess, CONSTANTS.excess_memories * basin.memory)
    if first.round.rate > least and (poor or best.round.rate < first.round.rate / excess):
        raise Obstacle(
            "poor-order-parameter",
            "Pilots found a way to the second state, but no order parameter could be learned for it, and a time that "
            "left it out might be far too long. Try another seed, give an order parameter, or use --method exact.",
        )
    return best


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
    path = stages.cost[:-1].sum()
    rows = int(np.clip(30 * math.sqrt(path), CONSTANTS.fit.rows, CONSTANTS.most_rows))
    # With the milder ceilings, one seed in five missed a route by which a division loses a plasmid.
    wary = len(transition.causes(transition.target)) > CONSTANTS.wary_variables or bool(
        transition.network.events
    )
    settings = CONSTANTS.sound_fit if sound and not wary else CONSTANTS.fit
    sweeps = settings.sweeps if before else CONSTANTS.draft_sweeps
    settings = replace(settings, rows=rows, path=float(path), sweeps=sweeps, wary=wary)
    evidence, shortcuts = (experience.trees, experience.shortfalls, experience.visited), before[1:]
    own = tasks.run(fit, transition, *evidence, before[0] if before else None, settings, shortcuts, stream)
    order = log_sum_exp([committor.formula(transition.network) for committor in (own, *shortcuts)])
    return (own, *shortcuts), committor_plan(transition, basin, order, typical_states(experience.trees[-1:]))


def _serves(first: Round) -> bool:
    """A committor that a pilot brought is then kept: trials say less of a very rare reaction than its search did."""
    return (
        first.rate > 0 and first.stages.leak <= CONSTANTS.leak and first.stages.least_cost < CONSTANTS.cheap
    )


def _stays_below(least: float, rates: Sequence[float]) -> bool:
    """A pilot may underrate a route by far, but then the rounds soon find much more."""
    earlier = max(rates[:-2], default=0.0)
    return max(rates) < min(least, earlier * math.exp(CONSTANTS.underrated))


def _enough(before: Round, last: Round, rounds: int, events: int, least: float, fewest: int) -> bool:
    """Whether the rate has settled, and another round would cost more than it saves."""
    # What a sound committor has yet to learn shows in its surprise, so a route far below that will stay there.
    hope = last.rate * math.exp(min(2 * max(last.stages.surprise, 0) + CONSTANTS.hopeless, 600))
    if last.stages.leak < CONSTANTS.far_short and 0 < hope < least:
        return True
    if rounds < (fewest if events < CONSTANTS.cheap_events else 2):
        return False
    share = last.rate / (last.rate + least / CONSTANTS.negligible + 1e-300)  # of the routes so far
    if not _settled(before, last, CONSTANTS.leniency * max(rounds - 5, 0) + (share < CONSTANTS.minor)):
        return False
    cost = last.stages.least_cost * share**2
    cautious = last.plan.bias and last.plan.bias.caution and last.plan.biased and share > CONSTANTS.minor
    pays = cost > CONSTANTS.cheap and events < CONSTANTS.tuning_share * 100 * cost
    blurred = events < CONSTANTS.cheap_events and last.variance * share**2 > CONSTANTS.sound_variance
    return not (cautious or pays or blurred)


def _sound(last: Round) -> bool:
    """Whether its rate is about what its committor foresaw."""
    return max(last.stages.leak, last.stages.surprise / 2) < CONSTANTS.far_short


def _noisy(events: int) -> float:
    """The relative variance above which rounds grow. Two noisy ones can agree on a route that is far from the best."""
    return CONSTANTS.sound_variance if events < CONSTANTS.cheap_events else CONSTANTS.noisy_round


def _settled(before: Round, after: Round, leniency: float) -> bool:
    if not (before.rate and after.rate) or after.stages.leak > CONSTANTS.leak:
        return False
    if after.stages.surprise > CONSTANTS.surprise + 1.5 * math.sqrt(after.variance) + leniency:
        return False
    noise = min(3 * math.sqrt(before.variance + after.variance), 5 * math.sqrt(after.variance), 1.5)
    return abs(math.log(after.rate / before.rate)) < 0.1 + noise + leniency


def _worse(new: Round, old: Round) -> bool:
    """Clearly so. A poor committor makes a rate too low far more often than too high."""
    lower = new.rate <= old.rate * math.exp(-3 * math.sqrt(old.variance + new.variance) - 1)
    dearer = new.stages.least_cost > 2 * old.stages.least_cost and new.rate < 3 * old.rate
    # A rough round seems cheap, since it has yet to meet what it overlooks.
    sound = old.variance < CONSTANTS.sound_variance and old.stages.leak <= CONSTANTS.leak
    return bool(old.rate and (lower or (dearer and sound)))
