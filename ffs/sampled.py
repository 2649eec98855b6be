"""A question put to the sampler, and its answer as the fields of an `Estimate`."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ffs.model.expr import var
from ffs.model.model import Model, Notice
from ffs.model.reach import why_unreachable
from ffs.parallel.sharing import Cores
from ffs.parallel.start import start_workers
from ffs.production import produce
from ffs.progress import Progress
from ffs.question import Question
from ffs.results.assembly import findings, stopped
from ffs.runs.checkpoints import Checkpoints, Notify
from ffs.sampling.plan import Plan
from ffs.sampling.tasks import Tasks
from ffs.sampling.transition import Obstacle
from ffs.sbml.write_math import infix
from ffs.settings import DEFAULT_ERROR, Settings
from ffs.tuning.planning import tune

_COSTLY_ERROR, _COSTLY = 0.2, 2e9  # the target if none is given, where tuning alone took this many events
_TUNING, _PRODUCTION, PATHS = range(3)  # streams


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
            return Sampled(stopped(Notice("target-not-reached", message)), settings.error or DEFAULT_ERROR)
        question = question.reduced().lumped()
        with ExitStack() as stack:
            workers = stack.enter_context(
                start_workers(
                    question.transition.network, settings.backend, settings.workers, settings.scheduler
                )
            )
            if self.cores:
                workers = stack.enter_context(self.cores.share(workers))
            checkpoints = self.store and stack.enter_context(
                Checkpoints(workers, settings.backend, *self.store)
            )
            found = self._run(
                model, question, Tasks(checkpoints or workers, self.deadline, self.progress), checkpoints
            )
        return found._replace(earlier_seconds=checkpoints.earlier_seconds if checkpoints else 0.0)

    def _run(
        self, model: Model, question: Question, tasks: Tasks, checkpoints: Checkpoints | None
    ) -> Sampled:
        settings, transition = self.settings, question.transition
        stream, forced = question.stream(settings.seed), settings.method == "plain"
        error = settings.error or DEFAULT_ERROR

        def tuned() -> Plan:
            given = question.origin, question.order, question.interfaces
            return tune(tasks, transition, *given, stream.child(_TUNING), forced)

        try:
            plan = checkpoints.plan(tuned) if checkpoints else tuned()
        except Obstacle as obstacle:
            code, _, *where = obstacle.args
            trap = (
                question.lumping.spread(dict(zip(transition.network.variables, where[0], strict=True)))
                if code == "third-state" and where
                else None
            )
            return Sampled(stopped(obstacle.notice, tasks.events, tasks.rough_rate), error, trap=trap)
        if settings.error is None and plan.events > _COSTLY:
            error = _COSTLY_ERROR
        result = produce(tasks, transition, plan, error, stream.child(_PRODUCTION))
        ids = {var(name): name for name in model.network.variables}
        order = question.lumping.spelt_out(plan.order)
        formula = None if plan.plain else question.order_parameter or infix(order, ids)
        return Sampled(findings(model, question, result, forced) | {"order_parameter": formula}, error)
