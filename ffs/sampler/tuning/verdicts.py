"""What the rounds of learning show: whether a committor is sound, which is the best, and when to stop."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ffs.sampler.tuning.constants import CONSTANTS
from ffs.sampler.tuning.rounds import Round


def is_sound(last: Round) -> bool:
    """Whether its rate is about what its committor foresaw."""
    return max(last.stages.leak, last.stages.surprise / 2) < CONSTANTS.far_short and not last.misfits


def is_worse(new: Round, old: Round) -> bool:
    """Clearly so. A poor committor makes a rate too low far more often than too high, and then seems cheap."""
    if not old.rate or not new.rate:
        return bool(old.rate)
    gain, noise = math.log(new.rate / old.rate), 3 * math.sqrt(old.variance + new.variance)
    if gain <= -noise - 1:
        return True
    if new.misfits != old.misfits:
        return new.misfits and gain < noise + 1
    # A rough round seems cheap too, since it has yet to meet what it overlooks.
    precise = old.variance < CONSTANTS.sound_variance and old.stages.leak <= CONSTANTS.leak
    return precise and new.stages.least_cost > 2 * old.stages.least_cost and gain < min(noise, 1.1)


def serves(first: Round) -> bool:
    """A committor that a pilot brought is then kept: trials say less of a very rare reaction than its search did."""
    return (
        first.rate > 0 and first.stages.leak <= CONSTANTS.leak and first.stages.least_cost < CONSTANTS.cheap
    )


def stays_below(least: float, rates: Sequence[float]) -> bool:
    """A pilot may underrate a route by far, but then the rounds soon find much more. Those that died show nothing."""
    earlier = max(rates[:-2], default=0.0)
    return any(rates[1:]) and max(rates) < min(least, earlier * math.exp(CONSTANTS.underrated))


def is_enough(before: Round, last: Round, rounds: int, events: int, least: float, fewest: int) -> bool:
    """Whether the rate has settled, and another round would cost more than it saves."""
    share = last.rate / (last.rate + least / CONSTANTS.negligible + 1e-300)  # of the routes so far
    if last.misfits or (last.widening > CONSTANTS.widening and share > CONSTANTS.minor):
        return False
    # What a sound committor has yet to learn shows in its surprise, so a route far below that will stay there.
    hope = last.rate * math.exp(min(2 * max(last.stages.surprise, 0) + CONSTANTS.hopeless, 600))
    if last.stages.leak < CONSTANTS.far_short and 0 < hope < least:
        return True
    if rounds < (fewest if events < CONSTANTS.cheap_events else 2):
        return False
    if not _settled(before, last, CONSTANTS.leniency * max(rounds - 5, 0) + (share < CONSTANTS.minor)):
        return False
    cost = last.stages.least_cost * share**2
    cautious = last.plan.bias and last.plan.bias.caution and last.plan.biased and share > CONSTANTS.minor
    pays = cost > CONSTANTS.cheap and events < CONSTANTS.tuning_share * 100 * cost
    blurred = events < CONSTANTS.cheap_events and last.variance * share**2 > CONSTANTS.sound_variance
    return not (cautious or pays or blurred)


def next_effort(effort: float, before: Round, last: Round, rounds: int, events: int) -> float:
    """Rounds grow while they are noisy. Two noisy ones can agree on a route that is far from the best."""
    noisy = CONSTANTS.sound_variance if events < CONSTANTS.cheap_events else CONSTANTS.noisy_round
    if before.rate and last.rate and rounds > 2 and last.variance > noisy:
        return min(1.7 * effort, CONSTANTS.most_effort)
    return max(effort / 1.7, 1.0) if last.variance < noisy / 3 else effort


def _settled(before: Round, after: Round, leniency: float) -> bool:
    if not (before.rate and after.rate) or after.stages.leak > CONSTANTS.leak:
        return False
    if after.stages.surprise > CONSTANTS.surprise + 1.5 * math.sqrt(after.variance) + leniency:
        return False
    noise = min(3 * math.sqrt(before.variance + after.variance), 5 * math.sqrt(after.variance), 1.5)
    return abs(math.log(after.rate / before.rate)) < 0.1 + noise + leniency
