"""The routes of a passage that the master equation has solved, from paths drawn with its committor."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ffs.exact.cycle import Cycle
from ffs.exact.paths import Excursions
from ffs.model.answer import Answer
from ffs.model.mechanism import TransitionPaths, even_frames, stacked
from ffs.model.notices import Code
from ffs.problem.counting import reaction_groups
from ffs.problem.passage import Passage
from ffs.solve.mechanism.quantities import Quantities
from ffs.solve.mechanism.routes import FEWEST_FAMILIES, find_routes

_PATHS = 4000  # which gives each share to better than 1%
_JUMPS = 10**8  # the most jumps of all paths together, which takes some seconds
_NEGLIGIBLE = 1e-12  # a share of the time that does not move the first state's mean


def with_solved_routes(
    answer: Answer, passage: Passage, cycle: Cycle, excursions: Excursions, random: np.random.Generator
) -> Answer:
    """Return the answer with its routes. The committor is exact, so their errors are only those of drawing paths."""
    chain, space, committor = cycle.chain, cycle.space, excursions.committor_by_state
    groups = reaction_groups(space.network)
    group_of = np.full(len(space.network.reactions), len(groups))
    for number, reactions in enumerate(groups.values()):
        group_of[reactions] = number
    jump_groups = group_of[cycle.reactions]
    # By state and group, the chance that the next event belongs to the group.
    chances = sparse.csr_array(
        (chain.rates * excursions.stays[chain.sources], (chain.sources, jump_groups)),
        (chain.size, len(groups) + 1),
    )

    found, events = list[TransitionPaths](), 0
    for jumps in excursions.walk(random, _PATHS, _JUMPS):
        events += len(jumps)
        sources = chain.sources[jumps]
        visited, times = excursions.follow(jumps)
        q = committor[visited]
        # A path may cross a half several times. One crossing is drawn, and the state is interpolated within its jump.
        crossing = random.choice(np.flatnonzero(np.diff(q >= 0.5)))
        part = (0.5 - q[crossing]) / (q[crossing + 1] - q[crossing])
        ends, weights, kept = [crossing, crossing + 1], np.array([1 - part, part]), even_frames(len(visited))
        approach = sources[: crossing + 1]
        visits = sparse.csr_array((np.ones(len(approach)), approach, [0, len(approach)]), (1, chain.size))
        found.append(
            TransitionPaths(
                weights=np.array(1.0),
                families=np.array(len(found)),
                states=space.states[visited[kept]],
                times=times[kept] - times[ends] @ weights,
                halfway=space.states[visited[ends]],
                halfway_weights=weights,
                fired=np.bincount(jump_groups[jumps[: crossing + 1]], minlength=len(groups) + 1)[:-1].astype(
                    float
                ),
                expected=(visits @ chances).toarray()[0, :-1],
                expected_variances=np.zeros(len(groups)),
            )
        )
    answer = answer.with_more_effort(events)
    if len(found) < FEWEST_FAMILIES:
        cause = "There is no mechanism, since the master equation's paths have too many reactions to draw."
        return replace(answer, notices=(*answer.notices, Code.NO_MECHANISM.notice(cause)))
    stays = (cycle.times * cycle.hopeful)[: len(cycle.there)]
    usual = stays > _NEGLIGIBLE * stays.sum()
    quantities = Quantities(passage, space.network, space.states[cycle.there[usual]], stays[usual])
    return replace(answer, routes=find_routes(stacked(found), quantities, groups))
