"""One deadline put to the sampler, with the clock in the state."""

from __future__ import annotations

import math
from dataclasses import replace

from ffs.backends.contract import Stream
from ffs.model.answer import ALMOST_CERTAIN, FORWARD_FLUX, PLAIN_SIMULATION, Answer, Quantity
from ffs.problem.deadline import Deadline
from ffs.sampler.attempts import Sampling
from ffs.sampler.estimator.plan import Tuned
from ffs.sampler.estimator.production import Result
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning.deadlines import tune_deadline
from ffs.solve.sampled_details import bare_answer, reductions
from ffs.solve.sampled_sensitivities import scoring_of, with_sensitivities
from ffs.solve.sampling import Sampler

UNKNOWN_PROBABILITY = Quantity(interval=(0.0, 1.0))


def sample_deadline(sampler: Sampler, deadline: Deadline, least: float = 0.0) -> Answer:
    """Reduce the problem as far as is exact, and follow trajectories from the start to the deadline.

    A probability below `least` is not sampled, and gets the warning that it is negligible.
    """
    settings = sampler.settings
    part, forced = deadline.without_spectators().lumped(), settings.method == "plain"
    transition = part.clocked()
    # A plan that tuning chose must not be resumed as one that was forced, or the reverse.
    name = f"plain-by-{deadline.time!r}" if forced else f"by-{deadline.time!r}"

    def tuned(tasks: Tasks, stream: Stream) -> Tuned:
        return tune_deadline(tasks, transition, stream, forced or deadline.time == 0, least)

    def reported_error(result: Result) -> float:
        return _probability(result).relative_error or 0.0

    stream = deadline.stream(settings.seed, name)
    attempt = sampler.named(name).run(
        Sampling(
            transition,
            tuned,
            stream,
            settings.error,
            reported_error=reported_error,
            scoring=scoring_of(part, transition.network),
        )
    )
    answer = bare_answer(attempt)
    if attempt.result is None:
        return replace(answer, quantity=UNKNOWN_PROBABILITY)
    accumulator = attempt.result.accumulator
    answer = replace(
        answer,
        method=FORWARD_FLUX if accumulator.plan.learned else PLAIN_SIMULATION,
        quantity=_probability(attempt.result),
        notices=(*reductions(part), *answer.notices),
        effort=answer.effort._replace(replicates=accumulator.batches * accumulator.plan.replicates),
    )
    return with_sensitivities(answer, part, attempt)


def _probability(result: Result) -> Quantity:
    if not result.accumulator.plan.learned:
        return _counted(result)
    if (summary := result.summary) is None:
        return UNKNOWN_PROBABILITY
    value, high, low = (min(1 / x, ALMOST_CERTAIN) for x in (summary.mean_time, *summary.interval))
    return Quantity(value, summary.error, (low, high))


def _counted(result: Result) -> Quantity:
    """Return the share of plain trajectories that arrived, with its binomial interval (Clopper and Pearson 1934)."""
    from scipy.special import betaincinv

    plan = result.accumulator.plan
    count = result.accumulator.batches * plan.replicates * plan.excursions
    if not count:
        return UNKNOWN_PROBABILITY
    met = round(count / result.summary.mean_time) if result.summary else 0
    low = float(betaincinv(met, count - met + 1, 0.025)) if met else 0.0
    high = float(betaincinv(met + 1, count - met, 0.975)) if met < count else 1.0
    if not met:
        return Quantity(interval=(low, high))
    value = min(met, count - 0.5) / count  # that none failed does not prove it certain
    return Quantity(value, math.sqrt((1 - value) / value / count), (low, high))
