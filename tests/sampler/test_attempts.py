"""What casts doubt on an order parameter, and what a run then does."""

import math
import re

import numpy as np
import pytest

import ffs
from ffs.model.notices import Notice
from ffs.parallel.workers import Threads
from ffs.sampler.attempts import Attempt, reported
from ffs.sampler.estimator.agreement import disagreements
from ffs.sampler.estimator.plan import Plan, Tuned
from ffs.sampler.estimator.production import Result
from ffs.sampler.estimator.statistics import Summary
from ffs.sampler.tuning.allocation import Stages
from ffs.sampler.tuning.learning.rounds import Round
from ffs.sampler.tuning.learning.verdicts import is_learned, is_sound, is_worse
from ffs.solve.sampled_passage import tune

PLAN = Plan(np.zeros((1, 1)), np.zeros((1, 1)), 1, 1)
TUNED = Tuned(PLAN, expected_rates=(0.5e-6, 2e-6))
BIRTHS, STATES = "species n = 10\n=> n; 10\nn => ; n", ("n <= 10", "n >= 45")


def summary(time, error=0.1):
    return Summary(time, error, freedom=99, skewness=0.0, largest=0.02, replicates=100)


@pytest.mark.parametrize(
    ("time", "earlier", "doubted"),
    [
        (1e6, [], False),
        (1e7, [], True),
        (1e5, [], True),
        (1e7, [summary(1.1e7)], False),  # two committors agree, so it was tuning that erred
        (1e7, [summary(1.1e7, 0.9)], True),  # too rough to confirm anything
        (1e6, [summary(1e7)], False),  # the earlier one overlooked passages
        (1e6, [summary(1e5)], True),  # this one does
        (1e6, [summary(1e5, 1.0)], True),  # no estimate is so lucky, however rough
    ],
)
def test_a_result_is_held_against_tuning_and_earlier_attempts(time, earlier, doubted):
    assert [notice.code for notice in disagreements(TUNED, summary(time), earlier)] == [
        "inconsistent"
    ] * doubted


def tuning_round(rate, cost, misfit=0.0):
    return Round(PLAN, Stages(np.ones(2), np.full(2, cost / 4)), rate, 0.01, [], misfit=misfit)


def test_a_committor_that_breaks_the_backward_equation_is_not_kept_for_being_cheap():
    good, broken = tuning_round(1e-6, 1e5), tuning_round(0.6e-6, 1e3, misfit=0.4)
    assert is_worse(broken, good) and not is_worse(good, broken)
    assert is_sound(good) and not is_sound(broken)
    assert is_learned([good] * 9, 10**9, 0.0, 3) and not is_learned([broken] * 9, 10**9, 0.0, 3)
    assert not is_worse(broken._replace(rate=1e-4), good)  # it has found something


def test_an_attempt_that_the_clock_cuts_short_leaves_the_earlier_result_with_both_doubts():
    def attempt(error, code):
        return Attempt(TUNED, Result(None, summary(1e6, error), ()), (Notice(code, ""),), 7, 0.1, True)

    kept = reported([attempt(0.1, "inconsistent"), attempt(0.4, "out-of-time")])
    assert (kept.summary.error, kept.events) == (0.1, 14)
    assert [doubt.code for doubt in kept.doubts] == ["inconsistent", "out-of-time"]


def spoil(monkeypatch, count, **changes):
    """The first `count` plans get these `changes`. Returns the list of all plans."""
    plans = []

    def spoilt(*args):
        plans.append(tune(*args))
        return plans[-1]._replace(**changes) if len(plans) <= count else plans[-1]

    monkeypatch.setattr("ffs.solve.sampled_passage.tune", spoilt)
    return plans


def sample(**options):
    return ffs.switching_rate(ffs.load(BIRTHS), *STATES, method="ffs", seed=1, workers=1, **options)


def test_a_result_that_tuning_did_not_foresee_is_computed_afresh(monkeypatch):
    plans = spoil(monkeypatch, 1, expected_rates=(1.0, 2.0))
    found, truth = sample(), ffs.switching_rate(ffs.load(BIRTHS), *STATES, method="exact")
    assert found.converged and abs(math.log(found.mean_time / truth.mean_time)) < 4.5 * found.relative_error
    assert len(plans) == 2 and plans[0].plan.order is not plans[1].plan.order
    assert found.events > sum(plan.events for plan in plans)
    assert "(inconsistent)" in {notice.code: notice.message for notice in found.notices}["retuned"]
    assert "repeated with fresh random numbers" in found.methods


def test_a_doubt_that_no_attempt_lifts_is_a_warning(monkeypatch):
    plans = spoil(monkeypatch, 99, doubts=(Notice("poor-order-parameter", "Poor."),))
    with pytest.warns(UserWarning, match="poor-order-parameter"):
        assert not sample().converged
    assert len(plans) == 3


@pytest.mark.parametrize("end", [17, 34])
def test_a_run_that_ends_before_its_first_batch_gives_the_rough_time_of_tuning(monkeypatch, end):
    """The nearer target is left to plain simulation."""

    def stop_after_tuning(tasks, *args):
        plan, tasks._deadline = tune(tasks, *args), 0.0
        return plan

    monkeypatch.setattr("ffs.solve.sampled_passage.tune", stop_after_tuning)
    question = ffs.load("species X = 8\n=> X; 8\nX => ; X"), "X <= 8", f"X >= {end}"
    with pytest.warns(UserWarning, match="out-of-time"):
        found = ffs.switching_rate(*question, method="ffs", seed=1, workers=1)
    rough = float(re.search(r"roughly (\S+),", found.warnings[0].message)[1])
    assert found.mean_time is None
    # One digit, of few passages.
    assert 1 / 3 < rough / ffs.switching_rate(*question, method="exact").mean_time < 3


def test_every_attempt_resumes_from_its_own_checkpoints(monkeypatch, tmp_path):
    monkeypatch.setattr("ffs.results.report.page", lambda *_: "")
    plans = spoil(monkeypatch, 1, expected_rates=(1.0, 2.0))
    first = sample(out=tmp_path)
    (tmp_path / "passage-1" / "result.json").unlink()
    monkeypatch.setattr(Threads, "submit", lambda *_: pytest.fail("a stored task ran again"))
    again = sample(out=tmp_path)
    assert len(plans) == 2
    assert (again.mean_time, again.events, again.notices) == (first.mean_time, first.events, first.notices)
