"""An attempt is tuning and production. One whose order parameter is in doubt is followed by another, tuned afresh."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ffs.model.notices import Code, Notice
from ffs.sampler.estimator.production import Result
from ffs.sampler.estimator.statistics import Summary

MOST_ATTEMPTS = 3
_BAD_LUCK = {Code.POOR_ORDER_PARAMETER, Code.NOT_CONVERGING, Code.INCONSISTENT}  # what another seed may mend


class Attempt(NamedTuple):
    result: Result | None  # None if tuning found no plan
    doubts: tuple[Notice, ...]
    events: int
    target: float  # the error that it aimed for
    replaceable: bool
    trap: Mapping[str, float] | None = None  # counts in a third state that stopped tuning
    earlier_seconds: float = 0.0  # that it took before it was resumed

    @property
    def summary(self) -> Summary | None:
        return self.result.summary if self.result else None

    @property
    def timeouts(self) -> tuple[Notice, ...]:
        return tuple(doubt for doubt in self.doubts if doubt.code == Code.OUT_OF_TIME)

    @property
    def calls_for_another(self) -> bool:
        unlucky = any(doubt.code in _BAD_LUCK for doubt in self.doubts)
        return self.replaceable and unlucky and not self.timeouts


def reported(attempts: Sequence[Attempt]) -> Attempt:
    """The last, if it ran to a result. Or else the most precise, with its doubts. It bears the cost of them all."""
    kept = last = attempts[-1]
    if last.timeouts or not last.summary:
        kept = min(reversed(attempts), key=lambda one: one.summary.error if one.summary else math.inf)
    return kept._replace(
        doubts=kept.doubts if kept is last else kept.doubts + last.timeouts,
        events=sum(attempt.events for attempt in attempts),
        earlier_seconds=sum(attempt.earlier_seconds for attempt in attempts),
    )


def retuning_notices(attempts: Sequence[Attempt]) -> tuple[Notice, ...]:
    found = [
        (f"{attempt.summary.mean_time:.2g} ± {attempt.summary.error:.0%}" if attempt.summary else "no time")
        + (f" ({attempt.doubts[0].code})" if attempt.doubts else "")
        for attempt in attempts
    ]
    message = (
        "An order parameter was in doubt, so another was learned afresh. "
        f"The attempts gave {', '.join(found)}. Only one of them is reported."
    )
    return (Notice(Code.RETUNED, message),) if len(attempts) > 1 else ()
