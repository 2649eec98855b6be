"""A question put to the sampler, and its answer as the fields of an `Estimate`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ffs.model.expr import var
from ffs.model.model import Model
from ffs.model.notices import Code, Notice, Notify
from ffs.parallel.progress import Progress
from ffs.parallel.sharing import Cores
from ffs.parallel.start import start_workers
from ffs.parallel.workers import Workers
from ffs.problem.passage import Question
from ffs.problem.reach import why_unreachable
from ffs.problem.transition import Obstacle
from ffs.runs.checkpoints import Checkpoints
from ffs.sampler.attempts import MOST_ATTEMPTS, Attempt, reported, retuning_notices
from ffs.sampler.estimator.agreement import disagreements
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.production import produce
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning.planning import tune
from ffs.sbml.write_math import infix
from ffs.solve.sampled_tables import findings, with_rough_time
from ffs.solve.settings import DEFAULT_ERROR, Settings

_COSTLY_ERROR, _COSTLY = 0.2, 2e9  # the target if none is given, where tuning alone took this many events
_TUNING, _PRODUCTION, PATHS, _RETRY = range(4)  # streams


class Sampled(NamedTuple):
    fields: dict[str, Any]
    target: float  # the error that it aimed for
    earlier_seconds: float = 0.0  # that it took before it was resumed
    trap: Mapping[str, float] | None = None  # counts in a third state that stopped tuning


@dataclass(frozen=True)
class Sampler:
    settings: Settings
    deadline: float
    progress: Progress | None
    cores: Cores | None
    store: tuple[Path, Notify] | None  # for checkpoints

    def run(self, model: Model, question: Question) -> Sampled:
        settings = self.settings
        if reason := why_unreachable(model.network, question.origin, question.transition.target):
            message = f"The second state cannot be reached from the first: {reason}. Check its condition."
            unreachable = {"warnings": (Notice(Code.TARGET_NOT_REACHED, message),), "events": 0}
            return Sampled(unreachable, settings.error or DEFAULT_ERROR)
        question = question.reduced().lumped()
        if settings.method != "plain":  # which is asked for as a check, and so fires every reaction
            question = question.without_round_trips()
        with ExitStack() as stack:
            workers = stack.enter_context(
                start_workers(
                    question.transition.network, settings.backend, settings.workers, settings.scheduler
                )
            )
            if self.cores:
                workers = stack.enter_context(self.cores.share(workers))
            attempts: list[Attempt] = []
            while not attempts or attempts[-1].calls_for_another:
                attempts.append(self._attempt(workers, question, attempts))
        kept = reported(attempts)
        fields = self._fields(model, question, kept)
        fields["notices"] += retuning_notices(attempts)
        fields |= {"warnings": kept.doubts, "events": kept.events}
        return Sampled(fields, kept.target, kept.earlier_seconds, kept.trap)

    def _attempt(self, workers: Workers, question: Question, earlier: Sequence[Attempt]) -> Attempt:
        """Tuning and production, with random numbers and checkpoints of their own."""
        if not self.store:
            return self._sample(Tasks(workers, self.deadline, self.progress), question, earlier, None)
        folder, notify = self.store
        folder = folder / f"attempt-{len(earlier) + 1}" if earlier else folder
        with Checkpoints(workers, self.settings.backend, folder, notify) as checkpoints:
            tasks = Tasks(checkpoints, self.deadline, self.progress)
            attempt = self._sample(tasks, question, earlier, checkpoints)
        return attempt._replace(earlier_seconds=checkpoints.earlier_seconds)

    def _sample(
        self, tasks: Tasks, question: Question, earlier: Sequence[Attempt], checkpoints: Checkpoints | None
    ) -> Attempt:
        settings, transition = self.settings, question.transition
        stream, error = question.stream(settings.seed), settings.error or DEFAULT_ERROR
        stream = stream.child(_RETRY, len(earlier)) if earlier else stream
        replaceable = question.order is None and len(earlier) + 1 < MOST_ATTEMPTS

        def tuned() -> Plan:
            given = question.origin, question.order, question.interfaces
            plain = settings.method == "plain"
            return tune(tasks, transition, *given, stream.child(_TUNING), plain, question.ends_in_a_state)

        try:
            plan = checkpoints.plan(tuned) if checkpoints else tuned()
        except Obstacle as obstacle:
            code, _, *where = obstacle.args
            trap = (
                question.lumping.spread(dict(zip(transition.network.variables, where[0], strict=True)))
                if code == Code.THIRD_STATE and where
                else None
            )
            doubt = with_rough_time(obstacle.notice, tasks.rough_rate)
            return Attempt(None, (doubt,), tasks.events, error, replaceable, trap)
        if settings.error is None and plan.events > _COSTLY:
            error = _COSTLY_ERROR
        replaceable &= plan.learned
        result = produce(tasks, transition, plan, error, stream.child(_PRODUCTION), replaceable)
        doubts, others = result.doubts, [attempt.summary for attempt in earlier if attempt.summary]
        if result.summary:
            doubts += tuple(disagreements(plan, result.summary, others))
        else:
            doubts = tuple(with_rough_time(doubt, tasks.rough_rate) for doubt in doubts)
        return Attempt(result, doubts, plan.events + result.accumulator.events, error, replaceable)

    def _fields(self, model: Model, question: Question, attempt: Attempt) -> dict[str, Any]:
        if attempt.result is None:
            return {"notices": ()}
        plan, ids = attempt.result.accumulator.plan, {var(name): name for name in model.network.variables}
        order = question.lumping.spelt_out(plan.order)
        formula = None if plan.plain else question.order_parameter or infix(order, ids)
        found = findings(model, question, attempt.result, self.settings.method == "plain")
        return found | {"order_parameter": formula}
