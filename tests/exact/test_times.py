"""Mean times against closed forms, multiple precision and published values."""

import pytest
from multiple_precision import dense_time, one_step_time
from repeats import long

import ffs

POISSON = "species n = 10\n=> n; 10\nn => ; n\n"


def codes(notices):
    return {notice.code for notice in notices}


@pytest.mark.parametrize(
    ("s", "h", "k", "start", "end", "printed"),
    [
        (1, 2.2, 94, 10, 162, 12713.1),
        (1, 2.3, 92.5, 10, 156, 46383.5),
        (1, 2.4, 91, 10, 150, 151510.4),
        (6, 2.4, 91, 72, 900, 1.24539e24),
        (53, 2.4, 91, 636, 7950, None),
    ],
)
def test_the_gene_has_its_closed_form(solve, gene, s, h, k, start, end, printed):
    exact = one_step_time(lambda n: s * (10 + 190 * n**h / ((s * k) ** h + n**h)), lambda n: n, start, end)
    assert exact == pytest.approx(printed, rel=5e-6) if printed else exact > 1e200
    result = solve(ffs.load(gene, set={"s": s, "h": h, "K": k}), f"n <= {start}", f"n >= {end}")
    assert result.converged and result.interval[0] <= exact <= result.interval[1]
    assert result.relative_error < 1e-8


@pytest.mark.parametrize(("passage", "time"), [(("low", "high"), 297.963), (("high", "low"), 1103.42)])
def test_schloegl(solve, root, passage, time):
    assert solve(root / "models/examples/schloegl.ant", *passage).mean_time == pytest.approx(time, rel=5e-6)


@pytest.mark.parametrize(
    ("name", "first", "second", "time"),
    [
        ("rare-binding", "R <= 4", "R >= 70", 1.5853e12),
        ("late-rare-step", "S <= 6 && T <= 0", "T >= 1", 6.5411e14),
        ("slow-promoter", "P >= 40", "P <= 0", 1.0009e4),
        ("slow-enzyme", "Y <= 30", "Y >= 160", 4.7479e13),
        ("stiff-operator", "Q <= 5", "Q >= 80", 90659),
        ("many-molecules", "N <= 50000", "N >= 51600", 3.6430e10),
        ("two-speeds", "F <= 17 && S <= 10", "F >= 51 || S >= 31", 1.9299e9),
        long("exmisa", "GAr==1 && GBa==1 && A<=4 && B>=16", "GAa==1 && GBr==1 && A>=16 && B<=4", 1.8376e5),
    ],
)
def test_auto_solves_the_models_that_are_hard_to_sample(solve, root, name, first, second, time):
    result = solve(root / "models" / "hard" / f"{name}.ant", first, second, method="auto", max_seconds=120)
    assert result.method == "master equation" and result.converged and result.relative_error < 1e-5
    assert result.mean_time == pytest.approx(time, rel=5e-5)


def test_a_published_kinase_cascade(solve, shared):
    model = ffs.load(shared / "switches" / "BIOMD0000000027.xml", system_size=0.4)
    states = "M <= 10 && Mpp >= 188", "M >= 167 && Mpp <= 28"
    assert solve(model, *states).mean_time == pytest.approx(8.80e12, rel=2e-3)
    assert solve(model, *states[::-1]).mean_time == pytest.approx(2.92e10, rel=2e-3)


def staircase(n):
    return 60 + 540 * n**8 / (300**8 + n**8) + 1400 * n**16 / (1250**16 + n**16)


STAIRCASE = "species n = 60\n=> n; 60 + 540 * n^8 / (300^8 + n^8) + 1400 * n^16 / (1250^16 + n^16)\nn => ; n"


def test_a_passage_through_a_third_deep_basin(solve):
    assert one_step_time(staircase, lambda n: n, 60, 600) > 1e20
    result = solve(STAIRCASE, "n <= 60", "n >= 2000")
    assert result.mean_time == pytest.approx(one_step_time(staircase, lambda n: n, 60, 2000), rel=1e-9)
    assert result.converged and "no-paths" in codes(result.notices)


def test_a_basin_that_hardly_any_passage_visits_can_set_the_time(solve):
    model = ffs.load("""
    species n = 3, T = 0
    => n; piecewise(3, n < 36, 300) * (n < 120)
    n => ; n
    => T; 1e-3 * (n < 36) * (1 - T)
    T => ; T
    """)
    exact, result = (
        dense_time(model, "T == 0 && n <= 3", "T == 1"),
        solve(model, "T == 0 && n <= 3", "T == 1"),
    )
    assert exact > 1e20 and result.mean_time == pytest.approx(exact, rel=1e-9)
    assert result.converged and "third-state" in codes(result.notices)


THREE_BASINS = """
species X = 0, Y = 0
=> X; (X < 12) * piecewise(1e-8, X < 3 || (X >= 6 && X < 9), 1 + Y / 4)
X => ; (X > 0) * piecewise(1e-8, X > 9 || (X > 3 && X <= 6), 2)
=> Y; (4 - Y) * (1 + X) / 10
Y => ; Y
"""


@pytest.mark.parametrize(
    "states", [("X <= 0", "X >= 12"), ("X == 6", "X >= 12"), ("X >= 11", "X <= 1 && Y > 1")]
)
def test_three_basins_in_two_dimensions(solve, states):
    model = ffs.load(THREE_BASINS)
    exact = dense_time(model, *states)
    assert exact > 1e20
    assert solve(model, *states).mean_time == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("slow", [1, 1e-3, 1e-6])
def test_the_entry_counts_where_a_hidden_variable_outlasts_passages(solve, slow):
    model = ffs.load(
        f"species G = 0, n = 0\n=> G; {slow} * (1 - G)\nG => ; {slow} * G\n=> n; (2 + 5 * G) * (n < 14)\nn => ; n"
    )
    result = solve(model, "n <= 2", "n >= 8")
    assert result.interval[0] <= dense_time(model, "n <= 2", "n >= 8") <= result.interval[1]
    assert result.relative_error < 1e-5


@pytest.mark.parametrize("start", [0, 20, 45])
def test_the_initial_amounts_make_no_difference(solve, start):
    result = solve(ffs.load(POISSON, set={"n": start}), "n <= 10", "n >= 22")
    assert result.mean_time == pytest.approx(one_step_time(lambda n: 10, lambda n: n, 10, 22), rel=1e-9)


def test_a_target_that_is_never_left_gives_the_time_from_the_start(solve):
    result = solve("species n = 2\n=> n; 3 * (n < 12)\nn => ; n * (n < 12)", "n <= 5", "n >= 12")
    assert result.mean_time == pytest.approx(one_step_time(lambda n: 3, lambda n: n, 2, 12), rel=1e-9)
    assert result.converged and "no-return" in codes(result.notices)


def test_the_entry_is_found_although_the_second_state_is_vast(solve):
    result = solve("species n = 0\n=> n; piecewise(4, n < 14, 1e6)\nn => ; n", "n <= 6", "n >= 15")
    exact = one_step_time(lambda n: 4 if n < 14 else 1e6, lambda n: n, 6, 15)
    assert result.converged and result.interval[0] <= exact <= result.interval[1]


def test_a_count_that_explodes_beyond_the_target(solve):
    result = solve("species n = 2\n=> n; 2 + 0.02 * n^2\nn => ; n", "n <= 2", "n >= 100")
    exact = one_step_time(lambda n: 2 + 0.02 * n**2, lambda n: n, 2, 100)
    assert result.converged and result.mean_time == pytest.approx(exact, rel=1e-9)


def test_spectators_cost_nothing(solve):
    watchers = "".join(f"species Z{i} = 1000\n=> Z{i}; 100 * n\nZ{i} => ; Z{i}\n" for i in range(6))
    alone, watched = (solve(text, "n <= 10", "n >= 36") for text in (POISSON, POISSON + watchers))
    assert (watched.mean_time, watched.state_count) == (alone.mean_time, alone.state_count)
    assert "spectators" in codes(watched.notices) and watched.paths["Z0"].isnull().all()


def test_a_coarse_grained_model_is_the_limit_of_fast_reactions(solve):
    text = """
    species A = 6, D = 2
    pair: 2 A => D; 1e6 * A * (A - 1)
    part: D => 2 A; 2e7 * D
    => A; 6
    A => ; A
    total := A + 2 * D
    """
    coarse, fine = (
        solve(ffs.load(text, fast=fast), "total <= 8", "total >= 50") for fast in (["pair", "part"], [])
    )
    assert coarse.state_count < fine.state_count
    assert coarse.mean_time == pytest.approx(fine.mean_time, rel=1e-4)


def test_events_that_switch_a_rate(solve):
    event = "species n = 10\n=> n; k\nn => ; n\nk = 10\nat n >= 25: k = 16\nat n <= 15: k = 10"
    flag = """
    species n = 10, F = 0
    => n; (10 + 6 * F) * (F || n != 24) * (n < 70)
    => n + F; 10 * (1 - F) * (n == 24)
    n => ; n * (!F || n != 16)
    n + F => ; n * F * (n == 16)
    """
    exact = dense_time(ffs.load(flag), "n <= 10", "n >= 36")
    assert solve(event, "n <= 10", "n >= 36").mean_time == pytest.approx(exact, rel=1e-9)


def test_tied_events_are_averaged_over_their_orders(solve):
    tied = """
    species n = 3, F = 0
    => n; 3 * (n < 20)
    n => ; n
    => F; 0.5
    a: at F > 0, priority = 1, persistent = false: F = 0, n = 0
    b: at F > 0, priority = 1, persistent = false: F = 0, n = min(n + 2, 20)
    """
    jumps = "".join(f"{k} n => ; 0.25 * (n == {k})\n" for k in range(1, 21))
    plain = (
        f"species n = 3\n=> n; 3 * (n < 20) + 0.25 * (n == 19)\nn => ; n\n=> 2 n; 0.25 * (n < 19)\n{jumps}"
    )
    exact = dense_time(ffs.load(plain), "n <= 2", "n >= 12")
    assert solve(tied, "n <= 2", "n >= 12").mean_time == pytest.approx(exact, rel=1e-9)
