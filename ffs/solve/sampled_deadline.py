"""Sample the way to one deadline, with the clock in the state."""

from __future__ import annotations

import math
from dataclasses import replace

from ffs.problem.transition import Obstacle
from ffs.results.probabilities import ALMOST_CERTAIN, Probability
from ffs.results.record import FORWARD_FLUX, PLAIN_SIMULATION
from ffs.sampler.estimator.production import Result, produce
from ffs.sampler.tuning.deadlines import tune_deadline
from ffs.solve.sampling import Sampler

_TUNING, _PRODUCTION = range(2)  # streams


def sample_directly(sampler: Sampler, time: float) -> Probability:
    deadline, forced = sampler.question.deadline(time), sampler.settings.method == "plain"
    unknown = Probability(sampler.question.to, time, None, None, (0.0, 1.0), None)
    # A plan that tuning chose must not be resumed as one that was forced, or the reverse.
    with sampler.run(f"{'plain-' * forced}by-{time!r}", deadline.network) as (tasks, stream, planned):
        try:
            plan = planned(lambda: tune_deadline(tasks, deadline, stream.child(_TUNING), forced or time == 0))
        except Obstacle as obstacle:
            return replace(unknown, warnings=(obstacle.notice,), events=tasks.events)

        def counted_error(result: Result) -> float:
            return 0.0 if plan.learned else _counted(unknown, result).relative_error or 0.0

        result = produce(
            tasks, deadline, plan, sampler.error, stream.child(_PRODUCTION), False, counted_error
        )
    accumulator, summary = result.accumulator, result.summary
    row = replace(
        unknown,
        method=FORWARD_FLUX if plan.learned else PLAIN_SIMULATION,
        warnings=result.doubts,
        events=plan.events + accumulator.events,
        replicates=accumulator.batches * plan.replicates,
    )
    if not plan.learned:
        return _counted(row, result)
    if summary is None:
        return row
    value, high, low = (min(1 / x, ALMOST_CERTAIN) for x in (summary.mean_time, *summary.interval))
    return replace(row, probability=value, relative_error=summary.error, interval=(low, high))


def _counted(row: Probability, result: Result) -> Probability:
    """Plain trajectories are independent, so the binomial law gives the interval (Clopper and Pearson 1934)."""
    from scipy.special import betaincinv

    plan = result.accumulator.plan
    count = result.accumulator.batches * plan.replicates * plan.cycles
    if not count:
        return row
    met = round(count / result.summary.mean_time) if result.summary else 0
    low = float(betaincinv(met, count - met + 1, 0.025)) if met else 0.0
    high = float(betaincinv(met + 1, count - met, 0.975)) if met < count else 1.0
    if not met:
        return replace(row, interval=(low, high))
    value = min(met, count - 0.5) / count  # that none failed does not prove it certain
    error = math.sqrt((1 - value) / value / count)
    return replace(row, probability=value, relative_error=error, interval=(low, high))
