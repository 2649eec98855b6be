"""One passage put to the sampler."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ffs.backends.contract import Stream
from ffs.model.answer import Answer
from ffs.problem.passage import Passage
from ffs.sampler.attempts import SPARE_STREAM, Sampling
from ffs.sampler.estimator.obstacle import Obstacle
from ffs.sampler.estimator.plan import Tuned
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning.planning import is_frequent, tune
from ffs.solve.mechanism.sampled import with_sampled_routes
from ffs.solve.proof import prove_passage
from ffs.solve.sampled_details import passage_answer
from ffs.solve.sampling import Sampler


class Sampled(NamedTuple):
    answer: Answer
    trap: Mapping[str, float] | None = None  # the counts in a third state that stopped tuning


def sample_passage(sampler: Sampler, passage: Passage) -> Sampled:
    """Reduce the passage as far as is exact, and sample it."""
    if proof := prove_passage(passage):
        return Sampled(proof)
    settings = sampler.settings
    plain = settings.method == "plain"
    part = lumped = passage.reduced().lumped()
    if not plain:  # plain simulation is asked for as a check, and so fires every reaction
        part = part.without_round_trips()

    def tuned(tasks: Tasks, stream: Stream) -> Tuned:
        return tune(
            tasks,
            part.transition,
            part.origin,
            part.order,
            part.interfaces,
            stream,
            plain,
            part.ends_in_a_state,
        )

    attempt = sampler.run(
        Sampling(
            part.transition, tuned, passage.stream(settings.seed), settings.error, learns=part.order is None
        )
    )
    answer = passage_answer(part, attempt, plain)
    if settings.mechanism:
        answer = with_sampled_routes(answer, sampler, lumped, part, attempt)
    if attempt.trap is None:
        return Sampled(answer)
    counts = dict(zip(part.transition.network.variables, attempt.trap, strict=True))
    return Sampled(answer, part.lumping.spread(counts))


def sample_if_frequent(sampler: Sampler, passage: Passage) -> Answer | None:
    """Return None if the passage is too rare for plain simulation, which shows its first state to be metastable."""
    part, stream = passage.reduced().lumped(), passage.stream(sampler.settings.seed).child(SPARE_STREAM)
    with sampler.named("survey").tasks(part.transition.network) as tasks:
        try:
            if not is_frequent(tasks, part.transition, part.origin, stream):
                return None
        except Obstacle as obstacle:
            return Answer(warnings=(obstacle.notice,)).with_more_effort(tasks.events)
    return sample_passage(sampler, passage).answer
