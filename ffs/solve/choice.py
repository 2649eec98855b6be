"""The choice of a method. Every rate, lifetime and probability is answered through `answer_all`."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ffs.model.answer import Answer
from ffs.parallel.linear_algebra import single_threaded
from ffs.problem.deadline import Deadline
from ffs.problem.passage import Passage
from ffs.problem.problem import Problem
from ffs.solve.exact_deadline import solve_deadlines
from ffs.solve.exact_passage import solve_passages
from ffs.solve.first_estimate import better_of, beyond_range, first_estimate
from ffs.solve.job import Job, Keep, Patience
from ffs.solve.least_action import approximate_passage
from ffs.solve.proof import prove_deadline, prove_passage
from ffs.solve.sampled import sample_deadlines, sample_passages


class _Methods(NamedTuple):
    """The methods for one kind of problem. Those that return None for a problem leave it to the next."""

    solve: Callable[[Any, Job, Patience], Sequence[Answer | None]]
    prove: Callable[[Any], Answer | None]
    sample: Callable[[Any, Job, Keep], None]


_METHODS: dict[type[Problem], _Methods] = {
    Passage: _Methods(solve_passages, prove_passage, sample_passages),
    Deadline: _Methods(solve_deadlines, prove_deadline, sample_deadlines),
}


def answer_all(problems: Sequence[Problem], job: Job, keep: Keep) -> None:
    """Answer problems of one kind within one time limit, and hand each answer to `keep` as soon as it is final.

    A method that the user named is the only one used. Otherwise the master equation gets a short try, then a proof
    from the network's structure is sought, then least action is tried, and then the problem is sampled. If sampling
    fails for another reason than the clock, the master equation gets a longer try. What least action gave stands in
    for a better answer, with its warning.
    """
    if not problems:
        return
    methods, run = _METHODS[type(problems[0])], _Run(problems, job, keep)
    with single_threaded():
        run.solve(methods, run.asking("exact"), Patience.UNLIMITED)
        run.solve(methods, run.asking("auto"), Patience.QUICK)
        for problem in list(run.open):
            if proof := methods.prove(problem):
                run.finish(problem, proof)
        for problem in list(run.open):
            if isinstance(problem, Passage):
                run.approximate(problem)
        if run.open:
            methods.sample(list(run.open), job, run.sampled)
        run.solve(methods, list(run.failed), Patience.PATIENT)
    for problem, answer in run.failed.items():
        if problem in run.open:
            run.finish(problem, answer)


class _Run:
    """The problems that are still open, with the time that other methods have spent on each in vain."""

    def __init__(self, problems: Sequence[Problem], job: Job, keep: Keep) -> None:
        self.open = dict.fromkeys(problems, 0.0)
        # Sampled answers that the master equation may still improve on.
        self.failed: dict[Problem, Answer] = {}
        self._estimates: dict[Problem, Answer] = {}  # by least action, and short of the target
        self._job, self._keep = job, keep

    def asking(self, method: str) -> list[Problem]:
        return [problem for problem in self.open if self._job.settings.method_for(problem) == method]

    def solve(self, methods: _Methods, problems: Sequence[Problem], patience: Patience) -> None:
        if not problems:
            return
        began = time.monotonic()
        answers = methods.solve(problems, self._job, patience)
        lost = time.monotonic() - began - sum(answer.effort.seconds for answer in answers if answer)
        for problem, answer in zip(problems, answers, strict=True):
            if answer is None:
                self.open[problem] += lost / answers.count(None)
            elif patience is Patience.QUICK and isinstance(problem, Passage):
                self.finish(problem, beyond_range(problem, answer, self._job) or answer)
            elif not (patience is Patience.PATIENT and answer.timed_out):
                self.finish(problem, answer)

    def approximate(self, passage: Passage) -> None:
        method, began = self._job.settings.method_for(passage), time.monotonic()
        if method == "action":
            self.finish(passage, approximate_passage(passage, self._job))
        elif method == "auto":
            estimate = first_estimate(passage, self._job)
            self.open[passage] += time.monotonic() - began
            if estimate and estimate.is_final:
                self.finish(passage, estimate.answer)
            elif estimate:
                self._estimates[passage] = estimate.answer

    def sampled(self, problem: Problem, answer: Answer) -> None:
        if isinstance(problem, Passage) and problem in self._estimates:
            answer = better_of(problem, answer, self._estimates[problem])
        is_free = self._job.settings.method_for(problem) == "auto" and not self._job.frequent_only
        if answer.converged or answer.timed_out or not is_free:
            self.finish(problem, answer)
        else:
            self.failed[problem] = answer

    def finish(self, problem: Problem, answer: Answer) -> None:
        self._keep(problem, answer.with_more_effort(seconds=self.open.pop(problem)))
