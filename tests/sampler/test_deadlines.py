"""Sampled probabilities by a deadline, against closed forms and the master equation."""

import math

import pytest
from repeats import long
from scipy import stats

import ffs

SWITCH = "species n = 10; => n; 10 + 190*n^2.4/(100^2.4 + n^2.4); n => ; n"


def sample(text, to, by, **options):
    return ffs.probability(ffs.load(text), to, by, **{"method": "ffs", "seed": 1, "workers": 1} | options)


def assert_agrees(row, truth):
    assert row.converged and row.relative_error <= 0.1
    assert abs(math.log(row.probability / truth)) < 4 * row.relative_error
    assert row.interval[0] < row.probability < row.interval[1]


@pytest.mark.parametrize(
    ("text", "to", "by"),
    [
        ("species X = 0; => X; 1 + time", "X >= 25", 2),
        ("species X = 0; => X; 1e-9", "X >= 2", 1),
        long("species n = 10; => n; piecewise(30, time > 5 && time < 6, 10); n => ; n", "n >= 55", 10),
    ],
    ids=["rising", "rare reaction", "step"],
)
def test_a_rare_chance_agrees_with_the_master_equation(text, to, by):
    (row,), (exact,) = sample(text, to, by), sample(text, to, by, method="exact")
    assert (row.method, exact.method) == ("forward flux", "master equation")
    assert_agrees(row, exact.probability)


@pytest.mark.long
def test_the_likeliest_order_of_a_few_very_rare_steps_is_found(root):
    (row,) = sample(root / "models/deadlines/hill_toggle.ant", "p1 > 5 && p2 > 5", 10)
    assert_agrees(row, 3.76e-44)


def test_a_common_chance_is_counted_and_is_never_called_certain():
    result = sample("species X = 0; => X; 1 + time", "X >= 3", [1, 20])
    assert [row.method for row in result] == ["plain simulation"] * 2
    assert_agrees(result[0], stats.poisson(1.5).sf(2))
    assert result[1].interval[0] < result[1].probability < result[1].interval[1] == 1


def test_an_event_at_the_deadline_counts_and_one_just_after_it_does_not():
    text = "species X = 0; => X; 1; at time >= 1: X = X + 1; at time > 2: X = X + 5"
    at_one, at_two = sample(text, "X >= 3", [1, 2])
    assert_agrees(at_one, stats.poisson(1).sf(1))
    assert_agrees(at_two, stats.poisson(2).sf(1))


def test_a_random_start_is_drawn_for_each_trajectory():
    (row,) = sample("species X = poisson(3); X => ; X", "X >= 5", 0)
    assert_agrees(row, stats.poisson(3).sf(4))


def test_a_long_deadline_goes_through_the_rate():
    mean = ffs.switching_rate(ffs.load(SWITCH), "n <= 10", "n >= 150", method="exact").mean_time
    result = sample(SWITCH, "n >= 150", [mean / 1000, mean, 100 * mean])
    for row in result[:2]:
        assert_agrees(row, -math.expm1(-row.by / mean))
    assert result[2].probability < 1 and "long-deadline" in {notice.code for notice in result.notices}


def test_a_long_deadline_counts_a_start_near_the_barrier():
    text = SWITCH.replace("n = 10;", "n = 40;")
    (exact,) = sample(text, "n >= 150", 1e4, method="exact")
    assert exact.probability > 5 * sample(SWITCH, "n >= 150", 1e4, method="exact")[0].probability
    (row,) = sample(text, "n >= 150", 1e4)
    assert [notice.code for notice in row.notices] == ["long-deadline"]
    assert_agrees(row, exact.probability)


@pytest.mark.long
def test_a_long_deadline_under_a_periodic_input_goes_through_its_mean_rate(root):
    path = root / "models/deadlines/drive.ant"
    mean = ffs.switching_rate(ffs.load(path), "n <= 20", "n >= 60", method="exact").mean_time
    (row,) = sample(path, "n >= 60", mean / 2)
    assert [notice.code for notice in row.notices] == ["long-deadline"]
    assert_agrees(row, -math.expm1(-0.5))


@pytest.mark.long
def test_a_long_deadline_counts_another_basin_that_takes_the_trajectories():
    question = SWITCH.replace("n = 10;", "n = 200;").replace("100^", "91^"), "n >= 280", 3e10
    (row,) = sample(*question)
    assert_agrees(row, sample(*question, method="exact")[0].probability)
    assert "intermediates" in {notice.code for notice in row.notices}


def test_zero_and_one_are_given_only_where_they_are_proved():
    text = "species A = 50, B = 0; A => B; A*(2 + sin(time)); B => A; B"
    for to, by, value in [("B >= 1", 0, 0), ("B >= 51", 3, 0), ("A > 2", 3, 1)]:
        (row,) = sample(text, to, by)
        assert (row.probability, row.interval, row.method) == (value, (value, value), "proof")


@pytest.mark.parametrize(("method", "code"), [("ffs", "target-not-reached"), ("plain", "no-passage")])
def test_what_is_never_seen_is_not_called_zero(method, code):
    with pytest.warns(UserWarning) as caught:
        (row,) = sample(
            "species X = 0; => 2 X; 1; 2 X => ; X",
            "X == 7",
            1,
            method=method,
            max_seconds=20 if method == "ffs" else 2,
        )
    assert row.probability is None and row.interval[1] > 0
    assert any(
        code in str(warning.message) and "does not prove" in str(warning.message) for warning in caught
    )


def test_a_law_without_a_bound_is_named():
    with pytest.raises(ffs.InputError, match="'J' has no bound"):
        sample("species X = 0, Y = 0; J: => X; 1/(1 - time)^2; => Y; 1e-20*X", "Y > 0", 2)


@pytest.mark.long
def test_auto_samples_a_large_model(root):
    (row,) = sample(root / "models/deadlines/circuit_0x8E.ant", "YFP >= 70", 1000, method="auto")
    assert row.method == "forward flux"
    assert_agrees(row, 6.29e-4)
