"""Look where the trials do not go. A committor confirms its own mistakes: what it underrates, it never visits.

Excursions climb each quantity that the rate laws read, and rare reactions are fired by hand. Neither depends on the
committor. Probes then show whether the states so reached lead to the target more often than it says.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Backend, Outcome, Stream, Trials
from ffs.model.algebra import Linear, linear_forms
from ffs.model.expr import Expr, Floats, names, walk
from ffs.model.graphs import breadth_first
from ffs.problem.transition import Transition
from ffs.sampler.committor.model import log_q
from ffs.sampler.estimator.genealogy import Genealogy, Recorder, rooted
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.population import join
from ffs.sampler.estimator.simulator import Simulator
from ffs.sampler.tuning.basin import Basin
from ffs.sampler.tuning.constants import CONSTANTS
from ffs.sampler.tuning.cycles import across_events

_DEPTHS, _PROBES, _SEGMENTS = 6, 8, 120  # of an excursion that are probed; from each; that a probe may take
_RARE = 0.02  # firings in the basin's memory
_SOONER = 1 / 3
_MOST_FORCED, _FORCED = 48, 24  # detours; states in each


def directions(transition: Transition, basin: Basin) -> list[Expr]:
    """The linear forms that the relevant laws read, up and down, the slowest first."""
    network = transition.network
    relevant = {network.variables[i] for i in transition.causes(transition.target)}
    laws = [r.propensity for r in network.reactions if relevant.intersection(name for name, _ in r.change)]
    forms = linear_forms(laws)
    rows: dict[tuple[tuple[str, float], ...], None] = {}
    for node in walk(laws, forms.__contains__):
        if node in forms and (weights := forms[node].weights):
            unit = weights[min(weights)]
            rows[tuple(sorted((name, round(w / unit, 9)) for name, w in weights.items()))] = None
    matrix = np.zeros((len(network.variables), len(rows)))
    for i, row in enumerate(rows):
        matrix[[network.index[name] for name, _ in row], i] = [weight for _, weight in row]
    values = basin.states @ matrix
    spreading = network.shares(basin.states[:: len(basin.states) // 64 + 1]) @ (network.changes @ matrix) ** 2
    # A form with only a few values, such as the state of a gene, is explored by the basin itself or by rare reactions.
    counted = np.array([len(np.unique(column)) > 2 for column in values.T], bool)
    ranked = [i for i in np.argsort(-values.var(axis=0) / (spreading + 1e-300), kind="stable") if counted[i]]
    chosen = [Linear(dict(list(rows)[i])).expr() for i in ranked[: CONSTANTS.directions]]
    chosen = [across_events(network, form, basin.states) for form in chosen]
    return [signed for form in chosen for signed in (form, -form)] + _toward_absent(
        transition, basin, relevant
    )


def _toward_absent(transition: Transition, basin: Basin, relevant: set[str]) -> list[Expr]:
    """For each catalyst that is mostly absent, and each such species of the target that is several steps away:
    nearness to it along the reactions that make it.
    """
    network = transition.network
    present = dict(zip(network.variables, (basin.states > 0).mean(axis=0), strict=True))
    scarce = {name for name in network.species if basin.states[:, network.index[name]].max() <= 3}
    sources: dict[str, set[str]] = {name: set() for name in network.species}
    catalysts: dict[str, None] = {}
    for reaction in network.reactions:
        change = dict(reaction.change)
        for name in (name for name, step in change.items() if step > 0):
            sources[name] |= {other for other, step in change.items() if step < 0} & scarce
        if relevant.intersection(change):
            catalysts |= {
                name: None for name in names(reaction.propensity) if name in scarce and name not in change
            }
    forms = []
    wanted = catalysts | {name: None for name in names(transition.target) if name in scarce}
    for absent in [name for name in wanted if present[name] < 0.05][: CONSTANTS.directions]:
        distances = breadth_first([absent], lambda name: sorted(sources[name]))
        if (farthest := max(distances.values())) > 1 or absent in catalysts:
            forms.append(Linear({name: farthest + 1.0 - far for name, far in distances.items()}).expr())
    return forms


def stops(tree: Genealogy) -> list[Genealogy]:
    """The genealogy, cut short at a few depths."""
    stages = np.unique(tree.stages[(tree.outcomes == Outcome.ROSE) & (tree.stages > 0)])
    return [tree.until(stage) for stage in stages[::-1][:: len(stages) // _DEPTHS + 1]]


def peaks(transition: Transition, tree: Genealogy) -> list[Genealogy]:
    """The genealogy, cut short where any reaction fires most: for some, that is only just past a threshold."""
    cuts = [tree.until(stage) for stage in np.unique(tree.stages[tree.outcomes == Outcome.ROSE])]
    flows = [
        front.weights @ transition.network.usable_rates(front.states) for front in map(Genealogy.front, cuts)
    ]
    return [cuts[i] for i in np.unique(np.argmax(flows, axis=0)) if i]


def sooner(transition: Transition, trees: Sequence[Genealogy]) -> list[Genealogy]:
    """Return the genealogies as if all in them had happened in a fraction of the time, if only the deadline tells.

    A way to the target that was found shortly before the deadline is usually open much earlier too.
    """
    network = transition.network
    if network.clock is None or network.switches or network.ages:
        return []
    scale = np.where(np.arange(len(network.variables)) == network.clock, _SOONER, 1.0)
    return [tree._replace(states=tree.states * scale) for tree in trees]


def at_rest(basin: Basin) -> Genealogy:
    """The basin's states, as if a pilot had just started."""
    return rooted(basin.states[:: len(basin.states) // 128 + 1], basin.pace / basin.memory)


def rate_of(detour: Genealogy) -> float:
    last = (detour.stages == detour.stages[-1]) & np.isin(detour.outcomes, (Outcome.ROSE, Outcome.TARGET))
    return float(detour.weights[last].sum())


def forced(
    transition: Transition,
    basin: Basin,
    trees: Sequence[Genealogy],
    least: float,
    random: np.random.Generator,
) -> list[Genealogy]:
    """The `trees`, whose weights are rates, each followed by a rare reaction. Reactions take turns, likeliest first."""
    network, fronts = transition.network, [tree.front() for tree in trees]
    rates = network.usable_rates(join(fronts).states)
    firings = rates / (rates.sum(axis=1, keepdims=True) + 1e-300) * basin.memory
    firings *= abs(network.changes[:, transition.causes(transition.target)]).sum(axis=1) > 0
    parts = np.split(firings * (firings < _RARE), np.cumsum([len(front.weights) for front in fronts])[:-1])
    flows = np.array([front.weights @ part for front, part in zip(fronts, parts, strict=True)])
    turns = np.argsort(np.argsort(-flows, axis=0, kind="stable"), axis=0)
    chosen = [i for i in np.lexsort((-flows.ravel(), turns.ravel())) if flows.flat[i] > least][:_MOST_FORCED]
    found = []
    for i, reaction in (divmod(int(pair), len(network.reactions)) for pair in chosen):
        chances, flow, none = parts[i][:, reaction], flows[i, reaction], np.zeros(_FORCED)
        rows = random.choice(len(chances), _FORCED, p=fronts[i].weights * chances / flow)
        starts = fronts[i].take(rows)._replace(weights=flow / _FORCED / chances[rows])
        after = starts.states + network.steps([reaction])
        arrived, ended = network.evaluate([transition.target, transition.end], after).T != 0
        outcomes = np.select([arrived, ended], [Outcome.TARGET, Outcome.HOME], Outcome.ROSE)
        trials, recorder = (
            Trials(after, outcomes, none, none, np.ones(_FORCED, np.int64), chances[rows]),
            Recorder(trees[i]),
        )
        recorder.add(starts.after(trials), trials, trees[i].stages[-1] + 1)
        found.append(recorder.genealogy())
    return [tree for tree in found if rate_of(tree)]  # a reaction into the region to avoid is no detour


class Starts(NamedTuple):
    """A few states from the end of each of several detours."""

    states: Floats  # [detour, probe, variable]
    weights: Floats  # [detour, probe]: each detour's rate, shared among them


def starts_of(detours: Sequence[Genealogy], random: np.random.Generator) -> Starts:
    states, weights = [], []
    for tree in detours:
        last = (tree.stages == tree.stages[-1]) & np.isin(tree.outcomes, (Outcome.ROSE, Outcome.TARGET))
        rate = rate_of(tree)
        states.append(random.choice(tree.states[last], _PROBES, p=tree.weights[last] / rate) * 1.0)
        weights.append(np.full(_PROBES, rate / _PROBES))
    return Starts(np.array(states), np.array(weights))


class Probes(NamedTuple):
    expected: Floats  # [detour]: the rate through it, by the plan's committor
    found: Floats  # and by its probes
    events: int


def probe(backend: Backend, transition: Transition, plan: Plan, starts: Starts, stream: Stream) -> Probes:
    """Biased trials keep their worth where the committor is right, and gain where it underrates them.

    Those of a detour are resampled as they go. What it gains may need a long run of luck, such as a promoter that
    stays open.
    """
    simulator, stage = Simulator(backend, transition, stream, plan.order), plan.stage(1)
    states, weights, count = starts.states.copy(), np.log(starts.weights), len(starts.states)
    first = log_q(transition.levels(plan.order, states)) + weights
    worth, events, running = first.copy(), np.zeros(count), np.arange(count)
    ended = np.full(count, -math.inf)  # the worth that has arrived
    for _ in range(_SEGMENTS):
        trials = simulator.step(
            states[running].reshape(-1, states.shape[-1]), plan.memory // 4 + 20, bias=stage.bias
        )
        outcomes, levels, factors, fired = (
            x.reshape(-1, _PROBES) for x in (trials.outcomes, trials.levels, trials.weights, trials.events)
        )
        after = weights[running] + np.log(factors + 1e-300)
        arrivals = _log_sum(np.where(outcomes == Outcome.TARGET, after, -math.inf))
        ended[running] = np.logaddexp(ended[running], arrivals)
        going = np.isin(outcomes, (Outcome.TIRED, Outcome.STRAYED))
        worth[running] = np.where(going, after + log_q(np.where(going, levels, 0.0)), -math.inf)
        total = _log_sum(worth[running])
        events[running] += fired.mean(axis=1)
        gain = total - _log_sum(first[running])
        memories = np.where(gain > 0.5, 3 + gain / 2, 1.0)  # it is followed for as long as it gains
        on = (gain > -3) & (total > ended[running]) & (events[running] < memories * plan.memory + 60)
        if not len(running := running[on]):
            break
        shares = np.exp(worth[running] - total[on, None]).cumsum(axis=1)
        points = (np.arange(_PROBES) + simulator.random.random((len(running), 1))) / _PROBES * shares[:, -1:]
        rows = np.flatnonzero(on)[:, None] * _PROBES + (shares[:, None] <= points[..., None]).sum(axis=2)
        states[running] = trials.states[rows]
        weights[running] = total[on, None] - math.log(_PROBES) - log_q(trials.levels[rows])
    expected = np.maximum(first, np.log(starts.weights) + plan.interface(0))
    return Probes(
        np.exp(expected).sum(axis=1), np.exp(np.logaddexp(ended, _log_sum(worth))), simulator.events
    )


def _log_sum(logs: Floats) -> Floats:
    return np.logaddexp.reduce(logs, axis=1)


def let_go(backend: Backend, transition: Transition, plan: Plan, stream: Stream) -> Probes:
    """Run states from along the way without a bias, which would carry trials through a third state unseen."""
    assert plan.bias is not None
    simulator = Simulator(backend, transition, stream, plan.order)
    simulator.finish(plan.bias.reference[::5], plan.patience, core=plan.core)
    return Probes(np.zeros(0), np.zeros(0), simulator.events)
