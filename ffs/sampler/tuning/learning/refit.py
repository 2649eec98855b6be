"""A costly run goes on learning from its batches of production, which have far more trials than any round."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ffs.backends.contract import Backend, Stream
from ffs.problem.transition import Transition
from ffs.sampler.committor.fit import fit
from ffs.sampler.committor.model import committors_in, formula_of
from ffs.sampler.estimator.batch import BatchResult
from ffs.sampler.estimator.genealogy import Genealogy
from ffs.sampler.estimator.plan import Plan, Refitted
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.allocation import allocate, measure
from ffs.sampler.tuning.learning.loop import fit_settings
from ffs.sampler.tuning.learning.rounds import typical_states
from ffs.sampler.tuning.plans import with_committor


def refit(
    backend: Backend,
    transition: Transition,
    plan: Plan,
    batches: Sequence[BatchResult],
    trees: Sequence[Genealogy],
    stream: Stream,
) -> Refitted:
    """Return the plan with its main route's committor fitted to the `trees`, and its trials allotted by the `batches`.

    The other routes stay as they are, since most trials say nothing of them. A fit that breaks the backward equation
    is not used.
    """
    stages = measure(plan, batches)
    trees = [tree for tree in trees if tree.arrivals.any()]
    if not trees:
        return Refitted(plan, 0)
    way = typical_states(trees)
    committors = committors_in(plan.order, transition.network)
    highest = np.argmax([committor(way) for committor in committors], axis=0)
    main = committors.pop(int(np.bincount(highest).argmax()))
    # So many trials can be followed further than those of a round.
    settings = replace(
        fit_settings(transition, stages, sound=True),
        damping=constants.SOUND_FIT.damping,
        sweeps=constants.REFIT_SWEEPS,
        least_gain=0.0,
    )
    main = fit(backend, transition, trees, [0.0] * len(trees), way[:0], main, settings, committors, stream)
    if main.misfit <= constants.MISFIT:
        plan = with_committor(transition, plan, formula_of([main, *committors], transition.network), way)
    # Batches do not grow. One outlier can inflate the variance many times, and with it the memory of the genealogies.
    cost = float(stages.cost @ np.append(plan.trials, plan.replicates * plan.excursions))
    return Refitted(allocate(plan, stages, cost), main.events)
