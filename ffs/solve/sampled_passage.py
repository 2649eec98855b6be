"""One passage put to the sampler."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from ffs.backends.contract import Stream
from ffs.model.answer import Answer
from ffs.model.network import Network
from ffs.problem.passage import Passage
from ffs.sampler.attempts import SPARE_STREAM, Sampling
from ffs.sampler.estimator.obstacle import Obstacle
from ffs.sampler.estimator.plan import Tuned
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning.passages import Surveyed, first_survey, is_frequent, tune
from ffs.solve.mechanism.sampled import with_sampled_routes
from ffs.solve.proof import prove_passage
from ffs.solve.sampled_details import passage_answer
from ffs.solve.sampled_sensitivities import scoring_of, with_sensitivities
from ffs.solve.sampling import Sampler


class Sampled(NamedTuple):
    """The answer of one run of the sampler, with what its callers need to know of the first state."""

    answer: Answer
    trap: Mapping[str, float] | None = None  # the counts in a third state that stopped tuning
    correlation_time: float = 0.0


class Survey(NamedTuple):
    """A survey of a passage's first state that was made before its run, with the network that it simulated."""

    network: Network
    surveyed: Surveyed

    def fits(self, network: Network) -> bool:
        """Return whether it also holds for that network."""
        return (network.variables, network.reactions) == (self.network.variables, self.network.reactions)


def sample_passage(
    sampler: Sampler, passage: Passage, survey: Survey | None = None, least: float = 0.0, steady: bool = False
) -> Sampled:
    """Reduce the passage as far as is exact, and sample it.

    Args:
        sampler: The workers and the settings.
        passage: The problem.
        survey: Saves a survey, if it fits the reduced network.
        least: A rate below which the passage is not sampled, and gets the warning that it is negligible.
        steady: Whether passages begin in the steady state of the first state, and not where that is entered.
    """
    if proof := prove_passage(passage):
        return Sampled(proof)
    settings = sampler.settings
    plain = settings.method == "plain"
    part = lumped = passage.reduced().lumped()
    if not plain:  # plain simulation is asked for as a check, and so fires every reaction
        part = part.without_round_trips()

    def tuned(tasks: Tasks, stream: Stream) -> Tuned:
        transition = part.transition
        if survey and survey.fits(transition.network):
            surveyed = survey.surveyed
        else:
            surveyed = first_survey(tasks, transition, part.origin, stream)
        found = tune(
            tasks,
            transition,
            surveyed,
            part.order,
            part.interfaces,
            stream,
            plain,
            part.ends_in_a_state,
            least,
        )
        return found._replace(plan=replace(found.plan, entries=found.plan.basin)) if steady else found

    attempt = sampler.run(
        Sampling(
            part.transition,
            tuned,
            passage.stream(settings.seed),
            settings.error,
            learns=part.order is None,
            scoring=scoring_of(part, part.transition.network),
        )
    )
    answer = with_sensitivities(passage_answer(part, attempt, plain), part, attempt)
    if settings.mechanism:
        answer = with_sampled_routes(answer, sampler, lumped, part, attempt)
    if attempt.trap is None:
        return Sampled(answer, None, attempt.tuned.correlation_time if attempt.tuned else 0.0)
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
