"""Probabilities by a deadline, against published values, closed forms and a stiff integrator."""

import json
import math

import numpy as np
import pytest
from repeats import long, long_except
from scipy import integrate, stats

import ffs
from ffs.cli import main


def chance(text, to, by, **options):
    return ffs.probability(ffs.load(text), to, by, **options)


def assert_holds(row, truth):
    assert row.converged and row.relative_error < 1e-5
    assert row.interval[0] <= truth <= row.interval[1]


@pytest.mark.parametrize(
    ("name", "to", "by", "printed"),
    [
        ("production_degradation", "S2 >= 80", 100, "2.985961e-07"),
        ("isomerisation", "B >= 30", 10, "1.191148e-05"),
        ("futile_cycle", "S5 <= 25", 100, "1.738153e-07"),
        ("hill_toggle", "p2 > 10", 10, "5.16735e-08"),
        ("hill_toggle", "p1 > 5 && p2 > 5", 10, "3.7600e-44"),
        long("pulse", "n >= 150", 8, "1.581e-05"),
        ("drive", "n >= 75", 20, "2.493e-12"),
    ],
)
def test_the_benchmarks_are_right_to_every_digit_given(root, name, to, by, printed):
    (row,) = chance(root / "models" / "deadlines" / f"{name}.ant", to, by)
    assert f"{row.probability:.{len(printed) - 6}e}" == printed


@pytest.mark.parametrize(
    ("law", "by", "mean"),
    [
        ("3", 1e-3, 3e-3),
        ("1 + time", 2, 4),
        long("1e-3 + 2e6*exp(-(((time - 371)/1e-6)^2))", 1000, 1 + 2 * math.sqrt(math.pi)),
        ("1 + 0.1*exp(-(((time - 2.1)/0.01)^2))", 5, 5 + 1e-3 * math.sqrt(math.pi)),
        long("1/(1 + ((time - 3)/1e-3)^2)", 6, 2e-3 * math.atan(3000)),
        ("3e5*max(0, 1 - abs(time - 7)/1e-5)", 100, 3),
        ("piecewise(1e4, time - floor(time) < 1e-4, 0)", 4.5, 5),
        ("piecewise(2*time, time < 2, 1)", 3, 5),
        ("time^2.5/(1 + time^3.5)", 20, math.log(1 + 20**3.5) / 3.5),
        ("1/V; V = 1; V' = V", 2, 1 - math.exp(-2)),
        ("k*exp(t0 - time); k = 0; t0 = 0; at time > 1: k = 3, t0 = time", 2, 3 - 3 / math.e),
    ],
)
def test_a_count_that_only_rises_has_the_poisson_tail(law, by, mean):
    assert_holds(chance(f"species X = 0; => X; {law}", "X >= 25", by)[0], stats.poisson(mean).sf(24))


def generated(seed):
    """A birth and death process with feedback, its target, its deadlines, and the chances by a stiff integrator."""
    rng = np.random.default_rng(seed)
    base, gain, half, swing, pace = rng.uniform([2, 0, 5, 0.2, 0.5], [8, 10, 15, 0.9, 4]).round(2).tolist()
    swing, top, deadlines = swing * (seed % 2), int(rng.integers(15, 45)), np.sort(rng.uniform(1, 8, 2))
    law = f"{base} + {gain}*X^2/(({half}*(1 + {swing}*sin({pace}*time)))^2 + X^2)"
    n = np.arange(top + 1.0)

    def generator(time, _):
        up = (base + gain * n**2 / ((half * (1 + swing * math.sin(pace * time))) ** 2 + n**2)) * (n < top)
        down = n * (n < top)
        return np.diag(up[:-1], -1) + np.diag(down[1:], 1) - np.diag(up + down)

    span, start = (0, deadlines[-1]), 1.0 * (n == 3)
    found = integrate.solve_ivp(
        lambda t, p: generator(t, p) @ p,
        span,
        start,
        "LSODA",
        deadlines,
        rtol=1e-11,
        atol=1e-36,
        jac=generator,
    )
    return f"species X = 3; => X; {law}; X => ; X", f"X >= {top}", deadlines, found.y[-1]


@pytest.mark.parametrize("seed", long_except(range(100), 0, 1))
def test_the_interval_holds_on_generated_problems(seed):
    *question, truths = generated(seed)
    for row, truth in zip(chance(*question), truths, strict=True):
        assert_holds(row, truth)


def test_a_long_deadline_on_a_switch_follows_from_the_mean_time():
    model = ffs.load("species n = 10; => n; 10 + 190*n^2.4/(100^2.4 + n^2.4); n => ; n")
    mean = ffs.switching_rate(model, "n <= 10", "n >= 150", method="exact").mean_time
    assert mean > 1e8
    for row in ffs.probability(model, "n >= 150", [mean / 100, mean, 5 * mean]):
        assert row.probability == pytest.approx(-math.expm1(-row.by / mean), rel=1e-4)


def test_two_slow_steps_beside_a_fast_one_are_not_taken_for_one():
    text = "species X = 0, G = 1; => X; 2e-9*G; G => ; 1e3*G; => G; 1e3*(1 - G)"
    for row in chance(text, "X >= 3", [1e8, 4e9]):
        assert_holds(row, stats.poisson(1e-9 * row.by).sf(2))


def test_events_are_followed_at_their_moments():
    text = "species X = 0; => X; 1; at time >= 1: X = 0; at time > 2: X = X + 2"
    two = stats.poisson(1).sf(1)
    at_one, at_two, later = chance(text, "X >= 2", [1, 2, 2.5])
    assert_holds(at_one, two)
    assert_holds(at_two, 1 - (1 - two) ** 2)
    assert 1 - 1e-7 < later.probability < 1


def test_an_event_that_a_reaction_triggers_works_under_a_varying_input():
    text = "species X = 0, Y = 0; => X; 2*time; at X >= 3: X = 0, Y = Y + 1"
    assert_holds(chance(text, "Y >= 4", 2)[0], stats.poisson(4).sf(11))


def test_it_starts_in_a_named_state(root):
    model = ffs.load(root / "models/examples/gene.ant")
    assert ffs.probability(model, "high", 1, start="high")[0].probability == 1
    assert 0 < ffs.probability(model, "high", 1, start="low")[0].probability < 1e-6


def test_zero_and_one_are_given_where_they_are_proved():
    text = "substanceOnly species A = 50, B = 0; A => B; A*(2 + sin(time)); B => A; B"
    for to, by, value, codes in [
        ("B >= 1", 0, 0, []),
        ("B >= 51", 3, 0, ["unreachable"]),
        ("A > 2", 3, 1, ["holds-at-start"]),
    ]:
        result = chance(text, to, by)
        assert (result[0].probability, result[0].interval, result.converged) == (value, (value, value), True)
        assert [notice.code for notice in result.notices] == codes
    assert chance("species X = 0, Y = 0; => X; 1", "Y > 0", 1)[0].probability == 0


@pytest.mark.parametrize(("text", "to"), [("=> 2 X; 1; 2 X => ; X", "X == 7"), ("=> X; 1", "X >= 400")])
def test_what_is_never_seen_is_not_called_zero(text, to):
    with pytest.warns(UserWarning, match="too-rare"):
        (row,) = chance(f"species X = 0; {text}", to, 1)
    assert row.probability is None and row.interval[0] == 0 < row.interval[1] < 1e-240


@pytest.mark.parametrize(
    ("law", "options", "message"),
    [
        ("1", {"by": -1}, "deadline is -1"),
        ("1", {"by": [1, math.nan]}, "deadline is nan"),
        ("1", {"by": []}, "No deadline"),
        ("1", {"by": "5"}, "deadline is '5'"),
        ("1", {"to": "time > 1"}, "depends on time"),
        ("1", {"start": "low"}, "no state 'low'"),
        ("1", {"backend": "roadrunner"}, "backend 'roadrunner' cannot"),
        ("1/(1 - time)^2", {}, "'J' has no bound"),
        ("1 - time", {}, "'J' .* is negative"),
        ("1; X => ; 1", {}, "too little 'X'"),
        ("1; at time > 1: X = X/2", {}, "A count must be whole"),
    ],
)
def test_bad_input_is_named(law, options, message):
    with pytest.raises(ffs.InputError, match=message):
        chance(f"species X = 0; J: => X; {law}", **{"to": "X >= 5", "by": 2} | options)


def test_an_event_that_notes_the_time_of_a_reaction_has_endless_states():
    with pytest.warns(UserWarning, match="event E reads the time, and reactions can trigger it"):
        result = chance(
            "species X = 0; => X; k; k = 1; E: at X > 1: k = time", to="X >= 5", by=2, method="exact"
        )
    assert not result.converged


def test_the_command_prints_json_and_a_table_and_plots(root, tmp_path, capsys):
    words = [
        "probability",
        str(root / "models/deadlines/isomerisation.ant"),
        "--to",
        "B >= 30",
        "--by",
        "10,0,1",
    ]
    assert main([*words, "--json", "--seed", "7", "--plot", str(tmp_path / "p.png")]) == 0
    output = json.loads(capsys.readouterr().out)
    first = output["probabilities"][0]
    assert (output["seed"], [row["by"] for row in output["probabilities"]]) == (7, [10, 0, 1])
    assert first["interval"][0] < first["probability"] < first["interval"][1]
    assert (first["to"], first["method"], first["converged"]) == ("B >= 30", "master equation", True)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    assert main(words) == 0
    assert "1.191148" in capsys.readouterr().out

    assert main([*words, "--json", "--max-seconds", "1e-9"]) == 3
    first = json.loads(capsys.readouterr().out)["probabilities"][0]
    assert (first["probability"], first["interval"], first["warnings"][0]["code"]) == (
        None,
        [0, 1],
        "out-of-time",
    )


def test_a_model_that_is_too_large_gets_bounds_and_no_number(root, monkeypatch):
    monkeypatch.setattr("ffs.solve.exact_deadline._MOST_WORK", 0.05)
    with pytest.warns(UserWarning, match="too-large"):
        (row,) = chance(root / "models/deadlines/circuit_0x8E.ant", "YFP >= 70", 1000, method="exact")
    assert row.probability is None and row.interval[0] <= 6.29e-4 <= row.interval[1]
