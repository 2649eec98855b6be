"""A sampled probability gets the exact reductions and the second attempt that a rate gets."""

import math

import pytest
from repeats import long
from scipy import stats

import ffs
from ffs.model.notices import Notice
from ffs.sampler.tuning.deadlines import tune_deadline

ARRIVALS = "species X = 0; => X; 1 + time"  # Poisson, with a mean of 4 at time 2
TWO_FORMS = "species A = 0, B = 0; => A; 1; => B; {}; A => B; 30 * A; B => A; 10 * B"
OPERATOR = """species X = 5, F = 1, B = 0
=> X; 5 * F + 70 * B
X => ; X
F + 2 X => B; 10 * F * X * (X - 1)
B => F + 2 X; 24000 * B
"""


def sample(text, to, by, **options):
    (row,) = ffs.probability(ffs.load(text), to, by, **{"method": "ffs", "seed": 1, "workers": 1} | options)
    return row


def said(row):
    return {notice.code: notice.message for notice in row.notices}


def assert_agrees(row, truth):
    assert row.converged and abs(math.log(row.probability / truth)) < 4 * row.relative_error


@pytest.mark.parametrize("law", ["1", "time", "piecewise(4, time > 1.5, 0)"])
@pytest.mark.parametrize("count", [8, long(18)])
def test_forms_that_matter_only_through_their_sum_are_lumped(law, count):
    row = sample(TWO_FORMS.format(law), f"A + B >= {count}", 2)
    assert "lumped" in said(row)
    assert_agrees(row, stats.poisson(4).sf(count - 1))


def test_a_long_deadline_skips_the_round_trips_of_fast_binding():
    mean = ffs.switching_rate(ffs.load(OPERATOR), "X <= 5", "X >= 60", method="exact").mean_time
    row = sample(OPERATOR, "X >= 60", mean / 2)
    assert {"long-deadline", "round-trips"} <= said(row).keys()
    assert_agrees(row, -math.expm1(-0.5))


def test_a_short_deadline_fires_every_binding():
    """Skipping round trips keeps the mean of a wait, but not its distribution."""
    row = sample(OPERATOR, "X >= 8", 0.3)
    assert "round-trips" not in said(row)
    assert_agrees(row, sample(OPERATOR, "X >= 8", 0.3, method="exact").probability)


def spoil(monkeypatch, count, **changes):
    """Give the first `count` plans these `changes`, and return the list that all plans are added to."""
    plans = []

    def spoilt(*args):
        plans.append(tune_deadline(*args))
        return plans[-1]._replace(**changes) if len(plans) <= count else plans[-1]

    monkeypatch.setattr("ffs.solve.sampled_deadline.tune_deadline", spoilt)
    return plans


def test_a_probability_that_tuning_did_not_foresee_is_sampled_afresh(monkeypatch):
    plans = spoil(monkeypatch, 1, expected_rates=(0.1, 0.2))
    row = sample(ARRIVALS, "X >= 18", 2)
    assert len(plans) == 2 and row.events > sum(plan.events for plan in plans)
    low, high = plans[1].expected_rates  # what tuning foresaw, where it was not spoilt
    assert 1e-3 < low / row.probability < 1 < high / row.probability < 1e3
    assert "e-07" in said(row)["retuned"] and "(inconsistent)" in said(row)["retuned"]
    assert_agrees(row, stats.poisson(4).sf(17))


@pytest.mark.long
def test_a_doubt_that_no_attempt_lifts_is_a_warning(monkeypatch):
    plans = spoil(monkeypatch, 99, doubts=(Notice("poor-order-parameter", "Poor."),))
    with pytest.warns(UserWarning, match="poor-order-parameter"):
        assert not sample(ARRIVALS, "X >= 18", 2).converged
    assert len(plans) == 3
