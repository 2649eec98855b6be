"""The last step of a route may be a brief excursion of a fast variable, on a background that moves slowly.

ln q is then flat in that variable but for its rare values, which a route's own trials hardly see and its model cannot
follow. Such excursions are climbed from along the route, and get a committor of their own.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ffs.backends.contract import Outcome, Stream
from ffs.sampler.committor.fit import fit
from ffs.sampler.committor.model import Committor, log_total
from ffs.sampler.estimator.genealogy import Genealogy, rooted
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning.basin import Basin
from ffs.sampler.tuning.constants import CONSTANTS
from ffs.sampler.tuning.distance import nearness
from ffs.sampler.tuning.moves import memory_of, recoil_of
from ffs.sampler.tuning.pilot import Effort, Pilot, run_pilot
from ffs.sampler.tuning.rounds import Route

_BRIEF = 4  # the basin's memory, over the time in which the distance to the target relaxes
_DEPTHS, _STARTS = 10, 64


def find_shortcut(
    tasks: Tasks, basin: Basin, route: Route, others: Sequence[Committor], stream: Stream
) -> Committor | None:
    """Its committor, if the route has one that neither it nor the `others` foresee."""
    transition, last = route.transition, route.round
    order = nearness(transition.network, transition.target, basin.states)
    memory, longest = memory_of(transition, order, basin.states), basin.memory / _BRIEF
    if memory > longest and recoil_of(transition, order, basin.states) > longest:
        return None
    memory = min(memory, longest)

    tree, random, tries, starts = route.as_rates(), stream.child(0).generator(), [], []
    stages = np.unique(tree.stages[(tree.outcomes == Outcome.ROSE) & (tree.stages < tree.stages[-1])])
    stride = len(stages) // _DEPTHS + 1
    for stage in stages[::-stride]:
        length = tree.events[tree.stages == stage + 1].sum() / last.plan.trials[stage + 1]
        tries.append(stride * max(length / memory, 1))
        starts.append(_roots(tree.until(stage), random))
    brief, effort = basin._replace(memory=int(3 * memory) + 10), Effort(_STARTS, 2.0, untilted=0, retries=2)
    calls = [
        (transition, brief, order, roots, effort._replace(least=1e-6 * last.rate / count), stream.child(1, i))
        for i, (roots, count) in enumerate(zip(starts, tries, strict=True))
    ]
    pilots, known = list(tasks.map(run_pilot, calls)), [*route.committors, *others]
    rate = sum(
        pilot.rate * count for pilot, count in zip(pilots, tries, strict=True) if _unseen(known, pilot)
    )
    if not rate > CONSTANTS.negligible * last.rate:
        return None

    def fitted(trees: list[Genealogy], before: Committor | None, stream: Stream) -> Committor:
        settings, rivals = replace(CONSTANTS.fit, from_basin=False), route.committors if before else ()
        return tasks.run(
            fit, transition, trees, [0.0] * len(trees), tree.states[:0], before, settings, rivals, stream
        )

    # Where the pilots were not, the first fit may be far too high. The route's own trials put that right.
    trees = [pilot.tree for pilot in pilots if pilot.rate]
    return fitted([*trees, tree], fitted(trees, None, stream.child(2)), stream.child(3))


def _roots(tree: Genealogy, random: np.random.Generator) -> Genealogy:
    """A new genealogy that begins where `tree` ends."""
    front = tree.front()
    total = front.weights.sum()
    return rooted(random.choice(front.states, _STARTS, p=front.weights / total), total)


def _unseen(known: Sequence[Committor], pilot: Pilot) -> bool:
    """Whether the committors expect far less than the pilot found, even from its last interface."""
    tree = pilot.tree
    front = tree.until(tree.stages[tree.outcomes == Outcome.ROSE].max()).front()
    found = tree.weights[tree.arrivals & (tree.stages >= tree.stages[front.nodes[0]])].sum()
    return bool(
        found > math.exp(CONSTANTS.underrated) * front.weights @ np.exp(log_total(known, front.states))
    )
