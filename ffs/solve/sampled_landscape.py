"""A landscape put to the sampler."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ffs.backends import make_backend
from ffs.backends.events import initial_state
from ffs.model.errors import InputError
from ffs.model.expr import FALSE, Expr, apply
from ffs.model.model import Model
from ffs.model.reduction import relevant_part
from ffs.parallel.progress import Progress
from ffs.problem.passage import pose_passage
from ffs.problem.problem import named_stream
from ffs.problem.transition import Transition
from ffs.sampler.estimator.obstacle import Obstacle
from ffs.sampler.stationary import Sampled, Source, sample_stationary
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.basin.survey import survey
from ffs.states.starts import started_inside

_EVENTS_PER_SECOND = 2e7  # nominal, so that a seed gives the same digits on any machine that keeps up


def sample_landscape(
    model: Model,
    formulas: Sequence[Expr],
    occupancies: Mapping[str, tuple[float, float]],
    *,
    depth: float,
    seconds: float,
    until: float,
    seed: int,
    progress: Progress,
) -> Sampled:
    """Return the stationary distribution of the formulas.

    Args:
        model: With its states, if it has several.
        formulas: One or two.
        occupancies: For each of those states, its occupancy and the relative error of that. Empty if there is one.
        depth: The least probability that is sought.
        seconds: The nominal time to spend.
        until: When to stop in any case, by `time.monotonic`.
        seed: Of the random numbers.
        progress: It is told the share of the work that is done.
    """
    # The survey times whatever its conditions read, and so they are made to read the formulas.
    anywhere = apply("and", apply("lt", formulas[0], 1e300), apply("lt", formulas[-1], 1e300))
    starts = [(Transition(model.network, anywhere, FALSE), initial_state(model.network), 1.0, 0.0)]
    if occupancies:
        starts.clear()
    for name, (share, error) in occupancies.items():
        if share > depth:
            others = " || ".join(other for other in occupancies if other != name)
            passage = started_inside(pose_passage(model, name, others))
            home, target = passage.conditions
            starts.append(
                (
                    Transition(model.network, apply("and", home, anywhere), target),
                    passage.origin,
                    share,
                    error,
                )
            )
    network = relevant_part(model.network, [f for one, *_ in starts for f in (one.home, one.target)])
    backend, stream, sources = make_backend("native", network), named_stream(seed, "landscape"), []
    for number, (transition, origin, share, error) in enumerate(starts):
        origin, transition = model.network.project(origin, network), replace(transition, network=network)
        try:
            basin = survey(backend, transition, origin, constants.FIRST_WAIT, stream.child(1, number))
        except Obstacle as obstacle:
            raise InputError(f"The landscape cannot be sampled. {obstacle.notice.message}") from None
        time = basin.correlation_time
        sources.append(Source(basin.states, share, error, time, basin.pace, transition.target))
    found = sample_stationary(
        backend,
        network,
        formulas,
        sources,
        depth=depth,
        events=seconds * _EVENTS_PER_SECOND,
        until=until,
        stream=stream.child(0),
        progress=progress,
    )
    if found is None:
        raise InputError("The time limit was reached first. Give a larger --max-seconds, or none.")
    if not len(found.probabilities):
        raise InputError(
            "The distribution did not settle. Check whether a count grows without bound, or raise --max-seconds."
        )
    return found
