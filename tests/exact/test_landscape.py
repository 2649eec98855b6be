"""Stationary distributions against closed forms."""

import functools

import numpy as np
import pytest
from multiple_precision import one_step_weights
from scipy import stats

import ffs
from ffs.exact.budget import Budget, TooLarge
from ffs.exact.draws import spread

CHAIN = "species X = 0, Y = 0\n=> X; 6\nX => Y; X\nY => ; 2 * Y\nboth := X + Y\n"


def test_two_deep_basins_have_their_weights_and_their_tails(gene):
    weights = one_step_weights(lambda n: 6 * (10 + 190 * n**2.4 / (546**2.4 + n**2.4)), lambda n: n, 4000)
    exact = (np.array(weights) / sum(weights)).astype(float)
    found = ffs.landscape(ffs.load(gene, set={"s": 6, "h": 2.4, "K": 91}), "n").data["probability"]
    assert found.min() < 1e-200 and found.values == pytest.approx(exact[: len(found)], rel=1e-5, abs=0)


def test_a_plane_and_an_observable_follow_poisson_laws(monkeypatch):
    monkeypatch.setattr("ffs.exact.stationary._CHEAP", 0.0)
    model = ffs.load(CHAIN)
    result = ffs.landscape(model, ["X", "Y"])
    found = result.data["probability"]
    exact = np.outer(stats.poisson.pmf(found["X"], 6), stats.poisson.pmf(found["Y"], 3))
    assert result.depth < 1e-30 and exact[found.values == 0].max() < 1.01 * result.depth
    assert found.values[found.values > 0] == pytest.approx(exact[found.values > 0], rel=1e-4, abs=0)
    total = ffs.landscape(model, "both").data["probability"]
    assert total.values == pytest.approx(stats.poisson.pmf(total["both"], 9), rel=1e-4, abs=0)


def test_a_start_that_is_left_for_good_has_no_weight():
    model = ffs.load("species G = 1, n = 0\nG => ; 1e-9 * G\n=> n; 3 + 20 * G\nn => ; n")
    found = ffs.landscape(model, "n").data["probability"]
    assert found[:100].values == pytest.approx(stats.poisson.pmf(range(100), 3), rel=1e-5, abs=0)


def test_extinction_is_named():
    result = ffs.landscape(ffs.load("species X = 9\nX => 2 X; 9 * X\nX => ; X^2"), "X")
    assert result.data["probability"][0] == pytest.approx(1) and result.notices[0].code == "absorbing-state"


FATES = (
    "species S = 1, F = 0, X = 0, Y = 0\nS => F; S\nS => ; S\n=> X; 3 + 9 * F\nX => ; X\n=> Y; X\nY => ; Y"
)
PAIRS = "species A = 4, D = 0\na: 2 A => D; A * (A - 1)\nb: D => 2 A; D\n=> A; 1\nA => ; A"


@pytest.mark.parametrize(
    ("text", "options", "of", "said"),
    [
        (CHAIN, {}, ["X", "Y", "both"], "one or two"),
        (CHAIN, {}, ["X", "X"], "one or two"),
        (CHAIN, {}, 3, "one or two"),
        (CHAIN, {}, "Q", "'Q'"),
        (CHAIN, {}, "2", "never changes"),
        (CHAIN, {}, "X / Y", "not a number"),
        (PAIRS, {"fast": ["a", "b"]}, "D", "A_pool"),
        (FATES, {}, "Y", "no single stationary"),
        ("species X = 0\n=> X; 2\nX => ; X > 0", {}, "X", "without bound"),
        ("species X = 5\n=> X; 5 * sqrt(12 - X) + 1\nX => ; X", {}, "X", "at X = 13"),
    ],
)
def test_what_has_no_landscape_is_refused(monkeypatch, text, options, of, said):
    monkeypatch.setattr("ffs.api.landscapes.Budget", functools.partial(Budget, memory=1e8))
    with pytest.raises(ffs.InputError, match=said):
        ffs.landscape(ffs.load(text, **options), of, method="exact")


def test_the_command(command, tmp_path):
    (model := tmp_path / "model.ant").write_text("species A = 2, B = 0\nA => B; A\nB => A; B")
    code, text, _ = command("landscape", model, "--of", "A, max(A, B)")
    head, *rows = text.splitlines()
    assert (code, head) == (0, 'A,"max(A, B)",probability') and rows[0].startswith("0,2,")
    assert np.loadtxt(rows, delimiter=",") == pytest.approx(
        np.array([[0, 2, 0.25], [1, 1, 0.5], [2, 2, 0.25]])
    )
    for of, name, start in (
        ("A", "a.csv", b"A,prob"),
        ("A", "a.png", b"\x89PNG"),
        ("A,B", "b.png", b"\x89PNG"),
    ):
        assert command("landscape", model, "--of", of, "--out", tmp_path / name)[:2] == (0, "")
        assert (tmp_path / name).read_bytes().startswith(start)
    assert command("landscape", model, "--of", "A", "--out", tmp_path / "a.pdf")[0] == 2


@pytest.mark.long
def test_geometric_bursts_give_a_negative_binomial(root):
    found = ffs.landscape(ffs.load(root / "tests/sbml/inputs/geometric-burst.ant"), "P").data.probability
    assert found.values[:200] == pytest.approx(stats.nbinom(2, 0.2).pmf(range(200)), rel=1e-5)


@pytest.mark.parametrize(
    ("formula", "law"),
    [
        ("floor(exponential(ln(5/4)))", stats.geom(0.2, loc=-1).pmf),
        ("floor(ln(uniform(0, 1))/ln(0.8))", stats.geom(0.2, loc=-1).pmf),
        ("ceil(exponential(ln(5/4)))", stats.geom(0.2).pmf),
        ("floor(uniform(0, 1)*5)", stats.randint(0, 5).pmf),
        ("piecewise(1, uniform(0, 1) < 0.3, 0)", stats.bernoulli(0.3).pmf),
        ("piecewise(1, 2*normal(0, 1) >= 20, 0)", stats.bernoulli(stats.norm.sf(10)).pmf),
        ("floor(chisquare(3) + 0.5)", lambda n: stats.chi2(3).sf(n - 0.5) - stats.chi2(3).sf(n + 0.5)),
        (
            "floor(normal(2, 1, 2, inf))",
            lambda n: 2 * (stats.norm.sf(n - 2) - stats.norm.sf(n - 1)) * (n >= 2),
        ),
        ("floor(bernoulli(0.5)*uniform(0, 2))", stats.bernoulli(0.25).pmf),
    ],
)
def test_a_continuous_draw_that_is_rounded_or_compared_has_exact_chances(formula, law):
    (event,) = ffs.load(f"species n = 0; at time > 1: n = {formula}").network.events
    stages, values = spread([event.assignments[0][1]], {}, 1, Budget())
    chances = functools.reduce(lambda left, stage: left @ stage, stages, np.ones(1))
    found = np.bincount(values[:, 0].astype(int), chances, 100)[:100]
    assert found == pytest.approx(law(np.arange(100)), rel=1e-9, abs=1e-270)


@pytest.mark.parametrize("formula", ["normal(0, 1)", "floor(1/normal(0, 1))", "floor(abs(normal(0, 1)))"])
def test_other_continuous_draws_have_no_exact_chances(formula):
    (event,) = ffs.load(f"species n = 0; k = 0; at time > 1: k = {formula}").network.events
    with pytest.raises(TooLarge, match="endless values"):
        spread([event.assignments[0][1]], {}, 1, Budget())


def test_dimensions_have_names_that_netcdf_allows():
    model = ffs.load("species n = 2, m = 0; n => m; n; m => n; m")
    data = ffs.landscape(model, ["[n]", "n/2"]).data
    assert list(data.sizes) == ["n_concentration", "n_over_2"] and data.n_over_2.long_name == "n/2"
    assert list(ffs.landscape(model, "n + 1").data.sizes) == ["n + 1"]
    swept = ffs.sweep(model, {"[m]": [0, 1]}, "n == 2", "n == 0", workers=1)
    assert "m_concentration" in swept.data.sizes
