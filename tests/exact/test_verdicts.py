"""Passages that cannot happen or may not, faults of the model, and limits."""

import functools

import pytest

import ffs
from ffs.exact.budget import Budget

POISSON = "species X = 0\n=> X; 100\nX => ; X\n"
CLOSED = "species A = 20, B = 0\nA => B; A\nB => A; 3 * B\n"
PLANE = "species A = 3, B = 3\n=> A; 3 + B / 10\n=> B; 3\nA => ; A\nB => ; B\n"
WIDE = "".join(f"species X{i} = 1000\n=> X{i}; 1000\nX{i} => ; X{i}\n" for i in range(5))
WIDE_STATES = "X0 + X1 + X2 + X3 + X4 <= 5000", "X0 + X1 + X2 + X3 + X4 >= 5100"


def only_warning(result):
    (warning,) = result.warnings
    return warning


@pytest.mark.parametrize(
    ("text", "first", "second", "code", "said"),
    [
        (CLOSED, "A >= 10 && B <= 20", "B >= 30", "target-not-reached", "none of the 21 states"),
        (CLOSED, "A >= 30", "B >= 19", "start-not-reached", "none of the 21 states"),
        ("species X = 0\n=> 2 X; 5\n2 X => ; X", "X <= 4", "X == 31", "target-not-reached", "longer than"),
        (PLANE + "species C = 0\n=> C; C", "A <= 3", "A > 5 && C > 0", "target-not-reached", "longer than"),
        (POISSON, "X <= 100", "X >= 900", "target-not-reached", "1e+270"),
        ("species X = 3\nX => 2 X; X\nX => ; X", "X == 3", "X >= 30", "absorbing-state", "probability 0.9 "),
        (
            "species G = 1, X = 5\nG => ; 1e-3 * G\n=> X; 5\nX => ; X",
            *("X <= 5", "X >= 15 && G == 1", "absorbing-state", "G = 0"),
        ),
    ],
    ids=["conserved", "start", "parity", "never-made", "too-long", "extinction", "unbounded-trap"],
)
def test_there_is_no_mean_time(solve, text, first, second, code, said):
    result = solve(text, first, second, method="auto", max_seconds=120)
    assert (result.method, result.mean_time, result.interval) == ("master equation", None, None)
    assert only_warning(result).code == code and said in only_warning(result).message
    result.plot()


def test_a_negligible_chance_of_extinction_is_a_notice(solve):
    result = solve("species X = 60\nX => 2 X; 60 * X\nX => ; X^2", "X >= 55 && X <= 65", "X >= 95")
    assert result.converged and "absorbing-state" in {notice.code for notice in result.notices}


@pytest.mark.parametrize(
    ("second", "said"), [("X >= 60", "drifts out"), ("X >= 200", "settles around (X = ")]
)
def test_a_first_state_that_is_not_metastable(solve, second, said):
    warning = only_warning(solve(POISSON, "X <= 5", second))
    assert warning.code == "not-metastable" and said in warning.message


@pytest.mark.parametrize(
    ("text", "first", "second", "said"),
    [
        (POISSON, "X <= 50", "X >= 40", "overlap"),
        ("species X = 5\n=> X; 5 * sqrt(12 - X) + 1\nX => ; X", "X <= 5", "X >= 20", r"at X = 13"),
        (POISSON + "halve: at X > 120: X = X / 2", "X <= 100", "X >= 130", "'halve'.*60.5"),
    ],
)
def test_a_fault_on_the_way_is_named(solve, text, first, second, said):
    with pytest.raises(ffs.InputError, match=said):
        solve(text, first, second)


def test_a_fault_that_no_passage_meets_does_no_harm(solve):
    assert solve("species X = 5\n=> X; sqrt(80 - X) + 1\nX => ; X", "X <= 9", "X >= 20").relative_error < 1e-8


def test_too_large_a_model_is_refused(solve, monkeypatch):
    monkeypatch.setattr("ffs.solve.exact_passage.Budget", functools.partial(Budget, memory=3e7))
    with pytest.raises(ffs.InputError, match=r"more than 0\.03 GB.*--method auto"):
        solve(WIDE, *WIDE_STATES)


def test_auto_samples_what_it_cannot_solve(solve, gene, monkeypatch):
    monkeypatch.setattr("ffs.solve.exact_passage._TRIAL", 0.0)
    given_up, sampled = (solve(gene, "low", "high", method=m, error=0.1, workers=1) for m in ("auto", "ffs"))
    assert given_up.method in ("forward flux", "plain simulation") and given_up.mean_time == sampled.mean_time


def test_the_time_limit(solve):
    result = solve(WIDE, *WIDE_STATES, max_seconds=0.05)
    assert result.mean_time is None and only_warning(result).code == "out-of-time"
