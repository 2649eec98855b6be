"""The time between two states may hang on an exit that the run of a lifetime seldom or never took.

Such exits get a run of their own, in which a trial fails at every other exit. Its mean time is the time that is spent
in the state for one such exit.
"""

from __future__ import annotations

import hashlib
import itertools
import math
from collections.abc import Container, Mapping
from dataclasses import replace
from typing import NamedTuple

from ffs.model.answer import FORWARD_FLUX, Answer, Exit, Quantity
from ffs.model.notices import Code
from ffs.problem.passage import Passage
from ffs.solve.chain import NEGLIGIBLE, Chain, Escape, Source, log_passage_time
from ffs.solve.delays import sample_with_delays
from ffs.solve.fast_binding import sample_with_fast_binding
from ffs.solve.job import Job
from ffs.solve.sampled_passage import sample_passage
from ffs.solve.sampling import Sampler
from ffs.states.boxes import any_of

_OWN_TARGET = 0.6  # the error of such a run, as a share of the user's. The lifetimes add theirs to a pair's
_MATTERS = 0.5  # the share of the target by which an exit's error must move a pair, for it to get a run
_MINOR = 0.2  # the share of the escapes from which an exit is not rare
_LEFT_OUT = 0.05  # the share of the target by which an exit may move a pair, and be left out


class Wanted(NamedTuple):
    """These are the exits of one state that are to be sampled together."""

    state: str
    exits: tuple[str, ...]


def next_wanted(
    escapes: Mapping[str, Escape | None], target: float, excluded: Container[Wanted]
) -> tuple[Wanted, float] | None:
    """Return the rough exits that matter most to the times between pairs, with the rate below which they do not.

    It is None if there are none but the `excluded`.
    """
    shifts, opening, longest = _effects(Chain(escapes), target)
    # An exit that may open a way comes first. Until one is known, any exit into that dead end seems to matter.
    in_order = sorted(shifts, key=lambda source: (source not in opening, -shifts[source]))
    rough = [
        source
        for source in in_order
        if shifts[source] > _MATTERS * target and _is_rough(escapes[source.state], source.exit, target)
    ]
    # Exits that were never seen are sampled together. One that was seen would hide them again.
    unseen = [
        Source(state, name)
        for state, escape in escapes.items()
        for name, one in (escape.exits.items() if escape else ())
        if not one.share and Source(state, name) in rough
    ]
    for source in rough:
        state, together = source.state, unseen if source in unseen else [source]
        wanted = Wanted(state, tuple(name for name in escapes if Source(state, name) in together))
        if wanted not in excluded:
            is_bounded = all(shifts[Source(state, name)] < math.inf for name in wanted.exits)
            return wanted, _LEFT_OUT * target * math.exp(-longest) if is_bounded else 0.0
    return None


def sample_rare_exits(passage: Passage, exits: tuple[str, ...], least: float, job: Job) -> Answer:
    """Return the passage to some `exits` of a lifetime's `passage`, unless its rate is below `least`."""
    wanted = {name: passage.exits[name] for name in exits}
    transition = replace(
        passage.transition,
        target=any_of(list(wanted.values())),
        avoid=any_of([region for name, region in passage.exits.items() if name not in wanted]),
        exits=tuple(wanted.values()) if len(wanted) > 1 else (),
    )
    posed = replace(
        passage,
        transition=transition,
        to_state=" || ".join(exits),
        exits=wanted if len(wanted) > 1 else {},
        ends_in_a_state=False,
    )
    settings = replace(
        job.settings, error=_OWN_TARGET * job.settings.target, sensitivities=False, mechanism=False
    )
    folder = f"exits/{hashlib.sha256(posed.to_state.encode()).hexdigest()[:12]}"

    def sample(sampler: Sampler, own: Passage) -> Answer:
        return sample_passage(sampler, own, least=least).answer

    sampler = Sampler.of(replace(job, settings=settings), passage).named(folder)
    return sample_with_delays(lambda *given: sample_with_fast_binding(sample, *given), sampler, posed)


def with_rare_exits(escape: Escape, exits: tuple[str, ...], least: float, answer: Answer) -> Escape:
    """Return the escape with what the run of some `exits` found. One that failed changes nothing."""
    lifetime, shares, rare = escape.lifetime, dict(escape.exits), dict(escape.rare)
    assert lifetime.value is not None
    if any(doubt.code == Code.NEGLIGIBLE for doubt in answer.warnings):
        shares |= {name: Exit(0.0, least * lifetime.value) for name in exits if not shares[name].share}
    elif answer.converged and answer.method == FORWARD_FLUX:  # plain simulation ends at any exit
        time, error = answer.quantity.value or 0.0, answer.quantity.relative_error or 0.0
        for name, (part, part_error) in (answer.exits or {exits[0]: Exit(1.0, 0.0)}).items():
            own = math.hypot(part * error, part_error)
            of_share = math.hypot(own, part * (lifetime.relative_error or 0.0))
            shares[name] = Exit(part * lifetime.value / time, of_share * lifetime.value / time)
            rare.pop(name, None)
            if part:
                rare[name] = Quantity(time / part, own / part)
    total = sum(one.share for one in shares.values())
    return escape._replace(
        exits={name: Exit(s / total, e / total) for name, (s, e) in shares.items()}, rare=rare
    )


def _effects(chain: Chain, target: float) -> tuple[dict[Source, float], set[Source], float]:
    """Return what the errors of the chain do to the pairs that have the warning `rare-exit`.

    Returns:
        The most that each error moves the logarithm of such a time; the exits that would make an infinite one finite;
        and the logarithm of the longest finite time between any pair.
    """
    shifts, opening, longest = dict[Source, float](), set[Source](), -math.inf
    for (i, first), (j, second) in itertools.permutations(enumerate(chain.names), 2):
        time = _log_time(*log_passage_time(chain.log_rates, i, [j]))
        longest = max(longest, time) if time < math.inf else longest
        if not any(doubt.code == Code.RARE_EXIT for doubt in chain.between(first, second, target).warnings):
            continue
        for source, log_rates in chain.variations(chain.visited(first, [second])):
            moved = _log_time(*log_passage_time(log_rates, i, [j]))
            shifts[source] = max(shifts.get(source, 0.0), 0.0 if moved == time else abs(moved - time))
            if moved < time == math.inf:
                opening.add(source)
    return shifts, opening, longest


def _log_time(time: float, arrival: float) -> float:
    return time if arrival > 1 - NEGLIGIBLE else math.inf


def _is_rough(escape: Escape | None, end: str | None, target: float) -> bool:
    """Return whether an exit is a minor one, whose rate is known less well than a run of its own would give it."""
    if escape is None or end is None or not escape.converged:
        return False
    if end in escape.rare:
        return (escape.rare[end].relative_error or 0.0) > target
    share, error = escape.exits[end]
    return share < _MINOR and error > target * share
