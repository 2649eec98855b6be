"""Exploratory climbs push each slow quantity that the rate laws read, up and down, wherever the target may be."""

from __future__ import annotations

import numpy as np

from ffs.backends.contract import Stream
from ffs.model.algebra import Linear, coefficients, linear_forms
from ffs.model.expr import Expr, names, walk
from ffs.model.graphs import breadth_first
from ffs.problem.transition import Transition
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.basin.survey import Basin
from ffs.sampler.tuning.pilots.climb import SMALLEST, Effort, Pilot, run_pilot
from ffs.sampler.tuning.pilots.events import across_events, rare_draws, rare_starts
from ffs.sampler.tuning.pilots.seeking import seek_targets
from ffs.sampler.tuning.routes import detours

_RAREST = 3  # the rare reactions of the basin from which a cheap pilot starts, whatever probes say of them
# The most molecules in the basin of a species that may be a state of a gene, or a step toward one.
_SCARCE = 3
# The share of the basin's states in which such a species may be present, and still be sought.
_MOSTLY_ABSENT = 0.05


def explore(
    tasks: Tasks, transition: Transition, basin: Basin, direct: Pilot, least: float, stream: Stream
) -> list[Pilot]:
    """Return a climb in each direction, and pilots toward the target from rare draws and from the rarest reactions.

    Each ends where its rate falls below `least`, or becomes negligible beside that of the `direct` pilot.
    """
    least, orders = max(least, constants.NEGLIGIBLE * direct.rate), directions(transition, basin)
    events = constants.CLIMB_WORK / max(len(orders), 4) * basin.correlation_events + 1e5
    effort = Effort(constants.CLIMB_TRIALS, constants.CLIMB_STEP, 0, 1, max(least, SMALLEST), events)
    calls = [(transition, basin, order, None, effort, stream.child(0, i)) for i, order in enumerate(orders)]
    starts = rare_draws(transition, basin, least) + rare_starts(
        transition, least, stream.child(3).generator()
    )
    if direct.rate and direct.events * len(transition.network.reactions) < constants.CHEAP_PILOT:
        random = stream.child(1).generator()
        starts += detours.forced(transition, basin, [detours.at_rest(basin)], least, random)[-_RAREST:]
    onward = [(transition, tree) for tree in starts]
    return [*tasks.map(run_pilot, calls), *seek_targets(tasks, basin, onward, least, stream.child(2))]


def directions(transition: Transition, basin: Basin) -> list[Expr]:
    """Return the order parameters of the climbs."""
    network = transition.network
    relevant = {network.variables[i] for i in transition.causes(transition.target)}
    forms = [across_events(network, form, basin.states) for form in _slow_forms(transition, basin, relevant)]
    return [signed for form in forms for signed in (form, -form)] + _toward_absent(
        transition, basin, relevant
    )


def _slow_forms(transition: Transition, basin: Basin, relevant: set[str]) -> list[Expr]:
    """Return the slowest of the linear forms that are read by the laws which change a `relevant` species."""
    network = transition.network
    laws = [r.propensity for r in network.reactions if relevant.intersection(name for name, _ in r.change)]
    forms = linear_forms(laws)
    distinct: dict[tuple[tuple[str, float], ...], None] = {}
    for node in walk(laws, forms.__contains__):
        if node in forms and (weights := forms[node].weights):
            unit = weights[min(weights)]
            distinct[tuple(sorted((name, round(w / unit, 9)) for name, w in weights.items()))] = None
    rows = [Linear(dict(row)) for row in distinct]
    matrix = coefficients(rows, network.index, len(rows))[:-1]
    values = basin.states @ matrix
    spreading = network.shares(basin.states[:: len(basin.states) // 64 + 1]) @ (network.changes @ matrix) ** 2
    slowest_first = np.argsort(-values.var(axis=0) / (spreading + 1e-300), kind="stable")
    # A form with only two values, such as the state of a gene, is explored by the basin itself or by rare reactions.
    counted = [i for i in slowest_first if len(np.unique(values[:, i])) > 2]
    return [rows[i].expr() for i in counted[: constants.CLIMB_DIRECTIONS]]


def _toward_absent(transition: Transition, basin: Basin, relevant: set[str]) -> list[Expr]:
    """Return the nearness to each species that is mostly absent, along the reactions that make it.

    That is done for catalysts, and for species of the target's condition that are several steps away.
    """
    network = transition.network
    present = dict(zip(network.variables, (basin.states > 0).mean(axis=0), strict=True))
    scarce = {name for name in network.species if basin.states[:, network.index[name]].max() <= _SCARCE}
    sources: dict[str, set[str]] = {name: set() for name in network.species}
    catalysts: dict[str, None] = {}
    for reaction in network.reactions:
        change = dict(reaction.change)
        for name in (name for name, step in change.items() if step > 0):
            sources[name] |= {other for other, step in change.items() if step < 0} & scarce
        if relevant.intersection(change):
            read = names(reaction.propensity)
            catalysts |= dict.fromkeys(name for name in read if name in scarce and name not in change)
    wanted = catalysts | dict.fromkeys(name for name in names(transition.target) if name in scarce)
    forms = []
    for absent in [name for name in wanted if present[name] < _MOSTLY_ABSENT][: constants.CLIMB_DIRECTIONS]:
        distances = breadth_first([absent], lambda name: sorted(sources[name]))
        if (farthest := max(distances.values())) > 1 or absent in catalysts:
            forms.append(Linear({name: farthest + 1.0 - far for name, far in distances.items()}).expr())
    return forms
