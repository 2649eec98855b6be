"""Folds and bifurcation diagrams."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ffs

# Its steady states have a = X - 100 X^2 / (K^2 + X^2), which turns where (K^2 + X^2)^2 = 200 K^2 X.
GENE = "species X = 0; => X; a + 100 * X^2 / (K^2 + X^2); X => ; X; a = 3; K = {}"


def folds_of_the_gene(K):
    turns = np.roots([1, 0, 2 * K**2, -200 * K**2, K**4])
    turns = turns[turns.imag == 0].real
    return sorted(turns - 100 * turns**2 / (K**2 + turns**2))


def test_the_command_gives_the_folds_the_branches_and_a_diagram(command, written, tmp_path):
    output = command(
        "states", written(GENE.format(55)), "--vary", "a=0:20", "--plot", tmp_path / "b.png", "--json"
    )
    assert output.code == 0 and output.json["folds"] == pytest.approx(folds_of_the_gene(55), rel=1e-4)
    assert [part["stable_points"] for part in output.json["ranges"]] == [1, 2, 1]
    assert sorted(branch["stable"] for branch in output.json["branches"]) == [False, True, True]
    for branch in output.json["branches"][1:]:
        x = np.array(branch["levels"]["X"])
        assert x - 100 * x**2 / (55**2 + x**2) == pytest.approx(branch["values"], abs=1e-6)
        assert (np.diff(x) > 0).all() if branch["stable"] else (np.diff(x) < 0).all()
    assert (tmp_path / "b.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
@settings(max_examples=5)
@given(st.floats(52, 63), st.floats(15, 3000))
def test_a_window_far_narrower_than_the_range_is_found(K, high):
    result = ffs.bifurcation(ffs.load(GENE.format(K)), "a", 0.1, high)
    assert result.folds == pytest.approx(folds_of_the_gene(K), rel=1e-4)


def test_a_conserved_total_may_vary_and_a_state_on_a_face_loses_its_stability():
    model = ffs.load("species S = 100, I = 0; S => I; S * I / 100.5; I => S; I")
    result = ffs.bifurcation(model, "S", 80, 125)
    assert result.folds == pytest.approx([100.5], rel=1e-4)
    healthy, endemic = (branch for branch in result.branches if branch.stable)
    assert set(healthy.levels["I"]) == {0} and endemic.levels["I"][-1] == pytest.approx(125 - 100.5)
    lines = result.plot(of="I").axes[0].lines
    assert sorted(line.get_linestyle() for line in lines) == ["-", "-", "--", ":"]
    with pytest.raises(ffs.InputError, match="Choose one of: S, I"):
        result.plot(of="R")


@pytest.mark.long
@pytest.mark.parametrize(
    ("text", "fold", "counts"),
    [
        (
            "species U = 1, V = 0; => U; k*10 / (1 + (V/10)^2); => V; k*10 / (1 + (U/10)^2); U => ; U; V => ; V",
            2,
            [1, 2],
        ),
        ("species X = 9, Y = 9; => X; 100; X => Y; k * X; X => ; X; Y => X; X * X * Y / 1e4", 2, [1, 0]),
    ],
    ids=["pitchfork", "hopf"],
)
def test_other_ways_in_which_a_stable_point_ends(text, fold, counts):
    result = ffs.bifurcation(ffs.load(f"{text}; k = 1"), "k", 1, 3.3)
    assert result.folds == pytest.approx([fold], rel=1e-3)
    assert [count for _, _, count in result.ranges] == counts


@pytest.mark.long
def test_the_size_scales_the_levels_and_moves_no_fold(command, written):
    output = command("states", written(GENE.format(50)), "--vary", "system_size=10:20", "--json")
    assert output.json["folds"] == [] and output.json["ranges"][0]["stable_points"] == 2
    assert [b["levels"]["X"][-1] / b["levels"]["X"][0] for b in output.json["branches"]] == pytest.approx(
        [2] * 3
    )


@pytest.mark.long
def test_the_folds_of_a_published_switch(shared):
    """Markevich, Hoek and Kholodenko's cycle, whose folds follow from its two rate equations."""
    from scipy.optimize import fsolve

    path = shared / "switches" / "BIOMD0000000027.xml"
    result = ffs.bifurcation(ffs.load(path, system_size=602), "MAPKK", 20, 80)

    def kinase(m):
        """Return the MAPKK at which M is steady at this level."""

        def needed(mp):
            mpp = 500 - m - mp
            forward = 0.01 * m / 50, 15 * mp / 500
            back = 0.06 * mp / 18, 0.084 * mpp / 22
            ratio = 100 * (1 + m / 50 + mp / 500) / (1 + mpp / 22 + mp / 18 + m / 78)
            return [ratio * b / f for b, f in zip(back, forward, strict=True)]

        return needed(fsolve(lambda mp: np.subtract(*needed(mp[0])), [10.0])[0])[0]

    curve = np.array([kinase(m) for m in np.arange(20.0, 450)])
    assert result.folds == pytest.approx([curve[:200].min(), curve[200:].max()], rel=1e-3)


def test_a_search_that_is_cut_short_claims_no_more_than_it_saw(command, written):
    output = command("states", written(GENE.format(55)), "--vary", "a=0:20", "--max-seconds", 1e-6, "--json")
    assert output.code == 3 and output.json["ranges"][-1]["high"] < 20 and "[unsettled]" in output.err


@pytest.mark.parametrize(
    ("extra", "words", "said"),
    [
        ("", ["--vary", "a=5:1"], "the lower first"),
        ("", ["--vary", "a=0:inf"], "two numbers"),
        ("", ["--vary", "b=1:2"], "'b'"),
        ("", ["--vary", "a=1:2", "--set", "a=1"], "both set and varied"),
        ("", ["--vary", "a=1:2", "--vary", "K=1:2"], "one axis"),
        ("", ["--vary", "X=-5:5"], "At X = -5"),
        ("", ["--of", "X"], "--vary and --plot"),
        ("; at X > 50: X = 0", ["--vary", "a=1:2"], "events"),
    ],
)
def test_bad_input_is_refused_with_its_cause(command, written, extra, words, said):
    output = command("states", written(GENE.format(55) + extra), *words)
    assert (output.code, output.out) == (2, "") and said in output.err
