"""This lets pilots see past an SBML event, such as a division, and into the tails of its draws."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ffs.backends.contract import Outcome, Trials
from ffs.model.algebra import Linear
from ffs.model.draws import DISCRETE, at_centre, draws_in, law_number
from ffs.model.expr import TRUE, Expr, Floats, apply, const, substitute
from ffs.model.network import Event, Network
from ffs.problem.clocked import ClockedTransition
from ffs.problem.start_draws import leaning_starts
from ffs.problem.transition import Transition
from ffs.sampler.estimator.genealogy import Genealogy, Recorder, rooted
from ffs.sampler.estimator.population import Population
from ffs.sampler.estimator.ticking import with_ticks
from ffs.sampler.tuning.basin.survey import Basin
from ffs.sampler.tuning.distance import nearness

_NARROW = 0.05  # `sqrt(1 + (_NARROW x)^2)` is a parabola, for the x that occur
_DEPTHS = 0.45, 0.7, 0.9, 1.0  # the chances of the draws that are tried, as powers of the least that matters
# The least chances that can be computed, for counts and for other draws.
_LEAST_COUNT, _LEAST_QUANTILE = 1e-60, 1e-15
_DUE = 16  # the states, nearest to its trigger, in which an event is fired
_MOST_DRAWS = 4  # from which pilots go on
_STARTS = 2048  # that are drawn, to find the rare ones
_RARER = 30  # the factor in chance from one group of those to the next


def ticking(transition: Transition, pace: float) -> Transition:
    """Return the transition with its ageing as one more reaction. `pace` is its events in a unit of time."""
    network = transition.network
    return replace(transition, network=with_ticks(network, pace)) if network.ages else transition


def across_events(network: Network, order: Expr, states: Floats) -> Expr:
    """Return `order`, with the jump that each recurring event gives it spread over the cycle, as seen from `states`.

    A count that a division halves thus becomes a concentration. A pilot that climbed the count itself would end
    with every trial on the verge of division.
    """
    for event, nearing in _awaited(network, states):
        both = np.array([states, _fired(network, event, states, {})])
        (before, after), (near, reset) = np.moveaxis(network.evaluate([order, nearing], both), -1, 0)
        # How near the trigger is as a cycle begins: where the event leaves it, or else the furthest that is usual.
        first = reset[0] if np.allclose(reset, reset[0]) else np.quantile(near, 0.01)
        recurs = near.max() - first > -first / 4 > 0
        if recurs and (after != before).any() and np.isfinite(after - before).all():
            order += _product(network, states, after - before, 1 - near / first)
    return order


def rare_draws(transition: Transition, basin: Basin, least: float) -> list[Genealogy]:
    """Return events that are fired on purpose in the basin, each with one draw far in a tail.

    They are those that come nearest to the target. Their weights are rough rates, and about `least` or more.
    """
    network, found, rate = transition.network, list[tuple[float, Genealogy]](), basin.tries
    for event, nearing in _awaited(network, basin.states):
        states = basin.states[np.argsort(-transition.levels(nearing, basin.states), kind="stable")[:_DUE]]
        draws = draws_in(*dict(event.assignments).values())
        for node, upper, depth in itertools.product(draws, (0, 1), _DEPTHS):
            operands = network.evaluate(map(at_centre, node.args), states)
            values, chances = _tail(node, operands, upper, min(least / rate, 1.0), depth)
            fired = (
                _fired(network, event, s[None], {node: const(x)}) for s, x in zip(states, values, strict=True)
            )
            after = np.vstack(list(fired))
            after[:, : len(network.species)] = np.rint(after[:, : len(network.species)])
            valid = (after[:, : len(network.species)] >= 0).all() and (network.propensities(after) >= 0).all()
            if valid and chances.max() < 1e-2 and not _is_due(network, event, after):
                order = across_events(
                    network, nearness(network, transition.target, basin.states), basin.states
                )
                roots = rooted(states, rate)
                tree = after_jump(transition, roots, roots.front(), after, chances)
                found.append((-transition.levels(order, after).mean(), tree))
    return [tree for _, tree in sorted(found, key=lambda item: item[0])[:_MOST_DRAWS]]


def rare_starts(transition: Transition, least: float, random: np.random.Generator) -> list[Genealogy]:
    """Return starts before a deadline whose draws lie in their tails, grouped by how rare they are.

    No reaction leads from one value of such a draw to another, so trials teach a committor nothing of the others.
    """
    if not (isinstance(transition, ClockedTransition) and transition.draws):
        return []
    states, weights = leaning_starts(transition.network, transition.origin, _STARTS, transition.draws, random)
    depths = np.floor(np.log(weights) / -math.log(_RARER))
    groups = (depths == depth for depth in np.unique(depths[depths > 0]))
    return [rooted(states[own], chance) for own in groups if (chance := weights[own].sum() / _STARTS) > least]


def after_jump(
    transition: Transition, tree: Genealogy, starts: Population, after: Floats, chances: Floats
) -> Genealogy:
    """Return the genealogy with one more stage, in which its nodes `starts` jump to `after` with those `chances`."""
    arrived, ended = transition.network.evaluate([transition.target, transition.end], after).T != 0
    outcomes = np.select([arrived, ended], [Outcome.TARGET, Outcome.HOME], Outcome.ROSE)
    none = np.zeros(len(after))
    trials = Trials(after, outcomes, none, none, np.ones(len(after), np.int64), chances)
    recorder = Recorder(tree)
    recorder.add(starts.after(trials), trials, tree.stages[-1] + 1)
    return recorder.genealogy()


def after_extreme_draws(network: Network, states: Floats) -> Iterator[Floats]:
    """Yield a state after each event that is not due: with typical draws, and with each draw at either extreme."""
    for event, nearing in _awaited(network, states):
        state = states[[network.evaluate([nearing], states).argmax()]]
        choices: list[dict[Expr, Expr]] = [{}]
        for node, upper in itertools.product(draws_in(*dict(event.assignments).values()), (0, 1)):
            operands = network.evaluate(map(at_centre, node.args), state)
            choices.append({node: const(_tail(node, operands, upper, 0.0, 1.0)[0][0])})
        for drawn in choices:
            after = _fired(network, event, state, drawn)
            after[:, : len(network.species)] = np.rint(after[:, : len(network.species)])
            yield after


def _awaited(network: Network, states: Floats) -> Iterator[tuple[Event, Expr]]:
    """Yield the events whose trigger holds in none of the states, each with the nearness to it."""
    for event in network.events:
        if not _is_due(network, event, states):
            yield event, nearness(network, event.trigger, states)


def _is_due(network: Network, event: Event, states: Floats) -> bool:
    return bool(network.evaluate([event.trigger], states).any())


def _fired(network: Network, event: Event, states: Floats, drawn: dict[Expr, Expr]) -> Floats:
    """Return the states after the event, with a typical value for each draw that is not given: if none is, its mean."""
    after, sizes = states.copy(), dict(event.sizes)
    values = (
        at_centre(substitute(value, drawn), whole=bool(drawn)) * sizes.get(name, TRUE)
        for name, value in event.assignments
    )
    after[:, [network.index[name] for name, _ in event.assignments]] = network.evaluate(values, states)
    return after


def _tail(node: Expr, operands: Floats, upper: int, least: float, depth: float) -> tuple[Floats, Floats]:
    """Return, for each row of operands, a value in one tail of a draw, and the chance of that or beyond."""
    from ffs.backends.events.draws import inverses, outcomes  # numba is slow to import

    if (law := law_number(node)) >= DISCRETE:
        tails = np.full(len(operands), max(least, _LEAST_QUANTILE) ** depth)
        return inverses(law, operands, np.abs(upper - tails)), tails
    found = np.empty((2, len(operands)))
    for row, given in enumerate(operands):
        values, chances = (x[:: 1 - 2 * upper] for x in outcomes(law, given))
        beyond = np.cumsum(chances)
        at = np.abs(np.log(beyond) - depth * np.log(max(beyond[0], least, _LEAST_COUNT))).argmin()
        found[:, row] = values[at], beyond[at]
    return found[0], found[1]


def _product(network: Network, states: Floats, first: Floats, second: Floats) -> Expr:
    """Return the product of the linear forms that fit the two best, as ridges that a bias can follow."""
    centre, scale = states.mean(axis=0), states.std(axis=0)
    scale[scale <= 1e-9 * np.abs(centre)] = np.inf
    scale[network.room] = np.inf
    size, bends = float(np.sqrt(np.mean(first**2))), []
    first = first / size
    for values in (_NARROW * (first + second), _NARROW * (first - second)):
        slopes = np.linalg.lstsq((states - centre) / scale, values - values.mean(), rcond=1e-6)[0] / scale
        weights = {name: float(w) for name, w in zip(network.variables, slopes, strict=True) if w}
        form = Linear(weights, float(values.mean() - slopes @ centre))
        bends.append(apply("sqrt", 1.0 + apply("pow", form.expr(), 2.0)) * (0.5 * size / _NARROW**2))
    return bends[0] - bends[1]
