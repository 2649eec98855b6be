"""Stationary distributions against closed forms."""

import functools

import numpy as np
import pytest
from multiple_precision import one_step_weights
from scipy import stats

import ffs
from ffs.exact.budget import Budget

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
        ffs.landscape(ffs.load(text, **options), of)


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
