"""A problem with delays is sampled exactly, with all that is pending as part of the state."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

from ffs.backends.contract import Overflow
from ffs.model.answer import FORWARD_FLUX, Answer
from ffs.model.delays import Echo, Postponement
from ffs.model.errors import InputError
from ffs.model.expr import names, var, walk
from ffs.model.notices import Code
from ffs.model.reduction import causes
from ffs.model.wording import listed
from ffs.problem.problem import Problem
from ffs.solve.sampling import Sampler

Asked = TypeVar("Asked", bound=Problem)
Found = TypeVar("Found", Answer, Answer | None)

# Changes that can be pending at once. Each makes every state longer, and the sampler keeps very many states.
_ROOMS = (32, 128, 256, 512, 1024, 2048)


def sample_with_delays(sample: Callable[[Sampler, Asked], Found], sampler: Sampler, problem: Asked) -> Found:
    """Return `sample(sampler, problem)`, with room for what the problem's delays have pending, if it has any.

    A run in which any trial lacks room is begun again with more, so no result depends on a trial that was cut short.
    """
    if not problem.has_delays:
        return sample(sampler, problem)
    for entries in _ROOMS:
        try:
            answer: Found = sample(sampler.named(f"room-{entries}"), problem.with_room(entries))
        except Overflow:
            continue
        hidden = listed(_hidden_decisions(problem))
        if hidden and answer and answer.method == FORWARD_FLUX:
            doubt = Code.HIDDEN_DECISION.notice(
                f"Through {hidden}, a passage can be decided before any count shows it. Forward flux sampling then "
                "misses paths, so the event may be far more frequent than it seems."
            )
            return replace(answer, warnings=(*answer.warnings, doubt))
        return answer
    raise InputError(
        f"More than {_ROOMS[-1]} changes wait for their delays at once, which is too many to sample. Give a smaller "
        "--system-size, write the delay as a chain of intermediate reactions, or use `python -m ffs simulate`."
    )


def _hidden_decisions(problem: Problem) -> Iterator[str]:
    """Yield the delays that turn a brief excursion of the counts into a sure effect later.

    The order parameter reads the present counts, and so takes a trial to have failed once that excursion is over.
    """
    transition = problem.without_spectators().transition
    network = transition.network
    formulas = [
        transition.target,
        *(e.trigger for e in network.events),
        *(r.propensity for r in network.reactions),
    ]
    compared = names(*(node for node in walk(formulas) if node.op in ("lt", "le", "eq")))
    for delay in network.delays:
        if isinstance(delay, Echo) and delay.variable in compared:
            if set(causes(network, [var(delay.source)])).intersection(network.species):
                yield f"the threshold on the delayed value of {delay.source}"
        elif isinstance(delay, Postponement) and set(causes(network, [var(delay.delay)])).intersection(
            network.species
        ):
            yield f"the delay of event {delay.event}"
