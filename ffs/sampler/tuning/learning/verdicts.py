"""These rules read the rounds of learning: whether a committor is sound, which is the best, and when to stop."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ffs.sampler.tuning import constants
from ffs.sampler.tuning.learning.rounds import Round


def is_sound(last: Round) -> bool:
    """Return whether a round's rate is about what its committor foresaw."""
    misjudged = max(last.stages.overrating, last.stages.underrating / 2)
    return misjudged < constants.FAR_SHORT and not last.misfits


def is_worse(new: Round, old: Round) -> bool:
    """Return whether the new round's committor is clearly worse than the old one's.

    A poor committor makes a rate too low far more often than too high, and then seems cheap. So the rate comes first.
    """
    if not old.rate or not new.rate:
        return bool(old.rate)
    gain, noise = math.log(new.rate / old.rate), 3 * math.sqrt(old.variance + new.variance)
    if gain <= -noise - 1:
        return True
    if new.misfits != old.misfits:
        return new.misfits and gain < noise + 1
    # A rough round seems cheap too, since it has yet to meet what it overlooks.
    precise = old.variance < constants.PRECISE_VARIANCE and old.stages.overrating <= constants.OVERRATING
    return precise and new.stages.least_cost > 2 * old.stages.least_cost and gain < min(noise, 1.1)


def stays_below(least: float, rates: Sequence[float]) -> bool:
    """Return whether a route's rate has stopped rising, and is below `least`. The first rate is its pilot's.

    A pilot may underrate a route by far, but then the rounds soon find much more. Those that died show nothing.
    """
    earlier = max(rates[:-2], default=0.0)
    return any(rates[1:]) and max(rates) < min(least, earlier * math.exp(constants.UNDERRATED))


def is_learned(rounds: Sequence[Round], events: int, others: float, fewest: int) -> bool:
    """Return whether a route's rate has settled, under a committor that can be trusted with the full bias.

    Args:
        rounds: All of the route's rounds so far.
        events: What they took. Learning goes on while that is little beside the cost of production.
        others: The rate of the other routes. Less is asked of a route with a minor share.
        fewest: The fewest cheap rounds.
    """
    last, is_cheap = rounds[-1], events < constants.CHEAP_EVENTS
    if last.misfits or len(rounds) < (fewest if is_cheap else 2):
        return False
    share = last.rate / (last.rate + others + 1e-300)
    is_minor = share < constants.MINOR
    was_cautious = bool(last.plan.biased and last.plan.bias and last.plan.bias.caution)
    is_blurred = is_cheap and last.variance * share**2 > constants.PRECISE_VARIANCE
    if events < constants.TUNING_SHARE * last.stages.least_cost * (share / 0.1) ** 2:
        return False
    leniency = constants.LENIENCY * max(len(rounds) - 5, 0) + is_minor
    return _has_settled(rounds[-2], last, leniency) and (is_minor or not was_cautious) and not is_blurred


def next_effort(effort: float, rounds: Sequence[Round], events: int) -> float:
    """Return the size of the next round. Rounds grow while they are noisy, since two such can agree on a poor way."""
    last = rounds[-1]
    noisy = constants.PRECISE_VARIANCE if events < constants.CHEAP_EVENTS else constants.NOISY_VARIANCE
    if len(rounds) > 2 and rounds[-2].rate and last.rate and last.variance > noisy:
        return min(1.7 * effort, constants.MOST_EFFORT)
    return max(effort / 1.7, 1.0) if last.variance < noisy / 3 else effort


def _has_settled(before: Round, last: Round, leniency: float) -> bool:
    """Return whether the last round's rate agrees with its committor's forecast, and with the round before."""
    if not (before.rate and last.rate) or last.stages.overrating > constants.OVERRATING:
        return False
    if last.stages.underrating > constants.UNDERRATING + 1.5 * math.sqrt(last.variance) + leniency:
        return False
    noise = min(3 * math.sqrt(before.variance + last.variance), 5 * math.sqrt(last.variance), 1.5)
    return abs(math.log(last.rate / before.rate)) < 0.1 + noise + leniency
