"""The interval with uncertain parameters, against the quantiles of an answer whose form is known."""

import json
import math

import pytest

import ffs

WAIT = "species X = 0\n=> X; a * b^2\nX => ; 1e6 * X\na = 2; b = 3"
BIRTH_DEATH = "species X = 5\n=> X; k\nX => ; g * X\nk = 5; g = 1"
STATES = "X <= 5", "X >= 24"


def codes(result):
    return [notice.code for notice in result.notices]


def test_a_product_of_powers_has_a_log_normal_interval():
    estimate = ffs.switching_rate(ffs.load(WAIT), "X <= 0", "X >= 1", uncertain={"a": 0.3, "b": 0.2})
    reach = math.exp(1.96 * math.hypot(0.3, 2 * 0.2))
    assert estimate.parameter_interval == pytest.approx((1 / 18 / reach, reach / 18), rel=1e-5)
    assert estimate.uncertainty.shares == pytest.approx({"b": 0.64, "a": 0.36}, rel=1e-4)
    assert "nonlinear" not in codes(estimate)


def test_where_the_linear_estimate_fails_the_true_quantiles_are_given():
    estimate = ffs.switching_rate(ffs.load(BIRTH_DEATH), *STATES, uncertain={"k": 0.4})
    ends = (ffs.load(BIRTH_DEATH, set={"k": 5 * math.exp(z * 0.4)}) for z in (1.96, -1.96))
    truth = [ffs.switching_rate(model, *STATES).mean_time for model in ends]
    assert estimate.parameter_interval == pytest.approx(truth, rel=1e-4)
    assert 10 ** estimate.uncertainty.log10_linear[0] < truth[0] / 5
    assert "nonlinear" in codes(estimate)


@pytest.mark.long
def test_a_sampled_interval_is_about_the_solved_one():
    solved, sampled = (
        ffs.switching_rate(
            ffs.load(BIRTH_DEATH), *STATES, uncertain={"k": 0.03}, method=method, seed=1, workers=1
        )
        for method in ("exact", "ffs")
    )
    for true, found in zip(solved.parameter_interval, sampled.parameter_interval, strict=True):
        assert abs(math.log(found / true)) < 4 * sampled.relative_error


def test_it_says_where_the_switch_is_lost(root):
    estimate = ffs.switching_rate(
        ffs.load(root / "models/examples/schloegl.ant"), "low", "high", uncertain={"k1": 0.15}
    )
    assert any("lost a stable state" in notice.message for notice in estimate.notices)


def test_a_probability_stays_below_1_and_is_stored(tmp_path):
    (row,) = ffs.probability(ffs.load(WAIT), "X >= 1", 0.1, uncertain={"a": 0.5}, out=tmp_path)
    truth = [-math.expm1(-1.8 * math.exp(z * 0.5)) for z in (-1.96, 1.96)]
    assert row.parameter_interval == pytest.approx(truth, rel=1e-4)
    assert ffs.load_probabilities(tmp_path)[0] == row
    page = (tmp_path / "report.html").read_text()
    assert "Sensitivities by 0.1" in page and "--uncertain a=0.5" in page


def test_the_command_adds_it_to_a_stored_run(command, written, tmp_path):
    words = "run", written(BIRTH_DEATH), "--from", STATES[0], "--to", STATES[1], "--out", tmp_path / "run"
    assert "parameter_interval" not in command(*words, "--json").transition
    narrow, wide = (
        json.loads(command(*words, "--uncertain", spread, "--json").out)["transitions"][0][
            "parameter_interval"
        ]
        for spread in ("k=1%", "k=2%")
    )
    assert wide[0] < narrow[0] < narrow[1] < wide[1]
    (stored,) = ffs.load_run(tmp_path / "run").values()
    assert list(stored.parameter_interval) == wide
    assert "With k +- 2%, the 95% interval is" in (tmp_path / "run/report.html").read_text()


def test_a_parameter_with_no_derivative_gives_no_interval():
    estimate = ffs.switching_rate(
        ffs.load(f"{BIRTH_DEATH}; N = 24"), STATES[0], "X >= N", uncertain={"N": 0.1}
    )
    assert estimate.parameter_interval is None and "no-sensitivities" in codes(estimate)


@pytest.mark.parametrize(
    ("uncertain", "said"),
    [({"kk": 0.1}, "not a parameter"), ({"k": 20}, "share of the value"), ("k", "by id")],
)
def test_bad_input_is_refused(uncertain, said):
    with pytest.raises(ffs.InputError, match=said):
        ffs.switching_rate(ffs.load(BIRTH_DEATH), *STATES, uncertain=uncertain)
